"""Continuation-passing style (CPS), and the conversion to it from A-normal form.

Every term has one continuation in scope, `k`, and ends by passing a value or a call to it. What follows a call that is
not a tail call becomes a new `k` for that call. The two arms of a branch share theirs, which is their join point.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

from qlc.lower import anf
from qlc_runtime.base.errors import Span
from qlc_runtime.base.record import Record
from qlc_runtime.base.trampoline import Trampoline, each, run_trampoline
from qlc_runtime.machine.program import PURE, Atom, Call, Fail, Primitive, Return, Variable


class Term(Record):
    steps: Sequence[Primitive | Define]
    end: End


class Function(Record):
    name: Variable
    parameters: Sequence[Variable]
    body: Term
    span: Span
    group: int
    home: int


class Define(Record):
    functions: Sequence[Function]


class If(Record):
    condition: Atom
    then: Term
    otherwise: Term
    span: Span


class LetContinuation(Record):
    """The term `let k parameters = rest in first`. In `rest`, `k` is still the outer continuation."""

    parameters: Sequence[Variable]
    rest: Term
    first: Term
    span: Span


End: TypeAlias = Return | Call | If | LetContinuation | Fail


class Program(Record):
    main: Function
    closed: Sequence[Function]


def to_cps(program: anf.Program) -> Program:
    return Program(run_trampoline(_function(program.main)), run_trampoline(each(map(_function, program.closed))))


def _function(function: anf.Function) -> Trampoline[Function]:
    body = yield _body(function.body)
    return Function(function.name, function.parameters, body, function.span, function.group, function.home)


def _body(body: anf.Body) -> Trampoline[Term]:
    steps: list[Primitive | Define] = []
    end: End = Return(body.result)
    for step in reversed(body.steps):
        match step:
            case Primitive():
                steps.append(step)
            case anf.Define(functions):
                steps.append(Define((yield each(map(_function, functions)))))
            case Fail():
                steps, end = [], step
            case _:
                first: Term = yield _control(step)
                targets = step.targets if isinstance(step, anf.Nested) else [step.target]
                if isinstance(end, Return) and targets == [end.value] and all(map(_is_pure, steps)):
                    steps, end = list(reversed(first.steps)), first.end
                else:
                    steps, end = [], LetContinuation(targets, Term(steps[::-1], end), first, step.span)
    return Term(steps[::-1], end)


def _is_pure(step: Primitive | Define) -> bool:
    return isinstance(step, Define) or step.operation in PURE


def _control(step: anf.Call | anf.Branch | anf.Nested) -> Trampoline[Term]:
    match step:
        case anf.Call(_, function, arguments, span):
            return Term((), Call(function, arguments, span))
        case anf.Branch(_, condition, then, otherwise, span):
            return Term((), If(condition, (yield _body(then)), (yield _body(otherwise)), span))
        case anf.Nested(_, body):
            return (yield from _body(body))
