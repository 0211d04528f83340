"""Carries out the plans that run on simulators, here or on a cluster."""

from __future__ import annotations

from contextlib import suppress
from copy import copy
from functools import partial

from qlc.codegen.compiled import Compiled, legalise_and_allocate
from qlc.execute.plan import Plan, Planner
from qlc.options import RunOptions
from qlc_runtime.base.listener import Listener
from qlc_runtime.base.memory import TooLarge, memory_errors
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.devices import cluster
from qlc_runtime.engines.choice import CheapestEngine
from qlc_runtime.engines.paths.engine import PathsEngine
from qlc_runtime.engines.program.liveness import without_dead_steps
from qlc_runtime.engines.program.writing import sim_program
from qlc_runtime.engines.protocol import GaveUp, Sampler, refuse_if_hopeless
from qlc_runtime.results.samples import Samples

_ON_AER = "`--backend aer` has methods that may need less"
_AS_A_CIRCUIT = "`--unroll N` makes one circuit, for which there are engines that need less"


def sample(planner: Planner, run: RunOptions, seeds: Seeds, listener: Listener) -> Samples:
    for plan in planner.to_sample(run, seeds):
        if not plan.compiled:
            break
        sampler = _sampler(planner, plan.compiled, on_aer=plan.engine == "aer", on_cluster=bool(run.cluster))
        with suppress(GaveUp), memory_errors(planner.program.span, _ON_AER):
            return cluster.sample(run.cluster, sampler, plan.compiled.decoder, run.shots, seeds, listener)
    listener.note(f"{plan.reason}, so the host drives this run")
    with memory_errors(planner.program.span, _AS_A_CIRCUIT):
        refuse_if_hopeless(planner.host, run.shots, seeds)
        return planner.host.sample(run.shots, seeds, listener)


def _sampler(planner: Planner, compiled: Compiled, *, on_aer: bool, on_cluster: bool) -> Sampler:
    """Return the sampler for a circuit. One for a cluster carries its Aer fallback ready-made."""

    def for_aer() -> Sampler:
        from qlc_runtime.engines.aer.jobs import AerSampler

        options, interface = planner.options, planner.interface
        plain = compiled if on_aer or options.target else legalise_and_allocate(compiled.optimized, interface, options)
        return AerSampler(plain.circuit, plain.decoder, planner.max_iterations, may_give_up=not planner.altering_flag)

    if on_aer:
        return for_aer()
    fallback = partial(copy, for_aer()) if on_cluster else for_aer
    return CheapestEngine(compiled.circuit, compiled.decoder, planner.max_iterations, fallback)


def probabilities(planner: Planner, listener: Listener, *, density: bool) -> Samples:
    refusal = TooLarge()
    with memory_errors(planner.program.span, "sample it instead: leave out `--exact`"):
        for plan in planner.for_probabilities(density=density):
            try:
                found = _run_exactly(planner, plan, listener, density=density)
            except GaveUp:
                continue
            except TooLarge as error:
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
    program = without_dead_steps(sim_program(plan.compiled.circuit, plan.compiled.decoder))
    return PathsEngine(program, planner.max_iterations).probabilities(listener)
