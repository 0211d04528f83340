"""Formats the text of a program. Its tokens and comments stay, and nothing else of its layout but its empty lines."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from qlc.front.syntax.parse import parse_file, whole
from qlc.tools.formatting import style
from qlc.tools.formatting.printer import Close, Item, Remark, lay_out
from qlc.tools.formatting.tree import Node, comments, tokens, tree
from qlc_runtime.base.errors import Source

_BLANK = re.compile(r"\n[^\S\n]*\n\s*\Z")


def formatted(source: Source) -> str:
    """Raises the syntax error of a text that has one."""
    parse_file(whole(source.replace(library=True)))  # It may be a file of the library.
    text = lay_out(list(_with_remarks(style.pieces(tree(tokens(source))), source.text)))
    assert _content(Source(source.name, text)) == _content(source), "formatting would change the program"
    return text


def _with_remarks(pieces: Iterable[style.Piece], text: str) -> Iterator[Item]:
    end: int | None = None
    waiting: list[Item] = []
    for piece in (*pieces, Node("end", [], len(text), len(text))):
        if isinstance(piece, Node):
            if remark := _remark(text[end : piece.start], is_first=end is None):
                yield remark
            yield from waiting
            yield from [text[piece.start : piece.end]] * (piece.kind != "end")
            end, waiting = piece.end, []
        elif isinstance(piece, Close) and not waiting:
            yield piece
        else:
            waiting.append(piece)


def _remark(gap: str, *, is_first: bool) -> Remark | None:
    """The gap may hold a bar that the style leaves out."""
    beside: list[str] = []
    lines: list[str] = []
    for comment, breaks in comments(gap):
        if breaks or (is_first and not lines):
            lines += [*[""] * (breaks > 1), comment]
        elif lines:
            lines[-1] += f" {comment}"
        else:
            beside.append(comment)
    lines += [""] * bool(_BLANK.search(gap[-200:]))
    return Remark(beside, lines) if beside or lines else None


def _content(source: Source) -> list[str]:
    """Its tokens and comments in order, without the bars that may be left out."""
    found, end, before = [], 0, ""
    for token in (*tokens(source), Node("end", [], len(source.text), len(source.text))):
        found += [comment.text for comment in comments(source.text[end : token.start])]
        found += [source.text[token.start : token.end]] * (token.kind != "|" or before not in ("WITH", "="))
        end, before = token.end, token.kind
    return found
