"""Type-checks each REPL entry as the end of one long program, so a qubit cannot be used twice across entries."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from qlc.front.core import terms as t
from qlc.front.infer.infer import Typing, infer
from qlc.front.infer.names import Resolver
from qlc.front.infer.recovery import check_or_raise
from qlc.front.infer.scope import Scope
from qlc_runtime.base.errors import Error, Label, Source
from qlc_runtime.base.record import Record
from qlc_runtime.base.trampoline import run_trampoline


class History(Record):
    """The entries so far. Each new entry makes a new history, so one that fails leaves no trace."""

    resolver: Resolver
    scope: Scope
    entries: Sequence[Sequence[t.Definition]] = ()
    """The definitions of each entry. Its number types are settled alone, since it runs before the next is read."""

    def is_reachable(self, binder: t.Binder) -> bool:
        """Whether a later entry could still refer to a binder, if need be by importing its file again."""
        modules = (scope for scope in self.resolver.exports.values() if scope)
        return any(scope.get(binder.name, [])[-1:] == [binder] for scope in (self.scope, *modules))


class Entry(Record):
    source: Source
    history: History
    """The history, including this entry."""
    typing: Typing
    imported: Sequence[t.Definition]
    """The definitions of the files that this entry is the first to import."""

    @property
    def own(self) -> Sequence[t.Definition]:
        return self.history.entries[-1]


def check(history: History, source: Source, *, lone_name: str) -> Entry:
    """Type-check an entry. A lone expression becomes a definition of `lone_name`."""
    return check_or_raise(source, partial(_check, history, source, lone_name))


def _check(before: History, source: Source, lone_name: str, declarations: Sequence[t.Declaration]) -> Entry:
    match declarations:
        case [t.Binding(t.Binder(span=span), term)] if span is term.span:
            declarations = [t.Binding(t.Binder(lone_name, span), term)]
    resolver, scope = before.resolver.copy(), before.scope.copy()
    resolver.used.clear()
    history = History(resolver, scope, [*before.entries, run_trampoline(resolver.declare(declarations, scope))])
    program = resolver.program([])
    try:
        typing = infer(program.replace(library=[*program.library, *history.entries]))
    except Error as error:
        raise _across_entries(error, source) from None
    imported = [each for unit in resolver.imported[len(before.resolver.imported) :] for each in unit]
    return Entry(source, history, typing, imported)


def _across_entries(error: Error, source: Source) -> Error:
    """Reword "used twice" as "used up" if the first use was in an earlier entry."""
    again, *others = error._labels
    if error.code != "not-duplicable" or not others or again.span.source is not source:
        return error
    first, name = others[0].span, again.span.text
    if first.source is source or first.text != name:
        return error
    help = "what holds a qubit serves once: name each result, as in `let q = H q`; that of an expression is `it`"
    also = [Label(first, "it was used up here"), *others[1:]]
    return Error(error.code, f"`{name}` has been used up", again.span, also=also, help=help)
