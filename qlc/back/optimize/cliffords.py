"""Hands each long stretch of Clifford gates to Qiskit's synthesis, and keeps the answer if it has fewer CX."""

from __future__ import annotations

import cmath
from itertools import groupby

from qlc.back.optimize.steps import Step, to_steps, with_steps
from qlc_runtime.ir.circuit import Gate
from qlc_runtime.ir.gates import GATES
from qlc_runtime.ir.staged import Staged
from qlc_runtime.ir.stats import CX_COSTS

_WIDEST = 16
"""A tableau forgets the global phase, so that is found on a state vector."""
_BY_QASM = {kind.qasm: kind for kind in GATES.values()}


def resynthesise_cliffords(staged: Staged) -> Staged:
    """Gives its argument if it finds nothing. The swaps in the answer count as free: they can become names."""
    out: list[Step] = []
    steps, phase = to_steps(staged.ops), 0.0
    for clifford, group in groupby(steps, _is_clifford):
        stretch = list(group)
        if clifford and (found := _synthesised([op for _, op in stretch if isinstance(op, Gate)])):
            gates, left_out = found
            stretch, phase = [(True, gate) for gate in gates], phase + left_out
        out += stretch
    return staged if out == steps else with_steps(staged, out, phase)


def _is_clifford(step: Step) -> bool:
    condition, op = step
    return condition is True and isinstance(op, Gate) and op.kind.clifford


def _synthesised(gates: list[Gate]) -> tuple[list[Gate], float] | None:
    wires = sorted({wire for gate in gates for wire in gate.wires})
    cost = sum(CX_COSTS.get(gate.kind.name, 0) for gate in gates)
    if not 2 < len(wires) <= min(cost, _WIDEST):
        return None
    from qiskit import QuantumCircuit
    from qiskit.quantum_info import Clifford, Statevector
    from qiskit.synthesis import synth_clifford_greedy

    from qlc_runtime.ir.to_qiskit import standard_gate

    given = QuantumCircuit(len(wires))
    for gate in gates:
        given.append(standard_gate(gate.kind, ()), list(map(wires.index, gate.wires)))
    circuit = synth_clifford_greedy(Clifford(given))
    if circuit.count_ops().get("cx", 0) >= cost:
        return None
    found = [
        Gate(_BY_QASM[item.name], tuple(wires[circuit.find_bit(q).index] for q in item.qubits)) for item in circuit.data
    ]
    return found, cmath.phase(Statevector(circuit).inner(Statevector(given))) + float(circuit.global_phase)
