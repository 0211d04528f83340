"""Runs a program on a device: as one job if it has a circuit that fits, and otherwise as a series."""

from __future__ import annotations

import random
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from qlc import pipeline
from qlc.api.observing import combined
from qlc.api.request import warned
from qlc.api.result import Result
from qlc.execute.job_sequence import JobSequence
from qlc.execute.refusals import flag_that_alters_results, needed_by, refusing
from qlc.front.core.entry import Interface
from qlc.pipeline import Request
from qlc_runtime.base.errors import BackendError, Conditional, Error, UsageError, need_extra
from qlc_runtime.base.listener import Listener
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.base.threads import without_collection
from qlc_runtime.devices.device import MOST_SHOTS_IN_MEMORY, JobCircuit
from qlc_runtime.devices.snapshot import Snapshot
from qlc_runtime.engines.host.driver import most_decisions
from qlc_runtime.ir.circuit import Circuit
from qlc_runtime.machine.program import HostProgram
from qlc_runtime.results.decoder import ResultDecoder
from qlc_runtime.results.observables import Observation
from qlc_runtime.results.samples import Samples

_Send: TypeAlias = Callable[[Sequence[JobCircuit], int], list[Samples]]
"""Runs one job, with so many shots of each circuit."""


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
    if address:
        if not isinstance(device, Snapshot):
            raise UsageError("`--cluster` runs qlc's own simulations: without a backend, or on a snapshot")
        device = device.on_cluster(address)
    with without_collection():
        (program, face), *_ = lowered = [pipeline.lower(job) for job in jobs]
        circuits = _circuits(jobs, lowered, wanted)

    def send(circuits: Sequence[JobCircuit], shots: int) -> list[Samples]:
        with pipeline.fitting(program):
            return device.sample(circuits, shots, seeds, listener)

    with refusing(program.span, "try a smaller program"):
        if not circuits:
            sequences = [JobSequence(job, *each) for job, each in zip(jobs, lowered, strict=True)]
            return _in_series(sequences, send, shots, seeds, max_jobs, listener)
        found = send(circuits, shots)
    results = [Result(face.type, each.weights, int(each.unfinished), engine=each.engine) for each in found]
    if results[0].shots != shots:
        listener.note(f"the counts of {device.name} add up to {results[0].shots:,} shots, and not to {shots:,}")
    return results


def _in_series(
    sequences: Sequence[JobSequence], send: _Send, shots: int, seeds: Seeds, max_jobs: int, listener: Listener
) -> list[Result]:
    if max_jobs < len(sequences):
        raise UsageError(f"these observables need a job for each of {len(sequences)} bases; raise `--max-jobs`")
    if shots > MOST_SHOTS_IN_MEMORY:
        raise UsageError(f"a series of jobs takes at most {MOST_SHOTS_IN_MEMORY:,} shots; give fewer `--shots`")
    options, type_ = sequences[0].job.options, sequences[0].face.type
    assert options.device
    engine, tallies = options.device.name, [Samples("") for _ in sequences]

    def sample(circuit: Circuit, decoder: ResultDecoder, shots: int) -> Counter[Any]:
        nonlocal engine
        (found,) = send([JobCircuit(circuit, decoder, most_decisions(options.max_steps))], shots)
        engine = found.engine
        return found.weights

    def result(found: Samples) -> Result:
        return Result(type_, found.weights, shots - found.weights.total(), engine=engine)

    try:
        for each in sequences:
            each.rehearse()
        listener.note(f"the host decides between circuits, so this takes a series of at most {max_jobs} jobs")
        for each, tally in zip(sequences, tallies, strict=True):
            each.run(sample, shots, max_jobs // len(sequences), random.Random(seeds.next()), tally)
    except (BackendError, Error) as error:
        error.partial = result(tallies[0]) if tallies[0].weights else None
        raise
    return list(map(result, tallies))


def _circuits(
    jobs: Sequence[Request], lowered: Sequence[tuple[HostProgram, Interface]], wanted: Observation | None
) -> list[JobCircuit]:
    """There are none if the program has no circuit, and a series may stand in for it."""
    flag = flag_that_alters_results(jobs[0].options)
    try:
        with needed_by(flag):
            return [_placed(job, *each, wanted) for job, each in zip(jobs, lowered, strict=True)]
    except Conditional:
        if flag:
            raise
        return []


def _placed(job: Request, program: HostProgram, face: Interface, wanted: Observation | None) -> JobCircuit:
    """Its warnings come before any shot is paid for."""
    _, circuit, decoder = pipeline.build(job, program, face)
    return warned(job, JobCircuit(circuit, decoder, most_decisions(job.options.max_steps), wanted))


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
    results = [Result(each.type, *each.tally(seen)) for each, seen in zip(record.decoders, outcomes, strict=True)]
    return combined(results, record.observation)
