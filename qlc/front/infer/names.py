"""Name resolution: binds each name to its definition, and loads imported files and the library definitions in use.

The resulting terms also have their constructors, fields and type annotations resolved.
"""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence

from qlc.front.core import terms as t
from qlc.front.core.builtins import BUILTINS, FOR_THE_LIBRARY, Builtin, of_gate, with_message
from qlc.front.core.declared import Annotation, Constructor
from qlc.front.core.program import Program
from qlc.front.infer import matrices
from qlc.front.infer.annotations import Mentions, resolve_type
from qlc.front.infer.constructors import Constructors
from qlc.front.infer.scope import Scope
from qlc.front.library import index
from qlc.front.openqasm.dialects import ENDINGS
from qlc.front.syntax.parse import parse_file, whole
from qlc.front.syntax.source import from_file
from qlc_runtime.base.errors import CompileWarning, Error, Source, Span
from qlc_runtime.base.trampoline import Trampoline, each, run_trampoline

ANYTHING = Builtin("?", "'a")
"""The meaning of each name that a broken definition binds. Its type fits any use."""


def resolve(
    source: Source,
    declarations: Sequence[t.Declaration],
    entry: str | None,
    arguments: Sequence[t.Term],
    circuits: Mapping[str, Source] = {},
    unsaved: Mapping[str, Source] = {},
) -> Program:
    """Resolve a file. The program has no result if the entry is not defined. The arguments may name the `circuits`.

    An import takes an `unsaved` text, by its real path, in place of the file.
    """
    resolver = Resolver()
    resolver.unsaved.update(unsaved)
    definitions, scope = run_trampoline(resolver.file(source, declarations))
    return _with_result(resolver, definitions, scope, entry, arguments, circuits, source)


def resolve_openqasm(
    source: Source, entry: str | None, arguments: Sequence[t.Term], circuits: Mapping[str, Source]
) -> Program:
    """Resolve an OpenQASM file, as a program that defines `main`. Only for debugging is its type inferred again."""
    from qlc.front.openqasm.circuit import as_program

    resolver, scope = Resolver(), Scope()
    typed, start = as_program(source, _Linker(resolver, scope, "outputs")), Span(source, 0, 0)
    resolver.meanings[anything := t.Name("main", start)] = ANYTHING
    term = t.Annotated(typed.term if os.environ.get("QLC_DEBUG") else anything, typed.type, start)
    main = t.Binding(scope.enter([t.Binder("main", start)])[0], term)
    return _with_result(resolver, [main], scope, entry, arguments, circuits, source).replace(typed_main=typed)


def _with_result(
    resolver: Resolver,
    definitions: Sequence[t.Definition],
    scope: Scope,
    entry: str | None,
    arguments: Sequence[t.Term],
    circuits: Mapping[str, Source],
    source: Source,
) -> Program:
    result, needed = None, len(definitions)
    if entry is not None and entry in scope:
        last = scope[entry][-1]
        result = _applied(t.Name(entry, last.span if isinstance(last, t.Binder) else Span(source, 0, 0)), arguments)
        resolver.used.clear()
        for name, program in circuits.items():
            title = program.name.strip("<>")
            resolver.imported.append([resolver.openqasm(t.Binder(name, whole(program)), program, title, scope)])
        result = run_trampoline(resolver.term(result, scope))
        named = [n for n, one in enumerate(definitions, 1) if not resolver.used.isdisjoint(t.defined(one))]
        needed = max(named, default=0)
    evaluated = resolver.program(definitions[:needed])
    return evaluated.replace(unused=definitions[needed:], result=result, qualified=scope.qualified())


def _applied(function: t.Term, arguments: Iterable[t.Term]) -> t.Term:
    for argument in arguments:
        function = t.Apply(function, argument, function.span)
    return function


class Resolver:
    def __init__(self) -> None:
        self.meanings: dict[t.Name, t.Binder | Builtin] = {}
        self.gates: dict[t.Binder, Builtin] = {}
        self.mentions: Mentions = {}
        self.library: dict[Span, t.Definition] = {}
        self.imported: list[list[t.Definition]] = []
        self.exports: dict[str, Scope | None] = {}
        """The names of each file that has been opened, or None while it is still being read."""
        self.unsaved: dict[str, Source] = {}
        self.warnings: list[CompileWarning] = []
        self.used: set[t.Binder] = set()
        self.defining: list[str] = []
        self.declarations: Sequence[t.Declaration] = ()
        """The declarations of the file that is being resolved."""

    def copy(self) -> Resolver:
        other = Resolver()
        vars(other).update({name: type(table)(table) for name, table in vars(self).items()})
        return other

    def program(self, definitions: Sequence[t.Definition]) -> Program:
        library = [[definition] for definition in self.library.values()] + self.imported
        incomplete = any(isinstance(one, t.Broken) for one in self.declarations)
        program = Program(library, definitions, (), None, self.meanings, self.gates, incomplete, self.mentions)
        return program.replace(warnings=self.warnings)

    def file(
        self, source: Source, declarations: Sequence[t.Declaration]
    ) -> Trampoline[tuple[list[t.Definition], Scope]]:
        self.exports[os.path.realpath(source.name)] = None
        scope = Scope()
        return (yield self.declare(declarations, scope)), scope

    def declare(self, declarations: Sequence[t.Declaration], scope: Scope) -> Trampoline[list[t.Definition]]:
        """Resolve declarations, and add their names to the scope."""
        definitions: list[t.Definition] = []
        self.declarations = declarations
        for declaration in declarations:
            match declaration:
                case t.Import(binder=t.Binder() as binder):
                    from qlc.front.foreign.reading import is_stim, of_import

                    if is_stim(declaration):
                        definitions.append((yield self.circuit(binder, of_import(declaration), scope)))
                    else:
                        definitions.append(self.openqasm(binder, of_import(declaration), declaration.path, scope))
                case t.Import():
                    scope.include((yield self.module(declaration)), declaration)
                case t.Types():
                    from qlc.front.infer.declarations import declare_types

                    declare_types(declaration, scope, self.mentions)
                case t.Broken(binders):
                    for binder in binders:
                        if not scope.constructor(binder.name):
                            self.gates[scope.enter([binder])[0]] = ANYTHING
                case _:
                    definitions.append((yield self.define(declaration, scope)))
        self.warnings += scope.warnings
        return definitions

    def openqasm(self, binder: t.Binder, source: Source, title: str, scope: Scope) -> t.Binding:
        from qlc.front.openqasm.circuit import as_function

        function = as_function(source, _Linker(self, scope, f"{binder.name}_outputs"), title)
        return t.Binding(scope.enter([binder])[0], function)

    def circuit(self, binder: t.Binder, program: Source, scope: Scope) -> Trampoline[t.Binding]:
        """Bind one of Stim's circuits. Its source ends with the function, and sees none of the user's names."""
        own = Scope()
        for declaration in parse_file(whole(program)):
            assert isinstance(declaration, t.Definition)
            last = yield self.define(declaration, own)
        return t.Binding(scope.enter([binder])[0], last.term)

    def module(self, request: t.Import) -> Trampoline[Scope]:
        """Return the names that an imported file exports. Its `main` is dropped, unless the file itself uses it."""
        path = os.path.join(os.path.dirname(request.span.source.name), request.path)
        if request.path.lower().endswith((*ENDINGS, ".qpy", ".stim")):
            help = f'write `import "{request.path}" as circuit`, and call it on a list of qubits'
            raise Error("import", "an imported circuit needs a name", request.span, help=help)
        if request.path in index.modules() and (request.span.source.library or not os.path.exists(path)):
            shipped = Scope()
            shipped.update({name: [span] for name, span in index.offered(request.path).items()})
            return shipped
        try:
            key = os.path.realpath(path)
            name = os.path.normpath(path) if ".." not in path else path
            source = None if key in self.exports else self.unsaved.get(key) or from_file(name)
        except ValueError as error:
            help = f"a path is relative to the importing file; the library has {', '.join(index.modules())}"
            raise Error("import", str(error), request.span, help=help) from None
        if source:
            importers = self.declarations
            definitions, scope = yield self.file(source, parse_file(whole(source)))
            self.declarations = importers
            unwanted = [binder for binder in scope.pop("main", []) if binder not in self.used]
            self.imported.append([one for one in definitions if not unwanted or t.defined(one) != unwanted[-1:]])
            self.exports[key] = scope
        if (exports := self.exports[key]) is None:
            help = "move what the files share into one that both import"
            raise Error("import", f"{request.path} imports itself, through this file", request.span, help=help)
        return exports

    def constructors(self, scope: Scope) -> Constructors:
        return Constructors(scope, self.meanings, self.mentions)

    def define(self, definition: t.Definition, scope: Scope) -> Trampoline[t.Definition]:
        if isinstance(definition, t.Binding):
            return (yield from self.binding(definition.pattern, definition.term, scope))
        scope.enter(t.defined(definition))
        if isinstance(definition, t.GateDefinition):
            self.gates[definition.binder] = of_gate(matrices.gate_of(definition))
            return definition
        functions = yield each(self.term(function, scope) for _, function in definition.functions)
        signatures = {name: resolve_type(each, scope, self.mentions) for name, each in definition.signatures.items()}
        return t.Recursive(list(zip(t.defined(definition), functions, strict=True)), signatures)

    def binding(self, pattern: t.Pattern, term: t.Term, scope: Scope) -> Trampoline[t.Binding]:
        is_clause = isinstance(term, t.Lambda) and term.span.start == pattern.span.start
        if pattern.span is not term.span:  # A file that is one expression gets a generated `main`.
            if is_clause and isinstance(pattern, t.Binder) and scope.constructor(pattern.name):
                assert isinstance(term, t.Lambda)
                span = pattern.span.to(term.parameters[-1].span)
                pattern, term = t.AppliedPattern(pattern, term.parameters, span), term.body
            pattern = yield self.constructors(scope).pattern(pattern)
        binders = list(t.binders(pattern))
        self.defining.append(binders[0].name if binders else "")
        term = yield self.term(term, scope)
        self.defining.pop()
        scope.enter(binders)
        return t.Binding(pattern, term)

    def clause(
        self, patterns: Sequence[t.Pattern], body: t.Term, scope: Scope
    ) -> Trampoline[tuple[list[t.Pattern], t.Term]]:
        resolved = yield from each(map(self.constructors(scope).pattern, patterns))
        binders = [binder for pattern in resolved for binder in scope.enter(list(t.binders(pattern)))]
        body = yield self.term(body, scope)
        scope.leave(binders)
        return resolved, body

    def terms(self, terms: Iterable[t.Term], scope: Scope) -> Trampoline[list[t.Term]]:
        return each(self.term(term, scope) for term in terms)

    def term(self, term: t.Term, scope: Scope) -> Trampoline[t.Term]:
        span, term = term.span, self.qualified(term, scope)
        match term:
            case t.Name() | t.Apply():
                return (yield from self.application(term, scope))
            case t.Tuple(items) | t.List(items):
                return type(term)((yield from self.terms(items, scope)), span)
            case t.Operation(operator, operands):
                return t.Operation(operator, tuple((yield from self.terms(operands, scope))), span)
            case t.Annotated(inner, annotation):
                inner = yield self.term(inner, scope)
                return t.Annotated(inner, resolve_type(annotation, scope, self.mentions), span)
            case t.If(condition, then, otherwise):
                condition, then, otherwise = yield from self.terms((condition, then, otherwise), scope)
                return t.If(condition, then, otherwise, span)
            case t.Lambda(parameters, body):
                parameters, body = yield from self.clause(parameters, body, scope)
                return t.Lambda(parameters, body, span)
            case t.Let(definition, body):
                definition = yield self.define(definition, scope)
                body = yield self.term(body, scope)
                scope.leave(t.defined(definition))
                return t.Let(definition, body, span)
            case t.Match(subject, arms):
                subject = yield self.term(subject, scope)
                clauses = yield from each(self.clause([pattern], body, scope) for pattern, body in arms)
                return t.Match(subject, [(pattern, body) for (pattern,), body in clauses], span)
            case t.Fields(original, fields):
                original = original and (yield self.term(original, scope))
                parts = yield from self.terms([part for _, part in fields], scope)
                fields = [(name, part) for (name, _), part in zip(fields, parts, strict=True)]
                return self.constructors(scope).record(t.Fields(original, fields, span))
            case t.Selection():
                return (yield from self.selection(term, scope))
        return term

    def qualified(self, term: t.Term, scope: Scope) -> t.Term:
        """Read `a.x` as one name if `a` is a module, or may be that of an import which has failed."""
        match term:
            case t.Selection(t.Name(module), field) if scope.names_a_module(module) or (
                self.lacks_an_import and module not in scope
            ):
                return t.Name(f"{module}.{field.name}", term.span)
        return term

    @property
    def lacks_an_import(self) -> bool:
        return any(isinstance(one, t.Broken) and one.is_import for one in self.declarations)

    def selection(self, term: t.Selection, scope: Scope) -> Trampoline[t.Term]:
        record, field = term.record, term.field
        if isinstance(record, t.Selection) and record.field.name not in scope.fields:
            qualified = t.Binder(f"{record.field.name}.{field.name}", record.field.span.to(field.span))
            record, field = (record.record, qualified) if qualified.name in scope.fields else (record, field)
        try:
            self.constructors(scope).with_fields([field])  # In `np.pi`, the mistake is not that `np` is unknown.
        except Error as error:
            if isinstance(record, t.Name) and record.name in scope.modules:
                error.help = f"here `{record.name}` is a value, which hides the module; give one of them another name"
            raise
        return self.constructors(scope).selection((yield self.term(record, scope)), field, term.span)

    def application(self, term: t.Name | t.Apply, scope: Scope) -> Trampoline[t.Term]:
        head, applications = t.spine(term)
        head = self.qualified(head, scope)
        if not isinstance(head, t.Name):
            head = yield self.term(head, scope)
        elif applications and isinstance(text := applications[0].argument, t.Text):
            if head.name in scope:
                help = f"this program has a `{head.name}` of its own; rename that to use the built-in one"
                raise Error("syntax", f"this `{head.name}` takes no text", text.span, help=help)
            head, applications = t.Name(head.name, applications[0].span), applications[1:]
            self.meanings[head] = with_message(head.name, text.text, shows_values=not head.span.source.library)
        elif constructor := self.constructors(scope).named(head):
            arguments = yield from self.terms([application.argument for application in applications], scope)
            return self.constructors(scope).applied(constructor, arguments, term.span)
        else:
            self.meanings[head] = self.meaning(head, scope)
            scope.check_use(head.name, head.span)
        for application in applications:
            head = t.Apply(head, (yield self.term(application.argument, scope)), application.span)
        return head

    def meaning(self, term: t.Name, scope: Scope) -> t.Binder | Builtin:
        name = term.name
        found = scope[name][-1] if name in scope else BUILTINS.get(name) or index.definitions(index.PRELUDE).get(name)
        if found is None and term.span.source.library:
            found = FOR_THE_LIBRARY.get(name)
        if found is None and term.span.source.library and (shipped := index.find(name)):
            _, found = shipped
        if found is None and term.span.source.library:
            found = index.definitions(index.OPENQASM).get(name)
        if found is None and any(isinstance(one, t.Broken) and one.might_define(name) for one in self.declarations):
            return ANYTHING
        if found is None:
            raise self.unbound(term, scope)
        if isinstance(found, Span):
            if found not in self.library:
                (definition,) = parse_file(found)
                assert isinstance(definition, t.Definition)
                self.library[found] = run_trampoline(self.define(definition, Scope()))
            return t.defined(self.library[found])[0]
        if isinstance(found, Builtin):
            return found
        assert isinstance(found, t.Binder)
        self.used.add(found)
        return self.gates.get(found, found)

    def unbound(self, term: t.Name, scope: Scope) -> Error:
        from qlc.front.infer.unknown import unknown_name

        own = [one for one in self.declarations if not isinstance(one, t.Broken)]
        later = {binder.name for one in own for binder in t.defined(one) if binder.span.start > term.span.start}
        return unknown_name(term, scope, is_being_defined=term.name in self.defining, comes_later=term.name in later)


class _Linker:
    """Serves the front end for OpenQASM, whose terms need no further resolution."""

    def __init__(self, resolver: Resolver, scope: Scope, record_name: str) -> None:
        self.resolver, self.scope, self.record_name = resolver, scope, record_name
        self.meanings = resolver.meanings

    def from_the_library(self, name: str) -> t.Binder | Builtin:
        return self.resolver.meaning(t.Name(name, whole(Source("", name, library=True))), Scope())

    def record(self, fields: Sequence[tuple[t.Binder, Annotation]], span: Span) -> Constructor:
        from qlc.front.infer.declarations import declare_types

        definition = t.TypeDefinition(t.Binder(self.record_name, span), (), t.Shape(fields, is_record=True))
        declare_types(t.Types([definition], span), self.scope, {})
        return self.scope.fields[fields[0][0].name][-1]
