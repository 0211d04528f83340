"""The values that an estimate has in place of known ones: measured bits and numbers, and a loop's counters."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable
from contextlib import suppress
from itertools import product
from typing import NamedTuple

from qlc_runtime.base.arithmetic import COMPARISONS, NumberFault, calculate
from qlc_runtime.ir.data import Value

_MOST_VALUES = 64


class _Measured:
    """A bit that may be 0 or 1. Nothing is known of how two of them are related."""

    def __and__(self, other: Value) -> Value:
        return False if other is False else self

    def __or__(self, other: Value) -> Value:
        return True if other is True else self

    def __xor__(self, other: Value) -> Value:
        return self

    __rand__, __ror__, __rxor__ = __and__, __or__, __xor__


MEASURED = _Measured()


class Numbers(NamedTuple):
    """A number that measurements choose among some values. If there are none, it may be any."""

    values: frozenset[float] = frozenset()
    are_real: bool = False
    """To Python, sets of ints and of reals may be equal."""


ANY = Numbers()


def one_of(values: Iterable[float]) -> Value:
    found = frozenset(values)
    return (
        next(iter(found))
        if len(found) == 1
        else ANY
        if not 0 < len(found) <= _MOST_VALUES
        else Numbers(found, float in map(type, found))
    )


def values_of(number: Value) -> Collection[float]:
    return number.values if type(number) is Numbers else [pinned(number)]


class NotUniform(Exception):
    """The iterations of a recursion are not all alike."""


class Stretch:
    """Some iterations of a recursion, numbered from 0, that have all gone the same way so far."""

    def __init__(self) -> None:
        self.last: float = math.inf

    def limit(self, last: float) -> None:
        self.last = min(self.last, last)
        if self.last < 2:
            raise NotUniform(self)


class Counter(NamedTuple):
    """An int that is `first + j * step` in iteration j of a stretch."""

    stretch: Stretch
    first: int
    step: int


def pinned(number: Value) -> Value:
    """Return a number whose exact value matters. A counter has none, so its stretch is given up."""
    if type(number) is Counter:
        number.stretch.limit(0)
    return number


def calculated(name: str, operands: tuple[Value, ...]) -> Value:
    if counter := _linear(name, operands):
        return counter if counter.step else counter.first
    found = []
    for case in product(*map(values_of, operands)):
        with suppress(NumberFault):
            found.append(calculate(name, *case))
    return one_of(found)


def compared(name: str, a: Value, b: Value) -> Value:
    if a is MEASURED or b is MEASURED:
        return MEASURED
    if gap := _linear("-", (a, b)):
        if gap.step and gap.first * gap.step <= 0:
            gap.stretch.limit((abs(gap.first) - 1) // abs(gap.step))
        return COMPARISONS[name](gap.first, 0)
    found = {COMPARISONS[name](*case) for case in product(values_of(a), values_of(b))}
    return found.pop() if len(found) == 1 else MEASURED


def _linear(name: str, operands: tuple[Value, ...]) -> Counter | None:
    """Add, subtract or scale counters of one stretch."""
    stretches = {each.stretch for each in operands if type(each) is Counter}
    if len(stretches) != 1 or Numbers in map(type, operands):
        return None
    (a, da), (b, db) = [each[1:] if type(each) is Counter else (each, 0) for each in (operands[0], operands[-1])]
    if type(a) is not int or (name == "*" and da and db):
        return None
    found = {"+": (a + b, da + db), "-": (a - b, da - db), "*": (a * b, a * db + b * da), "negate": (-a, -da)}
    return Counter(stretches.pop(), *found[name]) if name in found else None
