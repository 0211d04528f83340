"""Gives each qubit a wire of the circuit. A wire whose qubit is no longer needed is reset and used again."""

from __future__ import annotations

import heapq
from collections.abc import Sequence
from itertools import repeat

from qlc_runtime.base.record import Record
from qlc_runtime.ir.circuit import Gate, If, Measure, Move, New, Op, Reset, Uncomputed, While, walk
from qlc_runtime.ir.effects import wires_of
from qlc_runtime.ir.flat import FlatCircuit
from qlc_runtime.ir.formula import Not
from qlc_runtime.ir.rewriting import rewire
from qlc_runtime.ir.unitary import swaps

_FOREVER = 1 << 60


class Allocation(Record):
    ops: list[Op]
    width: int
    places: dict[int, int]
    """The new wire of each old one, in the order in which they come into use."""


def allocate(flat: FlatCircuit) -> Allocation:
    """Inputs come in on 0, 1, ..., and outputs leave there. In a part, all further wires end in state 0.

    No wire is used again until there are as many as the circuit's `least_width`.
    """
    ops, inputs, outputs = flat.ops, flat.inputs, flat.outputs
    first, last = _lives(ops, inputs)
    # A returned qubit is never made if no shot takes its alternative.
    unmade = [New(wire, flat.origin) for wire in outputs if wire not in first]
    first |= {op.wire: _FOREVER for op in unmade}
    places, width = _pack(first, last | dict.fromkeys(outputs, _FOREVER), flat.least_width)

    # The wires that hold no input can be numbered freely, which saves swaps at the end.
    wanted = {places[wire]: index for index, wire in enumerate(outputs) if min(index, places[wire]) >= len(inputs)}
    taken = set(wanted.values())
    others = (index for index in range(width) if index not in taken)
    numbers = [wanted[place] if place in wanted else next(others) for place in range(width)]
    places = {wire: numbers[place] for wire, place in places.items()}
    used = set(range(len(inputs)))
    placed = _Placer(places).block([*ops, *unmade], used, in_loop=False, always=True)
    for swap in swaps([places[wire] for wire in outputs], range(len(outputs)), flat.origin):
        placed.append(swap)
        if not used.issuperset(swap.wires):
            used.symmetric_difference_update(swap.wires)
    if flat.is_part:
        placed += [Reset(wire, flat.origin) for wire in sorted(used) if wire >= max(len(inputs), len(outputs))]
    return Allocation(placed, width, places)


def _lives(ops: Sequence[Op], inputs: Sequence[int]) -> tuple[dict[int, int], dict[int, int]]:
    """From when and to when each qubit needs its wire, counted in operations. The first is in that order."""
    first, last, carried = dict.fromkeys(inputs, 0), dict.fromkeys(inputs, 0), list[tuple[int, int]]()
    for time, op in enumerate(walk(ops), 1):
        if type(op) is Gate:
            wires = op.wires
        else:
            wires = wires_of(op)
            if type(op) is While:
                carried += zip(wires, repeat(time + len(walk(op.body))))
        for wire in wires:
            last[wire] = time
            if wire not in first:
                first[wire] = time
    for wire, end in carried:
        last[wire] = max(last[wire], end)
    return first, last


def _pack(first: dict[int, int], last: dict[int, int], least_width: int) -> tuple[dict[int, int], int]:
    """Takes the lowest free wire, or if wires are to spare, the one that has been free for longest."""
    places: dict[int, int] = {}
    busy: list[tuple[int, int]] = []
    free: list[tuple[int, int]] = []
    for wire, start in first.items():
        while busy and busy[0][0] < start:
            end, place = heapq.heappop(busy)
            heapq.heappush(free, (end if least_width else 0, place))
        width = len(busy) + len(free)
        places[wire] = heapq.heappop(free)[1] if free and width >= least_width else width
        heapq.heappush(busy, (last[wire], places[wire]))
    return places, len(busy) + len(free)


class _Placer:
    def __init__(self, places: dict[int, int]) -> None:
        self.place = places.__getitem__
        self.moved = {wire for wire, place in places.items() if wire != place}

    def block(self, ops: Sequence[Op], used: set[int], *, in_loop: bool, always: bool = False) -> list[Op]:
        """`used` are the wires that may not be in state 0. In a loop, an earlier turn may have used any."""
        out: list[Op] = []
        place, stays = self.place, self.moved.isdisjoint
        for op in ops:
            if type(op) is Gate:
                out.append(op if stays(op.wires) else op.moved(place))
            elif type(op) is If:
                out += self.branch(op, used, in_loop)
            elif type(op) is Measure:
                out.append(Measure(place(op.wire), op.bit, op.origin))
            elif type(op) is New:
                if (wire := place(op.wire)) in used or in_loop:
                    out.append(Reset(wire, op.origin))
                used.add(wire)
            elif type(op) is Uncomputed:
                if always:
                    used.discard(place(op.wire))
            elif type(op) is Move:
                used.update(map(place, op.sources + op.targets))
                out += swaps(map(place, op.sources), map(place, op.targets), op.origin)
            elif type(op) is While:
                out.append(op.replace(body=self.block(op.body, used, in_loop=True), carried=()))
            else:
                out += rewire([op], place)
        return out

    def branch(self, op: If, used: set[int], in_loop: bool) -> list[Op]:
        others = set(used) if op.otherwise and len(used) < 100 else used
        then = self.block(op.then, used, in_loop=in_loop)
        otherwise = op.otherwise and self.block(op.otherwise, others, in_loop=in_loop)
        if others is not used:
            used |= others
        if then:
            return [If(op.condition, then, otherwise)]
        negation = op.condition.operand if type(op.condition) is Not else Not(op.condition)
        return [If(negation, otherwise, [])] if otherwise else []
