"""Values as the machine holds them.

A bit is a `bool`, or a driver's own object while it is unknown. Numbers are `int` and `float`, the unit is `None` and
a qubit is its `Wire`. Everything else is a tuple that starts with a `Code`, so that one walk serves them all:

    (PAIR, first, second)
    (SUM, is_left, left, right)     a side that the value cannot be on is ABSENT
    (BUNDLE, ...)                   the arguments of a call that has several
    (code, field, ...)              a closure

A sum that carries only units is just its bit. A list is the sum `unit + item * list`, so the empty list is `True`.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from qlc_runtime.base.errors import Span
from qlc_runtime.base.record import Record
from qlc_runtime.machine.program import Block

Value: TypeAlias = Any
Continuation: TypeAlias = tuple[Value, Any, "Entry | None"]
"""The closure to return to, the rest of the continuation, and the last recursive call that will return here."""
State: TypeAlias = tuple[Value, Value, Continuation]
"""A closure that is about to be entered, its argument and its continuation."""
Entry: TypeAlias = tuple[Value, Value, int, "Code"]
"""A closure, its argument, the length that the buffer had when it was entered, and the code that called it."""


class Wire(int):
    __slots__ = ()


class Code(Record):
    """What a tuple is. For a closure, also how to enter it."""

    name: str
    run: Callable[[Value, Value, Continuation], State] | None = None
    cost: int = 1
    notable: bool = True
    """The machine has to look before it enters: there is nothing to run, or this starts a recursive function."""
    block: Block | None = None

    @property
    def group(self) -> int:
        return self.block.group if self.block else 0

    @property
    def span(self) -> Span | None:
        return self.block.span if self.block else None


PAIR, SUM, BUNDLE = Code("pair"), Code("sum"), Code("bundle")
BRANCH = Code("branch")
"""`(BRANCH, bit, then, otherwise, span)` is entered to branch on a bit that is not known. The driver has to decide."""
ADJOINT, CTRL, ORACLE, PHASE_ORACLE = Code("adjoint"), Code("ctrl"), Code("oracle"), Code("phase_oracle")
"""`(ADJOINT, span)` is entered with a function and its argument, and so are the others. The driver does the rest."""
STOP = Code("stop")
FINISH: Continuation = ((STOP,), None, None)


class _Absent:
    """Every part of it is absent too, so that a pattern can look into the wrong side of a sum and simply fail."""

    def __getitem__(self, index: int) -> _Absent:
        return self


ABSENT = _Absent()


def inl(value: Value) -> Value:
    return True if value is None else (SUM, True, value, ABSENT)


def inr(value: Value) -> Value:
    return False if value is None else (SUM, False, ABSENT, value)


def either(tag: Value, on_left: Value, on_right: Value) -> Value:
    """A sum in its normal form."""
    if type(tag) is bool:
        return inl(on_left) if tag else inr(on_right)
    return tag if on_left is None and on_right is None else (SUM, tag, on_left, on_right)


def is_left(value: Value) -> Value:
    if type(value) is tuple:
        return value[1]
    return False if value is ABSENT else value


def left(value: Value) -> Value:
    if type(value) is tuple:
        return value[2]
    return ABSENT if value is False or value is ABSENT else None


def right(value: Value) -> Value:
    if type(value) is tuple:
        return value[3]
    return ABSENT if value is True or value is ABSENT else None


def make_list(items: Sequence[Value], rest: Value = True) -> Value:
    for item in reversed(items):
        rest = (SUM, False, ABSENT, (PAIR, item, rest))
    return rest


def join_bundles(bundle: Value) -> Value:
    """The list of the items in `(BUNDLE, earlier bundle or None, item, ...)`."""
    result: Value = True
    while bundle:
        bundle, result = bundle[1], make_list(bundle[2:], result)
    return result


def contents(value: tuple[Value, ...]) -> tuple[Value, ...]:
    """What a tuple or a continuation is made of. A continuation's note of its last call is only a note."""
    return value if type(value[0]) is Code else (value[0], value[1], None)


def same_constant(a: Value, b: Value) -> bool:
    """To Python, a wire, a bit and a number can all be equal."""
    return type(a) is type(b) and bool(a == b)
