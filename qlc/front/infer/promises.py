"""Turns what a written type says about duplication into edges: that of an annotation, or of a declared member."""

from __future__ import annotations

from collections.abc import Iterator

from qlc.front.core.declared import ARROWS, Annotation, Member
from qlc.front.core.types import Type
from qlc.front.infer.flags import Flagged, Graph, Note
from qlc_runtime.base.errors import Span


def annotated(graph: Graph, found: Flagged, annotation: Annotation) -> Flagged:
    promised = graph.fresh(found.skeleton)
    _promise(graph, annotation, promised, None)
    graph.subtype(found, promised)
    return promised


def member_in(graph: Graph, whole: Flagged, member: Member, found: Flagged, span: Span) -> None:
    """A value goes into a constructor or a field."""
    promised = graph.fresh(found.skeleton)
    for small, large in _parameters(graph, whole, member, promised, span):
        graph.subtype(small, large)
    graph.subtype(found, promised)


def member_out(graph: Graph, whole: Flagged, member: Member, skeleton: Type, span: Span) -> Flagged:
    promised = graph.fresh(skeleton)
    for large, small in _parameters(graph, whole, member, promised, span):
        graph.subtype(small, large)
    return promised


def _parameters(
    graph: Graph, whole: Flagged, member: Member, type_: Flagged, span: Span
) -> Iterator[tuple[Flagged, Flagged]]:
    """Each parameter in the member's type beside its slot in the whole, in the order in which values flow inwards."""
    declared = whole.declared
    assert declared
    slots = {
        (declared.parameters[slot.parameter], slot.is_given): part
        for slot, part in zip(declared.slots, graph.parts(whole), strict=True)
    }
    blame = Note("declared", declared.describe(member), span, member.span)
    for name, is_given, part in _promise(graph, member.annotation, type_, blame):
        if slot := slots.get((name, is_given)):  # There is none for the argument of a type that never uses it.
            yield (part, slot) if is_given else (slot, part)


def _promise(graph: Graph, root: Annotation, whole: Flagged, blame: Note | None) -> list[tuple[str, bool, Flagged]]:
    """Gives the type variables, each with whether it is given, and the part that stands in its place."""
    variables = []
    todo = [(root, whole, True, False)]
    while todo:
        annotation, type_, is_given, under_bang = todo.pop()
        form, parts = annotation.form, annotation.parts
        if form == "!":
            for flag in graph.outermost(type_):
                graph.edge(flag, graph.forbidden, blame or Note("promised", "", annotation.span))
            todo.append((parts[0], type_, is_given, True))
        elif form.startswith("'"):
            variables.append((form, is_given, type_))
        elif annotation.declared:
            for slot, part in zip(annotation.declared.slots, graph.parts(type_), strict=True):
                todo.append((parts[slot.parameter], part, is_given == slot.is_given, under_bang and slot.is_held))
        elif parts:
            if form == "-o" and not under_bang:
                graph.edge(graph.single_use, type_.flag, Note("once", "", annotation.span))
            for index, part in enumerate(graph.parts(type_)):
                todo.append((parts[index], part, is_given == type_.gives(index), under_bang and form not in ARROWS))
    return variables
