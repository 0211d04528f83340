"""The mean of a function of a program's value, with its standard error."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple, Protocol


class Mean(NamedTuple):
    """An estimate of a mean, and the standard error of that."""

    value: float
    error: float


class Estimate(NamedTuple):
    """A mean from the shots of one circuit, with its errors kept apart so that it can be added to others."""

    value: float
    variance: float
    """The variance that comes from its own shots."""
    shifts: Mapping[int, float] = {}
    """How far it moves if a measured rate, which other circuits share, is off by its standard error."""


def total(estimates: Sequence[Estimate]) -> Mean:
    shifts: Counter[int] = Counter()
    for each in estimates:
        shifts.update(each.shifts)
    variance = sum(each.variance for each in estimates) + sum(shift * shift for shift in shifts.values())
    return Mean(sum(each.value for each in estimates) + 0.0, math.sqrt(variance))


class Estimator(Protocol):
    """Estimates means over the kept shots of one circuit."""

    @property
    def values(self) -> Collection[Any]:
        """The values of the program that a mean depends on."""

    @property
    def kept(self) -> float:
        """The weight of the kept shots. There is a mean only if it is positive."""

    def estimate(self, scores: Sequence[float]) -> Estimate:
        """Estimate the mean, given a number for each of the `values`. An unfinished shot counts as 0."""


class IndependentShots:
    """The estimator for the counts of independent shots, or for exact probabilities."""

    def __init__(self, weights: Mapping[Any, float], unfinished: float, *, is_exact: bool) -> None:
        self.values, self._weights = weights.keys(), [*weights.values(), unfinished]
        self.kept, self._is_exact = math.fsum(self._weights), is_exact

    def estimate(self, scores: Sequence[float]) -> Estimate:
        pairs = list(zip([*scores, 0.0], self._weights, strict=True))
        mean = math.fsum(score * weight for score, weight in pairs) / self.kept
        if self._is_exact:
            return Estimate(mean, 0.0)
        squares = sum((score - mean) * (score - mean) * weight for score, weight in pairs)
        return Estimate(mean, squares / self.kept / max(1, self.kept - 1))
