"""Emits operations under ESOPs of any length, using only tests of single bits.

A long ESOP is *abbreviated* by a bit that nothing has written yet. On first use the abbreviation is inlined, as one
test for each cube. If it is needed again, it is computed on an ancilla. For a parity of bits, that ancilla controls
self-inverse gates directly. Otherwise it is measured into the abbreviation's bit. Nothing is inlined more than twice,
so a chain of running parities gives a circuit of linear size.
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
"""The most gates that are copied for each cube of an abbreviation."""


class _Inlined(NamedTuple):
    cubes: Esop
    kept: list[tuple[Cube, Clbit]]
    """The remaining terms, each a cube and an abbreviation that was not inlined again."""


class EsopWriter:
    """The abbreviations and the output of the circuit, or of the body of a loop."""

    def __init__(self, unnested: bool, outside: EsopWriter | None = None) -> None:
        self.unnested = unnested
        self.out: list[Op] = []
        self.ancillas: Iterator[int] = outside.ancillas if outside else count(-1, -1)
        self.meanings: ChainMap[Clbit, Esop | None] = outside.meanings.new_child() if outside else ChainMap()
        """The ESOP that each abbreviation stands for, or None once it has been measured."""
        self.times_inlined: Counter[Clbit] = outside.times_inlined if outside else Counter()
        self.parities: set[Clbit] = outside.parities if outside else set()
        """The abbreviations that stand for parities of bits, with no conjunction."""
        self.holders: dict[Clbit, int] = {}

    def abbreviations(self, cube: Cube) -> list[Literal]:
        return [test for test in cube if self.meanings.get(test.bit) is not None] if self.meanings else []

    def meaning(self, bit: Clbit) -> Esop:
        found = self.meanings[bit]
        assert found is not None, "a measured abbreviation is tested, not computed"
        return found

    def is_parity(self, cubes: Sequence[Cube]) -> bool:
        return all(len(cube) < 2 and all(t.bit in self.parities for t in self.abbreviations(cube)) for cube in cubes)

    def abbreviate(self, cubes: Esop) -> Esop:
        self.meanings[bit := Clbit()] = cubes
        if self.is_parity(cubes):
            self.parities.add(bit)
        return only(Literal(bit, True))

    def apply_under(self, cubes: Esop, gates: Sequence[Gate]) -> bool:
        """Apply self-inverse gates if the ESOP holds. Return False if that would take forbidden nested tests."""
        plain, kept = self.inline(cubes, int(len(gates) <= _WIDEST_COPIED))
        if self.unnested and any(len(cube) > 1 for cube in plain):
            return False
        for cube in plain:
            append_under(self.out, cube, gates)
        for cube, bit in kept:
            if bit in self.parities and self.meanings[bit] is not None:  # An earlier term may have measured it.
                append_under(self.out, cube, self.controlled_by(run_trampoline(self.on_ancilla(bit)), gates))
            else:
                run_trampoline(self.measure(bit))
                append_under(self.out, (*cube, Literal(bit, True)), gates)
        return True

    def controlled_by(self, holder: int, gates: Sequence[Gate]) -> list[Op]:
        from qlc.passes.expand.expand import expand
        from qlc.passes.expand.toffolis import decompose_toffolis

        expanded, _ = expand([controlled(holder, gate) for gate in gates], self.ancillas)
        return decompose_toffolis(expanded)

    def on_ancilla(self, bit: Clbit) -> Trampoline[int]:
        if bit not in self.holders:
            plain, kept = self.inline(self.meaning(bit), 2)
            for _, inner in kept:
                yield self.on_ancilla(inner)
            wire = self.holders[bit] = next(self.ancillas)
            self.out += [New(wire), *flips(plain, wire, unnested=self.unnested)]
            for cube, inner in kept:
                append_under(self.out, cube, [controlled(self.holders[inner], Gate(X, (wire,)))])
        return self.holders[bit]

    def without_abbreviations(self, cubes: Esop) -> Trampoline[Esop]:
        """Return an equivalent ESOP in which each abbreviation is inlined or measured."""
        plain, kept = self.inline(cubes, 2)
        for _, bit in kept:
            yield self.measure(bit)
        return xor(plain, [(*cube, Literal(bit, True)) for cube, bit in kept])

    def measure(self, bit: Clbit) -> Trampoline[None]:
        if (meaning := self.meanings[bit]) is not None:
            terms = yield self.without_abbreviations(meaning)
            self.out += self.measured(terms, bit)
            self.meanings[bit] = None

    def save(self, cubes: Esop) -> Esop:
        terms, bit = run_trampoline(self.without_abbreviations(cubes)), Clbit()
        self.out += self.measured(terms, bit)
        return only(Literal(bit, True))

    def measured(self, cubes: Esop, bit: Clbit) -> list[Op]:
        """Return operations that compute an ESOP without abbreviations on an ancilla, and measure it into the bit."""
        wire = next(self.ancillas)
        return [New(wire), *flips(cubes, wire, unnested=self.unnested), Measure(wire, bit)]

    def inline(self, cubes: Esop, most_times: int) -> _Inlined:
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
            if not value:
                plain.append(others)
            if self.times_inlined[bit] < most_times and bit not in self.holders:
                self.times_inlined[bit] += 1
                todo += conjunction((others,), self.meaning(bit))[::-1]
            else:
                kept.append((others, bit))
        return _Inlined(xor(plain), kept)
