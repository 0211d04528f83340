"""The language's arithmetic on known numbers, which the machine, the stager and result decoders all share."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import Any

MAX_INT_BITS = 1 << 20


class NumberFault(ArithmeticError):
    """An operation has no result. `code` is that of the error to report."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code


def _too_large() -> NumberFault:
    return NumberFault("limit", f"this whole number needs more than {MAX_INT_BITS:,} bits")


def _power(base: float, exponent: int) -> float:
    if isinstance(base, int):
        if exponent < 0:
            raise NumberFault("evaluation", "a whole number has no negative powers; make the base a real")
        if (abs(base).bit_length() - 1) * exponent > MAX_INT_BITS:
            raise _too_large()
    return base**exponent


def _turn(n: int) -> float:
    """Return the angle 2 pi / 2^n. For n up to 0 it is a multiple of 2 pi, and so counts as 0."""
    return math.ldexp(math.tau, -n) if n >= 0 else 0.0


OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "div": operator.floordiv,
    "mod": operator.mod,
    "^": _power,
    "negate": operator.neg,
    "real": float,
    "floor": math.floor,
    "sqrt": math.sqrt,
    "sin": math.sin,
    "cos": math.cos,
    "asin": math.asin,
    "acos": math.acos,
    "tan": math.tan,
    "atan": math.atan,
    "atan2": lambda y, x: math.atan2(y + 0.0, x + 0.0),  # Equal numbers are merged, so -0.0 has to act as 0.0.
    "exp": math.exp,
    "log": math.log,
    "turn": _turn,
}
COMPARISONS = {"==": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le}


def calculate(name: str, *operands: float) -> Any:
    """Apply an operation. Raise `NumberFault` unless the result is finite and, for an int, fits `MAX_INT_BITS`."""
    try:
        result = OPERATIONS[name](*operands)
    except ZeroDivisionError:
        raise NumberFault("evaluation", "division by zero") from None
    except ValueError:
        raise NumberFault("evaluation", f"`{name}` is not defined at {operands[0]!r}") from None
    except OverflowError:
        result = math.inf
    if type(result) is int:
        if result.bit_length() > MAX_INT_BITS:
            raise _too_large()
    elif not math.isfinite(result):
        raise NumberFault("limit", "this number is too large for a real")
    return result


def compare_bounds(relation: str, a: tuple[float, float], b: tuple[float, float]) -> bool | None:
    """Compare two intervals. Return the answer that holds for all numbers within them, or None if there is none."""
    (a_low, a_high), (b_low, b_high), test = a, b, COMPARISONS[relation]
    is_apart = a_high < b_low or b_high < a_low or a_low == a_high == b_low == b_high
    if is_apart or (relation[0] == "<" and test(a_high, b_low) == test(a_low, b_high)):
        return bool(test(a_low, b_high))
    return None


def effort(name: str, *numbers: float) -> int:
    """Return the extra steps to count for an operation whose operands or result are big integers."""
    words = max(number.bit_length() >> 6 if type(number) is int else 0 for number in numbers)
    return words + words * words // 64 if name in ("*", "div", "mod", "^") else words
