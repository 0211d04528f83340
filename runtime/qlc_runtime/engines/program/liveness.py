"""Liveness analysis of a sim program: removes dead steps, frees dead wires and slots, and flattens loops."""

from __future__ import annotations

from collections.abc import Sequence

from qlc_runtime.engines.program.steps import Free, Loop, LoopEnd, Reset, SimProgram, Slot, Step, reads, results, writes


def without_dead_steps(program: SimProgram) -> SimProgram:
    """Dead code elimination: keep only the steps that the result depends on, and the loops."""
    return program.replace(steps=_swept(program.steps, set(results(program)), freeing=False))


def with_frees(program: SimProgram) -> list[Step]:
    """Return the steps, with a `Free` after the last use of each wire and slot."""
    return _swept(program.steps, set(results(program)), freeing=True)


def linearised(program: SimProgram) -> list[Step]:
    return _linearised(with_frees(program), [])


def _swept(steps: Sequence[Step], live: set[int | Slot], *, freeing: bool) -> list[Step]:
    """Sweep backwards, updating `live` from live-out to live-in. A loop is never dead, since it may not end."""
    kept: list[Step] = []
    for step in reversed(steps):
        if type(step) is Loop:
            within = _at_the_end(step, live) - live
            dead = [place for place in dict.fromkeys([*reads(step), *writes(step)]) if place in within]
            live |= within
            step = Loop(step.going, _swept(step.body, live, freeing=freeing))
        elif live.isdisjoint(written := writes(step)):
            continue
        else:
            read = [] if type(step) is Reset and step.guard is True else reads(step)
            dead = [place for place in dict.fromkeys([*read, *written]) if place not in live]
            live.difference_update(written)
            live.update(read)
        kept += [Free(dead), step] if freeing and dead else [step]
    return kept[::-1]


def _at_the_end(loop: Loop, after: set[int | Slot]) -> set[int | Slot]:
    """Return what is live at the end of a loop's body, for the code after it or the next iteration: a fixed point."""
    found = after | {loop.going}
    while True:
        _swept(loop.body, before := set(found), freeing=False)
        if before <= found:
            return found
        found |= before


def _linearised(steps: Sequence[Step], out: list[Step]) -> list[Step]:
    for step in steps:
        if type(step) is Loop:
            start = len(out)
            _linearised(step.body, out).append(LoopEnd(step.going, start))
        else:
            out.append(step)
    return out
