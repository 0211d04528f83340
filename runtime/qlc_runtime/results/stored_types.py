"""Converts the value type of a result decoder to and from the JSON fields `types` and `declared`."""

from __future__ import annotations

from typing import Any

from qlc_runtime.ir.value_types import Declared, ValueType


def stored(root: ValueType) -> dict[str, Any]:
    """Return the JSON fields of a type. Each node comes after its parts, and the root is the last."""
    everything = list(root.everything())
    declarations = list({value_type.declared: None for value_type in everything if value_type.declared})
    places = {declared: place for place, declared in enumerate(declarations)}
    types: list[list[Any]] = []
    numbers: dict[ValueType | None, int | None] = {None: None}
    todo = [root, *(member for declared in declarations for _, member in declared.members if member)]
    while todo:
        missing = [part for part in todo[-1].parts if part not in numbers]
        if missing:
            todo += missing[::-1]
        elif (value_type := todo.pop()) not in numbers or (value_type is root and not todo):
            numbers[value_type] = len(types)
            own = [places[value_type.declared]] if value_type.declared else []
            types.append([value_type.form, *own, *(numbers[part] for part in value_type.parts)])
    declared = [
        ["record" if each.is_record else "variant", *([name, numbers[member]] for name, member in each.members)]
        for each in declarations
    ]
    return {"types": types, **({"declared": declared} if declared else {})}


def restored(fields: dict[str, Any]) -> ValueType:
    """Rebuild a type from its JSON fields. Raises TypeError, ValueError or LookupError if they are damaged."""
    shapes = fields.get("declared", [])
    declarations = [Declared({"record": True, "variant": False}[kind]) for kind, *_ in shapes]
    value_types: list[ValueType] = []
    for form, *parts in fields["types"]:
        declared = declarations[earlier(parts.pop(0), len(declarations))] if form == "data" else None
        value_types.append(ValueType(form, [value_types[earlier(part, len(value_types))] for part in parts], declared))
    for declared, (_, *members) in zip(declarations, shapes, strict=True):
        for name, member in members:
            if not (isinstance(name, str) and name.isprintable()):
                raise ValueError(name)
            declared.members.append((name, None if member is None else value_types[earlier(member, len(value_types))]))
    return value_types[-1]


def earlier(index: Any, limit: int) -> int:
    if type(index) is not int or not 0 <= index < limit:
        raise ValueError(index)
    return index
