"""Phase folding: merges rotations about the same Pauli string. `synthesis/folding.py` has the algorithm."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from qlc.passes.steps import Step, to_steps, with_bodies, with_steps
from qlc.passes.synthesis.folding import folded
from qlc.passes.synthesis.rotations import ROTATION_AXES, Recipe, as_rotations, is_writable, rotation
from qlc_runtime.ir.circuit import Gate
from qlc_runtime.ir.flat import FlatCircuit
from qlc_runtime.ir.rewriting import attributed


def fold_phases(flat: FlatCircuit) -> FlatCircuit:
    """Fold phases, after decomposing Toffoli gates and controlled phases, whose rotations may merge."""
    return with_steps(flat, *_folded(to_steps(flat.ops)))


def _folded(steps: Sequence[Step]) -> tuple[list[Step], float]:
    plain, first = rewritten(with_bodies(steps, _folded), as_clifford_and_rotations)
    merged, second = folded(plain)
    named, third = rewritten(merged, _named)
    return named, first + second + third


def as_clifford_and_rotations(gate: Gate) -> Recipe:
    return as_rotations([gate]) if is_writable(gate) and not gate.kind.is_clifford else ([gate], 0.0)


def _named(gate: Gate) -> Recipe:
    is_rz = ROTATION_AXES.get(gate.kind) == "Z"
    return rotation("Z", gate.wires[0], gate.angles[0], naming=1) if is_rz else ([gate], 0.0)


def rewritten(steps: Sequence[Step], rewrite: Callable[[Gate], Recipe]) -> tuple[list[Step], float]:
    out, phase = list[Step](), 0.0
    for condition, op in steps:
        if type(op) is Gate:
            gates, more = rewrite(op)
            out += [(condition, gate) for gate in attributed(gates, op.origin)]
            phase += more if condition is True else 0.0
        else:
            out.append((condition, op))
    return out, phase
