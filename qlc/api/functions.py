"""The Python API. Keyword arguments mirror the flags of the command line."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from qlc.api.decoding import Counts, decoded
from qlc.api.faults import Faults
from qlc.api.program import Program
from qlc.api.request import Text, at_least, checked_decoder, make_request, noise_model
from qlc.api.result import Result
from qlc.codegen.emit import files
from qlc.options import ESTIMATE_SHOTS, MAX_JOBS, SHOTS, Options, RunOptions, log_remarks, note_unused
from qlc_runtime.base.errors import UsageError
from qlc_runtime.base.files import guarding_inputs
from qlc_runtime.base.listener import Listener
from qlc_runtime.base.threads import prepare_for_qiskit, without_collection
from qlc_runtime.machine.machine import MAX_STEPS

Noise: TypeAlias = str | float | Mapping[str, float] | None


def check(source: Text, *, entry: str | None = None, args: Iterable[Any] = ()) -> dict[str, str]:
    """Type-check a program, and return the type of each definition. A str is source text, and a `Path` a file."""
    return dict(definitions(source, entry, list(args)))


def definitions(source: Text, entry: str | None, args: list[Any]) -> list[tuple[str, str]]:
    with without_collection():
        from qlc.api import calculi

        request = make_request(source, entry or ("main" if args else None), args, Options(MAX_STEPS))
        return log_remarks(request, calculi.types(request))


def difference(a: Text, b: Text, entry: str, args: list[Any], max_steps: int) -> dict[str, str] | None:
    from qlc.api.equivalence import compare

    return compare.difference(
        *(make_request(text, entry, args, Options(max_steps, bit_inputs=True)) for text in (a, b))
    )


def compile(
    source: Text,
    *,
    entry: str = "main",
    args: Iterable[Any] = (),
    inputs: int | Iterable[int] = (),
    measure: bool = False,
    raw: bool = False,
    optimize: int = 1,
    minimize: str = "gates",
    precision: float | None = None,
    target: Any = None,
    decouple: bool = False,
    qubits: Any = None,
    unroll: int | None = None,
    max_steps: int = MAX_STEPS,
    noise: Noise = None,
    _listener: Listener | None = None,
) -> Program:
    """Compile to a dynamic circuit. An argument is a Python value, or a str that is an expression of the language.

    `noise` is a model for `Program.run` and `Program.to_stim`, and for the decoder of `corrected`.
    """
    lengths = list(inputs) if isinstance(inputs, Iterable) else [inputs]
    for length in lengths:
        at_least(0, "inputs", length, most=MAX_STEPS)
    with guarding_inputs() as read:
        options = Options(max_steps, optimize, minimize, precision, decouple, unroll, measure, raw=raw, inputs=lengths)
        options = options.replace(noise=noise_model(noise), qubits=qubits, listener=_listener)
        request = make_request(source, entry, args, options, target=target)
        program = Program(request)
    program._inputs = read
    return log_remarks(request, program)


def run(
    source: Text,
    *,
    entry: str = "main",
    args: Iterable[Any] = (),
    shots: int = SHOTS,
    seed: int | None = None,
    backend: Any = None,
    cluster: str | None = None,
    max_jobs: int = MAX_JOBS,
    exact: bool = False,
    density: bool = False,
    observe: Any = (),
    noise: Noise = None,
    decoder: Any = None,
    engine: str | None = None,
    memory: bool = False,
    twirl: int | None = None,
    mitigate: bool = False,
    optimize: int = 1,
    minimize: str = "gates",
    precision: float | None = None,
    target: Any = None,
    decouple: bool = False,
    qubits: Any = None,
    unroll: int | None = None,
    max_steps: int = MAX_STEPS,
    _sweep: Iterable[Any] | None = None,
    _debug: bool = False,
    _listener: Listener | None = None,
) -> Result:
    """Sample a program, or with `exact` compute its probabilities. `density` adds the state of the returned qubits.

    `observe` takes Pauli sums on the returned qubits, as text or as Qiskit's `SparsePauliOp`, for their `expectations`.
    `noise` is a model as for `--noise`, a rate or a dict. `memory` keeps the single shots. `decoder` is
    for `corrected`: the name of one of sinter's, or a `sinter.Decoder`. `twirl` spreads the shots over so many random
    instances of the circuit, and `mitigate` cancels readout errors.
    """
    from qlc.api.running import Run

    shape = Options(max_steps, optimize, minimize, precision, decouple, unroll, measure=True, standalone=False)
    shape = shape.replace(noise=noise_model(noise), decoder=checked_decoder(decoder), keeps_detectors=memory)
    shape = shape.replace(real_inputs=_sweep is not None, qubits=qubits, listener=_listener, debug=_debug)
    request = make_request(source, entry, args, shape, target, backend)
    options = RunOptions(shots, seed, backend, cluster, max_jobs, exact or density, density, engine, memory)
    run = Run(request, options.replace(twirl=twirl, mitigate=mitigate), observe, _listener or Listener())
    found: Result = run.results(run.swept(_sweep))
    return log_remarks(request, found)


def faults(
    source: Text,
    *,
    entry: str = "main",
    args: Iterable[Any] = (),
    noise: Noise = None,
    decoder: Any = None,
    order: int = 1,
    estimate: bool = False,
    shots: int = ESTIMATE_SHOTS,
    seed: int | None = None,
    max_steps: int = MAX_STEPS,
    _listener: Listener | None = None,
) -> Faults:
    """Find the least number of faults, up to `order`, that can make a program return 1 or never end.

    With `estimate`, find the whole probability of that instead, from at most `shots` paths of each order.
    """
    from qlc.execute.faults import Protocol
    from qlc_runtime.base.seeds import Seeds

    at_least(0, "order", order, most=1000)
    at_least(1, "shots", shots)
    options = Options(max_steps, measure=True, standalone=False, noise=noise_model(noise))
    request = make_request(source, entry, args, options.replace(decoder=checked_decoder(decoder)))
    protocol, found, listener = Protocol(request, int(order)), Faults(), _listener or Listener()
    if estimate:
        note_unused(request, "an estimate covers all orders", {"--order": order != 1})
        found.estimate, found.low, found.high = protocol.estimate(int(shots), Seeds(seed), listener)
        return log_remarks(request, found)
    note_unused(request, "a verdict draws no shots", {"--shots": shots != ESTIMATE_SHOTS, "--seed": seed is not None})
    found.order, found.leading = int(order), 0.0
    if failure := protocol.failure(found.order, listener):
        found.faults, found.leading, found._never_ends = len(failure.witness), failure.leading, failure.never_ends
        for site, error in failure.witness:
            found._add(protocol.sites[site], error, protocol.entry)
    return log_remarks(request, found)


def submit(
    source: Text,
    *,
    backend: Any,
    entry: str = "main",
    args: Iterable[Any] = (),
    shots: int = SHOTS,
    optimize: int = 1,
    minimize: str = "gates",
    precision: float | None = None,
    decouple: bool = False,
    qubits: Any = None,
    dry_run: bool = False,
    observe: Any = (),
    noise: Noise = None,
    sweep: Iterable[Any] | None = None,
    twirl: int | None = None,
    mitigate: bool = False,
    seed: int | None = None,
    max_jobs: int = MAX_JOBS,
    unroll: int | None = None,
    max_steps: int = MAX_STEPS,
    _listener: Listener | None = None,
) -> str:
    """Send a job to an IBM device, and return its id without waiting. If it takes several, the id stands for them all.

    A `dry_run` uses no qubit and has no result. It waits for the service to check the job, and raises if that fails.
    `noise` is the model for the decoder of `corrected`. `sweep` has the points for the reals that `args` leaves out.
    """
    from qlc.api.running import Run

    shape = Options(max_steps, optimize, minimize, precision, decouple, unroll, standalone=False)
    shape = shape.replace(noise=noise_model(noise), real_inputs=sweep is not None, qubits=qubits, listener=_listener)
    request = make_request(source, entry, args, shape, backend=backend)
    if not (request.options.device and request.options.device.keeps_jobs):
        can = "have a dry run" if dry_run else "be fetched later"
        raise UsageError(f"only a job on one of IBM's devices can {can}")
    options = RunOptions(shots, seed, backend, max_jobs=max_jobs, twirl=twirl, mitigate=mitigate)
    run = Run(request, options, observe, _listener or Listener())
    return run.submit(run.swept(sweep), dry_run=dry_run)


def result(job: str, *, decoder: Any = None, _listener: Listener | None = None) -> Any:
    """Wait for a job that was sent from this machine, and decode it to a `Result`, or for a sweep to a `Sweep`."""
    prepare_for_qiskit()
    from qlc.api import running

    return running.fetched(job, checked_decoder(decoder), _listener or Listener())


def decode(compiled: str | os.PathLike[str], counts: Counts, *, decoder: Any = None) -> Result:
    """Turn the counts of a compiled file into values. This needs no source, and runs no code from the file."""
    prepare_for_qiskit()
    return decoded(files.read_decoder(os.fspath(compiled)), counts, checked_decoder(decoder))
