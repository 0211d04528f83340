"""Fits formulas to a target that has expressions.

It takes a flat circuit, whose formulas are graphs, and gives one that means the same, whose conditions are small as
trees. The shared parts of a large formula are stored in bits of their own, so the circuit is linear in the size of the
graphs. Each `Assign` that is left has one bit, and stands outside branches.
"""

from __future__ import annotations

from collections import ChainMap, Counter
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from qlc_runtime.ir.circuit import Assign, Gate, If, Measure, New, Op, While, walk
from qlc_runtime.ir.effects import conditions_of, written_bits
from qlc_runtime.ir.formula import (
    And,
    Clbit,
    Condition,
    Formula,
    Not,
    Term,
    Xor,
    as_condition,
    bits_of,
    bottom_up,
    unwrapped,
)
from qlc_runtime.ir.gates import X
from qlc_runtime.ir.origin import Origin
from qlc_runtime.ir.rewriting import attributed, attributed_to_next


class Sizes(NamedTuple):
    """The most bits that a part may name and not be stored."""

    if_shared: float
    otherwise: float


FOR_EXPRESSIONS = Sizes(if_shared=8, otherwise=16)
"""So no store names more than 32 bits."""


def with_stores(ops: Sequence[Op], sizes: Sizes, ancillas: Iterator[int] | None = None) -> list[Op]:
    """With `ancillas`, there are no stores: one of those wires is flipped and measured instead."""
    roots = [condition for op in walk(ops) for condition in conditions_of(op) if not isinstance(condition, bool)]
    parts = [part for term in bottom_up(roots) if isinstance(term, And | Xor) for part in term.parts]
    lowered = _Scope(Counter(map(_core, roots + parts)), sizes, ancillas, ChainMap(), set()).lower(ops)
    return attributed_to_next(lowered, ops[-1].origin if ops else None)


def by_measurement(bit: Clbit, value: Condition, wire: int) -> list[Op]:
    flip: Op = Gate(X, (wire,))
    return [New(wire), *([flip] * value if isinstance(value, bool) else [If(value, [flip], [])]), Measure(wire, bit)]


def _core(term: Any) -> Condition:
    """Negations and comparisons add no bit to a tree."""
    core, _ = unwrapped(term)
    return core


class _Tree(NamedTuple):
    condition: Condition
    size: int


class _Scope:
    """The circuit, or the body of a loop."""

    def __init__(
        self,
        uses: Counter[Condition],
        sizes: Sizes,
        ancillas: Iterator[int] | None,
        trees: ChainMap[Term, _Tree],
        sources: set[Clbit],
    ) -> None:
        self.uses, self.sizes, self.ancillas, self.trees = uses, sizes, ancillas, trees
        self.sources = sources
        """The bits that stores have read."""
        self.out: list[Op] = []

    def lower(self, ops: Sequence[Op]) -> list[Op]:
        for op in ops:
            if type(op) is If:
                self.branch(op)
            elif type(op) is Assign:
                self.assign(op.bits, list(map(as_condition, op.values)), op.origin)
            elif type(op) is While:
                self.overwrite(written_bits(op.body))
                inside = _Scope(self.uses, self.sizes, self.ancillas, self.trees.new_child(), self.sources)
                self.out.append(op.replace(body=inside.lower(op.body)))
            else:
                self.out.append(op)
                self.overwrite([op.bit] if type(op) is Measure else ())
        return self.out

    def overwrite(self, bits: Sequence[Clbit]) -> None:
        if not self.sources.isdisjoint(bits):
            self.trees, self.sources = ChainMap(), set()

    def branch(self, op: If) -> None:
        """Aer runs a branch of nothing but stores in every shot, so a store chooses between two values instead."""
        for assign, run in groupby(op.only_arm(), lambda inner: type(inner) is Assign and inner):
            if isinstance(assign, Assign):
                values = zip(assign.bits, map(as_condition, assign.values), strict=True)
                self.assign(assign.bits, [bit ^ (op.condition & (bit ^ value)) for bit, value in values], assign.origin)
            else:
                self.append_under(self.tree(op.condition), body := list(run))
                self.overwrite(written_bits(body))

    def append_under(self, condition: Condition, body: list[Op]) -> None:
        last = self.out[-1] if self.out else None
        if isinstance(condition, bool):
            self.out += body * condition
        elif type(last) is If and _core(last.condition) is _core(condition):
            (last.then if isinstance(last.condition, Not) == isinstance(condition, Not) else last.otherwise).extend(
                body
            )
        else:
            self.out.append(If(condition, body, []))

    def assign(self, bits: Sequence[Clbit], values: Sequence[Condition], origin: Origin | None) -> None:
        """The bits are written one by one, so a value that reads an earlier target is saved first."""
        trees, start = dict[Clbit, Condition](), len(self.out)
        for bit, tree in zip(bits, map(self.tree, values), strict=True):
            trees[bit] = tree if trees.keys().isdisjoint(bits_of(tree)) else self.store(Clbit(), tree)
        for bit, tree in trees.items():
            self.store(bit, tree)
        self.out[start:] = attributed(self.out[start:], origin)
        self.overwrite(bits)

    def tree(self, condition: Condition) -> Condition:
        for term in bottom_up([condition], self.trees):
            self.trees[term] = self.grown(term, [self.trees[part] for part in term.parts])
        return condition if isinstance(condition, bool) else self.trees[condition].condition

    def grown(self, term: Term, parts: Sequence[_Tree]) -> _Tree:
        if isinstance(term, Clbit):
            return _Tree(term, 1)
        if not isinstance(term, And | Xor):
            (only,) = parts
            return _Tree(only.condition ^ isinstance(term, Not), only.size)
        left, right = parts
        both = left.condition & right.condition if isinstance(term, And) else left.condition ^ right.condition
        if left.size + right.size <= (self.sizes.if_shared if self.uses[term] > 1 else self.sizes.otherwise):
            return _Tree(both, left.size + right.size)
        self.sources.update(bits_of(both))
        return _Tree(self.store(Clbit(), both), 1)

    def store(self, bit: Clbit, value: Condition) -> Formula:
        self.out += by_measurement(bit, value, next(self.ancillas)) if self.ancillas else [Assign((bit,), (value,))]
        return bit
