"""Runs a script on a table of paths.

It starts with probabilities. A sampled run draws its shots from those at the end, or as soon as there are so many paths
that shots would leave fewer. From then on a table that grows too large is run in halves.
"""

from __future__ import annotations

import math
from collections import Counter

import numpy as np

from qlc_runtime.base.listener import Listener
from qlc_runtime.ir.gates import CX, SWAP
from qlc_runtime.readout.columns import computed, tally
from qlc_runtime.simulate.memory import room
from qlc_runtime.simulate.paths.fusing import as_array, fused
from qlc_runtime.simulate.paths.ordering import on_demand
from qlc_runtime.simulate.paths.table import Table
from qlc_runtime.simulate.script.arranging import in_line
from qlc_runtime.simulate.script.steps import (
    Again,
    Apply,
    Compute,
    Forget,
    GaveUp,
    Guard,
    Read,
    Renew,
    Script,
    Slot,
    Step,
    Toss,
    Unitary,
    wires_of,
)
from qlc_runtime.simulate.script.writing import unitary
from qlc_runtime.simulate.tally import NEGLIGIBLE, Tally

_SECONDS_PER_STEP, _SECONDS_PER_NUMBER = 60e-6, 8e-9
_SPARE_WIRE = -1
_COMFORTABLE = 1 << 18
"""With shots, a step is kept to about this many numbers if it can be, so that they stay in the cache."""
_MOST_PATHS = 1 << 21


class Paths:
    def __init__(self, script: Script, most_turns: int) -> None:
        self.script, self.steps, self.most_turns = script, in_line(fused(on_demand(script))), most_turns

    def run(
        self,
        shots: int | None,
        seed: int,
        listener: Listener,
        most_seconds: float = math.inf,
        most_size: float = math.inf,
    ) -> Tally:
        """Without `shots` it gives probabilities. The seconds are estimates, so that a seed repeats the choice."""
        run = _Run(self, shots, np.random.default_rng(seed), listener, most_seconds, most_size)
        while run.waiting:
            run.follow(run.waiting.pop())
        return run.found


def least_seconds(script: Script) -> float:
    return len(script.steps) * _SECONDS_PER_STEP


class _Cursor:
    """A table on its way through the steps."""

    def __init__(self, table: Table, position: int, turns: Counter[int]) -> None:
        self.table, self.position, self.turns = table, position, turns
        self.after_merging = len(table)


class _Run:
    def __init__(
        self,
        paths: Paths,
        shots: int | None,
        random: np.random.Generator,
        listener: Listener,
        most_seconds: float,
        most_size: float,
    ) -> None:
        self.paths, self.shots, self.random, self.listener = paths, shots, random, listener
        self.found, self.waiting = Tally("paths"), [_Cursor(Table(np.ones(1), {}, ()), 0, Counter())]
        self.seconds_left, self.room, self.spare = most_seconds, min(most_size, room()), NEGLIGIBLE
        self.finished = 0.0

    def follow(self, at: _Cursor) -> None:
        steps, script = self.paths.steps, self.paths.script
        while at.position < len(steps):
            if type(step := steps[at.position]) is Again:
                if not self.again(step, at):
                    return
                continue
            if type(step) is not Compute:
                self.make_room(step, at)
            _take(step, at.table, self.random)
            at.position += 1
        table = self.with_shots(at.table)
        leaves = {node: table.slots[each] if type(each) is Slot else each for node, each in script.leaves.items()}
        self.found.add(*tally(script.readout, leaves, table.weights))
        self.finished += self.share(table)

    def with_shots(self, table: Table) -> Table:
        if not self.shots or table.has_shots:
            return table
        counts = self.random.multinomial(self.shots, table.weights / table.weights.sum())
        return table.only(np.flatnonzero(counts), counts[counts > 0])

    def share(self, table: Table) -> float:
        return float(table.weights.sum() / (self.shots if table.has_shots else 1))

    def again(self, step: Again, at: _Cursor) -> bool:
        """Whether any path is left. Those that have had too many turns, or hardly matter, are unfinished."""
        at.turns[at.position] += 1
        is_late = at.turns[at.position] >= self.paths.most_turns
        if self.shots and (is_late or 0 < at.table.weights[at.table.slots[step.going]].sum() * self.shots < 0.01):
            at.table = self.with_shots(at.table)
        table, going = at.table, at.table.slots[step.going]
        weight = table.weights[going].sum().item()
        if weight > (0 if self.shots else self.spare / 1000) and not is_late:
            at.position = step.start
            return True
        del at.turns[at.position]
        at.position += 1
        if weight:
            self.found.unfinished += weight
            self.spare -= weight * (not is_late)
            at.table = table if going.all() else table.only(np.flatnonzero(~going), table.weights[~going])
        return not going.all()

    def make_room(self, step: Step, at: _Cursor) -> None:
        """Before paths become more, those that can merge do. Then the step has to fit the memory and the time."""
        branches = isinstance(step, Read | Toss | Renew) or (
            type(step) is Forget and any(map(at.table.is_entangled, step.places))
        )
        if branches and len(at.table) > (1.5 * at.after_merging if at.after_merging > 64 else 1):
            at.table = at.table.merged().remixed()
            if self.shots and len(at.table) > min(16 + self.shots // 2, _COMFORTABLE // 16):
                at.table = self.with_shots(at.table)
            at.after_merging = len(at.table)
        while (size := _size(step, at.table, branches)) > _COMFORTABLE and self.shots and len(at.table) > 1:
            at.table = self.with_shots(at.table)
            if len(at.table) > 1:
                at.table, later = at.table.halves()
                self.waiting.append(_Cursor(later, at.position, at.turns.copy()))
                at.after_merging = len(at.table)
        self.seconds_left -= _SECONDS_PER_STEP + size * _SECONDS_PER_NUMBER
        if self.seconds_left < 0 or size > self.room or len(at.table) > _MOST_PATHS:
            raise GaveUp
        if size > _COMFORTABLE // 8 or not at.position % 16:
            done = self.finished + self.share(at.table) * at.position / len(self.paths.steps)
            self.listener.progress(done, f"{len(at.table):,} paths")


def _size(step: Step, table: Table, branches: bool) -> int:
    """About how many numbers the step will touch."""
    dropped = [place for place in step.places if isinstance(place, int)] if type(step) is Forget else []
    amplitudes = max(table.size_for(wires_of(step)), *(table.size_for([wire]) for wire in dropped), 0)
    return amplitudes + len(table) * (1 + branches * (3 + len(table.parts) // 2 + len(table.slots) // 8))


def _take(step: Step, table: Table, random: np.random.Generator) -> None:
    match step:
        case Apply(matrix, wires, guard):
            _apply(matrix, wires, guard, table)
        case Compute(slot, kind, operands):
            columns = [table.slots[each] if type(each) is Slot else each for each in operands]
            table.slots[slot] = computed(kind, columns, len(table))
        case Forget(places):
            for place in places:
                table.drop(place, random) if isinstance(place, int) else table.slots.pop(place)
        case Toss(chance, slot, guard):
            ones = np.full(len(table), chance) * (guard is True or table.slots[guard])
            outcomes = table.branch(1 - ones, ones, random)
            table.slots[slot] = outcomes
        case Read(wire, slot, guard):
            outcomes = table.measure(_stand_in(wire, guard, unitary(CX), table), random)
            table.slots[slot] = outcomes
            table.drop(_SPARE_WIRE, random)
        case Renew(wire, guard) if wire in table.parts:
            table.drop(_stand_in(wire, guard, unitary(SWAP), table), random)


def _apply(matrix: Unitary, wires: tuple[int, ...], guard: Guard, table: Table) -> None:
    if guard is True or (where := table.slots[guard]).all():
        table.apply(as_array(matrix), wires, None)
    elif where.any():
        table.apply(as_array(matrix), wires, where)


def _stand_in(wire: int, guard: Guard, handing_over: Unitary, table: Table) -> int:
    """A wire that can be measured or dropped in every path."""
    if guard is True or table.slots[guard].all():
        return wire
    _apply(handing_over, (wire, _SPARE_WIRE), guard, table)
    return _SPARE_WIRE
