"""Reads and replaces the parts of registers, arrays and numbers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import TypeAlias

from qlc.front.openqasm.code import Atom, Code, is_known
from qlc.front.openqasm.values import BIT, QUBIT, Type, Value, as_bits, cast, converted

Selection: TypeAlias = Atom
"""A position that has been checked and counts from the front, or a list or a range of them."""


def is_many(selection: Selection) -> bool:
    return type(selection) in (list, range)


def is_constant(selection: Selection) -> bool:
    return type(selection) is range or all(map(is_known, selection if is_many(selection) else [selection]))


def as_sequence(code: Code, value: Value) -> Value:
    """Return a value as what an index selects from. For a number, that is its bits."""
    type_ = value.type
    if type_.kind in ("bits", "qubits", "array"):
        return value
    if type_.is_bit or not type_.width:
        help = "only a number with a width has bits, as in `uint[8]`" if type_.kind in ("int", "uint") else ""
        raise code.error(f"a value of type `{type_}` cannot be indexed", help)
    return Value(Type("bits", type_.width), list(as_bits(code, value)))


def item_type(sequence: Type) -> Type:
    return sequence.element or (QUBIT if sequence.is_quantum else BIT)


def length(code: Code, sequence: Value) -> Atom:
    return code.call("length", sequence.atom) if sequence.type.size is None else sequence.type.size


def position(code: Code, index: Atom, size: Atom) -> Atom:
    """Check an index, which counts from the back if it is negative."""
    if not (is_known(index) and is_known(size)):
        return code.call("_position", index, size)
    if not -size <= index < size:
        shown = index if abs(index) < 1 << 64 else "so large"
        raise code.error(f"there is no index {shown} in a register or an array of {size}", code="evaluation")
    return index % size


def positions(code: Code, start: Atom, step: int, end: Atom, size: Atom) -> Selection:
    """Return the positions in a range, which includes its end. Their number has to be a constant."""
    if all(map(is_known, (start, end, size))):
        first, last = (each + size if each < 0 else each for each in (start, end))
        found = range(first, last + (1 if step > 0 else -1), step)
        for each in (found[0], found[-1]) if found else ():
            position(code, each if each >= 0 else each - size, size)
        return found
    distance = Counter[object]()
    _add_terms(code, end, 1, distance)
    _add_terms(code, start, -1, distance)
    constant = distance.pop(None, 0)
    if any(distance.values()):
        help = "its ends may vary together, as in `q[2 * i : 2 * i + 1]`; otherwise write a loop"
        raise code.error("the length of this slice is not a constant", help)
    offsets = range(0, constant + (1 if step > 0 else -1), step)
    code.spend(max(0, constant // step))
    return [position(code, code.operation("+", start, offset), size) for offset in offsets]


def _add_terms(code: Code, number: Atom, factor: int, total: Counter[object]) -> None:
    """Add a multiple of a number to a linear combination, in which None stands for 1."""
    code.spend(1)
    match (None, ()) if is_known(number) else code.operations.get(number, (None, ())):
        case ("+" | "-") as sign, (a, b):
            _add_terms(code, a, factor, total)
            _add_terms(code, b, factor if sign == "+" else -factor, total)
        case ("*", (int(multiple), other)) | ("*", (other, int(multiple))):
            _add_terms(code, other, factor * multiple, total)
        case _ if is_known(number):
            total[None] += factor * number
        case _:
            total[number] += factor


def _item(code: Code, sequence: Value, place: Atom) -> Value:
    items = sequence.atom
    if is_known(place) and is_many(items):
        item = items[place]
    elif type(items) is range:
        scaled = place if items.step == 1 else code.operation("*", place, items.step)
        item = code.operation("+", scaled, items.start) if items.start else scaled
    else:
        item = code.call("nth", place, items)
    return Value(item_type(sequence.type), item)


def selected_type(type_: Type, selections: Sequence[Selection]) -> Type:
    if not selections:
        return type_
    sequence = type_ if type_.kind in ("qubits", "array") else Type("bits")
    inner = selected_type(item_type(sequence), selections[1:])
    if not is_many(selections[0]):
        return inner
    return Type(sequence.kind, len(selections[0]), sequence.element and inner)


def selected(code: Code, value: Value, selections: Sequence[Selection]) -> Value:
    """Return the part of a value that has a selection for each of its outer dimensions."""
    if not selections:
        return value
    sequence, (first, *rest) = as_sequence(code, value), selections
    if not is_many(first):
        return selected(code, _item(code, sequence, first), rest)
    code.spend(len(first))
    parts = [selected(code, _item(code, sequence, place), rest).atom for place in first]
    return Value(selected_type(value.type, selections), parts)


def replaced(code: Code, value: Value, selections: Sequence[Selection], new: Atom) -> Atom:
    """Return a value with another in place of the part that `selected` would give."""
    if not selections:
        return new
    sequence, (first, *rest) = as_sequence(code, value), selections
    changes = zip(first, code.items(new, len(first)), strict=True) if is_many(first) else [(first, new)]
    items = list(sequence.atom) if is_many(sequence.atom) else sequence.atom
    for place, part in changes:
        item = replaced(code, _item(code, Value(sequence.type, items), place), rest, part) if rest else part
        if is_known(place) and is_many(items):
            items[place] = item
        else:
            items = code.call("_with_item", place, item, items)
    if sequence is value:
        return items
    return converted(code, cast(code, Value(sequence.type, items), value.type), value.type)
