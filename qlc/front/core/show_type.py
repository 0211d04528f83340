"""Prints types in the syntax of annotations."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from itertools import count
from typing import TypeVar

from qlc.front.core.declared import Annotation, DataType
from qlc.front.core.types import Type, Variable, form_of, parts_of, resolved

T = TypeVar("T")
_PRECEDENCE = {"-o": 0, "->": 0, "+": 1, "*": 2}
_APPLIED, _PREFIX, _ARGUMENT = 3, 4, 5
MAX_LENGTH = 2_000_000


def format_type(root: T, view: Callable[[T], tuple[str, Sequence[T]]], most: int = MAX_LENGTH) -> str:
    """Print a type, given a `view` of each node's form and parts. Beyond `most` characters the text ends in `...`."""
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
        inner: list[str | tuple[T, int]]
        if form in _PRECEDENCE:
            (left, right), precedence = parts, _PRECEDENCE[form]
            inner = [(right, precedence), f" {form} ", (left, precedence + 1)]
        elif form in ("!", "list") and len(parts) == 1:
            inner, precedence = [(parts[0], _PREFIX), form if form == "!" else f"{form} "], _PREFIX
        else:
            inner = [*(piece for part in reversed(parts) for piece in ((part, _ARGUMENT), " ")), form]
            precedence = _APPLIED if parts else _ARGUMENT
        todo += [")", *inner, "("] if precedence < around else inner
    return "".join(pieces)


def show_annotation(annotation: Annotation) -> str:
    return format_type(annotation, lambda part: (part.declared.name if part.declared else part.form, part.parts))


def show_declaration(declared: DataType) -> str:
    if declared.is_record:
        shape = "{" + ", ".join(f"{each.name} : {show_annotation(each.annotation)}" for each in declared.members) + "}"
    else:
        shape = " | ".join(
            " of ".join([each.name, *(show_annotation(member.annotation) for member in each.members)])
            for each in declared.constructors
        )
    return " ".join(["type", declared.name, *declared.parameters, "=", shape])


class TypeNames:
    """Names type variables `'a`, `'b`, ... in the order in which they are printed."""

    def __init__(self, written: Sequence[tuple[str, Type]] = ()) -> None:
        """Names that were `written` in annotations keep their meaning."""
        self.names: dict[Type, str] = {resolved(type_): name for name, type_ in dict(written).items()}
        self.qualified: Mapping[object, str] = {}
        """The names of the declared types that have been imported under a name."""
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
        if type_.declared:
            return self.qualified.get(type_.declared, type_.declared.name), type_.parts[
                : len(type_.declared.parameters)
            ]
        form = form_of(type_)
        return form, () if form == "bit" else parts_of(type_)

    def show(self, type_: Type, most: int = MAX_LENGTH) -> str:
        return format_type(type_, self.view, most)
