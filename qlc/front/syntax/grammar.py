"""The LALR(1) grammar of `.ql` files. A synthetic first token selects the start symbol: a file, a term or a type."""

import os
from typing import Any

from sly.lex import Token
from sly.yacc import YaccProduction as Rule

from qlc.front.core import terms as t
from qlc.front.core.declared import Annotation
from qlc.front.syntax import hints, sugar
from qlc.front.syntax.lexer import Lexer
from qlc.front.syntax.tables import StoredTableParser, listed
from qlc_runtime.base.errors import Error, Span


class Parser(StoredTableParser):
    tables = os.path.join(os.path.dirname(__file__), "tables.json")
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

    def binder(self, p: Rule, place: int = 0) -> t.Binder:
        """Return a binder for the name at that position in a rule."""
        return t.Binder(p[place], Span(self.text.source, p._slice[place].index, p._slice[place].end))

    def qualified(self, p: Rule) -> t.Binder:
        """Return a binder for the `module.name` at the start of a rule."""
        return t.Binder(f"{p[0]}.{p[2]}", self.binder(p).span.to(self.binder(p, 2).span))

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
    def functions(self, p: Rule) -> list[tuple[t.Binder, t.Lambda | t.Annotated]]:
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

    # Before the point of `\x. e`, a name cannot be qualified.
    @_("plain_parameters plain_parameter", "plain_parameter")
    def plain_parameters(self, p: Rule) -> list[t.Pattern]:
        return listed(p)

    @_('arms "|" arm', "arm")
    def arms(self, p: Rule) -> list[tuple[t.Pattern, t.Term]]:
        return listed(p)

    @_('fields "," field', "field")
    def fields(self, p: Rule) -> list[tuple[t.Binder, t.Term]]:
        return listed(p)

    @_('field_patterns "," field_pattern', "field_pattern")
    def field_patterns(self, p: Rule) -> list[tuple[t.Binder, t.Pattern]]:
        return listed(p)

    @_('field_types "," field_type', "field_type")
    def field_types(self, p: Rule) -> list[tuple[t.Binder, Annotation]]:
        return listed(p)

    @_('constructors "|" constructor', "constructor")
    def constructors(self, p: Rule) -> list[tuple[t.Binder, Annotation | None]]:
        return listed(p)

    @_("type_definitions AND type_definition", "type_definition")
    def type_definitions(self, p: Rule) -> list[t.TypeDefinition]:
        return listed(p)

    @_("variables variable", "variable")
    def variables(self, p: Rule) -> list[t.Binder]:
        return listed(p)

    # Definitions

    @_("LET binding", "GATE gate")
    def declaration(self, p: Rule) -> Any:
        return p[1]

    @_("IMPORT PATH", "IMPORT PATH AS NAME")
    def declaration(self, p: Rule) -> t.Import:
        path, name = p[1][1:-1], self.binder(p, 3) if len(p) == 4 else None
        return t.Import(path, self.span(p), *((None, name) if path.lower().endswith(".ql") else (name, None)))

    @_('NAME "=" term', 'NAME parameters "=" term')
    def gate(self, p: Rule) -> t.Definition:
        return t.GateDefinition(self.binder(p), p[len(p) - 1], p[1] if len(p) == 4 else ())

    @_("pattern body")
    def binding(self, p: Rule) -> t.Definition:
        return sugar.binding(p[0], p[1], self.span(p))

    @_("REC functions")
    def binding(self, p: Rule) -> t.Definition:
        return sugar.recursive(p[1])

    @_("NAME parameters body")
    def function(self, p: Rule) -> tuple[t.Binder, t.Lambda]:
        return self.binder(p), t.Lambda(p[1], p[2], self.span(p))

    @_('NAME ":" type "=" term')
    def function(self, p: Rule) -> tuple[t.Binder, t.Annotated]:
        return self.binder(p), t.Annotated(p[4], p[2], p[4].span)

    @_('"=" term')
    def body(self, p: Rule) -> Any:
        return p[1]

    @_('":" type "=" term')
    def body(self, p: Rule) -> t.Term:
        return t.Annotated(p[3], p[1], p[3].span)

    # Type declarations

    @_("TYPE type_definitions")
    def declaration(self, p: Rule) -> t.Types:
        return t.Types(p[1], self.span(p))

    @_('NAME "=" shape', 'NAME variables "=" shape')
    def type_definition(self, p: Rule) -> t.TypeDefinition:
        return t.TypeDefinition(self.binder(p), p[1] if len(p) == 4 else (), p[len(p) - 1])

    @_("VARIABLE")
    def variable(self, p: Rule) -> t.Binder:
        return self.binder(p)

    @_("type", '"|" constructors', '"{" field_types "}"')
    def shape(self, p: Rule) -> Any:
        return t.Shape(p[1], is_record=len(p) == 3) if len(p) > 1 else p[0]

    @_('constructor "|" constructors', "carrier")
    def shape(self, p: Rule) -> t.Shape:
        return t.Shape([p[0], *p[2]] if len(p) == 3 else [p[0]])

    @_("NAME")
    def constructor(self, p: Rule) -> tuple[t.Binder, None]:
        return self.binder(p), None

    @_("carrier")
    def constructor(self, p: Rule) -> Any:
        return p[0]

    @_("NAME OF type")
    def carrier(self, p: Rule) -> tuple[t.Binder, Annotation]:
        return self.binder(p), p[2]

    @_('NAME ":" type')
    def field_type(self, p: Rule) -> tuple[t.Binder, Annotation]:
        return self.binder(p), p[2]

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

    @_('application "@" parameter ";" term %prec OPEN_ENDED')
    def term(self, p: Rule) -> t.Term:
        return sugar.in_place(p[0], p[2], p[4], self.span(p))

    @_("FUN parameters ARROW term %prec OPEN_ENDED", 'LAMBDA plain_parameters "." term %prec OPEN_ENDED')
    def open_ended(self, p: Rule) -> t.Term:
        return t.Lambda(p[1], p[3], self.span(p))

    @_('MU NAME plain_parameters "." term %prec OPEN_ENDED')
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

    @_("PATH")
    def atom(self, p: Rule) -> t.Term:
        before = getattr(self.symstack[-2], "value", None)
        if not (isinstance(before, t.Name) and before.name in ("fail", "trace")):
            raise hints.stray_text(self.span(p))
        return t.Text(p[0][1:-1], self.span(p))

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

    @_('"{" fields "}"', '"{" term WITH fields "}"')
    def atom(self, p: Rule) -> t.Term:
        return t.Fields(p[1] if len(p) == 5 else None, p[len(p) - 2], self.span(p))

    @_('NAME "=" term')
    def field(self, p: Rule) -> tuple[t.Binder, t.Term]:
        return self.binder(p), p[2]

    # Here `module.name` is parsed as a selection, since `{r.a with ...}` starts the same way.
    @_('atom "." NAME "=" term')
    def field(self, p: Rule) -> tuple[t.Binder, t.Term]:
        return sugar.qualified_field(p[0], self.binder(p, 2)), p[4]

    @_('atom "." NAME')
    def atom(self, p: Rule) -> t.Term:
        return t.Selection(p[0], self.binder(p, 2), self.span(p))

    # Patterns

    @_("simple_pattern", "simple_pattern CONS pattern")
    def pattern(self, p: Rule) -> Any:
        return t.ListPattern([p[0]], p[2], self.span(p)) if len(p) == 3 else p[0]

    @_("parameter", "SIDE parameter")
    def simple_pattern(self, p: Rule) -> Any:
        return t.SidePattern(p[0] == "inl", p[1], self.span(p)) if len(p) == 2 else p[0]

    @_("NAME parameters", 'NAME "." NAME parameters')
    def simple_pattern(self, p: Rule) -> t.Pattern:
        return t.AppliedPattern(self.binder(p) if len(p) == 2 else self.qualified(p), p[len(p) - 1], self.span(p))

    @_("MINUS INT")
    def simple_pattern(self, p: Rule) -> t.Pattern:
        return t.Number(-p[1], self.span(p))

    @_("plain_parameter", 'NAME "." NAME')
    def parameter(self, p: Rule) -> Any:
        return t.AppliedPattern(self.qualified(p), (), self.span(p)) if len(p) == 3 else p[0]

    @_("NAME")
    def plain_parameter(self, p: Rule) -> t.Pattern:
        return self.binder(p)

    @_("WILDCARD")
    def plain_parameter(self, p: Rule) -> t.Pattern:
        return t.Wildcard(self.span(p))

    @_("INT")
    def plain_parameter(self, p: Rule) -> t.Pattern:
        return t.Number(p[0], self.span(p))

    @_("STAR", '"(" ")"', "LANGLE RANGLE")
    def plain_parameter(self, p: Rule) -> t.Pattern:
        return t.TuplePattern((), self.span(p))

    @_('"(" patterns ")"', "LANGLE patterns RANGLE")
    def plain_parameter(self, p: Rule) -> Any:
        return t.TuplePattern(p[1], self.span(p)) if len(p[1]) > 1 else p[1][0]

    @_('"(" pattern ":" type ")"')
    def plain_parameter(self, p: Rule) -> t.Pattern:
        return t.AnnotatedPattern(p[1], p[3], self.span(p))

    @_('"[" "]"', '"[" patterns "]"')
    def plain_parameter(self, p: Rule) -> t.Pattern:
        return t.ListPattern(p[1] if len(p) == 3 else (), None, self.span(p))

    @_('"{" field_patterns "}"')
    def plain_parameter(self, p: Rule) -> t.Pattern:
        return t.FieldsPattern(p[1], self.span(p))

    @_("NAME", 'NAME "=" pattern')
    def field_pattern(self, p: Rule) -> tuple[t.Binder, t.Pattern]:
        return self.binder(p), p[2] if len(p) == 3 else self.binder(p)

    @_('NAME "." NAME', 'NAME "." NAME "=" pattern')
    def field_pattern(self, p: Rule) -> tuple[t.Binder, t.Pattern]:
        return self.qualified(p), p[4] if len(p) == 5 else self.binder(p, 2)

    # Types

    @_("sum", "sum ARROW type")
    def type(self, p: Rule) -> Any:
        return Annotation("->", (p[0], p[2]), self.span(p)) if len(p) == 3 else p[0]

    # `-o` is two tokens, because in a term it is a subtraction.
    @_("sum LOLLIPOP type", "sum MINUS NAME type")
    def type(self, p: Rule) -> Annotation:
        if len(p) == 4 and p[2] != "o":
            raise Error("syntax", "this is not a type", self.span(p), help="a function type is `A -o B` or `A -> B`")
        return Annotation("-o", (p[0], p[len(p) - 1]), self.span(p))

    @_("product", 'product "+" sum', "product OPLUS sum")
    def sum(self, p: Rule) -> Any:
        return Annotation("+", (p[0], p[2]), self.span(p)) if len(p) == 3 else p[0]

    @_("factor", 'factor "*" product', "factor TENSOR product")
    def product(self, p: Rule) -> Any:
        return Annotation("*", (p[0], p[2]), self.span(p)) if len(p) == 3 else p[0]

    @_("type_words")
    def factor(self, p: Rule) -> Annotation:
        return sugar.applied_type(p[0])

    # `!` and `list` take all the words after them, and any other name takes each as an argument.
    @_('"!" type_words')
    def type_words(self, p: Rule) -> list[Annotation]:
        return [Annotation("!", (sugar.applied_type(p[1]),), self.span(p))]

    @_("type_word", "type_word type_words")
    def type_words(self, p: Rule) -> list[Annotation]:
        if len(p) == 2 and p[0].form == "list" and not p[0].parts:
            return [Annotation("list", (sugar.applied_type(p[1]),), self.span(p))]
        return [p[0], *p[1]] if len(p) == 2 else [p[0]]

    @_("NAME", "VARIABLE", "TOP")
    def type_word(self, p: Rule) -> Annotation:
        return Annotation("unit" if p[0] == "⊤" else p[0], (), self.span(p))

    @_('NAME "." NAME')
    def type_word(self, p: Rule) -> Annotation:
        return Annotation(self.qualified(p).name, (), self.span(p))

    @_('"(" type ")"')
    def type_word(self, p: Rule) -> Any:
        return p[1]
