"""Panic-mode error recovery: parses a text that has syntax errors, for the sake of the definitions that have none.

Formatting means nothing to the grammar. Here it is the best guess: a definition starts at the left margin.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import pairwise, takewhile
from types import SimpleNamespace
from typing import Any

from qlc.front.core.terms import Binder, Broken, Declaration
from qlc.front.core.types import BUILT_IN
from qlc.front.syntax.lexer import DECLARERS, Lexer
from qlc.front.syntax.parse import parse_file
from qlc_runtime.base.errors import Error, Source, Span

_AWAITING_A_TERM = ("IN", "=", "ARROW", ".", "THEN", "ELSE", "(", "[", ",")


def tokens(source: Source) -> Iterator[Any]:
    """Yield the tokens of a text, with a `STRAY` token for each lexical error."""
    index = 0
    while index < len(source.text):
        try:
            yield from Lexer(source).tokenize(source.text, index=index)
            return
        except Error as error:
            stray = error._span
            index = len(source.text) if stray.text == "(*" else stray.end
            yield SimpleNamespace(type="STRAY", value=stray.text, index=stray.start, end=index)


def starts(found: Sequence[Any], text: str) -> list[int]:
    """Return the offsets in the text at which a declaration seems to start."""
    later = (
        token.index
        for before, token in pairwise(found)
        if token.type in DECLARERS and text[token.index - 1] == "\n" and before.type not in _AWAITING_A_TERM
    )
    return [0, *later]


def parse_with_recovery(source: Source, error: Error, most: int) -> tuple[list[Declaration], list[Error]]:
    """Given the first syntax error, find up to `most`. The declaration around each becomes `Broken`."""
    found = list(tokens(source))
    places = [token.index for token in found]
    bounds = [*starts(found, source.text), len(source.text)]
    declarations: list[Declaration] = []
    errors, start = [error], 0
    while True:
        after = max(bisect_left(bounds, errors[-1]._span.start), bounds.index(start) + 1)
        broken, end = bounds[after - 1], bounds[after]
        try:
            declarations += parse_file(Span(source, start, broken)) if start < broken else []
        except Error:
            broken = start
        declarations.append(_broken(source, found[bisect_left(places, broken) : bisect_left(places, end)]))
        if end == len(source.text) or len(errors) >= most:
            return declarations, errors
        try:
            return [*declarations, *parse_file(Span(source, start := end, len(source.text)))], errors
        except Error as later:
            errors.append(later)


def _broken(source: Source, skipped: Sequence[Any]) -> Broken:
    """Guess the names that skipped tokens define. Too many names only hide errors, and too few invent them."""
    head = list(takewhile(lambda token: token.type != "=", skipped))
    names = [Binder(token.value, Span(source, token.index, token.end)) for token in head if token.type == "NAME"]
    is_pattern = any(token.type in ("(", "[", "{") for token in head[:2])
    mentioned = {token.value for token in skipped if token.type == "NAME"}
    if [token.type for token in head[:4]] == ["IMPORT", "PATH", "AS", "NAME"]:
        return Broken(names[:1], is_import=head[1].value.lower().endswith('.ql"'))
    if head and head[0].value in ("type", "data"):
        return Broken((), mentioned, type_names=frozenset(mentioned - {*BUILT_IN, "of"}))
    return Broken(names if is_pattern else names[:1], mentioned, any(token.type == "IMPORT" for token in head))
