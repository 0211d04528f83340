"""Finds the gates of a stretch that need no control, because without the others they do nothing.

It takes gates, each with the path on which it is applied, and gives positions. The gates at those are pairs of a gate
and its inverse on the same path, and the pairs nest like brackets. So by themselves they multiply to the identity.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container, Hashable, Iterable, Sequence
from itertools import groupby
from typing import NamedTuple, TypeAlias

from qlc_runtime.ir.angles import Angle
from qlc_runtime.ir.circuit import Gate
from qlc_runtime.ir.gates import GateKind, inverse_kind

Guarded: TypeAlias = tuple[Hashable, Gate]
"""A gate, and whatever the driver uses to say on which path it is applied."""

_CANDIDATES = 16


class _Bracket(NamedTuple):
    """A guarded gate as a value, equal to its copies."""

    guard: Hashable
    kind: GateKind
    wires: tuple[int, ...]
    angles: tuple[Angle, ...]

    def inverse(self) -> _Bracket:
        return _Bracket(self.guard, inverse_kind(self.kind), self.wires, tuple([-angle for angle in self.angles]))


def undone(gates: Sequence[Guarded], from_adjoint: Container[Gate]) -> set[int]:
    """The gates that an `adjoint` made are paired first.

    So in "A, then B, then A undone" no gate of B takes the partner of one of A.
    """
    brackets = [_Bracket(guard, gate.kind, gate.wires, gate.angles) for guard, gate in gates]
    everywhere = range(len(gates))
    mirrored = {position for position, (_, gate) in enumerate(gates) if gate in from_adjoint}
    paired = _pair(brackets, everywhere, mirrored)
    gaps = [list(gap) for is_paired, gap in groupby(everywhere, paired.__contains__) if not is_paired]
    return paired.union(*(_pair(brackets, gap, everywhere) for gap in gaps))


def _pair(brackets: Sequence[_Bracket], positions: Iterable[int], may_close: Container[int]) -> set[int]:
    """A gate that undoes an open one closes the longest series that it can. The open gates inside stay unpaired."""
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
