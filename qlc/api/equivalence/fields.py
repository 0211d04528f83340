"""Matches the fields of records by their names, since two programs may declare them in different orders."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count
from typing import Any, NamedTuple, TypeAlias

from qlc_runtime.base.trampoline import Trampoline, each, run_trampoline
from qlc_runtime.ir.value_types import ValueType
from qlc_runtime.results.values import Inl, Inr, Ket, Record, Variant

_Route: TypeAlias = tuple[int | str, ...]
"""The access path of a part of a value: positions and field names."""
_MOST_PARTS = 100_000


class Input(NamedTuple):
    """A bit, a qubit or a real that the entry takes."""

    form: str
    route: _Route

    @property
    def name(self) -> str:
        return ".".join(step for step in self.route if isinstance(step, str))

    def __str__(self) -> str:
        return f"({self.name} : {self.form})" if self.name else self.form


def inputs_of(value_types: Sequence[ValueType]) -> list[Input] | None:
    """Flatten the input types into their leaves, in declaration order. Return None if they are too large."""
    found: list[Input] = []
    todo: list[tuple[ValueType, _Route]] = [(part, (index,)) for index, part in enumerate(value_types)]
    todo.reverse()
    for _ in range(_MOST_PARTS):
        if not todo:
            return found
        value_type, route = todo.pop()
        if value_type.declared:
            is_record = value_type.declared.is_record
            todo += [(each, (*route, name if is_record else 0)) for name, each in value_type.members[::-1] if each]
        elif value_type.parts:
            todo += [(part, (*route, index)) for index, part in enumerate(value_type.parts)][::-1]
        elif value_type.form != "unit":
            found.append(Input(value_type.form, route))
    return None


def matching(first: Sequence[Input], second: Sequence[Input]) -> list[int] | None:
    """Return the index in `first` of each input of `second`, or None. Match by name only if both take records."""
    if not all(any(each.name for each in inputs) for inputs in (first, second)):
        return list(range(len(first))) if [each.form for each in first] == [each.form for each in second] else None
    ours, theirs = (sorted(inputs, key=lambda each: each.route) for inputs in (first, second))
    if list(map(str, ours)) != list(map(str, theirs)):
        return None
    return [first.index(ours[theirs.index(each)]) for each in second]


def with_sorted_fields(root: Any) -> tuple[Any, list[int]]:
    """Return a value with its record fields sorted by name, and the former index of each of its qubits."""
    indices = count()

    def arranged(value: Any) -> Trampoline[tuple[Any, list[int]]]:
        if isinstance(value, Inl | Inr | Variant):
            inner, qubits = yield arranged(value.value)
            return Variant(value.name, inner) if isinstance(value, Variant) else type(value)(inner), qubits
        if isinstance(value, tuple):
            items = yield each(map(arranged, value))
            return type(value)(item for item, _ in items), [index for _, qubits in items for index in qubits]
        if isinstance(value, Record):
            fields = dict(zip(vars(value), (yield each(map(arranged, vars(value).values()))), strict=True))
            names = sorted(fields)
            qubits = [index for name in names for index in fields[name][1]]
            return Record(**{name: fields[name][0] for name in names}), qubits
        return value, [next(indices)] if isinstance(value, Ket) else []

    return run_trampoline(arranged(root))
