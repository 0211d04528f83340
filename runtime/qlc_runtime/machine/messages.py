"""Fills in the messages of `fail` and `trace`."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

from qlc_runtime.ir.data import Value, known_items

Show: TypeAlias = Callable[[Value], str]


def filled(text: str, items: Value, show: Show | None) -> str:
    """Put an item in the place of each `{}`. Those that are left over follow the text."""
    first, *pieces = text.split("{}")
    shown = list(map(show or _number, known_items(items)[0]))
    places = [*shown, *["{}"] * len(pieces)]
    return " ".join([first + "".join(map(str.__add__, places, pieces)), *shown[len(pieces) :]])


def _number(number: Value) -> str:
    if type(number) is int and number.bit_length() > 256:
        return f"a number of {number.bit_length():,} bits"
    return str(number) if type(number) in (int, float, bool) else "<measured>"
