"""Runs a sim program whose gates, after the fusion of consecutive one-qubit gates, are all Clifford gates.

A guarded Pauli gate only changes Pauli frames. Any other guarded quantum step, and the end of a loop, splits a batch.
The batch that is furthest behind always goes first, so batches meet where their guard is freed, and merge if they can.
"""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
import stim

from qlc_runtime.base.listener import Listener
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.engines.program import steps as sim
from qlc_runtime.engines.program.liveness import linearised
from qlc_runtime.engines.program.steps import Guard, SimProgram, Slot, Step
from qlc_runtime.engines.protocol import UNLIMITED, Budget, GaveUp, pilot_shots
from qlc_runtime.engines.stim.batch import Batch, merged, packed
from qlc_runtime.engines.stim.cliffords import Clifford, clifford
from qlc_runtime.ir.clifford import Unitary
from qlc_runtime.results.columns import LOGIC, computed
from qlc_runtime.results.samples import Samples

_SECONDS_PER_STEP, _SECONDS_PER_SHOT = 8e-6, 3e-10
_MOST_SHOTS, _MOST_BITS = 1 << 18, 1 << 29
"""The most shots that are simulated at once, and the most bits in their frames and slots."""


def is_clifford(program: SimProgram) -> bool:
    return all(clifford(step.matrix) for step in sim.walk(program.steps) if type(step) is sim.Apply)


class StimEngine:
    def __init__(self, program: SimProgram, max_iterations: int) -> None:
        self.program, self.steps, self.max_iterations = program, linearised(program), max_iterations
        self.width = max(1, program.width)
        self.merge_points: dict[int, list[int]] = {}
        """The positions at which batches may merge, with the qubits that nothing needs there."""
        splitting, used, slots = set(map(_splits_on, self.steps)), set[int](), set[Slot]()
        most_slots, ends = 0, {step.start: end for end, step in enumerate(self.steps) if type(step) is sim.LoopEnd}
        for position, step in enumerate(self.steps):
            ahead = self.steps[position : ends.get(position, position) + 1]  # This step, or the loop that starts here.
            used.update(wire for each in ahead for wire in sim.wires_of(each))
            slots.update([step.slot] if isinstance(step, sim.Measure | sim.Bernoulli | sim.Compute) else ())
            most_slots = max(most_slots, len(slots))
            if type(step) is sim.Free:
                used.difference_update(step.places)
                slots.difference_update(step.places)
                if not splitting.isdisjoint(each for each in step.places if type(each) is Slot):
                    self.merge_points[position + 1] = sorted(set(range(self.width)) - {w % self.width for w in used})
        self.can_split = not splitting <= {True}
        self.at_a_time = max(256, min(_MOST_SHOTS, _MOST_BITS // (2 * self.width + most_slots)))

    def estimate(self, shots: int) -> float:
        """Estimate the seconds that the shots take if no batch splits."""
        per_step = _SECONDS_PER_STEP * (1 + shots // self.at_a_time) + _SECONDS_PER_SHOT * shots
        return len(self.steps) * per_step + shots * 2e-8

    def sample(self, shots: int, seeds: Seeds, listener: Listener, budget: Budget = UNLIMITED) -> Samples:
        """Sample in batches. If those can split, a pilot must first keep within one batch's share of the budget."""
        size = min(self.at_a_time, shots)
        if self.can_split and budget.seconds < np.inf:
            _Run(self, np.random.default_rng(seeds.next()), budget.seconds * size / shots).follow(pilot_shots(size))
        run = _Run(self, np.random.default_rng(seeds.next()))
        for done in range(0, shots, self.at_a_time):
            run.follow(size := min(self.at_a_time, shots - done))
            listener.progress((done + size) / shots, f"{done + size:,} shots")
        return run.found


def _splits_on(step: Step) -> Guard:
    """Return the slot on which a step splits a batch, or True if it never does."""
    match step:
        case sim.Apply(matrix, _, guard):
            return bool(_known(matrix).pauli) or guard
        case sim.Measure() | sim.Reset():
            return step.guard
        case sim.LoopEnd(going):
            return going
    return True


def _known(matrix: Unitary) -> Clifford:
    found = clifford(matrix)
    assert found
    return found


class _Run:
    def __init__(self, engine: StimEngine, random: np.random.Generator, most_seconds: float = np.inf) -> None:
        self.engine, self.random, self.found, self.seconds_left = engine, random, Samples("stim"), most_seconds
        self.seconds_per_split = 30e-6 * (10 + engine.width)
        self.waiting: dict[int, list[Batch]] = defaultdict(list)
        self.iterations: dict[int, int] = defaultdict(int)

    def follow(self, shots: int) -> None:
        reference = stim.TableauSimulator(seed=int(self.random.integers(1 << 63)))
        reference.set_num_qubits(self.engine.width)
        self.waiting[0].append(Batch(reference, np.zeros(0), shots, {}, self.random))
        while self.waiting:
            batches = self.waiting.pop(position := min(self.waiting))
            if len(batches) > 1 and position in self.engine.merge_points:
                self.spend(len(batches) * self.seconds_per_split)
                batches = merged(batches, self.engine.merge_points[position])
            if position == len(self.engine.steps):
                for batch in batches:
                    self.finish(batch)
            elif type(step := self.engine.steps[position]) is sim.LoopEnd:
                self.end_iteration(step, position, batches)
            else:
                for batch in batches:
                    self.advance(batch, position)

    def advance(self, batch: Batch, start: int) -> None:
        """Run a batch up to the next merge point or end of a loop, where others may have to catch up."""
        steps, position = self.engine.steps, start
        while position < len(steps) and type(step := steps[position]) is not sim.LoopEnd:
            if position > start and position in self.engine.merge_points:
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

    def end_iteration(self, step: sim.LoopEnd, position: int, batches: list[Batch]) -> None:
        ways = [self.split(batch, step.going) for batch in batches]
        going = [each[True] for each in ways if True in each]
        self.waiting[position + 1] += [each[False] for each in ways if False in each]
        self.iterations[position] += 1
        if going and self.iterations[position] < self.engine.max_iterations:
            self.waiting[step.start] += going
        else:
            self.found.unfinished += sum(batch.size for batch in going)
            del self.iterations[position]

    def take(self, step: Step, batch: Batch) -> None:
        width = self.engine.width
        match step:
            case sim.Apply(matrix, wires, guard):
                text, pauli = _known(matrix)
                if guard is True or not pauli:
                    batch.do(text.format(*[wire % width for wire in wires]))
                elif pauli != "I":
                    batch.flip(pauli, wires[0] % width, guard)
            case sim.Free(places):
                for place in places:
                    if type(place) is Slot:
                        batch.free(place)
            case sim.Reset(wire):
                batch.do(f"R {wire % width}")
            case sim.Measure(wire, slot):
                batch.measure(wire % width, slot)
            case sim.Bernoulli(probability, slot, guard):
                bits = batch.bernoulli(probability)
                batch.slots[slot] = bits if guard is True else bits & batch.column(guard)
            case sim.Compute(slot, kind, operands):
                columns = [batch.column(each) if type(each) is Slot else each for each in operands]
                if kind in LOGIC:
                    batch.slots[slot] = LOGIC[kind](*columns)
                else:
                    batch.slots[slot] = packed(computed(kind, _unpacked(batch, columns), batch.size))

    def skip(self, step: Step, batch: Batch) -> None:
        if type(step) is sim.Measure:
            batch.slots[step.slot] = packed(np.zeros(batch.size, dtype=bool))

    def spend(self, seconds: float) -> None:
        self.seconds_left -= seconds
        if self.seconds_left < 0:
            raise GaveUp

    def finish(self, batch: Batch) -> None:
        program = self.engine.program
        columns = [batch.column(each) if type(each) is Slot else each for each in program.leaves.values()]
        leaves = dict(zip(program.leaves, _unpacked(batch, columns), strict=True))
        self.found.add_columns(program.decoder, leaves, np.ones(batch.size, dtype=np.int64))


def _unpacked(batch: Batch, operands: list[Any]) -> list[Any]:
    return [batch.unpacked(each) if isinstance(each, np.ndarray) else each for each in operands]
