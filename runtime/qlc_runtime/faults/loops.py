"""Sums all the remaining iterations of a loop that chance can prolong for ever, as an absorbing Markov chain.

The states at the top of the loop are found order by order. The body runs once from each, with a *tag* that says from
which. Paths with no new fault are the chain's edges. Those with one arrive at a higher order.
"""

from __future__ import annotations

import warnings
from collections.abc import Hashable

import numpy as np

from qlc_runtime.base.memory import TooLarge
from qlc_runtime.engines.near_clifford.table import Table
from qlc_runtime.engines.program import steps as sim
from qlc_runtime.engines.program.steps import Slot
from qlc_runtime.faults.paths import Paths
from qlc_runtime.results.columns import Array, as_column

_MOST_STATES, _MOST_ROUNDS = 200_000, 500
_OUTSIDE = -1
"""In place of a state's number: where rows come from at first, and where they go if they leave this order's chain."""


class Chain:
    def __init__(self, paths: Paths, loop: sim.Loop, stuck: list[Table]) -> None:
        """`stuck` gets the rows that never leave. The body adds those that never leave an inner loop."""
        self.paths, self.loop, self.stuck, self.tag = paths, loop, stuck, Slot()
        self.numbers: dict[Hashable, int] = {}
        self.first = 0
        """The number of the first state of the present order. One that had a lower order before is of no account."""
        self.edges: list[tuple[Array, Array, Array]] = []
        """Sources, targets and probabilities. The present order's states are numbered from 0."""

    def exits(self, arriving: list[Table], most_faults: int) -> list[Table]:
        done: list[Table] = []
        for order in range(most_faults + 1):
            now, arriving = _by_order(arriving, order)
            if now:
                leaving, later = self._solved(now, order)
                done, arriving = done + leaving, arriving + later
        return done

    def _solved(self, arriving: list[Table], order: int) -> tuple[list[Table], list[Table]]:
        """Follow the rows of one order. Return those that leave the loop, and those that stay with more faults."""
        self.first, self.edges, earlier = len(self.numbers), [], len(self.stuck)
        leaving, later, examples = list[Table](), list[Table](), list[Table]()
        for _ in range(_MOST_ROUNDS):
            if not (new := [found for table in arriving if (found := self._new_states(table)).size]):
                break
            examples += [each.only(np.arange(each.size)) for each in new]
            after = self.paths.block(self.loop.body, self.paths.regrouped(new))
            arriving, with_more = _by_order(self.paths.going_on(self.loop, after, leaving), order)
            later += with_more
            self.paths.require_room(sum(each.bytes for each in (*leaving, *later, *examples)))
        else:
            raise TooLarge(f"a loop still reaches new states after {_MOST_ROUNDS} iterations")
        for table in _by_order([*leaving, *self.stuck[earlier:]], order)[0]:
            self.edges.append((self._sources(table), np.full(table.size, _OUTSIDE), table.extras["weight"]))
        visits, is_trap = _visits(len(self.numbers) - self.first, *map(np.concatenate, zip(*self.edges, strict=True)))
        traps = [each.only(np.flatnonzero(is_trap[self._sources(each)])) for each in examples]
        self.stuck += [each for each in traps if each.size]
        for table in (*leaving, *later, *self.stuck[earlier:]):
            table.extras["weight"] = table.extras["weight"] * visits[self._sources(table)]
            del table.slots[self.tag]
        return leaving, later

    def _sources(self, table: Table) -> Array:
        return as_column(table.slots.get(self.tag, _OUTSIDE), table.size)

    def _new_states(self, table: Table) -> Table:
        """Note an edge for each row, and return a tagged row of weight 1 for each state that is new."""
        known, numbers = len(self.numbers), self.numbers
        targets = np.array([numbers.setdefault(key, len(numbers)) for key in self.paths.keys(table, [self.tag])])
        if len(numbers) > _MOST_STATES:
            raise TooLarge(f"a loop has more than {_MOST_STATES:,} different states")
        self.edges.append((self._sources(table), np.maximum(targets - self.first, _OUTSIDE), table.extras["weight"]))
        states, rows = np.unique(targets, return_index=True)
        new = table.only(rows[states >= known])
        new.slots[self.tag], new.extras["weight"] = states[states >= known] - self.first, np.ones(new.size)
        return new


def _by_order(tables: list[Table], order: int) -> tuple[list[Table], list[Table]]:
    """Return copies of the rows that have this order, and of the others."""
    same, others = (
        [each.only(rows) for each in tables if len(rows := np.flatnonzero((each.extras["order"] == order) == wanted))]
        for wanted in (True, False)
    )
    return same, others


def _visits(count: int, sources: Array, targets: Array, weights: Array) -> tuple[Array, Array]:
    """Return the expected visits to each state, and whether it is a trap, from which no path leaves.

    For a trap, only the visits count that come from elsewhere than a trap.
    """
    from scipy import sparse
    from scipy.sparse import csgraph, linalg

    sources, targets, shape = sources % (count + 1), targets % (count + 1), (count + 1, count + 1)
    backwards = sparse.csr_array((np.ones(len(sources)), (targets, sources)), shape)
    is_trap = np.ones(count + 1, bool)
    is_trap[csgraph.breadth_first_order(backwards, count, return_predecessors=False)] = False
    moves = (sources != targets) & ~is_trap[sources]
    flows = sparse.csc_array((weights[moves], (targets[moves], sources[moves])), shape)
    # What leaves a state is summed, and not taken from 1, which would lose an exit that is very rare.
    leaves = np.where(is_trap, 1, flows.sum(axis=0))[:count]
    if not count:
        return leaves, is_trap[:0]
    with warnings.catch_warnings(action="ignore"):
        system = sparse.csc_array(sparse.diags_array(leaves) - flows[:count, :count])
        visits = np.atleast_1d(linalg.spsolve(system, flows[:count, [count]].toarray()))
    if not (np.isfinite(visits) & (visits >= 0)).all():
        raise TooLarge("a loop ends so rarely that rounding hides it")
    return visits, is_trap[:count]
