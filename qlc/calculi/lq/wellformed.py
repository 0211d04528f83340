"""Parses a `.lq` program and checks linearity (van Tonder's figure 10): each linear variable is used exactly once."""

from __future__ import annotations

from collections.abc import Container, Sequence

from qlc.calculi.lq.grammar import Lexer, Parser
from qlc.calculi.lq.terms import PRIMITIVES, Program, Term, variables
from qlc.front.infer.recovery import check_each
from qlc.front.syntax.plain import parse
from qlc_runtime.base.errors import Error, Label, Source, Span
from qlc_runtime.base.trampoline import Trampoline, run_trampoline


def read(source: Source, entry: str | None, arguments: Sequence[Source], *, linear: bool = True) -> Program:
    """Parse and check a program. `linear=False` gives the paper's intermediate calculus λi (section 3)."""
    parsed = parse(Lexer, Parser, source)
    definitions: dict[str, Term] = {}
    spans: dict[str, Span] = {}
    for name, term in parsed if isinstance(parsed, list) else [(Term("name", (), parsed.span, "main"), parsed)]:
        if name.note in definitions:
            also = [Label(spans[name.note], "first here")]
            raise Error("syntax", f"`{name.note}` is defined twice", name.span, also=also)
        definitions[name.note], spans[name.note] = term, name.span
    result = None if entry is None else Term("name", (), spans.get(entry, Span(source, 0, 0)), entry)
    for argument in arguments if result else ():
        assert result
        result = Term("apply", (result, parse(Lexer, Parser, argument, one_term=True)), result.span)
    terms = [*definitions.values(), *([result] if result else [])]
    check_each(lambda term: run_trampoline(_Checker(definitions, linear).term(term)), terms)
    return Program(definitions, result)


class _Variable:
    def __init__(self, linear: bool, depth: int) -> None:
        self.linear, self.depth = linear, depth
        self.used: Span | None = None


class _Checker:
    def __init__(self, definitions: Container[str], linear: bool) -> None:
        self.definitions, self.linear = definitions, linear
        self.scope: dict[str, list[_Variable]] = {}
        self.suspensions: list[Term] = []

    def term(self, term: Term) -> Trampoline[None]:
        if term.form == "name":
            self.use(term)
        elif term.form == "fun":
            yield from self.function(term)
        else:
            for index, part in enumerate(term.parts):
                suspended = term.form == "bang" or (term.form == "case" and index > 0)
                if suspended:
                    self.suspensions.append(term)
                yield self.term(part)
                if suspended:
                    self.suspensions.pop()

    def function(self, term: Term) -> Trampoline[None]:
        names = list(variables(term.parts[0]))
        if len({name.note for name, _ in names}) < len(names):
            raise Error("syntax", "this pattern binds a name twice", term.parts[0].span)
        for name, linear in names:
            self.scope.setdefault(name.note, []).append(_Variable(linear and self.linear, len(self.suspensions)))
        yield self.term(term.parts[1])
        for name, _ in names:
            variable = self.scope[name.note].pop()
            if variable.linear and not variable.used:
                help = f"return it, or take a suspension that may be dropped: `!{name.note}`"
                raise Error("not-linear", f"the linear `{name.note}` is never used", name.span, help=help)

    def use(self, term: Term) -> None:
        name = term.note
        if not self.scope.get(name):
            if name not in self.definitions and name not in PRIMITIVES:
                help = f"the primitives are {', '.join(PRIMITIVES)}"
                raise Error("unbound-name", f"`{name}` is not defined here", term.span, help=help)
            return
        variable = self.scope[name][-1]
        if variable.linear and variable.depth < len(self.suspensions):
            where, help = "a suspension", "remove the `!`"
            if self.suspensions[-1].form == "case":
                where = "an arm of a `case`, which is a suspension"
                help = f"let each arm be a function, `λ{name}. ...`, and apply the whole `case`"
            raise Error("not-linear", f"the linear `{name}` is used inside {where}", term.span, help=help)
        if variable.linear and variable.used:
            also, help = [Label(variable.used, "used here")], f"only a suspension, `!{name}`, may be used again"
            message = f"the linear `{name}` is used twice"
            raise Error("not-linear", message, term.span, "and again here", also=also, help=help)
        variable.used = term.span
