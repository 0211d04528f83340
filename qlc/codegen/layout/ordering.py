"""Reorders commuting operations, to give layout and routing more candidates than the order as written."""

from __future__ import annotations

import random
from collections import Counter, defaultdict
from collections.abc import Sequence

from qlc_runtime.devices.calibration import Costs
from qlc_runtime.devices.timeline import latency, seconds_of
from qlc_runtime.ir.circuit import Gate, Op
from qlc_runtime.ir.dependencies import DependencyGraph, earliest_first, predecessors
from qlc_runtime.ir.effects import all_wires

_MOST_COMMUTING = 16
"""A bound on the commuting operations that are reordered together. The work grows with its square."""


def earliest_start_first(ops: Sequence[Op], costs: Costs) -> list[Op]:
    """List scheduling: gates move before a branch that they commute with, and independent measurements coincide."""
    graph = DependencyGraph(predecessors(ops, _MOST_COMMUTING))
    return list(earliest_first(ops, graph, [seconds_of(op, costs) for op in ops], latency))


def shuffled(ops: Sequence[Op], seed: int) -> list[Op] | None:
    """Return a random order for the router to try, or None if each wire would meet its partners as before.

    The pairs of wires get a random order, which is reversed each time that they recur. The swaps of one layer then lead
    back through the next.
    """
    ranks, seen = defaultdict[frozenset[int], float](random.Random(seed).random), Counter[frozenset[int]]()
    keys = []
    for op in ops:
        pair = frozenset(op.wires if type(op) is Gate and len(op.wires) > 1 else ())
        seen[pair] += bool(pair)
        keys.append((seen[pair], ranks[pair] * (-1) ** seen[pair]))
    out = [ops[position] for position in DependencyGraph(predecessors(ops, _MOST_COMMUTING)).schedule(keys.__getitem__)]
    return None if _partners_in_order(out) == _partners_in_order(ops) else out


def _partners_in_order(ops: Sequence[Op]) -> dict[int, list[set[int]]]:
    found = defaultdict(list)
    for op in ops:
        for wire in op.wires if type(op) is Gate and len(op.wires) > 1 else ():
            found[wire].append(set(all_wires(op)))
    return found
