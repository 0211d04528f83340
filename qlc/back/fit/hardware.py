"""Rewrites a flat circuit for hardware that measures and resets only outside branches."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from qlc.back.fit.shots import Shots, Uses, harmless_elsewhere
from qlc_runtime.ir.circuit import Gate, If, Measure, Move, New, Op, wires_of
from qlc_runtime.ir.formula import Condition, Formula
from qlc_runtime.ir.gates import CX, SWAP
from qlc_runtime.ir.staged import Staged
from qlc_runtime.ir.unitary import swaps


def only_gates_in_branches(staged: Staged) -> list[Op]:
    """A measurement or a new qubit leaves its branch as it is, if the other shots have no use for the wire.

    A qubit is not made again on a wire that is still in state 0 in the shots of its branch. Otherwise a spare qubit is
    measured or made in every shot, and the branch copies onto it or swaps with it.
    """
    rewriter = _Rewriter(staged)
    harmless = harmless_elsewhere(staged, rewriter.shots)
    for op in staged.ops:
        if isinstance(op, If):
            for inner, is_harmless in zip(op.only_arm(), harmless[op], strict=True):
                rewriter.add_from_branch(op.condition, inner, is_harmless)
        else:
            rewriter.add(op)
    return rewriter.out


class _Rewriter:
    def __init__(self, staged: Staged) -> None:
        self.shots, self.spare = Shots(staged), staged.spare_wires
        self.out: list[Op] = []
        self.touched: dict[int, Uses] = defaultdict(Uses)
        """For each wire that has been made, the shots that have used it since."""
        self.touch(staged.inputs, True)

    def touch(self, wires: Sequence[int], condition: Condition) -> None:
        for wire in wires:
            self.touched[wire].add(condition)

    def add(self, op: Op) -> None:
        self.out.append(op)
        if isinstance(op, New):
            self.touched[op.wire] = Uses()
        else:
            self.touch(wires_of(op), True)

    def add_under(self, condition: Formula, gate: Gate) -> None:
        if not (self.out and isinstance(last := self.out[-1], If) and last.condition is condition):
            self.out.append(last := If(condition, [], []))
        last.then.append(gate)
        self.touch(gate.wires, condition)

    def add_from_branch(self, condition: Formula, op: Op, is_harmless: bool) -> None:
        match op:
            case Gate():
                self.add_under(condition, op)
            case New(wire) if wire in self.touched and self.touched[wire].exclude(condition, self.shots):
                pass
            case New(wire) if is_harmless or wire not in self.touched:
                self.add(op)
            case New(wire):
                self.add(New(other := next(self.spare)))
                self.add_under(condition, Gate(SWAP, (wire, other)))
            case Measure() if is_harmless:
                self.add(op)
            case Measure(wire, bit):
                self.add(New(other := next(self.spare)))
                self.add_under(condition, Gate(CX, (wire, other)))
                self.add(Measure(other, bit))
            case Move(sources, targets):
                for target in targets:
                    if target not in self.touched:
                        self.add(New(target))
                for swap in swaps(sources, targets):
                    self.add_under(condition, swap)
