"""Decides what runs where, and why. Only this module chooses by the flags of a run, or refuses one.

A program runs as one circuit if it has one, and otherwise the host drives it. The host runs the source, so it replaces
a circuit only if that ignores no flag. A planner yields plans in order of preference, and the next is asked for only if
the last gave up before it had kept a shot.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Literal

from qlc import pipeline
from qlc.codegen.allocation import allocate
from qlc.codegen.compiled import Compiled
from qlc.options import MAX_JOBS, SHOTS, Options, Request, RunOptions, note_unused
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
from qlc_runtime.ir.capabilities import EVERYTHING
from qlc_runtime.ir.circuit import Gate, walk
from qlc_runtime.ir.flat import FlatCircuit
from qlc_runtime.machine.program import Primitive

_EASY_WIDTH, _TOLERATED_WIDTH = 11, 20
"""A circuit on more qubits may go to the host, if it needs fewer there. The second is for a target or `-O2`."""
_HOST_WIDTH = 27
"""Such a circuit goes to the host only if it needs fewer qubits than this there."""
_HOST_PILOT = 8
"""The shots of a pilot on the host. Few show whether the state fits, since most shots are equally wide."""


class Plan(Record):
    engine: Literal["cheapest", "aer", "paths", "host", "device", "job sequence"]
    reason: str
    compiled: Compiled | None = None
    """The circuit to run. Without one, the host program runs."""
    checks_ancillas: bool = False
    """The run shows whether `with_scratch` gets its ancillas back in state 0, which only the host can see."""
    is_answer: bool = True
    """False if the run is only for that check, and its result is discarded."""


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
    if run.exact:
        given = {"--shots": run.shots != SHOTS, "--seed": run.seed is not None, "--backend aer": run.on_aer}
        note_unused(request, "an exact run draws no shots", given)
    if device:
        is_unseeded = run.seed is not None and not device.takes_a_seed
        note_unused(request, f"{device.name} takes no seed", {"--seed": is_unseeded})
        note_unused(request, f"{device.name} picks its own simulator", {"--backend aer": run.on_aer})
    else:
        note_unused(request, "only a device has jobs", {"--max-jobs": run.max_jobs != MAX_JOBS})


def _altering_flag(options: Options) -> str | None:
    """The flag, if any, under which the circuit does not mean what the source does."""
    return "--precision" if options.precision else "--unroll" if options.unroll else None


class Planner:
    """A lowered program, and the plans for running it."""

    def __init__(self, request: Request) -> None:
        self.request, self.options = request, request.options
        with without_collection():
            self.program, self.interface = pipeline.lower(request)
        self.max_iterations = most_decisions(self.options.max_steps)
        self.altering_flag = _altering_flag(self.options)
        self._circuit_flag = self.altering_flag or ("--target" if self.options.target else None)
        """The flag, if any, that demands a circuit, so that a program without one is refused."""
        self._was_cut_short = False
        """Whether a longer search might find the circuit that the last one did not."""

    @cached_property
    def host(self) -> HostSampler:
        machine = HostMachine(self.program, self.options.max_steps, tabulate_for_host)
        return HostSampler(machine, self.interface.inputs, self.interface.output)

    def to_sample(self, run: RunOptions, seeds: Seeds) -> Iterator[Plan]:
        circuit = self.circuit_or_reason(quick_attempt=not run.on_aer, with_formulas=not run.on_aer)
        if self._was_cut_short and not self._fits_the_host(min(run.shots, _HOST_PILOT), seeds):
            circuit = self.circuit_or_reason(quick_attempt=False)
        if not isinstance(circuit, str):
            yield Plan("aer" if run.on_aer else "cheapest", "the program has a circuit", circuit)
        lost = {"--backend aer": run.on_aer, "--cluster": run.cluster}
        note_unused(self.request, "the host drives this run, on this machine", lost)
        yield Plan("host", circuit if isinstance(circuit, str) else "Aer has cut a long loop off")

    def for_probabilities(self, *, density: bool) -> Iterator[Plan]:
        """Yield the plans for an exact run. Nothing is random, so a plan may also give up late, for lack of memory."""
        asked_for = self.circuit_or_reason(quick_attempt=False) if self._circuit_flag else None
        if density:
            yield Plan("host", "only the host keeps the state of the returned qubits")
            return
        if not self.options.unroll and self._has_ancillas():
            yield Plan("host", "the program has ancillas", checks_ancillas=True, is_answer=not self.altering_flag)
        if not isinstance(circuit := asked_for or self._optional_circuit(quick_attempt=True), str):
            yield Plan("paths", "the program has a circuit", circuit)
        if self.altering_flag:
            raise TooLarge(f"the paths of the circuit that `{self.altering_flag}` asks for do not fit in memory")
        yield Plan("host", circuit if isinstance(circuit, str) else "the paths of the circuit do not fit in memory")
        if self._was_cut_short and not isinstance(circuit := self._optional_circuit(quick_attempt=False), str):
            yield Plan("paths", "the state is too large for the host", circuit)

    def on_device(self) -> Plan:
        try:
            with without_collection(), _needed_by(self.altering_flag):
                compiled = pipeline.build(self.request, self.program, self.interface)
        except Conditional:
            if self.altering_flag:
                raise
            return Plan("job sequence", "the host decides between circuits")
        return Plan("device", "the program has a circuit", compiled)

    def circuit_or_reason(self, *, quick_attempt: bool, with_formulas: bool = True) -> Compiled | str:
        """Compile the program, or return the reason why the host should run it.

        If no target is named, `with_formulas` lets branches test formulas, which saves the ancillas to compute them.
        """
        options = self.options.replace(quick_attempt=quick_attempt and not self._circuit_flag)
        with without_collection(), _needed_by(self._circuit_flag):
            try:
                flat = pipeline.flatten(self.request.replace(options=options), self.program, self.interface)
            except Conditional as error:
                if self._circuit_flag:
                    raise
                self._was_cut_short = options.quick_attempt
                return "no finite circuit was found" if error.code == "needs-host" else error.message
            options = options.replace(without_target=EVERYTHING) if with_formulas else options
            with target_errors(self.program.span):
                compiled = pipeline.finish(self.request.replace(options=options), flat, self.interface)
        width = compiled.circuit.qubits
        tolerated = _TOLERATED_WIDTH if options.target or options.optimize == 2 else _EASY_WIDTH
        if width > tolerated and not self.altering_flag and _is_mostly_ancillas(flat, width):
            return f"with its ancillas the circuit is {width:,} qubits wide"
        return compiled

    def _optional_circuit(self, *, quick_attempt: bool) -> Compiled | str:
        """Compile a circuit that no flag demands. An error is only a reason: if reachable, the host meets it too."""
        try:
            return self.circuit_or_reason(quick_attempt=quick_attempt)
        except Error as error:
            return error.message

    def _fits_the_host(self, shots: int, seeds: Seeds) -> bool:
        """Whether a pilot on the host fits in memory. The program's errors are ignored, as its shots are discarded."""
        try:
            with suppress(Error, TooManyValues):
                self.host.sample(shots, seeds, Listener())
        except TooLarge:
            return False
        return True

    def _has_ancillas(self) -> bool:
        statements = (statement for block in self.program.blocks for statement in block.statements)
        return any(type(each) is Primitive and each.operation == "lend" for each in statements)


def for_device(planners: Sequence[Planner], run: RunOptions) -> list[Plan]:
    """Return a plan for each measurement basis. The bases share one job, or else each is a job sequence."""
    plans = []
    for planner in planners:
        if (plan := planner.on_device()).compiled:
            plans.append(plan)
        elif run.max_jobs < len(planners):
            raise UsageError(f"these observables need a job for each of {len(planners)} bases; raise `--max-jobs`")
        elif run.shots > MOST_SHOTS_IN_MEMORY:
            raise UsageError(f"a job sequence takes at most {MOST_SHOTS_IN_MEMORY:,} shots; give fewer `--shots`")
        else:
            return [plan] * len(planners)
    return plans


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
