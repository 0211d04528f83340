"""Orders the steps of a script so that few qubits and slots are live at once."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from qlc_runtime.engines.program.steps import (
    Apply,
    Compute,
    Loop,
    SimProgram,
    Slot,
    Step,
    reads,
    results,
    wires_of,
    writes,
)
from qlc_runtime.ir.dependencies import DependencyGraph

_IN_ANY_ORDER = "xor", "and"


def on_demand(program: SimProgram) -> SimProgram:
    """In an order that keeps few qubits and slots live: nothing is done until the result needs it.

    But a computation is done at once, and so is the end of a qubit that has had its last gate with another.
    """
    steps = _flattened(program)
    last_meetings = {
        wire: position
        for position, step in enumerate(steps)
        if type(step) is Apply and len(step.wires) > 1
        for wire in step.wires
    }
    writers, needs, depths, eager = dict[int | Slot, int](), list[list[int]](), list[int](), set[int]()
    for position, step in enumerate(steps):
        places = reads(step) + writes(step) if type(step) is Loop else reads(step)
        earlier = list(dict.fromkeys(writers[place] for place in places if place in writers))
        # The longer past comes first, so that the result of the shorter need not wait. A parity takes any order.
        is_commutative = type(step) is Compute and step.kind in _IN_ANY_ORDER
        needs.append(sorted(earlier, key=lambda n: n if is_commutative else -depths[n]))
        depths.append(1 + max(map(depths.__getitem__, earlier), default=0))
        writers.update(dict.fromkeys(writes(step), position))
        if type(step) is Compute or any(last_meetings.get(wire, position) < position for wire in wires_of(step)):
            eager.add(position)
    loops = [position for position, step in enumerate(steps) if type(step) is Loop]
    order = DependencyGraph(needs).on_demand([*map(writers.__getitem__, results(program)), *loops], eager)
    return program.replace(steps=_accumulated([steps[position] for position in order]))


def _flattened(program: SimProgram) -> list[Step]:
    """A parity or a conjunction takes in those of its kind that nothing else uses, and so has many operands."""
    uses = Counter([*results(program), *(place for step in program.steps for place in reads(step))])
    kinds = {step.slot: step.kind for step in program.steps if type(step) is Compute and uses[step.slot] == 1}
    operands: dict[Slot, list[Slot]] = {}
    for step in program.steps:
        if type(step) is Compute and step.kind in _IN_ANY_ORDER:
            sides = (operands.pop(each) if kinds.get(each) == step.kind else [each] for each in step.operands)
            shorter, operands[step.slot] = sorted(sides, key=len)
            operands[step.slot] += shorter
    out: list[Step] = []
    for step in program.steps:
        if type(step) is not Compute or step.kind not in _IN_ANY_ORDER:
            out.append(step)
        elif step.slot in operands:
            out.append(step.replace(operands=tuple(operands[step.slot])))
    return out


def _accumulated(steps: Sequence[Step]) -> list[Step]:
    """Each operand joins its parity or conjunction as soon as it is known."""
    known: dict[int | Slot, int] = {}
    groups: list[list[Step]] = []
    for position, step in enumerate(steps):
        if type(step) is Compute and step.kind in _IN_ANY_ORDER:
            groups.append([])
            so_far, *middle, last = sorted(step.operands, key=known.__getitem__)
            for operand in middle:
                groups[known[operand]].append(part := Compute(Slot(), step.kind, (so_far, operand)))
                so_far = part.slot
            groups[position].append(step.replace(operands=(so_far, last)))
        else:
            groups.append([step])
        known.update(dict.fromkeys(writes(step), position))
    return [step for group in groups for step in group]
