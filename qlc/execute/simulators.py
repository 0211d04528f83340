"""Carries out the plans that run on simulators, here or on a cluster."""

from __future__ import annotations

from contextlib import suppress

from qlc.execute.engines import paths_engine, sampler_for
from qlc.execute.plan import Plan, Planner, cannot_run
from qlc.options import RunOptions
from qlc_runtime.base.listener import Listener
from qlc_runtime.base.memory import TooLarge, memory_errors
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.devices import cluster
from qlc_runtime.engines.protocol import GaveUp, refuse_if_hopeless
from qlc_runtime.results.samples import Samples

_ON_AER = "`--backend aer` has methods that may need less"
_AS_A_CIRCUIT = "`--unroll N` makes one circuit, for which there are engines that need less"


def sample(planner: Planner, run: RunOptions, seeds: Seeds, listener: Listener) -> Samples:
    for plan in planner.to_sample(run, seeds):
        if not plan.compiled:
            break
        sampler = sampler_for(planner, plan.engine, plan.compiled)
        with suppress(GaveUp), memory_errors(planner.program.span, _ON_AER):
            if not run.memory:  # Kept shots stay columns, until their counts are asked for.
                refuse_if_hopeless(sampler, run.shots, seeds, plan.compiled.decoder)
            return cluster.sample(run.cluster, sampler, run.shots, seeds, listener)
        if run.engine:
            raise cannot_run(run.engine, "its states do not fit in memory")
    if not run.engine:
        listener.note(f"{plan.reason}, so the host drives this run")
    with memory_errors(planner.program.span, _AS_A_CIRCUIT):
        refuse_if_hopeless(planner.host, run.shots, seeds)
        return planner.host.sample(run.shots, seeds, listener)


def probabilities(planner: Planner, listener: Listener, *, density: bool, engine: str | None = None) -> Samples:
    refusal = TooLarge()
    with memory_errors(planner.program.span, "sample it instead: leave out `--exact`"):
        for plan in planner.for_probabilities(density=density, engine=engine):
            try:
                found = _run_exactly(planner, plan, listener, density=density)
            except GaveUp:
                continue
            except TooLarge as error:
                if engine and plan.is_answer:
                    raise
                refusal = error
                if plan.checks_ancillas:
                    listener.note("the state is too large to check that the ancillas come back in state 0")
                continue
            if plan.is_answer:
                if found.unfinished > 1e-9 and not planner.options.unroll:
                    listener.note("some paths ran into the bound on evaluation; `--max-steps` raises it")
                return found
        raise refusal


def _run_exactly(planner: Planner, plan: Plan, listener: Listener, *, density: bool) -> Samples:
    if not plan.compiled:
        return planner.host.probabilities(listener, density=density)
    return paths_engine(planner, plan.compiled).probabilities(listener)
