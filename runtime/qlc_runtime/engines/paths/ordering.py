"""Orders the steps of a sim program so that few qubits and slots are live at once."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from qlc_runtime.engines.program import steps as sim
from qlc_runtime.engines.program.steps import Apply, Argument, Compute, Loop, SimProgram, Slot, Step
from qlc_runtime.ir.dependencies import DependencyGraph

_IN_ANY_ORDER = "xor", "and"


def on_demand(program: SimProgram) -> SimProgram:
    """Order the steps lazily: nothing is done until the result needs it.

    Two kinds are eager: classical computations, and the steps on a qubit that has had its last multi-qubit gate.
    """
    steps = _flattened(program)
    last_entangling = {
        wire: position
        for position, step in enumerate(steps)
        if type(step) is Apply and len(step.wires) > 1
        for wire in step.wires
    }
    writers, needs, depths, eager = dict[int | Slot, int](), list[list[int]](), list[int](), set[int]()
    for position, step in enumerate(steps):
        places = sim.reads(step) + sim.writes(step) if type(step) is Loop else sim.reads(step)
        earlier = list(dict.fromkeys(writers[place] for place in places if place in writers))
        # The deeper operand goes first, so that the other's result need not wait. A parity takes any order.
        is_commutative = type(step) is Compute and step.kind in _IN_ANY_ORDER
        needs.append(sorted(earlier, key=lambda n: n if is_commutative else -depths[n]))
        depths.append(1 + max(map(depths.__getitem__, earlier), default=0))
        writers.update(dict.fromkeys(sim.writes(step), position))
        if type(step) is Compute or any(last_entangling.get(wire, position) < position for wire in sim.wires_of(step)):
            eager.add(position)
    loops = [position for position, step in enumerate(steps) if type(step) is Loop]
    ends = [writers[place] for place in sim.results(program) if place in writers]
    order = DependencyGraph(needs).on_demand([*ends, *loops], eager)
    return program.replace(steps=_accumulated([steps[position] for position in order]))


def _flattened(program: SimProgram) -> list[Step]:
    """Merge each tree of XORs or of ANDs into one step with many operands, where nothing else uses its inner nodes."""
    uses = Counter([*sim.results(program), *(place for step in program.steps for place in sim.reads(step))])
    used_once = (step for step in program.steps if type(step) is Compute and uses[step.slot] == 1)
    kinds: dict[Argument, str] = {step.slot: step.kind for step in used_once}
    operands: dict[Argument, list[Argument]] = {}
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
    """Split each XOR or AND with many operands into a chain, which takes in each operand as soon as it is known."""
    known: dict[Argument, int] = {}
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
        known.update(dict.fromkeys(sim.writes(step), position))
    return [step for group in groups for step in group]
