"""Reads the values of `--sweep`."""

from __future__ import annotations

import math
import re

from qlc.api.sweeps import MOST_POINTS

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_REAL = re.compile(rf"([-+]?)(?:({_NUMBER})|(?:({_NUMBER})\*?)?(pi|π))(?:/({_NUMBER}))?", re.ASCII)


def values(text: str) -> list[float]:
    """Read `FROM:TO:COUNT`, which includes both ends, or a list with commas. Raises `ValueError` with the reason."""
    match "".join(text.replace("−", "-").split()).split(":"):
        case [listed]:
            return list(map(_real, listed.split(",")))
        case [first, last, count] if re.fullmatch("[0-9]{1,9}", count) and 2 <= int(count) <= MOST_POINTS:
            start, stop, steps = _real(first), _real(last), int(count) - 1
            return [*(start + (stop / steps - start / steps) * step for step in range(steps)), stop]
    raise ValueError(f"a range is FROM:TO:COUNT, with 2 to {MOST_POINTS:,} values, as in 0:pi:20, and not {text!r:.80}")


def _real(text: str) -> float:
    if found := _REAL.fullmatch(text):
        sign, alone, factor, pi, divisor = found.groups()
        value = float(sign + (alone or factor or "1")) * (math.pi if pi else 1)
        if float(divisor or 1) and math.isfinite(value := value / float(divisor or 1)):
            return value
    raise ValueError(f"a value is a finite number or a multiple of pi, as in 0.5, 2e-6 or 3*pi/4, and not {text!r:.80}")
