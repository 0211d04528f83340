"""Runs a request in each basis of its observables, and makes one `Result` of the samples."""

from __future__ import annotations

from itertools import repeat

from qlc.api import observing
from qlc.api.result import Result
from qlc.execute import simulators
from qlc.execute.plan import Planner, check_flags
from qlc.options import Request, RunOptions
from qlc_runtime.base.errors import BackendError, Error, need_extra
from qlc_runtime.base.listener import Listener
from qlc_runtime.base.memory import memory_errors
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.results.observables import Observation
from qlc_runtime.results.samples import Samples


def run(
    request: Request, options: RunOptions, observed: Observation | None, seeds: Seeds, listener: Listener
) -> Result:
    check_flags(request, options)
    with observing.in_each_basis(request, observed) as requests:
        planners = list(map(Planner, requests))
        listeners = [listener, *(Listener() for _ in planners[1:])]

        def result(found: Samples) -> Result:
            with memory_errors(planners[0].program.span, ""):
                counts, unfinished = found.counts(), (float if options.exact else int)(found.unfinished)
            type_ = planners[0].interface.type
            return Result(type_, counts, unfinished, exact=options.exact, density=found.density, engine=found.engine)

        if options.exact:
            found = [
                simulators.probabilities(each, its_listener, density=options.density and each is planners[0])
                for each, its_listener in zip(planners, listeners, strict=True)
            ]
        elif not request.options.device:
            found = list(map(simulators.sample, planners, repeat(options), repeat(seeds), listeners))
        else:
            from qlc.execute import devices

            try:
                found = devices.sample(planners, observed, options, seeds, listener)
            except (BackendError, Error) as error:
                error.partial = error.partial and result(error.partial)
                raise
    return observing.combined(list(map(result, found)), observed)


def fetched(job_id: str, listener: Listener) -> Result:
    need_extra("qiskit_ibm_runtime", "ibm", "fetching a job")
    from qlc_runtime.devices.ibm import fetch

    record, outcomes = fetch(job_id, listener)
    results = [Result(each.type, *each.decode_bits(seen)) for each, seen in zip(record.decoders, outcomes, strict=True)]
    return observing.combined(results, record.observation)
