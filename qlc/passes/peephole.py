"""Cancels and merges gates through those that commute with them, in one pass.

It takes a flat circuit, and gives one that means the same, with the same phase, and has no more gates. A gate that ends
both arms of a test leaves the test. Everything but gates stays as it is, and no gate passes a loop or an assignment.

The gates on a wire form *runs*: stretches that have the same role on it. A gate that has none commutes only with copies
of itself. Two gates can meet exactly if they are in the same run on each of their wires, so one look-up finds a
partner. A run that empties uncovers the one before.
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
"""A condition as an earlier one, its last test, and the answer to that."""

_Place: TypeAlias = tuple[GateKind, _Decision | None, *tuple[_Run, ...]]
"""A gate's family, decision and runs. Gates in the same place can be brought next to each other."""


def cancel(flat: FlatCircuit) -> FlatCircuit:
    return with_steps(flat, _cancel(to_steps(flat.ops)))


def _cancel(steps: list[Step]) -> list[Step]:
    return _Canceller(steps).sweep()


class _Canceller:
    def __init__(self, steps: list[Step]) -> None:
        self.steps = steps
        """A step that has gone is left with the condition `False`."""
        self.tops: dict[int, _Run | None] = {}
        """The last run on each wire."""
        self.partners: dict[_Place, int] = {}
        """The position of the last gate in each place."""

    def sweep(self) -> list[Step]:
        tops, partners = self.tops, self.partners
        for position, (condition, op) in enumerate(self.steps):
            if type(op) is New or type(op) is Measure:
                tops[op.wire] = None
                continue
            if type(op) is not Gate:
                self.block(position, condition, op)
                continue
            if op.angles and not (type(angle := op.angles[0]) is float and 0.0 < abs(angle) <= HUGE):
                self.steps[position] = condition, op = _reduced(condition, op)
                if condition is False:
                    continue
            kind, wires = op.kind, op.wires
            family, axes = _FAMILIES.get(kind, kind), AXES[kind]
            if family in _SYMMETRIC and wires[0] > wires[1]:
                wires = wires[1], wires[0]
            place: _Place = family, None if condition is True else _decision(condition)
            for wire in wires:
                run, axis = tops.get(wire), axes[len(place) - 2] or (family, wires, op.angles)
                if run and run.axis == axis:
                    run.size += 1
                else:
                    run = tops[wire] = _Run(axis, run)
                place += (run,)
            if partners.setdefault(place, position) != position or condition is not True:
                self.meet(place, position)
        return self.steps

    def block(self, position: int, condition: Condition, op: Op) -> None:
        if type(op) is While or type(op) is Assign:
            self.tops.clear()
        if type(op) is While:
            self.steps[position] = condition, in_body(op, _cancel)
        for wire in wires_of(op):
            self.tops[wire] = None

    def meet(self, place: _Place, position: int) -> None:
        earlier = self.partners[place]
        if not (earlier != position and self.merge(place, earlier, position)) and not self.hoist(place, position):
            self.partners[place] = position

    def merge(self, place: _Place, earlier: int, position: int) -> bool:
        """Multiply a gate into the one before it in its place, if the product is one gate or none."""
        first, second = self.gate(earlier), self.gate(position)
        product = _product(first, second, place[0])
        if product is None:
            return False
        self.remove(position)
        if product:
            self.steps[earlier] = (
                self.steps[earlier][0],
                attributed(product, common_origin([first.origin, second.origin]))[0],
            )
        else:
            self.remove(earlier)
            del self.partners[place]
        return True

    def hoist(self, place: _Place, position: int) -> bool:
        """If the other arm of its last test has the same gate, that one does for both."""
        family, decision, *runs = place
        if not decision:
            return False
        outside, test, answer = decision
        other_arm: _Place = family, (outside, test, not answer), *runs
        earlier = self.partners.get(other_arm)
        if earlier is None:
            return False
        twin, gate = self.gate(earlier), self.gate(position)
        if (twin.kind, twin.angles) != (gate.kind, gate.angles):
            return False
        self.remove(position)
        if self.partners[place] == position:
            del self.partners[place]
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
    """At most one gate that does what both do, if there is such a thing."""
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
    angle: Angle = gate.angles[0] if gate.angles else PHASES[(gate.kind.base or gate.kind).name]
    return angle
