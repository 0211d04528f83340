"""The top-level definitions of a program, by the places in them: the rows of a report by function."""

from __future__ import annotations

import os
from bisect import bisect
from collections import Counter, defaultdict
from collections.abc import Sequence

from qlc.front.core import terms as t
from qlc.front.syntax.parse import parse_file, whole
from qlc.frontend import calculus
from qlc_runtime.base.errors import Source, Span
from qlc_runtime.ir.circuit import Op
from qlc_runtime.ir.stats import counts_by_origin
from qlc_runtime.machine.program import HostProgram

FIGURES = "gates", "two_qubit_gates", "toffolis", "t_count", "rotations", "measurements"
"""Those that a compiled circuit has for each function."""


class Definitions:
    """The library's functions and local ones count for the definition that calls or holds them."""

    def __init__(self, program: HostProgram) -> None:
        sources = dict.fromkeys(block.span.source for block in program.blocks)
        own = [each for each in sources if each is program.span.source or each.name.lower().endswith(".ql")]
        found = {each: _definitions(each) for each in own if not each.library and calculus(each) == "ql"}
        uses = Counter(binder.name for each in found.values() for binder, _ in each)
        self._starts = {source: [binder.span.start for binder, _ in each] for source, each in found.items()}
        self._names = {source: _names([binder for binder, _ in each], uses) for source, each in found.items()}
        spans = (term.span for each in found.values() for _, term in each if isinstance(term, t.Lambda))
        self._functions = {(span.source, span.start, span.end) for span in spans}
        self.entry = self._at(program.span) or "main"

    def _at(self, span: Span) -> str | None:
        count = bisect(self._starts.get(span.source, ()), span.start)
        return self._names[span.source][count - 1] if count else None

    def around(self, span: Span) -> str | None:
        """A gate that is passed as a value is one function wherever it is named, so its place tells nothing."""
        return None if span.end - span.start < 40 and span.text.isidentifier() else self._at(span)

    def is_defined_by(self, span: Span) -> bool:
        return (span.source, span.start, span.end) in self._functions

    def shares(self, ops: Sequence[Op]) -> dict[str, tuple[Counter[str], Counter[str]]]:
        """Return the figures of each definition in a circuit, with those of its callees and without."""
        found: dict[str, tuple[Counter[str], Counter[str]]] = defaultdict(lambda: (Counter(), Counter()))
        for origin, counts in counts_by_origin(ops).items():
            names = [*filter(None, map(self.around, origin.calls if origin else ())), self.entry]
            found[names[0]][1].update(counts)
            for name in dict.fromkeys(names):
                found[name][0].update(counts)
        return dict(found)


def _definitions(source: Source) -> list[tuple[t.Binder, t.Term]]:
    found: list[tuple[t.Binder, t.Term]] = []
    for declaration in parse_file(whole(source)):
        if isinstance(declaration, t.Recursive):
            found += declaration.functions
        elif isinstance(declaration, t.Binding):
            term = declaration.term.inner if isinstance(declaration.term, t.Annotated) else declaration.term
            found += [(binder, term) for binder in t.defined(declaration)[:1]]
    return found


def _names(binders: Sequence[t.Binder], uses: Counter[str]) -> list[str]:
    """Name a file's definitions. One that is defined several times gets its file, and if need be its line."""
    uses_here = Counter(binder.name for binder in binders)

    def with_place(binder: t.Binder) -> str:
        line = f":{binder.span.line}" if uses_here[binder.name] > 1 else ""
        return f"{binder.name} ({os.path.basename(binder.span.source.name)}{line})"

    return [binder.name if uses[binder.name] == 1 else with_place(binder) for binder in binders]
