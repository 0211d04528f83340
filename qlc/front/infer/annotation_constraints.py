"""Turns the `!` and `-o` of a written type into constraints, for an annotation or for a member of a declared type."""

from __future__ import annotations

from collections.abc import Iterator

from qlc.front.core.declared import ARROWS, Annotation, Member
from qlc.front.core.types import Type
from qlc.front.infer.flags import Flagged, Graph, Note
from qlc_runtime.base.errors import Span


def annotated(graph: Graph, found: Flagged, annotation: Annotation) -> Flagged:
    promised = graph.fresh(found.skeleton)
    _constrain(graph, annotation, promised, None)
    graph.subtype(found, promised)
    return promised


def store_member(graph: Graph, whole: Flagged, member: Member, found: Flagged, span: Span) -> None:
    """Add the edges for a value that is put into a constructor or a field."""
    promised = graph.fresh(found.skeleton)
    for small, large in _parameters(graph, whole, member, promised, span):
        graph.subtype(small, large)
    graph.subtype(found, promised)


def load_member(graph: Graph, whole: Flagged, member: Member, skeleton: Type, span: Span) -> Flagged:
    promised = graph.fresh(skeleton)
    for large, small in _parameters(graph, whole, member, promised, span):
        graph.subtype(small, large)
    return promised


def _parameters(
    graph: Graph, whole: Flagged, member: Member, type_: Flagged, span: Span
) -> Iterator[tuple[Flagged, Flagged]]:
    """Pair each parameter in a member's type with its slot in `whole`, as (subtype, supertype) for a store."""
    declared = whole.declared
    assert declared
    slots = {
        (declared.parameters[slot.parameter], slot.covariant): part
        for slot, part in zip(declared.slots, graph.parts(whole), strict=True)
    }
    blame = Note("declared", declared.describe(member), span, member.span)
    for name, covariant, part in _constrain(graph, member.annotation, type_, blame):
        if slot := slots.get((name, covariant)):  # There is none for the argument of a type that never uses it.
            yield (part, slot) if covariant else (slot, part)


def _constrain(graph: Graph, root: Annotation, whole: Flagged, blame: Note | None) -> list[tuple[str, bool, Flagged]]:
    """Add an annotation's edges. Return its type variables, each with whether it is covariant and with its instance."""
    variables = []
    todo = [(root, whole, True, False)]
    while todo:
        annotation, type_, covariant, under_bang = todo.pop()
        form, parts = annotation.form, annotation.parts
        if form == "!":
            for flag in graph.outermost(type_):
                graph.edge(flag, graph.forbidden, blame or Note("promised", "", annotation.span))
            todo.append((parts[0], type_, covariant, True))
        elif form.startswith("'"):
            variables.append((form, covariant, type_))
        elif annotation.declared:
            for slot, part in zip(annotation.declared.slots, graph.parts(type_), strict=True):
                todo.append((parts[slot.parameter], part, covariant == slot.covariant, under_bang and slot.is_held))
        elif parts:
            if form == "-o" and not under_bang:
                graph.edge(graph.single_use, type_.flag, Note("once", "", annotation.span))
            for index, part in enumerate(graph.parts(type_)):
                variance = covariant == type_.covariant_in(index)
                todo.append((parts[index], part, variance, under_bang and form not in ARROWS))
    return variables
