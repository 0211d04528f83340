"""The semantics of `adjoint`, `ctrl` and the oracles. A function's matrix is found by reducing it on basis states."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache
from itertools import product

from qlc.calculi.reference.calculus import BITS, NIL, Term
from qlc_runtime.base.errors import Error

Array = dict[tuple[int, ...], complex]
"""A sparse state vector (the paper's quantum array): the amplitude of each basis state."""
Evaluate = Callable[[Array, Term], tuple[Array, Term]]
"""A function that reduces a quantum closure to a value, and refuses `new` and `meas` on the way."""


def qubits(value: Term) -> list[int]:
    return [value.note] if value.form == "qubit" else [index for part in value.parts for index in qubits(part)]


def act(column: Callable[[tuple[int, ...]], Array], indices: list[int], array: Array) -> Array:
    """Apply a matrix, given by its columns, to some qubits."""
    result: Array = defaultdict(complex)
    for basis, amplitude in array.items():
        changed = list(basis)
        for row, entry in column(tuple(basis[index] for index in indices)).items():
            for index, bit in zip(indices, row, strict=True):
                changed[index] = bit
            result[tuple(changed)] += entry * amplitude
    return {basis: amplitude for basis, amplitude in result.items() if abs(amplitude) > 1e-12}


def operate(name: str, function: Term, argument: Term, array: Array, evaluate: Evaluate, at: Term) -> Array:
    """Return the state after the operator `name`. Its value is always its argument, with no qubit moved."""
    if name in ("oracle", "phase_oracle"):

        @cache
        def oracle(bits: tuple[int, ...]) -> Array:
            inputs = NIL
            for bit in reversed(bits[:-1] if name == "oracle" else bits):
                inputs = Term("cons", BITS[bit], inputs)
            _, value = evaluate({(): 1}, Term("apply", function, inputs))
            answer = value.form == "inl"
            return {(*bits[:-1], bits[-1] ^ answer): 1} if name == "oracle" else {bits: -1 if answer else 1}

        return act(oracle, qubits(argument), array)
    inner = argument.parts[1] if name == "ctrl" else argument
    count = len(qubits(inner))

    @cache
    def column(bits: tuple[int, ...]) -> Array:
        given = _numbered(inner, iter(range(count)))
        state, result = evaluate({bits: 1}, Term("apply", function, given))
        if len(order := qubits(result)) != count or not same(given, _numbered(result, iter(range(count)))):
            raise Error("not-unitary", f"the function under `{name}` does not return what it was given", at.span)
        clean = {basis: amplitude for basis, amplitude in state.items() if sum(basis) == sum(basis[p] for p in order)}
        return {tuple(basis[index] for index in order): amplitude for basis, amplitude in clean.items()}

    def under_control(bits: tuple[int, ...]) -> Array:
        return {(1, *row): entry for row, entry in column(bits[1:]).items()} if bits[0] else {bits: 1}

    def conjugate_row(bits: tuple[int, ...]) -> Array:
        basis = product((0, 1), repeat=count)
        return {other: column(other)[bits].conjugate() for other in basis if bits in column(other)}

    column((0,) * count)
    return act(under_control if name == "ctrl" else conjugate_row, qubits(argument), array)


def _numbered(value: Term, indices: Iterator[int]) -> Term:
    if value.form == "qubit":
        return Term("qubit", note=next(indices))
    return value.with_parts(*[_numbered(part, indices) for part in value.parts])


def same(a: Term, b: Term) -> bool:
    return (a.form, a.note, len(a.parts)) == (b.form, b.note, len(b.parts)) and all(map(same, a.parts, b.parts))
