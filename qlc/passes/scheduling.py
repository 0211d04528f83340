"""Instruction scheduling: reorders operations for low depth, or so that few qubits are live at once."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby

from qlc.passes.steps import to_ops, to_steps, with_steps
from qlc_runtime.ir.circuit import Assign, Gate, New, Op, While, walk
from qlc_runtime.ir.dependencies import DependencyGraph, earliest_first, predecessors
from qlc_runtime.ir.effects import all_wires
from qlc_runtime.ir.flat import FlatCircuit
from qlc_runtime.ir.stats import CX_COSTS

_MOST_COMMUTING = 32
"""The most commuting gates on a wire that may be reordered among themselves."""


def schedule_for_reuse(flat: FlatCircuit) -> FlatCircuit:
    """Postpone each operation until a measurement or an output needs it, so that few qubits are live at once."""
    ops = [op if condition is True else to_ops([(condition, op)])[0] for condition, op in to_steps(flat.ops)]
    return with_steps(flat, to_steps(_between_loops(ops, _on_demand)))


def schedule_for_depth(flat: FlatCircuit) -> FlatCircuit:
    """List scheduling of commuting gates for CX depth, with ties broken by the critical path."""
    return flat.replace(ops=_between_loops(flat.ops, _by_depth))


def _between_loops(ops: Sequence[Op], order: Callable[[list[Op]], Iterable[Op]]) -> list[Op]:
    """Reorder between loops and assignments. Nothing passes those: they may change a register that an angle reads."""
    runs = groupby(ops, lambda op: any(isinstance(inner, While | Assign) for inner in walk([op])))
    return [op for is_fixed, run in runs for op in (run if is_fixed else order(list(run)))]


def _on_demand(ops: list[Op]) -> Iterator[Op]:
    """Order depth first: a condition's bits, then the wire with the longer past, so that qubits are allocated late."""
    needs, wires = predecessors(ops), [set(all_wires(op)) for op in ops]
    is_new = [type(walk([op])[-1]) is New for op in ops]
    for own, earlier in zip(wires, needs, strict=True):
        earlier.sort(key=lambda n: (0, 0) if own.isdisjoint(wires[n]) else (1 + is_new[n], -n))
    ends = {wire: position for position, own in enumerate(wires) for wire in own}
    return map(ops.__getitem__, DependencyGraph(needs).on_demand(sorted(set(ends.values()))))


def _by_depth(ops: list[Op]) -> Iterator[Op]:
    """Order by earliest start, but still allocate each qubit only when it is needed."""
    graph = DependencyGraph(predecessors(ops, _MOST_COMMUTING))
    lengths = [CX_COSTS.get(op.kind.name, 0) if type(op) is Gate else 0 for op in ops]
    tails = list(lengths)
    for position in reversed(range(len(ops))):
        tails[position] += max(map(tails.__getitem__, graph.followers[position]), default=0)
    unallocated: dict[int, Op] = {}
    for op in earliest_first(ops, graph, lengths, urgency=tails.__getitem__):
        yield from [unallocated.pop(wire) for wire in all_wires(op) if wire in unallocated]
        if type(op) is New:
            unallocated[op.wire] = op
        else:
            yield op
    yield from unallocated.values()
