"""Resolves the names in a type annotation, expands its abbreviations and checks the arity of each type."""

from __future__ import annotations

import re
from collections.abc import Mapping

from qlc.front.core.declared import Abbreviation, Annotation, Constructor, DataType, Member
from qlc.front.core.types import BUILT_IN
from qlc.front.infer.scope import Scope
from qlc_runtime.base.errors import Error, Span
from qlc_runtime.base.trampoline import Trampoline, each, run_trampoline

Mentions = dict[Span, DataType | Abbreviation | Constructor | Member]
_SIGNS = ("!", "*", "+", "-o", "->")
_LARGEST = 100_000


def resolve_type(annotation: Annotation, scope: Scope, mentions: Mentions) -> Annotation:
    return run_trampoline(_Resolution(scope, mentions, annotation.span).resolved(annotation))


class _Resolution:
    def __init__(self, scope: Scope, mentions: Mentions, span: Span) -> None:
        self.scope, self.mentions, self.span = scope, mentions, span
        self.fuel = _LARGEST
        """Bounds the nodes that expanding abbreviations may add, since each may double the one before."""

    def resolved(self, annotation: Annotation) -> Trampoline[Annotation]:
        form, span = annotation.form, annotation.span
        meaning = self.scope.types.get(form)
        arity = len(meaning.parameters) if meaning else BUILT_IN.get(form)
        if arity != len(annotation.parts) and form not in _SIGNS and not form.startswith("'"):
            from qlc.front.infer.unknown import unknown_type

            raise unknown_type(annotation, arity, self.scope)
        self.scope.check_use(form, span, is_type=True)
        parts = tuple((yield from each(map(self.resolved, annotation.parts))))
        if meaning:
            written = re.match(r"[^.]*\.\s*" if "." in form else "", span.text)
            start = span.start + (written.end() if written else 0)
            self.mentions[Span(span.source, span.start, start + len(form.rpartition(".")[2]))] = meaning
        if isinstance(meaning, Abbreviation):
            return (yield from self.substituted(meaning.meaning, dict(zip(meaning.parameters, parts, strict=True))))
        return Annotation("data" if meaning else form, parts, span, meaning)

    def substituted(self, annotation: Annotation, arguments: Mapping[str, Annotation]) -> Trampoline[Annotation]:
        if annotation.form in arguments:
            return (yield from self.substituted(arguments[annotation.form], {}))
        self.fuel -= 1
        if self.fuel < 0:
            help = "an abbreviation is written out wherever it is used, and a variant or a record is not"
            raise Error("limit", "this type is too large to check", self.span, help=help)
        parts = yield each(self.substituted(part, arguments) for part in annotation.parts)
        return annotation.replace(parts=tuple(parts))
