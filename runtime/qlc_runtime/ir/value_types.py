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
"""The deepest nesting that a result may have, since Python hashes and compares tuples on the C stack."""

Members: TypeAlias = "list[tuple[str, ValueType | None]]"
"""The fields of a record, or the constructors of a variant, each with what it holds."""


class Declared:
    """A declared record or variant type, perhaps recursive. In its members, `'0`, `'1`, ... are its parameters."""

    def __init__(self, is_record: bool) -> None:
        self.is_record = is_record
        self.members: Members = []
        self.instances: dict[tuple[ValueType, ...], Members] = {}


class ValueType(Record):
    """The type of a result. `form` is one of `bit qbit int real unit list * + -> data`, or `'` for a variable."""

    form: str
    parts: Sequence[ValueType] = ()
    declared: Declared | None = None
    """The declaration of a `data` type, whose `parts` are then its type arguments."""

    def item(self, index: int) -> ValueType:
        """Return the type of a list's item. A list type has one part for all its items, or one for each."""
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
        """Unfold a `data` type into the pairs or the sums that represent it."""
        assert self.declared
        members = [value_type or ValueType("unit") for _, value_type in self.members]
        if not self.declared.is_record:
            return _sums(members)
        *fields, result = members
        for field in reversed(fields):
            result = ValueType("*", [field, result])
        return result

    def everything(self) -> Iterator[ValueType]:
        """Yield each type that this one mentions, once, including those in declarations."""
        seen, todo = {self}, [self]
        for value_type in todo:
            yield value_type
            inner = [member for _, member in value_type.declared.members if member] if value_type.declared else []
            for part in (*value_type.parts, *inner):
                if part not in seen:
                    seen.add(part)
                    todo.append(part)


def on_the_left(count: int) -> int:
    """Return how many of a variant's constructors are on the left side of its outermost sum."""
    return count // 2


def sides(number: int, count: int) -> list[bool]:
    """Return the route to a constructor in a variant's tree of sums, from the root, with True for left."""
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
        parts = yield from each(_filled(part, arguments, done) for part in value_type.parts)
        done[value_type] = value_type.replace(parts=parts)
    return done[value_type]
