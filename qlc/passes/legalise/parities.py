"""Writes operations under parities of any length, with tests of single bits.

A long parity is *abbreviated* by a bit that nothing has written. The first time that it is needed, it is spelled out as
one test for each term. If it is needed again, it is computed on a scratch qubit. For a pure parity of bits, that qubit
controls the gates that undo themselves. Otherwise it is measured into the abbreviation. Nothing is spelled out more
than twice, so a chain of running parities is linear.
"""

from __future__ import annotations

from collections import ChainMap, Counter
from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple

from qlc.passes.legalise.esop import Cube, Esop, append_under, conjunction, flips, only, xor
from qlc_runtime.base.trampoline import Trampoline, run_trampoline
from qlc_runtime.ir.circuit import Gate, Measure, New, Op
from qlc_runtime.ir.formula import Clbit, Literal
from qlc_runtime.ir.gates import X
from qlc_runtime.ir.unitary import controlled

_WIDEST_COPIED = 8
"""More gates than this are not copied for each term of a long parity."""


class _Spelling(NamedTuple):
    cubes: Esop
    kept: list[tuple[Cube, Clbit]]
    """Further terms, each a cube and an abbreviation that was not spelled out again."""


class Parities:
    """Those of the circuit, or of the body of a loop."""

    def __init__(self, unnested: bool, outside: Parities | None = None) -> None:
        self.unnested = unnested
        self.out: list[Op] = []
        self.ancillas: Iterator[int] = outside.ancillas if outside else count(-1, -1)
        self.meanings: ChainMap[Clbit, Esop | None] = outside.meanings.new_child() if outside else ChainMap()
        """Of each abbreviation, until it has been measured."""
        self.spelled: Counter[Clbit] = outside.spelled if outside else Counter()
        self.pure: set[Clbit] = outside.pure if outside else set()
        """The abbreviations that stand for parities of bits, with no conjunction."""
        self.holders: dict[Clbit, int] = {}

    def abbreviations(self, cube: Cube) -> list[Literal]:
        return [test for test in cube if self.meanings.get(test.bit) is not None] if self.meanings else []

    def meaning(self, bit: Clbit) -> Esop:
        found = self.meanings[bit]
        assert found is not None, "a measured abbreviation is tested, not computed"
        return found

    def is_pure(self, cubes: Sequence[Cube]) -> bool:
        return all(len(cube) < 2 and all(test.bit in self.pure for test in self.abbreviations(cube)) for cube in cubes)

    def abbreviate(self, cubes: Esop) -> Esop:
        self.meanings[bit := Clbit()] = cubes
        if self.is_pure(cubes):
            self.pure.add(bit)
        return only(Literal(bit, True))

    def switch(self, cubes: Esop, gates: Sequence[Gate]) -> bool:
        """Apply gates that together undo themselves, if the parity holds. Fails if that takes nested tests."""
        plain, kept = self.spell(cubes, int(len(gates) <= _WIDEST_COPIED))
        if self.unnested and any(len(cube) > 1 for cube in plain):
            return False
        for cube in plain:
            append_under(self.out, cube, gates)
        for cube, bit in kept:
            if bit in self.pure and self.meanings[bit] is not None:  # An earlier term may have measured it.
                append_under(self.out, cube, self.under(run_trampoline(self.hold(bit)), gates))
            else:
                run_trampoline(self.measure(bit))
                append_under(self.out, (*cube, Literal(bit, True)), gates)
        return True

    def under(self, holder: int, gates: Sequence[Gate]) -> list[Op]:
        from qlc.passes.expand.expand import expand
        from qlc.passes.expand.toffolis import decompose_toffolis

        expanded, _ = expand([controlled(holder, gate) for gate in gates], self.ancillas)
        return decompose_toffolis(expanded)

    def hold(self, bit: Clbit) -> Trampoline[int]:
        if bit not in self.holders:
            plain, kept = self.spell(self.meaning(bit), 2)
            for _, inner in kept:
                yield self.hold(inner)
            wire = self.holders[bit] = next(self.ancillas)
            self.out += [New(wire), *flips(plain, wire, unnested=self.unnested)]
            for cube, inner in kept:
                append_under(self.out, cube, [controlled(self.holders[inner], Gate(X, (wire,)))])
        return self.holders[bit]

    def written_out(self, cubes: Esop) -> Trampoline[Esop]:
        """The same parity without abbreviations."""
        plain, kept = self.spell(cubes, 2)
        for _, bit in kept:
            yield self.measure(bit)
        return xor(plain, [(*cube, Literal(bit, True)) for cube, bit in kept])

    def measure(self, bit: Clbit) -> Trampoline[None]:
        if (meaning := self.meanings[bit]) is not None:
            terms = yield self.written_out(meaning)
            self.out += self.measured(terms, bit)
            self.meanings[bit] = None

    def save(self, cubes: Esop) -> Esop:
        terms, bit = run_trampoline(self.written_out(cubes)), Clbit()
        self.out += self.measured(terms, bit)
        return only(Literal(bit, True))

    def measured(self, cubes: Esop, bit: Clbit) -> list[Op]:
        """The cubes have no abbreviations."""
        wire = next(self.ancillas)
        return [New(wire), *flips(cubes, wire, unnested=self.unnested), Measure(wire, bit)]

    def spell(self, cubes: Esop, most_times: int) -> _Spelling:
        plain: list[Cube] = []
        kept: list[tuple[Cube, Clbit]] = []
        todo = list(cubes[::-1])
        while todo:
            cube = todo.pop()
            if not (found := self.abbreviations(cube)):
                plain.append(cube)
                continue
            ((bit, value),) = found
            others = tuple(test for test in cube if test.bit is not bit)
            plain += [others] * (not value)
            if self.spelled[bit] < most_times and bit not in self.holders:
                self.spelled[bit] += 1
                todo += conjunction((others,), self.meaning(bit))[::-1]
            else:
                kept.append((others, bit))
        return _Spelling(xor(plain), kept)
