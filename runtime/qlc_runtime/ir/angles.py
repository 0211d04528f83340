"""Gate angles: floats, or polynomials in the parameters of a circuit."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import reduce
from itertools import starmap
from typing import TypeAlias

from qlc_runtime.ir.formula import REALS, Operand, Quantity, Term

Monomial: TypeAlias = tuple[int, ...]
"""A product of parameters, as their indices in ascending order."""
HUGE = 1e6
"""The magnitude above which `reduced` replaces an angle."""


class Polynomial:
    """An angle that depends on parameters. It is never constant: arithmetic that cancels them all gives a float."""

    __slots__ = ("terms",)

    def __init__(self, terms: dict[Monomial, float]) -> None:
        self.terms = terms

    def __add__(self, other: Angle) -> Angle:
        return _collect([*self.terms.items(), *_terms(other)])

    def __sub__(self, other: Angle) -> Angle:
        return self + -other

    def __rsub__(self, other: float) -> Angle:
        return -self + other

    def __mul__(self, other: Angle) -> Angle:
        return _collect((tuple(sorted(x + y)), a * b) for x, a in self.terms.items() for y, b in _terms(other))

    def __truediv__(self, other: float) -> Angle:
        return _collect((monomial, factor / other) for monomial, factor in self.terms.items())

    def __neg__(self) -> Angle:
        return self * -1.0

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Polynomial) and self.terms == other.terms

    def __hash__(self) -> int:
        return hash(frozenset(self.terms.items()))

    def at(self, values: Sequence[float]) -> float:
        return sum(
            math.prod(map(values.__getitem__, monomial), start=factor) for monomial, factor in self.terms.items()
        )

    def as_term(self, variables: Sequence[Term]) -> Operand:
        """Return the angle as a sum of products for a controller, given the term that each parameter stands for."""

        def folded(operation: str, operands: Iterable[Operand]) -> Operand:
            return reduce(lambda a, b: Quantity(operation, (a, b), REALS), operands)

        def product(monomial: Monomial, factor: float) -> Operand:
            factors = [variables[number] for number in monomial]
            return folded("*", factors if factor == 1 and monomial else [factor, *factors])

        return folded("+", starmap(product, self.terms.items()))

    __radd__, __rmul__ = __add__, __mul__


Angle: TypeAlias = float | Polynomial


def magnitude(angle: Angle) -> float:
    """Return a bound on the absolute value of an angle, assuming that no parameter is larger than 1."""
    return sum(map(abs, angle.terms.values())) if isinstance(angle, Polynomial) else abs(angle)


def reduced(angle: Angle) -> Angle:
    """Replace a huge angle by a small one that gives every rotation the same matrix. Return any other as it is.

    Qiskit's transpiler adds pi to an angle, and Aer divides it by pi. Both round away what matters of a huge one.
    """
    if isinstance(angle, Polynomial) or abs(angle) <= HUGE:
        return angle
    return 2 * math.atan2(math.sin(angle / 2), math.cos(angle / 2))


def eighths(angle: Angle) -> int | None:
    """Return the angle in multiples of pi/4, or None if it is not a whole number of those up to rounding."""
    if isinstance(angle, Polynomial) or abs(angle) > 1e3 or abs(math.remainder(angle, math.pi / 4)) > 1e-13:
        return None
    return round(angle / (math.pi / 4))


def without_rounding(angle: float) -> float:
    """Reduce a large angle that is a multiple of pi/4 as nearly as a real of its size can be. This is for counting."""
    if abs(angle) >= 1e9:
        return angle
    count = round(angle / (math.pi / 4))
    return count % 16 * math.pi / 4 if abs(angle - count * math.pi / 4) < 4 * math.ulp(angle) else angle


def parameter_names(count: int) -> list[str]:
    """Name the parameters. Numbers are zero-padded, since Qiskit binds a list of values in alphabetical order."""
    return [f"theta_{number:0{len(str(count - 1))}}" for number in range(count)]


def _terms(angle: Angle) -> Iterable[tuple[Monomial, float]]:
    return angle.terms.items() if isinstance(angle, Polynomial) else [((), angle)]


def _collect(terms: Iterable[tuple[Monomial, float]]) -> Angle:
    totals: dict[Monomial, float] = {}
    for monomial, factor in terms:
        totals[monomial] = totals.get(monomial, 0.0) + factor
    totals = {monomial: factor for monomial, factor in totals.items() if factor}
    return Polynomial(totals) if any(totals) else totals.get((), 0.0)
