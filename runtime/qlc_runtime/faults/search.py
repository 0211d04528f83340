"""Finds the least number of faults that can cause a failure, by following all paths with up to so many.

Let all rates be multiplied by s. A row's weight is the coefficient of s to the power of its order. No weight is
negative, so where two rows reach one state, that of the higher order cannot add to the leading term, and is dropped.
The verdict rests on which rows exist, and never on how small their weights are.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qlc_runtime.base.listener import Listener
from qlc_runtime.base.memory import TooLarge
from qlc_runtime.engines.near_clifford.table import Table
from qlc_runtime.engines.near_clifford.walk import Prepared
from qlc_runtime.engines.program import steps as sim
from qlc_runtime.faults.loops import Chain
from qlc_runtime.faults.paths import Paths, groups_of
from qlc_runtime.results.columns import Array

_MOST_ERRORS = 64
"""A fault is stored as its site times this, plus the number of its error."""
_SPARE_ITERATIONS = 2
"""A loop that only faults can prolong is over after an iteration for each of them, and these."""


class Fault(NamedTuple):
    site: int
    error: int
    """Its place among the errors of the channel."""


class Failure(NamedTuple):
    leading: float
    witness: list[Fault]
    never_ends: bool


class Finding(NamedTuple):
    order: int
    """The most faults that were followed."""
    failure: Failure | None
    is_final: bool
    """Whether more faults would change nothing."""
    rows: int
    """The most that there were at a time."""


def findings(program: Prepared, listener: Listener) -> Iterator[Finding]:
    """Search with 0 faults, then with 1, and so on, until that is final. Each search costs little beside the next."""
    order = 0
    while True:
        yield (found := _Search(program, _AtOrder(listener, order), order).finding())
        if found.is_final:
            return
        order += 1


class _AtOrder(Listener):
    def __init__(self, whole: Listener, order: int) -> None:
        self._whole, self._order = whole, order

    def progress(self, done: float, detail: str) -> None:
        self._whole.progress(done, f"order {self._order}, {detail}")


class _Search(Paths):
    def __init__(self, program: Prepared, listener: Listener, order: int) -> None:
        super().__init__(program, listener)
        self.order, self.could_have_more = order, False
        self.stuck: list[Table] = []
        """The rows that never leave some loop."""

    def finding(self) -> Finding:
        """No failure has fewer faults than `order`, or an earlier search would have found it."""
        failed = []
        for table in self.run(self.start(faults=np.zeros((1, self.order), np.int64))):
            ends = self.ends(table)
            if len(ends.cut):
                raise TooLarge("some paths repeat a recursion that has no finite circuit too often")
            failed += [table.only(ends.failed)] if len(ends.failed) else []
        if not (tables := failed + self.stuck):
            return Finding(self.order, None, not self.could_have_more, self.most_rows)
        weights, faults = (np.concatenate([each.extras[name] for each in tables]) for name in ("weight", "faults"))
        row = int(weights.argmax())
        witness = [Fault(*divmod(code, _MOST_ERRORS)) for code in faults[row].tolist()]
        failure = Failure(math.fsum(weights), witness, never_ends=row >= sum(each.size for each in failed))
        return Finding(self.order, failure, True, self.most_rows)

    def add_noise(self, step: sim.Noise, table: Table) -> list[Table]:
        """To leading order, the probability of no error is 1. So the old rows stay as they are."""
        parents = np.flatnonzero(table.extras["order"] < self.order)
        self.could_have_more |= len(parents) < table.size
        if not len(parents):
            return [table]
        rates = np.array([probability for _, probability in step.errors])
        errors = np.tile(np.arange(len(rates)), len(parents))
        faulty = self.with_errors(step, table, np.repeat(parents, len(rates)), errors)
        faulty.extras["weight"] *= rates[errors]
        faulty.extras["faults"][np.arange(faulty.size), faulty.extras["order"]] = step.site * _MOST_ERRORS + errors
        faulty.extras["order"] += 1
        return [table, faulty]

    def merged(self, table: Table, columns: list[Array]) -> Table:
        (first, groups), orders = groups_of(columns, table.size), table.extras["order"]
        least = np.full(len(first), self.order, orders.dtype)
        np.minimum.at(least, groups, orders)
        leading = np.flatnonzero(orders == least[groups])
        first[groups[leading[::-1]]] = leading[::-1]
        weights = np.bincount(groups[leading], table.extras["weight"][leading], len(first))
        table = table.only(first)
        table.extras["weight"] = weights
        return table

    def loop(self, step: sim.Loop, tables: list[Table]) -> list[Table]:
        done: list[Table] = []
        for _ in range(self.order + _SPARE_ITERATIONS):
            if not (tables := self.going_on(step, tables, done)):
                return done
            tables = self.block(step.body, tables)
        if tables := self.going_on(step, tables, done):
            done += Chain(self, step, self.stuck).exits(tables, self.order)
        return done
