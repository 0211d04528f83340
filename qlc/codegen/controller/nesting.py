"""Recovers structured control flow from a flat circuit: branches with `else`, and nested branches and loops."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from qlc_runtime.ir.circuit import Assign, If, Op, While
from qlc_runtime.ir.effects import written_bits
from qlc_runtime.ir.formula import And, Condition, Formula, Not, as_condition, bits_of, literal

_MOST_NESTED_TESTS = 8


class _Guarded(NamedTuple):
    tests: list[tuple[Formula, bool]]
    """The formulas that guard the operations, outermost first, each with the value that it must have."""
    ops: list[Op]


def nested(ops: Sequence[Op]) -> list[Op]:
    """Nest operations under the tests that they share. The condition of a counted loop becomes a branch around it."""
    items: list[_Guarded] = []
    for previous, op in zip([None, *ops], ops, strict=False):
        if type(op) is If:
            items.append(_guarded(op.condition, op.only_arm()))
        elif type(op) is not While:
            items.append(_Guarded([], [op]))
        elif type(previous) is Assign and (test := literal(op.condition)) and test.bit in previous.bits:
            initial = dict(zip(previous.bits, previous.values, strict=True))
            entered = as_condition(initial.pop(test.bit)) ^ (not test.value)
            initial |= {} if op.counter else {test.bit: test.value}
            initialise = Assign(tuple(initial), tuple(initial.values()), op.origin)
            items[-1] = _guarded(entered, [initialise, op.replace(body=nested(op.body))])
        else:
            items.append(_guarded(op.condition if op.counter else True, [op.replace(body=nested(op.body))]))
    return _grouped(deque(item for item in items if item.ops))


def _guarded(condition: Condition, ops: list[Op]) -> _Guarded:
    if isinstance(condition, bool):
        return _Guarded([], ops if condition else [])
    tests: list[Formula] = []
    while isinstance(condition, And) and len(tests) < _MOST_NESTED_TESTS:
        tests.append(condition.right)
        condition = condition.left
    tests.append(condition)
    return _Guarded([(test.operand, False) if isinstance(test, Not) else (test, True) for test in tests[::-1]], ops)


def _grouped(items: deque[_Guarded]) -> list[Op]:
    """Merge neighbours with the same first test into one branch, until one of them writes a bit of that test."""
    out: list[Op] = []
    while items:
        if not items[0].tests:
            out += items.popleft().ops
            continue
        (test, first), arms = items[0].tests[0], (deque[_Guarded](), deque[_Guarded]())
        while items and items[0].tests and items[0].tests[0][0] is test:
            ((_, answer), *rest), ops = items.popleft()
            arms[answer != first].append(_Guarded(rest, ops))
            if (written := set(written_bits(ops))) and not written.isdisjoint(bits_of(test)):
                break
        out.append(_branch(test if first else Not(test), *map(_grouped, arms)))
    return out


def _branch(test: Formula, then: list[Op], otherwise: list[Op]) -> If:
    match then, otherwise:
        case [If(inner, ops, [])], []:
            return If(And(test, inner), ops, [])
    return If(test, then, otherwise)
