"""The types of Hindley-Milner inference. They are *skeletons*: types without their `!`, silent on duplication."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

from qlc.front.core.declared import Annotation, DataType, Member
from qlc_runtime.base.trampoline import Trampoline, each, run_trampoline

GROUND = -1
"""The level of a type in which nothing is left to generalise."""


class Variable:
    """A unification variable: a type that is not known yet. Unification fills in `link`, as in union-find."""

    __slots__ = ("instances", "is_compared", "level", "link", "sorts")

    def __init__(self, level: int, sorts: tuple[str, ...] = (), *, is_compared: bool = False) -> None:
        self.link: Type | None = None
        self.level = level
        """The `let` depth of the variable, which decides where it may be generalised."""
        self.sorts = sorts
        """If this is the type of a number, which of `bit`, `int` and `real` it can still be, in that order."""
        self.is_compared = is_compared
        """Whether this is an equality type: an operand of `==`, which may hold no qubit and no function."""
        self.instances: list[Variable] | None = None
        """The instances of a generalised equality type variable, one for each use."""


class Compound:
    """A constructed type. `form` is one of `qbit int real unit list * + ->`, or `data` for a `declared` type."""

    __slots__ = ("declared", "form", "level", "parts")

    def __init__(self, form: str, *parts: Type, declared: DataType | None = None) -> None:
        self.form, self.declared = form, declared
        self.parts = parts
        self.level: int = max([resolved(part).level for part in parts], default=GROUND)
        """An upper bound on the levels of the variables in this type."""


Type: TypeAlias = Variable | Compound


def resolved(type_: Type) -> Type:
    """Follow the links of variables to the type that they stand for: the find of union-find, with path compression."""
    end = type_
    while isinstance(end, Variable) and end.link is not None:
        end = end.link
    while isinstance(type_, Variable) and type_.link is not None:
        type_.link, type_ = end, type_.link
    return end


def form_of(type_: Type) -> str:
    """Return the form of a type, with `bit` for `unit + unit` and `'` for a variable."""
    type_ = resolved(type_)
    if isinstance(type_, Variable):
        return "'"
    if type_.form == "+" and all(resolved(part) is UNIT for part in type_.parts):
        return "bit"
    return type_.form


def parts_of(type_: Type) -> tuple[Type, ...]:
    type_ = resolved(type_)
    return type_.parts if isinstance(type_, Compound) else ()


def declared_of(type_: Type) -> DataType | None:
    type_ = resolved(type_)
    return type_.declared if isinstance(type_, Compound) else None


def tuple_of(items: Sequence[Type]) -> Type:
    result = items[-1] if items else UNIT
    for item in reversed(items[:-1]):
        result = Compound("*", item, result)
    return result


def data(declared: DataType, arguments: Sequence[Type]) -> Type:
    return Compound("data", *[arguments[slot.parameter] for slot in declared.slots], declared=declared)


def written(annotation: Annotation, variable: Callable[[Annotation], Type]) -> Trampoline[Type]:
    """Return the skeleton of an annotation whose names are resolved."""
    form = annotation.form
    if form.startswith("'"):
        return variable(annotation)
    if form in NAMED:
        return NAMED[form]
    parts: list[Type] = yield from each(written(part, variable) for part in annotation.parts)
    if annotation.declared:
        return data(annotation.declared, parts)
    return parts[0] if form == "!" else Compound("->" if form == "-o" else form, *parts)


def member_of(type_: Type, member: Member) -> Type:
    """Return the type that a field or a constructor holds in a value of `type_`."""
    declared = declared_of(type_)
    assert declared
    arguments = dict(zip(declared.parameters, parts_of(type_), strict=False))
    return run_trampoline(written(member.annotation, lambda variable: arguments[variable.form]))


def held_in(root: Type) -> Iterator[Type]:
    """Yield a type, and the types that its values hold outside functions."""
    seen, todo = set[Type](), [root]
    while todo:
        type_ = resolved(todo.pop())
        if type_ in seen:
            continue
        seen.add(type_)
        yield type_
        if declared := declared_of(type_):
            todo += [part for part, slot in zip(parts_of(type_), declared.slots, strict=True) if slot.is_held][::-1]
        elif form_of(type_) != "->":
            todo += parts_of(type_)[::-1]


def holdings(root: Type) -> set[str]:
    """Return which of `qubit` and `function` the values of a type may hold, as far as that is known."""
    found = set()
    for type_ in held_in(root):
        own = declared.holds if (declared := declared_of(type_)) else {form_of(type_)}
        found |= {_HOLDINGS[kind] for kind in own if kind in _HOLDINGS}
    return found


_HOLDINGS = {"qbit": "qubit", "qubit": "qubit", "->": "function", "once": "function", "reusable": "function"}
QBIT, INT, REAL, UNIT = Compound("qbit"), Compound("int"), Compound("real"), Compound("unit")
BIT = Compound("+", UNIT, UNIT)
NAMED = {"qbit": QBIT, "bit": BIT, "int": INT, "real": REAL, "unit": UNIT}
BUILT_IN = {**dict.fromkeys(NAMED, 0), "list": 1}
"""The arity of each built-in type."""
