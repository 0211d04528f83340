"""Unification, generalisation and instantiation for Hindley-Milner inference, with Rémy's levels as in OCaml."""

from __future__ import annotations

from contextlib import suppress

from qlc.front.core.types import (
    BIT,
    GROUND,
    NAMED,
    UNIT,
    Compound,
    Type,
    Variable,
    form_of,
    held_in,
    holdings,
    parts_of,
    resolved,
)
from qlc.front.infer.budget import Budget
from qlc_runtime.base.trampoline import Trampoline, run_trampoline

GENERIC = 1 << 60
"""The level of a generalised variable, which each use of its definition instantiates anew."""


class Mismatch(Exception):
    def __init__(self, *, circular: bool = False, compared: Type | None = None) -> None:
        self.circular = circular
        self.compared = compared
        """A type that `==` cannot take."""


def number(*sorts: str) -> Variable:
    """Return a variable for the type of a numeric literal or operand. It is never generalised."""
    return Variable(GROUND, sorts)


def unify(first: Type, second: Type, budget: Budget) -> None:
    todo = [(first, second)]
    while todo:
        budget.spend()
        a, b = map(resolved, todo.pop())
        if a is b:
            continue
        if isinstance(b, Variable) and (not b.sorts or not isinstance(a, Variable)):
            a, b = b, a
        if isinstance(a, Compound):
            if not isinstance(b, Compound) or a.form != b.form or a.declared is not b.declared:
                raise Mismatch
            todo += zip(a.parts[::-1], b.parts[::-1], strict=True)
        elif not a.sorts:
            _relevel(b, a.level, a.level, budget, avoid=a)
            if a.is_compared:
                _require_equality(b, budget)
            a.link = b
        elif isinstance(b, Variable):
            sorts = tuple(sort for sort in a.sorts if sort in b.sorts)
            if not sorts:
                raise Mismatch
            a.link, b.sorts = b, sorts
        elif b.form in a.sorts:
            a.link = b
        elif b.form == "+" and "bit" in a.sorts:
            unify(b, BIT, budget)
            a.link = BIT
        else:
            raise Mismatch


def _require_equality(root: Type, budget: Budget) -> None:
    if holdings(root):
        raise Mismatch(compared=root)
    for type_ in held_in(root):
        budget.spend()
        if isinstance(type_, Variable):
            type_.is_compared = True


def share_numbers(operand: Type, budget: Budget) -> Type:
    """Unify the instances of one `==` that can be numbers of one sort, and return that sort, which may still be open.

    A function that compares is polymorphic, but the type of a number that it gets is decided by its other uses too.
    """
    shared = number("bit", "int", "real")
    uses = _instances(operand)
    for use in uses:
        for side in parts_of(use) if form_of(use) == "+" else ():
            for each in _instances(side):
                if isinstance(each, Variable) and not each.sorts:
                    each.link = UNIT
    for use in uses:
        if form_of(use) in ("'", "bit", "int", "real"):
            with suppress(Mismatch):
                unify(use, shared, budget)
    return shared


def _instances(root: Type) -> list[Type]:
    """Return what a type has become in all the instances of the definitions that have generalised it."""
    found, seen, todo = [], set(), [root]
    while todo:
        type_ = resolved(todo.pop())
        if type_ in seen:
            continue
        seen.add(type_)
        if isinstance(type_, Variable) and type_.level == GENERIC:
            todo += type_.instances or ()
        else:
            found.append(type_)
    return found


def default(type_: Type) -> None:
    """Give a numeric type that no use has decided its default, the first of its sorts."""
    type_ = resolved(type_)
    if isinstance(type_, Variable):
        type_.link = NAMED[type_.sorts[0]]


def generalise(type_: Type, level: int, budget: Budget) -> None:
    _relevel(type_, level + 1, GENERIC, budget)


def _relevel(root: Type, least: int, level: int, budget: Budget, avoid: Variable | None = None) -> None:
    """Move the variables at level `least` or deeper to `level`. Meeting `avoid` fails the occurs check."""
    seen: set[Type] = set()
    todo = [(root, False)]
    while todo:
        type_, parts_done = todo.pop()
        type_ = resolved(type_)
        if isinstance(type_, Compound) and parts_done:
            type_.level = max([resolved(part).level for part in type_.parts])
        elif type_.level >= least and type_ not in seen:
            budget.spend()
            seen.add(type_)
            if type_ is avoid:
                raise Mismatch(circular=True)
            if isinstance(type_, Variable):
                type_.level = level
            else:
                todo += [(type_, True), *[(part, False) for part in type_.parts]]


def instantiate(scheme: Type, level: int, budget: Budget) -> Type:
    if resolved(scheme).level != GENERIC:
        return scheme
    copies: dict[Type, Type] = {}

    def copy(type_: Type) -> Trampoline[Type]:
        budget.spend(3)
        if isinstance(type_, Variable):
            instance = Variable(level, is_compared=type_.is_compared)
            if type_.is_compared:
                type_.instances = type_.instances or []
                type_.instances.append(instance)
            return instance
        parts = []
        for part in map(resolved, type_.parts):
            if part.level == GENERIC and part not in copies:
                copies[part] = yield copy(part)
            parts.append(copies.get(part, part))
        return Compound(type_.form, *parts, declared=type_.declared)

    return run_trampoline(copy(resolved(scheme)))
