"""The forms in which a circuit can use an unknown number. Each is worked out when it is first needed.

- Its *cases*: every value that it can have, with the condition for it. Any operation works on these, if they are few.
- A *word* of bits, for integers (bit-blasting). Its size follows the number's width.

Angles have a third form: see `sums`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product
from typing import Any, TypeAlias

from qlc.stage.unknown import words
from qlc.stage.unknown.addends import Addend, Addends
from qlc.stage.unknown.bdd import BddNode, Truth, negate
from qlc.stage.unknown.numbers import Number, Unknown, bounds
from qlc.stage.unknown.words import Word
from qlc_runtime.base.arithmetic import COMPARISONS, OPERATIONS, NumberFault, calculate, compare_bounds
from qlc_runtime.base.trampoline import Trampoline, each, run_trampoline
from qlc_runtime.ir.angles import Polynomial

Cases: TypeAlias = dict[Any, Truth]

MOST_CASES = 4096
_CASES_BEFORE_WORDS = 4


class TooManyCases(Exception):
    """A number has more possible values than the caller allows, or only a controller can know it."""


class Forms:
    def __init__(self, spend: Callable[[int], None]) -> None:
        self.spend = spend
        self._cases: dict[Unknown, Cases | int] = {}
        """The cases of each number, or a count that they are known to exceed."""
        self._words: dict[Unknown, Word] = {}
        self._addends = Addends()

    def compare(self, name: str, a: Number, b: Number, most: int = MOST_CASES) -> Truth:
        """Return a comparison as a BDD. Reals may have `most` cases, and integers with many use words."""
        test, is_int = COMPARISONS[name], type(bounds(a)[0]) is int
        if a is b:
            return bool(test(0, 0))
        if isinstance(b, Unknown) and b.operation == "negate" and b.operands[0] is a:
            b = 0 if is_int else 0.0  # That spares `abs` all the pairs of cases.
        if (known := compare_bounds(name, bounds(a), bounds(b))) is not None:
            return known
        try:
            holds: Truth = False
            for values, condition in self.combinations((a, b), _CASES_BEFORE_WORDS if is_int else most):
                if test(*values):
                    holds |= condition
            return holds
        except TooManyCases:
            if not is_int:
                raise
        if not (isinstance(a, Unknown) and isinstance(b, Unknown)):
            # A search through a table counts its index down. This way all its tests are of the same word.
            (a, more), (b, less) = self._addends.offset(a), self._addends.offset(b)
            a, b = (a, less - more) if isinstance(a, Unknown) else (more - less, b)
        x, y = run_trampoline(self.word(a)), run_trampoline(self.word(b))
        if name[0] == "<":
            return words.less(x, y) if name == "<" else negate(words.less(y, x))
        return words.equal(x, y) ^ (name == "!=")

    def combinations(self, numbers: Sequence[Number], most: int) -> Iterator[tuple[tuple[Any, ...], Truth]]:
        return self._product([run_trampoline(self.cases(number, most)) for number in numbers], most)

    def _product(self, tables: Sequence[Cases], most: int) -> Iterator[tuple[tuple[Any, ...], Truth]]:
        if len(tables[0]) * len(tables[-1]) ** (len(tables) - 1) > 16 * most:
            raise TooManyCases
        for rows in product(*(table.items() for table in tables)):
            self.spend(4)
            values, conditions = zip(*rows, strict=True)
            if (condition := conditions[0] & conditions[-1]) is not False:
                yield values, condition

    def cases(self, number: Number, most: int) -> Trampoline[Cases]:
        if not isinstance(number, Unknown):
            return {number: True}
        if number.is_live:
            raise TooManyCases
        known = self._cases.get(number, 0)
        if isinstance(known, int) and known < most:
            self._cases[number] = most
            known = self._cases[number] = yield from self._find_cases(number, most)
        if isinstance(known, int) or len(known) > most:
            raise TooManyCases
        return known

    def _find_cases(self, number: Unknown, most: int) -> Trampoline[Cases]:
        found: Cases = {}
        if number.operation == "parameter":
            return {Polynomial({number.operands: 1.0}): True}
        if number.operation == "if":
            bit, *arms = number.operands
            for side, arm in zip((bit, negate(bit)), arms, strict=True):
                for value, condition in (yield self.cases(arm, most)).items():
                    found[value] = found.get(value, False) | (side & condition)
        else:
            tables = yield each(self.cases(operand, most) for operand in number.operands)
            for values, condition in self._product(tables, most):
                try:
                    value = _calculate(number.operation, values)
                except NumberFault:
                    continue  # Not on the path that computed this number: that was checked there.
                found[value] = found.get(value, False) | condition
        return {value: condition for value, condition in found.items() if condition is not False}

    def word(self, number: Number) -> Trampoline[Word]:
        if not isinstance(number, Unknown):
            return words.constant(int(number))
        if number not in self._words:
            self.spend(2 * words.width(int(number.low), int(number.high)))
            self._words[number] = words.within((yield from self._find_word(number)), int(number.low), int(number.high))
        return self._words[number]

    def _find_word(self, number: Unknown) -> Trampoline[Word]:
        operation, operands = number.operation, number.operands
        if (factors := self._addends.of(number, self._words)) is not None:
            return (yield from self._total(factors, words.width(int(number.low), int(number.high))))
        if operation == "if":
            bit, then, otherwise = operands
            return words.select(bit, (yield self.word(then)), (yield self.word(otherwise)))
        if operation == "floor" or (operation == "^" and isinstance(operands[1], Unknown)):
            word: Word = [False]
            for value, condition in (yield self.cases(number, MOST_CASES)).items():
                word = words.select(condition, words.constant(value), word)
            return word
        a, b = (yield self.word(operands[0])), (yield self.word(operands[-1]))
        if operation == "^":
            power = words.constant(1)
            for digit in f"{operands[1]:b}":
                power = self._multiply(power, power)
                power = self._multiply(power, a) if digit == "1" else power
                power = power[: words.width(int(number.low), int(number.high))]
            return power
        if operation == "*":
            return self._multiply(a, b)
        self.spend(len(a) * len(b))
        return words.divide(a, b)[operation == "mod"]

    def _total(self, factors: Mapping[Addend, int], size: int) -> Trampoline[Word]:
        multiples: list[tuple[int, Word]] = []
        for addend, factor in reversed(list(factors.items())):
            word: Word = [addend, False] if isinstance(addend, BddNode) else (yield self.word(addend))
            self.spend(len(word) * (1 + factor.bit_length()))
            multiples.append((factor, word))
        return words.total(multiples, size)

    def _multiply(self, a: Word, b: Word) -> Word:
        self.spend(len(a) * len(b))
        return words.multiply(a, b)


def _calculate(operation: str, values: tuple[Any, ...]) -> Any:
    has_parameters = any(isinstance(value, Polynomial) for value in values)
    return OPERATIONS[operation](*values) if has_parameters else calculate(operation, *values)
