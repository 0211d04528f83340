"""Finds the counters of a recursion, and works out where its qubits are after many iterations."""

from __future__ import annotations

from collections.abc import Sequence

from qlc.estimate.shapes import Shape
from qlc.estimate.unknowns import Counter, NotUniform, Stretch
from qlc_runtime.base.trampoline import Trampoline, each
from qlc_runtime.ir.data import Value, Wire


def with_counters(before: Shape, now: Shape, stretch: Stretch) -> Trampoline[Value]:
    """Return a call in which each int that has changed since the one before goes on changing at that rate."""
    if before is now:
        return now.value
    if type(before.value) is int is type(now.value):
        return Counter(stretch, now.value, now.value - before.value)
    if not now.parts or len(before.parts) != len(now.parts) or before.value.head != now.value.head:
        raise NotUniform(stretch)
    pairs = zip(before.parts, now.parts, strict=True)
    return now.value.with_parts((yield from each(with_counters(*pair, stretch) for pair in pairs)))


def has_shrunk(before: Shape, now: Shape) -> bool:
    """Whether a call has less data than the one before, or an int nearer to 0, as a recursion that will end does."""
    pairs = [(before, now)]
    for old, new in pairs:
        if new.size < old.size or (type(old.value) is int is type(new.value) and abs(new.value) < abs(old.value)):
            return True
        if old is not new and old.size == new.size:
            pairs += zip(old.parts, new.parts, strict=False)
    return False


def power(permutation: Sequence[int], exponent: int) -> list[int]:
    result, square = list(range(len(permutation))), list(permutation)
    for bit in bin(exponent)[:1:-1]:
        result = [square[place] for place in result] if bit == "1" else result
        square = [square[place] for place in square]
    return result


def places(wires: Sequence[Wire], among: Sequence[Wire], stretch: Stretch) -> list[int]:
    """Return the permutation that takes some wires to others."""
    if sorted(wires) != sorted(among) or len(set(wires)) < len(wires):
        raise NotUniform(stretch)
    place = {wire: number for number, wire in enumerate(among)}
    return [place[wire] for wire in wires]
