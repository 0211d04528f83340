"""Parses a span of text as a file, a term or a type."""

from __future__ import annotations

from itertools import chain
from typing import Any

from sly.lex import Token

from qlc.front.core.declared import Annotation
from qlc.front.core.terms import Declaration, Term
from qlc.front.syntax.grammar import Parser
from qlc.front.syntax.lexer import Lexer
from qlc_runtime.base.errors import Source, Span


def whole(source: Source) -> Span:
    return Span(source, 0, len(source.text))


def parse_file(text: Span) -> list[Declaration]:
    declarations: list[Declaration] = _parse("A_FILE", text)
    return declarations


def parse_term(text: Span) -> Term:
    term: Term = _parse("A_TERM", text)
    return term


def parse_type(text: Span) -> Annotation:
    annotation: Annotation = _parse("A_TYPE", text)
    return annotation


def _parse(goal: str, text: Span) -> Any:
    first = Token()
    first.type, first.value, first.lineno, first.index, first.end = goal, "", 1, text.start, text.start
    tokens = Lexer(text.source).tokenize(text.source.text[: text.end], index=text.start)
    return Parser(text).parse(chain([first], tokens))
