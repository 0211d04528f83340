"""Readies a script for an engine: drops what nothing needs, says when to forget the rest, and writes loops in line."""

from __future__ import annotations

from collections.abc import Sequence

from qlc_runtime.engines.program.steps import Again, Free, Loop, Reset, SimProgram, Slot, Step, reads, results, writes


def needed(program: SimProgram) -> SimProgram:
    return program.replace(steps=_swept(program.steps, set(results(program)), forgetting=False))


def in_line(program: SimProgram) -> list[Step]:
    return _in_line(_swept(program.steps, set(results(program)), forgetting=True), [])


def _swept(steps: Sequence[Step], live: set[int | Slot], *, forgetting: bool) -> list[Step]:
    """`live` is what is needed afterwards, and becomes what is needed before. A loop stays, as it may never end."""
    kept: list[Step] = []
    for step in reversed(steps):
        if type(step) is Loop:
            within = _at_the_end(step, live) - live
            dead = [place for place in dict.fromkeys([*reads(step), *writes(step)]) if place in within]
            live |= within
            step = Loop(step.going, _swept(step.body, live, forgetting=forgetting))
        elif live.isdisjoint(written := writes(step)):
            continue
        else:
            read = [] if type(step) is Reset and step.guard is True else reads(step)
            dead = [place for place in dict.fromkeys([*read, *written]) if place not in live]
            live.difference_update(written)
            live.update(read)
        kept += [*[Free(dead)] * (forgetting and bool(dead)), step]
    return kept[::-1]


def _at_the_end(loop: Loop, after: set[int | Slot]) -> set[int | Slot]:
    """What is needed at the end of the body: after the loop, or by its next turn."""
    found = after | {loop.going}
    while True:
        _swept(loop.body, before := set(found), forgetting=False)
        if before <= found:
            return found
        found |= before


def _in_line(steps: Sequence[Step], out: list[Step]) -> list[Step]:
    for step in steps:
        if type(step) is Loop:
            start = len(out)
            _in_line(step.body, out).append(Again(step.going, start))
        else:
            out.append(step)
    return out
