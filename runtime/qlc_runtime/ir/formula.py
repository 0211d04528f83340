"""Boolean formulas over classical bits. They share their parts, and the constants are Python's `True` and `False`."""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from qlc_runtime.base.record import Record


class Formula(Record):
    @property
    def parts(self) -> tuple[Formula, ...]:
        return ()

    def __and__(self, other: Condition) -> Condition:
        if isinstance(other, bool):
            return self if other else False
        return And(self, other)

    def __xor__(self, other: Condition) -> Condition:
        if not isinstance(other, bool):
            return Xor(self, other)
        if not other:
            return self
        return self.operand if isinstance(self, Not) else Not(self)

    def __or__(self, other: Condition) -> Condition:
        return ((self ^ True) & (other ^ True)) ^ True

    __rand__, __rxor__, __ror__ = __and__, __xor__, __or__


Condition: TypeAlias = Formula | bool


class Clbit(Formula):
    """A classical bit of a circuit. It is known by its identity, and gets a place in a register last of all."""


class Not(Formula):
    operand: Formula

    @property
    def parts(self) -> tuple[Formula, ...]:
        return (self.operand,)


class And(Formula):
    left: Formula
    right: Formula

    @property
    def parts(self) -> tuple[Formula, ...]:
        return self.left, self.right


class Xor(Formula):
    left: Formula
    right: Formula

    @property
    def parts(self) -> tuple[Formula, ...]:
        return self.left, self.right


class BooleanFunction:
    def __init__(self, inputs: Sequence[Clbit], output: Condition) -> None:
        self.inputs = inputs
        self.output = output
        """It may also read bits that were measured."""
        self.relatives: dict[object, Any] = {}
        """Its oracles, once they are made."""


class Literal(NamedTuple):
    """A bit, and the value that it must have."""

    bit: Clbit
    value: bool


def literal(condition: Condition) -> Literal | None:
    """None unless the condition is as simple as that."""
    if type(condition) is Clbit:
        return tuple.__new__(Literal, (condition, True))  # The constructor takes twice as long.
    if type(condition) is Not and type(condition.operand) is Clbit:
        return tuple.__new__(Literal, (condition.operand, False))
    return None


def bottom_up(conditions: Iterable[Condition], skipped: Container[Formula] = ()) -> Iterator[Formula]:
    """Every part of the conditions, once, and after its own parts."""
    seen: set[Formula] = set()
    todo = [(root, False) for root in conditions if isinstance(root, Formula)][::-1]
    while todo:
        formula, ready = todo.pop()
        if ready:
            yield formula
        elif formula not in seen and formula not in skipped:
            seen.add(formula)
            todo.append((formula, True))
            todo += [(part, False) for part in reversed(formula.parts)]


class Substitution:
    """Replaces bits in formulas. What it has once rewritten stays shared."""

    def __init__(self, values: Mapping[Clbit, Condition] | None = None) -> None:
        self.values: dict[Formula, Condition] = {**(values or {})}  # type: ignore[dict-item]

    def __call__(self, condition: Condition) -> Condition:
        if isinstance(condition, bool):
            return condition
        values = self.values
        for formula in bottom_up([condition], values):
            parts = [values[part] for part in formula.parts]
            if all(new is old for new, old in zip(parts, formula.parts, strict=True)):
                values[formula] = formula
            else:
                values[formula] = parts[0] & parts[1] if isinstance(formula, And) else parts[0] ^ [*parts, True][1]
        return values[condition]
