"""Structural equality on data without qubits and functions. Any bit in it may be unknown, and so may the answer."""

from __future__ import annotations

from collections.abc import Callable

from qlc_runtime.base.trampoline import Trampoline, run_trampoline
from qlc_runtime.ir.data import ABSENT, Pair, Sum, Value, is_left, left, right


def are_equal(
    first: Value, second: Value, on_leaves: Callable[[Value, Value], Value], spend: Callable[[int], None]
) -> Value:
    """Return the bit `first == second`. `on_leaves` compares two bits or two numbers."""
    done: dict[tuple[int, int], Value] = {}

    def equal(a: Value, b: Value) -> Trampoline[Value]:
        if a is b or a is ABSENT or b is ABSENT:  # If only one of two sums can be on a side, their tags decide.
            return True
        if not isinstance(a, Pair | Sum) and not isinstance(b, Sum):
            return on_leaves(a, b)
        if (key := (id(a), id(b))) not in done:
            spend(4)
            done[key] = yield from (pairs if type(a) is Pair else sums)(a, b)
        return done[key]

    def pairs(a: Pair, b: Pair) -> Trampoline[Value]:
        firsts = yield equal(a.first, b.first)
        return firsts is not False and firsts & (yield equal(a.second, b.second))

    def sums(a: Value, b: Value) -> Trampoline[Value]:
        tag, other = is_left(a), is_left(b)
        lefts, rights = (yield equal(left(a), left(b))), (yield equal(right(a), right(b)))
        if lefts is rights:
            return (tag ^ other ^ True) & lefts
        return (tag & other & lefts) ^ ((tag ^ True) & (other ^ True) & rights)

    return run_trampoline(equal(first, second))
