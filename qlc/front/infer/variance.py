"""Infers the variance of each parameter of a declared type, and whether its values hold qubits or functions.

Types that are declared together depend on each other, so the analysis runs to a fixed point.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from qlc.front.core.declared import ARROWS, DataType, Slot


def find_variance(group: Sequence[DataType]) -> None:
    uses: dict[DataType, set[Slot]] = {declared: set() for declared in group}
    while True:
        before = [(len(uses[declared]), len(declared.holds)) for declared in group]
        for declared in group:
            _read_members(declared, uses)
        if before == [(len(uses[declared]), len(declared.holds)) for declared in group]:
            break
    for declared in group:
        declared.slots = _slots(uses[declared], len(declared.parameters))


def _read_members(declared: DataType, uses: Mapping[DataType, set[Slot]]) -> None:
    todo = [(member.annotation, True, True, False) for member in declared.members]
    while todo:
        annotation, covariant, is_held, under_bang = todo.pop()
        form, parts, other = annotation.form, annotation.parts, annotation.declared
        held: set[str] = set()
        if form.startswith("'"):
            uses[declared].add(Slot(declared.parameters.index(form), covariant, is_held))
        elif form in ARROWS:
            held = {"reusable" if under_bang else "once"}
            todo += [(parts[0], not covariant, False, False), (parts[1], covariant, False, False)]
        elif other:
            held = other.holds
            for slot in uses.get(other, other.slots):
                holds = is_held and slot.is_held
                todo.append((parts[slot.parameter], covariant == slot.covariant, holds, under_bang and holds))
        else:
            held = {"qubit"} if form == "qbit" else held
            todo += [(part, covariant, is_held, under_bang or form == "!") for part in parts]
        if is_held:
            declared.holds |= held


def _slots(uses: set[Slot], count: int) -> list[Slot]:
    """Merge the uses of parameters into slots. A parameter that nothing uses counts as covariant."""
    first, second = [], []
    for parameter in range(count):
        positive = [slot for slot in uses if slot.parameter == parameter and slot.covariant]
        has_negative = Slot(parameter, covariant=False) in uses
        first.append(Slot(parameter, bool(positive) or not has_negative, any(slot.is_held for slot in positive)))
        if positive and has_negative:
            second.append(Slot(parameter, covariant=False))
    return first + second
