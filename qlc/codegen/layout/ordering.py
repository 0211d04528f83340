"""Reorders commuting operations, to give layout and routing more candidates than the order as written."""

from __future__ import annotations

import random
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import cast

from qlc_runtime.devices.calibration import Costs
from qlc_runtime.devices.timeline import latency, seconds_of
from qlc_runtime.ir.circuit import Gate, If, Op
from qlc_runtime.ir.dependencies import DependencyGraph, earliest_first, predecessors, uses_of
from qlc_runtime.ir.effects import all_wires
from qlc_runtime.ir.formula import Clbit, Formula, Not, negation

_MOST_COMMUTING = 16
"""A bound on the commuting operations that are reordered together. The work grows with its square."""


def earliest_start_first(ops: Sequence[Op], costs: Costs) -> list[Op]:
    """List scheduling: gates move before a branch that they commute with, and independent measurements coincide."""
    graph = DependencyGraph(predecessors(ops, _MOST_COMMUTING))
    return list(earliest_first(ops, graph, [seconds_of(op, costs) for op in ops], latency))


def with_shared_branches(ops: Sequence[Op]) -> list[Op]:
    """Move each branch up into the last one that tests the same, if nothing in between is in its way."""
    out: list[Op] = []
    last_use, branches = dict[int | Clbit, int](), dict[Formula, int]()
    for op in ops:
        uses, position = uses_of(op), len(out)
        if type(op) is If and "" not in (uses[bit] for bit in uses if isinstance(bit, Clbit)):
            is_negated = isinstance(op.condition, Not)
            test = negation(op.condition) if is_negated else op.condition
            earlier = branches.get(test, -1)
            if earlier >= 0 and all(last_use.get(place, -1) <= earlier for place in uses):
                first = cast(If, out[position := earlier])
                is_alike = isinstance(first.condition, Not) == is_negated
                then, otherwise = (op.then, op.otherwise) if is_alike else (op.otherwise, op.then)
                op = If(first.condition, first.then + then, first.otherwise + otherwise)
            branches[test] = position
        out[position : position + 1] = [op]
        last_use.update({place: position for place, axis in uses.items() if axis != "read"})
    return out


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
