"""Estimates the probability of a failure, however small, by stratified sampling of paths.

A row's weight is its true probability. The rows of each order are a *stratum*, and the last has all higher orders too.
A stratum is exact while its rows are few. Beyond that, light rows are thinned out at random, and the survivors get
their weight (Russian roulette), which leaves every expectation as it is. Independent *replicates* give the interval.
"""

from __future__ import annotations

import math
from collections.abc import Hashable
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np

from qlc_runtime.base.listener import Listener
from qlc_runtime.base.memory import TooLarge
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.engines.near_clifford.table import Table
from qlc_runtime.engines.near_clifford.walk import Prepared
from qlc_runtime.engines.program import steps as sim
from qlc_runtime.engines.program.steps import Step
from qlc_runtime.faults.paths import Paths, groups_of
from qlc_runtime.faults.search import findings
from qlc_runtime.results.columns import Array

_AIM = 0.05
_HIGHEST_SEARCH, _LARGEST_SEARCH, _FURTHER_STRATA = 8, 10**7, 3
_LEAST_REPLICATES, _FIRST_ROWS, _MOST_ROWS = 6, 1 << 11, 1 << 16
_UNSEEN = 3
"""If none of n draws has hit, the share is below this over n, with 95% confidence."""
_MOST_ITERATIONS, _FEW_ITERATIONS, _NEGLIGIBLE = 5000, 8, 1e-9


class Estimate(NamedTuple):
    estimate: float
    low: float
    high: float


class _Replicate(NamedTuple):
    failed: float
    undecided: float
    """The probability of the paths that were cut off, which may or may not fail."""
    grain: float
    """The weight of one sampled row, added up over the strata that may fail. It is 0 if nothing was sampled."""


def estimate(program: Prepared, most_shots: int, seeds: Seeds, listener: Listener) -> Estimate:
    """Sample until the interval is within `_AIM` either way, or the replicates have `most_shots` rows in a stratum."""
    if (least := _least_faults(program, listener)) is None:
        return Estimate(0.0, 0.0, 0.0)
    rows, replicates = max(1, min(_FIRST_ROWS, most_shots // _LEAST_REPLICATES)), list[_Replicate]()
    while True:
        replicates.append(_Sampling(program, listener, least, rows, seeds.next()).replicate())
        most_shots -= rows
        if len(replicates) < _LEAST_REPLICATES and replicates[0].grain:
            continue
        result = _interval(replicates)
        undecided = float(min(each.undecided for each in replicates))
        excess = (result.high - result.low - undecided) / (2 * _AIM * result.estimate or math.ulp(0))
        if excess <= 1 or most_shots < rows or not replicates[0].grain:
            return result
        # Larger replicates cost less for each row. To start afresh also keeps a lucky few from ending the run.
        if excess > 2 and (more := min(8 * rows, _MOST_ROWS, most_shots // _LEAST_REPLICATES)) >= 2 * rows:
            rows, replicates = more, []


def _least_faults(program: Prepared, listener: Listener) -> int | None:
    """Search as deep as is affordable. Return the faults that a failure takes at least, or None if there is none."""
    least, rows = 0, 1
    with suppress(TooLarge):
        for found in islice(findings(program, listener), _HIGHEST_SEARCH + 1):
            if found.is_final:
                return found.order if found.failure else None
            least, next_rows, rows = found.order + 1, found.rows**2 / rows / (found.order + 1), found.rows
            if next_rows > _LARGEST_SEARCH:
                break
    return least


def _interval(replicates: list[_Replicate]) -> Estimate:
    """Return Student's interval, widened at the top by what all replicates together may have missed."""
    from scipy.special import stdtrit

    failed, undecided, grain = np.array(replicates).T
    count, mean = len(replicates), float(np.mean(failed + undecided))
    scale = mean or 1.0  # The square of a tiny probability would underflow.
    half = scale * stdtrit(count - 1, 0.975) * np.std((failed + undecided) / scale, ddof=1) if count > 1 else 0
    low, high = np.mean(failed) - half / count**0.5, mean + half / count**0.5 + _UNSEEN * np.mean(grain) / count
    return Estimate(min(1.0, mean), min(1.0, max(0.0, float(low))), min(1.0, max(math.ulp(0), float(high))))


class _Sampling(Paths):
    def __init__(self, program: Prepared, listener: Listener, least: int, rows: int, seed: int) -> None:
        """No path with fewer than `least` faults fails. A stratum is thinned out to about `rows`."""
        super().__init__(program, listener)
        self.least, self.rows, self.random = least, rows, np.random.default_rng(seed)
        self.last = least + _FURTHER_STRATA
        self.peaks = np.zeros(self.last + 1)
        """The most weight that each stratum has had."""
        self.shares = np.zeros(self.last + 1)
        """The share of that below which its rows are thinned out, or 0."""
        self.thinnings, self.never_ending, self.undecided = 0, 0.0, 0.0

    def replicate(self) -> _Replicate:
        failed = 0.0
        for table in self.run(self.start()):
            ends = self.ends(table)
            failed += table.extras["weight"][ends.failed].sum()
            self.undecided += table.extras["weight"][ends.cut].sum()
        # A row that is lost takes its descendants in the higher strata with it.
        grains = (np.maximum.accumulate(self.shares) * self.peaks)[self.least :]
        return _Replicate(
            failed + self.never_ending, self.undecided, max(grains.sum(), math.ulp(0)) if self.thinnings else 0
        )

    def add_noise(self, step: sim.Noise, table: Table) -> list[Table]:
        """A heavy row gets a child for each error. A light one gets as many, at random, as its weight is worth."""
        rates, weights = np.array([probability for _, probability in step.errors]), table.extras["weight"]
        orders, total = np.minimum(table.extras["order"] + 1, self.last), min(1.0, math.fsum(rates))
        grains = (self.shares * self.peaks)[orders]
        is_heavy = weights * rates.mean() >= grains
        heavy, light = np.flatnonzero(is_heavy), np.flatnonzero(~is_heavy)
        counts = (weights[light] * total / grains[light] + self.random.random(len(light))).astype(np.intp)
        drawn, every = np.repeat(light, counts), np.tile(np.arange(len(rates)), len(heavy))
        rows = np.concatenate([heavy := np.repeat(heavy, len(rates)), drawn])
        errors = np.concatenate([every, self.random.choice(len(rates), len(drawn), p=rates / rates.sum())])
        faulty = self.with_errors(step, table, rows, errors)
        faulty.extras = {
            "weight": np.concatenate([weights[heavy] * rates[every], grains[drawn]]),
            "order": orders[rows],
        }
        table.extras["weight"] = weights * (1 - total)
        self.thinnings += len(light) > 0
        return [each for each, has_rows in ((table, total < 1), (faulty, faulty.size)) if has_rows]

    def merged(self, table: Table, columns: list[Array]) -> Table:
        first, groups = groups_of([*columns, table.extras["order"].astype(np.int64)], table.size)
        weights, table = np.bincount(groups, table.extras["weight"], len(first)), table.only(first)
        table.extras["weight"] = weights
        return table

    def after_step(self, step: Step, tables: list[Table]) -> list[Table]:
        tables = super().after_step(step, tables)
        if type(step) is sim.Noise or not self.peaks[0]:
            self.peaks = np.maximum(self.peaks, self._totals(tables, "weight"))
        if sum(table.size for table in tables) > 3 * self.rows and self._totals(tables).max() > 3 * self.rows:
            tables = list(map(self.tidied, tables))
            self.shares[self._totals(tables) > 2 * self.rows] = 1 / self.rows
            tables = self._thinned(tables)
        return tables

    def _totals(self, tables: list[Table], name: str = "") -> Array:
        """Return the rows in each stratum, or the sum of a column."""
        parts = [np.bincount(each.extras["order"], each.extras.get(name), self.last + 1) for each in tables]
        return sum(parts, np.zeros(self.last + 1))

    def _thinned(self, tables: list[Table]) -> list[Table]:
        for table in tables:
            weights, grains = table.extras["weight"], (self.shares * self.peaks)[table.extras["order"]]
            if (weights < grains).any():
                self.thinnings += 1
                table.extras["weight"] = np.maximum(weights, grains)
                table.keep(np.flatnonzero(self.random.random(table.size) * grains <= weights))
        return [table for table in tables if table.size]

    def loop(self, step: sim.Loop, tables: list[Table]) -> list[Table]:
        """Rows never end if their states come round again, with none of them gone in between."""
        done, seen = list[Table](), set[frozenset[Hashable]]()
        for iteration in range(_MOST_ITERATIONS):
            before = len(done), self.thinnings
            tables = self.going_on(step, tables, done)
            if iteration >= _FEW_ITERATIONS:
                self.shares = np.maximum(self.shares, _NEGLIGIBLE)
                tables = self._thinned(list(map(self.tidied, tables)))
            if not tables:
                return done
            if before != (len(done), self.thinnings) or iteration < _FEW_ITERATIONS:
                seen.clear()
            elif (states := frozenset(key for table in tables for key in self.keys(table))) in seen:
                self.never_ending += self._totals(tables, "weight").sum()
                return done
            else:
                seen.add(states)
            if len(done) > 32 + len(tables) and not iteration % 32:
                done, seen = self._thinned(list(map(self.tidied, self.regrouped(done)))), set()
            thinnings, tables = self.thinnings, self.block(step.body, tables)
            seen = seen if thinnings == self.thinnings else set()
        self.undecided += self._totals(self.going_on(step, tables, done), "weight").sum()
        return done
