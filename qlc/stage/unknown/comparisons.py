"""Comparisons of unknown numbers, as BDD nodes whose formulas keep the numbers until legalisation.

One with too many cases is *postponed*: it becomes a variable about which nothing is known, and has no form in bits. The
result decoder can evaluate that, and a circuit cannot.
"""

from __future__ import annotations

from collections.abc import Iterable

from qlc.stage.unknown.bdd import Bdd, BddNode, Truth, formula
from qlc.stage.unknown.forms import MOST_CASES, Forms, TooManyCases
from qlc.stage.unknown.numbers import Number
from qlc.stage.unknown.quantities import Quantities
from qlc_runtime.base.errors import Span
from qlc_runtime.ir.formula import Comparison, Formula, Not, Operand, Term, bottom_up


class Comparisons:
    def __init__(self, bdd: Bdd, forms: Forms, quantities: Quantities) -> None:
        self.bdd, self.forms, self.quantities = bdd, forms, quantities
        self.postpone_beyond: int | None = None
        """A comparison of reals with more cases than this is postponed. If this is None, none is."""
        self.postponed: dict[Term, Span] = {}
        self._variables: dict[tuple[str, Number, Number], BddNode] = {}

    def compare(self, relation: str, span: Span, a: Number, b: Number) -> Truth:
        if (relation, a, b) in self._variables:
            return self._variables[relation, a, b]
        try:
            bit = self.forms.compare(relation, a, b, self.postpone_beyond or MOST_CASES)
        except TooManyCases:
            if not self.postpone_beyond:
                raise
            comparison = Comparison(relation, self.quantities.as_written(a), self.quantities.as_written(b), None)
            self.postponed[comparison] = span
            bit = self._variables[relation, a, b] = self.bdd.variable(comparison)
        if isinstance(bit, BddNode) and bit.is_large:
            self._label(bit, relation, a, b)
        return bit

    def on_controller(self, relation: str, a: Number, b: Number) -> Truth:
        """Return a variable for a comparison at run time. All that is known is that a repeat gets the same answer."""
        if (relation, a, b) not in self._variables:
            comparison = Comparison(relation, self.quantities.computed(a), self.quantities.computed(b), None)
            self._variables[relation, a, b] = self.bdd.variable(comparison)
        return self._variables[relation, a, b]

    def needed_by(self, conditions: Iterable[Operand]) -> Span | None:
        """Return the source of a postponed comparison that these conditions depend on."""
        terms = bottom_up(conditions) if self.postponed else ()
        return next((self.postponed[term] for term in terms if term in self.postponed), None)

    def _label(self, bit: BddNode, relation: str, a: Number, b: Number) -> None:
        """Make the comparison the node's formula, if it is right in all shots: other threads may share the node."""
        left, right = self.quantities.as_written(a), self.quantities.as_written(b)
        if not (bit.formula or bit.negation.formula) and self.quantities.partial.isdisjoint((a, b)):
            on_bits = formula(bit)
            assert isinstance(on_bits, Formula)
            bit.formula = Comparison(relation, left, right, on_bits)
            bit.negation.formula = Not(bit.formula)
