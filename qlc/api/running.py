"""Chooses how to run a program: as one circuit if there is one, and otherwise with the host."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from copy import copy
from functools import partial

from qlc import pipeline
from qlc.api.refusals import refusing
from qlc.api.request import without_collection
from qlc.api.result import Result
from qlc.back.fit.fit import Finished, fit
from qlc.back.fit.wires import allocate
from qlc.front.core.entry import Interface
from qlc.pipeline import Request
from qlc.stage.stage import tabulate_for_host
from qlc_runtime.base.errors import Conditional, Error, UsageError
from qlc_runtime.base.listener import Listener
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.ir.capabilities import EVERYTHING
from qlc_runtime.ir.circuit import Circuit, Gate, walk
from qlc_runtime.ir.staged import Staged
from qlc_runtime.machine.program import HostProgram, Primitive
from qlc_runtime.simulate.engines import Engines, Sampler
from qlc_runtime.simulate.host.driver import Host, most_decisions
from qlc_runtime.simulate.host.machine import HostMachine
from qlc_runtime.simulate.host.qubits import TooLarge
from qlc_runtime.simulate.host.weighing import Probabilities, Shots, Weighing
from qlc_runtime.simulate.paths.engine import Paths
from qlc_runtime.simulate.script.arranging import needed
from qlc_runtime.simulate.script.steps import GaveUp
from qlc_runtime.simulate.script.writing import script
from qlc_runtime.simulate.tally import Tally

_EASY_WIDTH, _BEARABLE_WIDTH, _HOST_WIDTH = 11, 20, 27


class _Lowered:
    def __init__(self, job: Request, program: HostProgram, face: Interface) -> None:
        self.job, self.program, self.face = job, program, face
        self.has_circuit = False

    def circuit_or_reason(self, *, with_formulas: bool) -> Finished | str:
        """Where no target is named, `with_formulas` spares it the scratch qubits that compute its conditions."""
        job, program, face = self.job, self.program, self.face
        with without_collection():
            try:
                staged = pipeline.flatten(job, program, face)
            except Conditional as error:
                if job.options.target:
                    raise
                return "no finite circuit was found" if error.code == "needs-host" else error.message
            self.has_circuit = True
            if with_formulas:
                job = job.but(options=job.options.but(without_target=EVERYTHING))
            with pipeline.fitting(program):
                finished = pipeline.finish(job, staged, face)
        bearable = _BEARABLE_WIDTH if job.options.target or job.options.optimize == 2 else _EASY_WIDTH
        if (
            not job.options.unroll
            and finished.circuit.qubits > bearable
            and _is_mostly_scratch(staged, finished.circuit)
        ):
            return f"with its scratch qubits the circuit is {finished.circuit.qubits:,} wide"
        return finished

    def by_host(self, weighing: Weighing, listener: Listener, *, density: bool = False) -> Tally:
        machine = HostMachine(self.program, self.job.options.max_steps, tabulate_for_host)
        return Host(machine, self.face.output, weighing, density=density).run(self.face.inputs, listener)


def _hastily_first(job: Request, run: Callable[[_Lowered, Listener], Result], listener: Listener, help: str) -> Result:
    """If a quick look finds no circuit and the host cannot hold the state, a circuit is worth a longer search."""
    with without_collection():
        program, face = pipeline.lower(job)
    is_hasty = not (job.options.unroll or job.options.target)
    first = _Lowered(job.but(options=job.options.but(hasty=is_hasty)), program, face)
    with refusing(program, help):
        try:
            return run(first, listener)
        except TooLarge:
            if first.has_circuit or not is_hasty:
                raise
        return run(_Lowered(job, program, face), Listener())


def sampled(job: Request, shots: int, seeds: Seeds, address: str | None, listener: Listener, *, on_aer: bool) -> Result:
    def run(lowered: _Lowered, listener: Listener) -> Result:
        found, reason = Tally("host"), lowered.circuit_or_reason(with_formulas=not on_aer)
        if not isinstance(reason, str):
            sampler = _sampler(lowered, reason, on_aer=on_aer, is_sent=bool(address))
            if address:
                from qlc_runtime.devices import cluster

                found = cluster.sample(address, sampler, shots, seeds, listener)
            else:
                found = sampler.sample(shots, seeds, listener)
            reason = "Aer has cut a long loop off"
        if left := shots - found.weights.total() - int(found.unfinished):
            listener.note(f"{reason}, so the host drives this run" + " on this machine" * bool(address))
            rest = lowered.by_host(Shots(left, seeds.next()), listener)
            found.add(rest.weights, rest.unfinished)
            found.engine = rest.engine
        return Result(lowered.face.type, found.weights, int(found.unfinished), engine=found.engine)

    return _hastily_first(
        job, run, listener, "`--unroll N` makes one circuit, for which there are engines that need less"
    )


def _sampler(lowered: _Lowered, finished: Finished, *, on_aer: bool, is_sent: bool) -> Sampler:
    """One that `is_sent` to a cluster has to take its circuit for Aer along."""
    options = lowered.job.options

    def experiment() -> Sampler:
        from qlc_runtime.simulate.aer import Experiment

        _, circuit, readout = finished if on_aer or options.target else fit(finished.optimized, lowered.face, options)
        return Experiment(circuit, readout)

    if on_aer:
        return experiment()
    fallback = partial(copy, experiment()) if is_sent else experiment
    return Engines(finished.circuit, finished.readout, most_decisions(options.max_steps), fallback)


def _is_mostly_scratch(staged: Staged, circuit: Circuit) -> bool:
    """The host simulates oracles and many controls as they are, so it may hold a state that Aer could not."""
    scratchy = [
        op for op in walk(staged.ops) if type(op) is Gate and (op.kind.function or (op.kind.base and not op.kind.qasm))
    ]
    width = allocate(staged.ops, staged.inputs, staged.outputs).width if scratchy else circuit.qubits
    return width < min(circuit.qubits, _HOST_WIDTH)


def exactly(job: Request, density: bool, listener: Listener) -> Result:
    if density and job.options.unroll:
        raise UsageError("the density matrix is that of the program itself, so it does not go with unrolling")

    def run(lowered: _Lowered, listener: Listener) -> Result:
        found = None if density else _with_promises_checked(lowered, listener) or _exact_by_paths(lowered, listener)
        found = found or lowered.by_host(Probabilities(), listener, density=density)
        if found.unfinished > 1e-9 and not job.options.unroll:
            listener.note("some paths ran into the bound on evaluation; `--max-steps` raises it")
        return Result(
            lowered.face.type,
            found.weights,
            float(found.unfinished),
            exact=True,
            density=found.density,
            engine=found.engine,
        )

    return _hastily_first(job, run, listener, "sample it instead: leave out `--exact`")


def _with_promises_checked(lowered: _Lowered, listener: Listener) -> Tally | None:
    """Only the host sees whether the function of a `with_scratch` keeps its promise."""
    statements = (statement for block in lowered.program.blocks for statement in block.statements)
    if any(type(each) is Primitive and each.operation == "lend" for each in statements):
        with suppress(TooLarge):
            return None if lowered.job.options.unroll else lowered.by_host(Probabilities(), listener)
        listener.note("the state is too large to check that the scratch qubits come back in state 0")
    return None


def _exact_by_paths(lowered: _Lowered, listener: Listener) -> Tally | None:
    """The host runs the source, which means the same as its circuit unless that is unrolled."""
    options = lowered.job.options
    with suppress(*[Error, GaveUp] * (not options.unroll)):
        if not isinstance(finished := lowered.circuit_or_reason(with_formulas=True), str):
            steps = needed(script(finished.circuit, finished.readout))
            return Paths(steps, most_decisions(options.max_steps)).run(None, 0, listener)
        if options.unroll:
            raise TooLarge(finished)
    return None
