"""Decides where an entry ends."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from qlc.front.syntax import lenient
from qlc.front.syntax.parse import parse_file, whole
from qlc_runtime.base.errors import Error, Source


def is_complete(text: str) -> bool:
    """Once there are several lines, another arm or another `and` could always follow, so it takes an empty one."""
    if "\n" in text:
        return not text.rpartition("\n")[2].strip() or text.rstrip().endswith(";;")
    return text.rstrip().endswith(";;") or not _is_open(text)


def cleaned(text: str) -> str:
    """Without OCaml's mark at its end. It is empty if it holds only comments."""
    text = text.rstrip().removesuffix(";;")
    return text if any(lenient.tokens(Source("", text))) else ""


def from_lines(lines: Iterable[str]) -> Iterator[str]:
    """In a script, an entry also ends before a line that starts at the margin."""
    entry: list[str] = []
    for line in lines:
        if entry and line[:1].strip() and not line.startswith(("|", "and ")) and not _is_open("\n".join(entry)):
            yield "\n".join(entry)
            entry = []
        entry.append(line)
        if is_complete("\n".join(entry)):
            yield "\n".join(entry)
            entry = []
    yield "\n".join(entry)


def _is_open(text: str) -> bool:
    """Whether all that is wrong with it is that it stops too soon."""
    if text.lstrip().startswith(":") or not cleaned(text):
        return False
    try:
        parse_file(whole(Source("", text)))
    except Error as error:
        return error._span.text in ("", "(*")
    return False
