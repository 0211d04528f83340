"""Numbers that depend on measurements, as symbolic expressions with interval analysis.

Such a number is the expression that made it, with bounds. A result decoder evaluates that exactly as the program would.
Only when a circuit needs the number is it put in another form: see `forms`.
"""

from __future__ import annotations

import math
from itertools import product
from typing import Any, TypeAlias

from qlc.stage.unknown.bdd import Truth
from qlc_runtime.base.arithmetic import NumberFault, calculate
from qlc_runtime.base.record import Record


class Unknown(Record):
    operation: str
    """An arithmetic operation, `parameter`, `cell` for a numeric register, or `if`, whose first operand is a bit."""
    operands: tuple[Any, ...]
    low: float
    high: float
    age: int
    is_live: bool = False
    """Whether the number depends on a `NumericRegister`, so that only a controller can know it."""

    @property
    def is_int(self) -> bool:
        return type(self.low) is int


Number: TypeAlias = Unknown | int | float
_MONOTONE = ("+", "-", "*", "negate", "real", "floor", "sqrt", "asin", "acos", "atan", "exp", "log")


def bounds(number: Number) -> tuple[float, float]:
    return (number.low, number.high) if isinstance(number, Unknown) else (number, number)


def are_live(*numbers: Number) -> bool:
    return any(type(number) is Unknown and number.is_live for number in numbers)


def is_parametric(number: Number) -> bool:
    """Whether a number depends on a parameter of the circuit. Only such a number has no bounds."""
    return isinstance(number, Unknown) and number.high == math.inf


def select(condition: Truth, then: Number, otherwise: Number, age: int) -> Number:
    if isinstance(condition, bool) or then == otherwise:
        return then if condition else otherwise
    ends = (*bounds(then), *bounds(otherwise))
    return Unknown("if", (condition, then, otherwise), min(ends), max(ends), age, are_live(then, otherwise))


def safe_bounds(operation: str, operands: tuple[Number, ...]) -> tuple[float, float] | None:
    """Interval arithmetic: return bounds on a result, if those of the operands show that there always is one.

    Rounding keeps order, so bounds that are computed in floating point hold exactly.
    """
    ranges = [bounds(operand) for operand in operands]
    low, high = ranges[-1]
    if operation in ("sin", "cos"):
        return -1.0, 1.0
    if operation == "atan2":
        return -math.pi, math.pi
    if operation in ("/", "div", "mod") and low <= 0 <= high:
        return None
    if operation == "mod":
        return (0, high - 1) if low > 0 else (low + 1, 0)
    if operation == "^" and low == high >= 0:
        least, most = ranges[0]
        corners = [(base, low) for base in (least, most, min(max(least, type(least)()), most))]
    elif operation in (*_MONOTONE, "/", "div"):
        corners = list(product(*ranges))  # type: ignore[arg-type]
    else:
        return None
    try:
        results = [calculate(operation, *corner) for corner in corners]
    except NumberFault:
        return None
    return min(results), max(results)
