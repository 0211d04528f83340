"""Conditions in the form that nested tests of single bits can take: parities of cubes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

from qlc_runtime.ir.circuit import Gate, If, Op
from qlc_runtime.ir.formula import Literal, Not, literal
from qlc_runtime.ir.gates import GATES, X

Cube: TypeAlias = tuple[Literal, ...]
"""It holds if all its literals do."""
Esop: TypeAlias = tuple[Cube, ...]
"""It holds if an odd number of its cubes do."""

ALWAYS: Esop = ((),)
NEVER: Esop = ()
_MOST_BITS_TO_COVER = 3


def only(test: Literal) -> Esop:
    return ((test,),)


def xor(*parities: Sequence[Cube]) -> Esop:
    """Equal cubes cancel, and a negation goes into a cube of one literal if there is one."""
    cubes: dict[frozenset[Literal], Cube] = {}
    for cube in (cube for parity in parities for cube in parity):
        if cubes.pop(frozenset(cube), None) is None:
            cubes[frozenset(cube)] = cube
    single = next((key for key, cube in cubes.items() if len(cube) == 1), None)
    if single and frozenset() in cubes:
        (test,) = cubes.pop(single)
        del cubes[frozenset()]
        return xor(only(Literal(test.bit, not test.value)), list(cubes.values()))
    return tuple(cubes.values())


def conjunction(a: Esop, b: Esop) -> Esop:
    products = [tuple(dict.fromkeys(x + y)) for x in a for y in b]
    return xor([cube for cube in products if len({test.bit for test in cube}) == len(cube)])


def disjoint(cubes: Esop) -> Esop | None:
    """The same condition as cubes that exclude each other, if it has few bits."""
    bits = list(dict.fromkeys(test.bit for cube in cubes for test in cube))
    if len(bits) > _MOST_BITS_TO_COVER:
        return None

    def cover(possible: Esop, decided: int) -> Esop:
        if decided == len(bits):
            return ALWAYS if len(possible) % 2 else NEVER
        is_set, is_clear = Literal(bits[decided], True), Literal(bits[decided], False)
        if_set = cover(tuple(cube for cube in possible if is_clear not in cube), decided + 1)
        if_clear = cover(tuple(cube for cube in possible if is_set not in cube), decided + 1)
        if if_set == if_clear:
            return if_set
        return *((is_set, *cube) for cube in if_set), *((is_clear, *cube) for cube in if_clear)

    return cover(cubes, 0)


def append_under(block: list[Op], cube: Cube, body: Sequence[Op]) -> None:
    """Append the body under the cube, inside the tests that the block already ends with."""
    for wanted in cube:
        last = block[-1] if block else None
        if not (type(last) is If and (test := literal(last.condition)) and test.bit is wanted.bit):
            last, test = If(wanted.bit if wanted.value else Not(wanted.bit), [], []), wanted
            block.append(last)
        block = last.then if test.value == wanted.value else last.otherwise
    block += body


def flips(cubes: Esop, wire: int, *, unnested: bool) -> list[Op]:
    """Flips the wire if the parity holds. If `unnested`, cubes have at most two literals, and no test is inside another."""
    ops: list[Op] = []
    partners: dict[Literal, list[Literal]] = {}
    for cube in cubes:
        if unnested and len(cube) == 2:
            first, second = cube
            partners.setdefault(first, []).append(second)
        else:
            append_under(ops, cube, [Gate(X, (wire,))])
    for first, seconds in partners.items():
        # H Z H is X, and without the H or without the Z nothing flips. Cubes that start alike share the two H.
        for test, name in [(first, "H"), *((second, "Z") for second in seconds), (first, "H")]:
            append_under(ops, (test,), [Gate(GATES[name], (wire,))])
    return ops
