"""Formats a program, as text or in its file. Tokens, comments and blank lines are kept; other whitespace is not."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from qlc.front.syntax import source
from qlc.front.syntax.parse import parse_file, whole
from qlc.frontend import calculus
from qlc.tools.formatting import style
from qlc.tools.formatting.printer import Close, Item, Trivia, pretty_print
from qlc.tools.formatting.tree import Node, comments, tokens, tree
from qlc_runtime.base.errors import Source, UsageError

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


def programs_in(path: str) -> list[str]:
    """Return the file itself, or the `.ql` files under a folder, except hidden ones."""
    if not Path(path).is_dir():
        return [path]
    found = (file for file in Path(path).rglob("*.ql") if file.is_file())
    return sorted(str(file) for file in found if not any(part[0] == "." for part in file.relative_to(path).parts))


def reformatted(name: str, data: bytes) -> bytes:
    bom, encoding = source.encoding_of(data)
    try:
        text = data[len(bom) :].decode(encoding)
    except UnicodeDecodeError:
        raise UsageError(f"{name} has bytes that are not text, which formatting would lose; save it as UTF-8") from None
    if calculus(program := source.from_text(name, text)) != "ql":
        raise UsageError(f"{name} is in another language, and only .ql files are formatted")
    ending = re.search("\r\n?|\n", text)
    return bom + formatted(program).replace("\n", ending[0] if ending else "\n").encode(encoding)
