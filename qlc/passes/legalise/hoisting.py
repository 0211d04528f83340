"""Hoists measurements and resets out of branches, for hardware that allows only gates there."""

from __future__ import annotations

from collections.abc import Sequence

from qlc.passes.liveness import dead_in_other_shots
from qlc_runtime.ir.circuit import Gate, If, Measure, Move, New, Op, Uncomputed
from qlc_runtime.ir.effects import wires_of
from qlc_runtime.ir.flat import FlatCircuit
from qlc_runtime.ir.formula import Formula
from qlc_runtime.ir.gates import CX, SWAP
from qlc_runtime.ir.unitary import swaps


def hoist_measurements(flat: FlatCircuit) -> list[Op]:
    """Move a measurement or an allocation out of its branch unchanged, if its wire is dead in the other shots.

    Otherwise a spare qubit is measured or allocated in every shot, and the branch copies onto it or swaps with it.
    """
    dead, spare = dead_in_other_shots(flat), flat.spare_wires
    seen, out = set(flat.inputs), list[Op]()
    for op in flat.ops:
        if not isinstance(op, If):
            seen.update(wires_of(op))
            out.append(op)
            continue
        for inner in op.only_arm():
            match inner:
                case New(wire) if wire in dead.get(op, ()) or wire not in seen:
                    out.append(inner)
                case New(wire):
                    out.append(New(other := next(spare), inner.origin))
                    _under(op.condition, [Gate(SWAP, (wire, other), (), inner.origin)], out)
                case Measure(wire) if wire in dead.get(op, ()):
                    out.append(inner)
                case Measure(wire, bit):
                    out.append(New(other := next(spare), inner.origin))
                    _under(op.condition, [Gate(CX, (wire, other), (), inner.origin)], out)
                    out.append(Measure(other, bit, inner.origin))
                case Move(sources, targets):
                    out += [New(target, inner.origin) for target in targets if target not in seen]
                    _under(op.condition, list(swaps(sources, targets, inner.origin)), out)
                case Uncomputed():
                    pass  # The wire is in state 0 only in the shots of this branch.
                case _:
                    _under(op.condition, [inner], out)
            seen.update(wires_of(inner))
    return out


def _under(condition: Formula, gates: Sequence[Op], out: list[Op]) -> None:
    if not (out and isinstance(last := out[-1], If) and last.condition is condition):
        out.append(last := If(condition, [], []))
    last.then.extend(gates)
