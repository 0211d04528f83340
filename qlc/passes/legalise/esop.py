"""Conditions as ESOPs (exclusive sums of products), the form that nested tests of single bits can take.

A `Parity` of `ir/formula.py` is only an XOR of variables, so it cannot express an AND, while an ESOP is an XOR of ANDs
of literals and can express any condition.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

from qlc_runtime.ir.circuit import Gate, If, Op
from qlc_runtime.ir.formula import Literal, Not, literal
from qlc_runtime.ir.gates import GATES, X

Cube: TypeAlias = tuple[Literal, ...]
"""An AND of literals."""
Esop: TypeAlias = tuple[Cube, ...]
"""An XOR of cubes."""

ALWAYS: Esop = ((),)
NEVER: Esop = ()
_MOST_BITS_TO_COVER = 3


def only(test: Literal) -> Esop:
    return ((test,),)


def xor(*esops: Sequence[Cube]) -> Esop:
    """Return the XOR of ESOPs. Equal cubes cancel, and a cube of one literal absorbs a negation."""
    cubes: dict[frozenset[Literal], Cube] = {}
    for cube in (cube for esop in esops for cube in esop):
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
    """Return the same condition as mutually exclusive cubes, or None if it has too many bits."""
    bits = list(dict.fromkeys(test.bit for cube in cubes for test in cube))
    if len(bits) > _MOST_BITS_TO_COVER:
        return None

    def cover(possible: Esop, decided: int) -> Esop:
        if decided == len(bits):
            return ALWAYS if len(possible) % 2 else NEVER
        is_set, is_unset = Literal(bits[decided], True), Literal(bits[decided], False)
        if_set = cover(tuple(cube for cube in possible if is_unset not in cube), decided + 1)
        if_unset = cover(tuple(cube for cube in possible if is_set not in cube), decided + 1)
        if if_set == if_unset:
            return if_set
        return *((is_set, *cube) for cube in if_set), *((is_unset, *cube) for cube in if_unset)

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
    """Return operations that flip the wire if the ESOP holds. If `unnested`, cubes must have at most two literals."""
    ops: list[Op] = []
    partners: dict[Literal, list[Literal]] = {}
    for cube in cubes:
        if unnested and len(cube) == 2:
            first, second = cube
            partners.setdefault(first, []).append(second)
        else:
            append_under(ops, cube, [Gate(X, (wire,))])
    for first, seconds in partners.items():
        # An AND without nesting: H Z H is X, but H H or Z alone flips nothing. Cubes that start alike share the H.
        for test, name in [(first, "H"), *((second, "Z") for second in seconds), (first, "H")]:
            append_under(ops, (test,), [Gate(GATES[name], (wire,))])
    return ops
