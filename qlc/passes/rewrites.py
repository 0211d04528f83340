"""Short passes that each replace one construction by an equivalent one."""

from __future__ import annotations

from collections import defaultdict

from qlc.passes.legalise.deferred_measurement import deferred
from qlc.passes.legalise.hoisting import hoist_measurements
from qlc.passes.steps import Step, in_body, rewrite_steps, to_steps, with_steps
from qlc_runtime.ir.circuit import Assign, Gate, If, Measure, New, Op, While, walk
from qlc_runtime.ir.effects import all_wires
from qlc_runtime.ir.flat import FlatCircuit
from qlc_runtime.ir.formula import Clbit, Condition
from qlc_runtime.ir.gates import CX, GATES, SWAP, UNAND
from qlc_runtime.ir.origin import common_origin
from qlc_runtime.ir.rewriting import attributed, rewire


def uncompute_by_measurement(flat: FlatCircuit) -> FlatCircuit:
    """Measurement-based uncomputation: measure an AND ancilla in the X basis, and correct the sign with a `CZ`.

    See Gidney, "Halving the cost of quantum addition".
    """
    return with_steps(flat, rewrite_steps(to_steps(flat.ops), _by_measurement))


def _by_measurement(condition: Condition, op: Op) -> list[Step]:
    if isinstance(op, While):
        return [(condition, in_body(op, lambda body: rewrite_steps(body, _by_measurement)))]
    if not (isinstance(op, Gate) and op.kind is UNAND):
        return [(condition, op)]
    target, bit = op.wires[2], Clbit()
    measuring: list[Step] = [(condition, Gate(GATES["H"], (target,))), (condition, Measure(target, bit))]
    return [*measuring, (condition & bit, Gate(GATES["CZ"], op.wires[:2])), (condition, New(target))]


def elide_swaps(flat: FlatCircuit) -> FlatCircuit:
    """Remove each `SWAP` outside branches and loops by relabelling the wires after it."""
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
    """Rewrite a phase between two equal `CX` as a `CP` and two `P`, which plainly commute with diagonal gates."""
    out: list[list[Step]] = []
    history: dict[int, list[list[Step]]] = defaultdict(list)
    phase = 0.0
    for step in to_steps(flat.ops):
        condition, op = step
        if condition is True and type(op) is Gate and op.kind is CX:
            control, target = op.wires
            match history[target][-2:]:
                case [[(True, Gate(first, wires))] as opening, [(True, Gate(kind, [_], [float(angle)]))] as middle] if (
                    (first, wires) == (CX, op.wires) and kind.name in ("P", "RZ") and history[control][-1] is opening
                ):
                    origin = common_origin(each.origin for _, each in (*opening, *middle, step))
                    middle.clear()
                    gates = [Gate(GATES["CP"], wires, (-2 * angle,))]
                    gates += [Gate(GATES["P"], (wire,), (angle,)) for wire in wires]
                    opening[:] = [(True, gate) for gate in attributed(gates, origin)]
                    phase -= angle / 2 if kind.name == "RZ" else 0.0
                    continue
        out.append([step])
        for wire in all_wires(op):
            history[wire].append(out[-1])
    return with_steps(flat, [step for steps in out for step in steps], phase)


def defer_measurements(flat: FlatCircuit) -> FlatCircuit:
    """Deferred measurement: replace feed-forward by quantum controls, unless there is a loop or an assignment."""
    if not any(type(op) is If for op in flat.ops) or any(type(op) in (While, Assign) for op in walk(flat.ops)):
        return flat
    return flat.replace(ops=deferred(hoist_measurements(flat), flat.spare_wires))
