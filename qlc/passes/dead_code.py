"""Dead code elimination: a backward liveness analysis removes what cannot affect the result.

A wire is dead, or needed only for its value in the Z basis, or needed for its whole state. A gate is removed if it
changes only dead wires, apart from phases on wires of which only the value is needed. A part that measures nothing
keeps the gates that uncompute its ancillas: without them it would need resets, and no longer be unitary.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from qlc.passes.steps import Step, in_body, to_steps, with_steps
from qlc_runtime.ir.circuit import Gate, Measure, Move, New, Op, Uncomputed, While, walk
from qlc_runtime.ir.effects import AXES, conditions_of, effects, wires_of
from qlc_runtime.ir.flat import FlatCircuit
from qlc_runtime.ir.formula import Clbit, Condition, Operand, Term, bottom_up
from qlc_runtime.ir.gates import GATES

_FLIPS = {GATES[name] for name in ("X", "Y", "CX", "CY", "CCX", "SWAP", "CSWAP")}
"""The gates that map basis states to basis states: if only values are needed after one, the same holds before it."""


def eliminate_dead_code(flat: FlatCircuit) -> FlatCircuit:
    steps = to_steps(flat.ops)
    keeps_clean = flat.is_part and not any(type(op) is Measure for op in walk(flat.ops))
    live = _Liveness(flat.outputs, [op.wire for _, op in steps if type(op) is Uncomputed] if keeps_clean else ())
    live.read(flat.results)
    return with_steps(flat, live.sweep(steps))


class _Liveness:
    def __init__(self, outputs: Iterable[int], ancillas: Iterable[int]) -> None:
        self.whole = set(outputs)
        self.needed = set(outputs)
        """The live wires: those in `whole`, and those of which only the value is needed."""
        self.ancillas = set(ancillas)
        """The wires on which every gate is kept."""
        self.formulas: set[Term] = set()
        self.altered: set[int] = set()
        """The wires on which something was removed. They may no longer end in state 0."""

    def read(self, conditions: Iterable[Operand]) -> None:
        self.formulas.update(bottom_up(conditions, self.formulas))

    def sweep(self, steps: list[Step]) -> list[Step]:
        kept: list[Step] = []
        whole, needed = self.whole, self.needed
        for step in reversed(steps):
            condition, op = step
            if type(op) is Gate:
                if AXES[op.kind][-1] == "Z" and not whole.isdisjoint(op.wires):
                    needed.update(op.wires)
                elif not (whole.issuperset(op.wires) or self.needs_gate(op)):
                    self.altered.update(op.wires)
                    continue
            elif part := self.needed_part(op, condition):
                step = condition, part
            else:
                self.altered.update(wires_of(op))
                continue
            if type(condition) is Clbit:
                self.formulas.add(condition)
            elif condition is not True:
                self.read([condition])
            kept.append(step)
        kept.reverse()
        if not self.altered:
            return kept
        return [step for step in kept if type(step[1]) is not Uncomputed or step[1].wire not in self.altered]

    def needs_gate(self, gate: Gate) -> bool:
        wires = gate.wires
        changed, is_quantum = wires[AXES[gate.kind].count("Z") :], not self.whole.isdisjoint(wires)
        if not is_quantum and self.needed.isdisjoint(changed) and self.ancillas.isdisjoint(wires):
            return False
        self.needed.update(wires)
        if is_quantum or gate.kind not in _FLIPS:
            self.whole.update(changed)
        return True

    def needed_part(self, op: Op, condition: Condition) -> Op | None:
        whole, needed = self.whole, self.needed
        if type(op) is New:
            if op.wire not in needed:
                return None
            if condition is True:
                needed.remove(op.wire)
                whole.discard(op.wire)
        elif type(op) is Measure:
            if op.bit not in self.formulas and op.wire not in whole:
                return None
            needed.add(op.wire)
        elif type(op) is Move:
            moves = {source: target for source, target in zip(op.sources, op.targets, strict=True) if target in needed}
            whole.update([source for source, target in moves.items() if target in whole])
            needed.update(moves)
            return Move(tuple(moves), tuple(moves.values()), op.origin) if moves else None
        elif type(op) is While:
            return self.loop(op)
        elif type(op) is not Uncomputed:
            done = effects(op)
            if not (done.is_wanted or done.can_fail or done.writes) and needed.isdisjoint(done.wires):
                return None
            self.read(done.reads)
            self.keep(done.wires)
        return op

    def keep(self, wires: Sequence[int]) -> None:
        self.whole.update(wires)
        self.needed.update(wires)

    def loop(self, op: While) -> While:
        self.read(condition for inner in walk([op]) for condition in conditions_of(inner))
        self.keep(op.carried)
        whole, needed = set(self.whole), set(self.needed)
        swept = in_body(op, self.sweep)
        self.whole |= whole
        self.needed |= needed
        return swept
