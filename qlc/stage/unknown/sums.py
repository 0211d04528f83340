"""An unknown angle as a linear combination of bits. A rotation by it is one conditional rotation for each term.

The program computes in floating point, which a sum of rearranged terms follows only up to rounding. So each sum carries
a bound on that error, and an angle whose bound is too large becomes one term for each of its values instead.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from itertools import product
from typing import Any, TypeAlias

from qlc.stage.unknown.bdd import Truth, negate
from qlc.stage.unknown.forms import MOST_CASES, Forms, TooManyCases
from qlc.stage.unknown.numbers import Number, Unknown
from qlc_runtime.base.record import Record
from qlc_runtime.base.trampoline import Trampoline, run_trampoline
from qlc_runtime.ir.angles import Polynomial, magnitude

Terms: TypeAlias = dict[Truth, Any]
"""The coefficient of each bit. That of `True` is the constant."""

_FEW_CASES, _FEW_TERMS = 16, 64
_NEGLIGIBLE, _TOLERABLE = 1e-9, 1e-6
"""An error between these two is accepted only if the angle has more than `_FEW_TERMS` values."""


class _Sum(Record):
    terms: Terms
    error: float = 0.0
    """The most by which the sum can differ from the number."""

    @property
    def mass(self) -> float:
        return sum(map(magnitude, self.terms.values()))


class Sums:
    def __init__(self, forms: Forms, spend: Callable[[int], None]) -> None:
        self.forms, self.spend = forms, spend
        self._sums: dict[Unknown, _Sum] = {}

    def terms(self, angle: Unknown) -> Terms:
        try:
            found = run_trampoline(self._sum(angle))
        except OverflowError:
            found = _Sum({}, math.inf)
        if found.error <= _NEGLIGIBLE:
            return found.terms
        is_tolerable = found.error <= _TOLERABLE
        try:
            cases = run_trampoline(self.forms.cases(angle, _FEW_TERMS if is_tolerable else MOST_CASES))
        except TooManyCases:
            if is_tolerable:
                return found.terms
            raise
        return {condition: value for value, condition in cases.items() if value}

    def _sum(self, number: Number) -> Trampoline[_Sum]:
        if not isinstance(number, Unknown):
            return _Sum({True: number} if number else {})
        if number not in self._sums:
            self._sums[number] = yield from self._find(number)
            self.spend(1 + _size(self._sums[number].terms))
        return self._sums[number]

    def _find(self, number: Unknown) -> Trampoline[_Sum]:
        operation, operands = number.operation, number.operands
        if operation == "parameter":
            return _Sum({True: Polynomial({operands: 1.0})})
        if operation == "if":
            return (yield from self._chosen(number))
        if operation == "*":
            return (yield from self._product(number))
        if operation in ("+", "-", "negate", "real"):
            a: _Sum = (yield self._sum(operands[0])) if len(operands) == 2 else _Sum({})
            b: _Sum = yield self._sum(operands[-1])
            terms = _plus(a.terms, _times({True: -1}, b.terms) if operation in ("-", "negate") else b.terms)
            return _Sum(terms, a.error + b.error + _rounding(number, a, b))
        if operation == "/" and not isinstance(divisor := operands[1], Unknown):
            a = yield self._sum(operands[0])
            terms = {bit: coefficient / divisor for bit, coefficient in a.terms.items()}
            return _Sum(terms, (a.error + _rounding(number, a)) / abs(divisor))
        if (found := (yield from self._by_value(number, MOST_CASES))) is None:
            raise TooManyCases
        return found

    def _chosen(self, number: Unknown) -> Trampoline[_Sum]:
        """Write an `if` as one arm plus a switched difference. A long one makes many new bits, so try cases first."""
        bit, *arms = number.operands
        then, otherwise = (yield self._sum(arms[0])), (yield self._sum(arms[1]))
        if len(then.terms) < len(otherwise.terms):
            bit, then, otherwise = negate(bit), otherwise, then
        change = _plus(then.terms, _times({True: -1}, otherwise.terms))
        if len(change) > 2 and (shorter := (yield from self._by_value(number, _FEW_TERMS))):
            return shorter
        error = max(then.error, otherwise.error) + _rounding(number, then, otherwise)
        return _Sum(_plus(otherwise.terms, _times({bit: 1}, change)), error)

    def _product(self, number: Unknown) -> Trampoline[_Sum]:
        a, b = (yield self._sum(number.operands[0])), (yield self._sum(number.operands[1]))
        self.spend(_size(a.terms) * _size(b.terms))
        if min(len(a.terms), len(b.terms)) > 1 and (shorter := (yield from self._by_value(number, _FEW_TERMS))):
            return shorter
        error = 0.0 if number.is_int else (a.error + _rounding(number, a)) * (b.mass + b.error) + a.mass * b.error
        return _Sum(_times(a.terms, b.terms), error)

    def _by_value(self, number: Unknown, most: int) -> Trampoline[_Sum | None]:
        """Return a term for each case, if there are few enough, or else for each bit of an integer."""
        terms: Terms = {}
        try:
            cases = yield self.forms.cases(number, _FEW_CASES if number.is_int else most)
        except TooManyCases:
            if not number.is_int:
                return None
            word = yield self.forms.word(number)
            for place, bit in enumerate(word):
                _add_term(terms, bit, -(1 << place) if place == len(word) - 1 else 1 << place)
            return _Sum(terms)
        base = min(cases, key=magnitude)
        for value, condition in cases.items():
            _add_term(terms, True if value == base else condition, value if value == base else value - base)
        return _Sum(terms, _rounding(number, _Sum({True: max(cases, key=magnitude)})))


def _rounding(number: Unknown, *operands: _Sum) -> float:
    """Return a bound on the rounding error of one operation, in the program and here together. Integers are exact."""
    return 0.0 if number.is_int else sys.float_info.epsilon * sum(operand.mass for operand in operands)


def _size(terms: Terms) -> int:
    return sum(len(factor.terms) if isinstance(factor, Polynomial) else 1 for factor in terms.values())


def _add_term(terms: Terms, bit: Truth, coefficient: float) -> None:
    total = terms.get(bit, 0) + coefficient
    if total and bit is not False:
        terms[bit] = total
    else:
        terms.pop(bit, None)


def _plus(a: Terms, b: Terms) -> Terms:
    terms = dict(a)
    for bit, coefficient in b.items():
        _add_term(terms, bit, coefficient)
    return terms


def _times(a: Terms, b: Terms) -> Terms:
    terms: Terms = {}
    for (x, p), (y, q) in product(a.items(), b.items()):
        _add_term(terms, x & y, p * q)
    return terms
