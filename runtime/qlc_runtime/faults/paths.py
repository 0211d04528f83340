"""What the search and the estimate share: rows that branch at every outcome, and merge where their states agree."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from qlc_runtime.base.listener import Listener
from qlc_runtime.base.memory import TooLarge
from qlc_runtime.engines.near_clifford import amplitudes
from qlc_runtime.engines.near_clifford.frames import CliffordFrame, echelon_form, first_frame
from qlc_runtime.engines.near_clifford.table import Bit, Table, joined
from qlc_runtime.engines.near_clifford.walk import Prepared, Walk
from qlc_runtime.engines.program import steps as sim
from qlc_runtime.engines.program.steps import Slot, Step
from qlc_runtime.results.columns import Array, as_column, distinct

_MOST_BYTES = 1 << 29
"""The bound on the tables. While one is merged, there are about three copies of it."""
_MOST_TABLES = 4096
_FEW_ROWS = 4096


class Ends(NamedTuple):
    """The rows of a table that fail, and those that `--unroll` has cut off."""

    failed: Array
    cut: Array


class Paths(Walk):
    def __init__(self, program: Prepared, listener: Listener) -> None:
        super().__init__(program, listener)
        self.most_rows = 1
        self._frames: dict[Hashable, CliffordFrame] = {}

    @abstractmethod
    def merged(self, table: Table, columns: list[Array]) -> Table:
        """Merge the rows that have the same state, which is in these columns."""

    def start(self, **extras: Array) -> Table:
        table = Table(first_frame(self.program.width), 1, self.places)
        table.extras = {"weight": np.ones(1), "order": np.zeros(1, np.int16), **extras}
        return table

    def ends(self, table: Table) -> Ends:
        decoder, leaves = self.program.decoder, self.program.leaves
        discarded = False if decoder.discarded is None else leaves[decoder.discarded]
        columns = self.settled(table, [leaves[decoder.value], leaves[decoder.unfinished], discarded])
        value, is_cut, is_discarded = (as_column(each, table.size).astype(bool) for each in columns)
        return Ends(np.flatnonzero(value & ~is_cut & ~is_discarded), np.flatnonzero(is_cut))

    def choose(self, table: Table, zeros: Any, ones: Any) -> Any:
        if not np.any(zeros) or not np.any(ones):
            return not np.any(zeros)
        self.require_room(2 * table.bytes)
        probabilities = np.stack([np.broadcast_to(each, table.size) for each in (zeros, ones)])
        outcomes, rows = np.nonzero(probabilities)
        table.keep(rows)
        table.extras["weight"] *= probabilities[outcomes, rows]
        return outcomes.astype(bool)

    def toss(self, table: Table) -> Bit:
        table.gauges = [*echelon_form(table.gauges), 0]
        return Bit(False, frozenset([len(table.gauges) - 1]))

    def with_errors(self, step: sim.Noise, table: Table, rows: Array, errors: Array) -> Table:
        """Return a table of these rows, each with one more fault."""
        if len(rows) > _FEW_ROWS:
            self.require_room(table.bytes + table.bytes * len(rows) // table.size)
        faulty = table.only(rows)
        self.add_errors(step, faulty, slice(None), errors)
        faulty.settled = 1
        return faulty

    def going_on(self, step: sim.Loop, tables: list[Table], done: list[Table]) -> list[Table]:
        """Return the rows that take another iteration, and add the others to `done`."""
        parts = [self.parted(table, step.going) for table in tables]
        done += [each[False] for each in parts if False in each]
        return self.regrouped([each[True] for each in parts if True in each])

    def join(self, tables: list[Table]) -> list[Table]:
        """Join tables of similar sizes, so that a large one is not copied for each few rows that it gains."""
        tables.sort(key=lambda table: table.size)
        piles: dict[tuple[int, ...], list[list[Table]]] = {}
        for table in tables:
            self.align(table, tables[-1].frame)
        may_differ = any(table.gauges != tables[0].gauges for table in tables)
        for table in tables:
            table.gauges = echelon_form(table.gauges) if may_differ else table.gauges
            same = piles.setdefault(tuple(table.gauges), [[]])
            if same[-1] and table.size > max(_FEW_ROWS, 2 * sum(each.size for each in same[-1])):
                same.append([])
            same[-1].append(table)
        return [joined(pile) for same in piles.values() for pile in same]

    def after_step(self, step: Step, tables: list[Table]) -> list[Table]:
        if type(step) is sim.Noise:
            hit = [table for table in tables if step.guard is True or table.slots[step.guard] is True]
            tables = [table for table in tables if table not in hit] + self.regrouped(hit)
        tables = [self.tidied(each) if 2 * each.size > 3 * each.settled + 64 else each for each in tables]
        if len(tables) > _MOST_TABLES:
            raise TooLarge(f"the branches give more than {_MOST_TABLES:,} different stabilizer groups")
        self.most_rows = max(self.most_rows, rows := sum(table.size for table in tables))
        if rows > 16 * _FEW_ROWS:
            self.require_room(sum(table.bytes for table in tables))
        return tables

    def require_room(self, size: int) -> None:
        if size > _MOST_BYTES:
            raise TooLarge(f"the paths take more than {_MOST_BYTES >> 20:,} MB")

    def tidied(self, table: Table) -> Table:
        self._normalise(table)
        columns = [*(word.view(np.int64) for word in table.words), table.which, *table.slots.values()]
        table = self.merged(table, [each for each in columns if isinstance(each, np.ndarray)])
        table.settled = table.size
        return table

    def _normalise(self, table: Table) -> None:
        """Give equal states equal rows: take one choice of the gauges, and apply the strings to the amplitudes."""
        table.gauges = echelon_form(table.gauges)
        for gauge in table.gauges:
            top, first = gauge.bit_length() - 1, self.places.first
            column = table.slots[self.places.slots[top - first]] if top >= first else table.parity(1 << top).column
            if np.any(column):
                table.apply_gauge(gauge, column)
        for axis, qubit in enumerate(table.frame.active):
            bits = 1 << qubit, 1 << table.frame.width + qubit
            columns = [table.parity(bit).column for bit in bits]
            if any(column.any() for column in columns):
                states, codes = table.variants(columns)
                self.charge(states, 1)
                table.set_states(amplitudes.after_paulis(states, (codes & 1) << axis, (codes >> 1) << axis))
                for bit, column in zip(bits, columns, strict=True):
                    table.flip(bit, Bit(column))

    def keys(self, table: Table, without: Sequence[Slot] = ()) -> list[Hashable]:
        """Return a key for each row's state, which can be compared with those of any other table."""
        self.align(table, self._frames.setdefault(table.frame.key, table.frame))
        self._normalise(table)
        slots = sorted((slot for slot in table.slots if slot not in without), key=id)
        columns = [*table.words, amplitudes.labels(table.states)[table.which], *(table.slots[slot] for slot in slots)]
        shared = table.frame, *table.gauges
        lists = [np.broadcast_to(each, table.size).tolist() for each in columns]
        return [(shared, row) for row in zip(*lists, strict=True)]


def groups_of(columns: Sequence[Array], size: int) -> tuple[Array, Array]:
    """Do what `distinct` does, but take many columns of bits 24 at a time, which is far quicker."""
    bits, others = ([each for each in columns if (each.dtype == bool) is wanted] for wanted in (True, False))
    for start in range(0, len(bits), 24):
        word = np.zeros(size, np.uint32)
        for column in bits[start : start + 24]:
            word += word
            word += column
        others.append(word.astype(np.int64))
    return distinct(others, size)
