"""Approximates a rotation by Clifford and T gates, with Qiskit's version of the Ross-Selinger algorithm (gridsynth).

See Ross and Selinger, "Optimal ancilla-free Clifford+T approximation of z-rotations".
"""

from __future__ import annotations

import cmath
import math
from functools import lru_cache

from qlc.passes.synthesis.rotations import Recipe, about_z, on, rotation
from qlc_runtime.ir.angles import eighths
from qlc_runtime.ir.gates import BY_QASM, GATES, Matrix, after


def approximated(axis: str, wire: int, angle: float, error: float) -> Recipe:
    """Return Clifford and T gates within `error` of the rotation, in the operator norm."""
    if eighths(angle) is not None:
        return rotation(axis, wire, angle, naming=1)
    names, phase = _about_z(angle, error)
    return about_z(axis, wire, [on(name, wire) for name in names]), phase


@lru_cache(maxsize=4096)
def _about_z(angle: float, error: float) -> tuple[list[str], float]:
    """Approximate an `RZ`, and multiply the gates out to find their phase and check their error."""
    from qiskit.synthesis import gridsynth_rz

    for tolerance in (error, error / 4):
        circuit = gridsynth_rz(math.remainder(angle, math.tau), min(tolerance, 0.1))
        names = [BY_QASM[item.name].name for item in circuit.data]
        matrix: Matrix = GATES["RZ"].matrix(-angle)
        for name in names:
            matrix = after(matrix, GATES[name].matrix())
        (a, b), (_, d) = matrix
        if math.hypot(abs(a - d) / 2, abs(b)) <= error:
            return names, -cmath.phase(a + d)
    raise ArithmeticError(f"Qiskit's approximation of RZ({angle!r}) is not within {error!r}")
