"""Gives a new qubit the wire of an old one that stood among the same neighbours, as a check in each round of a code.

That needs no coupler which the old one did not. The passes take a flat circuit, and give one that means the same. One
with loops stays as it is.
"""

from __future__ import annotations

from collections import defaultdict

from qlc.back.optimize.steps import Step, to_steps, with_steps
from qlc_runtime.ir.circuit import Gate, Measure, New, While
from qlc_runtime.ir.effects import wires_of
from qlc_runtime.ir.gates import X
from qlc_runtime.ir.rewriting import rewire
from qlc_runtime.ir.staged import Staged


def share_wires(staged: Staged, *, by_flips: bool = False) -> Staged:
    """Gives its argument if it finds nothing to share."""
    steps = to_steps(staged.ops)
    if any(type(op) is While for _, op in steps):
        return staged
    partners, last = _partners(steps), {wire: step for step in steps for wire in wires_of(step[1])}
    places = {wire: wire for wire in staged.inputs}
    neighbours: dict[int, set[int]] = defaultdict(set)
    free: dict[int, Step] = {}  # With the last step on each.
    out: list[Step] = []
    for step in steps:
        condition, op = step
        if type(op) is New and condition is True and op.wire not in places:
            known = [places[partner] for partner in partners[op.wire] if partner in places]
            suitable = set.intersection(*(neighbours[place] for place in known)) & free.keys() if known else set()
            if suitable:
                place = places[op.wire] = min(suitable)
                match free.pop(place):
                    case True, Measure(_, bit) if by_flips:
                        condition, op = bit, Gate(X, (op.wire,))
        wires = [places.setdefault(wire, wire) for wire in wires_of(op)]
        out += [(condition, each) for each in rewire([op], places.__getitem__)]
        for wire, place in zip(wires_of(op), wires, strict=True):
            neighbours[place].update(wires)
            if last[wire] is step and wire not in staged.outputs:
                free[place] = step
    if all(wire == place for wire, place in places.items()):
        return staged
    return with_steps(staged, out).but(outputs=[places.get(wire, wire) for wire in staged.outputs])


def share_wires_by_flips(staged: Staged) -> Staged:
    """A measured qubit is 0 after a flip under its bit, which is quicker than a reset, and can join a Pauli frame."""
    return share_wires(staged, by_flips=True)


def _partners(steps: list[Step]) -> dict[int, set[int]]:
    partners: dict[int, set[int]] = defaultdict(set)
    for _, op in steps:
        for wire in wires_of(op):
            partners[wire].update(wires_of(op))
    return partners
