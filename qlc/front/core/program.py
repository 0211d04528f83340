"""A whole program after name resolution (`Program`), and after type inference (`Checked`)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from qlc.front.core.builtins import Builtin
from qlc.front.core.declared import Annotation, Constructor, DataType, Member
from qlc.front.core.terms import Binder, Definition, Name, Number, Term
from qlc.front.core.types import Type
from qlc_runtime.base.errors import Span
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
    mentions: Mapping[Span, DataType | Constructor | Member] = {}
    """The places that name a declared type, a constructor or a field."""
    typed_main: Typed | None = None
    """What the only definition stands for, if inference is to see just its type."""

    @property
    def evaluated(self) -> list[Definition]:
        return [definition for unit in (*self.library, self.definitions) for definition in unit]


class Checked(Record):
    program: Program
    numbers: Mapping[Number, bool | int | float]
    """The value of each numeric literal at its inferred type."""
    type: Type
    """The type of the program's result."""
