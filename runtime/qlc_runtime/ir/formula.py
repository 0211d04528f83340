"""The one graph of classical expressions: formulas over measured bits, and the numbers that come from them.

Terms share their parts, and the constants are Python's `True`, `False` and numbers. `fold` walks the graph, and
`evaluate` gives a formula its value in any Boolean algebra. Three other forms stay apart, each for a reason:
- The stager's BDD nodes and unknown numbers (`qlc/stage/unknown`) are canonical or carry bounds, so that it can decide
  branches. They become terms when they reach the circuit.
- A `Node` is a term or a container in the stored format of result decoders, which cannot change.
- A `Compute` step is a term with a place in the order of an engine's steps, so that its column can be freed.
The last two name their operations as terms do, and share one evaluator.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from operator import attrgetter, is_
from typing import Any, NamedTuple, TypeAlias, TypeVar, cast, overload

from qlc_runtime.base.record import Record

T = TypeVar("T")
Parity: TypeAlias = frozenset[int]
"""The XOR of numbered variables. Its member `ONE` stands for the constant."""
ONE = -1
INTS, REALS = (-(1 << 63), (1 << 63) - 1), (-sys.float_info.max, sys.float_info.max)
"""The ranges of a controller's ints and reals."""


class Term(Record):
    """A bit or a number that measurements decide."""

    @property
    def kind(self) -> str:
        """The name of its operation, as in a `Node`."""
        return type(self).__name__.lower()

    @property
    def operands(self) -> tuple[Operand, ...]:
        """The terms and constants from which the program computes this term."""
        return self.parts

    @property
    def parts(self) -> tuple[Term, ...]:
        """The terms that its value depends on."""
        return ()

    def __repr__(self) -> str:
        """Leave out the parts, which as a tree may be exponentially many."""
        return f"<{type(self).__name__} {id(self):x}>"


class Formula(Term):
    def __and__(self, other: Condition) -> Condition:
        if isinstance(other, bool):
            return self if other else False
        return And(self, other)

    def __xor__(self, other: Condition) -> Condition:
        if not isinstance(other, bool):
            return Xor(self, other)
        if not other:
            return self
        return negation(self)

    def __or__(self, other: Condition) -> Condition:
        return ((self ^ True) & (other ^ True)) ^ True

    __rand__, __rxor__, __ror__ = __and__, __xor__, __or__


Condition: TypeAlias = Formula | bool
Operand: TypeAlias = Term | float
"""Any classical expression: a term, or a constant bit or number."""


class Clbit(Formula):
    """A classical bit of a circuit. It is compared by identity, and gets its place in a register last of all."""


class NumericRegister(Clbit):
    """A controller's variable for a number. It is written and read as a bit is, so passes keep those in order."""

    bounds: tuple[float, float]
    """The least and the greatest value. Their Python type tells an int register from a real one."""


class Not(Formula):
    operand: Formula

    @property
    def parts(self) -> tuple[Formula, ...]:
        return (self.operand,)


class And(Formula):
    left: Formula
    right: Formula

    @property
    def parts(self) -> tuple[Formula, ...]:
        return self.left, self.right


class Xor(Formula):
    left: Formula
    right: Formula

    @property
    def parts(self) -> tuple[Formula, ...]:
        return self.left, self.right


class Quantity(Term):
    kind: str
    """The name of an arithmetic operation, or `if`, whose first operand is a formula."""
    operands: tuple[Operand, ...]
    bounds: tuple[float, float] | None = None
    """The range of the value, or None unless a controller can compute it in every shot without a fault."""

    @property
    def parts(self) -> tuple[Term, ...]:
        return tuple(each for each in self.operands if isinstance(each, Term))


class Comparison(Formula):
    kind: str
    """One of `==`, `!=`, `<` and `<=`."""
    left: Quantity | NumericRegister | float
    right: Quantity | NumericRegister | float
    logic: Formula | None
    """The comparison as a formula on bits, for a target that has no numbers.

    It may be None if the comparison is left to a controller or a result decoder. The numbers may name further bits,
    which make no difference to the answer.
    """

    @property
    def operands(self) -> tuple[Operand, ...]:
        return self.left, self.right

    @property
    def parts(self) -> tuple[Term, ...]:
        return (self.logic,) if self.logic else tuple(each for each in self.operands if isinstance(each, Term))


def negation(formula: Formula) -> Formula:
    return formula.operand if isinstance(formula, Not) else Not(formula)


def as_condition(operand: Operand) -> Condition:
    """Narrow the type of an operand, in a circuit that has no numbers."""
    assert isinstance(operand, Formula | bool), "only a controller computes with numbers"
    return operand


def bounds_of(number: Operand) -> tuple[float, float] | None:
    """Return the range of a constant or a numeric term, or None unless a controller can compute it without a fault."""
    if isinstance(number, Term):
        return number.bounds if isinstance(number, NumericRegister | Quantity) else None
    return (number, number) if type(number) is float or INTS[0] <= number <= INTS[1] else None


class BooleanFunction:
    def __init__(self, inputs: Sequence[Clbit], output: Condition) -> None:
        self.inputs = inputs
        self.output = output
        """A formula over the inputs, and perhaps over bits that were measured."""
        self.relatives: dict[object, Any] = {}
        """A cache of the oracle gates of this function."""


class Literal(NamedTuple):
    """A bit, and the value that it must have."""

    bit: Clbit
    value: bool


def literal(condition: Condition) -> Literal | None:
    """Return the condition as a `Literal` if it is one bit or its negation, and otherwise None."""
    if type(condition) is Clbit:
        return tuple.__new__(Literal, (condition, True))  # The constructor takes twice as long.
    if type(condition) is Not and type(condition.operand) is Clbit:
        return tuple.__new__(Literal, (condition.operand, False))
    return None


def bottom_up(
    roots: Iterable[object],
    skipped: Container[Term] = (),
    within: Callable[[Term], Sequence[object]] = attrgetter("parts"),
) -> Iterator[Term]:
    """Yield each term under the roots once, in post-order. `within` gives the children of a term."""
    seen: set[Term] = set()
    todo = [(root, False) for root in roots if isinstance(root, Term)][::-1]
    while todo:
        term, ready = todo.pop()
        if ready:
            yield term
        elif term not in seen and term not in skipped:
            seen.add(term)
            if type(term) is Clbit:
                yield term
            else:
                todo.append((term, True))
                todo += [(part, False) for part in reversed(within(term)) if isinstance(part, Term)]


def fold(
    root: Operand, values: dict[Term, T], combine: Callable[[Term, list[T]], T], constant: Callable[[float], T]
) -> T:
    """The value of an expression, where `combine` gives that of a term from those of its operands.

    `values` has the terms whose values are known, and gets those that are found, so shared parts are visited once.
    """

    def value(operand: Operand) -> T:
        return values[operand] if isinstance(operand, Term) else constant(operand)

    for term in bottom_up([root], values, attrgetter("operands")):
        values[term] = combine(term, list(map(value, term.operands)))
    return value(root)


def evaluate(root: Formula, values: dict[Term, Any], one: T, unknown: Callable[[], T] | None = None) -> T:
    """The value of a formula in a Boolean algebra with `&`, `^` and `one`, such as BDDs or truth tables.

    `values` has the variables, and is filled in as by `fold`. Any other leaf gets a value from `unknown`.
    """
    for term in bottom_up([root], values):
        match term:
            case And(left, right):
                values[term] = values[left] & values[right]
            case Xor(left, right):
                values[term] = values[left] ^ values[right]
            case Not(operand):
                values[term] = values[operand] ^ one
            case Comparison(logic=Formula() as logic):
                values[term] = values[logic]
            case _:
                values[term] = unknown() if unknown else values[term]
    return cast(T, values[root])


def bits_of(*conditions: Operand) -> list[Clbit]:
    return [part for part in bottom_up(conditions) if isinstance(part, Clbit)]


def unwrapped(condition: Condition) -> tuple[Condition, bool]:
    """Strip outer negations and comparisons. Return the rest (`False` for a constant), and whether it is negated."""
    match condition:
        case Not(operand):
            inner, is_negated = unwrapped(operand)
            return inner, not is_negated
        case Comparison(logic=Formula() as logic):
            return unwrapped(logic)
    return (False, True) if condition is True else (condition, False)


def alternatives(formula: Formula) -> tuple[Formula, Formula] | None:
    """Return `a` and `b` if the formula is `a | b`."""
    match formula:
        case Not(And(Not(left), Not(right))):
            return left, right
    return None


class Substitution:
    """A memoised replacement of bits in formulas, which preserves the sharing of subterms."""

    def __init__(self, values: Mapping[Clbit, Condition] | None = None) -> None:
        self.values: dict[Term, Any] = {**(values or {})}  # type: ignore[dict-item]

    @overload
    def __call__(self, condition: Condition) -> Condition: ...  # type: ignore[overload-overlap]
    @overload
    def __call__(self, condition: Operand) -> Operand: ...
    def __call__(self, condition: Any) -> Any:
        values = self.values
        if condition in values:
            return values[condition]
        for term in bottom_up([condition], values, _fields):
            old = _fields(term)
            new = [values[each] if isinstance(each, Term) else each for each in old]
            values[term] = term if all(map(is_, new, old)) else _rebuilt(term, new)
        return values[condition] if isinstance(condition, Term) else condition


def _fields(term: Term) -> tuple[Any, ...]:
    return (*term.operands, term.logic) if isinstance(term, Comparison) else term.operands


def _rebuilt(term: Term, fields: Sequence[Any]) -> Any:
    match term:
        case Quantity():
            return term.replace(operands=tuple(fields))
        case Comparison(relation):
            left, right, logic = fields
            is_plain = logic is not None and (isinstance(logic, bool) or literal(logic))
            return logic if is_plain else Comparison(relation, left, right, logic)
        case Not():
            (operand,) = fields
            return operand ^ True
    left, right = fields
    return left & right if isinstance(term, And) else left ^ right
