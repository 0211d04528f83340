"""Picks the items of a list by their positions, without a walk along it.

Each list is indexed once. Gates leave their qubits on the same wires, so what is put back is mostly what was taken, and
the list and its index then serve again. Otherwise the new list is a `RowList`, which is its own index.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from qlc_runtime.ir.data import Compound, Pair, Value, inl, inr, known_items, make_list, same_constant
from qlc_runtime.machine.rows import Row, RowList

_MOST_ITEMS = 1 << 19
_CELLS_FOR_A_STEP = 8


class _Index:
    __slots__ = ("items", "letters", "whole")

    def __init__(self, whole: Value, items: list[Value] | Row) -> None:
        self.whole, self.items = whole, items
        self.letters: Value = None

    def listed(self) -> list[Value]:
        return [self.items[place] for place in range(len(self.items))]


class Gaps(Compound):
    """A list from which some items have been taken. Its parts are only the remaining ones."""

    __slots__ = ("index", "positions")

    def __init__(self, index: _Index, positions: tuple[int, ...]) -> None:
        self.index, self.positions = index, positions

    @property
    def head(self) -> object:
        return Gaps, self.positions

    @property
    def parts(self) -> tuple[Value, ...]:
        parts = self.index.listed()
        for position in self.positions:
            parts[position] = None
        return tuple(parts)

    def with_parts(self, parts: Sequence[Value]) -> Gaps:
        return Gaps(_Index(make_list(parts), list(parts)), self.positions)


class Positions:
    """The indexing primitives. Given unknown or wrong arguments they return `inr`, and the library walks the list."""

    def __init__(self, spend: Callable[[int], None]) -> None:
        self._spend = spend
        self._indexes: dict[int, _Index] = {}
        self._size = 0

    def pick(self, positions: Value, length: Value, whole: Value) -> Value:
        """Return the chosen items and the `Gaps`. A `length` that is not negative has to be that of the list."""
        index, (places, rest) = self._index(whole), known_items(positions)
        if not index or rest is not True or type(length) is not int or 0 <= length != len(index.items):
            return inr(whole)
        items = index.items
        for place in places:
            if type(place) is not int or not 0 <= place < len(items):
                return inr(whole)
        if len(set(places)) < len(places):
            return inr(whole)
        return inl(Pair(make_list([items[place] for place in places]), Gaps(index, tuple(places))))

    def pick_two(self, positions: Pair, whole: Value) -> Value:
        index, i, j = self._index(whole), positions.first, positions.second
        if index and type(i) is int is type(j) and i != j and 0 <= i < len(index.items) > j >= 0:
            return inl(Pair(Pair(index.items[i], index.items[j]), Gaps(index, (i, j))))
        return inr(whole)

    def put(self, gaps: Gaps, items: Value) -> Value:
        return self._filled(gaps, known_items(items)[0])

    def put_two(self, gaps: Gaps, items: Pair) -> Value:
        index, (i, j) = gaps.index, gaps.positions
        if items.first is index.items[i] and items.second is index.items[j]:
            return index.whole
        return self._filled(gaps, items.parts)

    def _filled(self, gaps: Gaps, items: Sequence[Value]) -> Value:
        index, row = gaps.index, None
        for place, item in zip(gaps.positions, items, strict=True):
            if item is not index.items[place] and not same_constant(item, index.items[place]):
                if not isinstance(index.items, Row):
                    index.items = Row.of(index.items)
                row = (row or index.items).with_item(place, item)
        return RowList(row) if row else index.whole

    def letters(self, numbers: Value) -> Value:
        """Return the length of a list of integers, the positions of those that are not 0, and their values."""
        index = self._index(numbers)
        if index and index.letters is None:
            self._spend(len(items := index.listed()) // _CELLS_FOR_A_STEP)
            places = [place for place, item in enumerate(items) if item != 0]
            found = Pair(len(items), Pair(make_list(places), make_list([items[place] for place in places])))
            index.letters = inl(found) if places and all(type(item) is int for item in items) else False
        return index.letters if index else False

    def _index(self, whole: Value) -> _Index | None:
        if id(whole) in self._indexes:
            return self._indexes[id(whole)]
        if type(whole) is RowList and not whole.start:
            return _Index(whole, whole.row)
        items, rest = known_items(whole)
        self._spend(len(items) // _CELLS_FOR_A_STEP)
        return self._kept(_Index(whole, items)) if rest is True else None

    def _kept(self, index: _Index) -> _Index:
        """Cache an index by the address of its list. The index holds the list, so the address is not reused."""
        self._size += len(index.items) + 1
        if self._size > _MOST_ITEMS:
            self._indexes, self._size = {}, len(index.items)
        self._indexes[id(index.whole)] = index
        return index
