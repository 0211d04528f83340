"""Legalises formulas for a target that has classical expressions, by storing large subexpressions in new bits.

Formulas are graphs, but a target's expressions are trees. Storing the shared parts keeps each tree small and the
circuit linear in the size of the graphs. Each `Assign` that is left has one bit, and stands outside branches.
"""

from __future__ import annotations

from collections import ChainMap, Counter
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple, cast

from qlc.passes.steps import to_ops
from qlc_runtime.ir.circuit import Assign, Gate, If, Measure, New, Op, While, walk
from qlc_runtime.ir.effects import conditions_of, written_bits
from qlc_runtime.ir.formula import And, Clbit, Condition, Not, Term, Xor, as_condition, bits_of, bottom_up, unwrapped
from qlc_runtime.ir.gates import X
from qlc_runtime.ir.origin import Origin
from qlc_runtime.ir.rewriting import attributed, attributed_to_next


class Sizes(NamedTuple):
    """The most bits that a subexpression may name without being stored: if it is shared, and otherwise."""

    if_shared: float
    otherwise: float


FOR_EXPRESSIONS = Sizes(if_shared=8, otherwise=16)
"""The bounds for a target with expressions. With these, no store names more than 32 bits."""


def with_stores(ops: Sequence[Op], sizes: Sizes, ancillas: Iterator[int] | None = None) -> list[Op]:
    """Store large subexpressions. Given `ancillas`, each store becomes a flip and a measurement of one of those."""
    roots = [condition for op in walk(ops) for condition in conditions_of(op) if not isinstance(condition, bool)]
    parts = [part for term in bottom_up(roots) if isinstance(term, And | Xor) for part in term.parts]
    lowered = _Scope(Counter(map(_core, roots + parts)), sizes, ancillas).lower(ops)
    return attributed_to_next(lowered, ops[-1].origin if ops else None)


def by_measurement(bit: Clbit, value: Condition, wire: int) -> list[Op]:
    return [New(wire), *to_ops([(value, Gate(X, (wire,)))]), Measure(wire, bit)]


def _core(term: Term | float) -> Condition:
    """Strip negations and comparisons, which add no bit to a tree."""
    return unwrapped(cast(Condition, term))[0]


class _Tree(NamedTuple):
    condition: Condition
    size: int


class _Scope:
    """The circuit, or the body of a loop."""

    def __init__(self, uses: Counter[Condition], sizes: Sizes, ancillas: Iterator[int] | None) -> None:
        self.uses, self.sizes, self.ancillas = uses, sizes, ancillas
        self.trees: ChainMap[Term, _Tree] = ChainMap()
        self.sources: set[Clbit] = set()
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
                inside = _Scope(self.uses, self.sizes, self.ancillas)
                inside.trees, inside.sources = self.trees.new_child(), self.sources
                self.out.append(op.replace(body=inside.lower(op.body)))
            else:
                self.out.append(op)
                self.overwrite([op.bit] if type(op) is Measure else ())
        return self.out

    def overwrite(self, bits: Sequence[Clbit]) -> None:
        if not self.sources.isdisjoint(bits):
            self.trees, self.sources = ChainMap(), set()

    def branch(self, op: If) -> None:
        """Lower a branch. A store in it becomes a select, since Aer runs a branch of only stores in every shot."""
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
            self.out += body if condition else []
        elif type(last) is If and _core(last.condition) is _core(condition):
            is_same = isinstance(last.condition, Not) == isinstance(condition, Not)
            (last.then if is_same else last.otherwise).extend(body)
        else:
            self.out.append(If(condition, body, []))

    def assign(self, bits: Sequence[Clbit], values: Sequence[Condition], origin: Origin | None) -> None:
        """Lower an assignment. Its bits are written one by one, so a value that reads an earlier one is saved first."""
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

    def store(self, bit: Clbit, value: Condition) -> Clbit:
        self.out += by_measurement(bit, value, next(self.ancillas)) if self.ancillas else [Assign((bit,), (value,))]
        return bit
