"""Prints types in the syntax of annotations."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import count
from typing import TypeVar

from qlc.front.core.types import Type, Variable, form_of, parts_of, resolved

T = TypeVar("T")
_TIGHTNESS = {"-o": 0, "->": 0, "+": 1, "*": 2}
_PREFIX = 3
MAX_LENGTH = 2_000_000


def layout(root: T, view: Callable[[T], tuple[str, Sequence[T]]], most: int = MAX_LENGTH) -> str:
    """`view` gives a node's form and parts. A text of more than `most` characters is cut, and ends in `...`."""
    pieces: list[str] = []
    length = 0
    todo: list[str | tuple[T, int]] = [(root, 0)]
    while todo:
        item = todo.pop()
        if isinstance(item, str):
            pieces.append(item)
            length += len(item)
            if length > most:
                return "".join(pieces) + "..."
            continue
        type_, around = item
        form, parts = view(type_)
        if len(parts) == 2:
            (left, right), tightness = parts, _TIGHTNESS[form]
            inner: list[str | tuple[T, int]] = [(right, tightness), f" {form} ", (left, tightness + 1)]
            todo += [")", *inner, "("] if tightness < around else inner
        elif parts:
            todo += [(parts[0], _PREFIX), form if form == "!" else f"{form} "]
        else:
            todo.append(form)
    return "".join(pieces)


class TypeNames:
    """Gives variables the names `'a`, `'b`, ... in the order in which they are printed."""

    def __init__(self, written: Sequence[tuple[str, Type]] = ()) -> None:
        """Names that were `written` in annotations keep their meaning."""
        self.names: dict[Type, str] = {resolved(type_): name for name, type_ in dict(written).items()}
        candidates = (f"'{chr(ord('a') + n % 26)}{n // 26 or ''}" for n in count())
        taken = {name for name, _ in written}
        self.unused = (name for name in candidates if name not in taken)

    def view(self, type_: Type) -> tuple[str, Sequence[Type]]:
        type_ = resolved(type_)
        if isinstance(type_, Variable):
            if type_.sorts:
                return type_.sorts[0], ()
            if type_ not in self.names:
                self.names[type_] = next(self.unused)
            return self.names[type_], ()
        form = form_of(type_)
        return form, () if form == "bit" else parts_of(type_)

    def show(self, type_: Type, most: int = MAX_LENGTH) -> str:
        return layout(type_, self.view, most)
