"""Lowers formulas to tests of single bits, and assignments to measurements.

That is all the classical logic that Qiskit reads from OpenQASM. A conjunction becomes nested tests. A parity in front
of a gate that undoes itself becomes one test for each term. Anything else is computed on a scratch qubit and measured
into a new bit, once, so the circuit stays linear in the size of the formulas.
"""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Iterator, Sequence
from itertools import count
from typing import TypeAlias

from qlc_runtime.base.deep import Deep, complete
from qlc_runtime.ir.circuit import Assign, Gate, If, Measure, New, Op, While
from qlc_runtime.ir.formula import And, Clbit, Condition, Formula, Not, literal
from qlc_runtime.ir.gates import GATES, X

Cube: TypeAlias = tuple[tuple[Clbit, bool], ...]
"""Bits, and the values that they must all have. The empty cube always holds."""
Parity: TypeAlias = tuple[Cube, ...]
"""It holds if an odd number of its cubes do."""

_DEEPEST_CUBE = 6
_LONGEST_PARITY = 8
_MOST_COPIED_OPS = 6


def lower_conditions(ops: Sequence[Op], *, flat: bool) -> list[Op]:
    """Scratch qubits get negative wires. If `flat`, no test is inside another."""
    return _Scope(count(-1, -1), ChainMap(), set(), flat).lower(ops)


class _Scope:
    """The circuit, or the body of a loop. Bits are computed at its top level, for all that follows to use."""

    def __init__(
        self, scratch: Iterator[int], known: ChainMap[Formula, Parity], written: set[Clbit], flat: bool
    ) -> None:
        self.scratch, self.known, self.written = scratch, known, written
        self.flat = flat
        self.out: list[Op] = []
        self.read_early = False

    def lower(self, ops: Sequence[Op]) -> list[Op]:
        for op in ops:
            if type(op) is Gate or type(op) is New:
                self.out.append(op)
            elif type(op) is If:
                self.branch(op.condition, op.then)
            elif isinstance(op, While):
                if self.read_early:
                    self.known = ChainMap()  # It may hold bits that were computed from one that the loop writes.
                body = _Scope(self.scratch, self.known.new_child(), self.written, self.flat).lower(op.body)
                self.out.append(While(op.condition, body, op.carried))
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

    def branch(self, condition: Formula, body: Sequence[Op]) -> None:
        cubes = self.of_literal(test) if (test := literal(condition)) else complete(self.parity(condition))
        body = self.plain(body)
        undoes_itself = len(body) == 1 and isinstance(gate := body[0], Gate) and _is_involution(gate)
        if len(cubes) > 1 and not undoes_itself:
            cover = _disjoint(cubes) if all(type(op) is Gate for op in body) else None
            cubes = cover if cover is not None and len(cover) * len(body) <= _MOST_COPIED_OPS else self.store(condition)
        if self.flat and any(len(cube) > 1 for cube in cubes):
            cubes = self.store(condition)
        for cube in cubes:
            _guard(self.out, cube, body)

    def assign(self, op: Assign) -> list[Op]:
        """The bits are written one by one, so a value that reads an earlier target is saved first."""
        values, overwritten = [], set[Clbit]()
        for bit, value in zip(op.bits, op.values, strict=True):
            cubes = complete(self.parity(value))
            if any(read in overwritten for cube in cubes for read, _ in cube):
                cubes = self.measured(cubes)
            values.append(cubes)
            overwritten.add(bit)
        self.written.update(op.bits)
        return [new for bit, cubes in zip(op.bits, values, strict=True) for new in self.compute(cubes, bit)]

    def compute(self, cubes: Parity, bit: Clbit) -> list[Op]:
        wire = next(self.scratch)
        ops: list[Op] = [New(wire)]
        partners: dict[Cube, list[Cube]] = {}
        for cube in cubes:
            if self.flat and len(cube) == 2:
                partners.setdefault(cube[:1], []).append(cube[1:])
            else:
                _guard(ops, cube, [Gate(X, (wire,))])
        for first, seconds in partners.items():
            # H Z H is X, and without the H or without the Z nothing flips. Cubes that start alike share the two H.
            for test, name in [(first, "H"), *((second, "Z") for second in seconds), (first, "H")]:
                _guard(ops, test, [Gate(GATES[name], (wire,))])
        return [*ops, Measure(wire, bit)]

    def measured(self, cubes: Parity) -> Parity:
        bit = Clbit()
        self.out += self.compute(cubes, bit)
        return (((bit, True),),)

    def store(self, formula: Formula) -> Parity:
        self.known[formula] = self.measured(self.known[formula])
        return self.known[formula]

    def of_literal(self, test: tuple[Clbit, bool]) -> Parity:
        self.read_early |= test[0] not in self.written
        return ((test,),)

    def parity(self, formula: Condition) -> Deep[Parity]:
        if isinstance(formula, bool):
            return ((),) * formula
        if test := literal(formula):
            return self.of_literal(test)
        if formula not in self.known:
            parts = []
            for part in formula.parts:
                parts.append((yield self.parity(part)))
            combine = _conjunction if isinstance(formula, And) else _sum
            if isinstance(formula, Not):
                parts.append(((),))
            while not _is_small(cubes := combine(*parts), formula, 2 if self.flat else _DEEPEST_CUBE):
                larger = max(range(len(formula.parts)), key=lambda index: sum(map(len, parts[index])))
                parts[larger] = self.store(formula.parts[larger])
            self.known[formula] = cubes
        return self.known[formula]


def _is_involution(gate: Gate) -> bool:
    return not gate.angles and gate.kind.inverse == gate.kind.name


def _is_small(cubes: Parity, formula: Formula, depth: int) -> bool:
    most = _LONGEST_PARITY // 2 if isinstance(formula, And) else _LONGEST_PARITY + isinstance(formula, Not)
    return len(cubes) <= most and all(len(cube) <= depth for cube in cubes)


def _sum(*parities: Sequence[Cube]) -> Parity:
    cubes: dict[frozenset[tuple[Clbit, bool]], Cube] = {}
    for cube in (cube for parity in parities for cube in parity):
        if cubes.pop(frozenset(cube), None) is None:
            cubes[frozenset(cube)] = cube
    single = next((key for key, cube in cubes.items() if len(cube) == 1), None)
    if single and frozenset() in cubes:
        ((bit, value),) = cubes.pop(single)
        del cubes[frozenset()]
        return _sum([((bit, not value),)], list(cubes.values()))
    return tuple(cubes.values())


def _conjunction(a: Parity, b: Parity) -> Parity:
    products = [tuple(dict.fromkeys(x + y)) for x in a for y in b]
    return _sum([cube for cube in products if len(dict(cube)) == len(cube)])


def _disjoint(cubes: Parity) -> Parity | None:
    """The same condition as cubes that exclude each other, if it has few bits."""
    bits = list(dict.fromkeys(bit for cube in cubes for bit, _ in cube))
    if len(bits) > 3:
        return None

    def cover(rest: Parity, index: int) -> Parity:
        if index == len(bits):
            return ((),) * (len(rest) % 2)
        bit = bits[index]
        high, low = (cover(tuple(c for c in rest if (bit, not value) not in c), index + 1) for value in (True, False))
        return high if high == low else (*(((bit, True), *c) for c in high), *(((bit, False), *c) for c in low))

    return cover(cubes, 0)


def _guard(block: list[Op], cube: Cube, body: Sequence[Op]) -> None:
    """Append the body under the cube, inside the tests that the block already ends with."""
    for bit, value in cube:
        last = block[-1] if block else None
        if not (type(last) is If and (test := literal(last.condition)) and test[0] is bit):
            last, test = If(bit if value else Not(bit), [], []), (bit, value)
            block.append(last)
        block = last.then if test[1] == value else last.otherwise
    block += body
