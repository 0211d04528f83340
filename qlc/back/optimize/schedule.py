"""Orders operations so that few qubits are live at once: nothing is done until a measurement or an output needs it."""

from __future__ import annotations

from itertools import groupby

import networkx

from qlc.back.optimize.steps import Step, to_steps, with_steps
from qlc_runtime.ir.circuit import Assign, Measure, New, While, wires_of
from qlc_runtime.ir.formula import Formula, Term
from qlc_runtime.ir.staged import Staged


def schedule_for_reuse(staged: Staged) -> Staged:
    """Nothing moves past a loop, or past an assignment to its bits."""
    stretches = groupby(to_steps(staged.ops), _is_fixed)
    steps = [step for fixed, stretch in stretches for step in (stretch if fixed else _on_demand(list(stretch)))]
    return with_steps(staged, steps)


def _is_fixed(step: Step) -> bool:
    _, op = step
    return isinstance(op, While | Assign)


def _on_demand(steps: list[Step]) -> list[Step]:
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
