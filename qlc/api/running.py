"""Runs a request in each basis of its observables, and makes one `Result` of the samples."""

from __future__ import annotations

from collections.abc import Callable
from itertools import repeat

from qlc.api import observing
from qlc.api.request import at_least
from qlc.api.result import Result, ResultWithShots, of_outcomes
from qlc.execute import simulators
from qlc.execute.plan import Planner, check_flags
from qlc.options import Request, RunOptions
from qlc_runtime.base.errors import BackendError, Error, need_extra
from qlc_runtime.base.listener import Listener
from qlc_runtime.base.memory import memory_errors
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.results.samples import Samples
from qlc_runtime.results.shots import Shots


def run(
    request: Request,
    options: RunOptions,
    observe: object,
    listener: Listener,
    planner_for: Callable[[Request], Planner] | None = None,
) -> Result:
    """Run a request. A `Program` passes `planner_for`, so that its runs share what has been compiled."""
    seeds, observed = Seeds(options.seed), observing.read(observe)
    if request.options.device:
        at_least(1, "max_jobs", options.max_jobs)
    check_flags(request, options)
    with observing.in_each_basis(request, observed) as requests:
        planners = list(map(planner_for or Planner, requests))
        listeners = [listener, *(Listener() for _ in planners[1:])]

        def result(found: Samples) -> Result:
            interface, span = planners[0].interface, planners[0].program.span
            if options.memory:
                return ResultWithShots(interface.type, found, Shots(found, interface.output, seeds.next()), span)
            with memory_errors(span, ""):
                counts, number = found.counts(), float if options.exact else int
            facts = {"density": found.density, "engine": found.engine, "discarded": number(found.discarded)}
            return Result(interface.type, counts, number(found.unfinished), exact=options.exact, **facts)

        if options.exact:
            found = [
                simulators.probabilities(
                    each, its_listener, density=options.density and each is planners[0], engine=options.engine
                )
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


def fetched(job_id: str, decoder: object, listener: Listener) -> Result:
    need_extra("qiskit_ibm_runtime", "ibm", "fetching a job")
    from qlc_runtime.devices.ibm import fetch

    record, outcomes = fetch(job_id, listener)
    results = [of_outcomes(each, seen, decoder) for each, seen in zip(record.decoders, outcomes, strict=True)]
    return observing.combined(results, record.observation)
