"""The path conditions and threads of symbolic execution. A path condition says which shots reach a program point."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeAlias, final

from qlc.stage.unknown.bdd import BddNode, Truth, excludes, formula, given, negate
from qlc_runtime.base.errors import Span
from qlc_runtime.base.record import Record
from qlc_runtime.ir.circuit import Op
from qlc_runtime.ir.data import Pair
from qlc_runtime.ir.formula import Condition
from qlc_runtime.ir.origin import Origin
from qlc_runtime.machine.control import STOP, Entry, State, last_frame

_REMEMBERED_STEPS = 64
"""How many of its own last decisions a path condition searches when its BDD is approximate."""


class Iteration(Record):
    """How often a thread has decided one `if` of the source on a fresh measurement, and the last time that it did."""

    count: int
    measurements: int
    call: Entry | None
    nesting: int
    previous: Iteration | None


Iterations: TypeAlias = Mapping[Span, Iteration]


@final
class PathCondition(Record):
    """A conjunction of decisions on measured bits, as a node in a tree: that of `parent`, and one more `step`."""

    origin: Origin
    """The innermost enclosing branch or loop, or the entry. Operations that the stager adds get this origin."""
    parent: PathCondition | None
    step: Truth
    guard: Truth
    """The whole conjunction, as a BDD."""
    condition: Condition
    """What the circuit tests. In the body of a loop, it leaves out what was needed to enter the loop."""
    depth: int
    iterations: Iterations
    anchor: PathCondition | None = None
    """The start of a chain of `else if` whose tests exclude each other, if they have all failed here."""

    @property
    def root(self) -> PathCondition:
        """The outermost path condition of the circuit, or of the loop body, that this one is in."""
        path = self
        while path.parent:
            path = path.parent
        return path

    def narrowed(
        self, step: Truth, iterations: Iterations | None = None, origin: Origin | None = None
    ) -> PathCondition:
        if step is True:
            return self
        guard = step if self.guard is True else self.guard & step
        start, anchor = self, self
        if self.anchor and isinstance(step, BddNode) and step.size > 1:
            start = self.anchor if self.anchor.guard & step is guard else self
            anchor = self.anchor if self.anchor.guard & step.negation is self.guard & step.negation else self
        condition = formula(step) if start.condition is True else start.condition & formula(step)
        iterations = self.iterations if iterations is None else iterations
        return PathCondition(origin or self.origin, self, step, guard, condition, self.depth + 1, iterations, anchor)

    def decide(self, bit: Truth) -> Truth:
        """Return the bit, or the constant that it is here. A large guard may not imply even its own last steps."""
        bit = given(bit, self.guard)
        if self.parent and isinstance(bit, BddNode) and bit.bdd.is_approximate:
            path: PathCondition | None = self
            for _ in range(_REMEMBERED_STEPS):
                if path is None or path.step is bit or path.step is bit.negation:
                    return bit if path is None else path.step is bit
                path = path.parent
        return bit

    def steps_since(self, ancestor: PathCondition) -> Truth:
        steps: Truth = True
        path: Any = self
        while path is not ancestor:
            steps, path = path.step & steps, path.parent
        return steps


Tape: TypeAlias = list[Op | PathCondition]
"""What the stager writes: operations, each meant for the shots of the last path condition before it."""


class Thread(Record):
    """A symbolic state: a path condition, and the state of the machine for its shots."""

    path: PathCondition
    state: State

    @property
    def group(self) -> int:
        """The recursion group of the function that the thread is about to call, or 0."""
        return self.state.callee.code.group

    @property
    def call(self) -> Pair:
        """The callee and its argument, as one value."""
        return Pair(self.state.callee, self.state.argument)

    @property
    def origin(self) -> Origin:
        return self.state.k.origin

    @property
    def is_in_tail_position(self) -> bool:
        return self.state.k.is_last

    @property
    def has_returned(self) -> bool:
        return self.state.callee is STOP


def tail_call(path: PathCondition, call: Pair, origin: Origin) -> Thread:
    """A thread that makes a call, given as the callee and its argument, and ends when that returns."""
    return Thread(path, State(call.first, call.second, last_frame(origin)))


def outermost(origin: Origin, guard: Truth = True, iterations: Iterations | None = None) -> PathCondition:
    return PathCondition(origin, None, True, guard, True, 0, iterations or {})


def union(a: PathCondition, b: PathCondition) -> tuple[PathCondition, Truth]:
    """Return the disjunction of two path conditions, and a bit that tells the shots of `a` from those of `b`."""
    if a.parent and a.parent is b.parent and a.step is negate(b.step):
        return a.parent, a.step
    x: Any = a
    y: Any = b
    while x is not y:
        x, y = (x.parent, y) if x.depth >= y.depth else (x, y.parent)
    to_a, to_b = a.steps_since(x), b.steps_since(x)
    which = to_a if a.depth <= b.depth else negate(to_b)
    either = to_a | to_b
    if excludes(x.guard, negate(either)):
        return x, which
    return x.narrowed(either, max_counts(a.iterations, b.iterations)), which


def max_counts(a: Iterations, b: Iterations) -> Iterations:
    return {**a, **{at: last for at, last in b.items() if at not in a or a[at].count < last.count}} if b else a
