"""Orders the steps of a script so that few qubits and slots are live at once."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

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

_IN_ANY_ORDER = "xor", "and"


def on_demand(program: SimProgram) -> SimProgram:
    """In an order that keeps few qubits and slots live: nothing is done until the result needs it.

    But a computation is done at once, and so is the end of a qubit that has had its last gate with another.
    """
    order = _Order(steps := _flattened(program))
    loops = [position for position, step in enumerate(steps) if type(step) is Loop]
    order.demand([*(order.writers[slot] for slot in results(program)), *loops])
    return program.replace(steps=_accumulated([steps[position] for position in order.done]))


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


class _Order:
    def __init__(self, steps: Sequence[Step]) -> None:
        self.writers: dict[int | Slot, int] = {}
        self.needs: list[list[int]] = []
        self.eager: dict[int, list[int]] = defaultdict(list)
        """For each step, those that follow it at once if they need nothing else."""
        self.missing: dict[int, int] = {}
        self.done: dict[int, None] = {}
        last_meetings = {
            wire: position
            for position, step in enumerate(steps)
            if type(step) is Apply and len(step.wires) > 1
            for wire in step.wires
        }
        depths: list[int] = []
        for position, step in enumerate(steps):
            places = reads(step) + writes(step) * (type(step) is Loop)
            needs = list(dict.fromkeys(self.writers[place] for place in places if place in self.writers))
            # The longer past comes first, so that the result of the shorter need not wait. A parity takes any order.
            is_flat = type(step) is Compute and step.kind in _IN_ANY_ORDER
            self.needs.append(sorted(needs, key=lambda earlier: earlier if is_flat else -depths[earlier]))
            depths.append(1 + max(map(depths.__getitem__, needs), default=0))
            self.writers.update(dict.fromkeys(writes(step), position))
            if type(step) is Compute or any(last_meetings.get(wire, position) < position for wire in wires_of(step)):
                self.missing[position] = len(needs)
                for earlier in needs:
                    self.eager[earlier].append(position)

    def demand(self, roots: Iterable[int]) -> None:
        todo = [(root, iter(self.needs[root])) for root in roots][::-1]
        while todo:
            position, needs = todo[-1]
            if (missing := next((each for each in needs if each not in self.done), None)) is not None:
                todo.append((missing, iter(self.needs[missing])))
                continue
            todo.pop()
            if position not in self.done:
                self.done[position] = None
                for later in self.eager[position]:
                    self.missing[later] -= 1
                    todo += [(later, iter(()))] * (not self.missing[later])
