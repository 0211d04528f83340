"""Converts unknown numbers to the terms that a result decoder or a controller evaluates."""

from __future__ import annotations

from typing import Any

from qlc.stage.unknown.bdd import BddNode, Truth, formula
from qlc.stage.unknown.forms import MOST_CASES, Forms, TooManyCases
from qlc.stage.unknown.numbers import Number, Unknown, bounds, safe_bounds
from qlc_runtime.base.trampoline import Trampoline, each, run_trampoline
from qlc_runtime.ir.formula import Operand, Quantity, bounds_of

ON_CONTROLLERS = ("+", "-", "*", "/", "div", "mod", "negate", "real", "floor")


class NotComputable(TooManyCases):
    def __init__(self, number: Number) -> None:
        self.number = number


class Quantities:
    def __init__(self, forms: Forms) -> None:
        self._forms = forms
        self._written: dict[Unknown, Operand] = {}
        self._computed: dict[Unknown, Operand] = {}
        self.partial: set[Unknown] = set()
        """The numbers that have a value within their bounds only under the path condition that computed them."""

    def as_written(self, number: Number) -> Any:
        """Return a term with the program's own operations."""
        return run_trampoline(self._as_written(number))

    def computed(self, number: Number, most_cases: int = MOST_CASES) -> Any:
        """Return a term with bounds. What a controller cannot compute in every shot becomes a table of a few cases."""
        return run_trampoline(self._compute(number, most_cases))

    def _as_written(self, number: Number | Truth) -> Trampoline[Any]:
        if not isinstance(number, Unknown) or number.operation == "cell":
            return _leaf(number)
        if number not in self._written:
            operands = tuple((yield each(map(self._as_written, number.operands))))
            is_plain = _is_plain(number) and all(map(bounds_of, operands[number.operation == "if" :]))
            self._written[number] = Quantity(number.operation, operands, bounds(number) if is_plain else None)
            if not (_is_safe(number) and self.partial.isdisjoint(number.operands)):
                self.partial.add(number)
        return self._written[number]

    def _compute(self, number: Number | Truth, most_cases: int) -> Trampoline[Any]:
        if type(number) is int and not bounds_of(number):
            raise NotComputable(number)
        if not isinstance(number, Unknown) or number.operation == "cell":
            return _leaf(number)
        if number not in self._computed:
            try:
                self._computed[number] = yield from self._by_arithmetic(number, most_cases)
            except NotComputable:
                if number.is_live:
                    raise
                self._computed[number] = yield from self._by_table(number, most_cases)
        return self._computed[number]

    def _by_arithmetic(self, number: Unknown, most_cases: int) -> Trampoline[Quantity]:
        if not _is_plain(number):
            raise NotComputable(number)
        operands = yield each(self._compute(operand, most_cases) for operand in number.operands)
        return Quantity(number.operation, tuple(operands), bounds(number))

    def _by_table(self, number: Unknown, most_cases: int) -> Trampoline[Any]:
        try:
            cases = yield self._forms.cases(number, most_cases)
        except TooManyCases:
            raise NotComputable(number) from None
        if not all(map(bounds_of, bounds(number))):
            raise NotComputable(number)
        table, *others = [value for value in cases if number.low <= value <= number.high] or [number.low]
        for value in others:
            table = Quantity("if", (formula(cases[value]), value, table), bounds(number))
        return table


def _leaf(value: Any) -> Any:
    """Return the formula of a bit, the register of a number that is one, or a constant as it is."""
    return formula(value) if isinstance(value, BddNode) else value.operands[0] if isinstance(value, Unknown) else value


def _is_safe(number: Unknown) -> bool:
    return number.operation == "if" or safe_bounds(number.operation, number.operands) == bounds(number)


def _is_plain(number: Unknown) -> bool:
    """Whether a controller can do a number's last operation on any operands within their bounds."""
    return number.operation in ("if", *ON_CONTROLLERS) and _is_safe(number) and all(map(bounds_of, bounds(number)))
