"""Resynthesis of unitary blocks on one wire (gate fusion) and on two (Qiskit's KAK decomposition, where exact)."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

from qlc.passes.steps import Step, to_steps, with_bodies, with_steps
from qlc.passes.synthesis.matrices import synthesise
from qlc.passes.synthesis.rotations import Recipe, Shape, recipe_of
from qlc_runtime.base.record import Record
from qlc_runtime.ir.circuit import Gate, Op
from qlc_runtime.ir.effects import all_wires, wires_of
from qlc_runtime.ir.flat import FlatCircuit
from qlc_runtime.ir.formula import Condition
from qlc_runtime.ir.gates import Matrix, U, after
from qlc_runtime.ir.origin import common_origin
from qlc_runtime.ir.rewriting import attributed
from qlc_runtime.ir.stats import CX_COSTS


class _Block(Record):
    wires: Sequence[int]
    steps: list[Step]


def resynthesise_pairs(flat: FlatCircuit) -> FlatCircuit:
    return with_steps(flat, *_resynthesised(to_steps(flat.ops)))


def _resynthesised(steps: list[Step]) -> tuple[list[Step], float]:
    """Return the steps with their two-qubit blocks resynthesised, and the global phase that they leave out."""
    out: list[list[Step]] = []
    blocks: dict[int, _Block] = {}
    for condition, op in with_bodies(steps, _resynthesised):
        wires = all_wires(op)
        is_fixed = _is_fixed_gate(condition, op)
        if is_fixed and (block := blocks.get(wires[0])) and set(wires) <= set(block.wires):
            block.steps.append((True, op))
            continue
        for wire in filter(blocks.__contains__, wires):
            for member in blocks[wire].wires:
                del blocks[member]
        out.append([(condition, op)])
        if is_fixed and len(wires) == 2:
            blocks.update(dict.fromkeys(wires, _Block(wires, out[-1])))
    improved = [_improved(block) for block in out]
    return [step for block, _ in improved for step in block], sum(phase for _, phase in improved)


def fuse(flat: FlatCircuit) -> FlatCircuit:
    """Fuse consecutive gates on one wire into one `U`."""
    out: list[list[Step]] = []
    runs: dict[int, list[Step]] = {}
    for condition, op in to_steps(flat.ops):
        if _is_fixed_gate(condition, op) and len(wires := wires_of(op)) == 1:
            if wires[0] not in runs:
                out.append(runs.setdefault(wires[0], []))
            runs[wires[0]].append((True, op))
            continue
        out.append([(condition, op)])
        for wire in all_wires(op):
            runs.pop(wire, None)
    fused = [_fused(run) if len(run) > 1 else (run, 0.0) for run in out]
    return with_steps(flat, [step for run, _ in fused for step in run], sum(phase for _, phase in fused))


def _fused(run: list[Step]) -> tuple[list[Step], float]:
    matrix: Matrix = [[1, 0], [0, 1]]
    given = [op for _, op in run if isinstance(op, Gate)]
    for gate in given:
        matrix = after(matrix, gate.kind.matrix(*gate.angles))
    (gates, phase), origin = synthesise(matrix), common_origin(gate.origin for gate in given)
    return [(True, Gate(U, given[0].wires, gate.angles, origin)) for gate in gates], phase


def _is_fixed_gate(condition: Condition, op: Op) -> bool:
    return condition is True and isinstance(op, Gate) and not op.has_parameters


def _improved(block: list[Step]) -> tuple[list[Step], float]:
    gates = [op for _, op in block if isinstance(op, Gate)]
    if sum(len(gate.wires) == 2 for gate in gates) < 2:
        return block, 0.0
    wires = gates[0].wires
    found = _synthesised(tuple((gate.kind, tuple(map(wires.index, gate.wires)), gate.angles) for gate in gates))
    if found is None:
        return block, 0.0
    new, phase = found
    new = attributed(new, common_origin(gate.origin for gate in gates))
    return [(True, gate.moved(wires.__getitem__)) for gate in new], phase


@lru_cache(maxsize=4096)
def _synthesised(shape: Shape) -> Recipe | None:
    import numpy as np
    from qiskit import QuantumCircuit
    from qiskit.circuit.library import CXGate
    from qiskit.quantum_info import Operator
    from qiskit.synthesis import TwoQubitBasisDecomposer

    from qlc_runtime.ir.to_qiskit import standard_gate

    given = QuantumCircuit(2)
    for kind, on, angles in shape:
        given.append(standard_gate(kind, angles), on)
    wanted = Operator(given).data
    circuit = TwoQubitBasisDecomposer(CXGate(), euler_basis="U")(wanted, approximate=False)
    cheaper = circuit.count_ops().get("cx", 0) < sum(CX_COSTS.get(kind.name, 0) for kind, _, _ in shape)
    if not cheaper or not np.allclose(Operator(circuit).data, wanted, rtol=0, atol=1e-12):
        return None
    return recipe_of(circuit)
