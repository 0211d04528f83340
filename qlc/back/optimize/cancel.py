"""Cancels and merges gates through those that commute with them, in one pass.

It takes a flat circuit, and gives one that means the same, with the same phase, and has no more gates. A gate that ends
both arms of a test leaves the test. Everything but gates stays as it is, and no gate passes a loop or an assignment.

Each wire keeps a stack of *runs*: stretches of gates that have the same role on it. A gate that has none commutes only
with copies of itself. Two gates can meet exactly if they are in the same run on each of their wires, so one look-up
finds a partner. A run that empties uncovers the one before.
"""

from __future__ import annotations

import math
from typing import NamedTuple, TypeAlias

from qlc.back.optimize.steps import Step, in_body, to_steps, with_steps
from qlc_runtime.ir.angles import Angle, Polynomial, magnitude, reduced
from qlc_runtime.ir.circuit import Assign, Gate, Op, While, wires_of
from qlc_runtime.ir.formula import And, Condition, Not
from qlc_runtime.ir.gates import AND, GATES, PHASES, UNAND, GateKind, inverse_kind
from qlc_runtime.ir.order import ROLES
from qlc_runtime.ir.staged import Staged

_P, _CP, _CZ = GATES["P"], GATES["CP"], GATES["CZ"]
_FAMILIES = {**{GATES[name]: _P for name in PHASES}, _CZ: _CP, UNAND: AND}
_SYMMETRIC = (_CP, GATES["SWAP"])
_ROUNDING = 4e-16


class _Run:
    __slots__ = ("below", "role", "size", "wire")

    def __init__(self, wire: int, role: object, below: _Run | None) -> None:
        self.wire, self.role, self.below, self.size = wire, role, below, 0


class _Decision(NamedTuple):
    """A condition as an earlier one, its last test, and the answer to that."""

    earlier: Condition
    test: Condition
    answer: bool


_Place: TypeAlias = tuple[GateKind, tuple[_Run, ...], _Decision | None]
"""A gate's family, runs and decision. Gates in the same place can be brought next to each other."""


def cancel(staged: Staged) -> Staged:
    return with_steps(staged, _cancel(to_steps(staged.ops)))


def _cancel(steps: list[Step]) -> list[Step]:
    kept = _Kept()
    for position, (condition, op) in enumerate(steps):
        if type(op) is not Gate:
            kept.add_barrier(position, condition, in_body(op, _cancel) if type(op) is While else op)
        elif len(op.angles) != 1:
            kept.add_gate(position, condition, op)
        elif angle := reduced(op.angles[0]):
            kept.add_gate(position, condition, op if angle is op.angles[0] else Gate(op.kind, op.wires, (angle,)))
    return list(kept.steps.values())


class _Kept:
    def __init__(self) -> None:
        self.steps: dict[int, Step] = {}
        """By their positions."""
        self.tops: dict[int, _Run | None] = {}
        """The last run on each wire."""
        self.partners: dict[_Place, tuple[int, Gate]] = {}
        """The last gate in each place, and its position."""

    def add_barrier(self, position: int, condition: Condition, op: Op) -> None:
        if type(op) is While or type(op) is Assign:
            self.tops.clear()
            self.partners.clear()
        self.tops.update(dict.fromkeys(wires_of(op)))
        self.steps[position] = condition, op

    def add_gate(self, position: int, condition: Condition, gate: Gate) -> None:
        family = _FAMILIES.get(gate.kind, gate.kind)
        wires = tuple(sorted(gate.wires)) if family in _SYMMETRIC else gate.wires
        runs: tuple[_Run, ...] = ()
        roles, tops = ROLES[gate.kind], self.tops
        for wire in wires:
            run, role = tops.get(wire), roles[len(runs)] or (family, wires, gate.angles)
            if run is None or run.role != role:
                run = tops[wire] = _Run(wire, role, run)
            runs += (run,)
        place = family, runs, None if condition is True else _decision(condition)
        if (place in self.partners and self.merge(place, gate)) or (condition is not True and self.hoist(place, gate)):
            return
        self.steps[position], self.partners[place] = (condition, gate), (position, gate)
        for run in runs:
            run.size += 1

    def merge(self, place: _Place, gate: Gate) -> bool:
        """Multiply the gate into the last one in its place, if the product is one gate or none."""
        family, runs, _ = place
        position, partner = self.partners[place]
        match _product(partner, gate, family):
            case None:
                return False
            case [merged]:
                condition, _ = self.steps[position]
                self.steps[position], self.partners[place] = (condition, merged), (position, merged)
            case []:
                del self.steps[position], self.partners[place]
                for run in runs:
                    run.size -= 1
                    self.tops[run.wire] = run if run.size else run.below
        return True

    def hoist(self, place: _Place, gate: Gate) -> bool:
        """If the other arm of its last test has the same gate, that one does for both."""
        family, runs, decision = place
        assert decision
        earlier, test, answer = decision
        other_arm = family, runs, _Decision(earlier, test, not answer)
        if other_arm not in self.partners:
            return False
        position, twin = self.partners[other_arm]
        if (twin.kind, twin.angles) != (gate.kind, gate.angles):
            return False
        self.steps[position] = earlier, twin
        self.partners[family, runs, _decision(earlier)] = self.partners.pop(other_arm)
        return True


def _decision(condition: Condition) -> _Decision | None:
    if condition is True:
        return None
    earlier, test = (condition.left, condition.right) if isinstance(condition, And) else (True, condition)
    return _Decision(earlier, test.operand, False) if isinstance(test, Not) else _Decision(earlier, test, True)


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
