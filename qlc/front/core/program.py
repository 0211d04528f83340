"""A whole program after name resolution (`Program`), and after type inference (`Checked`)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from qlc.front.core.builtins import Builtin
from qlc.front.core.declared import Abbreviation, Annotation, Constructor, DataType, Member
from qlc.front.core.terms import Apply, Binder, Definition, Match, Name, Number, Term
from qlc.front.core.types import Type
from qlc_runtime.base.errors import CompileWarning, Span
from qlc_runtime.base.record import Record


class Typed(Record):
    """A term from a front end that has checked it already."""

    term: Term
    type: Annotation
    numbers: Mapping[Number, bool | int | float]


class Program(Record):
    library: Sequence[Sequence[Definition]]
    """Each library definition that is used, then each imported file. Each defaults its numeric types by itself."""
    definitions: Sequence[Definition]
    unused: Sequence[Definition]
    """The definitions after the last one that the result names. They are checked, and not run."""
    result: Term | None
    """The entry, applied to its arguments. None if the program is only to be checked."""
    meanings: Mapping[Name, Binder | Builtin]
    gates: Mapping[Binder, Builtin]
    incomplete: bool = False
    """Whether definitions with errors have been left out."""
    mentions: Mapping[Span, DataType | Abbreviation | Constructor | Member] = {}
    """The places that name a declared type, a constructor or a field."""
    typed_main: Typed | None = None
    """What the only definition stands for, if inference is to see just its type."""
    warnings: Sequence[CompileWarning] = ()
    """Those that name resolution has found."""
    qualified: Mapping[str, Binder | Constructor | Span | DataType | Abbreviation] = {}
    """What the file's qualified names mean. A span is a library definition."""

    @property
    def evaluated(self) -> list[Definition]:
        return [definition for unit in (*self.library, self.definitions) for definition in unit]


class Checked(Record):
    program: Program
    numbers: Mapping[Number, bool | int | float]
    """The value of each numeric literal at its inferred type."""
    type: Type
    """The type of the program's result."""
    items: Mapping[Builtin, Type] = {}
    """The type of the items of each `fail` and `trace` in the program."""
    classical_reads: Mapping[Binder, Sequence[Match]] = {}
    """The selections `r.f` that do not use up their record, by its variable."""


def is_trace(term: Term, meanings: Mapping[Name, Binder | Builtin]) -> bool:
    """Whether a term is `trace "..." items`. Unless a run is being debugged, that is `()`, whatever the items."""
    meaning = meanings.get(term.function) if isinstance(term, Apply) and isinstance(term.function, Name) else None
    return isinstance(meaning, Builtin) and meaning.name == "trace" and meaning.shows_values
