"""Lowers the language's arithmetic to statements in which a controller never overflows or divides by zero.

A controller has `+ - * / negate real`, `quot` and `rem` (which round towards zero), `trunc`, and `count` (which
converts a condition to an int). Operands here are constants or variables, so they may be read many times.
"""

from __future__ import annotations

import math
from typing import Any

from qlc_runtime.base.arithmetic import OPERATIONS, compare_bounds
from qlc_runtime.ir.circuit import Assign, If, Op, While
from qlc_runtime.ir.formula import INTS, REALS, Clbit, Comparison, Condition, NumericRegister, Quantity, Term, bounds_of

_LEAST, _MOST = INTS


def is_int(number: Term | float) -> bool:
    return type((bounds_of(number) or INTS)[0]) is int


def store(variable: Clbit, value: Term | float) -> list[Op]:
    return [Assign((variable,), (value,))]


def when(condition: Condition, then: list[Op], otherwise: list[Op]) -> list[Op]:
    if isinstance(condition, bool):
        return then if condition else otherwise
    return [If(condition, then, otherwise)]


def compared(a: Any, relation: str, b: Any) -> Condition:
    known = compare_bounds(relation, bounds_of(a) or INTS, bounds_of(b) or INTS)
    return Comparison(relation, a, b, None) if known is None else known


def _term(name: str, *operands: Any) -> Any:
    a, b = operands[0], operands[-1]
    if type(a) is int is type(b) and name in ("+", "-"):
        return OPERATIONS[name](a, b)
    if type(a) is int is type(b) and name == "quot" and b:
        return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)
    return Quantity(name, operands, INTS if name == "trunc" or (name != "real" and is_int(a)) else REALS)


def rounded_down(target: NumericRegister, name: str, a: Any, b: Any = None) -> list[Op]:
    """Return statements for `div`, `mod` or `floor`, which round down. The result must be known to exist."""
    if name == "floor":
        too_high = compared(a, "<", _term("real", target))
        return store(target, _term("trunc", a)) + when(too_high, store(target, _term("-", target, 1)), [])
    truncated = store(target, _term("quot" if name == "div" else "rem", a, b))
    if (compared(0, "<=", a) & compared(0, "<", b)) is True:
        return truncated
    remainder, is_negative = _term("rem", a, b), compared(b, "<", 0)
    is_off = compared(remainder, "<", 0) ^ is_negative
    if is_negative is not False:
        is_off = compared(remainder, "!=", 0) & is_off
    corrected = _term("-", target, 1) if name == "div" else _term("+", target, b)
    general = truncated + when(is_off, store(target, corrected), [])
    return general if name == "div" else when(compared(b, "==", -1), store(target, 0), general)


class CheckedArithmetic:
    def __init__(self) -> None:
        self.fault = Clbit()
        """Set if an operation has no value, as on overflow. Its target then keeps some number within its bounds."""

    def checked(self, target: NumericRegister, name: str, a: Any, b: Any = None) -> list[Op]:
        match name:
            case "^":
                return self._power(target, a, b)
            case "turn":
                angle = self._power(target, 0.5, a) + store(target, _term("*", target, math.tau))
                return when(compared(a, "<", 0), store(target, 0.0), angle)
            case "floor":
                fits = compared(float(_LEAST), "<=", a) & compared(a, "<", -float(_LEAST))
                return self._only_if(fits, rounded_down(target, name, a))
            case "div" | "mod":
                fits = name == "mod" or compared(a, "!=", _LEAST) | compared(b, "!=", -1)
                return self._only_if(compared(b, "!=", 0) & fits, rounded_down(target, name, a, b))
            case "negate":
                return self._only_if(compared(a, "!=", _LEAST), store(target, _term(name, a)))
        return (self._on_ints if is_int(target) else self._on_reals)(target, name, a, b)

    def _only_if(self, fits: Condition, ops: list[Op]) -> list[Op]:
        return when(fits, ops, store(self.fault, True))

    def _on_ints(self, target: NumericRegister, name: str, a: Any, b: Any) -> list[Op]:
        if name != "-" and not isinstance(a, Term):
            a, b = b, a

        def between(low: Term | float, high: Term | float) -> list[Op]:
            return self._only_if(compared(low, "<=", a) & compared(a, "<=", high), store(target, _term(name, a, b)))

        inverse = {"+": "-", "-": "+", "*": "quot"}[name]
        least, most = _term(inverse, _LEAST, b), _term(inverse, _MOST, b)
        if name != "*":
            rises = compared(0, "<=", b) if name == "+" else compared(b, "<=", 0)
            return when(rises, between(_LEAST, most), between(least, _MOST))
        small = self._only_if(compared(b, "==", 0) | compared(a, "!=", _LEAST), store(target, _term(name, a, b)))
        return when(compared(0, "<", b), between(least, most), when(compared(b, "<", -1), between(most, least), small))

    def _on_reals(self, target: NumericRegister, name: str, a: Any, b: Any) -> list[Op]:
        is_infinite = Comparison("<", target, REALS[0], None) | Comparison("<", REALS[1], target, None)
        ops = store(target, _term(name, a, b)) + when(is_infinite, store(self.fault, True) + store(target, 0.0), [])
        return self._only_if(name != "/" or compared(b, "!=", 0.0), ops)

    def _power(self, target: NumericRegister, a: Any, b: Any) -> list[Op]:
        """Return statements for `a ^ b`, using exponentiation by squaring."""
        base, exponent = NumericRegister(target.bounds), NumericRegister(INTS)
        start = store(target, 1 if is_int(target) else 1.0) + store(base, a) + store(exponent, b)
        negative = store(self.fault, True)
        if not is_int(target):
            negative = self.checked(base, "/", 1.0, base) + self.checked(exponent, "negate", exponent)
        has_bits_left = Comparison("<", 0, exponent, None)
        body = when(compared(_term("rem", exponent, 2), "==", 1), self.checked(target, "*", target, base), [])
        body += store(exponent, _term("quot", exponent, 2))
        body += when(has_bits_left, self.checked(base, "*", base, base), [])
        return [*start, *when(compared(b, "<", 0), negative, []), While(has_bits_left, body)]
