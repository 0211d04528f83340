"""`--precision`: writes rotations with Clifford and T gates."""

from __future__ import annotations

from collections.abc import Sequence
from typing import cast

from qlc.passes.phase_folding import as_plain, rewritten
from qlc.passes.steps import Step, to_steps, with_bodies, with_steps
from qlc.passes.synthesis.clifford_t import approximated
from qlc.passes.synthesis.rotations import ROTATION_AXES, Recipe
from qlc_runtime.devices.refusals import DoesNotFit
from qlc_runtime.ir.angles import eighths
from qlc_runtime.ir.circuit import Gate, If, Op, While, walk
from qlc_runtime.ir.flat import FlatCircuit

_FINEST = 1e-13
"""Angles and their checks are in double precision."""


def with_t_gates(flat: FlatCircuit, precision: float) -> FlatCircuit:
    """The rotations share the error equally. Those in a `while` loop count once, and add their share on each turn."""
    if any(type(op) is Gate and op.has_parameters for op in walk(flat.ops)):
        message = "an angle that is not known here cannot be written with T gates"
        raise DoesNotFit(message, "give the parameters with `--arg`, or leave out `--precision`")
    if (error := precision / max(1, _rotations(flat.ops))) < _FINEST:
        raise DoesNotFit(
            f"`--precision` leaves each rotation an error of {error:.1g}", f"qlc can check no less than {_FINEST:g}"
        )

    def with_t(gate: Gate) -> Recipe:
        gates, phase = as_plain(gate) if gate.angles else ([gate], 0.0)
        recipes = [
            approximated(ROTATION_AXES[each.kind], each.wires[0], cast(float, each.angles[0]), error)
            if each.angles
            else ([each], 0.0)
            for each in gates
        ]
        return [each for found, _ in recipes for each in found], phase + sum(more for _, more in recipes)

    def in_loops_too(steps: list[Step]) -> tuple[list[Step], float]:
        return rewritten(with_bodies(steps, in_loops_too), with_t)

    return with_steps(flat, *in_loops_too(to_steps(flat.ops))).replace(is_clifford_t=True)


def _rotations(ops: Sequence[Op]) -> int:
    """Those that have to be approximated."""
    total = 0
    for op in ops:
        if type(op) is Gate and op.angles:
            total += sum(eighths(angle) is None for gate in as_plain(op)[0] for angle in gate.angles)
        elif isinstance(op, If | While):
            total += _rotations(op.then) if isinstance(op, If) else op.trip_count * _rotations(op.body)
    return total
