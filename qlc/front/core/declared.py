"""Type annotations, and the algebraic data types (variants and records) that a program declares."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from qlc_runtime.base.errors import Span
from qlc_runtime.base.record import Record

ARROWS = ("-o", "->")


class Annotation(Record):
    """A type as it is written. `form` is the name of a type or a variable (`'a`), or one of `! * + -o ->`.

    Once names are resolved there are no abbreviations, and a variant or a record has the form `data`.
    """

    form: str
    parts: tuple[Annotation, ...]
    span: Span
    declared: DataType | None = None


class Abbreviation(Record):
    name: str
    parameters: Sequence[str]
    meaning: Annotation
    span: Span


class Member(Record):
    """A field of a record, or the argument of a variant's constructor. The latter is named after its constructor."""

    name: str
    annotation: Annotation
    span: Span


class Constructor(Record):
    """A data constructor. A record has one, with a member for each field. A variant's have one member or none."""

    owner: DataType
    number: int
    name: str
    members: Sequence[Member]
    span: Span

    @property
    def can_fail(self) -> bool:
        return len(self.owner.constructors) > 1


class Slot(NamedTuple):
    """One variance with which a declared type uses one of its parameters."""

    parameter: int
    covariant: bool = True
    """Whether a value produces the parameter. Otherwise it is contravariant: a function in the value consumes it."""
    is_held: bool = False
    """Whether the parameter occurs outside all functions, and so decides whether the value is duplicable."""


class DataType:
    """A declared variant or record. It is filled in after it is made, since its members may mention it."""

    def __init__(self, name: str, parameters: Sequence[str], span: Span, *, is_record: bool) -> None:
        self.name, self.parameters, self.span, self.is_record = name, parameters, span, is_record
        self.constructors: list[Constructor] = []
        self.slots: list[Slot] = []
        """A slot for each parameter, then a second for each invariant one. A `data` type has a part for each slot."""
        self.holds: set[str] = set()
        """What a value may hold whatever its parameters: a `qubit`, a function for use `once`, a `reusable` one."""
        self.is_recursive = False

    @property
    def members(self) -> list[Member]:
        return [member for constructor in self.constructors for member in constructor.members]

    @property
    def is_single_use(self) -> bool:
        return not self.holds <= {"reusable"}

    def describe(self, member: Member) -> str:
        return f"the {'field' if self.is_record else 'constructor'} `{member.name}`"
