"""Evaluates a well-formed `.lq` program at compile time, and gives its gates and its result in A-normal form.

All terms in a superposition have the same shape (van Tonder's lemma 5.1), so evaluation never depends on a qubit. What
remains is a straight-line sequence of gates, and a result whose shape is known.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from qlc.calculi.lq.terms import CONSTANTS, Program, Term
from qlc.front.core.entry import Interface
from qlc.lower import anf
from qlc_runtime.base.errors import Error, Span
from qlc_runtime.base.record import Record
from qlc_runtime.base.trampoline import Trampoline, call, each, run_trampoline
from qlc_runtime.ir.gates import GATES, GateKind
from qlc_runtime.ir.value_types import MOST_NESTING, ValueType
from qlc_runtime.machine.program import Atom, Primitive, Variable


class Value(Record):
    form: str
    """The form of a `Term`, or `primitive`, or `phase` for `cR` applied to its number."""
    note: Any = None
    """The variable of a qubit, a number, the name of a primitive, or an angle."""
    parts: Sequence[Value] = ()
    """The head and the tail of a `cons`."""


class _Closure(Record):
    """A term with its environment: the closure of a `fun`, or the thunk of a `bang`."""

    term: Term
    scope: _Scope | None


class _Scope(Record):
    name: str
    meaning: Value | _Closure
    outer: _Scope | None


class _Result(NamedTuple):
    atom: Atom
    value_type: ValueType
    type: str


_STEPS_PER_TERM = 8
_KINDS = {
    "fun": "a function",
    "bang": "a suspension",
    "qubit": "a qubit",
    "number": "a number",
    "nil": "`()`",
    "cons": "a list",
}


def lower(program: Program, max_steps: int) -> tuple[anf.Program, Interface]:
    assert program.result
    evaluator, span = _Evaluator(program, max_steps), program.result.span
    value = run_trampoline(evaluator.term(program.result, None))
    atom, value_type, type_ = run_trampoline(evaluator.result(value, span, 0))
    main = anf.Function(Variable("start"), [], anf.Body(evaluator.steps, atom), span, 0, 0)
    closed = anf.Function(evaluator.opaque_function, [Variable()], anf.Body([], None), span, 0, 0)
    return anf.Program(main, [closed]), Interface((), value_type, type_)


def _stuck(message: str, value: Value, span: Span) -> Error:
    return Error("evaluation", f"this is stuck: {message}, and got {_KINDS.get(value.form, 'a gate')}", span)


class _Evaluator:
    def __init__(self, program: Program, max_steps: int) -> None:
        self.definitions, self.max_steps, self.spent = program.definitions, max_steps, 0
        self.steps: list[anf.Step] = []
        self.opaque_function = Variable("fun")

    def emit(self, operation: str | GateKind, span: Span, *operands: Atom) -> Variable:
        self.steps.append(step := Primitive(Variable(), operation, operands, span))
        return step.target

    def term(self, term: Term, scope: _Scope | None) -> Trampoline[Value]:
        self.spent += _STEPS_PER_TERM
        if self.spent > self.max_steps:
            help = "look for a recursion that never ends, or raise `--max-steps`"
            raise Error("limit", f"evaluation takes more than {self.max_steps:,} steps", term.span, help=help)
        match term.form, term.parts:
            case "name", _:
                return (yield from self.name(term.note, scope))
            case "qubit", _:
                return Value("qubit", self.emit("new", term.span, bool(term.note)))
            case "number", _:
                return Value("number", term.note)
            case "fun", _:
                return Value("fun", _Closure(term, scope))
            case "bang", (inner,):
                return Value("bang", _Closure(inner, scope))
            case "case", (subject, empty, otherwise):
                value = yield from call(self.term(subject, scope))
                if value.form == "nil":
                    return (yield from call(self.term(empty, scope)))
                if value.form != "cons":
                    raise _stuck("`case` needs a list", value, subject.span)
                return (yield from self.apply(Value("fun", _Closure(otherwise, scope)), value, term.span))
        parts = yield from each(self.term(part, scope) for part in term.parts)
        if term.form != "apply":
            return Value(term.form, parts=parts)
        function, argument = parts
        return (yield from self.apply(function, argument, term.span))

    def name(self, name: str, scope: _Scope | None) -> Trampoline[Value]:
        while scope and scope.name != name:
            scope, self.spent = scope.outer, self.spent + 1
        if not scope and name not in self.definitions:
            return Value("primitive", name)
        meaning = scope.meaning if scope else _Closure(self.definitions[name], None)
        return meaning if isinstance(meaning, Value) else (yield from self.force(meaning))

    def force(self, closure: _Closure) -> Trampoline[Value]:
        return call(self.term(closure.term, closure.scope))

    def apply(self, function: Value, argument: Value, span: Span) -> Trampoline[Value]:
        match function:
            case Value("fun", _Closure(Term(_, (pattern, body)), scope)):
                return (yield from call(self.term(body, _bind(pattern, argument, scope, span))))
            case Value("primitive", "succ"):
                return Value("number", _number(argument, span) + 1)
            case Value("primitive", "cR"):
                if argument.form != "bang":
                    raise _stuck("`cR` needs a suspended number, as in `cR !2`", argument, span)
                number = _number((yield from self.force(argument.note)), span)
                return Value("phase", math.ldexp(math.tau, -min(number, 9999)))
            case Value("primitive", name):
                self.emit(CONSTANTS[name], span, *_qubits(argument, CONSTANTS[name].qubits, span))
            case Value("phase", angle):
                self.emit(GATES["CP"], span, angle, *_qubits(argument, 2, span))
            case _:
                raise _stuck("only a function can be applied", function, span)
        return argument

    def result(self, value: Value, span: Span, depth: int) -> Trampoline[_Result]:
        if depth > MOST_NESTING:
            raise Error("limit", "the result is nested too deeply", span)
        if value.form in ("qubit", "number"):
            form = "qbit" if value.form == "qubit" else "int"
            return _Result(value.note, ValueType(form), form)
        if value.form not in ("nil", "cons"):
            return _Result(self.opaque_function, ValueType("->"), "function")
        items: list[_Result] = []
        while value.form == "cons":
            item, value = value.parts
            items.append((yield self.result(item, span, depth + 1)))
        if value.form != "nil":
            raise _stuck("a list has to end in `()`", value, span)
        atom = self.emit("list", span, self.emit("bundle", span, None, *(item.atom for item in items)))
        types = [item.type for item in items] or ["qbit"]
        if len(set(types)) == 1:
            item_type = items[0].value_type if items else ValueType("qbit")
            return _Result(atom, ValueType("list", [item_type]), f"list {types[0]}")
        return _Result(atom, ValueType("list", [item.value_type for item in items]), f"[{', '.join(types)}]")


def _bind(pattern: Term, value: Value, scope: _Scope | None, span: Span) -> _Scope | None:
    todo = [(pattern, value)]
    while todo:
        pattern, value = todo.pop()
        if pattern.form == "name":
            scope = _Scope(pattern.note, value, scope)
        elif pattern.form != value.form:
            raise _stuck(f"the pattern `{pattern.span.text:.40}` needs {_KINDS[pattern.form]}", value, span)
        elif pattern.form == "bang":
            scope = _Scope(pattern.parts[0].note, value.note, scope)
        else:
            todo += zip(pattern.parts, value.parts, strict=True)
    return scope


def _number(value: Value, span: Span) -> int:
    if value.form != "number":
        raise _stuck("it needs a number, which is 2 or more", value, span)
    return int(value.note)


def _qubits(value: Value, count: int, span: Span) -> list[Atom]:
    items, rest = [value], Value("nil")
    if count == 2:
        items, rest = [], value
        while rest.form == "cons":
            item, rest = rest.parts
            items.append(item)
    if rest.form != "nil" or [item.form for item in items] != ["qubit"] * count:
        raise _stuck(f"the gate needs {'a qubit' if count == 1 else 'a list of two qubits'}", value, span)
    return [item.note for item in items]
