"""Follows each qubit for as long as its state is known, and folds the gates that this decides.

A control that is known to be 0 or 1 goes away. A gate on one of its own eigenstates is only a phase, and under a
control that phase lands on the control.
"""

from __future__ import annotations

import cmath
import math

from qlc.passes.steps import TOFFOLIS, Step, given_ones, to_steps, with_steps
from qlc_runtime.ir.circuit import Gate, Measure, New, Op
from qlc_runtime.ir.effects import all_wires
from qlc_runtime.ir.flat import FlatCircuit
from qlc_runtime.ir.formula import Condition
from qlc_runtime.ir.gates import GATES, X, controlled_kind
from qlc_runtime.ir.origin import Origin

_State = tuple[complex, complex]
_NOISE = 1e-14


def propagate_constants(flat: FlatCircuit) -> FlatCircuit:
    folder = _Folder()
    for step in to_steps(flat.ops):
        folder.add(step)
    return with_steps(flat, folder.out, folder.phase)


class _Folder:
    def __init__(self) -> None:
        self.out: list[Step] = []
        self.phase = 0.0
        self.states: dict[int, tuple[Condition, _State]] = {}
        """Each state holds in the shots that meet its condition."""

    def state(self, wire: int, condition: Condition) -> _State | None:
        where, state = self.states.get(wire, (False, None))
        return state if where is True or where is condition else None

    def value(self, wire: int, condition: Condition) -> bool | None:
        state = self.state(wire, condition)
        zero, one = map(abs, state or (1, 1))
        return None if min(zero, one) > _NOISE else one > _NOISE

    def add(self, step: Step) -> None:
        condition, op = step
        if isinstance(op, Gate):
            self.gate(condition, op)
            return
        if isinstance(op, Measure) and (value := self.value(op.wire, condition)) is not None:
            # Made anew, the qubit no longer needs the gates before, and its measurement is plainly a constant.
            self.out.append((condition, New(op.wire, op.origin)))
            self.out += [(condition, Gate(X, (op.wire,), (), op.origin))] if value else []
        self.keep(condition, op)
        if isinstance(op, New):
            self.states[op.wire] = condition, (1, 0)

    def keep(self, condition: Condition, op: Op) -> None:
        self.out.append((condition, op))
        for wire in all_wires(op):
            self.states.pop(wire, None)

    def gate(self, condition: Condition, gate: Gate) -> None:
        kind = GATES["CCX"] if gate.kind in TOFFOLIS else gate.kind
        base, controls, target = kind.base or kind, gate.wires[: kind.controls], gate.wires[-1]
        either_end = gate.wires if kind.name in ("CZ", "CP") else controls
        values = {wire: value for wire in either_end if (value := self.value(wire, condition)) is not None}
        if values:
            if all(values.values()) and (rest := given_ones(gate, [next(iter(values))])):
                self.gate(condition, rest)
            return
        state = self.state(target, condition)
        if state is None or base.qubits > 1 or gate.has_parameters:
            self.keep(condition, gate)
            return
        where, (zero, one) = self.states[target]
        a, b = (x * zero + y * one for x, y in base.matrix(*gate.angles))
        if abs(a * one - b * zero) <= _NOISE:
            self.kick_back(condition, controls, cmath.phase(a * zero.conjugate() + b * one.conjugate()), gate.origin)
            return
        self.keep(condition, gate)
        if not controls and where is condition:
            self.states[target] = condition, (a, b)

    def kick_back(self, condition: Condition, controls: tuple[int, ...], phase: float, origin: Origin | None) -> None:
        if not controls:
            self.phase += phase * (condition is True)
        elif abs(phase) > _NOISE:
            kind, angles = (GATES["Z"], ()) if math.pi - abs(phase) <= _NOISE else (GATES["P"], (phase,))
            self.gate(condition, Gate(controlled_kind(kind, len(controls) - 1), controls, angles, origin))
