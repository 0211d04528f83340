"""Passes that resynthesise unitary blocks. Each returns the same circuit object if it finds no improvement."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

from qlc.passes.rewrites import elide_swaps
from qlc.passes.steps import Step, to_steps, with_steps
from qlc.passes.synthesis.matrices import synthesise
from qlc.passes.synthesis.rotations import Recipe, is_writable
from qlc_runtime.ir.circuit import Assign, Gate, New, While
from qlc_runtime.ir.effects import all_wires, used_wires
from qlc_runtime.ir.flat import FlatCircuit
from qlc_runtime.ir.origin import common_origin
from qlc_runtime.ir.rewriting import attributed, rewire
from qlc_runtime.ir.stats import CX_COSTS

if TYPE_CHECKING:
    from qlc.passes.synthesis.networks import Goal

_WIDE, _NARROW, _MOST_ROTATIONS = 128, (6, 4, 10, 3), 400
"""The most wires of a block in the wide search and in each narrow one, and its most non-Clifford gates."""
_WIDEST = 1024
"""The most wires in a block when minimising depth, where each cut between blocks costs a whole tree of gates."""
_EFFORT, _EFFORT_FOR_A_GATE = 1500, 12
"""The search budget for a circuit and for a CX, in two-qubit gates beyond one attempt from each end of a block."""
_FEWEST_CX = 3
_CX_OF_ANY_MATRIX = {3: 20, 4: 100}


class UnitaryBlock:
    def __init__(self) -> None:
        self.wires: list[int] = []
        self.fresh: list[int] = []
        """The wires whose qubits are allocated just before the block, and so start in state 0."""
        self.gates: list[Gate] = []
        self.rotations = 0

    @property
    def cx(self) -> int:
        return sum(CX_COSTS.get(gate.kind.name, 0) for gate in self.gates)

    def local_gates(self) -> list[Gate]:
        """Return the block's gates, renumbered to the wires 0, 1, and so on."""
        places = {wire: place for place, wire in enumerate(self.wires)}
        return [gate.moved(places.__getitem__) for gate in self.gates]

    def replaced_by(self, gates: Sequence[Gate]) -> list[Step]:
        ops = [*map(New, self.fresh), *rewire(gates, self.wires.__getitem__)]
        return [(True, op) for op in attributed(ops, common_origin(gate.origin for gate in self.gates))]


_Synthesiser = Callable[[UnitaryBlock], Recipe | None]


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


def unitary_blocks(
    steps: Sequence[Step], fits: Callable[[Gate], bool], most_wires: int, most_rotations: int
) -> Iterator[tuple[UnitaryBlock | None, list[Step]]]:
    """Yield each block with its steps, and each other step alone with None, in an order equivalent to the given one.

    A gate joins the open blocks on its wires into one. While that would be too large, the largest of them is closed.
    """
    open_: dict[int, UnitaryBlock] = {}
    own: dict[UnitaryBlock, list[tuple[int, Step]]] = {}

    def close(block: UnitaryBlock) -> tuple[UnitaryBlock, list[Step]]:
        for wire in block.wires:
            del open_[wire]
        return block, [step for _, step in sorted(own.pop(block), key=lambda each: each[0])]

    for position, (condition, op) in enumerate(steps):
        wires = all_wires(op)
        met = list(own if type(op) in (While, Assign) else {open_[wire]: None for wire in wires if wire in open_})
        joins = condition is True and (type(op) is New or (type(op) is Gate and fits(op)))
        met.sort(key=lambda block: len(block.gates))
        while met and (
            not joins
            or type(op) is New
            or sum(len(each.wires) for each in met) + sum(wire not in open_ for wire in wires) > most_wires
            or sum(each.rotations for each in met) >= most_rotations
        ):
            yield close(met.pop())
        if not joins:
            yield None, [(condition, op)]
            continue
        block = met.pop() if met else UnitaryBlock()
        own.setdefault(block, []).append((position, (condition, op)))
        added = [*(wire for other in met for wire in other.wires), *(wire for wire in wires if wire not in open_)]
        for other in met:
            block.fresh += other.fresh
            block.gates += other.gates
            block.rotations += other.rotations
            own[block] += own.pop(other)
        block.wires += added
        open_.update(dict.fromkeys(added, block))
        if type(op) is Gate:
            block.gates.append(op)
            block.rotations += not op.kind.is_clifford
        else:
            block.fresh += wires
    yield from map(close, list(own))
