"""Constant propagation: tracks each qubit for as long as its state is known, and folds the gates that this decides.

A control known to be 0 removes its gate, and one known to be 1 is dropped. A gate on one of its eigenstates is only a
phase, which under a control lands on that control (phase kickback).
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
_ROUNDING = 1e-14


def propagate_constants(flat: FlatCircuit) -> FlatCircuit:
    propagator = _Propagator()
    for step in to_steps(flat.ops):
        propagator.add(step)
    return with_steps(flat, propagator.out, propagator.phase)


class _Propagator:
    def __init__(self) -> None:
        self.out: list[Step] = []
        self.phase = 0.0
        self.states: dict[int, tuple[Condition, _State]] = {}
        """The known state of each wire, with the condition of the shots in which it holds."""

    def state(self, wire: int, condition: Condition) -> _State | None:
        where, state = self.states.get(wire, (False, None))
        return state if where is True or where is condition else None

    def value(self, wire: int, condition: Condition) -> bool | None:
        state = self.state(wire, condition)
        zero, one = map(abs, state or (1, 1))
        return None if min(zero, one) > _ROUNDING else one > _ROUNDING

    def add(self, step: Step) -> None:
        condition, op = step
        if isinstance(op, Gate):
            self.gate(condition, op)
            return
        if isinstance(op, Measure) and (value := self.value(op.wire, condition)) is not None:
            # Preparing the qubit afresh makes its earlier gates dead code, and its outcome plainly a constant.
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
        if abs(a * one - b * zero) <= _ROUNDING:
            self.kick_back(condition, controls, cmath.phase(a * zero.conjugate() + b * one.conjugate()), gate.origin)
            return
        self.keep(condition, gate)
        if not controls and where is condition:
            self.states[target] = condition, (a, b)

    def kick_back(self, condition: Condition, controls: tuple[int, ...], phase: float, origin: Origin | None) -> None:
        if not controls:
            self.phase += phase if condition is True else 0.0
        elif abs(phase) > _ROUNDING:
            kind, angles = (GATES["Z"], ()) if math.pi - abs(phase) <= _ROUNDING else (GATES["P"], (phase,))
            self.gate(condition, Gate(controlled_kind(kind, len(controls) - 1), controls, angles, origin))
