"""Chooses one valid type to print for a definition: one that can be pasted back as its annotation.

A function in a covariant position is `!(A -o B)` if it is always reusable, and in a contravariant position if it has to
be. Where that depends on the use, the arrow is `->`.
"""

from __future__ import annotations

import re
from bisect import bisect
from collections.abc import Sequence

from qlc.front.core.builtins import BUILTINS, Builtin
from qlc.front.core.show_type import MAX_LENGTH, TypeNames, format_type
from qlc.front.core.terms import Binder, defined
from qlc.front.core.types import Type
from qlc.front.infer.flags import Flag, Flagged, Scheme, reachable
from qlc.front.infer.infer import Typing
from qlc_runtime.base.errors import Error

_Node = tuple[Flagged, bool | None, bool]
"""A type, whether its position is covariant (None if invariant), and whether its `!` has been printed."""


class Signatures:
    def __init__(self, typing: Typing) -> None:
        self.typing, self.graph = typing, typing.graph
        self.raised = reachable(self.graph.single_use)
        self.reused = reachable(self.graph.forbidden, backwards=True)
        self.qualified: dict[object, str] = {meaning: name for name, meaning in typing.program.qualified.items()}

    def of_definitions(self) -> list[tuple[Binder, str]]:
        """Print the types of the program's own definitions. Type variables keep the names from its annotations."""
        program = self.typing.program
        binders = [binder for definition in (*program.definitions, *program.unused) for binder in defined(definition)]
        starts = [binder.span.start for binder in binders]
        written: list[list[tuple[str, Type]]] = [[] for _ in binders]
        for annotation, type_ in self.typing.skeleton.variables:
            if binders and annotation.span.source is binders[0].span.source:
                written[bisect(starts, annotation.span.start) - 1].append((annotation.form, type_))
        return [(binder, self.of(binder, TypeNames(names))) for binder, names in zip(binders, written, strict=True)]

    def of(self, binder: Binder, names: TypeNames) -> str:
        if binder not in self.typing.bound:
            return of_builtin(self.typing.program.gates[binder])
        bound, names.qualified = self.typing.bound[binder], self.qualified
        root = bound.type if isinstance(bound, Scheme) else bound
        open_flags = self.open_flags(bound)

        def view(node: _Node) -> tuple[str, Sequence[_Node]]:
            type_, covariant, banged = node
            form, parts = names.view(type_.skeleton)
            flag, inner = type_.flag, self.graph.parts(type_)[: len(parts)]
            if covariant is None:
                return form, [(part, None, False) for part in inner]
            if declared := type_.declared:
                invariant = {slot.parameter for slot in declared.slots[len(parts) :]}
                variances = [None if n in invariant else covariant == type_.covariant_in(n) for n in range(len(inner))]
                return form, [(part, variance, False) for part, variance in zip(inner, variances, strict=True)]
            if form == "->":
                reusable = flag not in self.raised and flag not in open_flags if covariant else flag in self.reused
                if reusable and not banged:
                    return "!", [(type_, covariant, True)]
                arrow = "->" if flag in open_flags and not reusable and flag not in self.raised else "-o"
                return arrow, [(type_.parts[0], not covariant, False), (type_.parts[1], covariant, False)]
            if form[0] == "'" and not covariant and not banged and flag in self.reused:
                return "!", [(type_, covariant, True)]
            return form, [(part, covariant, False) for part in inner]

        start: _Node = root, True, False
        text = format_type(start, view)
        if len(text) > MAX_LENGTH:
            raise Error("limit", f"the type of `{binder.name}` is too large to print", binder.span)
        return text

    def open_flags(self, bound: Flagged | Scheme) -> set[Flag | None]:
        """Return the flags that some use of the definition could raise, with an effect."""
        if isinstance(bound, Flagged):
            return {type_.flag for type_, covariant in self.graph.occurrences(bound) if not covariant}
        inputs = {type_.flag for type_, covariant in self.graph.occurrences(bound.type) if not covariant}
        inputs -= self.reused
        return {flag for cause, effect, _ in bound.edges if cause in inputs for flag in (cause, effect)}


def of_builtin(builtin: Builtin) -> str:
    """Print the type of a built-in. Each is reusable, and so are its partial applications."""
    if builtin is BUILTINS["with_scratch"]:  # Its partial application is only as reusable as its function.
        return "!(int -o !((list qbit * 'a -> list qbit * 'a) -o 'a -> 'a))"
    *parameters, result = re.split(r" -> (?![^(]*\))", builtin.signature)
    for parameter in reversed(parameters):
        result = f"!({parameter.replace('->', '-o')} -o {result})"
    return result
