"""Synthesises the matrix of a declared gate from `U` and `CX`, which Aer runs as they are."""

from __future__ import annotations

import cmath
import math

from qlc_runtime.circuit import Gate
from qlc_runtime.gates import CX, Matrix, U

Recipe = tuple[list[Gate], float]
"""Gates on the wires 0, 1, ..., and the global phase that they leave out."""


def synthesise(matrix: Matrix) -> Recipe:
    return _one_qubit(matrix) if len(matrix) == 2 else _many(matrix)


def _one_qubit(matrix: Matrix) -> Recipe:
    (a, b), (c, d) = matrix
    theta = 2 * math.atan2(abs(c), abs(a))
    phase = cmath.phase(a)
    phi = cmath.phase(c) - phase if c else 0.0
    lam = cmath.phase(d) - phase - phi if abs(a) > abs(c) else cmath.phase(-b) - phase
    angles = (theta, math.remainder(phi, math.tau) + 0.0, math.remainder(lam, math.tau) + 0.0)
    return [Gate(U, (0,), angles)] if any(angles) else [], phase


def _many(matrix: Matrix) -> Recipe:
    import numpy
    from qiskit import QuantumCircuit
    from qiskit.quantum_info import Operator
    from qiskit.synthesis import qs_decomposition
    from qiskit.transpiler import generate_preset_pass_manager

    wanted = numpy.array(matrix, dtype=complex)
    manager = generate_preset_pass_manager(1, basis_gates=["u", "cx"], seed_transpiler=0)
    circuit: QuantumCircuit = manager.run(qs_decomposition(wanted))
    found = Operator(circuit).data
    if not numpy.allclose(found, wanted, atol=1e-6):
        raise ArithmeticError("Qiskit's synthesis does not give the declared matrix")
    last = circuit.num_qubits - 1
    gates = [
        Gate(
            CX if item.name == "cx" else U,
            tuple(last - circuit.find_bit(q).index for q in item.qubits),
            tuple(map(float, item.params)),
        )
        for item in circuit.data
    ]
    return gates, float(circuit.global_phase)
