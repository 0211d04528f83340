"""Converts a value of the abstract machine into the Python value that users see."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qlc_runtime.base.trampoline import Trampoline, run_trampoline
from qlc_runtime.ir.data import Value, is_left, known_items, left, right
from qlc_runtime.ir.value_types import ValueType, on_the_left
from qlc_runtime.results.values import Function, Inl, Inr, Ket, List, Record, Variant

_MOST_WRAPPERS = 100_000


def present(value: Value, value_type: ValueType) -> Any:
    """Convert a value in which all bits are known and each qubit is replaced by its measured bit."""
    return run_trampoline(_present(value, value_type))


_LEAVES: dict[str, Callable[[Value], Any]] = {
    "bit": int,
    "int": int,
    "real": lambda x: x + 0.0,
    "unit": lambda _: (),
    "->": lambda _: Function(),
}


def _present(value: Value, value_type: ValueType, wrappers: int = 0) -> Trampoline[Any]:
    form, parts = value_type.form, value_type.parts
    if form in _LEAVES:
        return _LEAVES[form](value)
    if form == "qbit":
        return Ket(None if value is None else int(value))
    if value_type.declared:
        named = yield from (_record if value_type.declared.is_record else _variant)(value, value_type, wrappers + 1)
        hash(named)
        return named
    if form == "+":
        tag, side, part = (Inl, left, parts[0]) if is_left(value) else (Inr, right, parts[1])
        tagged = tag((yield _present(side(value), part)))
        hash(tagged)  # Hashes are cached, so hashing from the inside out needs no recursion.
        return tagged
    items: list[Any] = []
    if form == "list":
        heads, rest = known_items(value)
        if rest is not True:
            raise ValueError("this list has no end")
        for head in heads:
            item = value_type.item(len(items))
            items.append(int(head) if item.form == "bit" else (yield _present(head, item)))
        return List(items)
    while value_type.form == "*":
        first, value_type = value_type.parts
        items.append((yield _present(value.first, first)))
        value = value.second
    if not items:
        raise ValueError(f"no value has the type {form}")
    return (*items, (yield _present(value, value_type)))


def _record(value: Value, value_type: ValueType, wrappers: int) -> Trampoline[Record]:
    *others, (last, innermost) = value_type.members
    fields = {}
    for name, member in others:
        fields[name], value, wrappers = (yield _member(value.first, member, 0)), value.second, 0
    return Record(**fields, **{last: (yield _member(value, innermost, wrappers))})


def _variant(value: Value, value_type: ValueType, wrappers: int) -> Trampoline[Variant]:
    members = value_type.members
    while half := on_the_left(len(members)):
        if value is None:
            raise ValueError("this is no sum")
        members, value = (members[:half], left(value)) if is_left(value) else (members[half:], right(value))
        wrappers = 0
    ((name, member),) = members
    return Variant(name, member and (yield _member(value, member, wrappers)))


def _member(value: Value, value_type: ValueType | None, wrappers: int) -> Trampoline[Any]:
    """Convert a member. `wrappers` counts the types around this one value, which a damaged decoder may make endless."""
    if not value_type or wrappers > _MOST_WRAPPERS:
        raise ValueError("no value has this type")
    return _present(value, value_type, wrappers)
