"""Removes what cannot affect the result, working back from it.

A wire is needed not at all, or only for its value in the Z basis, or whole. A gate goes if all that it changes is on
wires that are not needed, apart from phases on wires whose value alone is.

A part that measures nothing keeps the gates that clear its scratch qubits. Without them it would need resets, and no
longer be unitary.
"""

from __future__ import annotations

from collections.abc import Iterable

from qlc.back.optimize.steps import Step, in_body, to_steps, with_steps
from qlc_runtime.ir.circuit import Assign, Barrier, Cleared, Delay, Gate, If, Measure, Move, New, While, walk, wires_of
from qlc_runtime.ir.formula import Condition, Term
from qlc_runtime.ir.gates import GATES
from qlc_runtime.ir.order import ROLES
from qlc_runtime.ir.staged import Staged

_VALUE, _WHOLE = 1, 2
_FLIPS = {GATES[name] for name in ("X", "Y", "CX", "CY", "CCX", "SWAP", "CSWAP")}
"""They take values to values, so if only those are needed after one, only those are needed before it."""


def remove_dead(staged: Staged) -> Staged:
    steps = to_steps(staged.ops)
    keeps_clean = staged.is_part and not any(type(op) is Measure for op in walk(staged.ops))
    needs = _Needs(staged.outputs, [op.wire for _, op in steps if type(op) is Cleared] if keeps_clean else ())
    needs.read([*staged.value.bits, staged.unfinished])
    return with_steps(staged, needs.sweep(steps))


class _Needs:
    def __init__(self, outputs: Iterable[int], scratch: Iterable[int]) -> None:
        self.wires = dict.fromkeys(outputs, _WHOLE)
        self.scratch = set(scratch)
        """Every gate on these stays."""
        self.formulas: set[Term] = set()
        self.spoilt: set[int] = set()
        """The wires on which something was removed. They may no longer end in state 0."""

    def read(self, conditions: Iterable[Condition]) -> None:
        todo: list[Term | bool] = list(conditions)
        while todo:
            formula = todo.pop()
            if isinstance(formula, Term) and formula not in self.formulas:
                self.formulas.add(formula)
                todo += formula.parts

    def sweep(self, steps: list[Step]) -> list[Step]:
        kept: list[Step] = []
        wires = self.wires
        for step in reversed(steps):
            condition, op = step
            if type(op) is Gate:
                roles = ROLES[op.kind]
                if wires.get(op.wires[-1]) != _WHOLE and not self.matters(op.wires, roles):
                    self.spoilt.update(op.wires)
                    continue
                if op.kind in _FLIPS and _WHOLE not in map(wires.get, op.wires):
                    roles = ("Z",) * len(roles)
                for index, wire in enumerate(op.wires):
                    if roles[index] != "Z":
                        wires[wire] = _WHOLE
                    elif wire not in wires:
                        wires[wire] = _VALUE
            elif needed := self.other(step):
                step = needed
            else:
                self.spoilt.update(wires_of(op))
                continue
            if condition is not True:
                self.read([condition])
            kept.append(step)
        kept.reverse()
        if not self.spoilt:
            return kept
        return [(condition, op) for condition, op in kept if type(op) is not Cleared or op.wire not in self.spoilt]

    def matters(self, wires: tuple[int, ...], roles: tuple[str, ...]) -> bool:
        for index, wire in enumerate(wires):
            if self.wires.get(wire, 0) > (roles[index] == "Z"):
                return True
        return not self.scratch.isdisjoint(wires)

    def other(self, step: Step) -> Step | None:
        condition, op = step
        match op:
            case New(wire):
                return step if (self.wires.pop(wire, 0) if condition is True else wire in self.wires) else None
            case Measure(wire, bit):
                if bit not in self.formulas and self.wires.get(wire) != _WHOLE:
                    return None
                self.wires.setdefault(wire, _VALUE)
            case Move(sources, targets):
                moves = {
                    source: target for source, target in zip(sources, targets, strict=True) if target in self.wires
                }
                self.wires |= {
                    source: max(self.wires[target], self.wires.get(source, 0)) for source, target in moves.items()
                }
                return (condition, Move(tuple(moves), tuple(moves.values()))) if moves else None
            case Barrier() | Delay():
                self.wires.update(dict.fromkeys(wires_of(op), _WHOLE))
            case Assign(_, values):
                self.read(values)
            case While(flag, body, carried):
                self.read([flag, *(inner.condition for inner in walk(body) if isinstance(inner, If))])
                self.read(value for inner in walk(body) if isinstance(inner, Assign) for value in inner.values)
                after = self.wires | dict.fromkeys(carried, _WHOLE)
                self.wires.update(after)
                swept = in_body(op, self.sweep)
                self.wires.update({wire: max(need, self.wires.get(wire, 0)) for wire, need in after.items()})
                return condition, swept
        return step
