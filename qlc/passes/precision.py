"""`--precision`: rewrites a circuit over the Clifford+T gate set, approximating rotations by Qiskit's gridsynth.

See Ross and Selinger, "Optimal ancilla-free Clifford+T approximation of z-rotations".
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from functools import lru_cache
from typing import cast

from qlc.passes.phase_folding import as_clifford_and_rotations, rewritten
from qlc.passes.steps import Step, to_steps, with_bodies, with_steps
from qlc.passes.synthesis.rotations import ROTATION_AXES, Recipe, about_z, on, rotation
from qlc_runtime.devices.refusals import DoesNotFit
from qlc_runtime.ir.angles import eighths
from qlc_runtime.ir.circuit import Gate, If, Op, While, walk
from qlc_runtime.ir.flat import FlatCircuit
from qlc_runtime.ir.gates import BY_QASM, GATES, Matrix, after

_FINEST = 1e-13
"""The least error allowed for a rotation, since angles and their checks are in double precision."""


def with_t_gates(flat: FlatCircuit, precision: float) -> FlatCircuit:
    """Split the error equally among rotations. One in a `while` loop counts once, and errs on each iteration."""
    if any(type(op) is Gate and op.has_parameters for op in walk(flat.ops)):
        message = "an angle that is not known here cannot be written with T gates"
        raise DoesNotFit(message, "give the parameters with `--arg`, or leave out `--precision`")
    if (error := precision / max(1, _rotations(flat.ops))) < _FINEST:
        message = f"`--precision` leaves each rotation an error of {error:.1g}"
        raise DoesNotFit(message, f"qlc can check no less than {_FINEST:g}")

    def approximate(gate: Gate) -> Recipe:
        if not gate.angles:
            return [gate], 0.0
        return approximated(ROTATION_AXES[gate.kind], gate.wires[0], cast(float, gate.angles[0]), error)

    def with_t(gate: Gate) -> Recipe:
        gates, phase = as_clifford_and_rotations(gate) if gate.angles else ([gate], 0.0)
        recipes = list(map(approximate, gates))
        return [each for found, _ in recipes for each in found], phase + sum(more for _, more in recipes)

    def in_loops_too(steps: list[Step]) -> tuple[list[Step], float]:
        return rewritten(with_bodies(steps, in_loops_too), with_t)

    return with_steps(flat, *in_loops_too(to_steps(flat.ops))).replace(is_clifford_t=True)


def _rotations(ops: Sequence[Op]) -> int:
    """Count the rotations that have to be approximated."""
    total = 0
    for op in ops:
        if type(op) is Gate and op.angles:
            total += sum(eighths(angle) is None for gate in as_clifford_and_rotations(op)[0] for angle in gate.angles)
        elif isinstance(op, If | While):
            total += _rotations(op.then) if isinstance(op, If) else op.trip_count * _rotations(op.body)
    return total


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
