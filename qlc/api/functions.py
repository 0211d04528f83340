"""The Python API. Keyword arguments mirror the flags of the command line."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import Any

from qlc.api.program import Program
from qlc.api.request import Text, at_least, note_unused, request, warned
from qlc.api.result import Counts, Result, decoded
from qlc.codegen.emit import files
from qlc.pipeline import Request
from qlc_runtime.base.errors import UsageError
from qlc_runtime.base.files import guarding_inputs
from qlc_runtime.base.listener import Listener
from qlc_runtime.base.threads import prepare_for_qiskit, without_collection
from qlc_runtime.machine.machine import MAX_STEPS

SHOTS, MAX_JOBS = 1024, 20


def check(source: Text, *, entry: str | None = None, args: Iterable[Any] = ()) -> dict[str, str]:
    """The type of each definition. A str is the text of a program, and a `Path` is a file."""
    return dict(definitions(source, entry, list(args)))


def definitions(source: Text, entry: str | None, args: list[Any]) -> list[tuple[str, str]]:
    with without_collection():
        from qlc.api import calculi

        job = request(source, entry or ("main" if args else None), args, MAX_STEPS)
        return warned(job, calculi.types(job))


def difference(a: Text, b: Text, entry: str, args: list[Any], max_steps: int) -> dict[str, str] | None:
    from qlc.api.equivalence import compare

    return compare.difference(*(request(text, entry, args, max_steps, bit_inputs=True) for text in (a, b)))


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
    unroll: int | None = None,
    max_steps: int = MAX_STEPS,
) -> Program:
    """Compile to a dynamic circuit. An argument is a Python value, or a str that is an expression of the language."""
    lengths = list(inputs) if isinstance(inputs, Iterable) else [inputs]
    for length in lengths:
        at_least(0, "inputs", length, most=MAX_STEPS)
    with guarding_inputs() as read:
        job = request(
            source,
            entry,
            args,
            max_steps,
            inputs=lengths,
            measure=measure,
            raw=raw,
            optimize=optimize,
            minimize=minimize,
            precision=precision,
            target=target,
            decouple=decouple,
            unroll=unroll,
        )
        program = Program(job)
    program._inputs = read
    return warned(job, program)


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
    optimize: int = 1,
    minimize: str = "gates",
    precision: float | None = None,
    target: Any = None,
    decouple: bool = False,
    unroll: int | None = None,
    max_steps: int = MAX_STEPS,
    _listener: Listener | None = None,
) -> Result:
    """Sample, or with `exact` give probabilities. `density` adds the state of the returned qubits to those.

    `observe` takes Pauli sums on the returned qubits, as text or as Qiskit's `SparsePauliOp`, for their `expectations`.
    """
    from qlc.api import observing
    from qlc.execute import simulators
    from qlc_runtime.base.seeds import Seeds

    at_least(1, "shots", shots)
    job = request(
        source,
        entry,
        args,
        max_steps,
        measure=True,
        optimize=optimize,
        minimize=minimize,
        precision=precision,
        target=target,
        decouple=decouple,
        unroll=unroll,
        backend=backend,
        standalone=False,
    )
    listener, seeds, wanted = _listener or Listener(), Seeds(seed), observing.read(observe)
    _check_run_flags(job, exact or density, shots, seed, backend, cluster, max_jobs)
    with observing.in_each_basis(job, wanted) as jobs:
        listeners = dict.fromkeys(jobs, Listener()) | {jobs[0]: listener}
        if exact or density:
            results = [simulators.exactly(each, density and each is jobs[0], listeners[each]) for each in jobs]
        elif job.options.device:
            from qlc.execute import devices

            at_least(1, "max_jobs", max_jobs)
            results = devices.sampled(jobs, wanted, int(shots), seeds, max_jobs, cluster, listener)
        else:
            on_aer = backend == "aer"
            results = [
                simulators.sampled(each, int(shots), seeds, cluster, listeners[each], on_aer=on_aer) for each in jobs
            ]
    return warned(job, observing.combined(results, wanted))


def _check_run_flags(
    job: Request, exact: bool, shots: int, seed: int | None, backend: Any, cluster: str | None, max_jobs: int
) -> None:
    """Refuse the flags that contradict each other, and remark on those that will have nothing to do."""
    device, on_aer = job.options.device, backend == "aer"
    if exact and (device or cluster):
        other = "a device as `--backend` or `--target`" if device else "`--cluster`"
        raise UsageError(f"`--exact` and `--density` compute their results here, so they do not go with {other}")
    if device and (backend is None or (on_aer and not device.takes_a_seed)):
        raise UsageError("to run on a device, name it as the backend: with `--backend`, and not `--target`")
    if exact:
        given = {"--shots": shots != SHOTS, "--seed": seed is not None, "--backend aer": on_aer}
        note_unused(job, "an exact run draws no shots", given)
    if device:
        note_unused(job, f"{device.name} takes no seed", {"--seed": seed is not None and not device.takes_a_seed})
        note_unused(job, f"{device.name} picks its own simulator", {"--backend aer": on_aer})
    else:
        note_unused(job, "only a device has jobs", {"--max-jobs": max_jobs != MAX_JOBS})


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
    dry_run: bool = False,
    observe: Any = (),
    unroll: int | None = None,
    max_steps: int = MAX_STEPS,
    _listener: Listener | None = None,
) -> str:
    """Send one job to a device of IBM's, and give its id without waiting.

    A `dry_run` uses no qubit and has no result. It waits for the service to check the job, and raises on a fault.
    """
    prepare_for_qiskit()
    from qlc.api import observing
    from qlc.execute import devices

    at_least(1, "shots", shots)
    job = request(
        source,
        entry,
        args,
        max_steps,
        backend=backend,
        optimize=optimize,
        minimize=minimize,
        precision=precision,
        decouple=decouple,
        unroll=unroll,
        standalone=False,
    )
    with observing.in_each_basis(job, wanted := observing.read(observe)) as jobs:
        return devices.submitted(jobs, wanted, int(shots), dry_run, _listener or Listener())


def result(job: str, *, _listener: Listener | None = None) -> Result:
    """Wait for a job that was sent from this machine, and decode it."""
    prepare_for_qiskit()
    from qlc.execute import devices

    return devices.fetched(job, _listener or Listener())


def decode(compiled: str | os.PathLike[str], counts: Counts) -> Result:
    """Turn the counts of a compiled file into values. This needs no source, and runs no code from the file."""
    prepare_for_qiskit()
    return decoded(files.read_decoder(os.fspath(compiled)), counts)
