"""Compiles a pattern to one bit that says whether it matches, and to projections for its names.

There is no decision tree: a test is a conjunction over all parts of the value, so each arm of a `match` is one branch.
"""

from __future__ import annotations

from collections.abc import Container, Mapping

from qlc.front.core import terms as t
from qlc.front.core.declared import Constructor
from qlc.lower.builder import Builder
from qlc_runtime.base.trampoline import Trampoline, each
from qlc_runtime.ir.value_types import sides
from qlc_runtime.machine.program import Atom

_LONGEST_WALK = 8
"""A longer run of fields that a pattern ignores is skipped in one operation."""


def injections(constructor: Constructor) -> list[bool]:
    return sides(constructor.number, len(constructor.owner.constructors))


def lower_pattern(
    pattern: t.Pattern, value: Atom, builder: Builder, numbers: Mapping[t.Number, Atom]
) -> tuple[Atom, dict[t.Binder, Atom]]:
    """Return the test, which is `True` for an irrefutable pattern, and the value of each name if the test passes."""
    test: Atom = True
    bound = {}
    todo = [(pattern, value)]

    def do(operation: str, *operands: Atom) -> Atom:
        return builder.primitive(operation, operands, pattern.span)

    def on_side(is_left: bool, value: Atom) -> Atom:
        tag = do("is_left", value)
        return tag if is_left else do("not", tag)

    while todo:
        pattern, value = todo.pop()
        conditions = []
        parts: list[Atom] = []
        match pattern:
            case t.Binder():
                bound[pattern] = value
            case t.Number():
                number = numbers[pattern]
                conditions.append(on_side(number, value) if isinstance(number, bool) else do("==", value, number))
            case t.TuplePattern(items):
                parts = builder.unpack(value, len(items), pattern.span)
            case t.ListPattern(items, rest):
                for _ in items:
                    conditions.append(on_side(False, value))
                    head, value = builder.unpack(do("right", value), 2, pattern.span)
                    parts.append(head)
                parts += [value] if rest else []
                conditions += [] if rest else [on_side(True, value)]
            case t.SidePattern(is_left):
                conditions.append(on_side(is_left, value))
                parts = [do("left" if is_left else "right", value)]
            case t.ConstructorPattern(constructor):
                for is_left in injections(constructor):
                    conditions.append(on_side(is_left, value))
                    value = do("left" if is_left else "right", value)
                parts = _members(pattern, value, builder)
            case t.AnnotatedPattern():
                parts = [value]
        for condition in conditions:
            test = condition if test is True else do("and", test, condition)
        todo += reversed(list(zip(t.subpatterns(pattern), parts, strict=True)))
    return test, bound


def _members(pattern: t.ConstructorPattern, value: Atom, builder: Builder) -> list[Atom]:
    """Project the members that a pattern matches."""
    every, wanted = pattern.constructor.members, set(pattern.members)
    parts, passed = [], 0
    for place in (place for place, member in enumerate(every) if member in wanted):
        if place - passed > _LONGEST_WALK:
            value, passed = builder.primitive("skip", (value, place - passed), pattern.span), place
        is_last = place == len(every) - 1
        items = builder.unpack(value, place - passed + (1 if is_last else 2), pattern.span)
        parts.append(items[place - passed])
        value, passed = items[-1], place + 1
    return parts


def prune_argument(pattern: t.Pattern, value: Atom, builder: Builder, used: Container[object]) -> Trampoline[Atom]:
    """Return an argument without the parts that its pattern drops.

    A partial application may be duplicable although it was given a qubit, if it never uses that qubit.
    """
    match pattern:
        case t.Wildcard() | t.Binder() if pattern not in used:
            return None
        case t.AnnotatedPattern(inner):
            value = yield prune_argument(inner, value, builder, used)
        case t.TuplePattern(items) | t.ConstructorPattern(parts=items) if not t.tests_tag(pattern):
            if isinstance(pattern, t.ConstructorPattern):
                items = pattern.padded(items, t.Wildcard(pattern.span))
            parts = zip(items, builder.unpack(value, len(items), pattern.span), strict=True)
            return builder.pack((yield each(prune_argument(*part, builder, used) for part in parts)), pattern.span)
    return value
