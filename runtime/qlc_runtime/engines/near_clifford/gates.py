"""Splits any gate into a sum of Pauli strings, which acts on the amplitudes, and a Clifford gate after it."""

from __future__ import annotations

from functools import cache, lru_cache, reduce
from itertools import product
from typing import NamedTuple

import numpy as np

from qlc_runtime.ir.clifford import PauliString, Tableau, Unitary, pauli_letter, tableau
from qlc_runtime.results.columns import Array

_ROUNDING = 1e-15
_MATRICES = {(0, 0): np.eye(2), (1, 0): np.eye(2)[::-1], (0, 1): np.diag([1, -1]), (1, 1): np.array([[0, -1], [1, 0]])}
"""X^x Z^z, by x and z."""


class Term(NamedTuple):
    coefficient: complex
    string: PauliString
    factors: int
    """The generators whose product it is, as bits."""


class SplitGate(NamedTuple):
    generators: tuple[PauliString, ...]
    """Each term is a product of some of these, so each may activate a qubit. A Clifford gate has none."""
    terms: tuple[Term, ...]
    undoing: Tableau | None
    """The inverse of the Clifford gate, if there is one."""
    pauli: PauliString | None = None
    """The gate itself, if it is X, Y or Z."""


@lru_cache(maxsize=4096)
def split_gate(matrix: Unitary) -> SplitGate:
    array = np.array(matrix)
    if undoing := tableau(_as_tuples(array.conj().T)):
        return SplitGate((), (), undoing, pauli_string(letter) if (letter := pauli_letter(undoing)) else None)
    if len(matrix) > 2:
        return SplitGate(*_generated(_pauli_sum(array)), None)
    # The fewest strings activate the fewest qubits. H T has all four, but is H after a sum of I and Z.
    clifford = min(_cliffords(), key=lambda each: len(_pauli_sum(each.conj().T @ array)))
    return SplitGate(*_generated(_pauli_sum(clifford.conj().T @ array)), tableau(_as_tuples(clifford.conj().T)))


@lru_cache(maxsize=256)
def pauli_string(letters: str) -> PauliString:
    """The string with these letters on the qubits 0, 1, ..., up to its phase."""
    return PauliString(*(sum((each in kinds) << place for place, each in enumerate(letters)) for kinds in ("XY", "YZ")))


def _pauli_sum(matrix: Array) -> dict[PauliString, complex]:
    found = {string: np.vdot(each, matrix) / len(matrix) for string, each in _strings(len(matrix).bit_length() - 1)}
    return {string: complex(coefficient) for string, coefficient in found.items() if abs(coefficient) > _ROUNDING}


@cache
def _strings(width: int) -> list[tuple[PauliString, Array]]:
    return [
        (PauliString(x, z), reduce(np.kron, [_MATRICES[x >> n & 1, z >> n & 1] for n in range(width)]))
        for x, z in product(range(1 << width), repeat=2)
    ]


def _generated(coefficients: dict[PauliString, complex]) -> tuple[tuple[PauliString, ...], tuple[Term, ...]]:
    """Choose generators among the strings of a sum. Those that are Hermitian can become the X of a virtual qubit."""
    generators, factors = list[PauliString](), {(0, 0): 0}
    for x, z, _ in coefficients:
        if (x, z) not in factors:
            factors |= {(x ^ a, z ^ b): bits | 1 << len(generators) for (a, b), bits in factors.items()}
            generators.append(PauliString(x, z, (x & z).bit_count() % 4))
    return tuple(generators), tuple(Term(each, string, factors[string[:2]]) for string, each in coefficients.items())


@cache
def _cliffords() -> list[Array]:
    """The 24 Clifford gates on one qubit, with the identity first."""
    h, s = np.array([[1, 1], [1, -1]]) / np.sqrt(2), np.diag([1, 1j])
    return [each @ pauli for each in (np.eye(2), h, s, h @ s, s @ h, h @ s @ h) for pauli in _MATRICES.values()]


def _as_tuples(matrix: Array) -> Unitary:
    return tuple(map(tuple, matrix.astype(complex).tolist()))
