"""Samples a sim program on tables of shots. Its cost grows with the active qubits, and hardly with the others."""

from __future__ import annotations

import math
from functools import cached_property, partial
from typing import Any

import numpy as np

from qlc_runtime.base.listener import Listener
from qlc_runtime.base.memory import TooLarge, most_amplitudes
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.engines.near_clifford import frames
from qlc_runtime.engines.near_clifford.frames import ones
from qlc_runtime.engines.near_clifford.gates import split_gate
from qlc_runtime.engines.near_clifford.table import Bit, Table, joined
from qlc_runtime.engines.near_clifford.walk import Prepared, Walk
from qlc_runtime.engines.program import steps as sim
from qlc_runtime.engines.program.steps import SimProgram, Slot, Step
from qlc_runtime.engines.protocol import UNLIMITED, Batches, Budget, Engine, GaveUp, pilot_shots
from qlc_runtime.results.samples import Samples

NAME = "near_clifford"
_SECONDS_PER_STEP, _SECONDS_PER_SHOT, _SECONDS_PER_AMPLITUDE = 30e-6, 1.5e-9, 10e-9
"""The estimated cost of a step, for each table and for each of its rows, and of a pass over an amplitude."""
_MOST_SHOTS, _MOST_AMPLITUDES, _MOST_BYTES = 1 << 18, 1 << 22, 1 << 28
"""Bounds on a batch. They hold even if each of its shots has a state of its own."""
_LARGEST_PILOT = 1024
_EVEN_ODDS_SHOTS, _EVEN_ODDS_ITERATIONS = 32, 4
_FREQUENT = 0.2
"""The rate of errors beyond which it is quicker to draw for each shot than to draw the shots that they hit."""


class NearCliffordEngine(Engine):
    def __init__(self, program: SimProgram, max_iterations: int) -> None:
        self.sim_program, self.max_iterations = program, max_iterations
        self.length = 1 + sum(1 for _ in sim.walk(program.steps))

    @cached_property
    def program(self) -> Prepared:
        return Prepared(self.sim_program)

    @cached_property
    def widths(self) -> list[int]:
        """The active qubits at each gate that is no Clifford gate, if all guards hold and each loop runs once.

        The list ends early, with a width that is too large, if that is reached.
        """
        width, found = self.program.width, [0]
        frame = frames.first_frame(width)
        for step in sim.walk(self.program.steps):
            qubits = tuple(wire % width for wire in sim.wires_of(step))
            if type(step) is sim.Apply:
                gate = split_gate(step.matrix)
                for generator in gate.generators:
                    if dormant := (string := frame.virtual(generator, qubits)).x & ~frame.active_bits:
                        frame = frames.activated(frame, string, next(ones(dormant)))
                    found.append(len(frame.active))
                if 1 << found[-1] > most_amplitudes():
                    break
                frame = frames.after_gate(frame, gate.undoing, qubits) if gate.undoing else frame
            elif isinstance(step, sim.Measure | sim.Reset | sim.Free):
                dropped = (
                    [each % width for each in step.places if type(each) is not Slot] if type(step) is sim.Free else []
                )
                for qubit in (*qubits, *dropped):
                    string = frame.rows[2 * qubit + 1]
                    if (pivot := frame.pivot(string)) is not None:
                        frame = frames.measured(frame, string, pivot)
        return found

    def estimate(self, shots: int) -> float:
        """Estimate the seconds that the shots take if they have one frame, and a batch a few hundred states."""
        batches = -(-shots // self._at_a_time(max(self.widths)))
        amplitudes = min(shots, 256 * batches) * sum(4 << width for width in self.widths)
        per_step = _SECONDS_PER_STEP * batches + _SECONDS_PER_SHOT * shots
        return self.length * per_step + amplitudes * _SECONDS_PER_AMPLITUDE

    def _at_a_time(self, active: int) -> int:
        bytes_each = self.program.width // 4 + len(self.program.leaves) + 64
        return max(1, min(_MOST_SHOTS, _MOST_AMPLITUDES >> active, _MOST_BYTES // bytes_each))

    def batches(self, shots: int, seeds: Seeds, listener: Listener, budget: Budget = UNLIMITED) -> Batches:
        """Divide the shots. Pilots first look for a branch that is too wide, and for a cost beyond the budget."""
        try:
            active = self._widest(seeds, budget)
            count = -(-shots // self._at_a_time(active))
            if budget.seconds < math.inf:
                few = min(pilot_shots(shots // count), _LARGEST_PILOT)
                _Sampling(self, seeds.next(), Listener(), budget.seconds / count, shots / count / few).of(few)
        except TooLarge:
            if budget.seconds < math.inf:
                raise GaveUp from None
            raise
        return Batches(Samples(NAME), count, partial(self._draw, shots, count, seeds.split()))

    def _widest(self, seeds: Seeds, budget: Budget) -> int:
        if 1 << (active := max(self.widths)) > min(most_amplitudes(), budget.amplitudes):
            raise TooLarge(f"the state of {active} or more active qubits does not fit in memory")
        if any(getattr(step, "guard", True) is not True for step in sim.walk(self.program.steps)):
            pilot = _EvenOdds(self, seeds.next(), Listener(), budget.seconds)
            pilot.max_iterations = min(self.max_iterations, _EVEN_ODDS_ITERATIONS)
            pilot.run(pilot.start(min(_EVEN_ODDS_SHOTS, self._at_a_time(active))))
            active = max(active, pilot.widest)
        return active

    def _draw(self, shots: int, count: int, seeds: Seeds, number: int, listener: Listener) -> Samples:
        return _Sampling(self, seeds.numbered(number), listener).of((shots + number) // count)


class _Sampling(Walk):
    least_dropped = 1 / 8

    def __init__(
        self,
        engine: NearCliffordEngine,
        seed: int,
        listener: Listener,
        most_seconds: float = math.inf,
        scale: float = 1,
    ) -> None:
        """A pilot gives up if `scale` times its shots would take more than `most_seconds`."""
        super().__init__(engine.program, listener)
        self.random, self.found = np.random.default_rng(seed), Samples(NAME)
        self.max_iterations, self.seconds_left, self.scale = engine.max_iterations, most_seconds, scale

    def start(self, shots: int) -> Table:
        return Table(frames.first_frame(self.program.width), shots, self.places)

    def of(self, shots: int) -> Samples:
        decoder, leaves = self.program.decoder, self.program.leaves
        self.found.detectors = None if decoder.detectors is None else len(decoder.detectors)
        for table in self.run(self.start(shots)):
            columns = dict(zip(leaves, self.settled(table, list(leaves.values())), strict=True))
            self.found.add_columns(decoder, columns, np.ones(table.size, np.int64))
        return self.found

    def choose(self, table: Table, zeros: Any, ones: Any) -> Any:
        if not np.any(zeros) or not np.any(ones):
            return not np.any(zeros)
        return self.random.random(table.size) * (zeros + ones) < ones

    def toss(self, table: Table) -> Bit:
        coins = np.frombuffer(self.random.bytes(-(-table.size // 8)), np.uint8)
        return Bit(np.unpackbits(coins, count=table.size).view(bool))

    def add_noise(self, step: sim.Noise, table: Table) -> list[Table]:
        """Errors are rare, so draw the rows. With a Poisson number of draws, each row is hit independently."""
        ends = np.cumsum([probability for _, probability in step.errors])
        if ends[-1] > _FREQUENT:
            rows = np.flatnonzero(self.random.random(table.size) < ends[-1])
        else:
            rows = self.random.integers(table.size, size=self.random.poisson(-table.size * math.log1p(-ends[-1])))
        if len(rows):
            self.add_errors(step, table, rows, np.searchsorted(ends[:-1], self.random.random(len(rows)) * ends[-1]))
        return [table]

    def loop(self, step: sim.Loop, tables: list[Table]) -> list[Table]:
        done: list[Table] = []
        for iteration in range(self.max_iterations + 1):
            parts = [self.parted(table, step.going) for table in tables]
            done += [each[False] for each in parts if False in each]
            done = self.regrouped(done) if iteration.bit_count() == 1 and iteration > 16 else done
            if not (tables := self.regrouped([each[True] for each in parts if True in each])):
                break
            if iteration < self.max_iterations:
                tables = self.block(step.body, tables)
        self.found.unfinished += sum(table.size for table in tables)
        return done

    def join(self, tables: list[Table]) -> list[Table]:
        frame = max(tables, key=lambda table: table.size).frame
        for table in tables:
            self.align(table, frame)
        return [joined(tables)]

    def discard(self, count: int) -> None:
        self.found.discarded += count

    def after_step(self, step: Step, tables: list[Table]) -> list[Table]:
        """Charge the budget. More shots would have more tables and states, up to as many times more as they are."""
        if self.seconds_left < math.inf:
            share = (len(tables) - 1) / max(1, sum(table.size for table in tables))
            more_tables = len(tables) * (1 + share * (self.scale - 1))
            self.seconds_left -= _SECONDS_PER_STEP * more_tables + _SECONDS_PER_AMPLITUDE * self.work * self.scale**0.5
            self.work = 0
            if self.seconds_left < 0:
                raise GaveUp
        return tables


class _EvenOdds(_Sampling):
    """Makes all possible outcomes equally likely, and errors frequent, so as to get into rare branches."""

    def choose(self, table: Table, zeros: Any, ones: Any) -> Any:
        return super().choose(table, np.sign(zeros), np.sign(ones))

    def add_noise(self, step: sim.Noise, table: Table) -> list[Table]:
        rate = _FREQUENT / 4 / len(step.errors)
        return super().add_noise(step.replace(errors=tuple((each, rate) for each, _ in step.errors)), table)
