"""Integers as linear combinations, so that a count of n bits takes few more than n adders of single bits."""

from __future__ import annotations

import heapq
from collections import Counter
from collections.abc import Container
from typing import TypeAlias

from qlc.stage.unknown.bdd import BddNode
from qlc.stage.unknown.numbers import Number, Unknown

Addend: TypeAlias = Number | BddNode


class Addends:
    def __init__(self) -> None:
        self._offsets: dict[Unknown, tuple[Number, int]] = {}
        self._absorbed: set[Unknown] = set()
        """Sums that were flattened into another. Each is so only once, or a row of running sums would be quadratic."""

    def offset(self, number: Number) -> tuple[Number, int]:
        """Split a number into an unknown one, or 0, and a constant to add."""
        chain: list[tuple[Unknown, int]] = []
        while isinstance(number, Unknown) and number not in self._offsets and (shift := _shift(number)):
            inner, step = shift
            chain.append((number, step))
            number = inner
        base, total = self._offsets.get(number, (number, 0)) if isinstance(number, Unknown) else (0, int(number))
        for outer, step in reversed(chain):
            total += step
            self._offsets[outer] = base, total
        return base, total

    def of(self, number: Unknown, finished: Container[Unknown]) -> Counter[Addend] | None:
        """Return the factor of each addend, if the number is a sum. `finished` addends are not taken apart."""
        if (first := self._parts(number)) is None:
            return None
        factors: Counter[Addend] = Counter()
        newest: list[tuple[int, Unknown]] = []

        def add(parts: list[tuple[int, Addend]], times: int) -> None:
            for factor, part in parts:
                if isinstance(part, Unknown) and part not in factors:
                    heapq.heappush(newest, (-part.age, part))
                factors[part] += factor * times

        add(first, 1)
        is_multiple = sum(isinstance(part, Unknown | BddNode) for part in factors) == 1
        while newest and not is_multiple:
            _, part = heapq.heappop(newest)
            if part not in finished and part not in self._absorbed and (parts := self._parts(part)):
                self._absorbed.add(part)
                add(parts, factors.pop(part))
        return factors

    def _parts(self, number: Unknown) -> list[tuple[int, Addend]] | None:
        match number.operation, number.operands:
            case "+" | "-" as sign, (a, b):
                return [(1, a), (1 if sign == "+" else -1, b)]
            case "negate", (a,):
                return [(-1, a)]
            case ("*", (int(factor), a)) | ("*", (a, int(factor))):
                return [(factor, a)]
            case "if", (bit, then, otherwise):
                (base, more), (other_base, less) = self.offset(then), self.offset(otherwise)
                return [(1, base), (less, 1), (more - less, bit)] if base == other_base else None
        return None


def _shift(number: Unknown) -> tuple[Number, int] | None:
    match number.operation, number.operands:
        case ("+", (int(step), inner)) | ("+", (inner, int(step))):
            return inner, step
        case "-", (inner, int(step)):
            return inner, -step
    return None
