"""Splits the REPL's input into entries, which may span several lines."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from qlc.front.syntax import lenient
from qlc.front.syntax.parse import parse_file, whole
from qlc_runtime.base.errors import Error, Source


def is_complete(text: str) -> bool:
    """Whether an entry is finished. One of several lines needs a blank line or `;;`, as an arm could still follow."""
    if "\n" in text:
        return not text.rpartition("\n")[2].strip() or text.rstrip().endswith(";;")
    return text.rstrip().endswith(";;") or not _is_truncated(text)


def cleaned(text: str) -> str:
    """Strip a final `;;`, as OCaml writes it. Return an empty string if only comments are left."""
    text = text.rstrip().removesuffix(";;")
    return text if any(lenient.tokens(Source("", text))) else ""


def from_lines(lines: Iterable[str]) -> Iterator[str]:
    """Split piped input into entries. There an entry also ends before a line that is not indented."""
    entry: list[str] = []
    for line in lines:
        if entry and line[:1].strip() and not line.startswith(("|", "and ")) and not _is_truncated("\n".join(entry)):
            yield "\n".join(entry)
            entry = []
        entry.append(line)
        if is_complete("\n".join(entry)):
            yield "\n".join(entry)
            entry = []
    yield "\n".join(entry)


def _is_truncated(text: str) -> bool:
    """Whether the only syntax error of a text is that it ends too soon."""
    if text.lstrip().startswith(":") or not cleaned(text):
        return False
    try:
        parse_file(whole(Source("", text)))
    except Error as error:
        return error._span.text in ("", "(*")
    return False
