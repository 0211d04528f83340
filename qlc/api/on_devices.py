"""Runs a program on a device: as one job if it has a circuit that fits, and otherwise as a series."""

from __future__ import annotations

import random
from collections import Counter
from collections.abc import Sequence
from typing import Any

from qlc import pipeline
from qlc.api.observing import combined
from qlc.api.request import warned, without_collection
from qlc.api.result import Result
from qlc.api.series import Series
from qlc.front.core.entry import Interface
from qlc.pipeline import Request
from qlc_runtime.base.errors import BackendError, Conditional, Error, UsageError, need_extra
from qlc_runtime.base.listener import Listener
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.devices import cluster
from qlc_runtime.devices.device import Placed
from qlc_runtime.devices.snapshot import Snapshot
from qlc_runtime.machine.program import HostProgram
from qlc_runtime.readout.observables import Observation


def sampled(
    jobs: Sequence[Request],
    wanted: Observation | None,
    shots: int,
    seeds: Seeds,
    max_jobs: int,
    address: str | None,
    listener: Listener,
) -> list[Result]:
    """There is a request for each basis. They share one job, or else the cap on their series."""
    device = jobs[0].options.device
    assert device
    if address and not isinstance(device, Snapshot):
        raise UsageError("a cluster runs qlc's own simulations: without a backend, or on a snapshot")
    engine = device.name

    def sample(circuits: Sequence[Placed], shots: int) -> list[Counter[Any]]:
        nonlocal engine
        if address and isinstance(device, Snapshot) and all(each.readout.width for each in circuits):
            samplers = [device.sampler(each.circuit, each.readout) for each in circuits]
            found = [cluster.sample(address, sampler, shots, seeds, listener) for sampler in samplers]
        else:
            with pipeline.fitting(program):
                found = device.sample(circuits, shots, seeds, listener)
        engine = found[0].engine
        return [each.weights for each in found]

    with without_collection():
        (program, face), *_ = lowered = [pipeline.lower(job) for job in jobs]
        try:
            circuits = [_placed(job, *each, wanted) for job, each in zip(jobs, lowered, strict=True)]
        except Conditional:
            circuits = []
    counts = [Counter[Any]() for _ in jobs]

    def result(found: Counter[Any]) -> Result:
        return Result(face.type, found, shots - found.total(), engine=engine)

    if circuits:
        return list(map(result, sample(circuits, shots)))
    if max_jobs < len(jobs):
        raise UsageError(f"these observables need a job for each of {len(jobs)} bases; raise `--max-jobs`")
    series = [Series(job, *each) for job, each in zip(jobs, lowered, strict=True)]
    try:
        for each in series:
            each.rehearse()
        listener.note(f"the host decides between circuits, so this takes a series of at most {max_jobs} jobs")
        for each, found in zip(series, counts, strict=True):
            each.run(
                lambda circuit, readout, shots: sample([Placed(circuit, readout)], shots)[0],
                *(shots, max_jobs // len(jobs), random.Random(seeds.next()), found),
            )
    except (BackendError, Error) as error:
        error.partial = result(counts[0]) if counts[0] else None
        raise
    return list(map(result, counts))


def _placed(job: Request, program: HostProgram, face: Interface, wanted: Observation | None) -> Placed:
    """Its warnings come before any shot is paid for."""
    _, circuit, readout = pipeline.build(job, program, face)
    return warned(job, Placed(circuit, readout, wanted))


def submitted(
    jobs: Sequence[Request], wanted: Observation | None, shots: int, dry_run: bool, listener: Listener
) -> str:
    device = jobs[0].options.device
    if not hasattr(device, "submit"):
        can = "have a dry run" if dry_run else "be fetched later"
        raise UsageError(f"only a job on one of IBM's devices can {can}")
    from qlc_runtime.devices.ibm import IBMDevice

    assert isinstance(device, IBMDevice)
    with without_collection():
        (program, _), *_ = lowered = [pipeline.lower(job) for job in jobs]
        circuits = [_placed(job, *each, wanted) for job, each in zip(jobs, lowered, strict=True)]
    with pipeline.fitting(program):
        return str((device.dry_run if dry_run else device.submit)(circuits, shots, listener).job_id())


def fetched(job_id: str, listener: Listener) -> Result:
    need_extra("qiskit_ibm_runtime", "ibm", "fetching a job")
    from qlc_runtime.devices.ibm import fetch

    record, outcomes = fetch(job_id, listener)
    results = [Result(each.type, *each.tally(seen)) for each, seen in zip(record.readouts, outcomes, strict=True)]
    return combined(results, record.observation)
