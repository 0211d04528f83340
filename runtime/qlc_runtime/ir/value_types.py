"""The types of what goes into a circuit and comes out of it.

A record is the tuple of its fields, as they are declared. A variant is a balanced tree of sums, with its constructors
at the leaves from left to right.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TypeAlias

from qlc_runtime.base.record import Record
from qlc_runtime.base.trampoline import Trampoline, each, run_trampoline

MOST_NESTING = 2000
"""Of a result. Python hashes and compares tuples on the C stack."""

Members: TypeAlias = "list[tuple[str, ValueType | None]]"
"""The fields of a record, or the constructors of a variant, each with what it holds."""


class Declared:
    """In its members, which may hold it again, the forms `'0`, `'1`, ... are its parameters."""

    def __init__(self, is_record: bool) -> None:
        self.is_record = is_record
        self.members: Members = []
        self.instances: dict[tuple[ValueType, ...], Members] = {}


class ValueType(Record):
    """The type of a result. `form` is one of `bit qbit int real unit list * + -> data`, or `'` for a variable."""

    form: str
    parts: Sequence[ValueType] = ()
    declared: Declared | None = None
    """That of `data`, whose parts are its arguments."""

    def item(self, index: int) -> ValueType:
        """A list has one part for all its items, or one for each."""
        return self.parts[min(index, len(self.parts) - 1)]

    @property
    def members(self) -> Members:
        declared, arguments = self.declared, tuple(self.parts)
        assert declared
        if arguments not in declared.instances:
            given = {f"'{number}": argument for number, argument in enumerate(arguments)}
            declared.instances[arguments] = [
                (name, value_type and run_trampoline(_filled(value_type, given, {})))
                for name, value_type in declared.members
            ]
        return declared.instances[arguments]

    def opened(self) -> ValueType:
        """The pairs or the sums that `data` is made of."""
        assert self.declared
        members = [value_type or ValueType("unit") for _, value_type in self.members]
        if not self.declared.is_record:
            return _sums(members)
        *fields, result = members
        for field in reversed(fields):
            result = ValueType("*", [field, result])
        return result

    def everything(self) -> Iterator[ValueType]:
        """Each layout that it mentions, in declarations too, once."""
        seen, todo = {self}, [self]
        for value_type in todo:
            yield value_type
            inner = [member for _, member in value_type.declared.members if member] if value_type.declared else []
            for part in (*value_type.parts, *inner):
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


def _sums(leaves: Sequence[ValueType]) -> ValueType:
    half = on_the_left(len(leaves))
    return ValueType("+", [_sums(leaves[:half]), _sums(leaves[half:])]) if half else leaves[0]


def _filled(
    value_type: ValueType, arguments: dict[str, ValueType], done: dict[ValueType, ValueType]
) -> Trampoline[ValueType]:
    if not value_type.parts:
        return arguments.get(value_type.form, value_type)
    if value_type not in done:
        done[value_type] = value_type.replace(
            parts=(yield from each(_filled(part, arguments, done) for part in value_type.parts))
        )
    return done[value_type]
