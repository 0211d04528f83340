"""Persistent vectors: lists that differ from an earlier one in a few items, and take logarithmic time to make."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qlc_runtime.ir.data import ABSENT, Pair, Sum, Value

_BITS = 5
_WIDTH = 1 << _BITS


class Row:
    """A trie with the items at its leaves. An update copies the nodes above one leaf, and shares the others."""

    __slots__ = ("_length", "_root", "_shift")

    def __init__(self, root: Sequence[Any], shift: int, length: int) -> None:
        self._root, self._shift, self._length = root, shift, length

    @staticmethod
    def of(items: Sequence[Value]) -> Row:
        nodes, shift = items, 0
        while len(nodes) > _WIDTH:
            nodes, shift = [nodes[start : start + _WIDTH] for start in range(0, len(nodes), _WIDTH)], shift + _BITS
        return Row(nodes, shift, len(items))

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, place: int) -> Value:
        node = self._root
        for shift in range(self._shift, -1, -_BITS):
            node = node[place >> shift & _WIDTH - 1]
        return node

    def with_item(self, place: int, item: Value) -> Row:
        def changed(node: Sequence[Any], shift: int) -> list[Any]:
            copy, branch = list(node), place >> shift & _WIDTH - 1
            copy[branch] = changed(node[branch], shift - _BITS) if shift else item
            return copy

        return Row(changed(self._root, self._shift), self._shift, self._length)


class RowList(Sum):
    """The list of the items of a row from some place on. Each cell is made when it is first looked at."""

    __slots__ = ("row", "start")

    def __init__(self, row: Row, start: int = 0) -> None:
        self.is_left, self.left, self.row, self.start = False, ABSENT, row, start

    def __getattr__(self, name: str) -> Pair:
        if name != "right":
            raise AttributeError(name)
        following = self.start + 1
        cell = Pair(self.row[self.start], RowList(self.row, following) if following < len(self.row) else True)
        self.right = cell
        return cell

    @property
    def head(self) -> object:
        return Sum

    def with_parts(self, parts: Sequence[Value]) -> Sum:
        return Sum(*parts)
