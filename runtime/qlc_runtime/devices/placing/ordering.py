"""Puts operations that commute in the order that lets each start soonest.

Gates then come before a branch that they commute with, and independent measurements come together.
"""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Sequence

from qlc_runtime.devices.cost.calibration import Costs
from qlc_runtime.devices.cost.schedule import latency, seconds_of
from qlc_runtime.ir.circuit import Op, all_wires
from qlc_runtime.ir.order import predecessors

_MOST_COMMUTING = 16
"""The work grows with the square of this."""


def soonest_first(ops: Sequence[Op], costs: Costs) -> list[Op]:
    needs, wires = predecessors(ops, _MOST_COMMUTING), [all_wires(op) for op in ops]
    followers: list[list[int]] = [[] for _ in ops]
    for position, earlier in enumerate(needs):
        for each in earlier:
            followers[each].append(position)
    missing, ready = list(map(len, needs)), [0.0] * len(ops)
    free: dict[int, float] = defaultdict(float)
    waiting = [(0.0, position) for position, count in enumerate(missing) if not count]
    out: list[Op] = []
    while waiting:
        earliest, position = heapq.heappop(waiting)
        if (start := max([earliest, *map(free.__getitem__, wires[position])])) > earliest:
            heapq.heappush(waiting, (start, position))
            continue
        out.append(ops[position])
        end = start + seconds_of(ops[position], costs)
        free.update(dict.fromkeys(wires[position], end))
        for later in followers[position]:
            is_by_a_bit = set(wires[position]).isdisjoint(wires[later])
            ready[later] = max(ready[later], end + latency(ops[later]) * is_by_a_bit)
            missing[later] -= 1
            if not missing[later]:
                heapq.heappush(waiting, (ready[later], later))
    return out
