"""Chooses one valid type to print for a definition: one that can be pasted back as its annotation.

A function that the definition gives is `!(A -o B)` if it is always reusable. One that it takes is so if it has to be.
Where that depends on the use, the arrow is `->`.
"""

from __future__ import annotations

from collections.abc import Sequence

from qlc._core.show_type import MAX_LENGTH, TypeNames, layout
from qlc._core.terms import Binder
from qlc._infer.flags import Flag, Flagged, Graph, Scheme, reachable
from qlc_runtime.errors import Error

_Node = tuple[Flagged, bool, bool]
"""A type, whether it is given rather than taken, and whether its `!` has been printed."""


class Signatures:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.raised = reachable(graph.single_use)
        self.needed_twice = reachable(graph.forbidden, backwards=True)

    def show(self, binder: Binder, bound: Flagged | Scheme, names: TypeNames) -> str:
        root = bound.type if isinstance(bound, Scheme) else bound
        open_flags = self.open_flags(bound)

        def view(node: _Node) -> tuple[str, Sequence[_Node]]:
            type_, given, banged = node
            form, parts = names.view(type_.skeleton)
            flag = type_.flag
            if form == "->":
                reusable = flag not in self.raised and flag not in open_flags if given else flag in self.needed_twice
                if reusable and not banged:
                    return "!", [(type_, given, True)]
                arrow = "->" if flag in open_flags and not reusable and flag not in self.raised else "-o"
                return arrow, [(type_.parts[0], not given, False), (type_.parts[1], given, False)]
            if form[0] == "'" and not given and not banged and flag in self.needed_twice:
                return "!", [(type_, given, True)]
            return form, [(part, given, False) for part in self.graph.parts(type_)] if parts else ()

        text = layout((root, True, False), view)
        if len(text) > MAX_LENGTH:
            raise Error("limit", f"the type of `{binder.name}` is too large to print", binder.span)
        return text

    def open_flags(self, bound: Flagged | Scheme) -> set[Flag | None]:
        """Those that some use of the definition could raise, with an effect."""
        if isinstance(bound, Flagged):
            return {type_.flag for type_, given in self.graph.occurrences(bound) if not given}
        taken = {type_.flag for type_, given in self.graph.occurrences(bound.type) if not given}
        taken -= self.needed_twice
        return {flag for cause, effect, _ in bound.edges if cause in taken for flag in (cause, effect)}
