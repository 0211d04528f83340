"""Source spans, and the errors and warnings that point at them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from qlc_runtime.base.record import Record

_LONGEST_CALL, _CALLS_AT_EACH_END = 50, 8


class Source(Record):
    name: str
    text: str
    library: bool = False
    """Whether the text is qlc's and not the user's. An error points at the user's own text where it can."""


class Span(Record):
    source: Source
    start: int
    end: int

    @property
    def line(self) -> int:
        return self.source.text.count("\n", 0, self.start) + 1

    @property
    def column(self) -> int:
        return self.start - self.source.text.rfind("\n", 0, self.start)

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    @property
    def lead(self) -> str:
        """The text before the span on its line."""
        return self.source.text[self.start - self.column + 1 : self.start]

    def to(self, last: Span) -> Span:
        return Span(self.source, self.start, last.end)


def call_notes(stack: Sequence[Span]) -> list[str]:
    """Return a note for each call, from the innermost. The middle of a long stack is left out."""
    from textwrap import shorten

    notes = []
    for span in map(after_pipes, stack):
        text = shorten(span.text[: 10 * _LONGEST_CALL], _LONGEST_CALL, placeholder=" ...")
        notes.append(f"in `{text}` at {span.source.name}:{span.line}:{span.column}")
    if len(notes) > 2 * _CALLS_AT_EACH_END + 1:
        notes[_CALLS_AT_EACH_END:-_CALLS_AT_EACH_END] = [f"in {len(notes) - 2 * _CALLS_AT_EACH_END} more calls"]
    return notes


def after_pipes(call: Span) -> Span:
    """Narrow the call `x |> f |> g y` down to `g y`."""
    start, depth = call.start, 0
    for found in re.finditer(r"--.*|\"[^\"]*\"|\|>(?:\s|--.*)*|[][(){}]", call.text):
        depth += (found[0] in "([{") - (found[0] in ")]}")
        start = call.start + found.end() if found[0].startswith("|>") and not depth else start
    return call.replace(start=start)


class Label(Record):
    span: Span
    text: str


class Error(Exception):
    """A fault in a program. `code` names its kind, and `file`, `line` and `column` (from 1) its place."""

    partial: Any = None
    """The `Result` of the shots that had finished, if this error ended a job sequence."""
    _severity = "error"

    def __init__(
        self, code: str, message: str, span: Span, label: str = "", *, also: Sequence[Label] = (), help: str = ""
    ) -> None:
        super().__init__(message)
        self.code = code
        self.message = message
        self.help = help
        self.others: list[Error] = []
        """The errors of later definitions that do not follow from this one. Its text includes theirs."""
        self._labels = [Label(span, label), *also]
        self._calls: Sequence[Span] = ()
        """The calls that led to an `evaluation` error, from the innermost."""

    @property
    def _span(self) -> Span:
        return self._labels[0].span

    @property
    def file(self) -> str:
        return self._span.source.name

    @property
    def line(self) -> int:
        return self._span.line

    @property
    def column(self) -> int:
        return self._span.column

    def __str__(self) -> str:
        from qlc_runtime.base.excerpt import excerpt

        places = [(label.span.source.name, label.span.source.text, label.span.start, label.span.end, label.text)
                  for label in self._labels]  # fmt: skip
        own = f"{self._severity}[{self.code}]: {self.message}\n{excerpt(places, self.help, call_notes(self._calls))}"
        return "\n\n".join([own, *map(str, self.others)])

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.code, self.message, self._span), vars(self)

    def _render_traceback_(self) -> list[str]:
        """Return the lines that IPython shows. The place in the program matters, and not the one in qlc."""
        return str(self).split("\n")


class Conditional(Error):
    """An error that stops a compilation, but not a run: its outcomes may not occur, or count as unfinished shots."""

    @classmethod
    def of(cls, error: Error, note: str) -> Conditional:
        first, *others = error._labels
        conditional = cls(error.code, error.message + note, first.span, first.text, also=others, help=error.help)
        conditional._calls = error._calls
        return conditional


class CompileWarning(Error):
    """A warning, which is reported and never raised."""

    _severity = "warning"


class Refusal(Error):
    """A library function rejects its arguments. Only the user's call is shown, and not the place in the library."""


def blame(error: Error, span: Span) -> Error:
    """Move an error that arose inside the library to the user's call, and keep the first place as a note."""
    if error._span.source.library and not span.source.library:
        error._labels[: isinstance(error, Refusal)] = [Label(span, "in this call")]
    return error


class UsageError(ValueError):
    """A request that makes no sense, or an input other than a program that cannot be read."""


class BackendError(RuntimeError):
    """A simulator or a device could not do its job."""

    partial: Any = None
    """The `Result` of the shots that had finished, if this error ended a job sequence."""


def need_extra(module: str, extra: str, purpose: str) -> None:
    from importlib.util import find_spec

    if find_spec(module) is None:
        raise BackendError(f"{purpose} needs the `{extra}` extra: in a clone of qlc, run `pip install '.[{extra}]'`")
