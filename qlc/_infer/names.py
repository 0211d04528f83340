"""Finds what each name means, and draws in the definitions of the prelude that are used."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from qlc._core import terms as t
from qlc._core.builtins import BUILTINS, Builtin, of_gate
from qlc._core.program import Program
from qlc._infer import matrices
from qlc._library import prelude
from qlc._syntax.parse import parse_file
from qlc_runtime.deep import Deep, complete
from qlc_runtime.errors import Error, Label, Span
from qlc_runtime.gates import declared

_FROM_ELSEWHERE = {
    "measure": "meas",
    "true": "1",
    "false": "0",
    "reverse": "rev",
    "len": "length",
    "fold_left": "foldl",
    "float": "real",
    "toffoli": "CCX",
    "hadamard": "H",
    "qubit": "new 0",
}


def resolve(definitions: Sequence[t.Definition], entry: str | None, arguments: Sequence[t.Term], file: Span) -> Program:
    resolver = _Resolver()
    scope: Scope = {}
    for definition in definitions:
        complete(resolver.define(definition, scope))
    result, needed = None, len(definitions)
    if entry is not None:
        if not scope.get(entry):
            help = f"write `let {entry} = ...`, or choose another definition with `--entry NAME`"
            raise Error("unbound-name", f"this file does not define `{entry}`", Span(file.source, 0, 0), help=help)
        result = _applied(t.Name(entry, scope[entry][-1].span), arguments)
        resolver.used.clear()
        complete(resolver.term(result, scope))
        needed = max(n for n, each in enumerate(definitions, 1) if not resolver.used.isdisjoint(t.defined(each)))
    library = list(resolver.library.values())
    return Program(library, definitions[:needed], definitions[needed:], result, resolver.meanings, resolver.gates)


def _applied(function: t.Term, arguments: Iterable[t.Term]) -> t.Term:
    for argument in arguments:
        function = t.Apply(function, argument, function.span)
    return function


Scope = dict[str, list[t.Binder]]


class _Resolver:
    def __init__(self) -> None:
        self.meanings: dict[t.Name, t.Binder | Builtin] = {}
        self.gates: dict[t.Binder, Builtin] = {}
        self.library: dict[str, t.Definition] = {}
        self.used: set[t.Binder] = set()
        self.defining: list[str] = []

    def define(self, definition: t.Definition, scope: Scope) -> Deep[list[t.Binder]]:
        binders = t.defined(definition)
        if isinstance(definition, t.Binding):
            self.defining.append(binders[0].name if binders else "")
            yield self.term(definition.term, scope)
            self.defining.pop()
        _enter(binders, scope)
        match definition:
            case t.Recursive(functions):
                for _, function in functions:
                    yield self.term(function, scope)
            case t.GateDefinition(binder, matrix):
                self.gates[binder] = of_gate(declared(binder.name, matrices.unitary(matrix)))
        return binders

    def term(self, term: t.Term, scope: Scope) -> Deep[None]:
        parts: Sequence[t.Term] = ()
        match term:
            case t.Name():
                self.meanings[term] = self.meaning(term, scope)
            case t.Apply(function, argument):
                parts = (function, argument)
            case t.Tuple(items) | t.List(items) | t.Operation(operands=items):
                parts = items
            case t.Annotated(inner):
                parts = (inner,)
            case t.If(condition, then, otherwise):
                parts = (condition, then, otherwise)
            case t.Lambda(parameters, body):
                groups = [_enter(list(t.binders(parameter)), scope) for parameter in parameters]
                yield self.term(body, scope)
                _leave([binder for group in groups for binder in group], scope)
            case t.Let(definition, body):
                binders = yield self.define(definition, scope)
                yield self.term(body, scope)
                _leave(binders, scope)
            case t.Match(subject, arms):
                yield self.term(subject, scope)
                for pattern, body in arms:
                    binders = _enter(list(t.binders(pattern)), scope)
                    yield self.term(body, scope)
                    _leave(binders, scope)
        for part in parts:
            yield self.term(part, scope)

    def meaning(self, term: t.Name, scope: Scope) -> t.Binder | Builtin:
        name = term.name
        if binders := scope.get(name):
            self.used.add(binders[-1])
            return self.gates.get(binders[-1], binders[-1])
        if name in BUILTINS:
            return BUILTINS[name]
        if name not in prelude.index():
            raise self.unbound(term, scope)
        if name not in self.library:
            (definition,) = parse_file(prelude.index()[name])
            complete(self.define(definition, {}))
            self.library[name] = definition
        return t.defined(self.library[name])[0]

    def unbound(self, term: t.Name, scope: Scope) -> Error:
        import difflib

        name = term.name
        known = [*BUILTINS, *prelude.index(), *(other for other, binders in scope.items() if binders)]
        same_letters = [other for other in known if other.lower() == name.lower()]
        similar = same_letters or difflib.get_close_matches(name, known, 1, 0.7)
        help = ""
        if name in self.defining:
            help = f"a function that calls itself is defined with `let rec {name}`"
        elif name.lower() in _FROM_ELSEWHERE:
            help = f"did you mean `{_FROM_ELSEWHERE[name.lower()]}`?"
        elif similar:
            help = f"did you mean `{similar[0]}`?"
        return Error("unbound-name", f"`{name}` is not defined here", term.span, help=help)


def _enter(binders: list[t.Binder], scope: Scope) -> list[t.Binder]:
    seen: dict[str, t.Binder] = {}
    for binder in binders:
        first = seen.setdefault(binder.name, binder)
        if first is not binder:
            also = [Label(first.span, "first here")]
            raise Error("syntax", f"`{binder.name}` is bound twice at once", binder.span, "and again here", also=also)
        scope.setdefault(binder.name, []).append(binder)
    return binders


def _leave(binders: list[t.Binder], scope: Scope) -> None:
    for binder in binders:
        scope[binder.name].pop()
