"""Qubit reuse that respects connectivity: a new qubit takes the wire of a dead one that had the same neighbours.

That needs no coupler which the old qubit did not. An example is the ancilla of a stabiliser check in each round of a
code. A circuit with loops stays as it is.
"""

from __future__ import annotations

from collections import defaultdict

from qlc.passes.steps import Step, to_steps, with_steps
from qlc_runtime.ir.circuit import Gate, Measure, New, While
from qlc_runtime.ir.effects import wires_of
from qlc_runtime.ir.flat import FlatCircuit
from qlc_runtime.ir.gates import X
from qlc_runtime.ir.rewriting import rewire


def reuse_qubits(flat: FlatCircuit, *, by_flips: bool = False) -> FlatCircuit:
    """Reuse wires, or return the same circuit object if none can be reused."""
    steps = to_steps(flat.ops)
    if any(type(op) is While for _, op in steps):
        return flat
    partners, last = _partners(steps), {wire: step for step in steps for wire in wires_of(step[1])}
    places = {wire: wire for wire in flat.inputs}
    neighbours: dict[int, set[int]] = defaultdict(set)
    free: dict[int, Step] = {}  # The dead wires, each with its last step.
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
                        condition, op = bit, Gate(X, (op.wire,), (), op.origin)
        wires = [places.setdefault(wire, wire) for wire in wires_of(op)]
        out += [(condition, each) for each in rewire([op], places.__getitem__)]
        for wire, place in zip(wires_of(op), wires, strict=True):
            neighbours[place].update(wires)
            if last[wire] is step and wire not in flat.outputs:
                free[place] = step
    if all(wire == place for wire, place in places.items()):
        return flat
    return with_steps(flat, out).replace(outputs=[places.get(wire, wire) for wire in flat.outputs])


def reuse_qubits_by_flips(flat: FlatCircuit) -> FlatCircuit:
    """Reuse wires, resetting a measured qubit by a conditional `X`, which is quicker and can join a Pauli frame."""
    return reuse_qubits(flat, by_flips=True)


def _partners(steps: list[Step]) -> dict[int, set[int]]:
    partners: dict[int, set[int]] = defaultdict(set)
    for _, op in steps:
        for wire in wires_of(op):
            partners[wire].update(wires_of(op))
    return partners
