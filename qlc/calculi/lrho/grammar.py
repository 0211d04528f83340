"""The lexer and the grammar of `.lrho` files. Numbers are read by the parser of `.ql`, as in a `gate` declaration."""

import re
from typing import Any

from sly.lex import Token
from sly.yacc import YaccProduction as Rule

from qlc.calculi.lrho import literals as read
from qlc.calculi.lrho.terms import Term
from qlc.front.syntax.plain import PlainLexer, PlainParser
from qlc.front.syntax.tables import listed
from qlc_runtime.base.errors import Error, Span

_KEYWORDS = {"def": "DEF", "letcase": "LETCASE", "in": "IN", "mix": "MIX"}


class Lexer(PlainLexer):
    tokens = {"NAME", "NUMBER", "SIGN", "STATE", "GATE", "MEASURE", "LAMBDA", "TENSOR", "LOLLIPOP", *_KEYWORDS.values()}
    literals = set("(){},:.=")
    ignore_space = r"\s+|--.*"

    @_(r"\|[-−+01]+[>\u27e9\u232a\u3009](?:[<\u27e8\u2329\u3008][-−+01]+\|)?")
    def STATE(self, token: Token) -> Token:
        token.value = read.ket(Span(self.source, token.index, token.end))
        return token

    @_(r"\[")
    def ignore_matrix(self, token: Token) -> Token:
        token.type, token.end = "STATE", self.closing(token.index)
        token.value, self.index = read.matrix(Span(self.source, token.index, token.end)), token.end
        return token

    MEASURE = r"(?:π|meas)\^[0-9]{1,4}"
    LAMBDA = r"\\|λ"
    TENSOR = r"⊗|&"
    LOLLIPOP = r"-o\b|⊸"
    NUMBER = r"[0-9]{1,100}(?:\.[0-9]+)?(?:e-?[0-9]+)?"
    SIGN = r"[-−+*/^]"

    @_(r"[^\W\dλ][\w'′″]*")
    def NAME(self, token: Token) -> Token:
        if token.value in _KEYWORDS:
            token.type = _KEYWORDS[token.value]
        elif token.value in read.GATE_NAMES:
            angle = None
            if token.value in read.ROTATIONS and (found := _ANGLE.match(self.text, token.end)):
                token.end = self.index = self.closing(found.start(1)) if found[1] == "(" else found.end()
                angle = Span(self.source, found.start(1), token.end)
            token.type, token.value = "GATE", read.gate(token.value, angle, Span(self.source, token.index, token.end))
        return token

    def closing(self, start: int) -> int:
        depth = 0
        for bracket in _BRACKET.finditer(self.text, start):
            depth += 1 if bracket[0] in "([" else -1
            if not depth:
                return bracket.end()
        raise Error("syntax", "this bracket is never closed", Span(self.source, start, start + 1))


_ANGLE = re.compile(r"\s*(\(|pi\b|π|[0-9]+(?:\.[0-9]+)?)")
_BRACKET = re.compile(r"[][()]")


class Parser(PlainParser):
    tokens = Lexer.tokens

    @_("definitions", "term")
    def whole(self, p: Rule) -> Any:
        return p[0]

    @_("definitions definition", "definition")
    def definitions(self, p: Rule) -> list[Any]:
        return listed(p)

    @_('DEF NAME "=" term')
    def definition(self, p: Rule) -> tuple[str, Term]:
        return p[1], p[3]

    @_('LAMBDA NAME "." term', 'LAMBDA NAME ":" type "." term')
    def term(self, p: Rule) -> Term:
        return Term("fun", (p[len(p) - 1],), self.span(p), (p[1], p[3] if len(p) == 6 else None))

    @_("application", "application TENSOR term")
    def term(self, p: Rule) -> Any:
        if len(p) == 3 and p[0].form == p[2].form == "gates" and not p[0].parts + p[2].parts:
            return Term("gates", (), self.span(p), p[0].note + p[2].note)
        return Term("tensor", (p[0], p[2]), self.span(p)) if len(p) == 3 else p[0]

    @_("atom", "application atom")
    def application(self, p: Rule) -> Any:
        if len(p) == 2 and p[0].form in ("gates", "measure") and not p[0].parts:
            return Term(p[0].form, (p[1],), self.span(p), p[0].note)
        return Term("apply", (p[0], p[1]), self.span(p)) if len(p) == 2 else p[0]

    @_("NAME")
    def atom(self, p: Rule) -> Term:
        return Term("name", (), self.span(p), p[0])

    @_("STATE", '"(" term ")"')
    def atom(self, p: Rule) -> Any:
        return p[len(p) // 2]

    @_("GATE")
    def atom(self, p: Rule) -> Term:
        return Term("gates", (), self.span(p), (p[0],))

    @_("MEASURE")
    def atom(self, p: Rule) -> Term:
        return Term("measure", (), self.span(p), int(p[0].partition("^")[2]))

    @_('LETCASE NAME "=" term IN "{" terms "}"')
    def atom(self, p: Rule) -> Term:
        return Term("letcase", (p[3], *p[6]), self.span(p), p[1])

    @_('MIX "{" summands "}"')
    def atom(self, p: Rule) -> Term:
        weights = read.weights([weight for weight, _ in p[2]], self.span(p))
        return Term("mix", tuple(term for _, term in p[2]), self.span(p), weights)

    @_('terms "," term', "term")
    def terms(self, p: Rule) -> list[Any]:
        return listed(p)

    @_('summands "," summand', "summand")
    def summands(self, p: Rule) -> list[Any]:
        return listed(p)

    @_('weight ":" term')
    def summand(self, p: Rule) -> tuple[Span, Term]:
        return p[0], p[2]

    @_("piece", "weight piece")
    def weight(self, p: Rule) -> Span:
        return self.span(p)

    @_("NUMBER", "NAME", "SIGN", '"("', '")"')
    def piece(self, p: Rule) -> Span:
        return self.span(p)

    @_("simple_type", "simple_type LOLLIPOP type")
    def type(self, p: Rule) -> Any:
        return ("-o", p[0], p[2]) if len(p) == 3 else p[0]

    @_("width", '"(" type ")"', '"(" width "," width ")"')
    def simple_type(self, p: Rule) -> Any:
        return (p[1], p[3]) if len(p) == 5 else p[len(p) // 2]

    @_("NUMBER")
    def width(self, p: Rule) -> int:
        if not p[0].isdigit() or not 0 < int(p[0]) < 10_000:
            raise Error("syntax", "a width is a whole number of qubits, from 1", self.span(p))
        return int(p[0])
