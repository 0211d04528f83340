"""`check`, `trace` and `translate`, which dispatch on the calculus that a file's extension names."""

from __future__ import annotations

import random

from qlc import frontend
from qlc.calculi.steps import LONGEST_TRACE, Line, within_bounds
from qlc.front.infer.recovery import check_each
from qlc.front.infer.signatures import Signatures
from qlc.front.syntax.parse import parse_file, whole
from qlc.frontend import calculus
from qlc.options import Request
from qlc_runtime.base.errors import Span, UsageError


def types(request: Request) -> list[tuple[str, str]]:
    match calculus(request.source):
        case "lq":
            from qlc.calculi.lq.wellformed import read

            definitions = read(request.source, request.entry, request.arguments).definitions
            return [(name, "well-formed") for name in definitions]
        case "lrho":
            from qlc.calculi.lrho import reading, terms, widths

            if request.entry:
                reading.read(request.source, request.entry, request.arguments)
            found = reading.definitions(request.source)

            def type_of(name: str) -> tuple[str, str]:
                typed = widths.typed(found[name], open_widths=name != "main" or bool(request.entry))
                return name, terms.show_type(typed.type)

            return check_each(type_of, found)
    typing = frontend.typed(request)
    if request.entry and not typing.program.result:
        frontend.check(request)
    return [(binder.name, type_) for binder, type_ in Signatures(typing).of_definitions()]


def trace(request: Request, depth: int, rng: random.Random | None, flags: set[str]) -> tuple[str, list[Line]]:
    """Return a program's type and its reduction steps. `flags` are among `history`, `unchecked` and `mixed`."""
    kind, start = calculus(request.source), Span(request.source, 0, 0)
    if unsupported := flags - {"lq": {"history", "unchecked"}, "lrho": {"mixed"}}.get(kind, set()):
        raise UsageError(f"--{min(unsupported)} is not for a .{kind} file")
    if kind == "lq":
        from qlc.calculi.lq import trace as machine
        from qlc.calculi.lq.wellformed import read

        program = read(request.source, request.entry, request.arguments, linear="unchecked" not in flags)
        lines = machine.trace(program, depth, history="history" in flags, register="unchecked" in flags)
        return "untyped", within_bounds(lines, start)
    if kind == "lrho":
        from qlc.calculi.lrho import reading, rewriting, terms

        typed = reading.read(request.source, request.entry or "main", request.arguments)
        lines = rewriting.trace(typed, depth, rng, mixed="mixed" in flags)
        # λρ never duplicates a subterm, so only the whole trace needs a limit.
        return terms.show_type(typed.type), within_bounds(lines, start, longest_term=LONGEST_TRACE)
    from qlc.calculi.reference.trace import trace as reduce

    checked, interface = frontend.check(request)
    return interface.type, within_bounds(reduce(checked, interface.inputs, depth, rng), start)


def translate(request: Request, to: str | None) -> tuple[str, str]:
    """Return the target calculus and the translation. By default λρ° becomes λρ, λρ becomes `.ql`, and `.ql` λρ."""
    from qlc.calculi.lrho import inverse, reading, rewriting, terms, translate, widths

    kind = calculus(request.source)
    if kind in ("lq", "qasm") or kind == to == "ql":
        raise UsageError("there are translations from .lrho to .lrho without sums, to .ql, and back")
    if kind == "ql":
        if request.entry not in (None, "main") or request.arguments:
            raise UsageError("a translation into λρ is of the whole file; leave out `--entry` and `--arg`")
        frontend.typed(request)
        term = inverse.from_ql(parse_file(whole(request.source)), whole(request.source))
    else:
        typed = reading.read(request.source, request.entry or "main", request.arguments)
        if to == "ql" or (to is None and not rewriting.has_sums(typed.term)):
            return "ql", translate.to_ql(typed)
        term = typed.term
    with widths.depth_limited(term.span):
        return "lrho", f"def main = {terms.show(translate.without_sums(term))}\n"
