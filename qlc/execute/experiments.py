"""Turns the circuits of a run into an order for a device: it draws their instances, and packs them into jobs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qlc.codegen.compiled import Compiled
from qlc.codegen.twirling import Reading, Spelling, Twirler
from qlc.options import RunOptions
from qlc_runtime.base.errors import Error, UsageError
from qlc_runtime.base.listener import Listener
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.devices.device import Device, JobCircuit, Order
from qlc_runtime.devices.refusals import broadcasts_of
from qlc_runtime.experiments import strata
from qlc_runtime.experiments.collecting import WORST_RATE, reader
from qlc_runtime.experiments.design import Design, Job, Meter, Point, Points, RateCheck, Setting, Trial
from qlc_runtime.experiments.estimator import overhead
from qlc_runtime.experiments.packing import pack
from qlc_runtime.ir.angles import Polynomial
from qlc_runtime.ir.binding import angle_at
from qlc_runtime.ir.circuit import Circuit, Gate, Measure, Op, Register, While, measurements, walk
from qlc_runtime.ir.formula import Clbit
from qlc_runtime.ir.rewriting import rewire
from qlc_runtime.results.observables import Observation

_INSTANCES, _INSTANCES_IF_STEERED = 32, 128
"""How many instances mitigation takes if `--twirl` does not say."""
_MOST_CIRCUITS = 1_000_000
"""A bound on the instances at all points, each of which takes memory here."""
_MOST_OVERHEAD = 1e30
_SEED_BITS = 52
"""Every reader of JSON keeps such a number whole."""


class Prepared(NamedTuple):
    """A compiled circuit of a run, with its basis and the numbers of its points."""

    compiled: Compiled
    basis: int
    points: Sequence[int]


class Experiment:
    """The circuits of a run on a device, or without one on a simulator with a noise model."""

    def __init__(self, circuits: Sequence[Prepared], run: RunOptions, device: Device | None, seeds: Seeds) -> None:
        self.circuits, self.run, self.device = circuits, run, device
        self.random = np.random.default_rng(seeds.next()) if run.instances_flag else np.random.default_rng(0)
        self.meters: dict[Meter, Reading] = {}
        """The meters whose errors are to be cancelled, each with one of its measurements."""

    def order(self, observed: Observation | None, points: Points, max_iterations: int, listener: Listener) -> Order:
        """Refuse what cannot be run, and otherwise return the jobs."""
        run = self.run
        for compiled, _, own in self.circuits:
            _check_angles(compiled.circuit, [points.values[number] for number in own])
        twirlers = list(map(self._twirler, self.circuits)) if run.instances_flag else []
        if (factor := max(map(self._expected_overhead, twirlers), default=1)) > _MOST_OVERHEAD:
            raise UsageError(
                "this circuit has so many readout errors that no number of shots is enough for `--mitigate`"
            )
        count = self._count(twirlers) if twirlers else 1
        drawn = [self._setting(each, twirlers[n] if twirlers else None, count) for n, each in enumerate(self.circuits)]
        settings, shots = [setting for setting, _ in drawn], -(-run.shots // count)
        jobs = self._jobs(settings, shots, is_plain=not (points.is_sweep or twirlers))
        meters, seed = list(self.meters) if run.mitigate else None, int(self.random.integers(1 << _SEED_BITS))
        readers = list(map(reader, settings))

        def circuit(trial: Trial) -> JobCircuit:
            instance = drawn[trial.setting][1][trial.instance]
            own = [points.values[number] for number in trial.points] if instance.parameters else [()]
            return JobCircuit(instance, readers[trial.setting], max_iterations, own)

        sent = [[*map(circuit, trials), *map(self._rate_check, checks)] for trials, checks in jobs]
        if self.meters:
            self._note_cost(factor, sum(len(job.checks) for job in jobs) * shots, listener)
        return Order(Design(settings, jobs, observed, points, run.shots, meters, seed), sent, shots)

    def _twirler(self, prepared: Prepared) -> Twirler:
        circuit = prepared.compiled.circuit
        twirler = Twirler(circuit, self._spelling)
        loop = next((op for op in walk(circuit.ops) if type(op) is While and measurements(op.body)), None)
        if self.run.mitigate and loop and loop.origin:
            message = "`--mitigate` has to know how many measurements a shot has, and this loop decides that as it runs"
            raise Error("target", message, loop.origin.place, help="`--unroll N` follows it N deep")
        if twirler.stored and self.device and not self.device.capabilities.stores:
            reason = f"a branch measures, and {self.device.name} has no store with which to undo a flip there"
            raise UsageError(f"`{self.run.instances_flag}` cannot twirl this circuit: {reason}")
        return twirler

    @cached_property
    def _spelling(self) -> Spelling:
        if not self.device:
            return Spelling()
        from qlc.codegen.layout.transpiler import native_gates

        return Spelling(*(native_gates(gates, self.device.backend.target) for gates in Spelling()))

    def _mitigated(self, twirler: Twirler) -> list[tuple[int, Reading]]:
        """The measurements whose errors are to be cancelled, with their numbers. A simulator's own have none."""
        readings = enumerate(twirler.readings) if self.run.mitigate else ()
        return [(number, each) for number, each in readings if self.device or each.noise]

    def _count(self, twirlers: Sequence[Twirler]) -> int:
        """The number of instances."""
        run = self.run
        steers = any(each.steers for twirler in twirlers for _, each in self._mitigated(twirler))
        count = run.twirl or min(run.shots, _INSTANCES_IF_STEERED if steers else _INSTANCES)
        if count > run.shots:
            raise UsageError(f"`--twirl {count}` needs a shot for each instance, and there are only {run.shots:,}")
        if steers and count < strata.LEAST_INSTANCES:
            more = "`--twirl`" if run.twirl else "`--shots`"
            raise UsageError(f"to mitigate a branch takes at least {strata.LEAST_INSTANCES} instances; raise {more}")
        if (total := count * sum(len(each.points) for each in self.circuits)) > _MOST_CIRCUITS:
            raise UsageError(f"a run has at most {_MOST_CIRCUITS:,} instances at all its points, not {total:,}")
        return count

    def _setting(self, prepared: Prepared, twirler: Twirler | None, count: int) -> tuple[Setting, list[Circuit]]:
        """Return a setting, and the circuit of each of its instances."""
        (_, circuit, decoder), basis, points = prepared
        setting = Setting(decoder, basis, points, measures=circuit.has(Measure))
        if not (twirler and setting.measures):
            return setting, [circuit]
        mitigated, places = self._mitigated(twirler), set(decoder.places)
        steering = {number: each for number, each in mitigated if each.steers}
        final = [(each.place, self._meter(each)) for _, each in mitigated if not each.steers and each.place in places]
        numbers, instances, circuits = list(steering), [], []
        flips, last_group = np.zeros(0, bool), -1
        guesses = list(map(self._guess, steering.values()))
        for each in strata.instances(count, self.run.shots, guesses, self.random, mitigates=self.run.mitigate):
            flips = ~flips if each.group == last_group else self.random.random(len(twirler.readings)) < 0.5
            twirled, inverted = twirler.instance(flips.tolist(), {numbers[n] for n in each.negated}, self.random)
            instances.append(each._replace(flips=inverted))
            circuits.append(twirled)
            last_group = each.group
        meters = list(map(self._meter, steering.values()))
        return setting._replace(instances=instances, steering=meters, final=final), circuits

    def _meter(self, reading: Reading) -> int:
        self.meters.setdefault(reading.meter, reading)
        return list(self.meters).index(reading.meter)

    def _guess(self, reading: Reading) -> float:
        """The rate of a measurement by the calibration or the model, or 0 if that has none."""
        qubit, instruction = reading.meter
        if self.device:
            return self.device.calibration.of(instruction, (qubit,)).error
        return reading.noise.strengths[0] if reading.noise else 0.0

    def _jobs(self, settings: Sequence[Setting], shots: int, *, is_plain: bool) -> list[Job]:
        """A plain run is one job, which the device refuses if it is too large."""
        device, loads, room = self.device, [Fraction()] * len(settings), math.inf
        if device and not is_plain:
            room = max(1, device.circuits_per_job(shots))
            if device.limits_broadcasts:
                loads = [broadcasts_of(each.compiled.circuit.ops).load for each in self.circuits]
        jobs = pack(settings, loads, room, list(self.meters), self.random)
        if device and len(jobs) > self.run.max_jobs:
            raise UsageError(
                f"within the limits of {device.name} this takes {len(jobs):,} jobs, so nothing was sent; "
                "raise `--max-jobs`, or take fewer shots, points or instances"
            )
        return jobs

    def _rate_check(self, check: RateCheck) -> JobCircuit:
        readings, like = list(self.meters.values()), self.circuits[0].compiled.circuit
        bits, before, ops = [Clbit() for _ in check.meters], list[Op](), list[Op]()
        for place, (meter, noise, *_) in enumerate(readings[number] for number in check.meters):
            qubit, instruction = meter
            before += rewire(self._spelling.x, [qubit].__getitem__) if check.prepared >> place & 1 else []
            before += [noise] if noise else []
            ops.append(Measure(qubit, bits[place], instruction=instruction))
        width = max(each.compiled.circuit.qubits for each in self.circuits)
        circuit = Circuit(before + ops, width, [Register("c", bits)], is_laid_out=like.is_laid_out, tick=like.tick)
        return JobCircuit(circuit, reader(check), 1)

    def _expected_overhead(self, twirler: Twirler) -> float:
        return overhead([min(self._guess(each), WORST_RATE) for _, each in self._mitigated(twirler)])

    def _note_cost(self, factor: float, shots: int, listener: Listener) -> None:
        expected = f", and the same error bar may take {factor:.3g} times the shots" if factor > 1.005 else ""
        listener.note(f"mitigation spends {shots:,} more shots on measuring the readout rates{expected}")


def _check_angles(circuit: Circuit, points: Sequence[Point]) -> None:
    """Refuse values at which an angle overflows, before anything is sent."""
    gates = (op for op in walk(circuit.ops) if type(op) is Gate) if circuit.parameters else ()
    angles = {angle for gate in gates for angle in gate.angles if isinstance(angle, Polynomial)}
    for point in points:
        for angle in angles:
            angle_at(angle, point)
