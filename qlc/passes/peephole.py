"""Peephole optimisation by commutative cancellation: cancels and merges gates across those that commute with them.

The result has the same global phase and no more gates. A gate that ends both arms of a test moves out of the test.
Other operations stay as they are, and no gate passes a loop or an assignment.

The gates on a wire form *runs*: consecutive gates with the same axis (see `AXES`) on it. A gate without an axis
commutes only with copies of itself. Two gates can be made adjacent exactly if they are in the same run on each of their
wires, so one sweep with one look-up for each gate is enough. A run that empties uncovers the one before.
"""

from __future__ import annotations

import math
from typing import TypeAlias

from qlc.passes.steps import Step, in_body, to_steps, with_steps
from qlc_runtime.ir.angles import HUGE, Angle, Polynomial, magnitude, reduced
from qlc_runtime.ir.circuit import Assign, Gate, Measure, New, Op, While
from qlc_runtime.ir.effects import AXES, wires_of
from qlc_runtime.ir.flat import FlatCircuit
from qlc_runtime.ir.formula import And, Condition, Not
from qlc_runtime.ir.gates import AND, GATES, PHASES, UNAND, GateKind, inverse_kind
from qlc_runtime.ir.origin import common_origin
from qlc_runtime.ir.rewriting import attributed

_P, _CP, _CZ = GATES["P"], GATES["CP"], GATES["CZ"]
_FAMILIES = {**{GATES[name]: _P for name in PHASES}, _CZ: _CP, UNAND: AND}
_SYMMETRIC = {_CP, GATES["SWAP"]}
_ROUNDING = 4e-16


class _Run:
    __slots__ = ("axis", "below", "size")

    def __init__(self, axis: object, below: _Run | None) -> None:
        self.axis, self.below, self.size = axis, below, 1


_Decision: TypeAlias = tuple[Condition, Condition, bool]
"""A condition split into an enclosing condition, its last test, and the outcome that this test must have."""

_Key: TypeAlias = tuple[GateKind, _Decision | None, *tuple[_Run, ...]]
"""A gate's family, decision and runs. Gates with the same key can be made adjacent."""


def cancel_gates(flat: FlatCircuit) -> FlatCircuit:
    return with_steps(flat, _cancel(to_steps(flat.ops)))


def _cancel(steps: list[Step]) -> list[Step]:
    return _Canceller(steps).sweep()


class _Canceller:
    def __init__(self, steps: list[Step]) -> None:
        self.steps = steps
        """The circuit, edited in place. A removed step gets the condition `False`."""
        self.tops: dict[int, _Run | None] = {}
        """The last run on each wire."""
        self.partners: dict[_Key, int] = {}
        """The position of the last gate with each key."""

    def sweep(self) -> list[Step]:
        tops, partners = self.tops, self.partners
        for position, (condition, op) in enumerate(self.steps):
            if type(op) is New or type(op) is Measure:
                tops[op.wire] = None
                continue
            if type(op) is not Gate:
                self.end_runs(position, condition, op)
                continue
            if op.angles and not (type(angle := op.angles[0]) is float and 0.0 < abs(angle) <= HUGE):
                self.steps[position] = condition, op = _reduced(condition, op)
                if condition is False:
                    continue
            kind, wires = op.kind, op.wires
            family, axes = _FAMILIES.get(kind, kind), AXES[kind]
            if family in _SYMMETRIC and wires[0] > wires[1]:
                wires = wires[1], wires[0]
            key: _Key = family, None if condition is True else _decision(condition)
            for wire in wires:
                run, axis = tops.get(wire), axes[len(key) - 2] or (family, wires, op.angles)
                if run and run.axis == axis:
                    run.size += 1
                else:
                    run = tops[wire] = _Run(axis, run)
                key += (run,)
            if partners.setdefault(key, position) != position or condition is not True:
                self.combine(key, position)
        return self.steps

    def end_runs(self, position: int, condition: Condition, op: Op) -> None:
        if type(op) is While or type(op) is Assign:
            self.tops.clear()
        if type(op) is While:
            self.steps[position] = condition, in_body(op, _cancel)
        for wire in wires_of(op):
            self.tops[wire] = None

    def combine(self, key: _Key, position: int) -> None:
        earlier = self.partners[key]
        if not (earlier != position and self.merge(key, earlier, position)) and not self.hoist(key, position):
            self.partners[key] = position

    def merge(self, key: _Key, earlier: int, position: int) -> bool:
        """Multiply a gate into the previous one with its key, if the product is one gate or none."""
        first, second = self.gate(earlier), self.gate(position)
        product = _product(first, second, key[0])
        if product is None:
            return False
        self.remove(position)
        if product:
            (gate,) = attributed(product, common_origin([first.origin, second.origin]))
            self.steps[earlier] = self.steps[earlier][0], gate
        else:
            self.remove(earlier)
            del self.partners[key]
        return True

    def hoist(self, key: _Key, position: int) -> bool:
        """Move a gate out of its innermost test, if the other arm of that test has the same gate."""
        family, decision, *runs = key
        if not decision:
            return False
        outside, test, answer = decision
        other_arm: _Key = family, (outside, test, not answer), *runs
        earlier = self.partners.get(other_arm)
        if earlier is None:
            return False
        twin, gate = self.gate(earlier), self.gate(position)
        if (twin.kind, twin.angles) != (gate.kind, gate.angles):
            return False
        self.remove(position)
        if self.partners[key] == position:
            del self.partners[key]
        self.steps[earlier] = outside, twin
        self.partners[family, _decision(outside), *runs] = self.partners.pop(other_arm)
        return True

    def gate(self, position: int) -> Gate:
        _, gate = self.steps[position]
        assert type(gate) is Gate
        return gate

    def remove(self, position: int) -> None:
        self.steps[position] = False, (gate := self.gate(position))
        for wire in gate.wires:
            run = self.tops[wire]
            assert run
            run.size -= 1
            self.tops[wire] = run if run.size else run.below


def _reduced(condition: Condition, gate: Gate) -> tuple[Condition, Gate]:
    if len(gate.angles) > 1:
        return condition, gate
    angle = reduced(gate.angles[0])
    return bool(angle) and condition, Gate(gate.kind, gate.wires, (angle,), gate.origin)


def _decision(condition: Condition) -> _Decision | None:
    if condition is True:
        return None
    outside, test = (condition.left, condition.right) if type(condition) is And else (True, condition)
    return (outside, test.operand, False) if type(test) is Not else (outside, test, True)


def _product(first: Gate, second: Gate, family: GateKind) -> list[Gate] | None:
    """Return the product of two gates as one gate or none, or None if it needs both."""
    if family.angles != 1:
        return [] if not first.angles and inverse_kind(first.kind) is second.kind else None
    a, b = _angle(first), _angle(second)
    total = a + b
    if max(magnitude(a), magnitude(b)) > 1e3:
        return [] if not total else None  # The sum would lose the digits that matter.
    if isinstance(total, Polynomial) or isinstance(a, Polynomial) or isinstance(b, Polynomial):
        return [Gate(family, first.wires, (total,))] if total else []
    period, error = math.tau if family in (_P, _CP) else 2 * math.tau, _ROUNDING * max(abs(a), abs(b))
    named = PHASES if family is _P else {"CZ": math.pi} if family is _CP else {}
    for name, angle in (("", 0.0), *named.items()):
        if abs(math.remainder(total - angle, period)) <= error:
            return [Gate(GATES[name], first.wires)] if name else []
    return [Gate(family, first.wires, (total,))]


def _angle(gate: Gate) -> Angle:
    return gate.angles[0] if gate.angles else PHASES[(gate.kind.base or gate.kind).name]
