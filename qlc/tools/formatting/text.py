"""Formats the text of a program. Tokens, comments and blank lines are kept, and all other whitespace is redone."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from qlc.front.syntax.parse import parse_file, whole
from qlc.tools.formatting import style
from qlc.tools.formatting.printer import Close, Item, Trivia, pretty_print
from qlc.tools.formatting.tree import Node, comments, tokens, tree
from qlc_runtime.base.errors import Source

_BLANK = re.compile(r"\n[^\S\n]*\n\s*\Z")


def formatted(source: Source) -> str:
    """Return the formatted text, or raise its syntax error."""
    parse_file(whole(source.replace(library=True)))  # It may be a file of the library.
    text = pretty_print(list(_with_trivia(style.pieces(tree(tokens(source))), source.text)))
    assert _content(Source(source.name, text)) == _content(source), "formatting would change the program"
    return text


def _with_trivia(pieces: Iterable[style.Piece], text: str) -> Iterator[Item]:
    end: int | None = None
    waiting: list[Item] = []
    for piece in (*pieces, Node("end", [], len(text), len(text))):
        if isinstance(piece, Node):
            if trivia := _trivia(text[end : piece.start], is_first=end is None):
                yield trivia
            yield from waiting
            if piece.kind != "end":
                yield text[piece.start : piece.end]
            end, waiting = piece.end, []
        elif isinstance(piece, Close) and not waiting:
            yield piece
        else:
            waiting.append(piece)


def _trivia(gap: str, *, is_first: bool) -> Trivia | None:
    """Collect the comments and blank lines between two tokens. The gap may also hold a `|` that the style drops."""
    trailing: list[str] = []
    lines: list[str] = []
    for comment, breaks in comments(gap):
        if breaks or (is_first and not lines):
            lines += ["", comment] if breaks > 1 else [comment]
        elif lines:
            lines[-1] += f" {comment}"
        else:
            trailing.append(comment)
    if _BLANK.search(gap[-200:]):
        lines.append("")
    return Trivia(trailing, lines) if trailing or lines else None


def _content(source: Source) -> list[str]:
    """Return the tokens and comments of a text in order, without the optional `|` before a first arm."""
    found, end, before = [], 0, ""
    for token in (*tokens(source), Node("end", [], len(source.text), len(source.text))):
        found += [comment.text for comment in comments(source.text[end : token.start])]
        if token.kind != "|" or before not in ("WITH", "="):
            found.append(source.text[token.start : token.end])
        end, before = token.end, token.kind
    return found
