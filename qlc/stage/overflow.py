"""Finds an integer that could be known at compile time, but that a controller's 64 bits cannot hold.

A loop keeps its counters in numeric registers, though unrolled they would be constants of any size. So the assignments
of the flat circuit are evaluated here, by constant propagation through the iterations of its loops. Whatever depends on
a measurement is unknown, and a branch on that is taken.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from qlc_runtime.base.record import Record
from qlc_runtime.ir.circuit import Assign, If, Measure, Op, While, walk
from qlc_runtime.ir.effects import written_bits
from qlc_runtime.ir.formula import INTS, And, Clbit, Operand, Quantity, Term, bottom_up, fold
from qlc_runtime.results.decoder import compute

_MOST_MEASURED_ITERATIONS = 1024
"""How far a loop that measurements end is followed. To unroll more iterations would be of no use."""


class Overflow(Record):
    operation: Quantity
    is_certain: bool
    """Whether every shot reaches the operation."""
    sources: set[Term]
    """All terms that the operation depends on, also through assignments."""


class _Found(Exception):
    """Ends the search. Its arguments are the operation that overflows, and whether every shot reaches it."""


def known_overflow(ops: Sequence[Op], most_work: int) -> Overflow | None:
    """Return the first overflow. After `most_work` operations on terms, a loop is judged by its last iteration."""
    if any(type(op) is Assign and any(map(_can_overflow, op.values)) for op in walk(ops)):
        try:
            _Evaluation(most_work).block(_classical(ops), is_certain=True)
        except _Found as found:
            operation, is_certain = found.args
            return Overflow(operation, is_certain, _sources(operation, ops))
    return None


def _sources(root: Term, ops: Sequence[Op]) -> set[Term]:
    assigned: dict[Term, list[Operand]] = defaultdict(list)
    for op in walk(ops):
        for variable, value in zip(op.bits, op.values, strict=True) if type(op) is Assign else ():
            assigned[variable].append(value)
    return set(bottom_up([root], within=lambda term: assigned.get(term, term.operands)))


def _can_overflow(value: object) -> bool:
    """Whether this is an operation that the controller checks, and whose result may be an integer."""
    return isinstance(value, Quantity) and not value.bounds and value.kind not in ("/", "real", "turn")


def _classical(ops: Sequence[Op]) -> list[Op]:
    """Return the circuit without the operations that write no bit and no number."""
    kept: list[Op] = []
    for op in ops:
        if type(op) is Assign or type(op) is Measure:
            kept.append(op)
        elif type(op) is If and (then := _classical(op.only_arm())):
            kept.append(op.replace(then=then))
        elif type(op) is While:
            kept.append(op.replace(body=_classical(op.body)))
    return kept


class _Evaluation:
    def __init__(self, most_work: int) -> None:
        self.work_left = most_work
        self.values: dict[Term, Any] = {}
        """The values of the variables. One that is missing, or None, is unknown."""
        self.checks = 0
        """How many operations that can overflow have had known operands."""

    def block(self, ops: Sequence[Op], *, is_certain: bool) -> None:
        for op in ops:
            self.work_left -= 1
            match op:
                case Measure(_, bit):
                    self.values[bit] = None
                case Assign(variables, terms):
                    values = [self.checked(term, is_certain=is_certain) for term in terms]
                    self.values.update(zip(variables, values, strict=True))
                case If(condition, then) if (holds := self.value(condition)) is not False:
                    self.block(then, is_certain=is_certain and holds is True)
                case While(condition) if (holds := self.value(condition)) is not False:
                    (self.counted_loop if op.counter else self.loop)(op, is_certain and holds is True)

    def counted_loop(self, loop: While, is_certain: bool) -> None:
        assert loop.counter
        written, iteration = written_bits([loop]), 0
        while iteration < loop.trip_count:
            self.values[loop.counter] = iteration
            if not self.iteration(loop, written, is_certain) and iteration < loop.trip_count - 1:
                self.forget(written)
                iteration = loop.trip_count - 2
            iteration += 1

    def loop(self, loop: While, is_certain: bool) -> None:
        written, measured = written_bits([loop]), 0
        while self.iteration(loop, written, is_certain) and measured < _MOST_MEASURED_ITERATIONS:
            holds = self.value(loop.condition)
            if holds is False and not measured:
                return
            if holds is False:
                break
            measured, is_certain = measured + (holds is None), is_certain and holds is True
        self.forget(written)

    def iteration(self, loop: While, written: Sequence[Clbit], is_certain: bool) -> bool:
        """Evaluate one iteration, and return whether the next is worth following."""
        before, checks = [self.values.get(each) for each in written], self.checks
        self.block(loop.body, is_certain=is_certain)
        has_changed = self.checks > checks or before != [self.values.get(each) for each in written]
        return self.work_left > 0 and (has_changed or self.branches_on_numbers(loop))

    def branches_on_numbers(self, loop: While) -> bool:
        """Whether the body has a branch that is known to be skipped now, which a later iteration may take."""
        return any(type(op) is If and self.value(op.condition) is False for op in loop.body)

    def forget(self, variables: Sequence[Clbit]) -> None:
        self.values.update(dict.fromkeys(variables))

    def checked(self, term: Operand, *, is_certain: bool) -> Any:
        value = self.value(term)
        if type(value) is int and _can_overflow(term):
            self.checks += 1
            if not INTS[0] <= value <= INTS[1]:
                raise _Found(term, is_certain)
        return value

    def value(self, root: Operand) -> Any:
        found: dict[Term, Any] = {}
        value = fold(root, found, self.applied, lambda constant: constant)
        self.work_left -= len(found)
        return value

    def applied(self, term: Term, operands: list[Any]) -> Any:
        return self.values.get(term) if isinstance(term, Clbit) else _applied(term, operands)


def _applied(term: Term, operands: list[Any]) -> Any:
    """Evaluate one term on its operands. None stands for what is unknown, and for what has no value."""
    match term, operands:
        case And(), [False, _] | [_, False]:
            return False
        case Quantity("if"), [condition, then, otherwise]:
            return then if condition or then == otherwise else None if condition is None else otherwise
    return None if None in operands or term.kind == "parameter" else compute(term.kind, operands)
