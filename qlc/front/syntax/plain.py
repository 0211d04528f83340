"""The base lexer and parser of `.lq` and `.lrho`: spans, syntax errors, and files that are lists of definitions."""

from __future__ import annotations

from typing import Any, NoReturn

import sly

from qlc.front.syntax import hints
from qlc_runtime.base.errors import Error, Source, Span


class PlainLexer(sly.Lexer):  # type: ignore[misc]
    tokens: set[str] = set()  # noqa: RUF012

    def __init__(self, source: Source) -> None:
        self.source = source

    def error(self, token: Any) -> NoReturn:
        raise hints.stray_character(Span(self.source, token.index, token.index + 1), in_ql=False)


class PlainParser(sly.Parser):  # type: ignore[misc]
    """A parser whose start rule returns a list of definitions, or one term."""

    @classmethod
    def _build(cls, definitions: list[tuple[str, Any]]) -> None:
        if cls.__name__ != "PlainParser":
            super()._build(definitions)

    def __init__(self, source: Source) -> None:
        self.source = source

    def span(self, p: Any) -> Span:
        return Span(self.source, p._slice[0].index, p._slice[-1].end)

    def error(self, token: Any) -> NoReturn:
        end = len(self.source.text.rstrip())
        span = Span(self.source, token.index, token.end) if token else Span(self.source, end, end)
        found = f"`{span.text}`" if token else "the end of the text"
        expected = self._lrtable.lr_action[self.state]
        wanted = [f"`{kind.lower()}`" for kind in sorted(expected) if len(kind) == 1 or kind in ("IN", "OF")]
        help = "a file is a series of `def NAME = term`" if len(self.symstack) < 2 else ""
        if len(wanted) == len(expected) <= 3:
            raise Error("syntax", f"expected {' or '.join(wanted)}, but found {found}", span, help=help)
        raise Error("syntax", f"did not expect {found} here", span, help=help)


def parse(lexer: type[PlainLexer], parser: type[PlainParser], source: Source, *, one_term: bool = False) -> Any:
    found = parser(source).parse(lexer(source).tokenize(source.text))
    if one_term and isinstance(found, list):
        raise Error("syntax", "an argument is one term", Span(source, 0, len(source.text)))
    return found
