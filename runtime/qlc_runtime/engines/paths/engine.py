"""Runs a sim program on a table of paths.

Paths start out weighted by probability. A sampled run draws its shots from those at the end, or as soon as there are so
many paths that shots would leave fewer. From then on a table that grows too large is run in halves.

Up to the draw nothing is random, so the engine may give up there. What comes after the draw is judged by pilots first.
"""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from qlc_runtime.base.listener import Listener
from qlc_runtime.base.memory import TooLarge, most_amplitudes
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.engines.paths.fusing import as_array, fused
from qlc_runtime.engines.paths.ordering import on_demand
from qlc_runtime.engines.paths.table import RandomGenerator, Table
from qlc_runtime.engines.paulis import PauliStrings
from qlc_runtime.engines.program import steps as sim
from qlc_runtime.engines.program.liveness import linearised
from qlc_runtime.engines.program.steps import Guard, SimProgram, Slot, Step
from qlc_runtime.engines.protocol import UNLIMITED, Batches, Budget, Engine, GaveUp, pilot_shots
from qlc_runtime.ir.clifford import Unitary
from qlc_runtime.ir.gates import CX, GATES, SWAP, unitary
from qlc_runtime.results.columns import as_column, computed
from qlc_runtime.results.samples import NEGLIGIBLE, Samples

_SECONDS_PER_STEP, _SECONDS_PER_NUMBER = 60e-6, 8e-9
_SPARE_WIRE = -1
_COMFORTABLE = 1 << 18
"""The numbers that a step may touch before a table of shots is halved, so that they stay in the cache."""
_MOST_PATHS = 1 << 21
_MOST_BATCHES, _MOST_WAITING = 32, 1 << 23
"""The tables, or the amplitudes in them all, at which a run is divided no further."""
_EVEN_ODDS_SHOTS, _EVEN_ODDS_ITERATIONS = 16, 4
"""The size of the pilot that seeks a rare branch too wide for memory. It seldom misses one 2 or 3 decisions deep."""


class PathsEngine(Engine):
    def __init__(self, program: SimProgram, max_iterations: int, strings: PauliStrings | None = None) -> None:
        """An exact run also finds the means of the `strings` on the qubits that the program observes."""
        self.program, self.max_iterations, self.strings = program, max_iterations, strings

    @cached_property
    def steps(self) -> list[Step]:
        return linearised(fused(on_demand(self.program)))

    def estimate(self, shots: int) -> float:
        return sum(_SECONDS_PER_STEP for _ in sim.walk(self.program.steps))

    def probabilities(self, listener: Listener, budget: Budget = UNLIMITED) -> Samples:
        return _Run(self, None, np.random.default_rng(0), listener, budget).samples(_start())

    def batches(self, shots: int, seeds: Seeds, listener: Listener, budget: Budget = UNLIMITED) -> Batches:
        """Run until the shots are in enough tables that no longer share any work. Each of those is a batch."""
        run = _Run(self, shots, np.random.default_rng(seeds.next()), listener, budget)
        cursors = run.divided(_start())
        return Batches(run.found, len(cursors), partial(self._draw, cursors, seeds.split()))

    def _draw(self, cursors: Sequence[_Cursor], seeds: Seeds, number: int, listener: Listener) -> Samples:
        at, random = cursors[number], np.random.default_rng(seeds.numbered(number))
        run = _Run(self, int(at.table.weights.sum()), random, listener, UNLIMITED)
        run.may_give_up = False
        table = Table(at.table.weights, dict(at.table.slots), at.table.distinct_factors())
        return run.samples(_Cursor(table, at.position, at.iterations.copy()))


def _start() -> _Cursor:
    return _Cursor(Table(np.ones(1), {}, ()), 0, Counter())


class _Cursor:
    """A table of paths, with its position in the steps and the iterations of the loops that it is in."""

    def __init__(self, table: Table, position: int, iterations: Counter[int]) -> None:
        self.table, self.position, self.iterations = table, position, iterations
        self.after_merging = len(table)


class _EvenOdds:
    """A random generator that makes all possible outcomes equally likely, however rare they really are."""

    def __init__(self, random: RandomGenerator) -> None:
        self._random = random

    def binomial(self, shots: Any, probabilities: Any, /) -> Any:
        return self._random.binomial(shots, np.where((probabilities > 0) & (probabilities < 1), 0.5, probabilities))

    def multinomial(self, shots: Any, probabilities: Any, /) -> Any:
        possible = probabilities > 0
        return self._random.multinomial(shots, possible / possible.sum(axis=-1, keepdims=True))


class _Run:
    def __init__(
        self, paths: PathsEngine, shots: int | None, random: RandomGenerator, listener: Listener, budget: Budget
    ) -> None:
        self.paths, self.shots, self.random, self.listener = paths, shots, random, listener
        self.found, self.waiting = Samples("paths"), list[_Cursor]()
        self.seconds_left, self.room, self.spare = budget.seconds, min(budget.amplitudes, most_amplitudes()), NEGLIGIBLE
        self.max_iterations, self.finished = paths.max_iterations, 0.0
        self.may_give_up = True

    def samples(self, start: _Cursor) -> Samples:
        for table in self.ends(start):
            self.finish(table)
        return self.found

    def divided(self, start: _Cursor) -> list[_Cursor]:
        """Run a table and its halves breadth first, until all have ended or there are enough. Return those."""
        self.waiting.append(start)
        while 0 < len(self.waiting) < _MOST_BATCHES and sum(at.table.amplitudes for at in self.waiting) < _MOST_WAITING:
            if self.follow(at := self.waiting.pop(0), until_halved=True):
                self.finish(at.table)
        return self.waiting

    def finish(self, end: Table) -> None:
        program, table = self.paths.program, self.with_shots(end)
        leaves = {node: table.slots[each] if type(each) is Slot else each for node, each in program.leaves.items()}
        self.found.add_columns(program.decoder, leaves, table.weights)
        self.finished += self.share(table)
        if strings := self.paths.strings:
            flags = [
                leaves[node] for node in (program.decoder.unfinished, program.decoder.discarded) if node is not None
            ]
            has_value = ~np.any([as_column(flag, len(table)) for flag in flags], axis=0)
            self.found.means += strings.means(table.parts(program.observed), table.weights * has_value)

    def ends(self, start: _Cursor) -> Iterator[Table]:
        """Run a table, and the halves that split off from it, and yield those that get through the last step."""
        self.waiting.append(start)
        while self.waiting:
            if self.follow(at := self.waiting.pop()):
                yield at.table

    def follow(self, at: _Cursor, *, until_halved: bool = False) -> bool:
        """Run one table through the remaining steps. Return whether any path gets to the end."""
        steps, waiting = self.paths.steps, len(self.waiting)
        while at.position < len(steps):
            if type(step := steps[at.position]) is sim.LoopEnd:
                if not self.end_iteration(step, at):
                    return False
                continue
            if type(step) is not sim.Compute:
                self.make_room(step, at)
            if until_halved and len(self.waiting) > waiting:
                self.waiting.append(at)
                return False
            _take(step, at.table, self.random)
            at.position += 1
        return True

    def with_shots(self, table: Table) -> Table:
        if not self.shots or table.has_shots:
            return table
        counts = self.random.multinomial(self.shots, table.weights / table.weights.sum())
        return table.only(np.flatnonzero(counts), counts[counts > 0])

    def draw(self, at: _Cursor) -> None:
        """Switch from probabilities to shots. They are kept, so this is the last place at which to give up."""
        if not self.shots or at.table.has_shots:
            return
        if self.seconds_left < math.inf:
            self.pilot(at, pilot_shots(self.shots), self.random, self.seconds_left, self.max_iterations)
        if most_amplitudes() < 1 << self.paths.program.width:  # A rare branch may have a state that does not fit.
            self.pilot(at, _EVEN_ODDS_SHOTS, _EvenOdds(self.random), math.inf, _EVEN_ODDS_ITERATIONS)
        self.seconds_left, self.room, self.may_give_up = math.inf, most_amplitudes(), False
        at.table = self.with_shots(at.table)

    def pilot(self, at: _Cursor, shots: int, random: RandomGenerator, most_seconds: float, max_iterations: int) -> None:
        """Run other shots from here on, and discard them. Raises `GaveUp` if they exceed the bounds."""
        run = _Run(self.paths, shots, random, Listener(), Budget(most_seconds, self.room))
        run.max_iterations = max_iterations
        deque(run.ends(_Cursor(run.with_shots(at.table), at.position, at.iterations.copy())), maxlen=0)

    def share(self, table: Table) -> float:
        return float(table.weights.sum() / (self.shots if table.has_shots else 1))

    def end_iteration(self, step: sim.LoopEnd, at: _Cursor) -> bool:
        """End an iteration, and return whether any path is left. Late or negligible paths count as unfinished."""
        at.iterations[at.position] += 1
        is_late = at.iterations[at.position] >= self.max_iterations
        if self.shots and (is_late or 0 < at.table.weights[at.table.slots[step.going]].sum() * self.shots < 0.01):
            self.draw(at)
        table, going = at.table, at.table.slots[step.going]
        weight = table.weights[going].sum().item()
        if weight > (0 if self.shots else self.spare / 1000) and not is_late:
            at.position = step.start
            return True
        del at.iterations[at.position]
        at.position += 1
        if weight:
            self.found.unfinished += weight
            self.spare -= 0 if is_late else weight
            at.table = table if going.all() else table.only(np.flatnonzero(~going), table.weights[~going])
        return not going.all()

    def make_room(self, step: Step, at: _Cursor) -> None:
        """Merge paths before a step that branches, halve a large table, and charge the step to the budget."""
        traces_out = type(step) is sim.Free and any(map(at.table.is_entangled, step.places))
        branches = traces_out or isinstance(step, sim.Measure | sim.Bernoulli | sim.Noise | sim.Reset)
        if branches and len(at.table) > (1.5 * at.after_merging if at.after_merging > 64 else 1):
            at.table = at.table.merged().remixed()
            if self.shots and len(at.table) > min(16 + self.shots // 2, _COMFORTABLE // 16):
                self.draw(at)
            at.after_merging = len(at.table)
        while (size := _size(step, at.table, branches)) > _COMFORTABLE and self.shots and len(at.table) > 1:
            self.draw(at)
            if len(at.table) > 1:
                at.table, later = at.table.halves()
                self.waiting.append(_Cursor(later, at.position, at.iterations.copy()))
                at.after_merging = len(at.table)
        self.seconds_left -= _SECONDS_PER_STEP + size * _SECONDS_PER_NUMBER
        if self.seconds_left < 0 or size > self.room or len(at.table) > _MOST_PATHS:
            raise GaveUp if self.may_give_up else TooLarge("the state of some rare shots does not fit in memory")
        if size > _COMFORTABLE // 8 or not at.position % 16:
            done = self.finished + self.share(at.table) * at.position / len(self.paths.steps)
            self.listener.progress(done, f"{len(at.table):,} paths")


def _size(step: Step, table: Table, branches: bool) -> int:
    """About how many numbers the step will touch."""
    dropped = [place for place in step.places if isinstance(place, int)] if type(step) is sim.Free else []
    amplitudes = max(table.size_for(sim.wires_of(step)), *(table.size_for([wire]) for wire in dropped), 0)
    per_path = 4 + len(table.factors) // 2 + len(table.slots) // 8 if branches else 1
    size = amplitudes + len(table) * per_path
    if type(step) is sim.Noise:  # Each path splits for every error, or for as many as its shots are likely to get.
        rate = sum(probability for _, probability in step.errors)
        ways = np.minimum(table.weights * rate, len(step.errors)).mean() if table.has_shots else len(step.errors)
        return int(size * (1 + ways)) + len(table) * len(step.errors)
    return size


def _take(step: Step, table: Table, random: RandomGenerator) -> None:
    match step:
        case sim.Apply(matrix, wires, guard):
            _apply(matrix, wires, guard, table)
        case sim.Noise():
            _add_errors(step, table, random)
        case sim.Compute(slot, kind, operands):
            columns = [table.slots[each] if type(each) is Slot else each for each in operands]
            table.slots[slot] = computed(kind, columns, len(table))
        case sim.Free(places):
            for place in places:
                table.drop(place, random) if isinstance(place, int) else table.slots.pop(place)
        case sim.Bernoulli(probability, slot, guard):
            ones = np.full(len(table), probability) if guard is True else np.where(table.slots[guard], probability, 0.0)
            outcomes = table.branch(1 - ones, ones, random)
            table.slots[slot] = outcomes
        case sim.Measure(wire, slot, guard):
            outcomes = table.measure(_stand_in(wire, guard, unitary(CX), table), random)
            table.slots[slot] = outcomes
            table.drop(_SPARE_WIRE, random)
        case sim.Reset(wire, guard) if wire in table.factors:
            table.drop(_stand_in(wire, guard, unitary(SWAP), table), random)


def _add_errors(noise: sim.Noise, table: Table, random: RandomGenerator) -> None:
    strings, probabilities = zip(*noise.errors, strict=True)
    where = np.ones(len(table), bool) if noise.guard is True else table.slots[noise.guard]
    rows = np.outer(where, [*np.divide(probabilities, max(1, math.fsum(probabilities))), 0])
    rows[:, -1] = np.where(where, max(0, 1 - math.fsum(probabilities)), 1)
    ways = table.branch_many(rows, random)
    for place, wire in enumerate(noise.wires):
        for letter in "XZ":
            if (hit := np.array([*(string[place] in (letter, "Y") for string in strings), False])[ways]).any():
                table.apply(as_array(unitary(GATES[letter])), (wire,), hit)


def _apply(matrix: Unitary, wires: tuple[int, ...], guard: Guard, table: Table) -> None:
    if guard is True or (where := table.slots[guard]).all():
        table.apply(as_array(matrix), wires, None)
    elif where.any():
        table.apply(as_array(matrix), wires, where)


def _stand_in(wire: int, guard: Guard, handing_over: Unitary, table: Table) -> int:
    """Return a wire to measure or drop in every path: this one, or a spare that takes its qubit under the guard."""
    if guard is True or table.slots[guard].all():
        return wire
    _apply(handing_over, (wire, _SPARE_WIRE), guard, table)
    return _SPARE_WIRE
