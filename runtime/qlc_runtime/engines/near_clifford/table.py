"""A table of shots or paths that share a Clifford frame. Each row has its Pauli string, its state and its slots.

A *column* is an array with an item for each row, or a constant. A measurement that is a fair coin need not split the
rows. Its outcome can stay open as a *gauge*: the bits, of the Pauli string and of the slots, that it would flip. A row
then stands for all the choices of gauges at once, for as long as those bits are only added up.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise, starmap
from typing import Any, NamedTuple

import numpy as np

from qlc_runtime.engines.near_clifford.amplitudes import without_repeats
from qlc_runtime.engines.near_clifford.frames import CliffordFrame, ones
from qlc_runtime.engines.program.steps import Slot
from qlc_runtime.results.columns import Array, as_column, concatenated

_WORD = 64
_FEW_STATES = 128
"""Up to this many, to work on a state that no row has costs less than to find that out."""


class Bit(NamedTuple):
    """A column of bits, and the gauges that flip it, by their places in the table's list."""

    column: Any
    gauges: frozenset[int] = frozenset()

    def __xor__(self, other: Bit) -> Bit:
        return Bit(self.column ^ other.column, self.gauges ^ other.gauges)


class Places:
    """Gives each slot that a gauge flips a bit of its own, above those of the Pauli strings."""

    def __init__(self, width: int) -> None:
        self.first = 2 * width
        self.slots: list[Slot] = []
        self.bits: dict[Slot, int] = {}

    def bit(self, slot: Slot) -> int:
        if slot not in self.bits:
            self.bits[slot] = 1 << self.first + len(self.slots)
            self.slots.append(slot)
        return self.bits[slot]


class Table:
    def __init__(self, frame: CliffordFrame, size: int, places: Places) -> None:
        """Make a table in which all qubits are in state 0."""
        self.frame, self.size, self.places = frame, size, places
        self.words = [np.zeros(size, np.uint64) for _ in range(0, 2 * frame.width, _WORD)]
        """The bits of each row's Pauli string, as `CliffordFrame.as_bits` has them."""
        self.states = np.ones((1, 1), complex)
        self.which: Any = 0
        """The column of rows in `states`."""
        self.slots: dict[Slot, Any] = {}
        self.gauges: list[int] = []
        self.extras: dict[str, Array] = {}
        """Columns that are no part of a row's state, such as its weight."""
        self.settled = 1
        """The size when equal rows were last merged."""

    def only(self, rows: Array) -> Table:
        """Return a table of the rows with these numbers, which may repeat."""
        part = Table(self.frame, 0, self.places)
        part.size, part.words, part.states = len(rows), [word.take(rows) for word in self.words], self.states
        part.which, part.slots = (
            _taken(self.which, rows),
            {slot: _taken(each, rows) for slot, each in self.slots.items()},
        )
        part.extras = {name: column.take(rows, axis=0) for name, column in self.extras.items()}
        part.gauges, part.settled = list(self.gauges), min(self.settled, len(rows))
        return part

    def keep(self, rows: Array) -> None:
        vars(self).update(vars(self.only(rows)))

    @property
    def bytes(self) -> int:
        columns = [*self.words, self.which, self.states, *self.slots.values(), *self.extras.values()]
        return sum(each.nbytes for each in columns if isinstance(each, np.ndarray))

    def in_words(self, bits: int) -> Iterator[tuple[Array, np.uint64]]:
        for number, word in enumerate(self.words):
            if part := bits >> _WORD * number & (1 << _WORD) - 1:
                yield word, np.uint64(part)

    def parity(self, bits: int) -> Bit:
        """The parity of some bits of the Pauli strings."""
        found: Any = False
        for word, part in self.in_words(bits):
            chosen = word & part
            odd = (np.bitwise_count(chosen) & 1).view(bool) if part.bit_count() > 1 else chosen != 0
            found = odd if found is False else found ^ odd
        return Bit(found, self._gauges_of(bits))

    def flip(self, bits: int, where: Bit) -> None:
        """Flip some bits of the Pauli strings, in the rows where a bit is 1."""
        if where.column is not False:
            for word, part in self.in_words(bits):
                word ^= where.column * part
        for place in where.gauges:
            self.gauges[place] ^= bits

    def clear(self, bits: int) -> None:
        for word, part in self.in_words(bits):
            word &= ~part
        self.gauges = [gauge & ~bits for gauge in self.gauges]

    def slot(self, slot: Slot) -> Bit:
        return Bit(self.slots[slot], self._gauges_of(self.places.bits.get(slot, 0)))

    def assign(self, slot: Slot, value: Bit) -> None:
        self.slots[slot] = value.column
        if value.gauges or slot in self.places.bits:
            bit = self.places.bit(slot)
            self.gauges = [gauge | bit if n in value.gauges else gauge & ~bit for n, gauge in enumerate(self.gauges)]

    def free(self, slot: Slot) -> None:
        self.assign(slot, Bit(False))
        del self.slots[slot]

    def _gauges_of(self, bits: int) -> frozenset[int]:
        return frozenset([place for place, gauge in enumerate(self.gauges) if (gauge & bits).bit_count() % 2])

    def apply_gauge(self, gauge: int, where: Any) -> None:
        self.flip(gauge & (1 << self.places.first) - 1, Bit(where))
        for place in ones(gauge >> self.places.first):
            self.slots[self.places.slots[place]] = self.slots[self.places.slots[place]] ^ where

    def variants(self, bits: Sequence[Any]) -> tuple[Array, Array]:
        """Number the combinations of a state and some bits in `which`. Return the state and the bits of each."""
        codes, count = self.which, len(self.states) << len(bits)
        for column in reversed(bits):
            codes = 2 * codes + column
        if not isinstance(codes, np.ndarray):
            found, self.which = np.array([codes]), 0
        elif count <= _FEW_STATES and self.states.size << len(bits) <= 16 * self.size:
            found, self.which = np.arange(count), codes
        else:
            occurs = np.zeros(count, bool)
            occurs[codes] = True
            found, self.which = np.flatnonzero(occurs), (np.cumsum(occurs) - 1).take(codes)
        return self.states[found >> len(bits)], found & (1 << len(bits)) - 1

    def set_states(self, states: Array) -> None:
        """Replace the states by as many others, and then merge those that are equal."""
        self.states, numbers = without_repeats(states)
        self.which = 0 if len(self.states) == 1 else _taken(numbers, self.which)


def _taken(column: Any, rows: Any) -> Any:
    if not isinstance(column, np.ndarray):
        return column
    return column.take(rows) if isinstance(rows, np.ndarray) else column[rows].item()


def joined(tables: Sequence[Table]) -> Table:
    """Put the rows of some tables together. They have one frame, and the same gauges."""
    first = tables[0]
    if len(tables) == 1:
        return first
    whole = Table(first.frame, 0, first.places)
    whole.size, whole.gauges = sum(each.size for each in tables), first.gauges
    ranges = list(starmap(slice, pairwise(accumulate((each.size for each in tables), initial=0))))
    whole.settled = max(each.settled for each in tables)

    def column(parts: list[Any]) -> Any:
        if not any(isinstance(part, np.ndarray) for part in parts) and len(set(parts)) == 1:
            return parts[0]
        if all(type(part) is bool or getattr(part, "dtype", None) == np.bool_ for part in parts):  # The common case.
            found = np.empty(whole.size, bool)
            for part, rows in zip(parts, ranges, strict=True):
                found[rows] = part
            return found
        return concatenated([as_column(part, each.size) for part, each in zip(parts, tables, strict=True)])

    whole.words = [np.concatenate(parts) for parts in zip(*(each.words for each in tables), strict=True)]
    whole.slots = {slot: column([each.slots[slot] for each in tables]) for slot in first.slots}
    whole.extras = {name: np.concatenate([each.extras[name] for each in tables]) for name in first.extras}
    if all(each.states is first.states for each in tables):
        whole.states, whole.which = first.states, column([each.which for each in tables])
    else:
        whole.states, numbers = without_repeats(np.concatenate([each.states for each in tables]))
        renumbered = np.split(numbers, np.cumsum([len(each.states) for each in tables[:-1]]))
        whole.which = column([_taken(new, each.which) for new, each in zip(renumbered, tables, strict=True)])
    return whole
