"""The data of programs, as the machine computes it and as a result decoder rebuilds it.

A bit is a `bool`, or a driver's own object while it is unknown. Numbers are `int` and `float`, the unit is `None` and
a qubit is its `Wire`. Everything else is a `Compound`. A sum that carries only units is just its bit. A list is the sum
`unit + item * list`, so the empty list is `True`.

These classes are written out, because the machine makes and tests them by the million and a `Record` is slower to test.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

Value: TypeAlias = Any
"""A value of the user's program. Inference has checked its type, and the machine does not test it again."""
_LARGEST_SIZE = 1 << 62
"""The value at which `unfolded_size` saturates, far beyond any memory."""


class Wire(int):
    __slots__ = ()


class Compound:
    """An immutable value with parts. All kinds share this interface, so one traversal serves them all."""

    __slots__ = ()

    @property
    def head(self) -> object:
        """A hashable key for everything about the value except its parts."""
        return type(self)

    @property
    def parts(self) -> tuple[Value, ...]:
        return ()

    def with_parts(self, parts: Sequence[Value]) -> Compound:
        """Return a value with the same head and other parts."""
        return type(self)(*parts) if parts else self


class Pair(Compound):
    __slots__ = ("first", "second")

    def __init__(self, first: Value, second: Value) -> None:
        self.first, self.second = first, second

    @property
    def parts(self) -> tuple[Value, Value]:
        return self.first, self.second


class Sum(Compound):
    """A tagged union whose tag may be unknown. A side that the value cannot be on is `ABSENT`."""

    __slots__ = ("is_left", "left", "right")

    def __init__(self, is_left: Value, left: Value, right: Value) -> None:
        self.is_left, self.left, self.right = is_left, left, right

    @property
    def parts(self) -> tuple[Value, Value, Value]:
        return self.is_left, self.left, self.right


class _Absent:
    """The impossible side of a sum. Its parts are absent too, so a pattern can look into it and simply fail."""

    def __init__(self) -> None:
        self.first = self.second = self


ABSENT = _Absent()


def inl(value: Value) -> Value:
    return True if value is None else Sum(True, value, ABSENT)


def inr(value: Value) -> Value:
    return False if value is None else Sum(False, ABSENT, value)


def either(tag: Value, on_left: Value, on_right: Value) -> Value:
    """Build a sum in normal form."""
    if type(tag) is bool:
        return inl(on_left) if tag else inr(on_right)
    return tag if on_left is None and on_right is None else Sum(tag, on_left, on_right)


def is_left(value: Value) -> Value:
    if isinstance(value, Sum):
        return value.is_left
    return False if value is ABSENT else value


def left(value: Value) -> Value:
    if isinstance(value, Sum):
        return value.left
    return ABSENT if value is False or value is ABSENT else None


def right(value: Value) -> Value:
    if isinstance(value, Sum):
        return value.right
    return ABSENT if value is True or value is ABSENT else None


def skip(items: Value, count: int) -> Value:
    """Drop the first `count` items of a tuple of nested pairs."""
    for _ in range(count):
        items = items.second
    return items


def make_list(items: Sequence[Value], rest: Value = True) -> Value:
    for item in reversed(items):
        rest = Sum(False, ABSENT, Pair(item, rest))
    return rest


def first_cell(items: Value) -> Pair | None:
    """The head and the tail of a list, if it is known to have them."""
    return items.right if isinstance(items, Sum) and items.is_left is False and type(items.right) is Pair else None


def known_items(rest: Value) -> tuple[list[Value], Value]:
    """The items that a list is known to start with, and the rest, which is `True` if they are all."""
    items = []
    while cell := first_cell(rest):
        items.append(cell.first)
        rest = cell.second
    return items, rest


def wires_in(root: Value, kinds: tuple[type[Compound], ...] = (Compound,)) -> list[Wire]:
    """Return the distinct wires in a value, from left to right, looking only into compounds of the given kinds."""
    seen: dict[Value, None] = {}
    todo = [root]
    while todo:
        value = todo.pop()
        if (type(value) is Wire or isinstance(value, kinds)) and value not in seen:
            seen[value] = None
            todo += () if isinstance(value, Wire) else value.parts[::-1]
    return [value for value in seen if type(value) is Wire]


def returned_wires(root: Value) -> list[Wire]:
    """Return the wires in a program's result. Those that a returned function holds are dropped, and so left out."""
    return wires_in(root, (Pair, Sum))


def unfolded_size(root: Value) -> int:
    """Count the parts of a value as a tree: shared ones count each time, and every 64 bits of an int count as one."""
    sizes: dict[Compound, int] = {}

    def size(value: Value) -> int:
        if isinstance(value, Pair | Sum):
            return sizes[value]
        return 0 if value is ABSENT or type(value) is bool else 1 + (type(value) is int and value.bit_length() >> 6)

    todo = [root] if isinstance(root, Pair | Sum) else []
    while todo:
        parts = todo[-1].parts
        if missing := [part for part in parts if isinstance(part, Pair | Sum) and part not in sizes]:
            todo += missing
        else:
            sizes[todo.pop()] = min(_LARGEST_SIZE, 1 + sum(map(size, parts)))
    return size(root)


def same_constant(a: Value, b: Value) -> bool:
    """Compare by type as well as by value, since to Python a wire, a bit and a number can all be equal."""
    return type(a) is type(b) and bool(a == b)


def are_alike(a: Value, b: Value) -> bool:
    """Whether both are compounds that differ at most in their parts."""
    return isinstance(a, Compound) and isinstance(b, Compound) and a.head == b.head and len(a.parts) == len(b.parts)
