"""Renders the source lines of a diagnostic, with an underline and a label for each span."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

Place = tuple[str, str, int, int, str]
"""A file's name and text, the start and end of a span in it, and a label."""

_WIDTH = 110


class _Mark(NamedTuple):
    start: int
    end: int
    sign: str
    label: str


def excerpt(places: Sequence[Place], help: str, notes: Sequence[str] = ()) -> str:
    """Render the places of a diagnostic, of which the first is the primary one, and then its notes and its help."""
    files: dict[tuple[str, str], dict[int, list[_Mark]]] = {}
    for index, (name, text, start, end, label) in enumerate(places):
        offset = text.rfind("\n", 0, start) + 1
        marks = files.setdefault((name, text), {}).setdefault(text.count("\n", 0, start) + 1, [])
        marks.append(_Mark(start - offset, end - offset, "-" if index else "^", label))
    margin = " " * len(str(max(number for lines in files.values() for number in lines)))
    out = []
    for (name, text), lines in files.items():
        first, marks = next(iter(lines.items()))
        out += [f"{margin}--> {name}:{first}:{marks[0].start + 1}", f"{margin} |"]
        rows = text.split("\n")
        for number in sorted(lines):
            for shown, marks in _windows(rows[number - 1], lines[number]):
                out.append(f"{number:>{len(margin)}} | {shown}".rstrip())
                out += [f"{margin} | {row}".rstrip() for row in _underline(shown, marks)]
    return "\n".join([*out, *(f"{margin} = {note}" for note in (*notes, *([f"help: {help}"] if help else [])))])


def _windows(line: str, marks: list[_Mark]) -> list[tuple[str, list[_Mark]]]:
    """Return the parts of a line to show: all of it if it fits, and otherwise a window around each mark."""
    line = "".join(character if character.isprintable() else " " for character in line)
    if len(line) <= _WIDTH:
        return [(line, marks)]
    windows = []
    for mark in sorted(marks):
        left = max(0, mark.start - _WIDTH // 3)
        before, after = "..." if left > 0 else "", "..." if left + _WIDTH < len(line) else ""
        shift = len(before) - left
        moved = mark._replace(start=mark.start + shift, end=mark.end + shift)
        windows.append((before + line[left : left + _WIDTH] + after, [moved]))
    return windows


def _underline(line: str, marks: list[_Mark]) -> list[str]:
    marks = sorted(mark._replace(start=_columns(line[: mark.start]), end=_columns(line[: mark.end])) for mark in marks)
    signs = [" "] * max(max(mark.end, mark.start + 1) for mark in marks)
    for mark in sorted(marks, key=lambda mark: mark.start - mark.end):
        width = max(1, mark.end - mark.start)
        signs[mark.start : mark.start + width] = mark.sign * width
    inline = marks.pop().label if max(marks[-1].end, marks[-1].start + 1) == len(signs) else ""
    rows = [f"{''.join(signs)} {inline}"]
    hanging = [mark for mark in marks if mark.label]
    if hanging:
        rows.append(_stems(hanging))
    while hanging:
        mark = hanging.pop()
        rows.append(_stems(hanging).ljust(mark.start)[: mark.start] + mark.label)
    return rows


def _stems(marks: list[_Mark]) -> str:
    starts = {mark.start for mark in marks}
    return "".join("|" if column in starts else " " for column in range(max(starts, default=-1) + 1))


def _columns(text: str) -> int:
    return sum(0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text)
