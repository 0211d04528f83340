"""The skeletons of types: what is left when nothing is said about duplication."""

from __future__ import annotations

from typing import TypeAlias

GROUND = -1
"""The level of a type in which nothing is left to generalise."""


class Variable:
    """A type that is not known yet. Unification fills in `link`."""

    __slots__ = ("level", "link", "sorts")

    def __init__(self, level: int, sorts: tuple[str, ...] = ()) -> None:
        self.link: Type | None = None
        self.level = level
        """How many `let`s deep it belongs."""
        self.sorts = sorts
        """For the type of a number, those of `bit`, `int` and `real` that it can still be, in that order."""


class Compound:
    """`form` is one of `qbit int real unit list * + ->`."""

    __slots__ = ("form", "level", "parts")

    def __init__(self, form: str, *parts: Type) -> None:
        self.form = form
        self.parts = parts
        self.level: int = max([resolved(part).level for part in parts], default=GROUND)
        """No variable in it is deeper than this."""


Type: TypeAlias = Variable | Compound


def resolved(type_: Type) -> Type:
    """What a type stands for, after following the links of variables."""
    end = type_
    while isinstance(end, Variable) and end.link is not None:
        end = end.link
    while isinstance(type_, Variable) and type_.link is not None:
        type_.link, type_ = end, type_.link
    return end


def form_of(type_: Type) -> str:
    """The form of a type, with `bit` for `unit + unit` and `'` for a variable."""
    type_ = resolved(type_)
    if isinstance(type_, Variable):
        return "'"
    if type_.form == "+" and all(resolved(part) is UNIT for part in type_.parts):
        return "bit"
    return type_.form


def parts_of(type_: Type) -> tuple[Type, ...]:
    type_ = resolved(type_)
    return type_.parts if isinstance(type_, Compound) else ()


QBIT, INT, REAL, UNIT = Compound("qbit"), Compound("int"), Compound("real"), Compound("unit")
BIT = Compound("+", UNIT, UNIT)
NAMED = {"qbit": QBIT, "bit": BIT, "int": INT, "real": REAL, "unit": UNIT}
