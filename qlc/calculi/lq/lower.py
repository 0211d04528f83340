"""From a well-formed term to A-normal form.

All terms in a superposition have the same shape (the paper's lemma 5.1), so evaluation never depends on a qubit. What
is left of a program is its gates, in a line, and a result whose shape is known.
"""

from __future__ import annotations

import math
from typing import Any, TypeAlias

from qlc.calculi.lq.terms import CONSTANTS, Program, Term
from qlc.front.core.entry import Interface
from qlc.lower import anf
from qlc_runtime.base.deep import Deep, complete, each
from qlc_runtime.base.errors import Error, Span
from qlc_runtime.ir.gates import GATES, GateKind
from qlc_runtime.ir.layout import Layout
from qlc_runtime.machine.program import Atom, Primitive, Variable
from qlc_runtime.readout.results import MOST_NESTING

Value: TypeAlias = tuple[Any, ...]
"""Its form, then: for `fun` and `bang` a term and its scope, for `qubit` a variable, and otherwise its parts."""
Scope: TypeAlias = tuple[str, Value, Any] | None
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
    atom, layout, type_ = complete(evaluator.result(complete(evaluator.term(program.result, None)), span, 0))
    main = anf.Function(Variable("start"), [], anf.Body(evaluator.steps, atom), span, 0, 0)
    closed = anf.Function(evaluator.a_function, [Variable()], anf.Body([], None), span, 0, 0)
    return anf.Program(main, [closed]), Interface((), layout, type_)


def _stuck(message: str, value: Value, span: Span) -> Error:
    return Error("evaluation", f"this is stuck: {message}, and got {_KINDS.get(value[0], 'a gate')}", span)


class _Evaluator:
    def __init__(self, program: Program, max_steps: int) -> None:
        self.definitions, self.max_steps, self.spent = program.definitions, max_steps, 0
        self.steps: list[anf.Step] = []
        self.a_function = Variable("fun")

    def emit(self, operation: str | GateKind, span: Span, *operands: Atom) -> Variable:
        self.steps.append(step := Primitive(Variable(), operation, operands, span))
        return step.target

    def term(self, term: Term, scope: Scope) -> Deep[Value]:
        self.spent += _STEPS_PER_TERM
        if self.spent > self.max_steps:
            help = "look for a recursion that never ends, or raise `--max-steps`"
            raise Error("limit", f"evaluation takes more than {self.max_steps:,} steps", term.span, help=help)
        value: Value
        match term.form, term.parts:
            case "name", _:
                while scope and scope[0] != term.note:
                    scope, self.spent = scope[2], self.spent + 1
                if scope:
                    value = (yield self.term(*scope[1][1:])) if scope[1][0] == "delayed" else scope[1]
                elif term.note in self.definitions:
                    value = yield self.term(self.definitions[term.note], None)
                else:
                    value = "primitive", term.note
            case "qubit", _:
                value = "qubit", self.emit("new", term.span, bool(term.note))
            case "number", _:
                value = "number", term.note
            case (("fun" | "bang"), _):
                value = term.form, term, scope
            case "case", (subject, empty, otherwise):
                value = yield self.term(subject, scope)
                if value[0] not in ("nil", "cons"):
                    raise _stuck("`case` needs a list", value, subject.span)
                value = (
                    yield self.term(empty, scope)
                    if value[0] == "nil"
                    else self.apply(("fun", otherwise, scope), value, term.span)
                )
            case _:
                parts = yield from each(self.term(part, scope) for part in term.parts)
                value = (
                    (yield self.apply(parts[0], parts[1], term.span)) if term.form == "apply" else (term.form, *parts)
                )
        return value

    def apply(self, function: Value, argument: Value, span: Span) -> Deep[Value]:
        result: Value = argument
        match function:
            case "fun", term, scope:
                result = yield self.term(term.parts[1], _bind(term.parts[0], argument, scope, span))
            case "primitive", "succ":
                result = "number", _number(argument, span) + 1
            case "primitive", "cR":
                if argument[0] != "bang":
                    raise _stuck("`cR` needs a suspended number, as in `cR !2`", argument, span)
                result = (
                    "phase",
                    math.ldexp(
                        math.tau, -min(_number((yield self.term(argument[1].parts[0], argument[2])), span), 9999)
                    ),
                )
            case "primitive", name:
                self.emit(CONSTANTS[name], span, *_qubits(argument, CONSTANTS[name].qubits, span))
            case "phase", angle:
                self.emit(GATES["CP"], span, angle, *_qubits(argument, 2, span))
            case _:
                raise _stuck("only a function can be applied", function, span)
        return result

    def result(self, value: Value, span: Span, depth: int) -> Deep[tuple[Atom, Layout, str]]:
        if depth > MOST_NESTING:
            raise Error("limit", "the result is nested too deeply", span)
        if value[0] in ("qubit", "number"):
            form = "qbit" if value[0] == "qubit" else "int"
            return value[1], Layout(form), form
        if value[0] not in ("nil", "cons"):
            return self.a_function, Layout("->"), "function"
        items = []
        while value[0] == "cons":
            items.append((yield self.result(value[1], span, depth + 1)))
            value = value[2]
        if value[0] != "nil":
            raise _stuck("a list has to end in `()`", value, span)
        atom = self.emit("list", span, self.emit("bundle", span, None, *(item[0] for item in items)))
        types = [item[2] for item in items] or ["qbit"]
        if len(set(types)) == 1:
            return atom, Layout("list", [items[0][1] if items else Layout("qbit")]), f"list {types[0]}"
        return atom, Layout("list", [item[1] for item in items]), f"[{', '.join(types)}]"


def _bind(pattern: Term, value: Value, scope: Scope, span: Span) -> Scope:
    todo = [(pattern, value)]
    while todo:
        pattern, value = todo.pop()
        if pattern.form == "name":
            scope = pattern.note, value, scope
        elif pattern.form != value[0]:
            raise _stuck(f"the pattern `{pattern.span.text:.40}` needs {_KINDS[pattern.form]}", value, span)
        elif pattern.form == "bang":
            scope = pattern.parts[0].note, ("delayed", value[1].parts[0], value[2]), scope
        else:
            todo += zip(pattern.parts, value[1:], strict=True)
    return scope


def _number(value: Value, span: Span) -> int:
    if value[0] != "number":
        raise _stuck("it needs a number, which is 2 or more", value, span)
    return int(value[1])


def _qubits(value: Value, count: int, span: Span) -> list[Atom]:
    match count, value:
        case 1, ("qubit", qubit):
            return [qubit]
        case 2, ("cons", ("qubit", first), ("cons", ("qubit", second), ("nil",))):
            return [first, second]
    raise _stuck(f"the gate needs {'a qubit' if count == 1 else 'a list of two qubits'}", value, span)
