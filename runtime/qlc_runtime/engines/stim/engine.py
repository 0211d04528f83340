"""Runs a script whose gates are all Clifford ones.

A guarded Pauli gate only changes frames. Any other guarded step, and the end of a loop, splits a batch. The one that
is furthest behind always goes first, so batches meet where their guard is forgotten, and merge if they can.
"""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
import stim

from qlc_runtime.base.listener import Listener
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.engines.pilots import pilot_shots
from qlc_runtime.engines.program.liveness import in_line
from qlc_runtime.engines.program.steps import (
    Again,
    Apply,
    Bernoulli,
    Compute,
    Free,
    Guard,
    Measure,
    Reset,
    SimProgram,
    Slot,
    Step,
    walk,
    wires_of,
)
from qlc_runtime.engines.protocol import UNLIMITED, Budget, GaveUp
from qlc_runtime.engines.stim.batch import Batch, merged, packed
from qlc_runtime.engines.stim.cliffords import Clifford, clifford
from qlc_runtime.ir.clifford import Unitary
from qlc_runtime.results.columns import LOGIC, computed
from qlc_runtime.results.samples import Samples

_SECONDS_PER_STEP, _SECONDS_PER_SHOT = 8e-6, 3e-10
_MOST_SHOTS, _MOST_BITS = 1 << 18, 1 << 29
"""At a time, and in the frames and slots of those."""


def is_clifford(program: SimProgram) -> bool:
    return all(clifford(step.matrix) for step in walk(program.steps) if type(step) is Apply)


class StimEngine:
    def __init__(self, program: SimProgram, max_iterations: int) -> None:
        self.program, self.steps, self.max_iterations = program, in_line(program), max_iterations
        self.width = max(1, program.width)
        self.meetings: dict[int, list[int]] = {}
        """The positions at which batches may merge, with the qubits that nothing needs there."""
        splitting, used, slots = set(map(_splits_on, self.steps)), set[int](), set[Slot]()
        most_slots, ends = 0, {step.start: end for end, step in enumerate(self.steps) if type(step) is Again}
        for position, step in enumerate(self.steps):
            used.update(
                wire for each in self.steps[position : ends.get(position, position) + 1] for wire in wires_of(each)
            )
            slots.update([step.slot] if isinstance(step, Measure | Bernoulli | Compute) else ())
            most_slots = max(most_slots, len(slots))
            if type(step) is Free:
                used.difference_update(step.places)
                slots.difference_update(step.places)
                if not splitting.isdisjoint(each for each in step.places if type(each) is Slot):
                    self.meetings[position + 1] = sorted(set(range(self.width)) - {wire % self.width for wire in used})
        self.can_split = not splitting <= {True}
        self.at_a_time = max(256, min(_MOST_SHOTS, _MOST_BITS // (2 * self.width + most_slots)))

    def estimate(self, shots: int) -> float:
        """An estimate, if no batch splits."""
        return (
            len(self.steps) * (_SECONDS_PER_STEP * (1 + shots // self.at_a_time) + _SECONDS_PER_SHOT * shots)
            + shots * 2e-8
        )

    def sample(self, shots: int, seeds: Seeds, listener: Listener, budget: Budget = UNLIMITED) -> Samples:
        """A pilot for the first batch has to keep within that batch's share of the budget."""
        size = min(self.at_a_time, shots)
        if self.can_split and budget.seconds < np.inf:
            _Run(self, np.random.default_rng(seeds.next()), budget.seconds * size / shots).follow(pilot_shots(size))
        run = _Run(self, np.random.default_rng(seeds.next()))
        for done in range(0, shots, self.at_a_time):
            run.follow(size := min(self.at_a_time, shots - done))
            listener.progress((done + size) / shots, f"{done + size:,} shots")
        return run.found


def _splits_on(step: Step) -> Guard:
    match step:
        case Apply(matrix, _, guard):
            return bool(_known(matrix).pauli) or guard
        case Measure() | Reset():
            return step.guard
        case Again(going):
            return going
    return True


def _known(matrix: Unitary) -> Clifford:
    found = clifford(matrix)
    assert found
    return found


class _Run:
    def __init__(self, frames: StimEngine, random: np.random.Generator, most_seconds: float = np.inf) -> None:
        """Only a pilot has a bound on its seconds."""
        self.frames, self.random, self.found, self.seconds_left = frames, random, Samples("stim"), most_seconds
        self.seconds_per_split = 30e-6 * (10 + frames.width)
        self.waiting: dict[int, list[Batch]] = defaultdict(list)
        self.turns: dict[int, int] = defaultdict(int)

    def follow(self, shots: int) -> None:
        reference = stim.TableauSimulator(seed=int(self.random.integers(1 << 63)))
        reference.set_num_qubits(self.frames.width)
        self.waiting[0].append(Batch(reference, np.zeros(0), shots, {}, self.random))
        while self.waiting:
            batches = self.waiting.pop(position := min(self.waiting))
            if len(batches) > 1 and position in self.frames.meetings:
                self.spend(len(batches) * self.seconds_per_split)
                batches = merged(batches, self.frames.meetings[position])
            if position == len(self.frames.steps):
                for batch in batches:
                    self.finish(batch)
            elif type(step := self.frames.steps[position]) is Again:
                self.again(step, position, batches)
            else:
                for batch in batches:
                    self.advance(batch, position)

    def advance(self, batch: Batch, start: int) -> None:
        """Until others may have to catch up."""
        steps, position = self.frames.steps, start
        while position < len(steps) and type(step := steps[position]) is not Again:
            if position > start and position in self.frames.meetings:
                break
            ways = self.split(batch, _splits_on(step))
            for holds, each in ways.items():
                self.take(step, each) if holds else self.skip(step, each)
            position += 1
            if len(ways) > 1:
                self.waiting[position].append(ways[False])
                batch = ways[True]
        self.spend((position - start) * _SECONDS_PER_STEP)
        self.waiting[position].append(batch)

    def split(self, batch: Batch, guard: Guard) -> dict[bool, Batch]:
        if guard is True:
            return {True: batch}
        holds = batch.unpacked(batch.column(guard))
        if holds.all() or not holds.any():
            return {bool(holds[0]): batch}
        self.spend(self.seconds_per_split)
        return {True: batch.only(holds), False: batch.only(~holds)}

    def again(self, step: Again, position: int, batches: list[Batch]) -> None:
        ways = [self.split(batch, step.going) for batch in batches]
        going = [each[True] for each in ways if True in each]
        self.waiting[position + 1] += [each[False] for each in ways if False in each]
        self.turns[position] += 1
        if going and self.turns[position] < self.frames.max_iterations:
            self.waiting[step.start] += going
        else:
            self.found.unfinished += sum(batch.size for batch in going)
            del self.turns[position]

    def take(self, step: Step, batch: Batch) -> None:
        width = self.frames.width
        match step:
            case Apply(matrix, wires, True):
                batch.do(_known(matrix).text.format(*[wire % width for wire in wires]))
            case Free(places):
                for place in places:
                    if type(place) is Slot:
                        batch.forget(place)
            case Apply(matrix, wires, Slot() as guard):
                text, pauli = _known(matrix)
                if not pauli:
                    batch.do(text.format(*[wire % width for wire in wires]))
                elif pauli != "I":
                    batch.flip(pauli, wires[0] % width, guard)
            case Reset(wire):
                batch.do(f"R {wire % width}")
            case Measure(wire, slot):
                batch.measure(wire % width, slot)
            case Bernoulli(chance, slot, guard):
                batch.slots[slot] = (
                    batch.bernoulli(chance) if guard is True else batch.bernoulli(chance) & batch.column(guard)
                )
            case Compute(slot, kind, operands):
                columns = [batch.column(each) if type(each) is Slot else each for each in operands]
                batch.slots[slot] = (
                    LOGIC[kind](*columns)
                    if kind in LOGIC
                    else packed(computed(kind, _unpacked(batch, columns), batch.size))
                )

    def skip(self, step: Step, batch: Batch) -> None:
        if type(step) is Measure:
            batch.slots[step.slot] = packed(np.zeros(batch.size, dtype=bool))

    def spend(self, seconds: float) -> None:
        self.seconds_left -= seconds
        if self.seconds_left < 0:
            raise GaveUp

    def finish(self, batch: Batch) -> None:
        program = self.frames.program
        columns = [batch.column(each) if type(each) is Slot else each for each in program.leaves.values()]
        leaves = dict(zip(program.leaves, _unpacked(batch, columns), strict=True))
        self.found.add_columns(program.decoder, leaves, np.ones(batch.size, dtype=np.int64))


def _unpacked(batch: Batch, operands: list[Any]) -> list[Any]:
    return [batch.unpacked(each) if isinstance(each, np.ndarray) else each for each in operands]
