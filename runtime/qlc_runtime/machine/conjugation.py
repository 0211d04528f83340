"""Finds the compute/uncompute pairs of a unitary block, which need no control: controlling A B A* only controls B.

It takes gates, each with its path condition, and gives positions. The gates there are pairs of a gate and its inverse
under the same condition, and the pairs nest like brackets. So by themselves they multiply to the identity.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container, Hashable, Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

from qlc_runtime.ir.angles import Angle
from qlc_runtime.ir.circuit import Gate, Op
from qlc_runtime.ir.gates import AssertZero, GateKind
from qlc_runtime.ir.unitary import inverse

_CANDIDATES = 16
"""How many of the latest open gates are tried as the partner of a closing one."""


class _Bracket(NamedTuple):
    """A guarded gate as a value, equal to its copies."""

    guard: Hashable
    kind: GateKind
    wires: tuple[int, ...]
    angles: tuple[Angle, ...]

    def inverse(self) -> _Bracket:
        undoing = inverse(Gate(self.kind, self.wires, self.angles))
        return _Bracket(self.guard, undoing.kind, self.wires, undoing.angles)


def conjugating_pairs(gates: Sequence[tuple[Hashable, Op]], from_adjoint: Container[Gate]) -> set[int]:
    """Return the positions of the paired gates.

    Gates that an `adjoint` made are paired first, so that in A B A* no gate of B takes the partner of a gate of A.
    """
    brackets = {
        position: _Bracket(guard, gate.kind, gate.wires, gate.angles)
        for position, (guard, gate) in enumerate(gates)
        if type(gate) is Gate and type(gate.kind.base or gate.kind) is not AssertZero
    }
    positions, listed = list(brackets), list(brackets.values())
    everywhere = range(len(listed))
    paired = _pair(listed, everywhere, {index for index in everywhere if gates[positions[index]][1] in from_adjoint})
    gaps = [list(gap) for is_paired, gap in groupby(everywhere, paired.__contains__) if not is_paired]
    return {positions[index] for index in paired.union(*(_pair(listed, gap, everywhere) for gap in gaps))}


def _pair(brackets: Sequence[_Bracket], positions: Iterable[int], may_close: Container[int]) -> set[int]:
    """Match brackets greedily: a closing gate takes the longest mirrored run. Open gates inside it stay unpaired."""
    closes = {position: brackets[position].inverse() for position in positions}
    paired: set[int] = set()
    stack: list[int] = []
    heights: dict[_Bracket, list[int]] = defaultdict(list)

    def mirror_length(position: int, height: int) -> int:
        """How many gates from this position on undo those on the stack from this height down."""
        length = 1
        while length <= height and closes.get(position + length) == brackets[stack[height - length]]:
            length += 1
        return length

    for position, opener in closes.items():
        if position in paired:
            continue
        if position in may_close and (candidates := heights[opener][-_CANDIDATES:]):
            length, top = max((mirror_length(position, height), height) for height in candidates)
            bottom = top - length + 1
            paired.update(range(position, position + length), stack[bottom : top + 1])
            while len(stack) > bottom:
                heights[brackets[stack.pop()]].pop()
        else:
            heights[brackets[position]].append(len(stack))
            stack.append(position)
    return paired
