"""What each command does. Each gives the text for standard output."""

from __future__ import annotations

import json
import os
import sys
from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from qlc import _api, _pipeline
from qlc._cli import report
from qlc._cli.progress import Progress
from qlc._request import request
from qlc._syntax import source
from qlc_runtime.errors import Error, Source, UsageError
from qlc_runtime.files import write
from qlc_runtime.machine.machine import MAX_STEPS


class Failed(Exception):
    """A command has its output all the same, but its status is 1."""

    def __init__(self, reasons: str, output: str) -> None:
        super().__init__(reasons)
        self.output = output


def check(options: Namespace) -> str:
    types = _api.definitions(_source(options.file), options.entry, options.arg)
    if options.json:
        return report.as_json({"types": dict(types)})
    return "".join(f"{name} : {type_}\n" for name, type_ in types)


def compile(options: Namespace) -> str:
    output = None if options.output == "-" else options.output
    text = _source(options.file)
    if output and (output.lower().endswith(".ql") or (os.path.exists(output) and _same_file(output, options.file))):
        raise UsageError(f"{output} is for a program; the output is a .qasm or a .qpy file")
    if options.emit:
        listing = _pipeline.listing(
            request(text, options.entry, options.arg, options.max_steps, inputs=options.inputs), options.emit
        )
        if output:
            write(output, listing.encode())
        fields = {"output": output} if output else {"text": listing}
    else:
        program = _api.compile(text, inputs=options.inputs, measure=options.measure, **_staging(options))
        if output:
            program.save(output)
        fields = {"type": program.type, **({"output": output} if output else {"text": program.qasm()})}
    return report.as_json(fields) if options.json else fields.get("text", "")


def run(options: Namespace) -> str:
    text, how = _source(options.file), _staging(options) | {"shots": options.shots, "backend": options.backend}
    with Progress() as progress:
        if options.no_wait:
            if options.exact or options.density or options.cluster:
                raise UsageError("--no-wait sends a job to a device; it does not go with --exact or --cluster")
            del how["target"]
            job = _api.submit(text, _listener=progress, **how)
            return report.as_json({"job": job}) if options.json else job + "\n"
        how |= {name: getattr(options, name) for name in ("seed", "exact", "density", "cluster", "max_jobs")}
        return report.result(_api.run(text, _listener=progress, **how), options.json)


def result(options: Namespace) -> str:
    return report.result(_api.result(options.job), options.json)


def stats(options: Namespace) -> str:
    text, how = _source(options.file), _staging(options) | {"inputs": options.inputs, "measure": options.measure}
    found = _api.compile(text, **how).stats()
    how.update(optimize=1, minimize="gates")
    default = None
    with suppress(Error):  # It may take -O2 to fit the target.
        default = _api.compile(text, **how).stats() if options.optimize == 2 else None
    if options.json:
        return report.as_json({**found, **({"at_O1": default} if default else {})})
    return report.stats(found, default)


def bench(options: Namespace) -> str:
    from qlc._bench.compare import compare, save
    from qlc._bench.report import failures, fields, markdown, table
    from qlc._bench.suite import read_suite

    if options.json and options.markdown:
        raise UsageError("choose one of --json and --markdown")
    suite = read_suite(options.suite)
    rows = save(suite, options.cluster) if options.save else compare(suite, options.tolerance, options.cluster)
    output = report.as_json(fields(rows)) if options.json else (markdown if options.markdown else table)(rows)
    if reasons := failures(rows):
        raise Failed(reasons + f"\n{suite.baseline} was not written" * options.save, output)
    return output


def trace(options: Namespace) -> str:
    import random

    from qlc import _calculi

    job = request(_source(options.file), options.entry, options.arg, MAX_STEPS, standalone=False)
    depth, seeds = (
        options.depth or (100 if options.tree else 1000),
        None if options.tree else random.Random(options.seed),
    )
    type_, lines = _calculi.trace(
        job, depth, seeds, {flag for flag in ("history", "unchecked", "mixed") if getattr(options, flag)}
    )
    if options.json:
        return report.as_json({"type": type_, "steps": [line._asdict() for line in lines]})
    return report.steps(lines)


def translate(options: Namespace) -> str:
    from qlc import _calculi

    to, text = _calculi.translate(request(_source(options.file), options.entry, options.arg, MAX_STEPS), options.to)
    return report.as_json({"to": to, "text": text}) if options.json else text


def equiv(options: Namespace) -> str:
    found = _api.difference(_source(options.a), _source(options.b), options.entry, options.arg, options.max_steps)
    if found is None:
        return report.as_json({"same": True}) if options.json else "the same\n"
    text = "different\n" + "".join(f"{name}: {words}\n" for name, words in found.items())
    raise Failed("", report.as_json({"same": False, **found}) if options.json else text)


def decode(options: Namespace) -> str:
    text = _source(options.counts)
    try:
        counts = json.loads(text.text, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        raise UsageError(f"{text.name} is not counts in JSON ({error}); write them with json.dump") from None
    return report.result(_api.decode(options.compiled, counts), options.json)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(dict(pairs)) < len(pairs):
        raise ValueError("a key is repeated")
    return dict(pairs)


def _same_file(a: str, b: str) -> bool:
    return b != "-" and os.path.isfile(a) and os.path.samefile(a, b)


def _source(path: str) -> Source:
    if path == "-":
        return source.from_text("<stdin>", source.decode(sys.stdin.buffer.read() if sys.stdin else b""))
    return source.from_file(path)


def _staging(options: Namespace) -> dict[str, Any]:
    names = ("entry", "optimize", "minimize", "target", "unroll", "max_steps")
    return {"args": options.arg, **{name: getattr(options, name) for name in names}}


COMMANDS: dict[str, Callable[[Namespace], str]] = {
    "check": check,
    "compile": compile,
    "run": run,
    "decode": decode,
    "equiv": equiv,
    "translate": translate,
    "result": result,
    "stats": stats,
    "bench": bench,
    "trace": trace,
}
