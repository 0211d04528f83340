"""Bit-blasting: integers as lists of BDD nodes in two's complement, lowest bit first, the last one sign-extended."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import zip_longest
from typing import TypeAlias

from qlc.stage.unknown.bdd import Truth, choose, negate

Word: TypeAlias = list[Truth]

_BLOCK = 7
"""How many bits of a column are compressed at a time. Seven sum to a number of three bits."""


def constant(number: int) -> Word:
    return [bool(number >> place & 1) for place in range(number.bit_length() + 1)]


def width(low: int, high: int) -> int:
    return max(low.bit_length(), high.bit_length()) + 1


def resize(word: Word, size: int) -> Word:
    return word[:size] + word[-1:] * (size - len(word))


def within(word: Word, low: int, high: int) -> Word:
    """Trim the word of a number that is known to lie between two bounds."""
    word = resize(word, width(low, high))
    return [*word[:-1], False] if low >= 0 else word


def select(condition: Truth, then: Word, otherwise: Word) -> Word:
    if isinstance(condition, bool):
        return then if condition else otherwise
    size = max(len(then), len(otherwise))
    return [choose(condition, a, b) for a, b in zip(resize(then, size), resize(otherwise, size), strict=True)]


def _carry(a: Truth, b: Truth, c: Truth) -> Truth:
    """Return the majority of three bits, with one AND."""
    for known, x, y in ((a, b, c), (b, a, c), (c, a, b)):
        if isinstance(known, bool):
            return x | y if known else x & y
    return c ^ ((a ^ c) & (b ^ c))


def add(a: Word, b: Word, carry: Truth = False) -> Word:
    size = max(len(a), len(b)) + 1
    digits = []
    for x, y in zip(resize(a, size), resize(b, size), strict=True):
        digits.append(x ^ y ^ carry)
        carry = _carry(x, y, carry)
    return digits


def total(multiples: Iterable[tuple[int, Word]], size: int) -> Word:
    """Return the low `size` bits of a sum. To compress whole columns would save little, and make far larger BDDs."""
    columns = _columns(multiples, size)
    so_far: Word = [False] * size
    for start in range(0, max(map(len, columns)), _BLOCK):
        so_far = add(so_far, _compressed([column[start : start + _BLOCK] for column in columns]))[:size]
    return so_far


def _columns(multiples: Iterable[tuple[int, Word]], size: int) -> list[list[Truth]]:
    """Return the bits to add at each place. A bit of weight -w is its negation at weight w, less w."""
    columns: list[list[Truth]] = [[] for _ in range(size)]
    known = 0
    for factor, word in multiples:
        for place, bit in enumerate(word):
            weight = (-factor if place == len(word) - 1 else factor) << place
            known += weight * bit if isinstance(bit, bool) else min(weight, 0)
            for column in range(0 if isinstance(bit, bool) else min(size, weight.bit_length())):
                if abs(weight) >> column & 1:
                    columns[column].append(bit ^ (weight < 0))
    return [[True, *column] if known >> place & 1 else column for place, column in enumerate(columns)]


def _compressed(columns: list[list[Truth]]) -> Word:
    """Sum columns of bits to a word. A chain of full adders takes each column down to one bit."""
    word: Word = []
    carries: list[Truth] = []
    for place, column in enumerate(columns, 1):
        digit, *others = [*carries, *column] or [False]
        carries = []
        for a, b in zip_longest(others[::2], others[1::2], fillvalue=False):
            carries += [_carry(a, b, digit)] if place < len(columns) else []
            digit = a ^ b ^ digit
        word.append(digit)
    return word


def subtract(a: Word, b: Word) -> Word:
    return add(a, list(map(negate, b)), True)


def multiply(a: Word, b: Word) -> Word:
    if sum(bit is not False for bit in a) < sum(bit is not False for bit in b):
        a, b = b, a
    product: Word = [False]
    for place, bit in enumerate(b):
        if bit is not False:
            row: Word = [*[False] * place, *[x & bit for x in a]]
            product = (subtract if place == len(b) - 1 else add)(product, row)[: len(a) + place + 1]
    return product


def _negate_if(condition: Truth, word: Word) -> Word:
    return word if condition is False else add([bit ^ condition for bit in word], [False], condition)


def divide(a: Word, b: Word) -> tuple[Word, Word]:
    """Return the quotient, rounded down, and the remainder, by restoring division."""
    divisor: Word = [*_negate_if(b[-1], b)[: len(b) - (b[-1] is False)], False]
    quotient: Word = [False]
    remainder: Word = [False]
    for bit in reversed(_negate_if(a[-1], a)[: len(a)]):
        remainder = [bit, *remainder]
        fits = negate(less(remainder, divisor))
        remainder = [*select(fits, subtract(remainder, divisor), remainder)[: len(divisor) - 1], False]
        quotient.insert(0, fits)
    signs_differ = a[-1] ^ b[-1]
    if signs_differ is not False:
        inexact = signs_differ & negate(equal(remainder, [False]))
        quotient = _negate_if(signs_differ, add(quotient, [False], inexact))
        remainder = select(inexact, subtract(divisor, remainder), remainder)
    return quotient, _negate_if(b[-1], remainder)


def less(a: Word, b: Word) -> Truth:
    size = max(len(a), len(b))
    borrow: Truth = False
    for place, (x, y) in enumerate(zip(resize(a, size), resize(b, size), strict=True)):
        borrow = _carry(x, negate(y), borrow) if place == size - 1 else _carry(negate(x), y, borrow)
    return borrow


def equal(a: Word, b: Word) -> Truth:
    size = max(len(a), len(b))
    same: Truth = True
    for x, y in reversed(list(zip(resize(a, size), resize(b, size), strict=True))):
        same &= negate(x ^ y)
    return same
