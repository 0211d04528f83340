"""One function for each subcommand. Each takes the parsed flags, and returns the text for standard output."""

from __future__ import annotations

import re
import sys
from argparse import Namespace
from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext, suppress
from itertools import product
from typing import TYPE_CHECKING, Any

from qlc import frontend
from qlc.api import functions, stages
from qlc.api.program import Program
from qlc.api.request import at_least, at_most_one_device, request
from qlc.api.result import Result
from qlc.codegen.emit import files
from qlc.front.syntax import source
from qlc.options import BUDGET, ERROR_RATE, ON_THE_HOST, SHOTS, unused
from qlc.target import QIR, STIM
from qlc.tools.cli import report
from qlc.tools.cli.outcome import Failed, attempt, status_and_message
from qlc.tools.cli.progress import Progress
from qlc_runtime.base.errors import BackendError, Error, Source, UsageError, need_extra
from qlc_runtime.base.files import guarding_inputs, note_input, write
from qlc_runtime.base.threads import without_collection
from qlc_runtime.machine.machine import MAX_STEPS

if TYPE_CHECKING:
    from qlc.api.sweeps import Sweep


def check(options: Namespace) -> str:
    types = functions.definitions(_source(options.file), options.entry, options.arg)
    if options.json:
        return report.as_json({"types": dict(types)})
    return "".join(f"{name} : {type_}\n" for name, type_ in types)


def compile(options: Namespace) -> str:
    output = _output(options)
    implied = output and (QIR.name if files.is_qir(output) else STIM.name if files.is_for_stim(output) else None)
    options.target = _target(options) or implied
    if options.emit:
        if implied == STIM.name:
            raise UsageError(
                f"{output} is named as a file for Stim, and `--emit` writes a listing; give it another name"
            )
        return _deliver(_listing(options), output, options)
    program = _compiled(_source(options.file), noise=options.noise, **_circuit_keywords(options))
    if output:
        program.save(output)
    text = program.qir if options.target == QIR.name else program.qasm
    text = (lambda: program._stim_text) if options.target == STIM.name else text
    fields = {"type": program.type, **({"output": output} if output else {"text": text()})}
    if options.target != STIM.name and not (output and files.is_qpy(output)):
        _, remark = program._for_a_file._text
        if remark:
            Progress().note(remark)
    return report.as_json(fields) if options.json else fields.get("text", "")


def _listing(options: Namespace) -> str:
    """Return the intermediate form that `--emit` names, and note the flags that only affect later stages."""
    keywords, is_program = _compile_keywords(options), options.emit in stages.PROGRAM_FORMS
    later = {"-O": options.optimize != 1, "--precision": options.precision, "--decouple": options.decouple}
    later |= {"--qubits": options.qubits}
    if is_program:
        later |= {f"--{name}": keywords[name] for name in ("target", "unroll", "measure", "raw")}
        keywords = {name: keywords[name] for name in ("entry", "args", "max_steps", "inputs")}
    if is_program or options.emit == "flat":
        _note_unused(f"it acts after the stage `{options.emit}`", later)
    with without_collection():
        return stages.listing(request(_source(options.file), **keywords), options.emit)


def compiled(options: Namespace) -> Program:
    return _compiled(_source(options.file), **_compile_keywords(options))


def _compiled(text: Source, **keywords: Any) -> Program:
    with Progress() as progress:
        return functions.compile(text, _listener=progress, **keywords)


def draw(options: Namespace) -> str:
    import shutil

    from qlc.api.pictures import figures

    output = _output(options)
    if output and not output.lower().endswith(".txt"):
        figures.prepare(output)
        compiled(options).plot(output)
        return report.as_json({"output": output}) if options.json else ""
    on_screen = not output and not options.json and sys.stdout.isatty()
    width = shutil.get_terminal_size().columns if on_screen else None
    return _deliver(compiled(options).draw(width) + "\n", output, options)


def run(options: Namespace) -> str:
    if options.debug:
        others = "exact density backend target cluster precision unroll observe twirl mitigate no_wait dry_run"
        flags = [f"--{name.replace('_', '-')}" for name in others.split() if getattr(options, name)]
        if flags := flags + [f"--engine {options.engine}"] * (options.engine not in (None, *ON_THE_HOST)):
            raise UsageError(f"`--debug` follows one shot on the host, so it does not go with `{flags[0]}`")
    if not (options.no_wait or options.dry_run):
        return _histogram(sample, options)
    for other in ("exact", "density", "cluster", "plot", "engine"):
        if getattr(options, other) not in (None, False):
            flag = "--dry-run" if options.dry_run else "--no-wait"
            raise UsageError(f"{flag} sends a job to a device; it does not go with --{other}")
    own = "shots", "backend", "dry_run", "observe", "noise", "twirl", "mitigate", "seed", "max_jobs"
    keywords = _shared_keywords(options) | {name: getattr(options, name) for name in own}
    at_most_one_device(options.backend, keywords.pop("target"))
    _note_unused("it is `qlc result` that decodes", {"--decoder": options.decoder})
    with Progress() as progress:
        job = functions.submit(_source(options.file), sweep=_points(options), _listener=progress, **keywords)
    if options.json:
        return report.as_json({"job": job, **({"accepted": True} if options.dry_run else {})})
    return f"{options.backend} would accept this job\n" if options.dry_run else job + "\n"


def sample(options: Namespace) -> Result | Sweep:
    names = ("shots", "backend", "seed", "exact", "density", "cluster", "max_jobs", "observe", "noise", "engine")
    own = {name: getattr(options, name) for name in (*names, "decoder", "twirl", "mitigate")}
    if options.sweep and options.density and not options.json:
        raise UsageError("the table of a sweep has no room for `--density`; add `--json`")
    if options.debug:
        _note_unused("`--debug` follows one shot", {"--shots": options.shots not in (1, SHOTS)})
        own |= {"shots": 1, "_debug": True}
    with Progress() as progress:
        keywords = _shared_keywords(options) | own
        return functions.run(_source(options.file), _sweep=_points(options), _listener=progress, **keywords)


def _points(options: Namespace) -> Iterable[Sequence[float]] | None:
    return product(*options.sweep) if options.sweep else None


def result(options: Namespace) -> str:
    return _histogram(lambda _: functions.result(options.job, decoder=options.decoder, _listener=Progress()), options)


def faults(options: Namespace) -> str:
    names = "entry", "noise", "decoder", "order", "estimate", "shots", "seed", "max_steps"
    keywords = {name: getattr(options, name) for name in names}
    with Progress() as progress:
        found = functions.faults(_source(options.file), args=options.arg, _listener=progress, **keywords)
    text = report.as_json(found._fields()) if options.json else f"{found}\n"
    if found.faults is not None:
        raise Failed("", text)
    return text


def stats(options: Namespace) -> str:
    text, keywords = _source(options.file), _compile_keywords(options)
    found, more = (program := _compiled(text, **keywords)).stats(), {}
    if options.by_function:
        from qlc.api.costs import by_function

        more = {"functions": by_function(program, Progress())}
    keywords.update(optimize=1, minimize="gates")
    default = None
    with suppress(Error):  # The circuit may fit the target only at -O2.
        default = Program(request(text, **keywords)).stats() if options.optimize == 2 else None
    if options.json:
        return report.as_json({**found, **({"at_O1": default} if default else {}), **more})
    return report.stats(found, default) + "".join(map(report.functions, more.values()))


def estimate(options: Namespace) -> str:
    from qlc.api.costs import estimated
    from qlc.estimate import physical

    rate, budget = (
        default if given is None else given
        for given, default in ((options.error_rate, ERROR_RATE), (options.budget, BUDGET))
    )
    if options.physical:
        physical.check_request(rate, budget)
    else:
        _note_unused("it is for `--physical`", {"--error-rate": options.error_rate, "--budget": options.budget})
    for length in options.inputs:
        at_least(0, "inputs", length, most=MAX_STEPS)
    job = request(_source(options.file), options.entry, options.arg, options.max_steps, inputs=options.inputs)
    found, show = estimated(job, by_function=options.by_function), report.as_json if options.json else report.estimate
    for note in found["notes"]:
        Progress().note(note)
    try:
        ways = physical.trade_offs(found, rate, budget) if options.physical else []
    except BackendError as error:
        raise Failed(f"error[backend]: {error}", show(found), 3) from None
    return show(found | ({"physical": ways[0] | {"trade_offs": ways}} if ways else {}))


def bench(options: Namespace) -> str:
    from qlc.tools.bench.compare import compare, save
    from qlc.tools.bench.report import failures, fields, markdown, table
    from qlc.tools.bench.suite import read_suite

    if options.json and options.markdown:
        raise UsageError("choose one of --json and --markdown")
    suite = read_suite(options.suite)
    rows = save(suite, options.cluster) if options.save else compare(suite, options.tolerance, options.cluster)
    output = report.as_json(fields(rows)) if options.json else (markdown if options.markdown else table)(rows)
    if reasons := failures(rows):
        raise Failed(f"{reasons}\n{suite.baseline} was not written" if options.save else reasons, output)
    return output


def trace(options: Namespace) -> str:
    import random

    from qlc.api import calculi

    job = request(_source(options.file), options.entry, options.arg, MAX_STEPS, standalone=False)
    if frontend.calculus(job.source) == "lq" or options.mixed:
        _note_unused("this reduction has one path", {"--seed": options.seed is not None, "--tree": options.tree})
    elif options.tree:
        _note_unused("a tree has every path", {"--seed": options.seed is not None})
    depth = options.depth or (100 if options.tree else 1000)
    rng = None if options.tree else random.Random(options.seed)
    flags = {flag for flag in ("history", "unchecked", "mixed") if getattr(options, flag)}
    type_, lines = calculi.trace(job, depth, rng, flags)
    if options.json:
        return report.as_json({"type": type_, "steps": [line._asdict() for line in lines]})
    return report.steps(lines)


def translate(options: Namespace) -> str:
    from qlc.api import calculi

    to, text = calculi.translate(request(_source(options.file), options.entry, options.arg, MAX_STEPS), options.to)
    return report.as_json({"to": to, "text": text}) if options.json else text


def equiv(options: Namespace) -> str:
    found = functions.difference(_source(options.a), _source(options.b), options.entry, options.arg, options.max_steps)
    if found is None:
        return report.as_json({"same": True}) if options.json else "the same\n"
    text = "different\n" + "".join(f"{name}: {words}\n" for name, words in found.items())
    raise Failed("", report.as_json({"same": False, **found}) if options.json else text)


def decode(options: Namespace) -> str:
    from qlc.tools.data import from_json

    text = _source(options.counts)
    if re.search(r"(?m)^(START|HEADER)\b", text.text):
        return _histogram(lambda _: functions.decode(options.compiled, text.text, decoder=options.decoder), options)
    try:
        # No key has a quote in it, so it is safe to replace Python's single quotes and typographic ones.
        counts = from_json(re.sub("['‘’“”„]", '"', text.text))
    except ValueError as error:
        raise UsageError(f"{text.name} is not counts in JSON ({error}); write them with json.dump") from None
    return _histogram(lambda _: functions.decode(options.compiled, counts, decoder=options.decoder), options)


def fmt(options: Namespace) -> str:
    from qlc.tools.cli.formatting import format_files

    return format_files(options.files, check=options.check, as_json=options.json)


def test(options: Namespace) -> str:
    from qlc.tools.cli.testing import run_tests

    return run_tests(options)


def repl(options: Namespace) -> str:
    from qlc.tools.repl.loop import read_eval_print
    from qlc.tools.repl.session import Session

    if status := read_eval_print(Session(options.max_steps, options.seed), options.files, attempt):
        raise Failed("", "", status)
    return ""


def lsp(_: Namespace) -> str:
    need_extra("pygls", "lsp", "the language server")
    from qlc.tools.editing.server import serve

    if status := serve():
        raise Failed("", "", status)
    return ""


def _histogram(find: Callable[[Namespace], Result | Sweep], options: Namespace) -> str:
    """Run `find` and format its result. Shots cost money, so they are printed even if a later job or the plot fails."""
    from qlc.api.pictures import figures

    if options.plot is not None:
        figures.prepare(options.plot)
    try:
        found = find(options)
    except (BackendError, Error) as error:
        if error.partial is None:
            raise
        status, message = status_and_message(error)
        raise Failed(message, report.result(error.partial, options.json), status) from None
    text = report.result(found, options.json)
    try:
        if options.plot:
            found.plot(options.plot)
    except UsageError as error:
        raise Failed(f"error[usage]: {error}", text, 2) from None
    return text


def _output(options: Namespace) -> str | None:
    output: str | None = options.output
    if not output or output == "-":
        return None
    if frontend.is_program(output):
        raise UsageError(f"{output} is for a program; give the output a name of its own")
    return output


def _deliver(text: str, output: str | None, options: Namespace) -> str:
    if output:
        write(output, text.encode())
    if options.json:
        return report.as_json({"output": output} if output else {"text": text})
    return "" if output else text


def _source(file: str | Source) -> Source:
    """Read a file, or standard input for `-`. A notebook cell is a `Source` already."""
    if file == "-":
        note_input("/dev/stdin")  # The shell may have redirected a file to it.
        return source.from_text("<stdin>", source.decode(sys.stdin.buffer.read() if sys.stdin else b""))
    return file if isinstance(file, Source) else frontend.read_program(file)


def _shared_keywords(options: Namespace) -> dict[str, Any]:
    names = ("entry", "optimize", "minimize", "precision", "target", "decouple", "qubits", "unroll", "max_steps")
    return {"args": options.arg, **{name: getattr(options, name) for name in names}}


def _compile_keywords(options: Namespace) -> dict[str, Any]:
    """Return the keywords for a circuit that is only looked at, and so has no use for a noise model."""
    if options.noise is not None:
        shown = "a listing" if options.command == "compile" else f"`qlc {options.command}`"
        raise UsageError(f"`--noise` acts in `qlc run` and in compiled files; {shown} would not have it")
    return _circuit_keywords(options)


def _circuit_keywords(options: Namespace) -> dict[str, Any]:
    own = {name: getattr(options, name) for name in ("inputs", "measure", "raw")}
    return _shared_keywords(options) | own | {"target": _target(options)}


def _target(options: Namespace) -> str | None:
    """Return the target. For commands that run nothing, `--backend` is an alias of `--target`."""
    at_most_one_device(options.backend, options.target)
    target: str | None = options.backend or options.target
    return target


def _note_unused(reason: str, flags: dict[str, object]) -> None:
    for text in unused(reason, flags):
        Progress().note(text)


def perform(options: Namespace) -> str:
    """Run a subcommand. All but `fmt` are stopped from overwriting their input files."""
    with nullcontext() if options.command == "fmt" else guarding_inputs():
        return COMMANDS[options.command](options)


COMMANDS: dict[str, Callable[[Namespace], str]] = {
    command.__name__: command
    for group in (
        (check, compile, run, test, faults, decode, result, stats, estimate, bench, draw),
        (equiv, translate, trace, fmt, repl, lsp),
    )
    for command in group
}
