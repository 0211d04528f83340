"""Orders operations for the depth of a circuit, or so that few qubits are live at once."""

from __future__ import annotations

import heapq
from collections import defaultdict
from itertools import groupby

from qlc.passes.steps import Step, to_steps, with_steps
from qlc_runtime.ir.circuit import Assign, Gate, Measure, New, Op, While, walk
from qlc_runtime.ir.dependencies import predecessors
from qlc_runtime.ir.effects import all_wires, wires_of
from qlc_runtime.ir.flat import FlatCircuit
from qlc_runtime.ir.formula import Formula, Term
from qlc_runtime.ir.stats import CX_COSTS

_MOST_COMMUTING = 32


def schedule_for_reuse(flat: FlatCircuit) -> FlatCircuit:
    """Nothing is done until a measurement or an output needs it, and nothing passes a loop or an assignment."""
    stretches = groupby(to_steps(flat.ops), _is_fixed)
    steps = [step for fixed, stretch in stretches for step in (stretch if fixed else _on_demand(list(stretch)))]
    return with_steps(flat, steps)


def _is_fixed(step: Step) -> bool:
    _, op = step
    return isinstance(op, While | Assign)


def _on_demand(steps: list[Step]) -> list[Step]:
    import networkx

    needs = networkx.DiGraph()
    last: dict[int, int] = {}
    todo: list[Term] = []
    is_new = [isinstance(op, New) for _, op in steps]
    for position, (condition, op) in enumerate(steps):
        # The wire with the longer past comes first, so that a new qubit is made as late as it can be.
        before = sorted((last[wire] for wire in wires_of(op) if wire in last), key=lambda n: (is_new[n], -n))
        needs.add_node(position)
        if isinstance(condition, Formula):
            needs.add_edge(position, condition)
            todo.append(condition)
        needs.add_edges_from((position, earlier) for earlier in before)
        last.update(dict.fromkeys(wires_of(op), position))
        if isinstance(op, Measure):
            needs.add_edge(op.bit, position)
    while todo:
        formula = todo.pop()
        todo += [part for part in formula.parts if not needs.has_edge(formula, part)]
        needs.add_edges_from((formula, part) for part in formula.parts)
    needs.add_edges_from(("end", position) for position in sorted(set(last.values())))
    return (
        [steps[node] for node in networkx.dfs_postorder_nodes(needs, "end") if isinstance(node, int)] if last else steps
    )


def schedule_for_depth(flat: FlatCircuit) -> FlatCircuit:
    """Of the operations that may come next, by what commutes, the one that can start first does."""
    runs = groupby(flat.ops, lambda op: any(isinstance(inner, While | Assign) for inner in walk([op])))
    return flat.replace(ops=[op for is_fixed, run in runs for op in (run if is_fixed else _earliest_first(list(run)))])


def _earliest_first(ops: list[Op]) -> list[Op]:
    """A tie goes to the one with most after it. A qubit is still made only when it is needed."""
    needs, wires = predecessors(ops, _MOST_COMMUTING), [all_wires(op) for op in ops]
    lengths = [CX_COSTS.get(op.kind.name, 0) if type(op) is Gate else 0 for op in ops]
    followers, tails = [list[int]() for _ in ops], list(lengths)
    for position in reversed(range(len(ops))):
        for earlier in needs[position]:
            followers[earlier].append(position)
            tails[earlier] = max(tails[earlier], lengths[earlier] + tails[position])
    free, waiting = defaultdict[int, int](int), list(map(len, needs))
    ready = sorted((0, -tails[position], position) for position, count in enumerate(waiting) if not count)
    out, unmade = list[Op](), dict[int, Op]()
    while ready:
        start, urgency, position = heapq.heappop(ready)
        if (actual := max(map(free.__getitem__, wires[position]), default=0)) > start:
            heapq.heappush(ready, (actual, urgency, position))
            continue
        free.update(dict.fromkeys(wires[position], actual + lengths[position]))
        out += [unmade.pop(wire) for wire in wires[position] if wire in unmade]
        if type(op := ops[position]) is New:
            unmade[op.wire] = op
        else:
            out.append(op)
        for later in followers[position]:
            waiting[later] -= 1
            if not waiting[later]:
                heapq.heappush(ready, (start, -tails[later], later))
    return [*out, *unmade.values()]
