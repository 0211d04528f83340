"""Estimates means from the instances of a twirled circuit, and cancels their readout errors if the rates are known.

Twirling leaves each measurement one rate p, at which its bit is wrong. With F for flipping the bit, the inverse of
that error is I + c (I - F), where c = p / (1 - 2p).

- For a steering measurement, the instances that negate it stand for F, and get the weight of that term.
- For the other measurements F is applied here. The product of their inverses is I, plus a term for each set of bits.
  Each shot draws one such set, and is decoded again with those bits flipped in every way. The term is 0 if a function
  ignores any bit of its set, so a function of few bits pays little for the errors of the others.

Both keep the sum of all weights at 1. The variance is that between independent groups of instances, within each
stratum, or that between shots if it is larger. The error of the rates is propagated to first order.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import count
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from qlc_runtime.base.memory import require_room_for
from qlc_runtime.experiments.design import Instance, Setting
from qlc_runtime.experiments.outcomes import CUT_OFF, Outcomes
from qlc_runtime.experiments.subsets import draw
from qlc_runtime.results.columns import Array, numbered_values
from qlc_runtime.results.means import Estimate

_FEWEST_SHOTS = 10
_MOST_EXPANDED = 3
"""Of the bits in a set, so many are flipped in every way, and each of the others at random."""


class Rates(NamedTuple):
    """The measured error rates and their standard errors, with a row for each job and a column for each meter."""

    values: Array
    errors: Array
    skews: Array
    """The difference between the rates for a 1 and for a 0."""


class InstanceShots(NamedTuple):
    """The shots of one instance at one point, with its flips undone."""

    instance: Instance
    job: int
    outcomes: Outcomes


class _Rows(NamedTuple):
    """Shots that agree in their instance, their outcome and the set of bits that they have drawn."""

    instances: Array
    shots: Array
    own_values: Array
    """The number of the value that each row has as it was measured."""
    terms: tuple[Array, Array, Array]
    """The row, the number of the value and the weight of each term that is added to that."""
    members: tuple[Array, Array]
    """The row and the number of the rate of each bit that is in a row's set."""


class InstanceEstimator:
    def __init__(self, setting: Setting, instances: Sequence[InstanceShots], rates: Rates | None, seed: int) -> None:
        self._setting, self._instances, self._rates, self._seed = setting, instances, rates, seed
        self._shots = np.array([each.outcomes.total() for each in instances])
        self._strata = np.array([each.instance.stratum for each in instances])

    @property
    def is_mitigated(self) -> bool:
        return self._rates is not None

    @property
    def overhead(self) -> float:
        """The factor by which cancelling the errors multiplies the variance of a parity of all the bits."""
        if not self._rates:
            return 1.0
        return overhead(
            self._rates.values[[each.job for each in self._instances]][:, self._setting.meters].mean(axis=0).tolist()
        )

    @property
    def is_useless(self) -> bool:
        """Whether the shots or the instances are so few that an error bar may span the whole range of a mean."""
        return bool(self._shots.sum() < _FEWEST_SHOTS * self.overhead or (self._weights**2).sum() > 2)

    @property
    def values(self) -> Sequence[Any]:
        return self._decoded[0]

    @property
    def kept(self) -> float:
        return math.fsum(self._shares[:-1])

    @property
    def probabilities(self) -> dict[Any, float]:
        return {value: share for value, share in zip(self.values, self._shares, strict=False) if share}

    @property
    def without_value(self) -> tuple[float, float]:
        """The probabilities that a shot is unfinished, and that it is discarded."""
        return self._shares[-2], self._shares[-1]

    @cached_property
    def _shares(self) -> list[float]:
        rows, weights, size = self._decoded[1], self._shot_weights, len(self.values) + 2
        places, numbers, factors = rows.terms
        sums = np.bincount(rows.own_values, weights, size) + np.bincount(numbers, weights[places] * factors, size)
        shares: list[float] = sums.tolist()
        return shares

    def estimate(self, scores: Sequence[float]) -> Estimate:
        return self._estimate(np.array([*scores, 0.0, 0.0]), of_all_shots=False)

    def share(self, value: Any) -> Estimate:
        """Estimate the share of all shots that have a value, or that are `unfinished` or `discarded`."""
        scores = np.array([each == value for each in (*self.values, "unfinished", "discarded")], float)
        return self._estimate(scores, of_all_shots=True)

    def _estimate(self, scored: Array, *, of_all_shots: bool) -> Estimate:
        """The last two scores are for unfinished and for discarded shots."""
        rows, kept = self._decoded[1], 1.0 if of_all_shots else self.kept
        mean = float(self._shot_weights @ self._row_scores(scored)) / kept
        residuals = (scored - mean * np.array([*[1.0] * (len(scored) - 1), of_all_shots])) / kept
        by_row = self._row_scores(residuals)
        sums = np.bincount(rows.instances, rows.shots * by_row)
        centres = np.bincount(self._strata, sums) / np.maximum(1, np.bincount(self._strata, self._shots))
        added = self._weights * (sums / self._shots - centres[0])
        by_shot = self._shot_weights * (by_row - centres[self._strata[rows.instances]])
        variance = max(self._between_groups(added), float(by_shot**2 @ (1 / rows.shots)))
        variance += self._unseen * float(np.ptp(residuals[rows.own_values]) / 2) ** 2
        corrections = self._shot_weights * (by_row - residuals[rows.own_values])
        return Estimate(mean, variance, self._shifts(added, corrections))

    def _between_groups(self, added: Array) -> float:
        """The variance of the sum, given what each instance adds to the mean of stratum 0."""
        groups = [each.instance.group for each in self._instances]
        _, first, numbers = np.unique(groups, return_index=True, return_inverse=True)
        sums, strata = np.bincount(numbers, added), self._strata[first]
        own = (sums[strata == stratum] for stratum in set(strata.tolist()))
        return sum(len(each) * float(each.var(ddof=1)) for each in own if len(each) > 1)

    @cached_property
    def _unseen(self) -> float:
        """The variance that a few instances may fail to show, for values between -1 and 1.

        Their draws may all miss the wrong branches that matter, and those without a partner may all flip the same bits.
        For each of the two, this allows for one more group that differs from the others.
        """
        drawn, alone = defaultdict[int, float](float), list[float]()
        sizes = Counter(each.instance.group for each in self._instances)
        for (instance, job, _), weight in zip(self._instances, self._weights.tolist(), strict=True):
            if instance.chance != 1:
                drawn[instance.group] += weight
            if self._rates and sizes[instance.group] == 1:
                alone.append(weight * float(np.linalg.norm(self._rates.skews[job, self._setting.meters])))
        return sum(fmean(each * each for each in weights) for weights in (drawn.values(), alone) if weights)

    def _shifts(self, added: Array, corrections: Array) -> Mapping[int, float]:
        """Each weight is a product with a factor for each measurement, so its derivative is a multiple of itself."""
        if not self._rates:
            return {}
        rates, errors, _ = (each.ravel() for each in self._rates)
        if_kept = errors / ((1 - rates) * (1 - 2 * rates))
        if_flipped = errors / (np.where(rates, rates, 1) * (1 - 2 * rates))
        rows, numbers = self._decoded[1].members
        shifts = np.bincount(numbers, corrections[rows], len(rates)) * if_flipped
        for own, amount in zip(self._instances, added.tolist(), strict=True):
            if own.instance.stratum:
                numbers = own.job * self._rates.values.shape[1] + np.array(self._setting.steering)
                is_negated = np.isin(np.arange(len(numbers)), own.instance.negated)
                np.add.at(shifts, numbers, amount * np.where(is_negated, if_flipped[numbers], if_kept[numbers]))
        return dict(enumerate(shifts.tolist()))

    @cached_property
    def _weights(self) -> Array:
        """The weight of each instance. Stratum 0 gets what the others leave of 1."""
        weights, sizes = np.zeros(len(self._instances)), Counter(self._strata.tolist())
        for number, (instance, job, _) in enumerate(self._instances):
            if self._rates and instance.stratum:
                rates = self._rates.values[job, self._setting.steering]
                is_negated = np.isin(np.arange(len(rates)), instance.negated)
                factors = np.where(is_negated, -rates, 1 - rates) / (1 - 2 * rates)
                weights[number] = factors.prod() / (instance.chance * sizes[instance.stratum])
        shots = self._shots * (self._strata == 0)
        found: Array = weights + (1 - weights.sum()) * shots / shots.sum()
        return found

    @cached_property
    def _shot_weights(self) -> Array:
        """The weight of all the shots in each row."""
        rows = self._decoded[1]
        found: Array = rows.shots * (self._weights / self._shots)[rows.instances]
        return found

    def _row_scores(self, scores: Array) -> Array:
        rows = self._decoded[1]
        places, numbers, factors = rows.terms
        found: Array = scores[rows.own_values] + np.bincount(places, factors * scores[numbers], len(rows.shots))
        return found

    @cached_property
    def _decoded(self) -> tuple[list[Any], _Rows]:
        """Draw the sets of bits, and decode every outcome that a row or a term has."""
        random, final = np.random.default_rng(self._seed), self._setting.final
        numbers = defaultdict[int, int](count().__next__)
        rows, terms, members = list[tuple[int, int, int]](), list[tuple[int, int, float]](), list[tuple[int, int]]()
        for job in sorted({each.job for each in self._instances}):
            seen = [
                (n, *each) for n, own in enumerate(self._instances) if own.job == job for each in own.outcomes.items()
            ]
            rates = self._rates.values[job, [meter for _, meter in final]] if self._rates else np.zeros(0)
            mass = float(np.prod((1 - rates) / (1 - 2 * rates))) - 1
            counts = np.array([shots for _, _, shots in seen])
            for place, subset, shots in draw((rates / (1 - rates)).tolist(), int(mass > 0), counts, random):
                instance, outcome, _ = seen[place]
                if self._rates and subset:
                    flips = _flips([1 << final[each][0] for each in subset], mass, random)
                    terms += [(len(rows), numbers[outcome ^ bits], weight) for bits, weight in flips]
                    members += [(len(rows), job * self._rates.values.shape[1] + final[each][1]) for each in subset]
                rows.append((instance, shots, numbers[outcome]))
        require_room_for(len(numbers), self._setting.decoder.parts)
        values, of_outcome = numbered_values(self._setting.decoder, [max(each, 0) for each in numbers])
        of_outcome[np.array([each == CUT_OFF for each in numbers])] = len(values)
        instances, sizes, own = _columns(rows, int, int, int)
        places, flipped, weights = _columns(terms, int, int, float)
        with_bit, rate_of_bit = _columns(members, int, int)
        return values, _Rows(
            instances, sizes, of_outcome[own], (places, of_outcome[flipped], weights), (with_bit, rate_of_bit)
        )


def overhead(rates: Sequence[float]) -> float:
    """The sampling overhead of cancelling errors at these rates."""
    return math.exp(min(700, -2 * sum(math.log1p(-2 * rate) for rate in rates)))


def _flips(bits: Sequence[int], weight: float, random: np.random.Generator) -> list[tuple[int, float]]:
    """Expand the product of I - F over some bits into masks with weights."""
    terms = [(0, weight)]
    for bit in bits[_MOST_EXPANDED:]:
        ((mask, weight),) = terms
        terms = [(mask ^ bit, -2 * weight) if random.random() < 0.5 else (mask, 2 * weight)]
    for bit in bits[:_MOST_EXPANDED]:
        terms += [(mask ^ bit, -weight) for mask, weight in terms]
    return terms


def _columns(rows: Sequence[tuple[Any, ...]], *kinds: type) -> list[Array]:
    return [np.array([row[place] for row in rows], kind) for place, kind in enumerate(kinds)]
