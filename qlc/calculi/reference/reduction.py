"""Small-step reduction of quantum closures [Q, L, M] (Selinger and Valiron, Tables 1.3 to 1.5 and section 1.5.1).

The state vector Q keeps only its non-zero amplitudes, so that measured qubits can stay in it, as they do in the paper.
The linking function L is implicit: a qubit in the term M is its own index in Q.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import Any, NamedTuple

from qlc.calculi.reference.ancillas import RELEASE, allocate, list_items, release
from qlc.calculi.reference.calculus import BITS, DISCARDED, UNIT, Term, matches, substitute
from qlc.calculi.reference.channels import kraus_operators
from qlc.calculi.reference.notation import show
from qlc.calculi.reference.operators import Array, act, operate, qubits, same
from qlc.front.core.builtins import BUILTINS, CHANNELS, OPERATORS
from qlc_runtime.base.errors import Error, Refusal
from qlc_runtime.ir.gates import Matrix

_MOST_INNER_STEPS = 100_000  # For one call of a function under `adjoint`, `ctrl` or an oracle.


class Closure(NamedTuple):
    array: Array
    term: Term


class Step(NamedTuple):
    rule: str
    probability: float
    closure: Closure


class Stuck(Exception):
    """No rule applies to a term that is not a value. Type safety says that this never happens."""


def steps(closure: Closure) -> list[Step]:
    """Return every step from a closure. There are none from a value, and several only from `meas` or a channel."""
    array, term = closure
    if term.is_value:
        return []
    # Table 1.5: reduce the rightmost part that is not a value yet.
    first, last = {"let": (1, 2), "match": (0, 1), "rec": (0, 0)}.get(term.form, (0, len(term.parts)))
    for index in reversed(range(first, last)):
        if not term.parts[index].is_value:
            before, after = term.parts[:index], term.parts[index + 1 :]
            inner = steps(Closure(array, term.parts[index]))
            if inner[0].closure.term is DISCARDED:
                return inner
            return [Step(rule, p, Closure(q, term.with_parts(*before, m, *after))) for rule, p, (q, m) in inner]
    if term.form == "apply" and term.parts[0].form == "builtin":
        return list(_builtin(array, term.parts[0].with_parts(*term.parts[0].parts, term.parts[1]), term))
    rule, reduct = _classical(term)
    return [Step(rule, 1.0, Closure(array, reduct))]


def _classical(term: Term) -> tuple[str, Term]:
    """Apply a rule of classical control (Table 1.3), and return its name and the new term."""
    match term.form, term.parts:
        case "apply", (Term(form="fun", parts=(pattern, body)), value):
            return "beta", _bind(pattern, value, body)
        case "let", (pattern, value, body):
            return "let", _bind(pattern, value, body)
        case "match", (value, *arms):
            for pattern, body in (arm.parts for arm in arms):
                if matches(pattern, value) is not None:
                    return "match", _bind(pattern, value, body)
        case "rec", (*functions, body):
            unrolled = [f.with_parts(f.parts[0], term.with_parts(*functions, f.parts[1])) for f in functions]
            return "let rec", substitute(body, dict(zip(term.note, unrolled, strict=True)))
        case "operator", operands:
            return term.note, _calculate(term.note, operands, term)
    raise Stuck(term.form)


def _bind(pattern: Term, value: Term, body: Term) -> Term:
    if (values := matches(pattern, value)) is None:
        raise Error("evaluation", "the value does not fit this pattern", pattern.span)
    return substitute(body, values)


def _builtin(array: Array, call: Term, at: Term) -> Iterator[Step]:
    """Apply a built-in, which includes the rules for quantum data (Table 1.4)."""
    builtin, (*first, argument) = call.note, call.parts
    name = builtin.name
    if len(call.parts) < builtin.arity:
        yield Step(name, 1.0, Closure(array, call))
    elif builtin.gate:
        angles = [math.tau * 0.5 ** max(n.note, 0) if builtin is BUILTINS["CR"] else n.note for n in first]
        yield Step(name, 1.0, Closure(_apply(builtin.gate.matrix(*angles), qubits(argument), array), argument))
    elif name == "fail":
        message = builtin.message
        for item in list_items(argument):
            message = message.replace("{}", show(item), 1)
        raise Refusal("evaluation", message, at.span)
    elif name == "with_scratch":
        yield Step(name, 1.0, Closure(*allocate(first[0], first[1], argument, array, at)))
    elif builtin is RELEASE:
        yield Step(name, 1.0, Closure(array, release(first[0], argument, array, at)))
    elif name == "new":
        bit, index = int(argument.form == "inl"), len(next(iter(array)))
        yield Step(name, 1.0, Closure({(*basis, bit): a for basis, a in array.items()}, Term("qubit", note=index)))
    elif name == "meas":
        for bit in (0, 1):
            part = {basis: a for basis, a in array.items() if basis[argument.note] == bit}
            if p := sum(abs(a) ** 2 for a in part.values()):
                yield Step(name, p, Closure({basis: a / math.sqrt(p) for basis, a in part.items()}, BITS[bit]))
    elif name in CHANNELS:
        for operator_ in kraus_operators(name, [each.note for each in first]):
            part = _apply(operator_, qubits(argument), array)
            if p := sum(abs(a) ** 2 for a in part.values()):
                yield Step(name, p, Closure({basis: a / math.sqrt(p) for basis, a in part.items()}, argument))
    elif name == "_flip":
        outcomes = zip(BITS, (1 - argument.note, argument.note), strict=True)
        yield from (Step(name, p, Closure(array, bit)) for bit, p in outcomes if p)
    elif name == "_tick":
        yield Step(name, 1.0, Closure(array, Term("number", note=0.0)))
    elif name == "_stays_open":
        yield Step(name, 1.0, Closure(array, BITS[0]))
    elif name == "_noiseless":
        yield Step(name, 1.0, Closure(array, Term("apply", first[0], argument, span=at.span)))
    elif name == "_discard":
        yield Step(name, 1.0, Closure(array, DISCARDED))
    elif name in ("_detector", "_ahead", "trace"):
        yield Step(name, 1.0, Closure(array, UNIT))
    elif name == "_corrected":
        help = "a decoder needs the error model of the whole program; use `qlc run`"
        raise Refusal("target", "`corrected` has no rule of reduction", at.span, help=help)
    elif name in OPERATORS:
        after = operate(name, first[0], argument, array, partial(_reduce_unitary, at), at)
        yield Step(name, 1.0, Closure(after, argument))
    elif name in ("_pick", "_pick_two", "_letters"):
        yield Step(name, 1.0, Closure(array, BITS[0] if name == "_letters" else Term("inr", argument)))
    elif name in ("inl", "inr"):
        yield Step(name, 1.0, Closure(array, Term(name, argument)))
    elif name in ("I", "barrier", "delay", "dump", "_idle"):
        if first and first[0].note < 0:
            raise Error("evaluation", "a delay cannot be negative", at.span)
        yield Step(name, 1.0, Closure(array, argument))
    else:
        yield Step(name, 1.0, Closure(array, _calculate(name, call.parts, at)))


def _apply(matrix: Matrix, indices: list[int], array: Array) -> Array:
    if len(matrix) != 1 << len(set(indices)):
        raise Stuck("a gate on the wrong number of distinct qubits")
    bases = list(product((0, 1), repeat=len(indices)))
    columns = {
        bits: {row: entries[i] for row, entries in zip(bases, matrix, strict=True) if entries[i]}
        for i, bits in enumerate(bases)
    }
    return act(columns.__getitem__, indices, array)


def _reduce_unitary(at: Term, array: Array, term: Term) -> tuple[Array, Term]:
    for _ in range(_MOST_INNER_STEPS):
        if term.is_value:
            return array, term
        rule, _, (array, term) = steps(Closure(array, term))[0]
        if rule in ("new", "meas", "_flip", "_discard", "_detector", *CHANNELS):
            raise Error("not-unitary", f"`{rule.lstrip('_')}` is not unitary", at.span)
    raise Error("limit", "this function takes too many steps to trace", at.span)


_FROM_MATH = ("floor", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan", "exp", "log")
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "div": operator.floordiv,
    "mod": operator.mod,
    "negate": operator.neg,
    "xor": operator.ne,
    "real": float,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    **{name: getattr(math, name) for name in _FROM_MATH},
    "atan2": lambda y, x: math.atan2(y or 0.0, x or 0.0),
    "abs": abs,
    "min": min,
    "max": max,
}


def _calculate(name: str, operands: tuple[Term, ...], at: Term) -> Term:
    if name in ("==", "!="):
        return BITS[same(*operands) == (name == "==")]
    values: list[Any] = [operand.note if operand.form == "number" else operand.form for operand in operands]
    try:
        if name == "^" and type(values[0]) is int and values[0].bit_length() * values[1] > 1 << 21:
            raise OverflowError
        result = _FUNCTIONS[name](*values)
        if name == "^" and type(result) is not type(values[0]):
            raise ValueError
        if result.bit_length() > 1 << 20 if isinstance(result, int) else math.isinf(result):
            raise OverflowError
    except (ZeroDivisionError, ValueError):
        raise Error("evaluation", f"`{name}` is not defined for these numbers", at.span) from None
    except OverflowError:
        raise Error("limit", "this number is too large", at.span) from None
    return BITS[result] if isinstance(result, bool) else Term("number", note=result)
