"""Other orders for operations that commute."""

from __future__ import annotations

import heapq
import random
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from qlc_runtime.devices.calibration import Costs
from qlc_runtime.devices.timeline import latency, seconds_of
from qlc_runtime.ir.circuit import Gate, Op
from qlc_runtime.ir.dependencies import predecessors
from qlc_runtime.ir.effects import all_wires

_MOST_COMMUTING = 16
"""The work grows with the square of this."""


class _Needs:
    def __init__(self, ops: Sequence[Op]) -> None:
        needs = predecessors(ops, _MOST_COMMUTING)
        self.followers: list[list[int]] = [[] for _ in ops]
        for position, earlier in enumerate(needs):
            for each in earlier:
                self.followers[each].append(position)
        self.missing = list(map(len, needs))
        self.first = [position for position, count in enumerate(self.missing) if not count]

    def freed_by(self, position: int) -> Iterator[int]:
        for later in self.followers[position]:
            self.missing[later] -= 1
            if not self.missing[later]:
                yield later


def soonest_first(ops: Sequence[Op], costs: Costs) -> list[Op]:
    """Gates then come before a branch that they commute with, and independent measurements come together."""
    needs, wires = _Needs(ops), [set(all_wires(op)) for op in ops]
    ready, free = [0.0] * len(ops), defaultdict[int, float](float)
    waiting = [(0.0, position) for position in needs.first]
    out: list[Op] = []
    while waiting:
        earliest, position = heapq.heappop(waiting)
        if (start := max([earliest, *map(free.__getitem__, wires[position])])) > earliest:
            heapq.heappush(waiting, (start, position))
            continue
        out.append(ops[position])
        end = start + seconds_of(ops[position], costs)
        free.update(dict.fromkeys(wires[position], end))
        for later in needs.followers[position]:
            is_by_a_bit = wires[position].isdisjoint(wires[later])
            ready[later] = max(ready[later], end + latency(ops[later]) * is_by_a_bit)
        for later in needs.freed_by(position):
            heapq.heappush(waiting, (ready[later], later))
    return out


def shuffled(ops: Sequence[Op], seed: int) -> list[Op] | None:
    """For the router to try, or None if each wire would meet its partners as before.

    The pairs of wires get a random order, which turns round each time that they come again. The swaps of one layer then
    lead back through the next.
    """
    ranks, seen = defaultdict[frozenset[int], float](random.Random(seed).random), Counter[frozenset[int]]()
    keys = []
    for position, op in enumerate(ops):
        pair = frozenset(op.wires if type(op) is Gate and len(op.wires) > 1 else ())
        seen[pair] += bool(pair)
        keys.append((seen[pair], ranks[pair] * (-1) ** seen[pair], position))
    needs = _Needs(ops)
    waiting = sorted(map(keys.__getitem__, needs.first))
    out: list[Op] = []
    while waiting:
        *_, position = heapq.heappop(waiting)
        out.append(ops[position])
        for later in needs.freed_by(position):
            heapq.heappush(waiting, keys[later])
    return None if _meetings(out) == _meetings(ops) else out


def _meetings(ops: Sequence[Op]) -> dict[int, list[set[int]]]:
    found = defaultdict(list)
    for op in ops:
        for wire in op.wires if type(op) is Gate and len(op.wires) > 1 else ():
            found[wire].append(set(all_wires(op)))
    return found
