"""Qubit reuse for simulation: reorders a circuit without loops, and puts it on few wires."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import reduce
from operator import or_

from qlc_runtime.ir.circuit import Op, Reset
from qlc_runtime.ir.dependencies import DependencyGraph, predecessors
from qlc_runtime.ir.effects import all_wires, used_wires
from qlc_runtime.ir.rewriting import rewire

_EASY_WIDTH = 10


def narrowed(ops: Sequence[Op]) -> list[Op]:
    """Renumber the wires from 0. If they are many, a wire whose qubit is dead is reset and reused."""
    used = used_wires(ops)
    if len(used) <= _EASY_WIDTH:
        return rewire(ops, used.index)
    ordered = _on_demand(ops)
    last = {wire: position for position, op in enumerate(ordered) for wire in all_wires(op)}
    places: dict[int, int] = {}
    free: list[int] = []
    out: list[Op] = []
    for position, op in enumerate(ordered):
        wires = dict.fromkeys(all_wires(op))
        for wire in wires:
            if wire not in places:
                out += map(Reset, free[-1:])
                places[wire] = free.pop() if free else len(places)
        out += rewire([op], places.__getitem__)
        free += [places.pop(wire) for wire in wires if last[wire] == position]
    return out


def _on_demand(ops: Sequence[Op]) -> list[Op]:
    """Order operations greedily: always finish next the wire that needs the fewest new wires to get to its end."""
    needs, wires = predecessors(ops), [sum(1 << wire for wire in set(all_wires(op))) for op in ops]
    pasts: list[int] = []  # For each operation, the wires that it and all before it use, as a set of bits.
    for own, earlier in zip(wires, needs, strict=True):
        pasts.append(reduce(or_, map(pasts.__getitem__, earlier), own))
    ends = set({wire: position for position, op in enumerate(ops) for wire in all_wires(op)}.values())

    def roots() -> Iterator[int]:
        begun = 0
        while ends:
            _, end = min(((pasts[each] & ~begun).bit_count(), each) for each in ends)
            ends.remove(end)
            begun |= pasts[end]
            yield end

    return [ops[position] for position in DependencyGraph(list(map(sorted, needs))).on_demand(roots())]
