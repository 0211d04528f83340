"""Confidence intervals for the share of shots that have some value."""

from __future__ import annotations

import math

_Z = 1.959963984540054
"""The standard deviations on either side of its mean within which a normal distribution has 95%."""


def wilson(count: float, shots: float) -> tuple[float, float]:
    """The 95% score interval of Wilson, "Probable inference, the law of succession, and statistical inference"."""
    if not shots:
        return 0.0, 1.0
    middle, half = count + _Z * _Z / 2, _Z * math.sqrt(count * (1 - count / shots) + _Z * _Z / 4)
    low, high = ((middle + sign * half) / (shots + _Z * _Z) for sign in (-1, 1))
    return low if count else 0.0, high if count < shots else 1.0
