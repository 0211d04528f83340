"""Gives the parameters of a target circuit their values."""

from __future__ import annotations

import math
from collections.abc import Sequence

from qlc_runtime.base.errors import UsageError
from qlc_runtime.ir.angles import Angle, Polynomial, reduced
from qlc_runtime.ir.circuit import Circuit, Gate
from qlc_runtime.ir.rewriting import replace_gates


def bound(circuit: Circuit, values: Sequence[float]) -> Circuit:
    def bind(gate: Gate) -> list[Gate]:
        if not gate.has_parameters:
            return [gate]
        return [Gate(gate.kind, gate.wires, tuple([angle_at(each, values) for each in gate.angles]), gate.origin)]

    return circuit.replace(ops=replace_gates(circuit.ops, bind), parameters=0) if circuit.parameters else circuit


def angle_at(angle: Angle, values: Sequence[float]) -> Angle:
    if not isinstance(angle, Polynomial):
        return angle
    if not math.isfinite(found := angle.at(values)):
        raise UsageError(f"at the values {list(values)!r:.80}, an angle is too large for a real")
    return reduced(found)
