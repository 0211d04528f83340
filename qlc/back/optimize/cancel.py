"""Cancels and merges gates through those that commute with them, in one pass.

Each wire keeps a stack of *runs*: stretches of gates that have the same role on it. A gate that has none commutes only
with copies of itself. Two gates can meet exactly if they are in the same run on each of their wires, so one look-up
finds a partner. A run that empties uncovers the one before.
"""

from __future__ import annotations

import math
from typing import Any

from qlc.back.optimize.steps import ROLES, Step, in_body, to_steps, with_steps
from qlc_runtime.ir.angles import Angle, Polynomial, magnitude, reduced
from qlc_runtime.ir.circuit import Assign, Gate, While, wires_of
from qlc_runtime.ir.formula import And, Condition, Not
from qlc_runtime.ir.gates import AND, GATES, PHASES, UNAND, GateKind, inverse_kind
from qlc_runtime.ir.staged import Staged

_P, _CP, _CZ = GATES["P"], GATES["CP"], GATES["CZ"]
_FAMILIES = {**{GATES[name]: _P for name in PHASES}, _CZ: _CP, UNAND: AND}
_SYMMETRIC = (_CP, GATES["SWAP"])
_ROUNDING = 4e-16


class _Run:
    __slots__ = ("below", "role", "size")

    def __init__(self, role: object, below: _Run | None) -> None:
        self.role, self.below, self.size = role, below, 0


def cancel(staged: Staged) -> Staged:
    return with_steps(staged, _cancel(to_steps(staged.ops)))


def _cancel(steps: list[Step]) -> list[Step]:
    out: list[Step | None] = []
    tops: dict[int, _Run | None] = {}
    partners: dict[Any, int] = {}
    for step in steps:
        condition, op = step
        if type(op) is not Gate:
            if type(op) is While or type(op) is Assign:
                tops.clear()
                partners.clear()
            tops.update(dict.fromkeys(wires_of(op)))
            out.append((condition, in_body(op, _cancel)) if type(op) is While else step)
            continue
        if len(op.angles) == 1:
            if not (angle := reduced(op.angles[0])):
                continue
            if angle is not op.angles[0]:
                step = condition, (op := Gate(op.kind, op.wires, (angle,)))
        family, wires = _FAMILIES.get(op.kind, op.kind), op.wires
        if family in _SYMMETRIC and wires[0] > wires[1]:
            wires = wires[::-1]
        runs: list[_Run] = []
        roles = ROLES[op.kind]
        for wire in wires:
            run, wanted = tops.get(wire), roles[len(runs)] or (family, wires, op.angles)
            if run is None or run.role != wanted:
                run = tops[wire] = _Run(wanted, run)
            runs.append(run)
        key = (family, *runs) if condition is True else (family, _decision(condition), *runs)
        if (key in partners or condition is not True) and (gone := _absorb(step, key, runs, out, partners)) is not None:
            for wire, run in zip(wires, runs, strict=True):
                run.size -= gone
                tops[wire] = run if run.size else run.below
            continue
        partners[key] = len(out)
        out.append(step)
        for run in runs:
            run.size += 1
    return [step for step in out if step]


def _decision(condition: Condition) -> tuple[Condition, Condition, bool]:
    """A condition as an earlier one, its last test, and the answer to that."""
    earlier, test = (condition.left, condition.right) if isinstance(condition, And) else (True, condition)
    return (earlier, test.operand, False) if isinstance(test, Not) else (earlier, test, True)


def _absorb(step: Step, key: Any, runs: list[_Run], out: list[Step | None], partners: dict[Any, int]) -> bool | None:
    """Merge a gate into an earlier one if it can be, and say whether that one is then gone too."""
    condition, gate = step
    assert isinstance(gate, Gate)
    if key in partners and (earlier := out[partners[key]]) and isinstance(earlier[1], Gate):
        merged = _product(earlier[1], gate, key[0])
        if merged is not None:
            position = partners[key] if merged else partners.pop(key)
            out[position] = (earlier[0], merged[0]) if merged else None
            return not merged
    if condition is not True:
        before, test, answer = key[1]
        other = (key[0], (before, test, not answer), *runs)
        if other in partners and (earlier := out[partners[other]]) and isinstance(twin := earlier[1], Gate):  # noqa: SIM102
            if (twin.kind, twin.angles) == (gate.kind, gate.angles):
                position = partners.pop(other)
                out[position] = before, twin
                partners[(key[0], *runs) if before is True else (key[0], _decision(before), *runs)] = position
                return False
    return None


def _product(first: Gate, second: Gate, family: GateKind) -> list[Gate] | None:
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
