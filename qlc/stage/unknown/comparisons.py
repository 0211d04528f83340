"""Comparisons of unknown numbers, as bits whose formulas still show the numbers.

One with too many cases is *postponed*: it becomes a variable about which nothing is known, and has no logic on bits.
The readout can evaluate that, and a circuit cannot.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from qlc.stage.unknown.forms import MOST_CASES, Forms, TooManyCases
from qlc.stage.unknown.logic import Bit, Logic, Truth, formula
from qlc.stage.unknown.numbers import Number, Unknown, bounds, safe_bounds
from qlc_runtime.base.deep import Deep, complete, each
from qlc_runtime.base.errors import Span
from qlc_runtime.ir.formula import Comparison, Condition, Formula, Not, Quantity, Term, bottom_up


class Comparisons:
    def __init__(self, logic: Logic, forms: Forms) -> None:
        self.logic, self.forms = logic, forms
        self.postpone_beyond: int | None = None
        """A number of cases."""
        self.postponed: dict[Term, Span] = {}
        self._variables: dict[tuple[str, Number, Number], Bit] = {}
        self._quantities: dict[Unknown, Quantity] = {}
        self._partial: set[Unknown] = set()
        """The numbers that have a value within their bounds only on the path that computed them."""

    def compare(self, relation: str, span: Span, a: Number, b: Number) -> Truth:
        if (relation, a, b) in self._variables:
            return self._variables[relation, a, b]
        try:
            bit = self.forms.compare(relation, a, b, self.postpone_beyond or MOST_CASES)
        except TooManyCases:
            if not self.postpone_beyond:
                raise
            comparison = Comparison(relation, complete(self._quantity(a)), complete(self._quantity(b)), None)
            self.postponed[comparison] = span
            bit = self._variables[relation, a, b] = self.logic.variable(comparison)
        if isinstance(bit, Bit) and bit.is_large:
            self._label(bit, relation, a, b)
        return bit

    def needed_by(self, conditions: Iterable[Condition]) -> Span | None:
        """The place of a postponed comparison that they depend on."""
        terms = bottom_up(conditions) if self.postponed else ()
        return next((self.postponed[term] for term in terms if term in self.postponed), None)

    def _label(self, bit: Bit, relation: str, a: Number, b: Number) -> None:
        """Equal functions are one bit, which other paths may use. So the comparison has to be right on all of them."""
        left, right = complete(self._quantity(a)), complete(self._quantity(b))
        if not (bit.formula or bit.negation.formula) and self._partial.isdisjoint((a, b)):
            logic = formula(bit)
            assert isinstance(logic, Formula)
            bit.formula = Comparison(relation, left, right, logic)
            bit.negation.formula = Not(bit.formula)

    def _quantity(self, number: Number | Truth) -> Deep[Any]:
        """A constant stays as it is, and the bit of an `if` becomes its formula."""
        if not isinstance(number, Unknown):
            return formula(number) if isinstance(number, Bit) else number
        if number not in self._quantities:
            operation, operands = number.operation, number.operands
            self._quantities[number] = Quantity(operation, tuple((yield each(map(self._quantity, operands)))))
            is_safe = operation == "if" or safe_bounds(operation, operands) == bounds(number)
            if not (is_safe and self._partial.isdisjoint(operands)):
                self._partial.add(number)
        return self._quantities[number]
