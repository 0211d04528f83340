"""The lexer and the grammar of `.lq` files."""

from typing import Any

import sly
from sly.yacc import YaccProduction as Rule

from qlc.calculi.lq.terms import Term
from qlc.front.syntax.plain import PlainLexer, PlainParser
from qlc.front.syntax.tables import listed
from qlc_runtime.base.errors import Span


class Lexer(PlainLexer):
    tokens = {"NAME", "NUMBER", "LAMBDA", "ARROW", "DEF", "LET", "IN", "CASE", "OF"}
    literals = set("(),:.=!")
    ignore_space = r"\s+|--.*"
    LAMBDA = r"\\|λ"
    ARROW = r"->|→"
    NUMBER = r"[0-9]{1,100}"

    @_(r"[^\W\dλ][\w'′″]*")
    def NAME(self, token: sly.lex.Token) -> sly.lex.Token:
        token.type = token.value.upper() if token.value in ("def", "let", "in", "case", "of") else "NAME"
        return token


class Parser(PlainParser):
    tokens = Lexer.tokens

    @_("definitions", "term")
    def whole(self, p: Rule) -> Any:
        return p[0]

    @_("definitions definition", "definition")
    def definitions(self, p: Rule) -> list[Any]:
        return listed(p)

    @_('DEF name "=" term', 'DEF name parameters "=" term')
    def definition(self, p: Rule) -> tuple[Term, Term]:
        return p[1], _function(p[2] if len(p) == 5 else [], p[len(p) - 1], self.span(p))

    @_('LAMBDA parameters "." term')
    def term(self, p: Rule) -> Term:
        return _function(p[1], p[3], self.span(p))

    @_('LET pattern "=" term IN term')
    def term(self, p: Rule) -> Term:
        return Term("apply", (Term("fun", (p[1], p[5]), self.span(p)), p[3]), p[1].span.to(p[3].span))

    @_("application", 'application ":" term')
    def term(self, p: Rule) -> Any:
        return Term("cons", (p[0], p[2]), self.span(p)) if len(p) == 3 else p[0]

    @_('CASE term OF "(" "(" ")" ARROW term "," pattern ARROW term ")"')
    def application(self, p: Rule) -> Term:
        return Term("case", (p[1], p[7], Term("fun", (p[9], p[11]), p[9].span)), self.span(p))

    @_("atom", "application atom")
    def application(self, p: Rule) -> Any:
        return Term("apply", (p[0], p[1]), self.span(p)) if len(p) == 2 else p[0]

    @_("name", '"!" atom')
    def atom(self, p: Rule) -> Any:
        return Term("bang", (p[1],), self.span(p)) if len(p) == 2 else p[0]

    @_("NUMBER")
    def atom(self, p: Rule) -> Term:
        return Term("qubit" if int(p[0]) < 2 else "number", (), self.span(p), int(p[0]))

    @_('"(" ")"', '"(" terms ")"')
    def atom(self, p: Rule) -> Term:
        return _list(p[1] if len(p) == 3 else [], self.span(p))

    @_('terms "," term', "term")
    def terms(self, p: Rule) -> list[Any]:
        return listed(p)

    @_("parameter", 'parameter ":" pattern')
    def pattern(self, p: Rule) -> Any:
        return Term("cons", (p[0], p[2]), self.span(p)) if len(p) == 3 else p[0]

    @_("name", '"!" name')
    def parameter(self, p: Rule) -> Any:
        return Term("bang", (p[1],), self.span(p)) if len(p) == 2 else p[0]

    @_('"(" ")"', '"(" patterns ")"')
    def parameter(self, p: Rule) -> Term:
        return _list(p[1] if len(p) == 3 else [], self.span(p))

    @_('patterns "," pattern', "pattern")
    def patterns(self, p: Rule) -> list[Any]:
        return listed(p)

    @_("parameters parameter", "parameter")
    def parameters(self, p: Rule) -> list[Any]:
        return listed(p)

    @_("NAME")
    def name(self, p: Rule) -> Term:
        return Term("name", (), self.span(p), p[0])


def _function(parameters: list[Term], body: Term, span: Span) -> Term:
    for parameter in reversed(parameters):
        body = Term("fun", (parameter, body), span)
    return body


def _list(items: list[Term], span: Span) -> Term:
    if len(items) == 1:
        return items[0]
    result = Term("nil", (), span)
    for item in reversed(items):
        result = Term("cons", (item, result), span)
    return result
