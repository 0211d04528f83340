"""Finds what the values of declared types hold, and whether they give or take each of their parameters.

Types that are declared together depend on each other, so their members are read until nothing new turns up.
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
        annotation, is_given, is_held, is_promised = todo.pop()
        form, parts, other = annotation.form, annotation.parts, annotation.declared
        held: set[str] = set()
        if form.startswith("'"):
            uses[declared].add(Slot(declared.parameters.index(form), is_given, is_held))
        elif form in ARROWS:
            held = {"reusable" if is_promised else "once"}
            todo += [(parts[0], not is_given, False, False), (parts[1], is_given, False, False)]
        elif other:
            held = other.holds
            for slot in uses.get(other, other.slots):
                holds = is_held and slot.is_held
                todo.append((parts[slot.parameter], is_given == slot.is_given, holds, is_promised and holds))
        else:
            held = {"qubit"} if form == "qbit" else held
            todo += [(part, is_given, is_held, is_promised or form == "!") for part in parts]
        if is_held:
            declared.holds |= held


def _slots(uses: set[Slot], count: int) -> list[Slot]:
    """A parameter that nothing uses counts as given."""
    first, second = [], []
    for parameter in range(count):
        given = [slot for slot in uses if slot.parameter == parameter and slot.is_given]
        is_taken = Slot(parameter, is_given=False) in uses
        first.append(Slot(parameter, bool(given) or not is_taken, any(slot.is_held for slot in given)))
        second += [Slot(parameter, is_given=False)] * bool(given and is_taken)
    return first + second
