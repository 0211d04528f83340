"""Qubit allocation: gives each qubit of a flat circuit a wire, and resets and reuses the wires of dead qubits.

The method is linear scan (Poletto and Sarkar, "Linear scan register allocation"), without spilling.
"""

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
    """The new wire for each wire of the flat circuit, in order of first use."""


def allocate(flat: FlatCircuit) -> Allocation:
    """Allocate wires so that the inputs arrive on 0, 1, ..., and the outputs leave there.

    In a part, all other wires end in state 0. No wire is reused until there are `flat.least_width` of them.
    """
    ops, inputs, outputs = flat.ops, flat.inputs, flat.outputs
    first, last = _live_intervals(ops, inputs)
    # A returned qubit is never created if no shot takes its alternative.
    never_created = [New(wire, flat.origin) for wire in outputs if wire not in first]
    first |= {op.wire: _FOREVER for op in never_created}
    places, width = _linear_scan(first, last | dict.fromkeys(outputs, _FOREVER), flat.least_width)

    # The wires that hold no input can be numbered freely, which saves swaps at the end.
    wanted = {places[wire]: index for index, wire in enumerate(outputs) if min(index, places[wire]) >= len(inputs)}
    taken = set(wanted.values())
    others = (index for index in range(width) if index not in taken)
    numbers = [wanted[place] if place in wanted else next(others) for place in range(width)]
    places = {wire: numbers[place] for wire, place in places.items()}
    dirty = set(range(len(inputs)))
    allocated = _Rewriter(places).block([*ops, *never_created], dirty, in_loop=False, top_level=True)
    for swap in swaps([places[wire] for wire in outputs], range(len(outputs)), flat.origin):
        allocated.append(swap)
        if not dirty.issuperset(swap.wires):
            dirty.symmetric_difference_update(swap.wires)
    if flat.is_part:
        allocated += [Reset(wire, flat.origin) for wire in sorted(dirty) if wire >= max(len(inputs), len(outputs))]
    return Allocation(allocated, width, places)


def _live_intervals(ops: Sequence[Op], inputs: Sequence[int]) -> tuple[dict[int, int], dict[int, int]]:
    """Return the positions of each qubit's first and last operations. The first dict is sorted by position."""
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


def _linear_scan(first: dict[int, int], last: dict[int, int], least_width: int) -> tuple[dict[int, int], int]:
    """Give each qubit the lowest free wire, or with a `least_width` the wire that has been free for longest."""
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


class _Rewriter:
    def __init__(self, places: dict[int, int]) -> None:
        self.place = places.__getitem__
        self.moved = {wire for wire, place in places.items() if wire != place}

    def block(self, ops: Sequence[Op], dirty: set[int], *, in_loop: bool, top_level: bool = False) -> list[Op]:
        """Move `ops` to their wires, resetting those in `dirty` before reuse. In a loop, any wire may be dirty."""
        out: list[Op] = []
        place, stays = self.place, self.moved.isdisjoint
        for op in ops:
            if type(op) is Gate:
                out.append(op if stays(op.wires) else op.moved(place))
            elif type(op) is If:
                out += self.branch(op, dirty, in_loop)
            elif type(op) is Measure:
                out.append(Measure(place(op.wire), op.bit, op.origin))
            elif type(op) is New:
                if (wire := place(op.wire)) in dirty or in_loop:
                    out.append(Reset(wire, op.origin))
                dirty.add(wire)
            elif type(op) is Uncomputed:
                if top_level:
                    dirty.discard(place(op.wire))
            elif type(op) is Move:
                dirty.update(map(place, op.sources + op.targets))
                out += swaps(map(place, op.sources), map(place, op.targets), op.origin)
            elif type(op) is While:
                out.append(op.replace(body=self.block(op.body, dirty, in_loop=True), carried=()))
            else:
                out += rewire([op], place)
        return out

    def branch(self, op: If, dirty: set[int], in_loop: bool) -> list[Op]:
        others = set(dirty) if op.otherwise and len(dirty) < 100 else dirty
        then = self.block(op.then, dirty, in_loop=in_loop)
        otherwise = op.otherwise and self.block(op.otherwise, others, in_loop=in_loop)
        if others is not dirty:
            dirty |= others
        if then:
            return [If(op.condition, then, otherwise)]
        negation = op.condition.operand if type(op.condition) is Not else Not(op.condition)
        return [If(negation, otherwise, [])] if otherwise else []
