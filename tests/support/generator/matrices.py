"""Matrices for declared gates. Most are special, or nearly so, because that is where synthesis cuts corners."""

import numpy as np
from scipy.linalg import block_diag, expm

KINDS = ("identity", "permutation", "diagonal", "product", "controlled", "generic")


def unitary(rng, qubits, kind, distance):
    """One that is about that far from a matrix of that kind."""
    size = 1 << qubits

    def turn(size, angle):
        entries = rng.normal(size=(size, size)) + 1j * rng.normal(size=(size, size))
        entries *= rng.random((size, size)) < rng.choice([0.3, 1]) if angle < 1 else 1
        return expm(1j * angle * (entries + entries.conj().T))

    special = {
        "identity": lambda: np.eye(size),
        "permutation": lambda: np.eye(size)[rng.permutation(size)],
        "diagonal": lambda: np.diag(np.exp(1j * rng.normal(size=size))),
        "product": lambda: np.kron(turn(2, 1), turn(size // 2, 1)),
        "controlled": lambda: block_diag(np.eye(size // 2), turn(size // 2, 1)),
        "generic": lambda: turn(size, 1),
    }
    return special[kind]() @ turn(size, distance)


def declaration(name, matrix):
    def entry(number):
        return f"{number.real!r} + {number.imag!r} * i" if number.imag else repr(number.real)

    rows = ", ".join(f"[{', '.join(map(entry, row))}]" for row in matrix.tolist())
    return f"gate {name} = [{rows}]\n"
