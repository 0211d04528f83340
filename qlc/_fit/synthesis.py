"""Replaces the gates that a program declares by `U` and `CX`, which Aer runs as they are."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

from qlc_runtime.circuit import Gate, If, Op, While
from qlc_runtime.gates import CX, GateKind, Matrix, U

_Recipe = tuple[list[Gate], float]
"""Gates on the wires 0, 1, ..., and the global phase that they leave out."""


def synthesise(ops: Sequence[Op]) -> tuple[list[Op], float]:
    """Also gives the global phase that the operations outside any branch leave out. Inside one it has no meaning."""
    recipes: dict[GateKind, _Recipe] = {}

    def block(ops: Sequence[Op]) -> tuple[list[Op], float]:
        out: list[Op] = []
        phase = 0.0
        for op in ops:
            if type(op) is Gate and not op.kind.qasm:
                if op.kind not in recipes:
                    recipes[op.kind] = _one_qubit(op.kind.matrix()) if op.kind.qubits == 1 else _many(op.kind.matrix())
                gates, extra = recipes[op.kind]
                out += [Gate(gate.kind, tuple([op.wires[w] for w in gate.wires]), gate.angles) for gate in gates]
                phase += extra
            elif type(op) is If:
                if then := block(op.then)[0]:
                    out.append(If(op.condition, then, []))
            else:
                out.append(While(op.condition, block(op.body)[0], op.carried) if type(op) is While else op)
        return out, phase

    return block(ops)


def _one_qubit(matrix: Matrix) -> _Recipe:
    (a, b), (c, d) = matrix
    theta = 2 * math.atan2(abs(c), abs(a))
    phase = cmath.phase(a)
    phi = cmath.phase(c) - phase if c else 0.0
    lam = cmath.phase(d) - phase - phi if abs(a) > abs(c) else cmath.phase(-b) - phase
    angles = (theta, math.remainder(phi, math.tau) + 0.0, math.remainder(lam, math.tau) + 0.0)
    return [Gate(U, (0,), angles)] if any(angles) else [], phase


def _many(matrix: Matrix) -> _Recipe:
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
