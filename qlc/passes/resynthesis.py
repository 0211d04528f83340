"""Passes that resynthesise unitary blocks. Each returns the same circuit object if it finds no improvement."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from qlc.passes.rewrites import elide_swaps
from qlc.passes.steps import Step, to_steps, with_steps
from qlc.passes.synthesis.matrices import synthesise
from qlc.passes.synthesis.rotations import Recipe, is_writable
from qlc.passes.unitary_blocks import UnitaryBlock, unitary_blocks
from qlc_runtime.ir.circuit import Gate
from qlc_runtime.ir.effects import used_wires
from qlc_runtime.ir.flat import FlatCircuit
from qlc_runtime.ir.stats import CX_COSTS

if TYPE_CHECKING:
    from qlc.passes.synthesis.networks import Goal

_Synthesiser = Callable[[UnitaryBlock], Recipe | None]
_WIDE, _NARROW, _MOST_ROTATIONS = 128, (6, 4, 10, 3), 400
"""The most wires of a block in the wide search and in each narrow one, and its most non-Clifford gates."""
_WIDEST = 1024
"""The most wires in a block when minimising depth, where each cut between blocks costs a whole tree of gates."""
_EFFORT, _EFFORT_FOR_A_GATE = 1500, 12
"""The search budget for a circuit and for a CX, in two-qubit gates beyond one attempt from each end of a block."""
_FEWEST_CX = 3
_CX_OF_ANY_MATRIX = {3: 20, 4: 100}


def with_fewer_gates(flat: FlatCircuit) -> FlatCircuit:
    """Minimise two-qubit gates. Swaps count as free, since they become a relabelling of wires."""
    return _as_networks(flat, "gates", _WIDE)


def with_fewer_gates_in_place(flat: FlatCircuit) -> FlatCircuit:
    return _as_networks(_as_networks(flat, "gates and swaps", _WIDE), "gates and swaps", _NARROW[0])


def with_fewer_gates_locally(flat: FlatCircuit) -> FlatCircuit:
    """Resynthesise narrow blocks: a search over all wires loses the structure of a nearly optimal circuit."""
    for width in _NARROW:
        flat = _as_networks(flat, "gates", width)
    return flat


def with_less_depth(flat: FlatCircuit) -> FlatCircuit:
    return _as_networks(flat, "depth", _WIDEST)


def _as_networks(flat: FlatCircuit, goal: Goal, most_wires: int) -> FlatCircuit:
    if len(used_wires(flat.ops)) <= most_wires < _WIDE:
        return flat  # The wide search has seen the same blocks.
    total = sum(CX_COSTS.get(op.kind.name, 0) for op in flat.ops if type(op) is Gate)

    def improved(block: UnitaryBlock) -> Recipe | None:
        if len(block.wires) < 3 or (cx := block.cx) < _FEWEST_CX:
            return None
        from qlc.passes.synthesis.networks import resynthesised

        fresh = [block.wires.index(wire) for wire in block.fresh]
        effort = min(_EFFORT_FOR_A_GATE * cx, _EFFORT * cx // total) // (1 if most_wires >= _WIDE else len(_NARROW))
        return resynthesised(block.local_gates(), len(block.wires), fresh, goal, effort)

    return _improving(flat, improved, is_writable, most_wires, _MOST_ROTATIONS)


def from_matrices(flat: FlatCircuit) -> FlatCircuit:
    """Resynthesise from its matrix a block on three or four wires that has more CX than any such matrix needs."""
    for width, cx in _CX_OF_ANY_MATRIX.items():

        def improved(block: UnitaryBlock, width: int = width, cx: int = cx) -> Recipe | None:
            if len(block.wires) != width or block.cx <= cx:
                return None
            gates, phase = synthesise(_matrix(block.local_gates(), width))
            return (gates, phase) if sum(len(gate.wires) - 1 for gate in gates) < block.cx else None

        flat = _improving(flat, improved, lambda gate: not gate.has_parameters, width, 1 << 30)
    return flat


def _matrix(gates: list[Gate], width: int) -> list[list[complex]]:
    import numpy as np

    from qlc_runtime.engines.arrays import applied

    tensor = np.eye(1 << width, dtype=complex).reshape([2] * width + [-1])
    for gate in gates:
        tensor = applied(np.array(gate.kind.matrix(*gate.angles)), gate.wires, tensor)
    rows: list[list[complex]] = tensor.reshape(1 << width, -1).tolist()
    return rows


def _improving(
    flat: FlatCircuit, improved: _Synthesiser, fits: Callable[[Gate], bool], wires: int, rotations: int
) -> FlatCircuit:
    out, phases = list[Step](), list[float]()
    for block, steps in unitary_blocks(to_steps(flat.ops), fits, wires, rotations):
        if block and (found := improved(block)):
            steps = block.replaced_by(found[0])
            phases.append(found[1])
        out += steps
    return elide_swaps(with_steps(flat, out, sum(phases))) if phases else flat
