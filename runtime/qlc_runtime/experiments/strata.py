"""Chooses which steering measurements each instance negates.

To cancel a readout error that steers a branch, some instances take the wrong branch on purpose, and count negatively.
See Koh, Koh and Thompson, "Readout error mitigation for mid-circuit measurements and feedforward". The rates are not
known yet, so the choice goes by a guess. The weights come later, from the measured rates: a poor guess costs variance
and adds no bias. The likeliest choices are strata of their own, which leaves no variance in how often they come.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qlc_runtime.experiments.design import Instance
from qlc_runtime.experiments.subsets import draw, tails

LEAST_INSTANCES = 4
"""With a steering measurement there are two strata, and the spread of each takes two groups."""
_LEAST_FOR_PAIRS = 16
"""Without mitigation, fewer instances stay single, as the error bar needs enough groups."""
_LEAST_GUESS, _MOST_GUESS, _BLIND_GUESS = 0.002, 0.3, 0.05
_BY_CHOICE, _BY_UNEVEN_ERRORS = 0.25, 0.005
"""Guesses at the variance between groups, from which branch they get wrong, and from which bits they flip."""


class _Stratum(NamedTuple):
    probability: float
    negated: tuple[int, ...] = ()
    least: int = 0
    """If set, the stratum has every choice of at least this many measurements."""


class _Layout(NamedTuple):
    strata: Sequence[_Stratum]
    shares: Sequence[int]
    """The number of groups in each stratum."""
    size: int
    """The instances in a group. Of two, each measurement is flipped in just one, so uneven errors cancel."""

    def variance(self, shots_per_instance: float) -> float:
        """A rough forecast of the variance of a mean whose values lie between -1 and 1."""
        of_a_group = 1 / (self.size * shots_per_instance) + _BY_UNEVEN_ERRORS * (self.size == 1)
        return sum(
            each.probability**2 * (of_a_group + _BY_CHOICE * bool(each.least)) / share
            for each, share in zip(self.strata, self.shares, strict=True)
        )


def instances(
    count: int, shots: int, guesses: Sequence[float], random: np.random.Generator, *, mitigates: bool
) -> list[Instance]:
    """Return the instances, still without their flips. `guesses` has a rate for each steering measurement, or 0."""
    blind = min(_BLIND_GUESS, 1 / (1 + len(guesses)))
    rates = [min(max(guess or blind, _LEAST_GUESS), _MOST_GUESS) for guess in guesses]
    layouts = [
        _Layout(strata, _shares(strata, count // size), size)
        for strata in (_strata(rates, has_singles=False), _strata(rates, has_singles=True))
        for size in ((2, 1) if count >= _LEAST_FOR_PAIRS or (mitigates and count > 1) else (1,))
        if len(strata) == 1 or 2 * len(strata) <= count // size
    ]
    strata, shares, size = min(layouts, key=lambda each: each.variance(shots / count))
    found: list[Instance] = []
    for number, ((probability, only, least), share) in enumerate(zip(strata, shares, strict=True)):
        for _, negated, times in draw(rates, least, np.array([share]), random) if least else [(0, only, share)]:
            chance = 1.0 if len(negated) == len(rates) == least else _probability(rates, negated) / probability
            for _ in range(times):
                found += [Instance(0, len(found) // size, number, negated, chance)] * size
    return found + [Instance(group=count // size)] * (count - len(found))


def _strata(rates: Sequence[float], *, has_singles: bool) -> list[_Stratum]:
    """Return a stratum for no wrong branch, perhaps one for each single one, and one for all other choices."""
    choices = [(), *((n,) for n in range(len(rates) if has_singles else 0))]
    least = 2 if has_singles else 1
    others = [_Stratum(tails(rates, least)[0, least], least=least)] if len(rates) >= least else []
    return [*(_Stratum(_probability(rates, negated), negated) for negated in choices), *others]


def _probability(rates: Sequence[float], negated: Sequence[int]) -> float:
    return math.prod(rate if n in negated else 1 - rate for n, rate in enumerate(rates))


def _shares(strata: Sequence[_Stratum], groups: int) -> list[int]:
    """Give two groups to each stratum, and the rest by probability. That of a wrong branch has the wider spread."""
    if len(strata) == 1:
        return [groups]
    wanted = np.array([each.probability * (2 if each.least else 1) for each in strata])
    ends = np.round(np.cumsum(wanted) / wanted.sum() * (groups - 2 * len(strata))).astype(int)
    shares: list[int] = (2 + np.diff(ends, prepend=0)).tolist()
    return shares
