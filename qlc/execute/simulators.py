"""Carries out the plans that run on simulators, here or on a cluster."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

from qlc.execute.engines import observing_engine, paths_engine, sampler_for
from qlc.execute.plan import Plan, Planner, cannot_run
from qlc.options import RunOptions, note_unused
from qlc_runtime.base.listener import Listener, PartOfRun
from qlc_runtime.base.memory import TooLarge, memory_errors
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.devices import cluster
from qlc_runtime.engines.paulis import PauliStrings
from qlc_runtime.engines.protocol import GaveUp, refuse_if_hopeless
from qlc_runtime.engines.sparse.engine import SparseEngine
from qlc_runtime.experiments.collecting import Collected, collect
from qlc_runtime.experiments.design import Points
from qlc_runtime.results.samples import Samples

_ON_AER = "`--backend aer` has methods that may need less"
_AS_A_CIRCUIT = "`--unroll N` makes one circuit, for which there are engines that need less"


def sample(planner: Planner, run: RunOptions, seeds: Seeds, listener: Listener) -> Samples:
    if planner.options.debug:
        from qlc.execute.debugging import one_shot

        return one_shot(planner, run.engine, seeds, listener)
    for plan in planner.to_sample(run, seeds):
        with suppress(GaveUp):
            if not plan.compiled:
                return _on_the_host(planner, plan, run, seeds, listener)
            sampler = sampler_for(planner, plan.engine, plan.compiled)
            with memory_errors(planner.program.span, _ON_AER):
                if not run.memory:  # Kept shots stay columns, until their counts are asked for.
                    refuse_if_hopeless(sampler, run.shots, seeds, plan.compiled.decoder)
                return cluster.sample(run.cluster, sampler, run.shots, seeds, listener)
    raise cannot_run(plan.engine, "its states do not fit in memory")


def _on_the_host(planner: Planner, plan: Plan, run: RunOptions, seeds: Seeds, listener: Listener) -> Samples:
    sampler = planner.host if plan.engine == "host" else planner.sparse(plan.trial)
    with memory_errors(planner.program.span, _ON_AER if plan.engine == "sparse" else _AS_A_CIRCUIT):
        if isinstance(sampler, SparseEngine):
            sampler.require_success(run.shots)
        if plan.trial and not plan.trial.against_dense:
            note_unused(planner.request, "`sparse` runs on this machine", {"--cluster": run.cluster})
        elif not run.engine:
            listener.note(f"{plan.reason}, so the host drives this run")
        refuse_if_hopeless(sampler, run.shots, seeds)
        return sampler.sample(run.shots, seeds, listener)


def mitigated(
    planners: Sequence[Planner], points: Points, run: RunOptions, seeds: Seeds, listener: Listener
) -> Collected:
    """Run the experiment that a device would, under a noise model. Each measurement basis has a planner."""
    from qlc.execute.experiments import Experiment, Prepared

    plans = {
        (number, basis): planner.at(point).to_mitigate(run)
        for number, point in enumerate(points.values)
        for basis, planner in enumerate(planners)
    }
    circuits = [Prepared(plan.compiled, basis, [number]) for (number, basis), plan in plans.items() if plan.compiled]
    order = Experiment(circuits, run, None, seeds).order(None, points, planners[0].max_iterations, listener)
    engine, results = plans[0, 0].engine, []
    with memory_errors(planners[0].program.span, "try a smaller program"):
        for job in order.jobs:
            found = []
            for number, each in enumerate(job):
                compiled = circuits[0].compiled._replace(circuit=each.circuit, decoder=each.decoder)
                try:
                    sampler = sampler_for(planners[0], engine, compiled, suits_aer=True)
                    part = PartOfRun(listener, number, len(job))
                    found.append(cluster.sample(run.cluster, sampler, order.shots, seeds, part))
                except GaveUp:
                    raise cannot_run(engine, "its states do not fit in memory") from None
            results.append(found)
        return collect(order.design, results, run.engine or "paths")


def probabilities(
    planner: Planner, listener: Listener, *, density: bool, engine: str | None, strings: PauliStrings | None = None
) -> Samples:
    """Return the probabilities of the values, or with `strings` their means on the returned qubits."""
    refusal, is_checked = TooLarge(), False
    with memory_errors(planner.program.span, "sample it instead: leave out `--exact`"):
        for plan in planner.for_probabilities(density=density, engine=engine):
            if plan.checks_ancillas and is_checked:
                continue
            try:
                found = _run_exactly(planner, plan, listener, strings, density=density)
            except GaveUp:
                continue
            except TooLarge as error:
                if engine and plan.is_answer:
                    raise
                refusal = error
                if plan.checks_ancillas:
                    listener.note("the state is too large to check that the ancillas come back in state 0")
                continue
            is_checked |= plan.checks_ancillas
            if plan.is_answer:
                if found.unfinished > 1e-9 and not planner.options.unroll:
                    listener.note("some paths ran into the bound on evaluation; `--max-steps` raises it")
                return found
        raise refusal


def _run_exactly(
    planner: Planner, plan: Plan, listener: Listener, strings: PauliStrings | None, *, density: bool
) -> Samples:
    if not plan.compiled:
        host = planner.host if plan.engine == "host" else planner.sparse(plan.trial)
        return host.probabilities(listener, density=density, strings=strings)
    engine = observing_engine(planner, plan.compiled, strings) if strings else paths_engine(planner, plan.compiled)
    return engine.probabilities(listener)
