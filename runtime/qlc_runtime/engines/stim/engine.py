"""Samples a sim program whose gates, after the fusion of consecutive one-qubit gates, are all Clifford gates.

Each shot is a Pauli frame on a reference state. A branch or a loop costs little more than the shots that take it, as
long as the shots have few different references. A check that leaves the stabilizers as they were needs no new one.
"""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np

from qlc_runtime.base.listener import Listener
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.engines.program import steps as sim
from qlc_runtime.engines.program.liveness import with_frees
from qlc_runtime.engines.program.steps import SimProgram, Slot
from qlc_runtime.engines.protocol import UNLIMITED, Batches, Budget, Engine, GaveUp, pilot_shots
from qlc_runtime.engines.stim.batch import Batch, in_state_zero
from qlc_runtime.engines.stim.cliffords import clifford, known_clifford
from qlc_runtime.engines.stim.frames import FrameSimulators
from qlc_runtime.engines.stim.references import References
from qlc_runtime.engines.stim.schedule import Item, Run, can_split, scheduled
from qlc_runtime.results.columns import LOGIC, computed
from qlc_runtime.results.packing import packed, unpacked
from qlc_runtime.results.samples import Samples

_SECONDS_PER_STEP, _SECONDS_PER_SHOT = 4e-6, 1.5e-10
"""The estimated cost of a step: once for each batch, and for each shot."""
_SECONDS_PER_GROUP = 20e-6
"""The estimated cost of each further reference in a run."""
_MOST_SHOTS, _MOST_BITS = 1 << 19, 1 << 29
"""The most shots in a batch, and the most bits in its frames and slots, or in its groups."""
_FEW_GROUPS = 64
"""With no more references than this, a batch is not halved to save memory."""
_MOST_WORK = 1 << 34
"""The most shots times steps in a batch, so that a long run has enough batches to spread."""


def first_obstacle(program: SimProgram) -> sim.Apply | None:
    """Return the first gate that is no Clifford gate."""
    return next(
        (step for step in sim.walk(program.steps) if type(step) is sim.Apply and not clifford(step.matrix)), None
    )


class StimEngine(Engine):
    def __init__(self, program: SimProgram, max_iterations: int) -> None:
        self.decoder, self.leaves, self.max_iterations = program.decoder, program.leaves, max_iterations
        self.width, self.length = max(1, program.width), 1 + sum(1 for _ in sim.walk(program.steps))
        self.items = scheduled(with_frees(program), self.width)
        self.can_split = any(map(can_split, sim.walk(program.steps)))
        by_memory = _MOST_BITS // (2 * self.width + _most_slots(self.items))
        self.at_a_time = max(256, min(_MOST_SHOTS, by_memory, max(1 << 16, _MOST_WORK // self.length)))

    def estimate(self, shots: int) -> float:
        """Estimate the seconds that the shots take if they have one reference, and each loop one iteration."""
        per_step = _SECONDS_PER_STEP * (1 + shots // self.at_a_time) + _SECONDS_PER_SHOT * shots
        return self.length * per_step + shots * 2e-8

    def batches(self, shots: int, seeds: Seeds, listener: Listener, budget: Budget = UNLIMITED) -> Batches:
        """Divide the shots. If they can have several references, a pilot must first keep those within the budget."""
        count = -(-shots // self.at_a_time)
        if self.can_split and budget.seconds < math.inf:
            _Sampling(self, seeds.next(), Listener(), budget.seconds / count).of(pilot_shots(shots // count))
        return Batches(Samples("stim"), count, partial(self._draw, shots, count, seeds.split()))

    def _draw(self, shots: int, count: int, seeds: Seeds, number: int, listener: Listener) -> Samples:
        return _Sampling(self, seeds.numbered(number), listener).of((shots + number) // count)


def _most_slots(items: list[Item]) -> int:
    live, most = set[Any](), 0
    for item in items:
        if type(item) is sim.Free:
            live.difference_update(item.places)
        else:
            live.update(item.slots if isinstance(item, Run) else sim.writes(item))
        most = max(most, len(live))
    return most


class _Sampling:
    def __init__(self, engine: StimEngine, seed: int, listener: Listener, most_seconds: float = math.inf) -> None:
        self.engine, self.listener, self.seconds_left = engine, listener, most_seconds
        self.random, self.found = np.random.default_rng(seed), Samples("stim")
        self.simulators, self.references = FrameSimulators(self.random), References(engine.width, self.random)

    def of(self, shots: int) -> Samples:
        items = self.engine.items
        waiting = [in_state_zero(shots, self.engine.width, self.references.first(), self.random)]
        while waiting:
            batch = waiting.pop()
            while batch.position < len(items) and not self.is_too_large(batch):
                batch.position += 1
                self.take(items[batch.position - 1], batch)
            if batch.position < len(items):
                waiting += batch.halves()
            else:
                self.finish(batch)
        return self.found

    def is_too_large(self, batch: Batch) -> bool:
        groups = len(batch.groups)
        return groups > _FEW_GROUPS and 8 * groups * (len(batch.going) + self.references.bytes_each) > _MOST_BITS

    def take(self, item: Item, batch: Batch) -> None:
        slots = batch.slots
        match item:
            case sim.Compute(slot, kind, operands):
                columns: list[Any] = [slots[each] if type(each) is Slot else each for each in operands]
                if kind in LOGIC:
                    slots[slot] = LOGIC[kind](*columns)
                elif kind == "copy":
                    (bits,) = columns
                    slots[slot] = np.full_like(batch.going, 255 * bits) if isinstance(bits, bool) else bits
                else:
                    columns = columns if kind == "decode" else list(map(unpacked, columns))
                    slots[slot] = packed(computed(kind, columns, 8 * len(batch.going)))
            case sim.Free(places):
                for place in places:
                    if type(place) is Slot:
                        del slots[place]
            case Run():
                self.run(item, batch)
            case sim.Apply(matrix, (qubit,), Slot() as guard):
                batch.flip(known_clifford(matrix).pauli, qubit, slots[guard])
            case sim.Bernoulli(probability, slot, guard):
                bits = self.simulators.bernoulli(probability, len(batch.going))
                slots[slot] = bits if guard is True else bits & slots[guard]
            case sim.LoopEnd():
                self.end_iteration(item, batch)

    def run(self, run: Run, batch: Batch) -> None:
        """Take a batch through a run, and charge the budget for the references beyond the first."""
        others, before = len(batch.groups) - 1, self.references.worked_out
        batch.do(run, self.simulators, self.references)
        transitions = min(others, self.references.worked_out - before)
        self.seconds_left -= _SECONDS_PER_GROUP * (others + transitions * (10 + self.engine.width))
        if self.seconds_left < 0:
            raise GaveUp
        detail = "1 reference state" if others < 1 else f"{others + 1:,} reference states"
        self.listener.progress(batch.position / len(self.engine.items), detail)

    def end_iteration(self, end: sim.LoopEnd, batch: Batch) -> None:
        again = batch.slots[end.going] & batch.going
        batch.iterations[batch.position] += 1
        if again.any() and batch.iterations[batch.position] < self.engine.max_iterations:
            batch.position = end.start
            return
        del batch.iterations[batch.position]
        self.found.unfinished += int(np.count_nonzero(unpacked(again))) if again.any() else 0
        batch.going = batch.going & ~again

    def finish(self, batch: Batch) -> None:
        leaves = self.engine.leaves
        columns = {node: batch.slots[each] if type(each) is Slot else each for node, each in leaves.items()}
        self.found.add_columns(self.engine.decoder, columns, unpacked(batch.going).astype(np.int64))
