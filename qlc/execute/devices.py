"""Carries out the plans that run on a device: jobs that are all known at the start, or a job sequence."""

from __future__ import annotations

import random
from collections import Counter
from collections.abc import Sequence
from typing import Any

from qlc.execute.experiments import Experiment, Prepared
from qlc.execute.job_sequence import JobSequence
from qlc.execute.plan import NeedsSequence, Planner, check_job_sequence
from qlc.options import RunOptions, log_remarks
from qlc_runtime.base.errors import BackendError, Error, UsageError
from qlc_runtime.base.listener import Listener
from qlc_runtime.base.memory import memory_errors
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.devices.device import Device, JobCircuit, Order
from qlc_runtime.devices.refusals import target_errors
from qlc_runtime.devices.snapshot import Snapshot
from qlc_runtime.experiments.collecting import Collected, Shots, collect
from qlc_runtime.experiments.design import Points, plain
from qlc_runtime.ir.circuit import Circuit, Measure
from qlc_runtime.results.decoder import ResultDecoder
from qlc_runtime.results.observables import Observation
from qlc_runtime.results.samples import Samples


class DeviceRun:
    """A run on a device. It has a planner for each measurement basis."""

    def __init__(
        self, planners: Sequence[Planner], observed: Observation | None, points: Points, run: RunOptions
    ) -> None:
        self.planners, self.observed, self.points, self.run = planners, observed, points, run
        device, self.span = planners[0].options.device, planners[0].program.span
        assert device
        self.device: Device = device.on_cluster(run.cluster) if run.cluster and isinstance(device, Snapshot) else device

    def sample(self, seeds: Seeds, listener: Listener) -> Collected:
        with memory_errors(self.span, "try a smaller program"):
            try:
                circuits = self._circuits(listener)
            except NeedsSequence as reason:
                check_job_sequence(self.run, reason.error, len(self.planners) * len(self.points.values))
                return self._in_sequence(seeds, listener)
            order = self._order(circuits, seeds, listener)
            with target_errors(self.span):
                results = self.device.run(order, seeds, listener) if order.jobs else []
            found = collect(order.design, results, self.device.name)
        if not found.failure and (given := int(found.points[0][0].samples.total)) != self.run.shots:
            listener.note(f"the counts of {self.device.name} add up to {given:,} shots, and not to {self.run.shots:,}")
        return found

    def submit(self, listener: Listener, *, dry_run: bool) -> str:
        from qlc_runtime.devices.ibm import IBMDevice

        assert isinstance(self.device, IBMDevice)
        try:
            order = self._order(self._circuits(listener), Seeds(self.run.seed), listener)
        except NeedsSequence as reason:
            raise reason.error from None
        if not order.jobs:
            raise UsageError("this program measures nothing, so there is no job to send")
        with target_errors(self.span):
            return (self.device.dry_run if dry_run else self.device.submit)(order, listener)

    def _circuits(self, listener: Listener) -> list[Prepared]:
        """Compile a circuit for each basis. If the parameters are more than angles, each point has its own."""
        points, planners = self.points.values, list(enumerate(self.planners))
        if all(planner.has_open_circuit_for_device() for planner in self.planners):
            found = [Prepared(planner.on_device(), basis, [*range(len(points))]) for basis, planner in planners]
        else:
            found = [
                Prepared(planner.at(point).on_device(), basis, [number])
                for number, point in enumerate(points)
                for basis, planner in planners
            ]
            if len(points) > 1:
                listener.note("the swept values are more than angles, so each point is laid out on its own")
        return log_remarks(self.planners[0].request, found)  # Before any shot is paid for.

    def _order(self, circuits: Sequence[Prepared], seeds: Seeds, listener: Listener) -> Order:
        experiment = Experiment(circuits, self.run, self.device, seeds)
        return experiment.order(self.observed, self.points, self.planners[0].max_iterations, listener)

    def _in_sequence(self, seeds: Seeds, listener: Listener) -> Collected:
        run, device, size = self.run, self.device, len(self.planners)
        planners = [planner.at(point) for point in self.points.values for planner in self.planners]
        sequences = [JobSequence(each.request, each.program, each.interface) for each in planners]
        found, failure = [Samples(device.name) for _ in planners], None

        def sample(circuit: Circuit, decoder: ResultDecoder, shots: int) -> Counter[Any]:
            if not circuit.has(Measure):
                return decoder.decode_bits({0: shots}).counts
            order = Order(plain([decoder]), [[JobCircuit(circuit, decoder, planners[0].max_iterations)]], shots)
            with target_errors(self.span):
                (result,) = device.run(order, seeds, listener)
            if isinstance(result, BackendError):
                raise result
            for samples in found:
                samples.engine = result[0].engine
            return result[0].counts()

        try:
            for sequence in sequences:
                sequence.rehearse()
            listener.note(f"the host decides between circuits, so this takes a sequence of at most {run.max_jobs} jobs")
            for sequence, samples in zip(sequences, found, strict=True):
                sequence.run(sample, run.shots, run.max_jobs // len(sequences), random.Random(seeds.next()), samples)
        except (BackendError, Error) as error:
            failure = error
        for samples in found:
            samples.unfinished += run.shots - samples.total
        return Collected(
            [list(map(Shots, found[start : start + size])) for start in range(0, len(found), size)], failure
        )
