"""A pretty printer after Oppen, "Prettyprinting": a group of tokens stays on one line if it fits there."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

WIDTH = 120
_DEEPEST_INDENT = 60


class Open(NamedTuple):
    """The start of a group. Its further lines are indented by `indent` more than the line on which it starts."""

    indent: int = 0
    max_width: int = WIDTH
    """A group that is wider than this is broken even if it would fit."""


class Close(NamedTuple):
    pass


class Break(NamedTuple):
    """A possible line break: a new line if its group is broken, and otherwise the text `flat`."""

    flat: str = " "
    indent: int = 0
    """The indent of the new line, added to that of the group."""
    lead: str = ""
    """What the new line starts with."""
    fills: bool = False
    """Whether it breaks only if what follows does not fit, even in a broken group (Oppen's inconsistent break)."""
    keeps_blank: bool = False
    """Whether a blank line that the source has here is kept."""

    @property
    def hard(self) -> Break:
        """A copy of this break that forces its group, and all enclosing groups, to break."""
        return self._replace(flat=" " * (WIDTH + 1))


class Trivia(NamedTuple):
    """The comments and blank lines between two tokens of the source."""

    trailing: Sequence[str]
    """The comments on the same line as the previous token."""
    lines: Sequence[str]
    """The whole lines of comments, and the blank lines."""

    @property
    def ends_line(self) -> bool:
        return any(self.lines) or any(text.startswith("--") or "\n" in text for text in self.trailing)


Item: TypeAlias = str | Open | Close | Break | Trivia
"""Trivia comes after the groups that the previous token closes, and before the break that follows them."""


def pretty_print(items: Sequence[Item]) -> str:
    printer, items = _Printer(), _force_breaks(items)
    for item, size in zip(items, _sizes(items), strict=True):
        printer.take(item, size)
    printer.new_line(0, keeps_blank=True)
    return "\n".join(printer.lines).strip("\n") + "\n"


def _width(item: Item) -> int:
    if isinstance(item, Trivia):
        return WIDTH + 1 if item.ends_line else sum(len(text) + 1 for text in item.trailing)
    return len(item) if isinstance(item, str) else len(item.flat) if isinstance(item, Break) else 0


def _force_breaks(items: Sequence[Item]) -> list[Item]:
    """Make the first break hard in each group that is wider than its `max_width`."""
    found, position, groups = list(items), 0, [(WIDTH, list[tuple[int, Break]]())]
    for index, item in enumerate(items):
        if isinstance(item, Open):
            groups.append((position + item.max_width, []))
        elif isinstance(item, Break):
            _, breaks = groups[-1]
            breaks += [] if item.fills else [(index, item)]
        elif isinstance(item, Close):
            end, breaks = groups.pop()
            for first_index, first in breaks[:1] if position > end else ():
                found[first_index] = first.hard
        position += _width(item)
    return found


def _sizes(items: Sequence[Item]) -> list[int]:
    """Return, for each group and break, the width from it to the next point after it where a line could end."""
    sizes, position = [0] * len(items), 0
    starts: list[list[int]] = [[]]
    """For each open group, the indices of its `Open` and of its latest `Break`."""
    ended: list[int] = []
    for index, item in enumerate([*items, Break()]):
        if isinstance(item, Break) or (isinstance(item, Trivia) and item.ends_line):
            if isinstance(item, Break):
                ended += starts[-1][1:]
                starts[-1][1:] = [index] if starts[-1] else []
            for start in ended:
                sizes[start] += position
            ended = []
        if isinstance(item, Open):
            starts.append([index])
        elif isinstance(item, Close):
            ended += starts.pop()
        if isinstance(item, Open | Break) and index < len(items):
            sizes[index] = -position
        position += _width(item)
    return sizes


class _Printer:
    def __init__(self) -> None:
        self.lines: list[str] = []
        self.line, self.margin = "", 0
        self.groups = [(0, True)]
        """The indent of each open group, and whether it is broken."""
        self.trivia: Trivia | None = None
        """The trivia whose lines have not been printed yet."""

    def take(self, item: Item, size: int) -> None:
        indent, is_broken = self.groups[-1]
        must_break = bool(self.trivia and self.trivia.ends_line)
        fits = len(self.line) + size <= WIDTH
        if isinstance(item, Close):
            self.groups.pop()
        elif isinstance(item, Trivia):
            self.line, self.trivia = " ".join([self.line, *item.trailing]), item
        elif isinstance(item, Break):
            if must_break or (is_broken and not (item.fills and fits)):
                self.new_line(indent + item.indent, item.keeps_blank)
                self.line += item.lead
            else:
                self.line += item.flat
        elif must_break:  # The style has no break here.
            self.new_line(indent + 2 if self.line.strip() else indent, keeps_blank=not self.line.strip())
            self.take(item, size)
        elif isinstance(item, Open):
            self.groups.append((self.margin + item.indent, not fits))
        elif item != " " or self.line.strip():
            needs_space = self.trivia and self.trivia.trailing and not self.line.endswith(" ") and item not in " ,;)]}"
            self.line, self.trivia = self.line + (f" {item}" if needs_space else item), None

    def new_line(self, indent: int, keeps_blank: bool) -> None:
        self.margin = min(indent, _DEEPEST_INDENT)
        above = [line for line in (self.trivia.lines if self.trivia else ()) if line or keeps_blank]
        self.lines += [self.line.rstrip(" "), *(line and " " * self.margin + line for line in above)]
        self.line, self.trivia = " " * self.margin, None
