"""Unitary synthesis: turns a matrix into `CX` and one-qubit gates whose product is within `_TOLERANCE` of it."""

from __future__ import annotations

import cmath
import math
from functools import lru_cache
from typing import Any

from qlc.passes.synthesis.rotations import Recipe, recipe_of
from qlc_runtime.ir.circuit import Gate
from qlc_runtime.ir.gates import Matrix, U

_TOLERANCE = 1e-10


def synthesise(matrix: Matrix) -> Recipe:
    """Return gates for a matrix on the wires 0, 1, and so on."""
    return _one_qubit(matrix) if len(matrix) == 2 else _many(tuple(map(tuple, matrix)))


def _one_qubit(matrix: Matrix) -> Recipe:
    (a, b), (c, d) = matrix
    theta = 2 * math.atan2(abs(c), abs(a))
    phase = cmath.phase(a)
    phi = cmath.phase(c) - phase if c else 0.0
    lam = cmath.phase(d) - phase - phi if abs(a) > abs(c) else cmath.phase(-b) - phase
    angles = (theta, math.remainder(phi, math.tau) + 0.0, math.remainder(lam, math.tau) + 0.0)
    return [Gate(U, (0,), angles)] if any(angles) else [], phase


@lru_cache(maxsize=16)
def _many(matrix: Matrix) -> Recipe:
    import numpy

    wanted = numpy.array(matrix, dtype=complex)
    return _by_qiskit(wanted) or _by_shannon(wanted)


def _by_qiskit(wanted: Any) -> Recipe | None:
    """Return Qiskit's quantum Shannon decomposition, which is smaller than ours, or None if it is not exact."""
    import numpy
    from qiskit import QiskitError
    from qiskit.quantum_info import Operator
    from qiskit.synthesis import qs_decomposition
    from qiskit.transpiler import generate_preset_pass_manager

    manager = generate_preset_pass_manager(1, basis_gates=["u", "cx"], seed_transpiler=0)
    try:
        circuit = manager.run(qs_decomposition(wanted))
    except QiskitError:
        return None
    if not numpy.linalg.norm(Operator(circuit).data - wanted) <= _TOLERANCE:
        return None
    return recipe_of(circuit, range(circuit.num_qubits)[::-1])


def _by_shannon(wanted: Any) -> Recipe:
    from qlc.passes.synthesis.shannon import decompose

    gates, phase = [], 0.0
    for gate in decompose(wanted):
        found, left_out = ([gate], 0.0) if gate.kind.qasm else _one_qubit(gate.kind.matrix())
        gates += [each.replace(wires=gate.wires) for each in found]
        phase = math.remainder(phase + left_out, math.tau)
    return gates, phase
