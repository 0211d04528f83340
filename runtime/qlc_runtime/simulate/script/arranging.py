"""Readies a script for an engine: drops what nothing needs, says when to forget the rest, and writes loops in line."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence

from qlc_runtime.simulate.script.steps import (
    Again,
    Apply,
    Compute,
    Forget,
    Loop,
    Renew,
    Script,
    Slot,
    Step,
    reads,
    wires_of,
    writes,
)


def needed(script: Script) -> Script:
    return script.but(steps=_swept(script.steps, set(_results(script)), forgetting=False))


def in_line(script: Script) -> list[Step]:
    return _in_line(_swept(script.steps, set(_results(script)), forgetting=True), [])


def _results(script: Script) -> list[int | Slot]:
    return [each for each in script.leaves.values() if type(each) is Slot]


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
            read = [] if type(step) is Renew and step.guard is True else reads(step)
            dead = [place for place in dict.fromkeys([*read, *written]) if place not in live]
            live.difference_update(written)
            live.update(read)
        kept += [*[Forget(dead)] * (forgetting and bool(dead)), step]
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


def on_demand(script: Script) -> Script:
    """In an order that keeps few qubits and slots live: nothing is done until the result needs it.

    But a computation is done at once, and so is the end of a qubit that has had its last gate with another.
    """
    order = _Order(script.steps)
    loops = [position for position, step in enumerate(script.steps) if type(step) is Loop]
    order.demand([*(order.writers[slot] for slot in _results(script)), *loops])
    return script.but(steps=[script.steps[position] for position in order.done])


class _Order:
    def __init__(self, steps: Sequence[Step]) -> None:
        self.writers: dict[int | Slot, int] = {}
        self.needs: list[list[int]] = []
        self.eager: dict[int, list[int]] = defaultdict(list)
        """For each step, those that follow it at once if they need nothing else."""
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
            # The longer past comes first, so that the result of the shorter need not wait for it.
            self.needs.append(sorted(needs, key=lambda earlier: -depths[earlier]))
            depths.append(1 + max(map(depths.__getitem__, needs), default=0))
            self.writers.update(dict.fromkeys(writes(step), position))
            if type(step) is Compute or any(last_meetings.get(wire, position) < position for wire in wires_of(step)):
                for earlier in needs:
                    self.eager[earlier].append(position)

    def demand(self, roots: Iterable[int]) -> None:
        todo = list(roots)[::-1]
        while todo:
            if missing := [each for each in self.needs[todo[-1]] if each not in self.done]:
                todo.append(missing[0])
            elif (position := todo.pop()) not in self.done:
                self.done[position] = None
                todo += [each for each in self.eager[position] if all(map(self.done.__contains__, self.needs[each]))]
