"""Lowers a pattern to one bit that says whether it matches, and to projections for its names.

A test looks at all parts of the value and joins the answers, so that each arm of a `match` is one branch.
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


def way_to(constructor: Constructor) -> list[bool]:
    return sides(constructor.number, len(constructor.owner.constructors))


def take_apart(
    pattern: t.Pattern, value: Atom, builder: Builder, numbers: Mapping[t.Number, Atom]
) -> tuple[Atom, dict[t.Binder, Atom]]:
    """The test, which is `True` if the pattern cannot fail, and the value of each name if it does not."""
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
                parts = builder.split(value, len(items), pattern.span)
            case t.ListPattern(items, rest):
                for _ in items:
                    conditions.append(on_side(False, value))
                    head, value = builder.split(do("right", value), 2, pattern.span)
                    parts.append(head)
                parts += [value] if rest else []
                conditions += [] if rest else [on_side(True, value)]
            case t.SidePattern(is_left):
                conditions.append(on_side(is_left, value))
                parts = [do("left" if is_left else "right", value)]
            case t.ConstructorPattern(constructor):
                for is_left in way_to(constructor):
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
    """Those that the pattern looks at. A long run of others is skipped in one operation."""
    every, wanted = pattern.constructor.members, set(pattern.members)
    parts, passed = [], 0
    for place in (place for place, member in enumerate(every) if member in wanted):
        if place - passed > _LONGEST_WALK:
            value, passed = builder.primitive("skip", (value, place - passed), pattern.span), place
        is_last = place == len(every) - 1
        items = builder.split(value, place - passed + (1 if is_last else 2), pattern.span)
        parts.append(items[place - passed])
        value, passed = items[-1], place + 1
    return parts


def needed_part(pattern: t.Pattern, value: Atom, builder: Builder, used: Container[object]) -> Trampoline[Atom]:
    """An argument without what its pattern drops.

    A function that waits for further arguments may be duplicable although it was given a qubit, if it never uses it.
    """
    match pattern:
        case t.Wildcard() | t.Binder() if pattern not in used:
            return None
        case t.AnnotatedPattern(inner):
            value = yield needed_part(inner, value, builder, used)
        case t.TuplePattern(items) | t.ConstructorPattern(parts=items) if not t.tells_apart(pattern):
            if isinstance(pattern, t.ConstructorPattern):
                items = pattern.padded(items, t.Wildcard(pattern.span))
            parts = zip(items, builder.split(value, len(items), pattern.span), strict=True)
            return builder.join((yield each(needed_part(*part, builder, used) for part in parts)), pattern.span)
    return value
