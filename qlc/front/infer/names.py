"""Finds what each name means, reads the files that are imported, and draws in the shipped definitions that are used."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence

from qlc.front.core import terms as t
from qlc.front.core.builtins import BUILTINS, Builtin, of_gate
from qlc.front.core.program import Program
from qlc.front.infer import matrices
from qlc.front.library import index
from qlc.front.syntax.parse import parse_file, whole
from qlc.front.syntax.source import from_file
from qlc_runtime.base.deep import Deep, complete
from qlc_runtime.base.errors import Error, Label, Source, Span
from qlc_runtime.ir.gates import declared

ANYTHING = Builtin("?", "'a")
"""What the names of a broken definition mean."""


def resolve(
    source: Source, declarations: Sequence[t.Declaration], entry: str | None, arguments: Sequence[t.Term]
) -> Program:
    """The program has no result if it does not define the entry."""
    resolver = Resolver()
    definitions, scope = complete(resolver.file(source, declarations))
    result, needed = None, len(definitions)
    if entry is not None and entry in scope:
        last = scope[entry][-1]
        result = _applied(t.Name(entry, last.span if isinstance(last, t.Binder) else Span(source, 0, 0)), arguments)
        resolver.used.clear()
        complete(resolver.term(result, scope))
        needed = max(
            (n for n, each in enumerate(definitions, 1) if not resolver.used.isdisjoint(t.defined(each))), default=0
        )
    return resolver.program(definitions[:needed]).but(unused=definitions[needed:], result=result)


def _applied(function: t.Term, arguments: Iterable[t.Term]) -> t.Term:
    for argument in arguments:
        function = t.Apply(function, argument, function.span)
    return function


Scope = dict[str, list[t.Binder | Span]]
"""What each name in scope has meant so far. A span is a shipped definition that has not been read."""


class Resolver:
    def __init__(self) -> None:
        self.meanings: dict[t.Name, t.Binder | Builtin] = {}
        self.gates: dict[t.Binder, Builtin] = {}
        self.library: dict[Span, t.Definition] = {}
        self.imported: list[list[t.Definition]] = []
        self.exports: dict[str, Scope | None] = {}
        """For each file that has been opened, its names, or None while it is still being read."""
        self.used: set[t.Binder] = set()
        self.defining: list[str] = []
        self.declarations: Sequence[t.Declaration] = ()
        """Those of the file in hand."""

    def copy(self) -> Resolver:
        other = Resolver()
        vars(other).update({name: type(table)(table) for name, table in vars(self).items()})
        return other

    def program(self, definitions: Sequence[t.Definition]) -> Program:
        library = [[definition] for definition in self.library.values()] + self.imported
        incomplete = any(isinstance(each, t.Broken) for each in self.declarations)
        return Program(library, definitions, (), None, self.meanings, self.gates, incomplete)

    def file(self, source: Source, declarations: Sequence[t.Declaration]) -> Deep[tuple[list[t.Definition], Scope]]:
        self.exports[os.path.realpath(source.name)] = None
        scope: Scope = {}
        return (yield self.declare(declarations, scope)), scope

    def declare(self, declarations: Sequence[t.Declaration], scope: Scope) -> Deep[list[t.Definition]]:
        """Their names are added to the scope."""
        definitions: list[t.Definition] = []
        self.declarations = declarations
        for declaration in declarations:
            match declaration:
                case t.Import():
                    for name, meanings in (yield self.module(declaration)).items():
                        scope.setdefault(name, []).extend(meanings[-1:])
                case t.Broken(binders):
                    for binder in binders:
                        self.gates[_enter([binder], scope)[0]] = ANYTHING
                case _:
                    definitions.append(declaration)
                    yield self.define(declaration, scope)
        return definitions

    def module(self, request: t.Import) -> Deep[Scope]:
        """An imported file's own `main` is left out, unless the rest of it uses that."""
        path = os.path.join(os.path.dirname(request.span.source.name), request.path)
        if request.path in index.modules() and (request.span.source.library or not os.path.exists(path)):
            return {name: [span] for name, span in index.definitions(request.path).items()}
        try:
            key = os.path.realpath(path)
            source = None if key in self.exports else from_file(os.path.normpath(path) if ".." not in path else path)
        except ValueError as error:
            help = f"a path is relative to the importing file; the library has {', '.join(index.modules())}"
            raise Error("import", str(error), request.span, help=help) from None
        if source:
            importers = self.declarations
            definitions, scope = yield self.file(source, parse_file(whole(source)))
            self.declarations = importers
            unwanted = [binder for binder in scope.pop("main", []) if binder not in self.used]
            self.imported.append([each for each in definitions if not unwanted or t.defined(each) != unwanted[-1:]])
            self.exports[key] = scope
        if (exports := self.exports[key]) is None:
            help = "move what the files share into one that both import"
            raise Error("import", f"{request.path} imports itself, through this file", request.span, help=help)
        return exports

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
        found = scope[name][-1] if name in scope else BUILTINS.get(name) or index.definitions(index.PRELUDE).get(name)
        if found is None and term.span.source.library and (shipped := index.find(name)):
            _, found = shipped
        if found is None and any(isinstance(each, t.Broken) and each.might_define(name) for each in self.declarations):
            return ANYTHING
        if found is None:
            raise self.unbound(term, scope)
        if isinstance(found, Span):
            if found not in self.library:
                (definition,) = parse_file(found)
                assert not isinstance(definition, t.Import | t.Broken)
                complete(self.define(definition, {}))
                self.library[found] = definition
            return t.defined(self.library[found])[0]
        if isinstance(found, Builtin):
            return found
        self.used.add(found)
        return self.gates.get(found, found)

    def unbound(self, term: t.Name, scope: Scope) -> Error:
        from qlc.front.infer.unknown import unknown_name

        own = [each for each in self.declarations if not isinstance(each, t.Import | t.Broken)]
        later = {binder.name for each in own for binder in t.defined(each) if binder.span.start > term.span.start}
        return unknown_name(term, scope, is_being_defined=term.name in self.defining, comes_later=term.name in later)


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
        if not scope[binder.name]:
            del scope[binder.name]
