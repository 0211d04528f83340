"""Lowers formulas to tests of single bits, and assignments to measurements.

It takes a flat circuit, and gives one that means the same, has no `Assign`, and tests only literals. That is all the
classical logic that Qiskit reads from OpenQASM. Tests may now be nested and have an `else`, unless `flat` forbids it.

A conjunction becomes nested tests. A parity in front of a gate that undoes itself becomes one test for each term.
Anything else is *stored*: computed on a scratch qubit and measured into a new bit. No formula is stored twice, so the
circuit stays linear in the size of the formulas.
"""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Iterator, Sequence
from itertools import count

from qlc.back.fit.cubes import ALWAYS, NEVER, Parity, append_under, conjunction, disjoint, flips, only, xor
from qlc_runtime.base.deep import Deep, complete, each
from qlc_runtime.ir.circuit import Assign, Gate, If, Measure, New, Op, While
from qlc_runtime.ir.formula import And, Clbit, Condition, Formula, Literal, Not, literal

_DEEPEST_CUBE = 6
_LONGEST_PARITY = 8
_MOST_COPIED_OPS = 6


def lower_conditions(ops: Sequence[Op], *, flat: bool) -> list[Op]:
    """Scratch qubits get negative wires."""
    return _Scope(count(-1, -1), ChainMap(), set(), flat).lower(ops)


class _Scope:
    """The circuit, or the body of a loop. Formulas are stored at its top level, for all that follows to use."""

    def __init__(
        self, scratch: Iterator[int], parities: ChainMap[Formula, Parity], written: set[Clbit], flat: bool
    ) -> None:
        self.scratch, self.flat = scratch, flat
        self.parities = parities
        """Of the formulas that were met so far. That of a stored formula is its bit."""
        self.written = written
        self.has_read_early = False
        """Whether a bit was read that nothing before it writes. A later loop may."""
        self.out: list[Op] = []

    def lower(self, ops: Sequence[Op]) -> list[Op]:
        for op in ops:
            if type(op) is Gate or type(op) is New:
                self.out.append(op)
            elif type(op) is If:
                self.branch(op)
            elif type(op) is While:
                self.loop(op)
            else:
                self.out += self.plain([op])
        return self.out

    def plain(self, ops: Sequence[Op]) -> list[Op]:
        out: list[Op] = []
        for op in ops:
            if type(op) is Measure:
                self.written.add(op.bit)
            out += self.assign(op) if type(op) is Assign else [op]
        return out

    def loop(self, op: While) -> None:
        if self.has_read_early:
            self.parities = ChainMap()
        inside = _Scope(self.scratch, self.parities.new_child(), self.written, self.flat)
        self.out.append(op.but(body=inside.lower(op.body)))

    def branch(self, op: If) -> None:
        test = literal(op.condition)
        cubes = self.read(test) if test else complete(self.parity(op.condition))
        body = self.plain(op.only_arm())
        copies = cubes if len(cubes) <= 1 else _copies(cubes, body)
        if copies is None or (self.flat and any(len(cube) > 1 for cube in copies)):
            copies = self.store(op.condition)
        for cube in copies:
            append_under(self.out, cube, body)

    def assign(self, op: Assign) -> list[Op]:
        """The bits are written one by one, so a value that reads an earlier target is saved first."""
        values: dict[Clbit, Parity] = {}
        for bit, value in zip(op.bits, op.values, strict=True):
            cubes = complete(self.parity(value))
            is_overwritten = any(test.bit in values for cube in cubes for test in cube)
            values[bit] = self.save(cubes) if is_overwritten else cubes
        self.written.update(op.bits)
        return [new for bit, cubes in values.items() for new in self.compute(cubes, bit)]

    def parity(self, formula: Condition) -> Deep[Parity]:
        """While the result is too large, the larger operand is stored."""
        if isinstance(formula, bool):
            return ALWAYS if formula else NEVER
        if test := literal(formula):
            return self.read(test)
        if formula not in self.parities:
            operands = yield from each(map(self.parity, formula.parts))
            while not self.is_small(cubes := _combined(formula, operands), formula):
                sizes = [sum(map(len, operand)) for operand in operands]
                larger = sizes.index(max(sizes))
                operands[larger] = self.store(formula.parts[larger])
            self.parities[formula] = cubes
        return self.parities[formula]

    def is_small(self, cubes: Parity, formula: Formula) -> bool:
        longest = _LONGEST_PARITY // 2 if isinstance(formula, And) else _LONGEST_PARITY + isinstance(formula, Not)
        deepest = 2 if self.flat else _DEEPEST_CUBE
        return len(cubes) <= longest and all(len(cube) <= deepest for cube in cubes)

    def read(self, test: Literal) -> Parity:
        self.has_read_early |= test.bit not in self.written
        return only(test)

    def store(self, formula: Formula) -> Parity:
        self.parities[formula] = self.save(self.parities[formula])
        return self.parities[formula]

    def save(self, cubes: Parity) -> Parity:
        bit = Clbit()
        self.out += self.compute(cubes, bit)
        return only(Literal(bit, True))

    def compute(self, cubes: Parity, bit: Clbit) -> list[Op]:
        wire = next(self.scratch)
        return [New(wire), *flips(cubes, wire, flat=self.flat), Measure(wire, bit)]


def _combined(formula: Formula, operands: Sequence[Parity]) -> Parity:
    if isinstance(formula, And):
        return conjunction(*operands)
    return xor(*operands, ALWAYS if isinstance(formula, Not) else NEVER)


def _copies(cubes: Parity, body: Sequence[Op]) -> Parity | None:
    """Cubes such that a copy of the body under each does what the body does under the parity, if that is cheap."""
    match body:
        case [Gate(kind, _, ())] if kind.inverse == kind.name:
            return cubes
    cover = disjoint(cubes) if all(type(op) is Gate for op in body) else None
    return cover if cover is not None and len(cover) * len(body) <= _MOST_COPIED_OPS else None
