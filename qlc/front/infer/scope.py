"""The symbol table: what the names of values, types and fields mean at one place of a program."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import TypeVar

from qlc.front.core import terms as t
from qlc.front.core.declared import Abbreviation, Constructor, DataType
from qlc.front.library.index import may_shadow
from qlc_runtime.base.errors import CompileWarning, Error, Label, Span
from qlc_runtime.base.record import Record

T = TypeVar("T")


class Module(Record):
    """A module that has been imported under a name."""

    request: t.Import
    older: int
    """How many values had that name at the time. A later one hides the module in expressions."""


class _Origin(Record):
    """The plain import that gave a name its meaning, and another that would give it a different one."""

    meaning: object
    request: t.Import
    rival: t.Import | None = None


class Scope(dict[str, list[t.Binder | Constructor | Span]]):
    """A stack of meanings for each value name. A span is a library definition that has not been parsed yet."""

    def __init__(self) -> None:
        self.types: dict[str, DataType | Abbreviation] = {}
        self.fields: dict[str, list[Constructor]] = {}
        """The records that have each field, the newest last."""
        self.modules: dict[str, Module] = {}
        self.warnings: list[CompileWarning] = []
        self._origins: dict[tuple[str, bool], _Origin] = {}
        """For each imported name, and whether it is a type's."""

    def copy(self) -> Scope:
        other = Scope()
        other.update({name: list(meanings) for name, meanings in self.items()})
        other.fields = {name: list(records) for name, records in self.fields.items()}
        other.types, other.modules, other._origins = dict(self.types), dict(self.modules), dict(self._origins)
        return other

    def include(self, other: Scope, request: t.Import) -> None:
        """Bring in the names of an imported file, but not the qualified ones that it has imported itself."""
        prefix = f"{request.qualifier.name}." if request.qualifier else ""
        if request.qualifier:
            self._forget(prefix)
            self.modules[request.qualifier.name] = Module(request, len(self.get(request.qualifier.name, ())))
        for name, meanings in _unqualified(other, prefix):
            old = self[name][-1] if name in self else None
            if not old or not isinstance(meanings[-1], Span) or may_shadow(name):
                self.setdefault(name, []).append(meanings[-1])
            self._note_origin((name, False), old, meanings[-1], self[name][-1], request)
        for name, declared in _unqualified(other.types, prefix):
            self._note_origin((name, True), self.types.get(name), declared, declared, request)
            self.types[name] = declared
        for name, records in _unqualified(other.fields, prefix):
            self.fields.setdefault(name, []).extend(records)

    def _forget(self, prefix: str) -> None:
        for table in (self, self.types, self.fields):
            for name in [name for name in table if name.startswith(prefix)]:
                del table[name]

    def _note_origin(self, key: tuple[str, bool], old: object, new: object, kept: object, request: t.Import) -> None:
        earlier = self._origins.get(key)
        if not earlier or earlier.meaning is not old:
            self._origins |= {key: _Origin(new, request)} if kept is new else {}
        elif new is not old:
            pair = (request, earlier.request) if kept is new else (earlier.request, request)
            self._origins[key] = _Origin(kept, *pair)

    def check_use(self, name: str, span: Span, *, is_type: bool = False) -> None:
        """Warn at the first use of a name that two plain imports define."""
        origin = self._origins.get((name, is_type))
        if origin and origin.rival and origin.meaning is (self.types[name] if is_type else self[name][-1]):
            self._origins[name, is_type] = origin.replace(rival=None)
            message = f"two imports define `{name}`, and this is the one of {origin.request.path}"
            also = [Label(origin.request.span, "it comes from here"), Label(origin.rival.span, "and not from here")]
            help = f'import one of them under a name, as in `import "{origin.rival.path}" as other`'
            self.warnings.append(CompileWarning("shadowed-import", message, span, also=also, help=help))

    def qualified(self) -> dict[str, t.Binder | Constructor | Span | DataType | Abbreviation]:
        return {
            name: meaning
            for name, meaning in (*self.types.items(), *((n, m[-1]) for n, m in self.items()))
            if "." in name
        }

    def names_a_module(self, name: str) -> bool:
        """Whether `name.x`, as an expression, is a qualified name."""
        return name in self.modules and len(self.get(name, ())) <= self.modules[name].older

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


def _unqualified(table: Mapping[str, T], prefix: str) -> Iterator[tuple[str, T]]:
    return ((prefix + name, meaning) for name, meaning in table.items() if "." not in name)


def require_distinct(binders: Iterable[t.Binder], fault: str, help: str = "") -> None:
    seen: dict[str, t.Binder] = {}
    for binder in binders:
        first = seen.setdefault(binder.name, binder)
        if first is not binder:
            also = [Label(first.span, "first here")]
            raise Error("syntax", f"`{binder.name}` is {fault}", binder.span, "and again here", also=also, help=help)
