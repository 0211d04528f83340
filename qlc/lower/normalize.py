"""A-normalisation, from a checked program to A-normal form.

A saturated call of a known function passes all its arguments at once. Anywhere else, such a function or a built-in is
curried: wrapped in closures that collect its arguments one by one. Arguments are evaluated from the left, and before
the function, so that `x |> f |> g` runs in the order in which it reads.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial

from qlc.front.core import terms as t
from qlc.front.core.builtins import Builtin
from qlc.front.core.entry import value_type_of
from qlc.front.core.program import Checked, is_trace
from qlc.lower import anf
from qlc.lower.builder import Builder, Header, constant
from qlc.lower.builtins import call_builtin
from qlc.lower.patterns import injections, lower_pattern, prune_argument
from qlc.lower.regroup import regroup
from qlc_runtime.base.errors import Span
from qlc_runtime.base.record import Record
from qlc_runtime.base.trampoline import Trampoline, call, each, run_trampoline
from qlc_runtime.machine.program import Atom, Fail, Variable

_BIT_OPERATIONS = {"&&": "and", "||": "or"}
_BUNDLE = 8
"""The items of a list are packed this many at a time, so that few of them are in variables at once."""
_MIRRORED = {">": "<", ">=": "<="}


class _Known(Record):
    """A function whose arity is known."""

    parameters: Sequence[t.Pattern | None]
    enter: Callable[[Sequence[Atom], Span], Atom]
    name: str


def normalize(checked: Checked, inputs: int = 0, *, debug: bool = False) -> anf.Program:
    """Convert a program to A-normal form. The main function takes `inputs` arguments, for the program's result.

    `trace` and `dump` are kept only to `debug`.
    """
    program = checked.program
    assert program.result
    result, normalizer = program.result, _Normalizer(checked, debug)
    builder = normalizer.builder

    def main(parameters: Sequence[Variable]) -> Trampoline[Atom]:
        yield each(map(normalizer.define, program.evaluated))
        value: Atom = yield normalizer.term(result)
        for parameter in parameters:
            value = builder.call(value, [parameter], result.span)
        return value

    run_trampoline(builder.functions([(Variable("start"), [""] * inputs, main, result.span)]))
    return regroup(anf.Program(builder.closed[-1], builder.closed[:-1]))


class _Normalizer:
    def __init__(self, checked: Checked, debug: bool) -> None:
        self.debug, self.items, self.classical_reads = debug, checked.items, checked.classical_reads
        self.fields: dict[t.Match, Atom] = {}
        """The value of each classical read. It is taken where the record is bound, so no closure needs the record."""
        self.meanings = checked.program.meanings
        self.numbers = checked.numbers
        self.used = set(self.meanings.values())
        self.builder = Builder()
        self.values: dict[t.Binder, Atom | _Known] = {}
        self.wrapped: dict[Builtin, Atom] = {}
        self.fallible: set[t.Binder] = set()
        """The library functions that may `fail`."""
        self.fallible_uses = 0
        """How often the library has named one of those functions, or `fail` itself."""

    def define(self, definition: t.Definition) -> Trampoline[None]:
        fallible_uses = self.fallible_uses
        match definition:
            case t.Recursive(functions):
                yield self.builder.functions([self.named(*function) for function in functions], recursive=True)
            case t.Binding(t.Binder() as binder, t.Lambda() as function):
                yield self.builder.functions([self.named(binder, function)])
            case t.Binding(pattern, term):
                yield self.bind(pattern, (yield self.term(term)))
        self.fallible.update(t.defined(definition) if self.fallible_uses > fallible_uses else ())

    def named(self, binder: t.Binder, function: t.Lambda) -> Header:
        self.values[binder], header = self.function(binder.name, function)
        return header

    def function(self, name: str, term: t.Lambda) -> tuple[Atom | _Known, Header]:
        def body(parameters: Sequence[Variable]) -> Trampoline[Atom]:
            yield each(map(partial(self.bind, remark="; a function has only one clause"), term.parameters, parameters))
            return (yield from self.term(term.body))

        variable = Variable(name)
        hints = [""] * len(term.parameters)
        known = _Known(term.parameters, partial(self.builder.call, variable), name)
        return variable if len(hints) == 1 else known, (variable, hints, body, term.span)

    def match(self, pattern: t.Pattern, value: Atom) -> Atom:
        """Bind the names of a pattern, and return the test of whether the value matches."""
        test, bound = lower_pattern(pattern, value, self.builder, self.numbers)
        self.values.update(bound)
        for binder, atom in bound.items():
            if isinstance(atom, Variable) and not atom.hint:
                atom.hint = binder.name
            for selection in self.classical_reads.get(binder, ()):
                self.fields.pop(selection, None)
                self.fields[selection] = run_trampoline(self.term(selection))
        return test

    def bind(self, pattern: t.Pattern, value: Atom, remark: str = "") -> Trampoline[None]:
        test = self.match(pattern, value)
        if test is not True:
            yield self.builder.branch(test, constant(None), self.fail(pattern, remark), pattern.span)

    def fail(self, pattern: t.Pattern, remark: str) -> Trampoline[Atom]:
        help = f"if the value can have another shape, use `match`, with an arm for each{remark}"
        self.builder.steps.append(Fail("the value does not fit this pattern", pattern.span, help))
        return (yield from constant(None))

    def term(self, term: t.Term) -> Trampoline[Atom]:
        builder = self.builder
        value: Atom
        match term:
            case t.Apply() if not self.debug and is_trace(term, self.meanings):
                value = None
            case t.Match() if term in self.fields:
                value = self.fields[term]
            case t.Name() | t.Apply() | t.Lambda():
                value = yield from self.application(term)
            case t.Number():
                value = self.numbers[term]
            case t.Tuple(items):
                value = builder.pack((yield each(map(self.term, items))), term.span)
            case t.List(items):
                value = None
                for start in range(0, len(items), _BUNDLE):
                    some = yield each(map(self.term, items[start : start + _BUNDLE]))
                    value = builder.primitive("bundle", [value, *some], term.span)
                value = builder.primitive("list", [value], term.span)
            case t.Annotated(inner):
                value = yield self.term(inner)
            case t.Operation():
                value = yield from self.operation(term)
            case t.Let(definition, body):
                yield self.define(definition)
                value = yield self.term(body)
            case t.If(condition, then, otherwise):
                value = yield self.term(condition)
                value = yield builder.branch(value, self.term(then), self.term(otherwise), term.span)
            case t.Match(subject):
                value = yield self.arms(term, 0, (yield self.term(subject)))
            case t.Construction(constructor, parts):
                given = dict(zip(dict(parts), (yield each(self.term(part) for _, part in parts)), strict=True))
                value = builder.pack([given[member] for member in constructor.members], term.span)
                for is_left in reversed(injections(constructor)):
                    value = builder.primitive("inl" if is_left else "inr", [value], term.span)
        return value

    def arms(self, term: t.Match, index: int, subject: Atom) -> Trampoline[Atom]:
        pattern, body = term.arms[index]
        test = self.match(pattern, subject)
        chosen = self.term(body)
        if index + 1 < len(term.arms):
            chosen = self.builder.branch(test, chosen, self.arms(term, index + 1, subject), pattern.span)
        return (yield from call(chosen))

    def operation(self, term: t.Operation) -> Trampoline[Atom]:
        operator, builder, span = term.operator, self.builder, term.span
        if operator in _BIT_OPERATIONS and not isinstance(term.operands[1], t.Name | t.Number):
            arms = self.term(term.operands[1]), constant(operator == "||")
            then, otherwise = arms if operator == "&&" else arms[::-1]
            return (yield from builder.branch((yield self.term(term.operands[0])), then, otherwise, span))
        operands = yield each(map(self.term, term.operands))
        if operator == "::":
            return builder.primitive("inr", [builder.pack(operands, span)], span)
        if operator in _MIRRORED:
            return builder.primitive(_MIRRORED[operator], operands[::-1], span)
        return builder.primitive(_BIT_OPERATIONS.get(operator, operator), operands, span)

    def application(self, term: t.Term) -> Trampoline[Atom]:
        head, applications = t.spine(term)
        arguments = []
        for application in applications:
            arguments.append((yield self.term(application.argument)))
        function: Atom | _Known
        if isinstance(head, t.Lambda):
            function, header = self.function("fun", head)
            yield self.builder.functions([header])
        elif not isinstance(head, t.Name):
            function = yield self.term(head)
        elif isinstance(meaning := self.meanings[head], t.Binder):
            function = self.values[meaning]
            if meaning in self.fallible:
                self.fallible_uses += head.span.source.library
                function = function if head.span.source.library else self.with_call_site(function)
        elif not meaning.arity:
            return math.pi
        else:
            function = _Known([None] * meaning.arity, partial(self.builtin, meaning), meaning.name)
            self.fallible_uses += meaning.message is not None and not meaning.shows_values
            if not arguments and meaning.gate:
                if meaning not in self.wrapped:
                    self.wrapped[meaning] = yield self.curry(function, [], term.span)
                return self.wrapped[meaning]
        taken = 0
        if isinstance(function, _Known):
            taken = len(function.parameters)
            span = applications[taken - 1].span if taken < len(applications) else term.span
            function = yield self.curry(function, arguments[:taken], span)
        assert not isinstance(function, _Known)
        for argument, application in zip(arguments[taken:], applications[taken:], strict=True):
            function = self.builder.call(function, [argument], application.span)
        return function

    def builtin(self, builtin: Builtin, arguments: Sequence[Atom], span: Span) -> Atom:
        if builtin.name in ("trace", "dump") and not self.debug and not builtin.gate:
            return arguments[0] if builtin.name == "dump" else None
        if not builtin.shows_values:
            return call_builtin(self.builder, builtin, arguments, span)
        from qlc_runtime.results.items import shown

        show = partial(shown, value_type_of(self.items[builtin], span))
        return call_builtin(self.builder, builtin, arguments, span, show)

    def with_call_site(self, function: Atom | _Known) -> _Known:
        """Wrap a function so that it is never tail-called. A continuation then has the call's span, should it fail."""
        builder = self.builder
        known = function if isinstance(function, _Known) else _Known([None], partial(builder.call, function), "fun")
        return known.replace(enter=lambda given, span: builder.primitive("returned", [known.enter(given, span)], span))

    def curry(self, function: _Known, arguments: Sequence[Atom], span: Span, pruned: int = 0) -> Trampoline[Atom]:
        if len(arguments) == len(function.parameters):
            return function.enter(arguments, span)
        kept = list(arguments[:pruned])
        for pattern, argument in zip(function.parameters[pruned:], arguments[pruned:], strict=False):
            kept.append((yield prune_argument(pattern, argument, self.builder, self.used)) if pattern else argument)
        name = Variable(function.name)
        header: Header = name, [""], lambda more: self.curry(function, [*kept, *more], span, len(kept)), span
        yield self.builder.functions([header])
        return name
