"""The types of what goes into a circuit and comes out of it.

A record is the tuple of its fields, as they are declared. A variant is a balanced tree of sums, with its constructors
at the leaves from left to right.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TypeAlias

from qlc_runtime.base.deep import Deep, complete, each
from qlc_runtime.base.record import Record

MOST_NESTING = 2000
"""Of a result. Python hashes and compares tuples on the C stack."""

Members: TypeAlias = "list[tuple[str, Layout | None]]"
"""The fields of a record, or the constructors of a variant, each with what it holds."""


class Declared:
    """In its members, which may hold it again, the forms `'0`, `'1`, ... are its parameters."""

    def __init__(self, is_record: bool) -> None:
        self.is_record = is_record
        self.members: Members = []
        self.instances: dict[tuple[Layout, ...], Members] = {}


class Layout(Record):
    """The type of a result. `form` is one of `bit qbit int real unit list * + -> data`, or `'` for a variable."""

    form: str
    parts: Sequence[Layout] = ()
    declared: Declared | None = None
    """That of `data`, whose parts are its arguments."""

    def item(self, index: int) -> Layout:
        """A list has one part for all its items, or one for each."""
        return self.parts[min(index, len(self.parts) - 1)]

    @property
    def members(self) -> Members:
        declared, arguments = self.declared, tuple(self.parts)
        assert declared
        if arguments not in declared.instances:
            given = {f"'{number}": argument for number, argument in enumerate(arguments)}
            declared.instances[arguments] = [
                (name, layout and complete(_filled(layout, given, {}))) for name, layout in declared.members
            ]
        return declared.instances[arguments]

    def opened(self) -> Layout:
        """The pairs or the sums that `data` is made of."""
        assert self.declared
        members = [layout or Layout("unit") for _, layout in self.members]
        if not self.declared.is_record:
            return _sums(members)
        *fields, result = members
        for field in reversed(fields):
            result = Layout("*", [field, result])
        return result

    def everything(self) -> Iterator[Layout]:
        """Each layout that it mentions, in declarations too, once."""
        seen, todo = {self}, [self]
        for layout in todo:
            yield layout
            inner = [member for _, member in layout.declared.members if member] if layout.declared else []
            for part in (*layout.parts, *inner):
                if part not in seen:
                    seen.add(part)
                    todo.append(part)


def on_the_left(count: int) -> int:
    """How many of that many constructors are."""
    return count // 2


def sides(number: int, count: int) -> list[bool]:
    """The way to one of that many constructors, from the outermost sum: whether it is the left side of each."""
    way = []
    while count > 1:
        way.append(number < (half := on_the_left(count)))
        number, count = (number, half) if way[-1] else (number - half, count - half)
    return way


def _sums(leaves: Sequence[Layout]) -> Layout:
    half = on_the_left(len(leaves))
    return Layout("+", [_sums(leaves[:half]), _sums(leaves[half:])]) if half else leaves[0]


def _filled(layout: Layout, arguments: dict[str, Layout], done: dict[Layout, Layout]) -> Deep[Layout]:
    if not layout.parts:
        return arguments.get(layout.form, layout)
    if layout not in done:
        done[layout] = layout.but(parts=(yield from each(_filled(part, arguments, done) for part in layout.parts)))
    return done[layout]
