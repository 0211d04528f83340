"""The second phase of type inference: affine types, which decide what may be used more than once.

Walks the program again, with its ML types known, and turns subtyping, capture and repeated use into constraints: the
edges of `flags.py`. They are the typing rules of Selinger and Valiron, "Quantum lambda calculus", Table 1.2.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import permutations
from typing import cast

from qlc.front.core import terms as t
from qlc.front.core.builtins import OPERATORS, Builtin
from qlc.front.core.declared import Annotation
from qlc.front.core.program import Program
from qlc.front.core.types import Type, parts_of, resolved
from qlc.front.infer.annotation_constraints import annotated, load_member, store_member
from qlc.front.infer.flags import Flag, Flagged, Graph, Note, Scheme
from qlc.front.infer.skeleton import Skeleton, signature
from qlc.front.infer.uses import Uses
from qlc_runtime.base.trampoline import Trampoline, call, each, run_trampoline


def infer_flags(program: Program, skeleton: Skeleton) -> tuple[Uses, dict[t.Binder, Flagged | Scheme]]:
    walk = _Walk(program, skeleton)
    run_trampoline(walk.define_all(program.evaluated))
    ends = [walk.define_all(program.unused), *([walk.term(program.result)] if program.result else [])]
    run_trampoline(walk.uses.alternatives(ends))
    return walk.uses, walk.bound


class _Walk:
    def __init__(self, program: Program, skeleton: Skeleton) -> None:
        self.meanings = program.meanings
        self.types = skeleton.types
        self.values = skeleton.values
        self.graph = Graph()
        self.uses = Uses(self.graph)
        self.bound: dict[t.Binder, Flagged | Scheme] = {}

    def define_all(self, definitions: Iterable[t.Definition]) -> Trampoline[None]:
        yield each(map(self.define, definitions))

    def define(self, definition: t.Definition) -> Trampoline[None]:
        graph = self.graph
        match definition:
            case t.Binding(pattern, term) if term not in self.values:
                self.bind(pattern, (yield self.term(term)))
            case t.Binding(t.Binder() as binder, term):
                held = self.uses.open_closure(visible=False)
                graph.level += 1
                found = yield self.term(term)
                graph.level -= 1
                self.uses.close_closure()
                self.bound[binder] = graph.generalise(found)
                self.uses.introduce(binder, [held] if held.raised_by else [], found.skeleton)
            case t.Binding(pattern, term):
                graph.level += 1
                parts = list(self.destructure(pattern, (yield self.term(term))))
                graph.level -= 1
                for binder, part in parts:
                    self.bound[binder] = graph.generalise(part)
                    self.uses.introduce(binder, graph.outermost(part), part.skeleton)
            case t.Recursive(_, signatures):
                graph.level += 1
                self.bound.update({binder: Scheme(graph.fresh(self.types[binder]), []) for binder in signatures})
                graph.level -= 1
                yield self.uses.alternatives(self.until_stable(definition))

    def until_stable(self, group: t.Recursive) -> Iterator[Trampoline[None]]:
        """Walk a group again until the schemes that its recursive calls assume are those that its bodies give.

        Only a function with a signature has a scheme within its group. That starts with no edges, and can only grow.
        """

        def assumed() -> list[object]:
            schemes = (self.bound[binder] for binder in group.signatures)
            return [self.graph.implications(scheme) for scheme in schemes if isinstance(scheme, Scheme)]

        before = None
        while before != (before := assumed()):
            yield self.recursive(group)

    def recursive(self, group: t.Recursive) -> Trampoline[None]:
        graph = self.graph
        graph.level += 1
        inside = {binder: graph.fresh(self.types[binder]) for binder, _ in group.functions}
        self.bound.update({binder: type_ for binder, type_ in inside.items() if binder not in group.signatures})
        for binder, function in group.functions:
            found = yield self.term(function)
            graph.edge(found.flag, graph.forbidden, Note("recursive", binder.name, binder.span))
            if binder in group.signatures:
                found = annotated(graph, found, group.signatures[binder])
            graph.subtype(found, inside[binder])
        graph.level -= 1
        self.bound.update({binder: graph.generalise(type_) for binder, type_ in inside.items()})

    def term(self, term: t.Term) -> Trampoline[Flagged]:
        graph, skeleton = self.graph, self.types[term]
        graph.budget.visit(term.span)
        match term:
            case t.Name():
                return self.name(term)
            case t.Apply(t.Name("inl"), argument):
                return graph.data(skeleton, (yield self.term(argument)), graph.fresh(parts_of(skeleton)[1]))
            case t.Apply(t.Name("inr"), argument):
                return graph.data(skeleton, graph.fresh(parts_of(skeleton)[0]), (yield self.term(argument)))
            case t.Apply(function, argument):
                if argument.span.start < function.span.start:
                    given, found = (yield self.term(argument)), (yield self.term(function))
                else:
                    found, given = (yield self.term(function)), (yield self.term(argument))
                return graph.applied(found, given)
            case t.Tuple(items) if items:
                return self.tuple_of((yield each(map(self.term, items))), skeleton)
            case t.List(items):
                return graph.data(skeleton, self.join((yield each(map(self.term, items))), parts_of(skeleton)[0]))
            case t.Operation("::", operands):
                head, tail = yield each(map(self.term, operands))
                return self.join([graph.data(skeleton, head), tail], skeleton)
            case t.Operation(_, operands):
                yield each(map(self.term, operands))
            case t.Annotated(inner, annotation):
                return annotated(graph, (yield self.term(inner)), annotation)
            case t.Construction(_, parts):
                whole = graph.fresh(skeleton)
                for member, part in parts:
                    store_member(graph, whole, member, (yield self.term(part)), part.span)
                return whole
            case t.Lambda():
                return (yield from self.function(term))
            case t.Let(definition, body):
                yield self.define(definition)
                return (yield from call(self.term(body)))
            case t.If(condition, then, otherwise):
                yield self.term(condition)
                return self.join((yield self.uses.alternatives([self.term(then), self.term(otherwise)])), skeleton)
            case t.Match() if t.selected(term):
                return (yield from self.selection(term))
            case t.Match(subject, arms):
                found = yield self.term(subject)
                return self.join((yield self.uses.alternatives([self.arm(found, *arm) for arm in arms])), skeleton)
        return graph.fresh(skeleton)

    def selection(self, term: t.Match) -> Trampoline[Flagged]:
        """Type `r.a.b`. If `r` is a variable, and one of the fields is duplicable, that does not use it."""
        patterns, record = list[t.ConstructorPattern](), cast(t.Term, term)
        while step := t.selected(record):
            record, pattern = step
            patterns.append(pattern)
        variable = self.meanings[record] if isinstance(record, t.Name) else None
        if isinstance(record, t.Name) and isinstance(variable, t.Binder):
            found = self.instance(variable, record)
        else:
            found = yield self.term(record)
        is_classical = False
        for pattern in reversed(patterns):
            self.bind(pattern, found)
            found = cast(Flagged, self.bound[next(t.binders(pattern))])
            is_classical |= self.graph.is_duplicable(found)
        if isinstance(variable, t.Binder):
            self.uses.read(variable, term) if is_classical else self.uses.use(variable, record.span)
        return found

    def name(self, term: t.Name) -> Flagged:
        meaning = self.meanings[term]
        if isinstance(meaning, Builtin):
            type_ = self.graph.fresh(self.types[term])
            if "'" in meaning.signature or meaning.name in OPERATORS:
                self.pass_through(meaning, type_, term)
            return type_
        self.uses.use(meaning, term.span)
        return self.instance(meaning, term)

    def instance(self, binder: t.Binder, term: t.Name) -> Flagged:
        bound = self.bound[binder]
        if isinstance(bound, Flagged):
            return bound
        return self.graph.instantiate(bound, self.types[term], Note("instance", term.name, term.span))

    def pass_through(self, builtin: Builtin, type_: Flagged, use: t.Name) -> None:
        """Add the edges of a built-in whose arguments flow to its result."""
        graph, name = self.graph, builtin.name
        if name not in (*OPERATORS, "with_scratch"):
            found = list(self.variables(signature(builtin.signature), type_, True))
            for (variable, source, source_is_result), (other, target, target_is_result) in permutations(found, 2):
                if variable == other and target_is_result and not source_is_result:
                    graph.subtype(source, target)
        else:
            function, rest = (type_.parts[1] if name == "with_scratch" else type_).parts
            if name == "with_scratch":
                graph.edge(function.flag, rest.flag)
            else:
                graph.edge(function.flag, graph.forbidden, Note("operator", use.name, use.span))
            (given, result), (taken, returned) = rest.parts, function.parts
            graph.subtype(given, result)
            if name == "with_scratch":
                graph.subtype(given, graph.parts(taken)[1])
                graph.subtype(graph.parts(returned)[1], result)
            elif name in ("adjoint", "ctrl"):
                graph.subtype(graph.parts(given)[1] if name == "ctrl" else given, taken)

    def variables(self, written: Annotation, type_: Flagged, covariant: bool) -> Iterator[tuple[str, Flagged, bool]]:
        """Yield each type variable of a built-in's signature, its instance, and whether it occurs covariantly."""
        if written.form.startswith("'"):
            yield written.form, type_, covariant
        for index, part in enumerate(written.parts):
            yield from self.variables(part, self.graph.parts(type_)[index], covariant == type_.covariant_in(index))

    def arm(self, subject: Flagged, pattern: t.Pattern, body: t.Term) -> Trampoline[Flagged]:
        self.bind(pattern, subject)
        return (yield from self.term(body))

    def function(self, term: t.Lambda) -> Trampoline[Flagged]:
        """Type a curried function. Each partial application is a closure that holds what it needs of the arguments."""
        graph = self.graph
        flag = self.uses.open_closure(visible=True)
        parameters = [graph.fresh(self.types[parameter]) for parameter in term.parameters]
        for pattern, parameter in zip(term.parameters, parameters, strict=True):
            self.bind(pattern, parameter)
        result: Flagged = yield self.term(term.body)
        self.uses.close_closure()
        flags, skeletons = [flag], [resolved(self.types[term])]
        for pattern, parameter in zip(term.parameters[:-1], parameters, strict=False):
            flags.append(Flag(graph.level))
            skeletons.append(resolved(parts_of(skeletons[-1])[1]))
            graph.edge(flags[-2], flags[-1])
            self.capture_argument(pattern, parameter, flags[-1])
        for skeleton, flag, parameter in reversed(list(zip(skeletons, flags, parameters, strict=True))):
            result = Flagged(skeleton, flag, (parameter, result))
        return result

    def capture_argument(self, pattern: t.Pattern, argument: Flagged, closure: Flag) -> None:
        """Let a closure capture the used parts of an argument, and all of a part whose pattern can still fail."""
        todo = [(pattern, argument)]
        while todo:
            pattern, argument = todo.pop()
            if isinstance(pattern, t.Binder):
                self.uses.capture_if_used(pattern, closure)
            elif t.tests_tag(pattern):
                for flag in self.graph.outermost(argument):
                    self.graph.edge(flag, closure, Note("captures", pattern.span.text, pattern.span))
            else:
                todo += self.parts(pattern, argument)

    def tuple_of(self, items: Sequence[Flagged], skeleton: Type) -> Flagged:
        skeletons = [skeleton]
        for _ in items[2:]:
            skeletons.append(parts_of(skeletons[-1])[1])
        result = items[-1]
        for item, skeleton in zip(items[-2::-1], reversed(skeletons), strict=True):
            result = self.graph.data(skeleton, item, result)
        return result

    def join(self, types: Sequence[Flagged], skeleton: Type) -> Flagged:
        if len(types) == 1:
            return types[0]
        result = self.graph.fresh(skeleton)
        for type_ in types:
            self.graph.subtype(type_, result)
        return result

    def bind(self, pattern: t.Pattern, type_: Flagged) -> None:
        for binder, part in self.destructure(pattern, type_):
            self.bound[binder] = part
            self.uses.introduce(binder, self.graph.outermost(part), part.skeleton)

    def destructure(self, pattern: t.Pattern, type_: Flagged) -> Iterable[tuple[t.Binder, Flagged]]:
        todo = [(pattern, type_)]
        while todo:
            pattern, type_ = todo.pop()
            if isinstance(pattern, t.Binder):
                yield pattern, type_
            elif isinstance(pattern, t.AnnotatedPattern):
                todo.append((pattern.inner, annotated(self.graph, type_, pattern.annotation)))
            else:
                todo += self.parts(pattern, type_)

    def parts(self, pattern: t.Pattern, type_: Flagged) -> list[tuple[t.Pattern, Flagged]]:
        match pattern:
            case t.TuplePattern(items) if items:
                pairs = []
                for item in items[:-1]:
                    first, type_ = self.graph.parts(type_)
                    pairs.append((item, first))
                return [*pairs, (items[-1], type_)]
            case t.ListPattern(items, rest):
                return [(item, self.graph.parts(type_)[0]) for item in items] + ([(rest, type_)] if rest else [])
            case t.SidePattern(is_left, inner):
                return [(inner, self.graph.parts(type_)[not is_left])]
            case t.AnnotatedPattern(inner):
                return [(inner, type_)]
            case t.ConstructorPattern(_, members, parts):
                return [
                    (part, load_member(self.graph, type_, member, self.types[part], part.span))
                    for member, part in zip(members, parts, strict=True)
                ]
        return []
