"""The front end: parses and type-checks a source, in OpenQASM or any of the three calculi, down to A-normal form."""

from __future__ import annotations

from contextlib import suppress

from qlc.front.core.entry import Interface, interface
from qlc.front.core.program import Checked
from qlc.front.infer.infer import Typing, checked, infer
from qlc.front.infer.names import resolve, resolve_openqasm
from qlc.front.infer.recovery import check_or_raise
from qlc.front.infer.warnings import compile_warnings
from qlc.front.openqasm.dialects import is_openqasm
from qlc.front.syntax.parse import parse_term, whole
from qlc.front.syntax.source import from_file
from qlc.lower import anf
from qlc.lower.normalize import normalize
from qlc.options import Request
from qlc_runtime.base.errors import Error, Source, Span


def is_program(path: str) -> bool:
    return path.lower().endswith((".ql", ".lq", ".lrho"))


def read_program(path: str) -> Source:
    if not path.lower().endswith(".qpy"):
        return from_file(path)
    from qlc.front.foreign.reading import of_qpy

    return of_qpy(path)


def calculus(source: Source) -> str:
    """Return `ql`, `lq`, `lrho` or `qasm`."""
    if is_openqasm(source):
        return "qasm"
    return next((ending for ending in ("lq", "lrho") if source.name.lower().endswith(f".{ending}")), "ql")


def typed(request: Request) -> Typing:
    """Infer the types, with the first reading of the arguments that has any. The errors are those of the first."""
    try:
        return _typed(request)
    except Error:
        for arguments in request.other_readings:
            with suppress(Error):
                return _typed(request.replace(arguments=arguments))
        raise


def _typed(request: Request) -> Typing:
    source, entry, texts = request.source, request.entry, request.arguments
    if calculus(source) == "lrho":
        from qlc.calculi.lrho import reading, translate

        text = translate.to_ql(reading.read(source, entry or "main", texts))
        source, entry, texts = Source(f"{source.name} as .ql", text), "main", []
    arguments = [parse_term(whole(text)) for text in texts]
    if calculus(source) == "qasm":
        return infer(resolve_openqasm(source, entry, arguments, request.circuits))
    typing = check_or_raise(source, lambda parsed: infer(resolve(source, parsed, entry, arguments, request.circuits)))
    warnings = compile_warnings(typing, request.source)
    request.remarks.update({(each.file, each.line, each.column): str(each) for each in warnings})
    return typing


def check(request: Request) -> tuple[Checked, Interface]:
    program = checked(typed(request))
    if not program.program.result:
        help = f"write `let {request.entry} = ...`, or choose another definition with `--entry NAME`"
        help = "a circuit has no other entry; leave out `--entry`" if calculus(request.source) == "qasm" else help
        message = f"this file does not define `{request.entry}`"
        raise Error("unbound-name", message, Span(request.source, 0, 0), help=help)
    return program, interface(program, request.options)


def normal_form(request: Request) -> tuple[anf.Program, Interface]:
    if calculus(request.source) == "lq":
        from qlc.calculi.lq import lower, wellformed

        return lower.lower(wellformed.read(request.source, request.entry, request.arguments), request.options.max_steps)
    program, entry = check(request)
    return normalize(program, len(entry.inputs), debug=request.options.debug), entry
