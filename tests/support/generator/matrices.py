"""Matrices for declared gates. Most are special, or nearly so, because that is where synthesis cuts corners."""

import numpy as np
from scipy.linalg import block_diag, expm

KINDS = ("identity", "permutation", "diagonal", "product", "controlled", "generic")


def unitary(rng, qubits, kind, distance):
    """Return a unitary at about `distance` from a matrix of the given kind."""
    size = 1 << qubits

    def rotation(size, angle):
        entries = rng.normal(size=(size, size)) + 1j * rng.normal(size=(size, size))
        entries *= rng.random((size, size)) < rng.choice([0.3, 1]) if angle < 1 else 1
        return expm(1j * angle * (entries + entries.conj().T))

    special = {
        "identity": lambda: np.eye(size),
        "permutation": lambda: np.eye(size)[rng.permutation(size)],
        "diagonal": lambda: np.diag(np.exp(1j * rng.normal(size=size))),
        "product": lambda: np.kron(rotation(2, 1), rotation(size // 2, 1)),
        "controlled": lambda: block_diag(np.eye(size // 2), rotation(size // 2, 1)),
        "generic": lambda: rotation(size, 1),
    }
    return special[kind]() @ rotation(size, distance)


def declaration(name, matrix):
    def entry(number):
        return f"{number.real!r} + {number.imag!r} * i" if number.imag else repr(number.real)

    rows = ", ".join(f"[{', '.join(map(entry, row))}]" for row in matrix.tolist())
    return f"gate {name} = [{rows}]\n"
