"""The type of a readout, to and from its fields `types` and `declared`."""

from __future__ import annotations

from typing import Any

from qlc_runtime.ir.layout import Declared, Layout
from qlc_runtime.ir.staged import Node


def stored(root: Layout) -> dict[str, Any]:
    """Each node comes after its parts, and the root is the last."""
    everything = list(root.everything())
    declarations = list({layout.declared: None for layout in everything if layout.declared})
    places = {declared: place for place, declared in enumerate(declarations)}
    types: list[Node] = []
    numbers: dict[Layout | None, int | None] = {None: None}
    todo = [root, *(member for declared in declarations for _, member in declared.members if member)]
    while todo:
        missing = [part for part in todo[-1].parts if part not in numbers]
        if missing:
            todo += missing[::-1]
        elif (layout := todo.pop()) not in numbers or (layout is root and not todo):
            numbers[layout] = len(types)
            own = [places[layout.declared]] if layout.declared else []
            types.append([layout.form, *own, *(numbers[part] for part in layout.parts)])
    declared = [
        ["record" if each.is_record else "variant", *([name, numbers[member]] for name, member in each.members)]
        for each in declarations
    ]
    return {"types": types, **({"declared": declared} if declared else {})}


def restored(fields: dict[str, Any]) -> Layout:
    """Raises TypeError, ValueError or LookupError if they are damaged."""
    shapes = fields.get("declared", [])
    declarations = [Declared({"record": True, "variant": False}[kind]) for kind, *_ in shapes]
    layouts: list[Layout] = []
    for form, *parts in fields["types"]:
        declared = declarations[earlier(parts.pop(0), len(declarations))] if form == "data" else None
        layouts.append(Layout(form, [layouts[earlier(part, len(layouts))] for part in parts], declared))
    for declared, (_, *members) in zip(declarations, shapes, strict=True):
        for name, member in members:
            if not (isinstance(name, str) and name.isprintable()):
                raise ValueError(name)
            declared.members.append((name, None if member is None else layouts[earlier(member, len(layouts))]))
    return layouts[-1]


def earlier(index: Any, limit: int) -> int:
    if type(index) is not int or not 0 <= index < limit:
        raise ValueError(index)
    return index
