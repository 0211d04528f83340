"""Approximates a rotation by Clifford and T gates, with Qiskit's version of the algorithm of Ross and Selinger."""

from __future__ import annotations

import cmath
import math
from functools import lru_cache

from qlc.passes.synthesis.rotations import Recipe, about_z, on, rotation
from qlc_runtime.ir.angles import eighths
from qlc_runtime.ir.gates import BY_QASM, GATES, Matrix, after


def approximated(axis: str, wire: int, angle: float, error: float) -> Recipe:
    """Within `error` of the rotation, in the operator norm."""
    if eighths(angle) is not None:
        return rotation(axis, wire, angle, naming=1)
    names, phase = _about_z(angle, error)
    return about_z(axis, wire, [on(name, wire) for name in names]), phase


@lru_cache(maxsize=4096)
def _about_z(angle: float, error: float) -> tuple[list[str], float]:
    """The answer is multiplied out, which gives its phase and shows that it is close enough."""
    from qiskit.synthesis import gridsynth_rz

    for tolerance in (error, error / 4):
        names = [
            BY_QASM[item.name].name for item in gridsynth_rz(math.remainder(angle, math.tau), min(tolerance, 0.1)).data
        ]
        matrix: Matrix = GATES["RZ"].matrix(-angle)
        for name in names:
            matrix = after(matrix, GATES[name].matrix())
        (a, b), (_, d) = matrix
        if math.hypot(abs(a - d) / 2, abs(b)) <= error:
            return names, -cmath.phase(a + d)
    raise ArithmeticError(f"Qiskit's approximation of RZ({angle!r}) is not within {error!r}")
