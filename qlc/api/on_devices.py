"""Runs a program on a device: as one job if it has a circuit that fits, and otherwise as a series."""

from __future__ import annotations

import random
from collections import Counter
from typing import Any

from qlc import pipeline
from qlc.api.request import without_collection
from qlc.api.result import Result
from qlc.api.series import Series
from qlc.pipeline import Request
from qlc_runtime.base.errors import BackendError, Conditional, Error, UsageError, need_extra
from qlc_runtime.base.listener import Listener
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.devices import cluster
from qlc_runtime.devices.snapshot import Snapshot
from qlc_runtime.ir.circuit import Circuit
from qlc_runtime.readout.readout import Readout


def sampled(job: Request, shots: int, seeds: Seeds, max_jobs: int, address: str | None, listener: Listener) -> Result:
    assert job.options.target and job.options.target.device
    device = job.options.target.device
    if address and not isinstance(device, Snapshot):
        raise UsageError("a cluster runs qlc's own simulations: without a backend, or on a snapshot")

    engine = device.name

    def sample(circuit: Circuit, readout: Readout, shots: int) -> Counter[Any]:
        nonlocal engine
        if address and isinstance(device, Snapshot) and readout.width:
            found = cluster.sample(address, device.sampler(circuit, readout), shots, seeds, listener)
        else:
            with pipeline.fitting(program):
                found = device.sample(circuit, readout, shots, seeds, listener)
        engine = found.engine
        return found.weights

    with without_collection():
        program, face = pipeline.lower(job)
        try:
            compiled = pipeline.build(job, program, face)
        except Conditional:
            compiled = None
    counts: Counter[Any] = Counter()
    try:
        if compiled:
            counts = sample(compiled.circuit, compiled.readout, shots)
        else:
            series = Series(job, program, face)
            series.rehearse()
            listener.note(f"the host decides between circuits, so this takes a series of at most {max_jobs} jobs")
            series.run(sample, shots, max_jobs, random.Random(seeds.next()), counts)
    except (BackendError, Error) as error:
        error.partial = Result(face.type, counts, shots - counts.total(), engine=engine) if counts else None
        raise
    return Result(face.type, counts, shots - counts.total(), engine=engine)


def submitted(job: Request, shots: int, dry_run: bool, listener: Listener) -> str:
    device = job.options.target and job.options.target.device
    if not hasattr(device, "submit"):
        can = "have a dry run" if dry_run else "be fetched later"
        raise UsageError(f"only a job on one of IBM's devices can {can}")
    from qlc_runtime.devices.ibm import IBMDevice

    assert isinstance(device, IBMDevice)
    with without_collection():
        program, face = pipeline.lower(job)
        _, circuit, readout = pipeline.build(job, program, face)
    with pipeline.fitting(program):
        return str((device.dry_run if dry_run else device.submit)(circuit, readout, shots, listener).job_id())


def fetched(job_id: str, listener: Listener) -> Result:
    need_extra("qiskit_ibm_runtime", "ibm", "fetching a job")
    from qlc_runtime.devices.ibm import fetch

    readout, outcomes = fetch(job_id, listener)
    return Result(readout.type, *readout.tally(outcomes))
