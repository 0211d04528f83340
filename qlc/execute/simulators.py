"""Chooses how to run a program on simulators: as one circuit if there is one, and otherwise with the host.

The host runs the source. It stands in for a circuit only if no flag would be lost by that.
"""

from __future__ import annotations

from contextlib import suppress
from copy import copy
from functools import cached_property, partial

from qlc import pipeline
from qlc.api.request import note_unused
from qlc.api.result import Result
from qlc.codegen.allocation import allocate
from qlc.codegen.compiled import Compiled, legalise_and_allocate
from qlc.execute.refusals import flag_that_alters_results, needed_by, refusing
from qlc.pipeline import Request
from qlc.stage.stage import tabulate_for_host
from qlc_runtime.base.errors import Conditional, Error, UsageError
from qlc_runtime.base.listener import Listener
from qlc_runtime.base.memory import TooLarge, TooManyValues
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.base.threads import without_collection
from qlc_runtime.devices import cluster
from qlc_runtime.engines.choice import Engines
from qlc_runtime.engines.host.driver import Host, most_decisions
from qlc_runtime.engines.host.machine import HostMachine
from qlc_runtime.engines.host.qubits import Simulator
from qlc_runtime.engines.host.weighing import Probabilities, Shots, Weighing
from qlc_runtime.engines.paths.engine import PathsEngine
from qlc_runtime.engines.pilots import GaveUp, Sampler, refuse_if_hopeless
from qlc_runtime.engines.program.liveness import needed
from qlc_runtime.engines.program.writing import sim_program
from qlc_runtime.ir.capabilities import EVERYTHING
from qlc_runtime.ir.circuit import Circuit, Gate, walk
from qlc_runtime.ir.flat import FlatCircuit
from qlc_runtime.machine.program import Primitive
from qlc_runtime.results.samples import Samples

_EASY_WIDTH, _BEARABLE_WIDTH, _HOST_WIDTH = 11, 20, 27
_HOST_PILOT = 8
"""Shots. They only have to show whether the state fits, and in most programs one shot is as wide as another."""
_ON_AER = "`--backend aer` has methods that may need less"
_AS_A_CIRCUIT = "`--unroll N` makes one circuit, for which there are engines that need less"


class _Lowered:
    """A program, and the two ways to run it."""

    def __init__(self, job: Request) -> None:
        self.job, self.options = job, job.options
        with without_collection():
            self.program, self.face = pipeline.lower(job)
        self.altering_flag = flag_that_alters_results(job.options)
        self.circuit_flag = self.altering_flag or ("--target" if job.options.target else None)
        """Under this flag, a program without a circuit is refused."""
        self.was_cut_short = False
        """Whether a longer search might find the circuit that the last one did not."""

    def circuit_or_reason(self, *, quick_attempt: bool, with_formulas: bool = True) -> Compiled | str:
        """Where no target is named, `with_formulas` spares it the scratch qubits that compute its conditions."""
        options = self.options.replace(quick_attempt=quick_attempt and not self.circuit_flag)
        with without_collection(), needed_by(self.circuit_flag):
            try:
                flat = pipeline.flatten(self.job.replace(options=options), self.program, self.face)
            except Conditional as error:
                if self.circuit_flag:
                    raise
                self.was_cut_short = options.quick_attempt
                return "no finite circuit was found" if error.code == "needs-host" else error.message
            options = options.replace(without_target=EVERYTHING) if with_formulas else options
            with pipeline.fitting(self.program):
                compiled = pipeline.finish(self.job.replace(options=options), flat, self.face)
        width = compiled.circuit.qubits
        bearable = _BEARABLE_WIDTH if options.target or options.optimize == 2 else _EASY_WIDTH
        if width > bearable and not self.altering_flag and _is_mostly_scratch(flat, compiled.circuit):
            return f"with its scratch qubits the circuit is {width:,} wide"
        return compiled

    def by_host(self, weighing: Weighing, listener: Listener, *, density: bool = False) -> Samples:
        machine, simulator = self._host_parts
        machine.restart(0, self.options.max_steps)
        return Host(machine, self.face.output, weighing, simulator, density=density).run(self.face.inputs, listener)

    @cached_property
    def _host_parts(self) -> tuple[HostMachine, Simulator]:
        """A run shares them with its pilots, for what they remember."""
        return HostMachine(self.program, self.options.max_steps, tabulate_for_host), Simulator()

    def sample(self, shots: int, seeds: Seeds, listener: Listener) -> Samples:
        """On the host."""
        return self.by_host(Shots(shots, seeds.next()), listener)


def sampled(job: Request, shots: int, seeds: Seeds, address: str | None, listener: Listener, *, on_aer: bool) -> Result:
    lowered = _Lowered(job)
    found: Samples | str
    circuit = lowered.circuit_or_reason(quick_attempt=not on_aer, with_formulas=not on_aer)
    if lowered.was_cut_short and not _fits_the_host(lowered, min(shots, _HOST_PILOT), seeds):
        circuit = lowered.circuit_or_reason(quick_attempt=False)
    if isinstance(circuit, str):
        found = circuit
    else:
        sampler = _sampler(lowered, circuit, on_aer=on_aer, is_sent=bool(address))
        try:
            with refusing(lowered.program.span, _ON_AER):
                found = cluster.sample(address, sampler, circuit.decoder, shots, seeds, listener)
        except GaveUp as reason:
            found = str(reason)
    if isinstance(found, str):
        listener.note(f"{found}, so the host drives this run")
        note_unused(job, "the host drives this run, on this machine", {"--backend aer": on_aer, "--cluster": address})
        with refusing(lowered.program.span, _AS_A_CIRCUIT):
            refuse_if_hopeless(lowered, shots, seeds)
            found = lowered.sample(shots, seeds, listener)
    return Result(lowered.face.type, found.weights, int(found.unfinished), engine=found.engine)


def _fits_the_host(lowered: _Lowered, shots: int, seeds: Seeds) -> bool:
    """By a pilot. A fault of the program counts only in a shot that is kept."""
    try:
        with suppress(Error, TooManyValues):
            lowered.sample(shots, seeds, Listener())
    except TooLarge:
        return False
    return True


def _sampler(lowered: _Lowered, compiled: Compiled, *, on_aer: bool, is_sent: bool) -> Sampler:
    """One that `is_sent` to a cluster has to take its circuit for Aer along."""
    options, max_iterations = lowered.options, most_decisions(lowered.options.max_steps)

    def experiment() -> Sampler:
        from qlc_runtime.engines.aer.engine import AerEngine

        _, circuit, decoder = (
            compiled if on_aer or options.target else legalise_and_allocate(compiled.optimized, lowered.face, options)
        )
        return AerEngine(circuit, decoder, max_iterations, may_give_up=not lowered.altering_flag)

    if on_aer:
        return experiment()
    fallback = partial(copy, experiment()) if is_sent else experiment
    return Engines(compiled.circuit, compiled.decoder, max_iterations, fallback)


def _is_mostly_scratch(flat: FlatCircuit, circuit: Circuit) -> bool:
    """The host simulates oracles and many controls as they are, so it may hold a state that Aer could not."""
    scratchy = [
        op for op in walk(flat.ops) if type(op) is Gate and (op.kind.function or (op.kind.base and not op.kind.qasm))
    ]
    width = allocate(flat).width if scratchy else circuit.qubits
    return width < min(circuit.qubits, _HOST_WIDTH)


def exactly(job: Request, density: bool, listener: Listener) -> Result:
    if density and (flag := flag_that_alters_results(job.options)):
        raise UsageError(f"`--density` gives the state of the program itself, so it does not go with `{flag}`")
    lowered = _Lowered(job)
    with refusing(lowered.program.span, "sample it instead: leave out `--exact`"):
        found = _probabilities(lowered, density, listener)
    if found.unfinished > 1e-9 and not job.options.unroll:
        listener.note("some paths ran into the bound on evaluation; `--max-steps` raises it")
    unfinished = float(found.unfinished)
    return Result(lowered.face.type, found.weights, unfinished, exact=True, density=found.density, engine=found.engine)


def _probabilities(lowered: _Lowered, density: bool, listener: Listener) -> Samples:
    """Nothing is random here, so each way may be tried in turn."""
    asked_for = lowered.circuit_or_reason(quick_attempt=False) if lowered.circuit_flag else None
    if density:
        return lowered.by_host(Probabilities(), listener, density=True)
    if (checked := _with_promises_checked(lowered, listener)) and not lowered.altering_flag:
        return checked
    if found := _by_paths(lowered, asked_for or _optional_circuit(lowered, quick_attempt=True), listener):
        return found
    if lowered.altering_flag:
        raise TooLarge(f"the paths of the circuit that `{lowered.altering_flag}` asks for do not fit in memory")
    try:
        return lowered.by_host(Probabilities(), listener)
    except TooLarge:
        if lowered.was_cut_short and (
            found := _by_paths(lowered, _optional_circuit(lowered, quick_attempt=False), listener)
        ):
            return found
        raise


def _with_promises_checked(lowered: _Lowered, listener: Listener) -> Samples | None:
    """Only the host sees whether the function of a `with_scratch` keeps its promise. It cannot follow `--unroll`."""
    statements = (statement for block in lowered.program.blocks for statement in block.statements)
    if not lowered.options.unroll and any(type(each) is Primitive and each.operation == "lend" for each in statements):
        with suppress(TooLarge):
            return lowered.by_host(Probabilities(), listener)
        listener.note("the state is too large to check that the scratch qubits come back in state 0")
    return None


def _optional_circuit(lowered: _Lowered, *, quick_attempt: bool) -> Compiled | str:
    """No flag asks for it. If an error is on a path that can happen, the host will meet it too."""
    try:
        return lowered.circuit_or_reason(quick_attempt=quick_attempt)
    except Error as error:
        return error.message


def _by_paths(lowered: _Lowered, compiled: Compiled | str, listener: Listener) -> Samples | None:
    with suppress(GaveUp):
        if not isinstance(compiled, str):
            steps = needed(sim_program(compiled.circuit, compiled.decoder))
            return PathsEngine(steps, most_decisions(lowered.options.max_steps)).probabilities(listener)
    return None
