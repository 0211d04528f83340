"""Decides what runs where, and why. Only this module chooses by the flags of a run, or refuses one.

A program runs as one circuit if it has one, and otherwise the host drives it. The host runs the source, so it replaces
a circuit only if that ignores no flag. A planner yields plans in order of preference, and the next is asked for only if
the last gave up before it had kept a shot.
"""

from __future__ import annotations

import copy
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property

from qlc import pipeline
from qlc.codegen.allocation import allocate
from qlc.codegen.compiled import Compiled, Steered
from qlc.front.core.entry import Interface
from qlc.lower import anf
from qlc.options import (
    AER_METHODS,
    ENGINES,
    MAX_JOBS,
    ON_THE_HOST,
    SHOTS,
    Options,
    Request,
    RunOptions,
    check_decoding_flags,
    note_unused,
)
from qlc.stage.stage import tabulate_for_host
from qlc_runtime.base.errors import Conditional, Error, UsageError
from qlc_runtime.base.listener import Listener
from qlc_runtime.base.memory import MOST_SHOTS_IN_MEMORY, TooLarge, TooManyValues
from qlc_runtime.base.record import Record
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.base.threads import without_collection
from qlc_runtime.devices.refusals import target_errors
from qlc_runtime.engines.host.driver import most_decisions
from qlc_runtime.engines.host.machine import HostMachine
from qlc_runtime.engines.host.sampler import HostSampler
from qlc_runtime.engines.host.syndromes import Decoding
from qlc_runtime.engines.protocol import GaveUp
from qlc_runtime.engines.sparse.engine import SparseEngine, Trial
from qlc_runtime.experiments.design import Point
from qlc_runtime.ir.binding import bound
from qlc_runtime.ir.capabilities import SIMULATOR
from qlc_runtime.ir.circuit import Gate, walk
from qlc_runtime.ir.flat import FlatCircuit
from qlc_runtime.ir.gates import GATES
from qlc_runtime.machine.program import Primitive
from qlc_runtime.results.error_decoders import prepare

_EASY_WIDTH, _TOLERATED_WIDTH = 11, 20
"""A circuit on more qubits may go to the host, if it needs fewer there. The second is for a target or `-O2`."""
_HOST_WIDTH = 27
"""Such a circuit goes to the host only if it needs fewer qubits than this there."""
_HOST_PILOT = 8
"""The shots of a pilot on the host. Few show whether the state fits, since most shots are equally wide."""
_REVERSIBLE_LOGIC = "lend", "ctrl", "oracle", GATES["CCX"], GATES["CSWAP"]
"""The operations that make it worth trying a sparse state before any circuit is compiled."""


class Plan(Record):
    engine: str
    """One of the `ENGINES`, or `cheapest` or `aer`."""
    reason: str
    compiled: Compiled | None = None
    """The circuit to run. Without one, the host program runs."""
    checks_ancillas: bool = False
    """The run shows whether `with_scratch` gets its ancillas back in state 0, which only the host can see."""
    is_answer: bool = True
    """False if the run is only for that check, and its result is discarded."""
    trial: Trial | None = None
    """The terms on which `sparse` gives way to the next plan."""


def check_flags(request: Request, run: RunOptions) -> None:
    """Refuse the flags that cannot be honoured, and remark on those that will have nothing to do."""
    device = request.options.device
    if run.exact and (device or run.cluster):
        other = "a device as `--backend` or `--target`" if device else "`--cluster`"
        raise UsageError(f"`--exact` and `--density` compute their results here, so they do not go with {other}")
    if run.density and (flag := _altering_flag(request.options)):
        raise UsageError(f"`--density` gives the state of the program itself, so it does not go with `{flag}`")
    if device and (run.backend is None or (run.on_aer and not device.takes_a_seed)):
        raise UsageError("to run on a device, name it as the backend: with `--backend`, and not `--target`")
    if device and run.cluster and not device.runs_on_clusters:
        raise UsageError("`--cluster` runs qlc's own simulations: without a backend, or on a snapshot")
    if run.engine is not None:
        _check_engine(run.engine, request.options, run)
    if run.memory and run.exact:
        raise UsageError("an exact run draws no shots, so it has no `memory`")
    if run.memory and run.shots > MOST_SHOTS_IN_MEMORY:
        raise UsageError(f"`memory` keeps at most {MOST_SHOTS_IN_MEMORY:,} shots; take fewer, or only their counts")
    if run.exact and is_mitigated_here(request.options, run):
        raise UsageError("`--mitigate` estimates from shots, and `--exact` draws none; for its limit, set `meas=0`")
    if run.engine in ON_THE_HOST and is_mitigated_here(request.options, run):
        raise cannot_run(run.engine, "it runs the source, and `--mitigate` asks for a circuit")
    if not device and not is_mitigated_here(request.options, run):
        note_unused(request, "twirling leaves the noise of qlc's simulators as it is", {"--twirl": run.twirl})
        note_unused(request, "this run has no readout errors", {"--mitigate": run.mitigate})
    if run.exact:
        given = {"--shots": run.shots != SHOTS, "--seed": run.seed is not None, "--backend aer": run.on_aer}
        note_unused(request, "an exact run draws no shots", given)
    if device:
        is_unseeded = run.seed is not None and not (device.takes_a_seed or run.instances_flag)
        note_unused(request, f"{device.name} takes no seed", {"--seed": is_unseeded})
        note_unused(request, f"{device.name} picks its own simulator", {"--backend aer": run.on_aer})
    else:
        note_unused(request, "only a device has jobs", {"--max-jobs": run.max_jobs != MAX_JOBS})


def is_mitigated_here(options: Options, run: RunOptions) -> bool:
    """Whether a run on qlc's own simulators has readout errors to cancel."""
    return run.mitigate and bool(options.noise and options.noise.rates["meas"])


def check_job_sequence(run: RunOptions, reason: Error, sequences: int) -> None:
    """Refuse what a job sequence cannot do. `reason` says why the program has no one circuit."""
    if flag := run.instances_flag:
        with _needed_by(flag):
            raise reason
    if run.max_jobs < sequences:
        raise UsageError(f"this needs a job for each of {sequences} bases or points; raise `--max-jobs`")
    if run.shots > MOST_SHOTS_IN_MEMORY:
        raise UsageError(f"a job sequence takes at most {MOST_SHOTS_IN_MEMORY:,} shots; give fewer `--shots`")


def _check_engine(engine: str, options: Options, run: RunOptions) -> None:
    if engine not in ENGINES:
        hint = "; `--backend aer` picks among Aer's methods" if engine == "aer" else ""
        raise UsageError(f"the engines are {', '.join(ENGINES)}, and {engine!r:.80} is none of them{hint}")
    if options.device or (run.backend == "aer" and engine not in AER_METHODS):
        name = options.device.name if options.device else "aer"
        raise UsageError(
            f"the backend {name} does not run on the engine `{engine}`; leave out `--backend` or `--engine`"
        )
    if run.density and engine not in ON_THE_HOST:
        raise cannot_run(engine, "only `host` and `sparse` keep the state for `--density`")
    if run.exact and engine not in ("paths", *ON_THE_HOST):
        raise cannot_run(engine, "it draws shots, and `--exact` takes `paths`, `sparse` or `host`")
    if engine in ON_THE_HOST and (flag := _altering_flag(options) or (options.target and "--target")):
        raise cannot_run(engine, f"it runs the source, and `{flag}` asks for a circuit")


def cannot_run(engine: str, reason: str) -> UsageError:
    return UsageError(f"the engine `{engine}` cannot run this program: {reason}")


def _altering_flag(options: Options) -> str | None:
    """The flag, if any, under which the circuit does not mean what the source does."""
    return "--precision" if options.precision else "--unroll" if options.unroll else None


class Precompiled(Record):
    """What a run can take over from an earlier compilation of its program."""

    normal: tuple[anf.Program, Interface] | None = None
    flat: FlatCircuit | None = None
    """The flat circuit, if it measures the returned qubits."""
    laid_out: Compiled | None = None
    """The circuit for the run's device."""


class NeedsSequence(Exception):
    """A program has no one circuit for a device, but the host could drive a job sequence."""

    def __init__(self, error: Error) -> None:
        self.error = error


class Planner:
    """A lowered program, and the plans for running it. It compiles each circuit once, however many runs ask."""

    def __init__(self, request: Request, precompiled: Precompiled | None = None) -> None:
        self.request, self.options, self._precompiled = request, request.options, precompiled or Precompiled()
        with without_collection():
            self.program, self.interface = pipeline.lower(request, self._precompiled.normal)
        self._circuits: dict[tuple[bool, bool], tuple[FlatCircuit, Compiled]] = {}
        self.max_iterations = most_decisions(self.options.max_steps)
        self.altering_flag = _altering_flag(self.options)
        self._circuit_flag = self.altering_flag or ("--target" if self.options.target else None)
        """The flag, if any, that demands a circuit, so that a program without one is refused."""
        self._was_cut_short = False
        """Whether a longer search might find the circuit that the last one did not."""
        self._open: Planner | None = None
        """If this is for one point, the planner for all of them."""
        self._open_circuits: dict[tuple[bool, bool], tuple[FlatCircuit, Compiled] | None] = {}

    def at(self, point: Point) -> Planner:
        """Return the planner for values of the parameters. It binds the circuit that has them open, if there is one."""
        if not point:
            return self
        planner = copy.copy(self)
        for cached in ("machine", "host"):
            vars(planner).pop(cached, None)
        planner.program, planner._open = self.program.replace(values=point), self
        planner._circuits, planner._precompiled = {}, Precompiled()
        return planner

    def bound(self, compiled: Compiled) -> Compiled:
        return compiled._replace(circuit=bound(compiled.circuit, self.program.values))

    @cached_property
    def machine(self) -> HostMachine:
        return HostMachine(self.program, self.options.max_steps, tabulate_for_host, decoding=self._decoding)

    @cached_property
    def host(self) -> HostSampler:
        return HostSampler(self.machine, self.interface.inputs, self.interface.output)

    def sparse(self, trial: Trial | None = None) -> SparseEngine:
        return SparseEngine(self.machine, self.interface.inputs, self.interface.output, trial)

    @property
    def may_be_sparse(self) -> bool:
        """Whether `sparse` may stand in for a circuit. With noise or detectors, few shots would share a state."""
        return not (self._circuit_flag or self.options.noise) and "_detector" not in self._operations

    def _decoding(self) -> Decoding:
        from qlc.detectors.analysis import analyse_for_host

        return analyse_for_host(self.program, self.interface, self.options)

    def to_sample(self, run: RunOptions, seeds: Seeds) -> Iterator[Plan]:
        here = {"--backend aer": run.on_aer, "--cluster": run.cluster}
        if run.engine:
            note_unused(self.request, "the host runs on this machine", here if run.engine in ON_THE_HOST else {})
            yield self._named(run.engine)
            return
        if self.may_be_sparse and self._has_logic and not run.on_aer:
            yield Plan("sparse", "the state has few amplitudes", trial=Trial())
        circuit = self.circuit_or_reason(quick_attempt=not run.on_aer, with_formulas=not run.on_aer)
        if self._was_cut_short and not self._fits_the_host(min(run.shots, _HOST_PILOT), seeds):
            circuit = self.circuit_or_reason(quick_attempt=False)
        if not isinstance(circuit, str):
            yield Plan("aer" if run.on_aer else "cheapest", "the program has a circuit", circuit)
        note_unused(self.request, "the host drives this run, on this machine", here)
        yield from self._on_the_host(circuit if isinstance(circuit, str) else "no engine could finish the circuit")

    def _on_the_host(self, reason: str) -> Iterator[Plan]:
        yield Plan("sparse", reason, trial=Trial(against_dense=True, is_last=True))
        yield Plan("host", reason)

    def _named(self, engine: str) -> Plan:
        if engine in ON_THE_HOST:
            return Plan(engine, "`--engine` names it")
        try:
            _, compiled = self._circuit(quick_attempt=False, with_formulas=engine not in AER_METHODS)
        except Conditional as error:
            place = f"{error.file}:{error.line}:{error.column}"
            if isinstance(error, Steered):
                reason = f"it cannot call a decoder, and a corrected bit steers the circuit at {place}"
                raise cannot_run(engine, f"{reason}; qlc's own engines can") from None
            raise cannot_run(engine, f"it needs a circuit, and at {place} {error.message}; `host` needs none") from None
        return Plan(engine, "`--engine` names it", compiled)

    def for_probabilities(self, *, density: bool, engine: str | None = None) -> Iterator[Plan]:
        """Yield the plans for an exact run. Nothing is random, so a plan may also give up late, for lack of memory."""
        asked_for = self.circuit_or_reason(quick_attempt=False) if self._circuit_flag else None
        if engine in ON_THE_HOST:
            yield self._named(engine)
        if density:
            yield from self._on_the_host("only the host keeps the state of the returned qubits")
            return
        if not (self.options.unroll or self.options.noise) and "lend" in self._operations:
            check = Plan("host", "the program has ancillas", None, True, not (self.altering_flag or engine))
            yield check.replace(engine="sparse", trial=Trial(against_dense=True, takes_narrow=True))
            yield check
        elif self.may_be_sparse and self._has_logic and not engine:
            yield Plan("sparse", "the state has few amplitudes", trial=Trial())
        if engine:
            yield self._named(engine)
            raise cannot_run(engine, "its states do not fit in memory")
        if not isinstance(circuit := asked_for or self._optional_circuit(quick_attempt=True), str):
            yield Plan("paths", "the program has a circuit", circuit)
        if self.altering_flag:
            raise TooLarge(f"the paths of the circuit that `{self.altering_flag}` asks for do not fit in memory")
        reason = circuit if isinstance(circuit, str) else "the paths of the circuit do not fit in memory"
        yield from self._on_the_host(reason)
        if self._was_cut_short and not isinstance(circuit := self._optional_circuit(quick_attempt=False), str):
            yield Plan("paths", "the state is too large for the host", circuit)

    def on_device(self) -> Compiled:
        try:
            with without_collection(), _needed_by(self.altering_flag):
                compiled = self._precompiled.laid_out or pipeline.build(self.request, self.program, self.interface)
                self._precompiled = self._precompiled.replace(laid_out=compiled)
        except Conditional as error:
            if self.altering_flag or isinstance(error, Steered):
                raise
            check_decoding_flags(self.request, has_decoder=False)
            raise NeedsSequence(error) from None
        for model in compiled.decoder.error_models:  # Before any shot is paid for.
            prepare(model)
        return compiled

    def has_open_circuit_for_device(self) -> bool:
        """Whether one circuit serves all points."""
        try:
            return not self.interface.reals or bool(self.on_device())
        except (Error, NeedsSequence):
            return False

    def to_mitigate(self, run: RunOptions) -> Plan:
        """The plan for a circuit that has each measurement of the source. It needs the level `-O0`."""
        with _needed_by("--mitigate"):
            _, compiled = self._circuit(quick_attempt=False, with_formulas=False)
        return Plan(run.engine or ("aer" if run.on_aer else "cheapest"), "`--mitigate` asks for a circuit", compiled)

    def circuit_or_reason(self, *, quick_attempt: bool, with_formulas: bool = True) -> Compiled | str:
        """Compile the program, or return the reason why the host should run it.

        If no target is named, `with_formulas` lets branches test formulas, which saves the ancillas to compute them.
        """
        quick_attempt &= not self._circuit_flag
        try:
            with _needed_by(self._circuit_flag):
                flat, compiled = self._circuit(quick_attempt=quick_attempt, with_formulas=with_formulas)
        except Conditional as error:
            if self._circuit_flag:
                raise
            self._was_cut_short = quick_attempt
            return (
                "no finite circuit was found"
                if error.code == "needs-host" and not self.options.noise
                else error.message
            )
        width = compiled.circuit.qubits
        tolerated = _TOLERATED_WIDTH if self.options.target or self.options.optimize == 2 else _EASY_WIDTH
        if width > tolerated and not self.altering_flag and _is_mostly_ancillas(flat, width):
            return f"with its ancillas the circuit is {width:,} qubits wide"
        return compiled

    def _circuit(self, *, quick_attempt: bool, with_formulas: bool) -> tuple[FlatCircuit, Compiled]:
        key = quick_attempt, with_formulas
        if key not in self._circuits and self._open and (found := self._open._open_circuit(*key)):
            self._circuits[key] = found[0], self.bound(found[1])
        if key not in self._circuits:
            options = self.options.replace(quick_attempt=quick_attempt)
            request = self.request.replace(options=options)
            with without_collection(), target_errors(self.program.span):
                flat = self._precompiled.flat or pipeline.flatten(request, self.program, self.interface)
                if flat.detection and flat.parameters:
                    raise Error("needs-host", "detectors need the value of each parameter", self.program.span)
                if flat.detection:
                    from qlc.execute.late_detectors import with_expected_values

                    flat = with_expected_values(flat, request, self.interface, self.program.span)
                options = options.replace(without_target=SIMULATOR) if with_formulas else options
                self._circuits[key] = flat, pipeline.finish(request.replace(options=options), flat, self.interface)
        return self._circuits[key]

    def _open_circuit(self, quick_attempt: bool, with_formulas: bool) -> tuple[FlatCircuit, Compiled] | None:
        """The circuit with its parameters open. If there is none, each point is compiled, and meets its own errors."""
        if (key := (quick_attempt, with_formulas)) not in self._open_circuits:
            self._open_circuits[key] = None
            with suppress(Error):
                self._open_circuits[key] = self._circuit(quick_attempt=quick_attempt, with_formulas=with_formulas)
        return self._open_circuits[key]

    def _optional_circuit(self, *, quick_attempt: bool) -> Compiled | str:
        """Compile a circuit that no flag demands. An error is only a reason: if reachable, the host meets it too."""
        try:
            return self.circuit_or_reason(quick_attempt=quick_attempt)
        except Error as error:
            return error.message

    def _fits_the_host(self, shots: int, seeds: Seeds) -> bool:
        """Whether a pilot on the host fits in memory. The program's errors are ignored, as its shots are discarded."""
        with suppress(GaveUp):
            with suppress(Error):
                self.sparse(Trial(against_dense=True)).require_success(shots)
            return True
        try:
            with suppress(Error, TooManyValues):
                self.host.sample(shots, seeds, Listener())
        except TooLarge:
            return False
        return True

    @cached_property
    def _operations(self) -> set[object]:
        statements = (statement for block in self.program.blocks for statement in block.statements)
        return {each.operation for each in statements if type(each) is Primitive}

    @property
    def _has_logic(self) -> bool:
        return not self._operations.isdisjoint(_REVERSIBLE_LOGIC)


@contextmanager
def _needed_by(flag: str | None) -> Iterator[None]:
    """Add to an error's help that `flag` is what demands a circuit, since a run without it may well succeed."""
    try:
        yield
    except Error as error:
        if flag and (isinstance(error, Conditional) or error.code in ("target", "needs-host")):
            reason = f"`{flag}` asks for a circuit, and without it the host can drive the run"
            error.help = f"{error.help}; {reason}" if error.help else reason
        raise


def _is_mostly_ancillas(flat: FlatCircuit, width: int) -> bool:
    """Whether the host needs fewer qubits, because it simulates oracles and many controls without ancillas."""
    kinds = {op.kind for op in walk(flat.ops) if type(op) is Gate}
    needs_ancillas = any(kind.function or (kind.base and not kind.qasm) for kind in kinds)
    return needs_ancillas and allocate(flat).width < min(width, _HOST_WIDTH)
