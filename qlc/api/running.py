"""Chooses how to run a program: as one circuit on Aer if there is one, and otherwise with the host."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from qlc import pipeline
from qlc.api.request import without_collection
from qlc.api.result import Result
from qlc.back.fit.wires import allocate
from qlc.front.core.entry import Interface
from qlc.pipeline import Request
from qlc.stage.stage import tabulate_for_host
from qlc_runtime.base.errors import Conditional, Error, UsageError
from qlc_runtime.base.listener import Listener
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.ir.circuit import Circuit, Gate, While, walk
from qlc_runtime.ir.staged import Staged
from qlc_runtime.machine.program import HostProgram
from qlc_runtime.readout.readout import Readout
from qlc_runtime.simulate.host.machine import HostMachine
from qlc_runtime.simulate.host.tally import Tally

_FEW_OUTCOMES = 2048
_EASY_WIDTH, _HOST_WIDTH = 12, 27


def sampled(job: Request, shots: int, seeds: Seeds, address: str | None, listener: Listener) -> Result:
    """If a quick look finds no circuit and the host cannot hold the state, a circuit is worth a longer search."""
    options = job.options
    try:
        return _sampled(
            job.but(options=options.but(hasty=not (options.unroll or options.target))), shots, seeds, address, listener
        )
    except _Refused:
        return _sampled(job, shots, seeds, address, Listener())


class _Refused(Error):
    pass


def _sampled(job: Request, shots: int, seeds: Seeds, address: str | None, listener: Listener) -> Result:
    counts: Counter[Any] = Counter()
    unfinished = 0
    with without_collection():
        program, face = pipeline.lower(job)
        compiled = _circuit_or_reason(job, program, face)
    reason = compiled
    if not isinstance(compiled, str):
        from qlc_runtime.devices import cluster
        from qlc_runtime.simulate import aer

        circuit, readout = compiled
        experiment = aer.Experiment(circuit)
        outcomes, cut = (partial(cluster.sample, address, experiment) if address else experiment.sample)(
            shots, seeds, listener
        )
        counts, unfinished = readout.tally(outcomes)
        unfinished += cut
        reason = f"a loop was still going after {1 << aer.COUNTER_BITS:,} turns"
    if left := shots - counts.total() - unfinished:
        from qlc_runtime.simulate.host.driver import Host
        from qlc_runtime.simulate.host.weighing import Shots

        listener.note(f"{reason}, so the host drives this run" + " on this machine" * bool(address))
        host = Host(_machine(job, program), face.output, Shots(left, seeds.next()))
        with refusing(program, "`--unroll N` makes one circuit, for which Aer has methods that need less"):
            tally = host.run(face.inputs, listener)
        counts.update(tally.weights)
        unfinished += int(tally.unfinished)
    return Result(face.type, counts, unfinished)


def _circuit_or_reason(job: Request, program: HostProgram, face: Interface) -> tuple[Circuit, Readout] | str:
    try:
        staged = pipeline.flatten(job, program, face)
    except Conditional as error:
        if job.options.target:
            raise
        return "no finite circuit was found" if error.code == "needs-host" else error.message
    with pipeline.fitting(program):
        _, circuit, readout = pipeline.finish(job, staged, face)
    if _is_mostly_scratch(staged, circuit) and not job.options.unroll:
        return f"with its scratch qubits the circuit is {circuit.qubits:,} wide"
    return circuit, readout


def _is_mostly_scratch(staged: Staged, circuit: Circuit) -> bool:
    """The host simulates oracles and many controls as they are, so it may hold a state that Aer could not."""
    scratchy = [
        op for op in walk(staged.ops) if type(op) is Gate and (op.kind.function or (op.kind.base and not op.kind.qasm))
    ]
    if not scratchy or circuit.qubits <= _EASY_WIDTH:
        return False
    return allocate(staged.ops, staged.inputs, staged.outputs).width < min(circuit.qubits, _HOST_WIDTH)


def exactly(job: Request, density: bool, listener: Listener) -> Result:
    if density and job.options.unroll:
        raise UsageError("the density matrix is that of the program itself, so it does not go with unrolling")
    with without_collection():
        program, face = pipeline.lower(job)
    with refusing(program, "sample it instead: leave out `--exact`"):
        tally = _exact_tally(job, program, face, density, listener)
    if tally.unfinished > 1e-9 and not job.options.unroll:
        listener.note("some paths ran into the bound on evaluation; `--max-steps` raises it")
    return Result(face.type, tally.weights, float(tally.unfinished), exact=True, density=tally.density)


def _exact_tally(job: Request, program: HostProgram, face: Interface, density: bool, listener: Listener) -> Tally:
    """The host follows outcomes one by one. If they are many, a circuit may give them all at once."""
    from qlc_runtime.simulate.host import circuits
    from qlc_runtime.simulate.host.driver import Host
    from qlc_runtime.simulate.host.weighing import Probabilities, TooManyOutcomes

    def host(weighing: Probabilities) -> Tally:
        return Host(_machine(job, program), face.output, weighing, density=density).run(face.inputs, listener)

    if not density:
        if not job.options.unroll:
            with suppress(TooManyOutcomes):
                return host(Probabilities(_FEW_OUTCOMES))
        with suppress(*([] if job.options.unroll else [Conditional, TooManyOutcomes])):
            with without_collection():
                _, circuit, readout = pipeline.build(job, program, face)
            if not circuit.has(While):
                return circuits.exact(circuit, readout)
    return host(Probabilities())


def _machine(job: Request, program: HostProgram) -> HostMachine:
    return HostMachine(program, job.options.max_steps, tabulate_for_host)


@contextmanager
def refusing(program: HostProgram, help: str) -> Iterator[None]:
    from qlc_runtime.simulate.host.qubits import TooLarge

    try:
        yield
    except TooLarge as refusal:
        raise _Refused("limit", str(refusal), program.blocks[0].span, help=help) from None
