"""The grammar of `.ql` files. A made-up first token says whether to read a file, a term or a type."""

from typing import Any

from sly.lex import Token
from sly.yacc import YaccProduction as Rule

from qlc.front.core import terms as t
from qlc.front.syntax import hints
from qlc.front.syntax.lexer import Lexer
from qlc.front.syntax.tables import StoredTableParser, listed
from qlc_runtime.base.errors import Error, Span


class Parser(StoredTableParser):
    tokens = Lexer.tokens | {"A_FILE", "A_TERM", "A_TYPE"}
    precedence = (
        ("right", "OPEN_ENDED"),
        ("right", "|"),
        ("left", "PIPE"),
        ("left", "OR"),
        ("left", "XOR"),
        ("left", "ANDALSO"),
        ("left", "COMPARE"),
        ("right", "CONS"),
        ("left", "+", "MINUS"),
        ("left", "*", "/", "DIV", "MOD"),
        ("right", "NEGATE"),
        ("right", "^"),
    )

    def __init__(self, text: Span) -> None:
        self.text = text

    def span(self, p: Rule) -> Span:
        return Span(self.text.source, p._slice[0].index, p._slice[-1].end)

    def binder(self, p: Rule) -> t.Binder:
        """The name that a rule starts with."""
        return t.Binder(p[0], Span(self.text.source, p._slice[0].index, p._slice[0].end))

    def error(self, token: Token | None) -> None:
        expected = self._lrtable.lr_action[self.state]
        raise hints.unexpected(self.text, token, self.symstack[2:], expected)

    @_("A_FILE declarations", "A_TERM term", "A_TYPE type")
    def whole(self, p: Rule) -> Any:
        return p[1]

    @_("A_FILE term")
    def whole(self, p: Rule) -> list[t.Definition]:
        return [t.Binding(t.Binder("main", p[1].span), p[1])]

    # Sequences

    @_("declarations declaration", "declaration")
    def declarations(self, p: Rule) -> list[t.Definition]:
        return listed(p)

    @_("functions AND function", "function")
    def functions(self, p: Rule) -> list[tuple[t.Binder, t.Lambda]]:
        return listed(p)

    @_('terms "," term', "term")
    def terms(self, p: Rule) -> list[t.Term]:
        return listed(p)

    @_('patterns "," pattern', "pattern")
    def patterns(self, p: Rule) -> list[t.Pattern]:
        return listed(p)

    @_("parameters parameter", "parameter")
    def parameters(self, p: Rule) -> list[t.Pattern]:
        return listed(p)

    @_('arms "|" arm', "arm")
    def arms(self, p: Rule) -> list[tuple[t.Pattern, t.Term]]:
        return listed(p)

    # Definitions

    @_("LET binding", "GATE gate")
    def declaration(self, p: Rule) -> Any:
        return p[1]

    @_("IMPORT PATH")
    def declaration(self, p: Rule) -> t.Import:
        return t.Import(p[1][1:-1], self.span(p))

    @_('NAME "=" term')
    def gate(self, p: Rule) -> t.Definition:
        return t.GateDefinition(self.binder(p), p[2])

    @_("pattern body")
    def binding(self, p: Rule) -> t.Definition:
        return t.Binding(p[0], p[1])

    @_("function")
    def binding(self, p: Rule) -> t.Definition:
        return t.Binding(*p[0])

    @_("REC functions")
    def binding(self, p: Rule) -> t.Definition:
        return t.Recursive(p[1])

    @_("NAME parameters body")
    def function(self, p: Rule) -> tuple[t.Binder, t.Lambda]:
        return self.binder(p), t.Lambda(p[1], p[2], self.span(p))

    @_('"=" term')
    def body(self, p: Rule) -> Any:
        return p[1]

    @_('":" type "=" term')
    def body(self, p: Rule) -> t.Term:
        return t.Annotated(p[3], p[1], p[3].span)

    # Terms

    @_("application", "open_ended")
    def term(self, p: Rule) -> Any:
        return p[0]

    @_("application open_ended")
    def term(self, p: Rule) -> t.Term:
        return t.Apply(p[0], p[1], self.span(p))

    @_("term PIPE term")
    def term(self, p: Rule) -> t.Term:
        return t.Apply(p[2], p[0], self.span(p))

    @_(
        *("term OR term", "term XOR term", "term ANDALSO term", "term COMPARE term", "term CONS term"),
        *('term "+" term', "term MINUS term", 'term "*" term', 'term "/" term', "term DIV term", "term MOD term"),
        'term "^" term',
    )
    def term(self, p: Rule) -> t.Term:
        return t.Operation(p[1].replace("−", "-"), (p[0], p[2]), self.span(p))

    @_("MINUS term %prec NEGATE")
    def term(self, p: Rule) -> t.Term:
        return t.Operation("negate", (p[1],), self.span(p))

    @_("LET binding IN term %prec OPEN_ENDED")
    def term(self, p: Rule) -> t.Term:
        return t.Let(p[1], p[3], self.span(p))

    @_("FUN parameters ARROW term %prec OPEN_ENDED", 'LAMBDA parameters "." term %prec OPEN_ENDED')
    def open_ended(self, p: Rule) -> t.Term:
        return t.Lambda(p[1], p[3], self.span(p))

    @_('MU NAME parameters "." term %prec OPEN_ENDED')
    def open_ended(self, p: Rule) -> t.Term:
        span = self.span(p)
        return t.Let(t.Recursive([(t.Binder(p[1], span), t.Lambda(p[2], p[4], span))]), t.Name(p[1], span), span)

    @_("IF term THEN term ELSE term %prec OPEN_ENDED")
    def open_ended(self, p: Rule) -> t.Term:
        return t.If(p[1], p[3], p[5], self.span(p))

    @_("MATCH term WITH arms %prec OPEN_ENDED", 'MATCH term WITH "|" arms %prec OPEN_ENDED')
    def open_ended(self, p: Rule) -> t.Term:
        return t.Match(p[1], p[len(p) - 1], self.span(p))

    @_("pattern ARROW term %prec OPEN_ENDED")
    def arm(self, p: Rule) -> tuple[t.Pattern, t.Term]:
        return p[0], p[2]

    @_("application atom", "atom")
    def application(self, p: Rule) -> Any:
        return t.Apply(p[0], p[1], self.span(p)) if len(p) == 2 else p[0]

    @_("NAME", "SIDE")
    def atom(self, p: Rule) -> t.Term:
        return t.Name(p[0], self.span(p))

    @_("INT", "REAL")
    def atom(self, p: Rule) -> t.Term:
        return t.Number(p[0], self.span(p))

    @_("STAR", '"(" ")"', "LANGLE RANGLE")
    def atom(self, p: Rule) -> t.Term:
        return t.Tuple((), self.span(p))

    @_('"(" terms ")"', "LANGLE terms RANGLE")
    def atom(self, p: Rule) -> Any:
        return t.Tuple(p[1], self.span(p)) if len(p[1]) > 1 else p[1][0]

    @_('"(" term ":" type ")"')
    def atom(self, p: Rule) -> t.Term:
        return t.Annotated(p[1], p[3], self.span(p))

    @_('"[" "]"', '"[" terms "]"')
    def atom(self, p: Rule) -> t.Term:
        return t.List(p[1] if len(p) == 3 else (), self.span(p))

    # Patterns

    @_("simple_pattern", "simple_pattern CONS pattern")
    def pattern(self, p: Rule) -> Any:
        return t.ListPattern([p[0]], p[2], self.span(p)) if len(p) == 3 else p[0]

    @_("parameter", "SIDE parameter")
    def simple_pattern(self, p: Rule) -> Any:
        return t.SidePattern(p[0] == "inl", p[1], self.span(p)) if len(p) == 2 else p[0]

    @_("MINUS INT")
    def simple_pattern(self, p: Rule) -> t.Pattern:
        return t.Number(-p[1], self.span(p))

    @_("NAME")
    def parameter(self, p: Rule) -> t.Pattern:
        return self.binder(p)

    @_("WILDCARD")
    def parameter(self, p: Rule) -> t.Pattern:
        return t.Wildcard(self.span(p))

    @_("INT")
    def parameter(self, p: Rule) -> t.Pattern:
        return t.Number(p[0], self.span(p))

    @_("STAR", '"(" ")"', "LANGLE RANGLE")
    def parameter(self, p: Rule) -> t.Pattern:
        return t.TuplePattern((), self.span(p))

    @_('"(" patterns ")"', "LANGLE patterns RANGLE")
    def parameter(self, p: Rule) -> Any:
        return t.TuplePattern(p[1], self.span(p)) if len(p[1]) > 1 else p[1][0]

    @_('"(" pattern ":" type ")"')
    def parameter(self, p: Rule) -> t.Pattern:
        return t.AnnotatedPattern(p[1], p[3], self.span(p))

    @_('"[" "]"', '"[" patterns "]"')
    def parameter(self, p: Rule) -> t.Pattern:
        return t.ListPattern(p[1] if len(p) == 3 else (), None, self.span(p))

    # Types

    @_("sum", "sum ARROW type")
    def type(self, p: Rule) -> Any:
        return t.Annotation("->", (p[0], p[2]), self.span(p)) if len(p) == 3 else p[0]

    # `-o` is two tokens, because in a term it is a subtraction.
    @_("sum LOLLIPOP type", "sum MINUS NAME type")
    def type(self, p: Rule) -> t.Annotation:
        if len(p) == 4 and p[2] != "o":
            raise Error("syntax", "this is not a type", self.span(p), help="a function type is `A -o B` or `A -> B`")
        return t.Annotation("-o", (p[0], p[len(p) - 1]), self.span(p))

    @_("product", 'product "+" sum', "product OPLUS sum")
    def sum(self, p: Rule) -> Any:
        return t.Annotation("+", (p[0], p[2]), self.span(p)) if len(p) == 3 else p[0]

    @_("factor", 'factor "*" product', "factor TENSOR product")
    def product(self, p: Rule) -> Any:
        return t.Annotation("*", (p[0], p[2]), self.span(p)) if len(p) == 3 else p[0]

    @_('"!" factor', "NAME factor")
    def factor(self, p: Rule) -> t.Annotation:
        return t.Annotation(p[0], (p[1],), self.span(p))

    @_("NAME", "VARIABLE", "TOP")
    def factor(self, p: Rule) -> t.Annotation:
        return t.Annotation("unit" if p[0] == "⊤" else p[0], (), self.span(p))

    @_('"(" type ")"')
    def factor(self, p: Rule) -> Any:
        return p[1]
