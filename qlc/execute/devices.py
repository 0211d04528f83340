"""Carries out the plans that run on a device: one job, or a job sequence with the host deciding in between."""

from __future__ import annotations

import random
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from qlc import pipeline
from qlc.codegen.compiled import Compiled
from qlc.execute.job_sequence import JobSequence
from qlc.execute.plan import Planner, for_device
from qlc.options import Request, RunOptions, log_remarks
from qlc_runtime.base.errors import BackendError, Error, UsageError
from qlc_runtime.base.listener import Listener
from qlc_runtime.base.memory import memory_errors
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.base.threads import without_collection
from qlc_runtime.devices.device import JobCircuit
from qlc_runtime.devices.refusals import target_errors
from qlc_runtime.devices.snapshot import Snapshot
from qlc_runtime.ir.circuit import Circuit
from qlc_runtime.results.decoder import ResultDecoder
from qlc_runtime.results.observables import Observation
from qlc_runtime.results.samples import Samples

_Send: TypeAlias = Callable[[Sequence[JobCircuit], int], list[Samples]]
"""A function that runs one job, given its circuits and the number of shots for each."""


def sample(
    planners: Sequence[Planner], observed: Observation | None, run: RunOptions, seeds: Seeds, listener: Listener
) -> list[Samples]:
    """Sample a program on its device. Each measurement basis has one planner, and gets one `Samples`."""
    device, span = planners[0].options.device, planners[0].program.span
    assert device
    device = device.on_cluster(run.cluster) if run.cluster and isinstance(device, Snapshot) else device
    plans = for_device(planners, run)

    def send(circuits: Sequence[JobCircuit], shots: int) -> list[Samples]:
        with target_errors(span):
            return device.sample(circuits, shots, seeds, listener)

    with memory_errors(span, "try a smaller program"):
        if plans[0].engine == "job sequence":
            return _in_sequence(planners, plans[0].reason, send, run, seeds, listener)
        circuits = [_job_circuit(each, plan.compiled, observed) for each, plan in zip(planners, plans, strict=True)]
        found = send(circuits, run.shots)
        if (given := int(found[0].total)) != run.shots:
            listener.note(f"the counts of {device.name} add up to {given:,} shots, and not to {run.shots:,}")
        return found


def _in_sequence(
    planners: Sequence[Planner], reason: str, send: _Send, run: RunOptions, seeds: Seeds, listener: Listener
) -> list[Samples]:
    sequences = [JobSequence(each.request, each.program, each.interface) for each in planners]
    device = planners[0].options.device
    assert device
    found = [Samples(device.name) for _ in planners]

    def sample(circuit: Circuit, decoder: ResultDecoder, shots: int) -> Counter[Any]:
        (job,) = send([JobCircuit(circuit, decoder, planners[0].max_iterations)], shots)
        for samples in found:
            samples.engine = job.engine
        return job.counts()

    try:
        for sequence in sequences:
            sequence.rehearse()
        listener.note(f"{reason}, so this takes a sequence of at most {run.max_jobs} jobs")
        for sequence, samples in zip(sequences, found, strict=True):
            sequence.run(sample, run.shots, run.max_jobs // len(sequences), random.Random(seeds.next()), samples)
    except (BackendError, Error) as error:
        error.partial = found[0] if found[0].counts() else None  # The API makes a `Result` of it.
        raise
    finally:
        for samples in found:
            samples.unfinished += run.shots - samples.total
    return found


def _job_circuit(planner: Planner, compiled: Compiled | None, observed: Observation | None) -> JobCircuit:
    """Wrap a circuit for a job, and log the compiler's warnings now, before any shot is paid for."""
    assert compiled
    circuit = JobCircuit(compiled.circuit, compiled.decoder, planner.max_iterations, observed)
    return log_remarks(planner.request, circuit)


def submit(
    requests: Sequence[Request], observed: Observation | None, shots: int, dry_run: bool, listener: Listener
) -> str:
    device = requests[0].options.device
    if not hasattr(device, "submit"):
        can = "have a dry run" if dry_run else "be fetched later"
        raise UsageError(f"only a job on one of IBM's devices can {can}")
    from qlc_runtime.devices.ibm import IBMDevice

    assert isinstance(device, IBMDevice)
    planners = list(map(Planner, requests))
    with without_collection():
        circuits = [_job_circuit(p, pipeline.build(p.request, p.program, p.interface), observed) for p in planners]
    with target_errors(planners[0].program.span):
        return str((device.dry_run if dry_run else device.submit)(circuits, shots, listener).job_id())
