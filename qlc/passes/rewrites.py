"""Short passes that trade one way of writing a thing for another."""

from __future__ import annotations

from collections import defaultdict

from qlc.passes.legalise.deferred_measurement import deferred
from qlc.passes.legalise.hoisting import only_gates_in_branches
from qlc.passes.steps import Step, in_body, to_steps, with_steps
from qlc_runtime.ir.circuit import Assign, Gate, If, Measure, New, While, walk
from qlc_runtime.ir.effects import all_wires
from qlc_runtime.ir.flat import FlatCircuit
from qlc_runtime.ir.formula import Clbit
from qlc_runtime.ir.gates import CX, GATES, SWAP, UNAND
from qlc_runtime.ir.rewriting import rewire


def uncompute_by_measurement(flat: FlatCircuit) -> FlatCircuit:
    """A conjunction that is measured in the X basis leaves at most a sign, which one `CZ` takes back (Gidney)."""
    return with_steps(flat, _uncomputed_by_measurement(to_steps(flat.ops)))


def _uncomputed_by_measurement(steps: list[Step]) -> list[Step]:
    out: list[Step] = []
    for condition, op in steps:
        if isinstance(op, Gate) and op.kind is UNAND:
            target, bit = op.wires[2], Clbit()
            out += [(condition, Gate(GATES["H"], (target,))), (condition, Measure(target, bit))]
            out += [(condition & bit, Gate(GATES["CZ"], op.wires[:2])), (condition, New(target))]
        else:
            out.append((condition, in_body(op, _uncomputed_by_measurement) if isinstance(op, While) else op))
    return out


def rename_for_swaps(flat: FlatCircuit) -> FlatCircuit:
    """Outside branches and loops, a `SWAP` is only a change of names."""
    out: list[Step] = []
    names: dict[int, int] = {}

    def place(wire: int) -> int:
        return names.get(wire, wire)

    for condition, op in to_steps(flat.ops):
        if condition is True and isinstance(op, Gate) and op.kind is SWAP:
            a, b = op.wires
            names[a], names[b] = place(b), place(a)
        else:
            out.append((condition, rewire([op], place)[0] if names else op))
    return with_steps(flat, out).replace(outputs=list(map(place, flat.outputs)))


def as_controlled_phases(flat: FlatCircuit) -> FlatCircuit:
    """A phase on a parity, between two `CX`, becomes a `CP` and two `P`. It is then plain what it commutes with."""
    out: list[list[Step]] = []
    pasts: dict[int, list[list[Step]]] = defaultdict(list)
    phase = 0.0
    for step in to_steps(flat.ops):
        condition, op = step
        if condition is True and type(op) is Gate and op.kind is CX:
            control, target = op.wires
            match pasts[target][-2:]:
                case [[(True, Gate(first, wires))] as opening, [(True, Gate(kind, [_], [float(angle)]))] as turn] if (
                    (first, wires) == (CX, op.wires) and kind.name in ("P", "RZ") and pasts[control][-1] is opening
                ):
                    turn.clear()
                    gates = [
                        Gate(GATES["CP"], wires, (-2 * angle,)),
                        *(Gate(GATES["P"], (w,), (angle,)) for w in wires),
                    ]
                    opening[:] = [(True, gate) for gate in gates]
                    phase -= angle / 2 * (kind.name == "RZ")
                    continue
        out.append([step])
        for wire in all_wires(op):
            pasts[wire].append(out[-1])
    return with_steps(flat, [step for steps in out for step in steps], phase)


def defer_measurements(flat: FlatCircuit) -> FlatCircuit:
    """Qubits control what their bits did. It gives its argument if there is no branch, or a loop."""
    if not any(type(op) is If for op in flat.ops) or any(type(op) in (While, Assign) for op in walk(flat.ops)):
        return flat
    return flat.replace(ops=deferred(only_gates_in_branches(flat), flat.spare_wires))
