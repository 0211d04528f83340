"""Desugars a type-checked program into one term of the reference calculus."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce

from qlc.calculi.reference.calculus import BITS, NIL, UNIT, Term, substitute
from qlc.calculi.reference.reduction import Closure, steps
from qlc.front.core import terms as t
from qlc.front.core.program import Checked, is_trace
from qlc_runtime.base.errors import Span
from qlc_runtime.ir.value_types import ValueType

_IRREFUTABLE = ("variable", "any", "unit", "pair")


def start(checked: Checked, inputs: Sequence[ValueType] = ()) -> Closure:
    """Return the initial quantum closure. Closed top-level functions are substituted now, and print as their names."""
    program, embedding = checked.program, _Embedding(checked)
    assert program.result
    functions: dict[str, Term] = {}
    lets = []
    for definition in program.evaluated:
        if isinstance(definition, t.GateDefinition):
            continue
        binders = t.defined(definition)
        let = substitute(embedding.define(definition, UNIT, named=True), functions)
        if not let.free and (let.form == "rec" or (let.parts[0].form, let.parts[1].form) == ("variable", "fun")):
            for binder in binders:
                (step,) = steps(Closure({}, let.with_parts(*let.parts[:-1], embedding.variable(binder))))
                functions[embedding.variable(binder).note] = step.closure.term
        else:
            lets.append(let)
    term = substitute(embedding.term(program.result), functions)
    for let in reversed(lets):
        is_alias = let.form == "let" and term.form == let.parts[0].form == "variable" and term.free == let.parts[0].free
        term = let.parts[1] if is_alias else let.with_parts(*let.parts[:-1], term)
    return Closure({(): 1}, reduce(lambda function, units: Term("apply", function, _units(units)), inputs, term))


def _units(value_type: ValueType) -> Term:
    return _tuple([_units(part) for part in value_type.parts])


def _tuple(items: Sequence[Term]) -> Term:
    return reduce(lambda rest, item: Term("pair", item, rest), reversed(items)) if items else UNIT


def _list(items: Sequence[Term], rest: Term) -> Term:
    return reduce(lambda rest, item: Term("cons", item, rest), reversed(items), rest)


def _if(condition: Term, then: Term, otherwise: Term) -> Term:
    return Term("match", condition, Term("fun", BITS[1], then), Term("fun", BITS[0], otherwise))


def _is_refutable(pattern: Term) -> bool:
    refutable = pattern.note.can_fail if pattern.form == "data" else pattern.form not in _IRREFUTABLE
    return refutable or any(map(_is_refutable, pattern.parts))


class _Embedding:
    def __init__(self, checked: Checked) -> None:
        self.meanings, self.numbers = checked.program.meanings, checked.numbers
        self.variables: dict[t.Binder, Term] = {}

    def variable(self, binder: t.Binder) -> Term:
        return self.variables.setdefault(binder, Term("variable", note=f"{binder.name}#{len(self.variables)}"))

    def number(self, node: t.Number) -> Term:
        value = self.numbers[node]
        return BITS[value] if isinstance(value, bool) else Term("number", note=value)

    def define(self, definition: t.Binding | t.Recursive, body: Term, *, named: bool = False) -> Term:
        if isinstance(definition, t.Recursive):
            names = tuple(self.variable(binder).note for binder, _ in definition.functions)
            functions = [self.function(function, binder.name) for binder, function in definition.functions]
            return Term("rec", *functions, body, note=names)
        pattern, term = definition.pattern, definition.term
        if named and isinstance(pattern, t.Binder) and isinstance(term, t.Lambda):
            return Term("let", self.pattern(pattern), self.function(term, pattern.name), body)
        return Term("let", self.pattern(pattern), self.term(term), body)

    def function(self, term: t.Lambda, name: str | None = None) -> Term:
        """Curry a function. A refutable pattern is matched only once the last argument has been given."""
        body, parameters = self.term(term.body), []
        for index, pattern in reversed(list(enumerate(map(self.pattern, term.parameters), 1))):
            if _is_refutable(pattern) and index < len(term.parameters):
                argument = self.variable(t.Binder("x", term.span))
                body, pattern = Term("let", pattern, argument, body), argument
            parameters.append(pattern)
        function = reduce(lambda inner, pattern: Term("fun", pattern, inner), parameters, body)
        return Term("fun", *function.parts, note=name)

    def term(self, term: t.Term) -> Term:
        match term:
            case t.Name():
                meaning = self.meanings[term]
                if isinstance(meaning, t.Binder):
                    return self.variable(meaning)
                return Term("builtin", note=meaning) if meaning.arity else Term("number", note=math.pi)
            case t.Number():
                return self.number(term)
            case t.Tuple(items):
                return _tuple([self.term(item) for item in items])
            case t.List(items):
                return _list([self.term(item) for item in items], NIL)
            case t.Annotated(inner) | t.Let(t.GateDefinition(), inner):
                return self.term(inner)
            case t.Apply(t.Name("inl" | "inr" as side), argument):
                return Term(side, self.term(argument))
            case t.Apply() if is_trace(term, self.meanings):
                return UNIT
            case t.Apply(function, argument, span):
                return Term("apply", self.term(function), self.term(argument), span=span)
            case t.Operation(operator, operands, span):
                return _operation(operator, [self.term(operand) for operand in operands], span)
            case t.Lambda():
                return self.function(term)
            case t.If(condition, then, otherwise):
                return _if(self.term(condition), self.term(then), self.term(otherwise))
            case t.Match(subject, arms):
                return Term("match", self.term(subject), *[Term("fun", self.pattern(p), self.term(m)) for p, m in arms])
            case t.Construction(constructor, parts):
                return Term("data", *[self.term(dict(parts)[m]) for m in constructor.members], note=constructor)
        assert isinstance(term, t.Let) and not isinstance(term.definition, t.GateDefinition)
        return self.define(term.definition, self.term(term.body))

    def pattern(self, pattern: t.Pattern) -> Term:
        parts = [self.pattern(part) for part in t.subpatterns(pattern)]
        match pattern:
            case t.Binder():
                found = self.variable(pattern)
            case t.Wildcard():
                found = Term("any")
            case t.Number():
                found = self.number(pattern)
            case t.ListPattern(items, rest):
                found = _list(parts[: len(items)], parts[-1] if rest else NIL)
            case t.SidePattern(is_left):
                found = Term("inl" if is_left else "inr", *parts)
            case t.ConstructorPattern(constructor):
                found = Term("data", *pattern.padded(parts, Term("any", span=pattern.span)), note=constructor)
            case t.TuplePattern() | t.AnnotatedPattern():
                found = _tuple(parts)
        return Term(found.form, *found.parts, note=found.note, span=pattern.span)


def _operation(operator: str, operands: list[Term], span: Span) -> Term:
    if operator in ("&&", "||"):
        left, right = operands
        return _if(left, right, BITS[0]) if operator == "&&" else _if(left, BITS[1], right)
    return Term("cons", *operands) if operator == "::" else Term("operator", *operands, note=operator, span=span)
