"""The symbol table: what the names of values, types and fields mean at one place of a program."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from qlc.front.core import terms as t
from qlc.front.core.declared import Annotation, Constructor, DataType
from qlc.front.library.index import may_shadow
from qlc_runtime.base.errors import Error, Label, Span
from qlc_runtime.base.record import Record


class Abbreviation(Record):
    parameters: Sequence[str]
    meaning: Annotation


class Scope(dict[str, list[t.Binder | Constructor | Span]]):
    """A stack of meanings for each value name. A span is a library definition that has not been parsed yet."""

    def __init__(self) -> None:
        self.types: dict[str, DataType | Abbreviation] = {}
        self.fields: dict[str, list[Constructor]] = {}
        """The records that have each field, the newest last."""

    def include(self, other: Scope) -> Scope:
        for name, meanings in other.items():
            if name not in self or not isinstance(meanings[-1], Span) or may_shadow(name):
                self.setdefault(name, []).append(meanings[-1])
        self.types |= other.types
        for name, records in other.fields.items():
            self.fields.setdefault(name, []).extend(records)
        return self

    def constructor(self, name: str) -> Constructor | None:
        meaning = self[name][-1] if name in self else None
        return meaning if isinstance(meaning, Constructor) else None

    def constructors(self) -> list[str]:
        return [name for name in self if self.constructor(name)]

    def enter(self, binders: list[t.Binder]) -> list[t.Binder]:
        if len(binders) > 1:
            require_distinct(binders, "bound twice at once")
        for binder in binders:
            self.setdefault(binder.name, []).append(binder)
        return binders

    def leave(self, binders: list[t.Binder]) -> None:
        for binder in binders:
            self[binder.name].pop()
            if not self[binder.name]:
                del self[binder.name]


def require_distinct(binders: Iterable[t.Binder], fault: str, help: str = "") -> None:
    seen: dict[str, t.Binder] = {}
    for binder in binders:
        first = seen.setdefault(binder.name, binder)
        if first is not binder:
            also = [Label(first.span, "first here")]
            raise Error("syntax", f"`{binder.name}` is {fault}", binder.span, "and again here", also=also, help=help)
