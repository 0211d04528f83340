"""One grammar for versions 2 and 3 of OpenQASM. After a change, run `make tables`."""

from __future__ import annotations

import os
import re
from typing import Any, NoReturn

from qlc.front.openqasm import syntax as s
from qlc.front.openqasm.dialects import Dialect
from qlc.front.openqasm.lexer import Lexer, token_kinds
from qlc.front.syntax.tables import StoredTableParser, listed
from qlc_runtime.base.errors import Error, Source, Span

_REGISTERS = {"qreg": "qubit", "creg": "bit"}


def parse(source: Source, dialect: Dialect) -> tuple[list[s.Statement], int]:
    """Return the statements of a file, and the number of its physical qubits."""
    lexer = Lexer(source, dialect)
    return Parser(source).parse(lexer.read()), lexer.physical_qubits


class Parser(StoredTableParser):
    tables = os.path.join(os.path.dirname(__file__), "tables.json")
    tokens = token_kinds()
    precedence = (
        ("nonassoc", "IF"),
        ("nonassoc", "ELSE"),
        ("left", "CONCAT"),
        ("left", "OR"),
        ("left", "AND"),
        ("left", "|"),
        ("left", "^"),
        ("left", "&"),
        ("left", "EQUAL"),
        ("left", "ORDER"),
        ("left", "SHIFT"),
        ("left", "+", "-"),
        ("left", "*", "/", "%"),
        ("right", "!", "~"),
        ("right", "POWER"),
        ("left", "["),
    )

    def __init__(self, source: Source) -> None:
        self.source = source
        self.has_end = False

    def span(self, p: Any) -> Span:
        return Span(self.source, p._slice[0].index, p._slice[-1].end)

    def error(self, token: Any) -> NoReturn:
        expected = self._lrtable.lr_action[self.state]
        last = next((each.end for each in reversed(self.symstack) if getattr(each, "end", None)), 0)
        span = Span(self.source, token.index, token.end) if token else Span(self.source, last, last)
        found = f"`{span.text:.40}`" if token else "the end of the file"
        if ";" in expected and "IF" not in expected and (not token or "\n" in self.source.text[last : token.index]):
            raise Error("syntax", "expected `;` at the end of this statement", Span(self.source, last, last))
        if token and token.type == "ITEM" and "NAME" in expected:
            raise Error("syntax", "a size follows the type, as in `qubit[2] q`", span)
        if {"NAME", "LITERAL", "IF"}.intersection(expected) == {"NAME"} and span.text.isidentifier():
            raise Error("syntax", f"{found} is a keyword, and a name is expected here", span)
        raise Error("syntax", f"did not expect {found} here", span)

    @_("statements", "")
    def program(self, p: Any) -> Any:
        return p[0] if len(p) else []

    @_("statement", "statements statement")
    def statements(self, p: Any) -> Any:
        return listed(p)

    @_("'{' program '}'", "BOX '{' program '}'", "BOX '[' expression ']' '{' program '}'")
    def block(self, p: Any) -> Any:
        return s.Block(p[len(p) - 2], self.span(p))

    @_("block", "application ';'")
    def statement(self, p: Any) -> Any:
        return p[0]

    @_("';'", "OPENQASM LITERAL ';'")
    def statement(self, p: Any) -> Any:
        return s.Block((), self.span(p))

    @_("INCLUDE STRING ';'")
    def statement(self, p: Any) -> Any:
        return s.Include(p[1][1:-1], self.span(p))

    # Declarations

    @_("declaration ';'", "declaration '=' value ';'")
    def statement(self, p: Any) -> Any:
        return p[0].replace(value=p[2] if len(p) > 2 else None, span=self.span(p))

    @_("type name", "ROLE type name")
    def declaration(self, p: Any) -> Any:
        return s.Declaration(p[0] if len(p) > 2 else "", p[len(p) - 2], p[len(p) - 1], None, self.span(p))

    @_("REGISTER name", "REGISTER name '[' expression ']'")
    def declaration(self, p: Any) -> Any:
        type_ = s.WrittenType(_REGISTERS[p[0]], [p[3]] if len(p) > 2 else [], self.span(p))
        return s.Declaration("", type_, p[1], None, self.span(p))

    @_("REGISTER ITEM")
    def declaration(self, p: Any) -> Any:
        type_ = s.WrittenType(_REGISTERS[p[0]], p[1].indices, self.span(p))
        return s.Declaration("", type_, p[1].target, None, self.span(p))

    @_("declaration", "declarations ',' declaration")
    def declarations(self, p: Any) -> Any:
        return listed(p)

    @_("SCALAR", "SCALAR '[' expression ']'")
    def type(self, p: Any) -> Any:
        return s.WrittenType(p[0], [p[2]] if len(p) > 1 else [], self.span(p))

    @_("COMPLEX", "COMPLEX '[' type ']'")
    def type(self, p: Any) -> Any:
        return s.WrittenType(p[0], [], self.span(p))

    @_("ARRAY '[' type ',' expressions ']'")
    def type(self, p: Any) -> Any:
        return s.WrittenType(p[0], p[4], self.span(p), p[2])

    @_("ARRAY '[' type ',' DIM '=' expression ']'")
    def type(self, p: Any) -> Any:
        return s.WrittenType(p[0], [], self.span(p), p[2], p[6])

    @_("LET name '=' expression ';'")
    def statement(self, p: Any) -> Any:
        return s.Alias(p[1], p[3], self.span(p))

    @_("GATE name angles names block", "OPAQUE name angles names ';'")
    def statement(self, p: Any) -> Any:
        return s.GateDefinition(p[1], p[2], p[3], p[4] if p[0] == "gate" else None, self.span(p))

    @_("", "'(' ')'", "'(' names ')'")
    def angles(self, p: Any) -> Any:
        return p[1] if len(p) > 2 else []

    @_("DEF name parameters result block")
    def statement(self, p: Any) -> Any:
        return s.SubroutineDefinition(p[1], p[2], p[3], p[4], self.span(p), self.has_end)

    @_("EXTERN name '(' ')' result ';'", "EXTERN name '(' types ')' result ';'")
    def statement(self, p: Any) -> Any:
        return s.SubroutineDefinition(p[1], [], None, None, self.span(p))

    @_("'(' ')'", "'(' declarations ')'", "'(' declarations ',' ')'")
    def parameters(self, p: Any) -> Any:
        return p[1] if len(p) > 2 else []

    @_("type", "ROLE type", "types ',' type", "types ',' ROLE type")
    def types(self, p: Any) -> Any:
        return None

    @_("", "ARROW type")
    def result(self, p: Any) -> Any:
        return p[1] if len(p) else None

    # Instructions

    @_("place '=' value ';'", "place UPDATE value ';'")
    def statement(self, p: Any) -> Any:
        return s.Assignment(p[0], p[1][:-1], p[2], self.span(p))

    @_("MEASURE place ARROW place ';'")
    def statement(self, p: Any) -> Any:
        return s.Assignment(p[3], "", s.Measure(p[1], span := self.span(p)), span)

    @_("MEASURE place ';'")
    def statement(self, p: Any) -> Any:
        return s.Instruction(p[0], [p[1]], self.span(p))

    @_("INSTRUCTION ';'", "INSTRUCTION places ';'")
    def statement(self, p: Any) -> Any:
        return s.Instruction(p[0], p[1] if len(p) > 2 else [], self.span(p))

    @_("DELAY '[' expression ']' ';'", "DELAY '[' expression ']' places ';'")
    def statement(self, p: Any) -> Any:
        return s.Instruction(p[0], p[4] if len(p) > 5 else [], self.span(p), p[2])

    @_("name places")
    def application(self, p: Any) -> Any:
        return s.Application(p[0], (), p[1], self.span(p))

    @_("name '(' arguments ')'", "name '(' arguments ')' places")
    def application(self, p: Any) -> Any:
        return s.Application(p[0], p[2], p[4] if len(p) > 4 else (), self.span(p))

    @_("ITEM places", "place '[' indices ']' places")
    def application(self, p: Any) -> Any:
        gate, durations = (p[0], p[2]) if len(p) > 2 else (p[0].target, p[0].indices)
        if not isinstance(gate, s.Name) or len(durations) > 1 or isinstance(durations[0], s.Range):
            raise Error("syntax", "a gate may have one duration, as in `x[40ns] q`", self.span(p))
        return s.Application(gate, (), p[len(p) - 1], self.span(p), duration=durations[0])

    @_("name '(' arguments ')' '[' expression ']' places")
    def application(self, p: Any) -> Any:
        return s.Application(p[0], p[2], p[7], self.span(p), duration=p[5])

    @_(
        "MODIFIER AT application",
        "MODIFIER '(' expression ')' AT application",
        "POW '(' expression ')' AT application",
    )
    def application(self, p: Any) -> Any:
        inner, span = p[len(p) - 1], self.span(p)
        modifier = s.Modifier(p[0], p[2] if len(p) > 3 else None, span)
        return inner.replace(span=span, modifiers=[modifier, *inner.modifiers])

    # Control flow

    @_("IF '(' expression ')' statement %prec IF", "IF '(' expression ')' statement ELSE statement")
    def statement(self, p: Any) -> Any:
        return s.If(p[2], p[4], p[6] if len(p) > 5 else None, self.span(p))

    @_("SWITCH '(' expression ')' '{' cases '}'")
    def statement(self, p: Any) -> Any:
        return s.Switch(p[2], p[5], self.span(p))

    @_("case", "cases case")
    def cases(self, p: Any) -> Any:
        return listed(p)

    @_("CASE bare_expressions block", "DEFAULT block")
    def case(self, p: Any) -> Any:
        return p[1] if len(p) > 2 else [], p[len(p) - 1]

    @_("WHILE '(' expression ')' statement")
    def statement(self, p: Any) -> Any:
        return s.While(p[2], p[4], self.span(p))

    @_("FOR name IN values statement", "FOR type name IN values statement")
    def statement(self, p: Any) -> Any:
        last = len(p) - 1
        return s.For(p[1] if last > 4 else None, p[last - 3], p[last - 1], p[last], self.span(p))

    @_("expression", "'[' range ']'")
    def values(self, p: Any) -> Any:
        return p[len(p) // 2]

    @_("EXIT ';'", "RETURN ';'", "RETURN value ';'")
    def statement(self, p: Any) -> Any:
        self.has_end |= p[0] == "end"
        return s.Exit(p[0], p[1] if len(p) > 2 else None, self.span(p))

    # Expressions

    @_("NAME")
    def name(self, p: Any) -> Any:
        return s.Name(p[0], self.span(p))

    @_("name", "bare_names ',' name")
    def bare_names(self, p: Any) -> Any:
        return listed(p)

    @_("name", "ITEM", "place '[' indices ']'")
    def place(self, p: Any) -> Any:
        return s.Indexed(p[0], p[2], self.span(p)) if len(p) > 1 else p[0]

    @_("place", "bare_places ',' place")
    def bare_places(self, p: Any) -> Any:
        return listed(p)

    @_("expression", "MEASURE place")
    def value(self, p: Any) -> Any:
        return s.Measure(p[1], self.span(p)) if len(p) > 1 else p[0]

    @_("LITERAL", "ITEM", "name", "'(' expression ')'")
    def expression(self, p: Any) -> Any:
        return p[len(p) // 2]

    @_("STRING")
    def expression(self, p: Any) -> Any:
        if not re.fullmatch("([01]_?)*[01]", digits := p[0][1:-1]):
            raise Error("syntax", 'a string here holds only bits, as in "0110"', self.span(p))
        return s.Literal("bits", digits.replace("_", ""), self.span(p))

    @_("expression '[' indices ']'")
    def expression(self, p: Any) -> Any:
        return s.Indexed(p[0], p[2], self.span(p))

    @_("name '(' arguments ')'", "POW '(' arguments ')'")
    def expression(self, p: Any) -> Any:
        return s.Call(s.Name(p[0], self.span(p)) if p[0] == "pow" else p[0], p[2], self.span(p))

    @_("type '(' expression ')'")
    def expression(self, p: Any) -> Any:
        return s.Cast(p[0], p[2], self.span(p))

    @_("'{' arguments '}'")
    def expression(self, p: Any) -> Any:
        return s.Braces(p[1], self.span(p))

    @_("'!' expression", "'~' expression", "'-' expression %prec '!'", "'+' expression %prec '!'")
    def expression(self, p: Any) -> Any:
        return s.Operation(p[0], [p[1]], self.span(p))

    @_(
        *(f"expression {name} expression" for name in ("CONCAT", "OR", "AND", "EQUAL", "ORDER", "SHIFT", "POWER")),
        *(f"expression '{sign}' expression" for sign in "|^&+-*/%"),
    )
    def expression(self, p: Any) -> Any:
        return s.Operation(p[1], [p[0], p[2]], self.span(p))

    @_("expression", "bare_expressions ',' expression")
    def bare_expressions(self, p: Any) -> Any:
        return listed(p)

    @_("", "expressions")
    def arguments(self, p: Any) -> Any:
        return p[0] if len(p) else []

    @_("expression", "range", "bare_indices ',' expression", "bare_indices ',' range")
    def bare_indices(self, p: Any) -> Any:
        return listed(p)

    # A list may end in a comma, but for that of a `case`, whose block would then look like a value.

    @_("bare_names", "bare_names ','")
    def names(self, p: Any) -> Any:
        return p[0]

    @_("bare_places", "bare_places ','")
    def places(self, p: Any) -> Any:
        return p[0]

    @_("bare_expressions", "bare_expressions ','")
    def expressions(self, p: Any) -> Any:
        return p[0]

    @_("bare_indices", "bare_indices ','")
    def indices(self, p: Any) -> Any:
        return p[0]

    @_("bound ':' bound", "bound ':' bound ':' bound")
    def range(self, p: Any) -> Any:
        return s.Range(p[0], p[2] if len(p) > 3 else None, p[len(p) - 1])

    @_("", "expression")
    def bound(self, p: Any) -> Any:
        return p[0] if len(p) else None
