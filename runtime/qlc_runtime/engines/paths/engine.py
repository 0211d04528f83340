"""Runs a script on a table of paths.

It starts with probabilities. A sampled run draws its shots from those at the end, or as soon as there are so many paths
that shots would leave fewer. From then on a table that grows too large is run in halves.

Up to the draw nothing is random, so the engine may give up there. What comes after the draw is judged by pilots first.
"""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from qlc_runtime.base.listener import Listener
from qlc_runtime.base.memory import TooLarge, most_amplitudes
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.engines.paths.fusing import as_array, fused
from qlc_runtime.engines.paths.ordering import on_demand
from qlc_runtime.engines.paths.table import Dice, Table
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
    wires_of,
)
from qlc_runtime.engines.protocol import UNLIMITED, Budget, GaveUp
from qlc_runtime.ir.clifford import Unitary
from qlc_runtime.ir.gates import CX, SWAP, unitary
from qlc_runtime.results.columns import computed
from qlc_runtime.results.samples import NEGLIGIBLE, Samples

_SECONDS_PER_STEP, _SECONDS_PER_NUMBER = 60e-6, 8e-9
_SPARE_WIRE = -1
_COMFORTABLE = 1 << 18
"""With shots, a step is kept to about this many numbers if it can be, so that they stay in the cache."""
_MOST_PATHS = 1 << 21
_SCOUTS, _SCOUTED_TURNS = 16, 4
"""Sixteen shots at even odds seldom miss a branch under two or three decisions, however rare it really is."""


class PathsEngine:
    def __init__(self, program: SimProgram, max_iterations: int) -> None:
        self.program, self.max_iterations = program, max_iterations

    @cached_property
    def steps(self) -> list[Step]:
        return in_line(fused(on_demand(self.program)))

    def estimate(self, shots: int) -> float:
        return len(self.program.steps) * _SECONDS_PER_STEP

    def probabilities(self, listener: Listener) -> Samples:
        return _Run(self, None, np.random.default_rng(0), listener, UNLIMITED).samples()

    def sample(self, shots: int, seeds: Seeds, listener: Listener, budget: Budget = UNLIMITED) -> Samples:
        return _Run(self, shots, np.random.default_rng(seeds.next()), listener, budget).samples()


class _Cursor:
    """A table on its way through the steps."""

    def __init__(self, table: Table, position: int, turns: Counter[int]) -> None:
        self.table, self.position, self.turns = table, position, turns
        self.after_merging = len(table)


class _EvenOdds:
    """Dice on which all possible outcomes are equally likely."""

    def __init__(self, dice: Dice) -> None:
        self._dice = dice

    def binomial(self, shots: Any, chances: Any, /) -> Any:
        return self._dice.binomial(shots, np.where((chances > 0) & (chances < 1), 0.5, chances))

    def multinomial(self, shots: int, chances: Any, /) -> Any:
        return self._dice.multinomial(shots, np.full(len(chances), 1 / len(chances)))


class _Run:
    def __init__(self, paths: PathsEngine, shots: int | None, random: Dice, listener: Listener, budget: Budget) -> None:
        self.paths, self.shots, self.random, self.listener = paths, shots, random, listener
        self.found, self.waiting = Samples("paths"), list[_Cursor]()
        self.seconds_left, self.room, self.spare = budget.seconds, min(budget.amplitudes, most_amplitudes()), NEGLIGIBLE
        self.max_iterations, self.finished = paths.max_iterations, 0.0
        self.may_give_up = True

    def samples(self) -> Samples:
        program = self.paths.program
        for end in self.ends(_Cursor(Table(np.ones(1), {}, ()), 0, Counter())):
            table = self.with_shots(end)
            leaves = {node: table.slots[each] if type(each) is Slot else each for node, each in program.leaves.items()}
            self.found.add_columns(program.decoder, leaves, table.weights)
            self.finished += self.share(table)
        return self.found

    def ends(self, start: _Cursor) -> Iterator[Table]:
        """The tables that get through the last step."""
        self.waiting.append(start)
        while self.waiting:
            if self.follow(at := self.waiting.pop()):
                yield at.table

    def follow(self, at: _Cursor) -> bool:
        """Whether any path gets to the end."""
        steps = self.paths.steps
        while at.position < len(steps):
            if type(step := steps[at.position]) is Again:
                if not self.again(step, at):
                    return False
                continue
            if type(step) is not Compute:
                self.make_room(step, at)
            _take(step, at.table, self.random)
            at.position += 1
        return True

    def with_shots(self, table: Table) -> Table:
        if not self.shots or table.has_shots:
            return table
        counts = self.random.multinomial(self.shots, table.weights / table.weights.sum())
        return table.only(np.flatnonzero(counts), counts[counts > 0])

    def draw(self, at: _Cursor) -> None:
        """Go on with shots. They are kept, so this is the last place at which to give up."""
        if not self.shots or at.table.has_shots:
            return
        if self.seconds_left < math.inf:
            self.pilot(at, pilot_shots(self.shots), self.random, self.seconds_left, self.max_iterations)
        if most_amplitudes() < 1 << self.paths.program.width:  # A rare branch may have a state that does not fit.
            self.pilot(at, _SCOUTS, _EvenOdds(self.random), math.inf, _SCOUTED_TURNS)
        self.seconds_left, self.room, self.may_give_up = math.inf, most_amplitudes(), False
        at.table = self.with_shots(at.table)

    def pilot(self, at: _Cursor, shots: int, random: Dice, most_seconds: float, max_iterations: int) -> None:
        """Follow other shots from here on, and throw them away. It gives up if they go beyond the bounds."""
        run = _Run(self.paths, shots, random, Listener(), Budget(most_seconds, self.room))
        run.max_iterations = max_iterations
        deque(run.ends(_Cursor(run.with_shots(at.table), at.position, at.turns.copy())), maxlen=0)

    def share(self, table: Table) -> float:
        return float(table.weights.sum() / (self.shots if table.has_shots else 1))

    def again(self, step: Again, at: _Cursor) -> bool:
        """Whether any path is left. Those that have had too many turns, or hardly matter, are unfinished."""
        at.turns[at.position] += 1
        is_late = at.turns[at.position] >= self.max_iterations
        if self.shots and (is_late or 0 < at.table.weights[at.table.slots[step.going]].sum() * self.shots < 0.01):
            self.draw(at)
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
        branches = isinstance(step, Measure | Bernoulli | Reset) or (
            type(step) is Free and any(map(at.table.is_entangled, step.places))
        )
        if branches and len(at.table) > (1.5 * at.after_merging if at.after_merging > 64 else 1):
            at.table = at.table.merged().remixed()
            if self.shots and len(at.table) > min(16 + self.shots // 2, _COMFORTABLE // 16):
                self.draw(at)
            at.after_merging = len(at.table)
        while (size := _size(step, at.table, branches)) > _COMFORTABLE and self.shots and len(at.table) > 1:
            self.draw(at)
            if len(at.table) > 1:
                at.table, later = at.table.halves()
                self.waiting.append(_Cursor(later, at.position, at.turns.copy()))
                at.after_merging = len(at.table)
        self.seconds_left -= _SECONDS_PER_STEP + size * _SECONDS_PER_NUMBER
        if self.seconds_left < 0 or size > self.room or len(at.table) > _MOST_PATHS:
            raise GaveUp if self.may_give_up else TooLarge("the state of some rare shots does not fit in memory")
        if size > _COMFORTABLE // 8 or not at.position % 16:
            done = self.finished + self.share(at.table) * at.position / len(self.paths.steps)
            self.listener.progress(done, f"{len(at.table):,} paths")


def _size(step: Step, table: Table, branches: bool) -> int:
    """About how many numbers the step will touch."""
    dropped = [place for place in step.places if isinstance(place, int)] if type(step) is Free else []
    amplitudes = max(table.size_for(wires_of(step)), *(table.size_for([wire]) for wire in dropped), 0)
    return amplitudes + len(table) * (1 + branches * (3 + len(table.parts) // 2 + len(table.slots) // 8))


def _take(step: Step, table: Table, random: Dice) -> None:
    match step:
        case Apply(matrix, wires, guard):
            _apply(matrix, wires, guard, table)
        case Compute(slot, kind, operands):
            columns = [table.slots[each] if type(each) is Slot else each for each in operands]
            table.slots[slot] = computed(kind, columns, len(table))
        case Free(places):
            for place in places:
                table.drop(place, random) if isinstance(place, int) else table.slots.pop(place)
        case Bernoulli(chance, slot, guard):
            ones = np.full(len(table), chance) * (guard is True or table.slots[guard])
            outcomes = table.branch(1 - ones, ones, random)
            table.slots[slot] = outcomes
        case Measure(wire, slot, guard):
            outcomes = table.measure(_stand_in(wire, guard, unitary(CX), table), random)
            table.slots[slot] = outcomes
            table.drop(_SPARE_WIRE, random)
        case Reset(wire, guard) if wire in table.parts:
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
