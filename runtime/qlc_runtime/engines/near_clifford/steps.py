"""Prepares a sim program for the tables: classical steps come early, so that rows can be dropped and merged early."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import takewhile

from qlc_runtime.engines.program import steps as sim
from qlc_runtime.engines.program.liveness import with_frees
from qlc_runtime.engines.program.steps import Compute, Loop, SimProgram, Slot, Step


def prepared(program: SimProgram) -> list[Step]:
    return with_frees(program.replace(steps=_hoisted(program.steps)))


def _hoisted(steps: Sequence[Step]) -> list[Step]:
    """Move each computation up to the step that writes its last operand. The copies of a loop stay where they are."""
    groups: list[list[Step]] = [[]]
    written: dict[int | Slot, int] = {}
    for step in steps:
        if type(step) is Compute and step.kind != "copy":
            place = max(written.get(each, 0) for each in sim.reads(step))
            groups[place].append(step)
        else:
            place = len(groups)
            groups.append([Loop(step.going, _hoisted(step.body)) if type(step) is Loop else step])
        written.update(dict.fromkeys(sim.writes(step), place))
    return [step for group in groups for step in group]


def in_kept_shots(program: SimProgram, steps: Sequence[Step]) -> Mapping[Slot, bool]:
    """Return the values that some slots have in every shot that is not discarded, so that others can be dropped early.

    A shot that is cut off first is unfinished instead. So only slots after the last loop count, and none do in a
    program that can flag a shot as unfinished.
    """
    decoder = program.decoder
    if decoder.discarded is None or program.leaves[decoder.unfinished] is not False:
        return {}
    last = takewhile(lambda step: type(step) is not Loop, reversed(steps))
    computed = {step.slot: step for step in last if type(step) is Compute}
    found, todo = dict[Slot, bool](), [(program.leaves[decoder.discarded], False)]
    while todo:
        slot, value = todo.pop()
        if type(slot) is Slot and slot not in found and (step := computed.get(slot)):
            found[slot] = value
            if step.kind == "not" or (step.kind == "and" and value):
                todo += [(each, value != (step.kind == "not")) for each in step.operands]
    return found
