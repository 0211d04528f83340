"""Orders operations for the depth of a circuit, or so that few qubits are live at once."""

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


def schedule_for_reuse(flat: FlatCircuit) -> FlatCircuit:
    """Delay each operation until a measurement or an output needs it, so that few qubits are live at once."""
    ops = [op if condition is True else to_ops([(condition, op)])[0] for condition, op in to_steps(flat.ops)]
    return with_steps(flat, to_steps(_between_loops(ops, _on_demand)))


def schedule_for_depth(flat: FlatCircuit) -> FlatCircuit:
    """List scheduling of commuting gates for CX depth, with ties broken by the critical path."""
    return flat.replace(ops=_between_loops(flat.ops, _by_depth))


def _between_loops(ops: Sequence[Op], order: Callable[[list[Op]], Iterable[Op]]) -> list[Op]:
    """Nothing passes a loop or an assignment, which may change a register that an angle reads."""
    runs = groupby(ops, lambda op: any(isinstance(inner, While | Assign) for inner in walk([op])))
    return [op for is_fixed, run in runs for op in (run if is_fixed else order(list(run)))]


def _on_demand(ops: list[Op]) -> Iterator[Op]:
    """The bits of a condition come first, and then the wire with the longer past, so that a new qubit is made late."""
    needs, wires = predecessors(ops), [set(all_wires(op)) for op in ops]
    is_new = [type(walk([op])[-1]) is New for op in ops]
    for own, earlier in zip(wires, needs, strict=True):
        earlier.sort(key=lambda n: (0, 0) if own.isdisjoint(wires[n]) else (1 + is_new[n], -n))
    ends = {wire: position for position, own in enumerate(wires) for wire in own}
    return map(ops.__getitem__, DependencyGraph(needs).on_demand(sorted(set(ends.values()))))


def _by_depth(ops: list[Op]) -> Iterator[Op]:
    """A qubit is still made only when it is needed."""
    graph = DependencyGraph(predecessors(ops, _MOST_COMMUTING))
    lengths = [CX_COSTS.get(op.kind.name, 0) if type(op) is Gate else 0 for op in ops]
    tails = list(lengths)
    for position in reversed(range(len(ops))):
        tails[position] += max(map(tails.__getitem__, graph.followers[position]), default=0)
    unmade: dict[int, Op] = {}
    for op in earliest_first(ops, graph, lengths, urgency=tails.__getitem__):
        yield from [unmade.pop(wire) for wire in all_wires(op) if wire in unmade]
        if type(op) is New:
            unmade[op.wire] = op
        else:
            yield op
    yield from unmade.values()
