"""Parses a `.lrho` program, inlines each definition where it is used, and infers the type of the entry."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from qlc.calculi.lrho.grammar import Lexer, Parser
from qlc.calculi.lrho.terms import Term, bound_by
from qlc.calculi.lrho.widths import Typed, depth_limited, typed
from qlc.front.infer.recovery import check_each
from qlc.front.syntax.plain import parse
from qlc_runtime.base.errors import Error, Source, Span

_MOST_TERMS = 100_000


def definitions(source: Source) -> dict[str, Term]:
    parsed, found = parse(Lexer, Parser, source), dict[str, Term]()
    for name, term in parsed if isinstance(parsed, list) else [("main", parsed)]:
        with depth_limited(term.span):
            found[name] = _Inliner(found).inline(term, frozenset())
    return found


def read(source: Source, entry: str, arguments: Sequence[Source]) -> Typed:
    known = definitions(source)
    if entry not in known:
        help = f"write `def {entry} = ...`"
        raise Error("unbound-name", f"this file does not define `{entry}`", Span(source, 0, 0), help=help)
    term = known[entry]
    for argument in arguments:
        with depth_limited(term.span):
            parsed = parse(Lexer, Parser, argument, one_term=True)
            term = Term("apply", (term, _Inliner(known).inline(parsed, frozenset())), term.span)
    check_each(lambda other: typed(other, open_widths=True), known.values())
    return typed(term)


class _Inliner:
    def __init__(self, known: Mapping[str, Term]) -> None:
        self.known, self.size = known, 0

    def inline(self, term: Term, bound: frozenset[str]) -> Term:
        self.size += 1
        if self.size > _MOST_TERMS:
            raise Error("limit", "this term is too large once its definitions are written out", term.span)
        if term.form == "name" and term.note not in bound:
            if term.note not in self.known:
                help = "a definition sees only those before it"
                raise Error("unbound-name", f"`{term.note}` is not defined here", term.span, help=help)
            return self.inline(self.known[term.note], frozenset())
        if term.form in ("gates", "measure") and not term.parts:
            help = f"as a function it is `λx. {term.span.text} x`"
            raise Error("syntax", "this has to be applied to a state", term.span, help=help)
        inner = bound | {name} if (name := bound_by(term)) else bound
        scopes = [bound if term.form == "letcase" and not index else inner for index in range(len(term.parts))]
        return term.replace(parts=tuple(map(self.inline, term.parts, scopes)))
