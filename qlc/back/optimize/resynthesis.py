"""Passes that synthesise stretches anew. Each gives its argument if it finds nothing."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from qlc.back.optimize.rewrites import rename_for_swaps
from qlc.back.optimize.steps import Step, to_steps, with_steps
from qlc.back.optimize.stretches import Stretch, stretches
from qlc.back.synthesis.matrices import synthesise
from qlc.back.synthesis.rotations import Recipe, is_writable
from qlc_runtime.ir.circuit import Gate
from qlc_runtime.ir.effects import used_wires
from qlc_runtime.ir.staged import Staged
from qlc_runtime.ir.stats import CX_COSTS

if TYPE_CHECKING:
    from qlc.back.synthesis.networks import Goal

_WIDE, _NARROW, _MOST_ROTATIONS = 128, (6, 4, 10, 3), 400
_WIDEST = 1024
"""For depth, where each cut costs a whole tree of gates."""
_EFFORT, _EFFORT_FOR_A_GATE = 1500, 12
"""In moves of the search, beyond one try from each end of each stretch."""
_FEWEST_CX = 3
_CX_OF_ANY_MATRIX = {3: 20, 4: 100}


def with_fewer_gates(staged: Staged) -> Staged:
    """Its swaps count as free, since they become names."""
    return _as_networks(staged, "gates", _WIDE)


def with_fewer_gates_in_place(staged: Staged) -> Staged:
    return _as_networks(_as_networks(staged, "gates and swaps", _WIDE), "gates and swaps", _NARROW[0])


def with_fewer_gates_locally(staged: Staged) -> Staged:
    """A search over all the wires loses what is good about a circuit that is nearly the best."""
    for width in _NARROW:
        staged = _as_networks(staged, "gates", width)
    return staged


def with_less_depth(staged: Staged) -> Staged:
    return _as_networks(staged, "depth", _WIDEST)


def _as_networks(staged: Staged, goal: Goal, most_wires: int) -> Staged:
    if len(used_wires(staged.ops)) <= most_wires < _WIDE:
        return staged  # The wide search has seen the same stretches.
    total = sum(CX_COSTS.get(op.kind.name, 0) for op in staged.ops if type(op) is Gate)

    def improved(stretch: Stretch) -> Recipe | None:
        if len(stretch.wires) < 3 or (cx := stretch.cx) < _FEWEST_CX:
            return None
        from qlc.back.synthesis.networks import resynthesised

        fresh = [stretch.wires.index(wire) for wire in stretch.fresh]
        effort = min(_EFFORT_FOR_A_GATE * cx, _EFFORT * cx // total) // (1 if most_wires >= _WIDE else len(_NARROW))
        return resynthesised(stretch.on_places(), len(stretch.wires), fresh, goal, effort)

    return _improving(staged, improved, is_writable, most_wires, _MOST_ROTATIONS)


def from_matrices(staged: Staged) -> Staged:
    """A long stretch on three or four wires may have more CX than any matrix of its size needs."""
    for width, cx in _CX_OF_ANY_MATRIX.items():

        def improved(stretch: Stretch, width: int = width, cx: int = cx) -> Recipe | None:
            if len(stretch.wires) != width or stretch.cx <= cx:
                return None
            gates, phase = synthesise(_matrix(stretch.on_places(), width))
            return (gates, phase) if sum(len(gate.wires) - 1 for gate in gates) < stretch.cx else None

        staged = _improving(staged, improved, lambda gate: not gate.has_parameters, width, 1 << 30)
    return staged


def _matrix(gates: list[Gate], width: int) -> list[list[complex]]:
    import numpy as np

    tensor = np.eye(1 << width, dtype=complex).reshape([2] * width + [-1])
    for gate in gates:
        count = len(gate.wires)
        entries = np.reshape(gate.kind.matrix(*gate.angles), [2] * 2 * count)
        tensor = np.moveaxis(
            np.tensordot(entries, tensor, (range(count, 2 * count), gate.wires)), range(count), gate.wires
        )
    rows: list[list[complex]] = tensor.reshape(1 << width, -1).tolist()
    return rows


def _improving(
    staged: Staged,
    improved: Callable[[Stretch], Recipe | None],
    fits: Callable[[Gate], bool],
    wires: int,
    rotations: int,
) -> Staged:
    out, phases = list[Step](), list[float]()
    for stretch, steps in stretches(to_steps(staged.ops), fits, wires, rotations):
        if stretch and (found := improved(stretch)):
            steps = stretch.replaced_by(found[0])
            phases.append(found[1])
        out += steps
    return rename_for_swaps(with_steps(staged, out, sum(phases))) if phases else staged
