"""Gives each qubit a wire of the circuit. A wire whose qubit is no longer needed is reset and used again."""

from __future__ import annotations

import heapq
from collections.abc import Sequence

from qlc_runtime.base.record import Record
from qlc_runtime.ir.circuit import (
    Assign,
    Barrier,
    Cleared,
    Delay,
    Gate,
    If,
    Measure,
    Move,
    New,
    Op,
    Reset,
    While,
    rewire,
    wires_of,
)
from qlc_runtime.ir.formula import Not
from qlc_runtime.ir.unitary import swaps

_FOREVER = 1 << 60


class Allocation(Record):
    ops: list[Op]
    width: int
    places: dict[int, int]
    """The new wire of each old one, in the order in which they come into use."""


def allocate(
    ops: Sequence[Op], inputs: Sequence[int], outputs: Sequence[int], *, least_width: int = 0, clean: bool = False
) -> Allocation:
    """Inputs come in on 0, 1, ..., and outputs leave there. If `clean`, all further wires end in state 0.

    No wire is used again until there are `least_width`.
    """
    lives = _Lives(inputs)
    lives.scan(ops)
    # A returned qubit is never made if no shot takes its alternative.
    unmade = [New(wire) for wire in outputs if wire not in lives.first]
    lives.scan(unmade)
    lives.last.update(dict.fromkeys(outputs, _FOREVER))
    places, width = _pack(lives, least_width)
    # The wires that hold no input can be numbered freely, which saves swaps at the end.
    wanted = {places[wire]: index for index, wire in enumerate(outputs) if min(index, places[wire]) >= len(inputs)}
    taken = set(wanted.values())
    others = (index for index in range(width) if index not in taken)
    numbers = [wanted[place] if place in wanted else next(others) for place in range(width)]
    places = {wire: numbers[place] for wire, place in places.items()}
    used = set(range(len(inputs)))
    placed = _place([*ops, *unmade], places, used, in_loop=False, always=True)
    for swap in swaps([places[wire] for wire in outputs], range(len(outputs))):
        placed.append(swap)
        if not used.issuperset(swap.wires):
            used.symmetric_difference_update(swap.wires)
    if clean:
        placed += [Reset(wire) for wire in sorted(used) if wire >= max(len(inputs), len(outputs))]
    return Allocation(placed, width, places)


class _Lives:
    """From when to when each qubit needs its wire, counted in operations. `first` is in that order."""

    def __init__(self, inputs: Sequence[int]) -> None:
        self.first = dict.fromkeys(inputs, 0)
        self.last = dict.fromkeys(inputs, 0)
        self.time = 0

    def scan(self, ops: Sequence[Op]) -> None:
        first, last = self.first, self.last
        for op in ops:
            start = self.time = self.time + 1
            for wire in op.wires if type(op) is Gate else wires_of(op):
                last[wire] = start
                if wire not in first:
                    first[wire] = start
            if type(op) is If:
                self.scan(op.then)
                if op.otherwise:
                    self.scan(op.otherwise)
            elif type(op) is While:
                self.scan(op.body)
                last.update(dict.fromkeys(op.carried, self.time))


def _pack(lives: _Lives, least_width: int) -> tuple[dict[int, int], int]:
    """Takes the lowest free wire, or if wires are to spare, the one that has been free for longest."""
    places: dict[int, int] = {}
    busy: list[tuple[int, int]] = []
    free: list[tuple[int, int]] = []
    for wire, start in lives.first.items():
        while busy and busy[0][0] < start:
            end, place = heapq.heappop(busy)
            heapq.heappush(free, (end if least_width else 0, place))
        width = len(busy) + len(free)
        places[wire] = heapq.heappop(free)[1] if free and width >= least_width else width
        heapq.heappush(busy, (lives.last[wire], places[wire]))
    return places, len(busy) + len(free)


def _place(
    ops: Sequence[Op], places: dict[int, int], used: set[int], *, in_loop: bool, always: bool = False
) -> list[Op]:
    """`used` are the wires that may not be in state 0. In a loop, an earlier turn may have used any."""
    out: list[Op] = []
    place = places.__getitem__
    for op in ops:
        if type(op) is Gate:
            wires = tuple(map(place, op.wires))
            out.append(op if wires == op.wires else Gate(op.kind, wires, op.angles))
        elif type(op) is If:
            others = set(used) if op.otherwise and len(used) < 100 else used
            then = _place(op.then, places, used, in_loop=in_loop)
            otherwise = op.otherwise and _place(op.otherwise, places, others, in_loop=in_loop)
            if others is not used:
                used |= others
            if then:
                out.append(If(op.condition, then, otherwise))
            elif otherwise:
                out.append(If(op.condition.operand if type(op.condition) is Not else Not(op.condition), otherwise, []))
        elif type(op) is Measure:
            out.append(Measure(place(op.wire), op.bit))
        elif type(op) is New:
            if in_loop or place(op.wire) in used:
                out.append(Reset(place(op.wire)))
            used.add(place(op.wire))
        elif type(op) is Cleared and always:
            used.discard(place(op.wire))
        elif type(op) is Move:
            used.update(map(place, op.sources + op.targets))
            out += swaps(map(place, op.sources), map(place, op.targets))
        elif type(op) in (Assign, Barrier, Delay):
            out += rewire([op], place)
        elif type(op) is While:
            out.append(op.but(body=_place(op.body, places, used, in_loop=True), carried=()))
    return out
