"""Lowers formulas to tests of single bits, and assignments to measurements.

The result has no `Assign` and tests only literals, which is all the classical logic that Qiskit reads from OpenQASM.
Tests may now be nested and have an `else`, unless `unnested` forbids it.

An AND becomes nested tests. An ESOP that guards self-inverse gates becomes one test for each cube. Anything else is
*saved*: computed on an ancilla and measured into a new bit. No formula is saved twice, so the circuit stays linear in
the size of the formulas.
"""

from __future__ import annotations

import math
from collections import ChainMap
from collections.abc import Sequence
from itertools import groupby

from qlc.passes.legalise.esop import ALWAYS, NEVER, Esop, append_under, conjunction, disjoint, only, xor
from qlc.passes.legalise.esop_writer import EsopWriter
from qlc_runtime.base.trampoline import Trampoline, call, each, run_trampoline
from qlc_runtime.ir.circuit import Assign, Gate, If, Measure, New, Op, While
from qlc_runtime.ir.formula import And, Clbit, Formula, Literal, Not, Term, Xor, as_condition, literal
from qlc_runtime.ir.rewriting import attributed, attributed_to_next

_DEEPEST_CUBE, _MOST_CUBES = 6, 8
"""The most literals in a cube, and cubes in an ESOP, before a subformula is abbreviated or saved."""
_MOST_COPIED_OPS = 6
"""The most gates in all copies of an arm that is repeated under mutually exclusive cubes."""


def lower_conditions(ops: Sequence[Op], *, unnested: bool) -> list[Op]:
    """Lower the conditions of a flat circuit. The ancillas that this takes get negative wires."""
    if {If, While, Assign}.isdisjoint(map(type, ops)):
        return list(ops)
    return attributed_to_next(_Scope(EsopWriter(unnested), ChainMap(), set()).lower(ops), ops[-1].origin)


class _Scope:
    """The circuit, or the body of a loop. Formulas are saved at its top level, for all that follows to use."""

    def __init__(self, writer: EsopWriter, esops: ChainMap[Term, Esop], written: set[Clbit]) -> None:
        self.writer, self.out, self.unnested = writer, writer.out, writer.unnested
        self.esops = esops
        """The ESOP of each formula met so far. That of a saved formula is just its bit."""
        self.written = written
        self.has_read_early = False
        """Whether a bit was read that nothing before it writes. A later loop may."""

    def lower(self, ops: Sequence[Op]) -> list[Op]:
        for op in ops:
            if type(op) is Gate or type(op) is New:
                self.out.append(op)
            elif type(op) is Measure:
                self.written.add(op.bit)
                self.out.append(op)
            elif type(op) is If and Assign not in map(type, op.then):
                self.branch(op.condition, op.only_arm())
            elif type(op) is If:
                # An assignment may need ancillas computed ahead of its test, on what the branch has measured so far.
                for _, run in groupby(op.only_arm(), lambda inner: type(inner) is Assign and inner):
                    self.branch(op.condition, list(run))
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
            out += self.assign(op) if type(op) is Assign else (op,)
        return out

    def loop(self, op: While) -> None:
        if self.has_read_early:
            self.esops = ChainMap()
        inside = _Scope(EsopWriter(self.unnested, self.writer), self.esops.new_child(), self.written)
        self.out.append(op.replace(body=inside.lower(op.body)))

    def branch(self, condition: Formula, ops: Sequence[Op]) -> None:
        if test := literal(condition):
            copies = self.read(test)
        else:
            cubes, gates = run_trampoline(self.esop(condition)), [op for op in ops if type(op) is Gate]
            if len(gates) == len(ops) and _are_self_inverse(gates) and self.writer.apply_under(cubes, gates):
                return
            cover = self.cover(cubes, _MOST_COPIED_OPS // len(ops) if len(gates) == len(ops) else 1)
            copies = self.as_one_cube(condition) if cover is None else cover
        body = self.plain(ops)
        for cube in copies:
            append_under(self.out, cube, body)

    def cover(self, cubes: Esop, most: int) -> Esop | None:
        """Return an ESOP as a few mutually exclusive cubes that the target can test, or None."""
        if any(map(self.writer.abbreviations, cubes)):
            return None
        cover = cubes if len(cubes) <= 1 else disjoint(cubes)
        if cover is None or len(cover) > max(most, 1) or (self.unnested and any(len(cube) > 1 for cube in cover)):
            return None
        return cover

    def as_one_cube(self, term: Term) -> Esop:
        """Reduce a term to one cube. Of an AND, save only the part that is no cube, which other arms can then share."""
        tests = ALWAYS
        while isinstance(term, And) and not self.unnested and sum(map(len, tests)) < _DEEPEST_CUBE:
            left, right = (self.cover(run_trampoline(self.esop(part)), 1) for part in term.parts)
            if left is not None and right is not None:
                return conjunction(conjunction(left, right), tests)
            if left is None and right is None:
                break
            term, tests = term.left if left is None else term.right, conjunction(left or right or NEVER, tests)
        return conjunction(self.save(term), tests)

    def assign(self, op: Assign) -> list[Op]:
        """Lower an assignment. Its bits are written one by one, so a value that reads an earlier one is saved first."""
        values: dict[Clbit, Esop] = {}
        for bit, value in zip(op.bits, op.values, strict=True):
            cubes = run_trampoline(self.writer.without_abbreviations(run_trampoline(self.esop(as_condition(value)))))
            is_overwritten = any(test.bit in values for cube in cubes for test in cube)
            values[bit] = self.writer.save(cubes) if is_overwritten else cubes
        self.written.update(op.bits)
        return attributed((new for bit, cubes in values.items() for new in self.writer.measured(cubes, bit)), op.origin)

    def esop(self, term: Term | bool) -> Trampoline[Esop]:
        """Return the ESOP of a term. While that is too large, the larger operand is abbreviated or saved."""
        if isinstance(term, bool):
            return ALWAYS if term else NEVER
        if isinstance(term, Clbit):
            return self.read(Literal(term, True))
        if not isinstance(term, And | Xor):
            return _wrapped(term, (yield from call(self.esop(*term.parts))))
        if term not in self.esops:
            operands = yield from each(map(self.esop, term.parts))
            while not self.is_small(cubes := (conjunction if isinstance(term, And) else xor)(*operands), term):
                sizes = [sum(len(cube) + len(self.writer.abbreviations(cube)) for cube in each) for each in operands]
                larger = sizes.index(max(sizes))
                may_abbreviate = self.may_abbreviate(operands[larger], term, operands[1 - larger])
                operands[larger] = (self.abbreviate if may_abbreviate else self.save)(term.parts[larger])
            self.esops[term] = cubes
        return self.esops[term]

    def is_small(self, cubes: Esop, term: Term) -> bool:
        """Whether an ESOP is small enough. Beside other literals, a cube may have one abbreviation, of a parity."""
        if len(cubes) > (_MOST_CUBES // 2 if isinstance(term, And) else _MOST_CUBES):
            return False
        deepest, most = (2, 0) if self.unnested else (_DEEPEST_CUBE, 1)
        products = [cube for cube in cubes if len(cube) > 1]
        inside = list(map(self.writer.abbreviations, products))
        return all(len(cube) <= deepest for cube in products) and all(
            len(tests) <= most and self.writer.is_parity([(test,) for test in tests]) for tests in inside
        )

    def may_abbreviate(self, operand: Esop, term: Term, other: Esop) -> bool:
        if isinstance(term, Xor):
            return len(operand) > 1
        is_nested_test = not self.unnested and len(other) == 1 and not any(map(self.writer.abbreviations, other))
        return is_nested_test and len(operand) > 1 and self.writer.is_parity(operand)

    def read(self, test: Literal) -> Esop:
        self.has_read_early |= test.bit not in self.written
        return only(test)

    def abbreviate(self, term: Term) -> Esop:
        if not isinstance(term, And | Xor):
            return _wrapped(term, self.abbreviate(*term.parts))
        self.esops[term] = self.writer.abbreviate(self.esops[term])
        return self.esops[term]

    def save(self, term: Term) -> Esop:
        if not isinstance(term, And | Xor):
            return _wrapped(term, self.save(*term.parts))
        self.esops[term] = self.writer.save(self.esops[term])
        return self.esops[term]


def _wrapped(term: Term, part: Esop) -> Esop:
    """Return the ESOP of a negation or a comparison, given that of its one part."""
    return xor(part, ALWAYS) if isinstance(term, Not) else part


def _are_self_inverse(gates: Sequence[Gate]) -> bool:
    """Whether the gates together are their own inverse, up to a phase, which does not matter in a branch."""
    if all(gate.kind.name in ("X", "Y", "Z") for gate in gates):
        return True
    wires = [wire for gate in gates for wire in gate.wires]
    return len(set(wires)) == len(wires) and all(
        gate.kind.inverse == gate.kind.name and gate.angles in ((), (math.pi,), (-math.pi,)) for gate in gates
    )
