"""Symbolic bits as binary decision diagrams (Bryant, "Graph-based algorithms for Boolean function manipulation").

Equal functions are the same BDD node, so an infeasible path condition is seen to be false. A node also remembers how it
was first computed, which is the cheaper way to compute a large one in a circuit. Where a BDD would grow too large, the
result becomes a new variable instead, a *cut point*: that forgets facts, and never invents one.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

from qlc_runtime.base.trampoline import Trampoline, call, each, run_trampoline
from qlc_runtime.ir.formula import Condition, Formula

_SMALL = 6
"""A BDD of at most this many nodes is turned into a formula as it stands."""
_DEEPEST = 300
EXACT_WORK = 300_000
"""Until this many nodes have been visited, one operation may visit `_GENEROUS` of them, and after that `_FRUGAL`."""
_GENEROUS, _FRUGAL = 30_000, 24
_ON_TOP = 1 << 40
"""Added to the level of a variable, this puts it above all ordinary ones in the variable order."""


class BddNode:
    __slots__ = ("age", "bdd", "formula", "high", "level", "low", "negation", "recipe", "size")
    negation: BddNode

    def __init__(self, bdd: Bdd, level: int, low: Truth, high: Truth, age: int, size: int) -> None:
        self.bdd, self.level, self.low, self.high, self.size = bdd, level, low, high, size
        self.age = age
        """The clock when the newest of its variables was made."""
        self.recipe: tuple[bool, BddNode, BddNode] | None = None
        """How the node was computed: True for AND or False for XOR, and the two operands."""
        self.formula: Condition | None = None

    @property
    def is_large(self) -> bool:
        """Whether the node's formula comes from a recipe, and is not read off the BDD."""
        return self.size > _SMALL or self.recipe is not None

    def __and__(self, other: Truth) -> Truth:
        if isinstance(other, bool):
            return self if other else False
        return self.bdd.combine(True, self, other)

    def __xor__(self, other: Truth) -> Truth:
        if isinstance(other, bool):
            return self.negation if other else self
        return self.bdd.combine(False, self, other)

    def __or__(self, other: Truth) -> Truth:
        return negate(self.negation & negate(other))

    __rand__, __rxor__, __ror__ = __and__, __xor__, __or__


Truth: TypeAlias = BddNode | bool


def negate(bit: Truth) -> Truth:
    return bit.negation if type(bit) is BddNode else not bit


def choose(condition: Truth, then: Truth, otherwise: Truth) -> Truth:
    if then is otherwise:
        return then
    if then is negate(otherwise):
        return condition ^ otherwise
    if then is True or otherwise is True:
        return condition | otherwise if then is True else negate(condition) | then
    return (condition & then) ^ (negate(condition) & otherwise)


def excludes(a: Truth, b: Truth) -> bool:
    """Whether the two are known never to hold together."""
    if isinstance(a, bool) or isinstance(b, bool):
        return a is False or b is False
    return a.bdd.excludes(a, b)


def given(bit: Truth, guard: Truth) -> Truth:
    """Return the bit, or the constant that it is wherever the guard holds."""
    if guard is True:
        return bit
    return False if excludes(guard, bit) else True if excludes(guard, negate(bit)) else bit


def formula(bit: Truth) -> Condition:
    if isinstance(bit, bool):
        return bit
    if not bit.formula and bit.negation.formula and not bit.recipe:
        bit.formula = bit.negation.formula ^ True
    return bit.formula or run_trampoline(bit.bdd.formula(bit))


class _TooLarge(Exception):
    """One operation has visited too many nodes, or gone too deep."""


class Bdd:
    def __init__(self, spend: Callable[[int], None], exact_work: int = EXACT_WORK) -> None:
        self.spend, self.exact_work = spend, exact_work
        self.clock = 0
        self._nodes: dict[tuple[int, Truth, Truth], BddNode] = {}
        self._results: dict[tuple[bool, BddNode, BddNode], Truth] = {}
        self._cut_points: dict[tuple[bool, BddNode, BddNode], BddNode] = {}
        self.work = self._limit = 0

    @property
    def is_approximate(self) -> bool:
        """Whether there is a cut point, so that a condition that never holds may seem feasible."""
        return bool(self._cut_points)

    def tick(self) -> int:
        self.clock += 1
        return self.clock

    def variable(self, bit: Formula | None, *, on_top: bool = False) -> BddNode:
        """Make a variable. Newer ones are tested first, so a path condition takes in a new measurement in one step."""
        age = self.tick()
        variable = self._add(age + _ON_TOP if on_top else age, False, True, age, 1)
        variable.formula = bit
        return variable

    def combine(self, conjunction: bool, a: BddNode, b: BddNode) -> Truth:
        before = self._begin()
        try:
            result = self._cut_points.get((conjunction, a, b)) or self._apply(conjunction, a, b, 0)
        except _TooLarge:
            result = self._cut_points[conjunction, a, b] = self.variable(None)
            result.recipe = conjunction, a, b
        self.spend(2 + 3 * (self.work - before))
        if isinstance(result, BddNode) and result.size > _SMALL and not (result.recipe or result.negation.recipe):
            result.recipe = self._as_parity(result) or (conjunction, a, b)
        return result

    def _as_parity(self, bit: BddNode) -> tuple[bool, BddNode, BddNode] | None:
        """Return an XOR recipe if the bit is its top variable XOR a bit with a recipe, however it was spelled."""
        variable, rest = self._node(bit.level, False, True), bit.low
        if not (isinstance(variable, BddNode) and isinstance(rest, BddNode) and rest.negation is bit.high):
            return None
        return (False, rest, variable) if rest.size <= _SMALL or rest.recipe or rest.negation.recipe else None

    def excludes(self, a: BddNode, b: BddNode) -> bool:
        before = self._begin()
        try:
            return self._excludes(a, b, 0)
        except _TooLarge:
            return False
        finally:
            self.spend(2 * (self.work - before))

    def _begin(self) -> int:
        self._limit = self.work + (_GENEROUS if self.work < self.exact_work else _FRUGAL)
        return self.work

    def _branches(self, a: BddNode, b: BddNode, depth: int) -> tuple[int, Truth, Truth, Truth, Truth]:
        self.work += 1
        if self.work > self._limit or depth > _DEEPEST:
            raise _TooLarge
        if a.level == b.level:
            return a.level, a.low, b.low, a.high, b.high
        return (a.level, a.low, b, a.high, b) if a.level > b.level else (b.level, a, b.low, a, b.high)

    def _apply(self, conjunction: bool, a: Truth, b: Truth, depth: int) -> Truth:
        if type(a) is not BddNode or type(b) is not BddNode:
            return a & b if conjunction else a ^ b
        if a is b or a is b.negation:
            return (a if a is b else False) if conjunction else a is not b
        result = self._results.get((conjunction, a, b))
        if result is None:
            level, a0, b0, a1, b1 = self._branches(a, b, depth)
            low, high = self._apply(conjunction, a0, b0, depth + 1), self._apply(conjunction, a1, b1, depth + 1)
            result = self._results[conjunction, a, b] = self._node(level, low, high)
        return result

    def _excludes(self, a: Truth, b: Truth, depth: int) -> bool:
        if isinstance(a, bool) or isinstance(b, bool):
            return a is False or b is False
        if a is b or a is b.negation:
            return a is not b
        if (True, a, b) in self._results:
            return self._results[True, a, b] is False
        _, a0, b0, a1, b1 = self._branches(a, b, depth)
        if self._excludes(a0, b0, depth + 1) and self._excludes(a1, b1, depth + 1):
            self._results[True, a, b] = False
            return True
        return False

    def _node(self, level: int, low: Truth, high: Truth) -> Truth:
        if low is high:
            return low
        if node := self._nodes.get((level, low, high)):
            return node
        age, size = level % _ON_TOP, 1
        if type(low) is BddNode and type(high) is BddNode:
            age, size = max(age, low.age, high.age), 1 + low.size
            if low is not high.negation:
                # A choice between two formulas is seldom the cheapest way to compute anything.
                size = size + high.size if size + high.size <= 3 else _SMALL + 1
        elif type(child := low if type(low) is BddNode else high) is BddNode:
            age, size = max(age, child.age), 1 + child.size
        return self._add(level, low, high, age, min(size, _SMALL + 1))

    def _add(self, level: int, low: Truth, high: Truth, age: int, size: int) -> BddNode:
        not_low, not_high = negate(low), negate(high)
        node, opposite = BddNode(self, level, low, high, age, size), BddNode(self, level, not_low, not_high, age, size)
        node.negation, opposite.negation = opposite, node
        self._nodes[level, low, high], self._nodes[level, not_low, not_high] = node, opposite
        return node

    def formula(self, bit: Truth) -> Trampoline[Condition]:
        if isinstance(bit, bool):
            return bit
        if bit.formula:
            return bit.formula
        result: Condition
        if bit.recipe:
            conjunction, a, b = bit.recipe
            first: Condition = yield self.formula(a)
            second: Condition = yield self.formula(b)
            result = first & second if conjunction else first ^ second
        elif bit.negation.recipe or bit.negation.formula:
            result = (yield from call(self.formula(bit.negation))) ^ True
        else:
            top = self._node(bit.level, False, True)
            parts: list[Condition] = yield each(map(self.formula, (top, bit.low, bit.high)))
            variable, low, high = parts
            if bit.low is negate(bit.high):
                result = low ^ variable
            elif high is True or low is True:
                result = low | variable if high is True else high | (variable ^ True)
            else:
                result = (high & variable) ^ (low & (variable ^ True))
        bit.formula = result
        return result
