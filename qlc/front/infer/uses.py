"""Tracks uses of variables, and adds the edges for a second use on one control path and for capture by a closure."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeVar

from qlc.front.core.terms import Binder, Match
from qlc.front.core.types import Type
from qlc.front.infer.flags import Flag, Graph, Note
from qlc_runtime.base.errors import Span
from qlc_runtime.base.record import Record
from qlc_runtime.base.trampoline import Trampoline

T = TypeVar("T")


class _Variable(Record):
    flag: Flag
    """The flag that is raised if the value may be used only once."""
    depth: int
    """The number of closures around its binding."""
    serial: int


class _Closure(Record):
    flag: Flag
    visible: bool
    """Whether this is a function of the program, rather than the value of a polymorphic `let`."""
    captured: set[Binder]


class Uses:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.variables: dict[Binder, _Variable] = {}
        """The variables that could hold something single-use."""
        self.closures: list[_Closure] = []
        self.on_this_path: dict[Binder, Span] = {}
        self.anywhere: dict[Binder, Span] = {}
        """The first use or read of each."""
        self.used: set[Binder] = set()
        self.classical_reads: dict[Binder, dict[Match, None]] = {}
        """The selections that take a duplicable field from each of those variables."""
        self._introduced = 0

    def introduce(self, binder: Binder, causes: Iterable[Flag], skeleton: Type) -> None:
        flag, note = Flag(self.graph.level), Note("holds", binder.name, binder.span, type=skeleton)
        for cause in causes:
            self.graph.edge(cause, flag, note)
        if flag.raised_by:
            self.variables[binder] = _Variable(flag, len(self.closures), self._introduced)
            self._introduced += 1

    def open_closure(self, *, visible: bool) -> Flag:
        self.closures.append(_Closure(Flag(self.graph.level), visible, set()))
        return self.closures[-1].flag

    def close_closure(self) -> None:
        self.closures.pop()

    def use(self, binder: Binder, span: Span) -> None:
        variable = self.variables.get(binder)
        if not variable:
            return
        self.anywhere.setdefault(binder, span)
        self.used.add(binder)
        if binder in self.on_this_path:
            note = Note("twice", binder.name, span, self.on_this_path[binder])
            self.graph.edge(variable.flag, self.graph.forbidden, note)
        else:
            self.on_this_path[binder] = span
        capture = None
        for depth in range(len(self.closures) - 1, variable.depth - 1, -1):
            closure = self.closures[depth]
            if binder in closure.captured:
                break
            self.graph.budget.spend()
            closure.captured.add(binder)
            capture = Note("captures", binder.name, span) if closure.visible else capture
            self.graph.edge(variable.flag, closure.flag, capture)

    def read(self, binder: Binder, selection: Match) -> None:
        """Note a read of a duplicable field. It is no use, since the field is copied where the variable is bound."""
        if binder in self.variables:
            self.anywhere.setdefault(binder, selection.span)
            self.classical_reads.setdefault(binder, {})[selection] = None

    def capture_if_used(self, binder: Binder, closure: Flag) -> None:
        if binder in self.anywhere:
            self.graph.edge(self.variables[binder].flag, closure, Note("captures", binder.name, self.anywhere[binder]))

    def alternatives(self, arms: Iterable[Trampoline[T]]) -> Trampoline[list[T]]:
        """Walk the arms of a branch. Each may use what the others do, and what follows may use none of it."""
        before, older = len(self.on_this_path), self._introduced
        results, elsewhere = [], {}
        for arm in arms:
            while len(self.on_this_path) > before:
                binder, span = self.on_this_path.popitem()
                if self.variables[binder].serial < older:
                    elsewhere[binder] = span
            results.append((yield arm))
        for binder, span in elsewhere.items():
            self.on_this_path.setdefault(binder, span)
        return results
