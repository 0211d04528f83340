"""The first phase of type inference: Hindley-Milner, with let-polymorphism and the value restriction.

Finds the *skeleton* (the ML type, without `!`) of every term and pattern, with each number defaulted to a bit, an int
or a real. See Damas and Milner, "Principal type-schemes for functional programs".
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache, partial

from qlc.front.core import terms as t
from qlc.front.core.builtins import Builtin
from qlc.front.core.declared import Annotation, Constructor, Member
from qlc.front.core.program import Program
from qlc.front.core.types import (
    BIT,
    INT,
    REAL,
    UNIT,
    Compound,
    Type,
    Variable,
    data,
    member_of,
    resolved,
    tuple_of,
    written,
)
from qlc.front.infer import mismatch
from qlc.front.infer.budget import Budget
from qlc.front.infer.unify import GENERIC, Mismatch, default, generalise, instantiate, number, share_numbers, unify
from qlc.front.syntax.parse import parse_type, whole
from qlc_runtime.base.errors import Label, Source, Span
from qlc_runtime.base.record import Record
from qlc_runtime.base.trampoline import Trampoline, each, run_trampoline

_CLOSED_OPERATORS = {"&&": BIT, "||": BIT, "xor": BIT, "/": REAL, "div": INT, "mod": INT}


class Skeleton(Record):
    types: dict[t.Term | t.Pattern, Type]
    values: set[t.Term]
    """The `let`-bound terms that are syntactic values, and so are generalised."""
    matches: list[t.Match]
    numbers: list[t.Number]
    variables: list[tuple[Annotation, Type]]
    """The type variables of annotations."""
    items: dict[Builtin, Type]
    """The type of the items of each `fail` and `trace` in the program."""


def infer_skeleton(program: Program) -> Skeleton:
    inference = _Inference(program)
    for unit in program.library:
        run_trampoline(each(map(inference.define, unit)))
        inference.settle_numbers()
    for definition in (*program.definitions, *program.unused):
        run_trampoline(inference.define(definition))
    if program.result:
        run_trampoline(inference.term(program.result))
    if program.incomplete:
        inference.found.matches[:] = filter(inference.is_settled, inference.found.matches)
    inference.settle_numbers()
    return inference.found


@cache
def signature(text: str) -> Annotation:
    return parse_type(whole(Source("<built-in>", text, library=True)))


class _Inference:
    def __init__(self, program: Program) -> None:
        self.meanings = program.meanings
        self.found = Skeleton({}, set(), [], [], [], {})
        self.types = self.found.types
        self.level = 0
        self.budget = Budget()
        self.unsettled: list[Type] = []
        self.compared: list[Type] = []
        self.named: dict[str, Type] = {}
        """The annotations' type variables in scope. Each lasts to the end of the definition that first names it."""
        self.builtins: dict[Builtin, Type] = {}

    def settle_numbers(self) -> None:
        self.unsettled += [share_numbers(operand, self.budget) for operand in self.compared]
        self.compared = [operand for operand in self.compared if resolved(operand).level == GENERIC]
        while self.unsettled:
            default(self.unsettled.pop())

    def is_settled(self, match: t.Match) -> bool:
        """Whether the literals in a match have known types. If not, coverage may depend on a use that is left out."""
        patterns = [pattern for pattern, _ in match.arms]
        for pattern in patterns:
            if isinstance(pattern, t.Number) and isinstance(resolved(self.types[pattern]), Variable):
                return False
            patterns += t.subpatterns(pattern)
        return True

    def number(self, *sorts: str) -> Type:
        self.unsettled.append(number(*sorts))
        return self.unsettled[-1]

    def literal(self, node: t.Number) -> Type:
        self.found.numbers.append(node)
        if isinstance(node.value, float):
            return REAL
        return self.number("bit", "int", "real") if node.value in (0, 1) else self.number("int", "real")

    def require(self, node: t.Term | t.Pattern, expected: Type, because: Span, why: str) -> None:
        try:
            unify(self.types[node], expected, self.budget)
        except Mismatch as fault:
            raise mismatch.explain(node, self.types[node], expected, Label(because, why), fault) from None

    def define(self, definition: t.Definition) -> Trampoline[None]:
        if isinstance(definition, t.GateDefinition):
            return
        outer_names = len(self.named)
        polymorphic = isinstance(definition, t.Recursive) or self.is_value(definition.term)
        self.level += polymorphic
        if isinstance(definition, t.Binding):
            found = yield self.term(definition.term)
            yield self.pattern(definition.pattern)
            self.require(definition.pattern, found, definition.term.span, "it is matched against this")
            if polymorphic:
                self.found.values.add(definition.term)
        else:
            yield from self.recursive(definition)
        self.level -= polymorphic
        if polymorphic:
            for binder in t.defined(definition):
                generalise(self.types[binder], self.level, self.budget)
        while len(self.named) > outer_names:
            self.named.popitem()

    def recursive(self, group: t.Recursive) -> Trampoline[None]:
        """Type a recursion group. A function with a signature is polymorphic in it from the start (Mycroft's rule)."""
        outer = dict(self.named)
        for binder, scheme in group.signatures.items():
            self.types[binder] = yield written(scheme, partial(_generic, dict(outer)))
        for binder, function in group.functions:
            if binder not in group.signatures:
                parameters = yield each(map(self.pattern, function.parameters))
                self.types[binder] = self.types[function] = _curried(parameters, Variable(self.level))
        rigid = {}
        for binder, function in group.functions:
            if annotation := group.signatures.get(binder):
                shared, self.named = self.named, dict(outer)
                promised = yield self.annotation(annotation)
                rigid[binder] = {name: type_ for name, type_ in self.named.items() if name not in outer}
                yield self.checked_function(function, promised, annotation.span)
                self.named = shared
                continue
            yield self.term(function.body)
            result = self.types[binder]
            for _ in function.parameters:
                result = self.as_function(result)[1]
            self.require(function.body, result, binder.span, "its recursive calls are used that way")
        for binder, function in group.functions:
            if binder in rigid:
                mismatch.require_general(binder, group.signatures[binder].span, rigid[binder], self.level)
                self.types[binder] = self.types[function]

    def checked_function(self, function: t.Lambda, promised: Type, annotation: Span) -> Trampoline[None]:
        """Type a function whose type is given. Its parameters get theirs first, so that errors are in its body."""
        result = Variable(self.level)
        self.types[function] = _curried((yield each(map(self.pattern, function.parameters))), result)
        self.require(function, promised, annotation, "because of this annotation")
        yield self.term(function.body)
        self.require(function.body, result, annotation, "because of this annotation")

    def is_value(self, term: t.Term) -> bool:
        todo = [term]
        while todo:
            match todo.pop():
                case t.Name() | t.Number() | t.Lambda() | t.Let(t.Recursive(), t.Name()):
                    pass
                case t.Tuple(items) | t.List(items) | t.Operation("::", items):
                    todo += items
                case t.Construction(_, parts):
                    todo += [part for _, part in parts]
                case t.Annotated(inner) | t.Apply(t.Name("inl" | "inr"), inner):
                    todo.append(inner)
                case t.Operation("negate", (t.Number(),)):
                    pass
                case _:
                    return False
        return True

    def term(self, term: t.Term) -> Trampoline[Type]:
        self.budget.visit(term.span)
        found: Type
        match term:
            case t.Name():
                found = instantiate((yield from self.scheme(term)), self.level, self.budget)
            case t.Apply(t.Name("inl" | "inr" as side), argument):
                found = self.injection(side == "inl", (yield self.term(argument)))
            case t.Apply(function, argument):
                yield self.term(function)
                yield self.term(argument)
                try:
                    parameter, found = self.as_function(self.types[function])
                except Mismatch:
                    raise mismatch.not_a_function(term, self.types[function]) from None
                self.require(argument, parameter, function.span, "this function takes it")
            case t.Number():
                found = self.literal(term)
            case t.Tuple(items):
                found = tuple_of((yield each(map(self.term, items))))
            case t.List(items):
                yield each(map(self.term, items))
                found = Compound("list", self.common(items, "the items of a list have one type"))
            case t.Annotated(inner, annotation):
                found = yield self.annotation(annotation)
                yield self.term(inner)
                self.require(inner, found, annotation.span, "because of this annotation")
            case t.Operation(_, operands):
                yield each(map(self.term, operands))
                found = self.operation(term)
            case t.Lambda(parameters, body):
                found = _curried((yield each(map(self.pattern, parameters))), (yield self.term(body)))
            case t.Let(definition, body):
                yield self.define(definition)
                found = yield self.term(body)
            case t.If(condition, then, otherwise):
                yield self.term(condition)
                self.require(condition, BIT, condition.span, "as a condition")
                yield each(map(self.term, (then, otherwise)))
                found = self.common((then, otherwise), "both arms must have the type of this one")
            case t.Match(subject, arms):
                self.found.matches.append(term)
                matched = yield self.term(subject)
                for pattern, body in arms:
                    yield self.pattern(pattern)
                    if isinstance(pattern, t.ConstructorPattern) and pattern.is_implied:
                        self.require(subject, self.types[pattern], pattern.span, mismatch.HAS_FIELD)
                    else:
                        self.require(pattern, matched, subject.span, "it is matched against this")
                    yield self.term(body)
                found = self.common([body for _, body in arms], "all arms must have the type of this one")
            case t.Construction(constructor, parts):
                yield each(self.term(part) for _, part in parts)
                found = self.constructed(constructor, parts)
        self.types[term] = found
        return found

    def constructed(self, constructor: Constructor, parts: Iterable[tuple[Member, t.Term | t.Pattern]]) -> Type:
        found = data(constructor.owner, [Variable(self.level) for _ in constructor.owner.parameters])
        for member, part in parts:
            self.require(part, member_of(found, member), member.span, f"`{member.name}` {mismatch.IS_DECLARED}")
        return found

    def scheme(self, name: t.Name) -> Trampoline[Type]:
        meaning = self.meanings[name]
        if isinstance(meaning, t.Binder):
            return self.types[meaning]
        if meaning.is_overloaded:
            return _curried([operand := self.number("int", "real")] * meaning.arity, operand)
        if meaning.shows_values:
            item = self.found.items[meaning] = Variable(self.level, is_compared=True)
            return _curried([Compound("list", item)], UNIT if meaning.name == "trace" else Variable(self.level))
        if meaning not in self.builtins:
            outer = self.named, self.level
            self.named, self.level = {}, GENERIC
            self.builtins[meaning] = yield self.annotation(signature(meaning.signature))
            self.named, self.level = outer
        return self.builtins[meaning]

    def as_function(self, type_: Type) -> tuple[Type, ...]:
        function = resolved(type_)
        if not (isinstance(function, Compound) and function.form == "->"):
            function = Compound("->", Variable(self.level), Variable(self.level))
            unify(type_, function, self.budget)
        return function.parts

    def injection(self, is_left: bool, inner: Type) -> Type:
        return Compound("+", inner, Variable(self.level)) if is_left else Compound("+", Variable(self.level), inner)

    def common(self, nodes: Sequence[t.Term | t.Pattern], why: str) -> Type:
        for node in nodes[1:]:
            self.require(node, self.types[nodes[0]], nodes[0].span, why)
        return self.types[nodes[0]] if nodes else Variable(self.level)

    def operation(self, term: t.Operation) -> Type:
        operator, operands = term.operator, term.operands
        result: Type
        if operator == "::":
            result = Compound("list", self.types[operands[0]])
            self.require(operands[1], result, operands[0].span, "this is put in front of it")
            return result
        equality = operator in ("==", "!=")
        if equality:
            self.compared.append(Variable(self.level, is_compared=True))
        operand = self.compared[-1] if equality else _CLOSED_OPERATORS.get(operator) or self.number("int", "real")
        why = f"as an operand of `{'-' if operator == 'negate' else operator}`"
        for node, expected in zip(operands, (operand, INT if operator == "^" else operand), strict=False):
            self.require(node, expected, node.span, why)
        return BIT if equality or operator in ("<", "<=", ">", ">=") else operand

    def pattern(self, pattern: t.Pattern) -> Trampoline[Type]:
        self.budget.visit(pattern.span)
        parts = yield from each(map(self.pattern, t.subpatterns(pattern)))
        found: Type
        match pattern:
            case t.Binder() | t.Wildcard():
                found = Variable(self.level)
            case t.Number():
                found = self.literal(pattern)
            case t.TuplePattern():
                found = tuple_of(parts)
            case t.ListPattern(items, rest):
                found = Compound("list", self.common(items, "the items of a list have one type"))
                if rest:
                    self.require(rest, found, items[0].span, "this is in front of it")
            case t.SidePattern(is_left):
                found = self.injection(is_left, parts[0])
            case t.AnnotatedPattern(inner, annotation):
                found = yield self.annotation(annotation)
                self.require(inner, found, annotation.span, "because of this annotation")
            case t.ConstructorPattern(constructor, members, given):
                found = self.constructed(constructor, zip(members, given, strict=True))
        self.types[pattern] = found
        return found

    def annotation(self, annotation: Annotation) -> Trampoline[Type]:
        def variable(name: Annotation) -> Type:
            self.found.variables.append((name, self.named.setdefault(name.form, Variable(self.level))))
            return self.named[name.form]

        return written(annotation, variable)


def _generic(named: dict[str, Type], name: Annotation) -> Type:
    return named.setdefault(name.form, Variable(GENERIC))


def _curried(parameters: Sequence[Type], result: Type) -> Type:
    for parameter in reversed(parameters):
        result = Compound("->", parameter, result)
    return result
