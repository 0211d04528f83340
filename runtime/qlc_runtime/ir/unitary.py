"""Inverts and controls gates, and whole stretches of them."""

from __future__ import annotations

from collections.abc import Container, Hashable, Iterable, Iterator, Sequence
from itertools import groupby
from typing import TypeAlias

from qlc_runtime.ir.circuit import Gate
from qlc_runtime.ir.gates import SWAP, controlled_kind, inverse_kind

Guarded: TypeAlias = tuple[Hashable, Gate]
"""A gate, and whatever the driver uses to say on which path it is applied."""

_CANDIDATES = 16


def inverse(gate: Gate) -> Gate:
    return Gate(inverse_kind(gate.kind), gate.wires, tuple([-angle for angle in gate.angles]))


def controlled(control: int, gate: Gate) -> Gate:
    return Gate(controlled_kind(gate.kind), (control, *gate.wires), gate.angles)


def swaps(sources: Iterable[int], targets: Iterable[int]) -> Iterator[Gate]:
    """They take what each source holds to its target."""
    where = {source: source for source in sources}
    holder = dict(where)
    for qubit, target in zip(list(where), targets, strict=True):
        wire = where[qubit]
        if wire != target:
            yield Gate(SWAP, (wire, target))
            displaced = holder.pop(target, None)
            del holder[wire]
            if displaced is not None:
                where[displaced], holder[wire] = wire, displaced


def undone(gates: Sequence[Guarded], from_adjoint: Container[Gate]) -> set[int]:
    """The positions of gates that need no control, because without the others they do nothing.

    They are pairs of a gate and its inverse that nest like brackets. The gates that an `adjoint` made are paired first,
    so that in "A, then B, then A undone" no gate of B takes the partner of one of A.
    """
    paired = _brackets(gates, range(len(gates)), from_adjoint)
    gaps = [list(gap) for taken, gap in groupby(range(len(gates)), paired.__contains__) if not taken]
    return paired.union(*(_brackets(gates, gap, None) for gap in gaps))


def _brackets(gates: Sequence[Guarded], positions: Sequence[int], closers: Container[Gate] | None) -> set[int]:
    keys = {i: (gates[i][0], gates[i][1].kind, gates[i][1].wires, gates[i][1].angles) for i in positions}
    undoes = {
        i: (guard, inverse_kind(kind), wires, tuple([-a for a in angles]))
        for i, (guard, kind, wires, angles) in keys.items()
    }
    paired: set[int] = set()
    stack: list[int] = []
    heights: dict[Hashable, list[int]] = {}

    def mirrored(height: int, position: int) -> int:
        length = 1
        while length <= height and undoes.get(position + length) == keys[stack[height - length]]:
            length += 1
        return length

    for position in positions:
        if position in paired:
            continue
        candidates = heights.get(undoes[position]) if closers is None or gates[position][1] in closers else None
        if not candidates:
            heights.setdefault(keys[position], []).append(len(stack))
            stack.append(position)
            continue
        length, height = max((mirrored(height, position), height) for height in candidates[-_CANDIDATES:])
        paired.update(range(position, position + length), stack[height - length + 1 : height + 1])
        while len(stack) > height - length + 1:
            heights[keys[stack.pop()]].pop()
    return paired
