"""Breaks a stream of words into lines, as in Oppen's "Prettyprinting": a group stays on one line if it fits there."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

WIDTH = 120
_DEEPEST_INDENT = 60


class Open(NamedTuple):
    """Starts a group. Its broken lines are indented by so much more than the line on which it starts."""

    indent: int = 0
    room: int = WIDTH
    """If it is longer than this, it is broken even if it would fit."""


class Close(NamedTuple):
    pass


class Break(NamedTuple):
    """A new line if its group is broken, and otherwise this text."""

    flat: str = " "
    indent: int = 0
    """Beyond that of its group."""
    lead: str = ""
    """What the new line starts with."""
    fills: bool = False
    """Even in a broken group, it is a new line only if what follows does not fit."""
    keeps_blank: bool = False
    """An empty line that the writer had here stays."""

    @property
    def hard(self) -> Break:
        """One that breaks its group, and all those around it."""
        return self._replace(flat=" " * (WIDTH + 1))


class Remark(NamedTuple):
    """What the writer had between two words, besides spaces."""

    beside: Sequence[str]
    """The comments on the line of the word before."""
    lines: Sequence[str]
    """Lines of comments, and empty ones."""

    @property
    def ends_line(self) -> bool:
        return any(self.lines) or any(text.startswith("--") or "\n" in text for text in self.beside)


Item: TypeAlias = str | Open | Close | Break | Remark
"""A remark stands after the groups that its word before closes, and ahead of the break that follows those."""


def lay_out(items: Sequence[Item]) -> str:
    printer, items = _Printer(), _hardened(items)
    for item, need in zip(items, _needs(items), strict=True):
        printer.take(item, need)
    printer.new_line(0, keeps_blank=True)
    return "\n".join(printer.lines).strip("\n") + "\n"


def _width(item: Item) -> int:
    if isinstance(item, Remark):
        return (WIDTH + 1) * item.ends_line or sum(len(text) + 1 for text in item.beside)
    return len(item) if isinstance(item, str) else len(item.flat) if isinstance(item, Break) else 0


def _hardened(items: Sequence[Item]) -> list[Item]:
    """A group that exceeds its room gets a hard break."""
    found, position, groups = list(items), 0, [(WIDTH, list[tuple[int, Break]]())]
    for index, item in enumerate(items):
        if isinstance(item, Open):
            groups.append((position + item.room, []))
        elif isinstance(item, Break):
            _, breaks = groups[-1]
            breaks += [] if item.fills else [(index, item)]
        elif isinstance(item, Close):
            end, breaks = groups.pop()
            for place, first in breaks[:1] if position > end else ():
                found[place] = first.hard
        position += _width(item)
    return found


def _needs(items: Sequence[Item]) -> list[int]:
    """For each group, and each break, the width up to the first place after it where a line could end."""
    needs, position = [0] * len(items), 0
    starts: list[list[int]] = [[]]
    """For each open group, itself and its last break."""
    ended: list[int] = []
    for index, item in enumerate([*items, Break()]):
        if isinstance(item, Break) or (isinstance(item, Remark) and item.ends_line):
            if isinstance(item, Break):
                ended += starts[-1][1:]
                starts[-1][1:] = [index] if starts[-1] else []
            for start in ended:
                needs[start] += position
            ended = []
        if isinstance(item, Open):
            starts.append([index])
        elif isinstance(item, Close):
            ended += starts.pop()
        if isinstance(item, Open | Break) and index < len(items):
            needs[index] = -position
        position += _width(item)
    return needs


class _Printer:
    def __init__(self) -> None:
        self.lines: list[str] = []
        self.line, self.margin = "", 0
        self.groups = [(0, True)]
        """The indent of each that is open, and whether it is broken."""
        self.remark: Remark | None = None
        """One whose lines are still to come."""

    def take(self, item: Item, need: int) -> None:
        indent, is_broken = self.groups[-1]
        must_break = bool(self.remark and self.remark.ends_line)
        fits = len(self.line) + need <= WIDTH
        if isinstance(item, Close):
            self.groups.pop()
        elif isinstance(item, Remark):
            self.line, self.remark = " ".join([self.line, *item.beside]), item
        elif isinstance(item, Break):
            if must_break or (is_broken and not (item.fills and fits)):
                self.new_line(indent + item.indent, item.keeps_blank)
                self.line += item.lead
            else:
                self.line += item.flat
        elif must_break:  # The style has no break here.
            self.new_line(indent + 2 * bool(self.line.strip()), keeps_blank=not self.line.strip())
            self.take(item, need)
        elif isinstance(item, Open):
            self.groups.append((self.margin + item.indent, not fits))
        elif item != " " or self.line.strip():
            is_glued = self.remark and self.remark.beside and not self.line.endswith(" ") and item not in " ,;)]}"
            self.line, self.remark = self.line + " " * bool(is_glued) + item, None

    def new_line(self, indent: int, keeps_blank: bool) -> None:
        self.margin = min(indent, _DEEPEST_INDENT)
        above = [line for line in (self.remark.lines if self.remark else ()) if line or keeps_blank]
        self.lines += [self.line.rstrip(" "), *(line and " " * self.margin + line for line in above)]
        self.line, self.remark = " " * self.margin, None
