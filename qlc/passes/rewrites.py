"""Short passes that trade one way of writing a thing for another."""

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
    """A conjunction that is measured in the X basis leaves at most a sign, which one `CZ` takes back (Gidney)."""
    return with_steps(flat, rewrite_steps(to_steps(flat.ops), _by_measurement))


def _by_measurement(condition: Condition, op: Op) -> list[Step]:
    if isinstance(op, While):
        return [(condition, in_body(op, lambda body: rewrite_steps(body, _by_measurement)))]
    if not (isinstance(op, Gate) and op.kind is UNAND):
        return [(condition, op)]
    target, bit = op.wires[2], Clbit()
    measuring: list[Step] = [(condition, Gate(GATES["H"], (target,))), (condition, Measure(target, bit))]
    return [*measuring, (condition & bit, Gate(GATES["CZ"], op.wires[:2])), (condition, New(target))]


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
                    origin = common_origin(each.origin for _, each in (*opening, *turn, step))
                    turn.clear()
                    gates = [
                        Gate(GATES["CP"], wires, (-2 * angle,)),
                        *(Gate(GATES["P"], (w,), (angle,)) for w in wires),
                    ]
                    opening[:] = [(True, gate) for gate in attributed(gates, origin)]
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
    return flat.replace(ops=deferred(hoist_measurements(flat), flat.spare_wires))
