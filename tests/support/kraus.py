"""The Kraus operators of the channels, from their definitions in the manual. The first qubit is the most significant."""

import itertools
from functools import cache, reduce

import numpy as np

_PAULIS = {"I": [[1, 0], [0, 1]], "X": [[0, 1], [1, 0]], "Y": [[0, -1j], [1j, 0]], "Z": [[1, 0], [0, -1]]}


@cache
def kraus_operators(kind, strengths, qubits):
    """Return them as a stack of matrices."""
    p = strengths[0]
    if kind == "damp":
        return np.array([[[1, 0], [0, (1 - p) ** 0.5]], [[0, p**0.5], [0, 0]]], dtype=complex)
    identity, *others = map("".join, itertools.product("IXYZ", repeat=qubits))
    errors = {
        "flip": {"X": p},
        "bit_flip": {"X": p},
        "phase_flip": {"Z": p},
        "pauli_channel": dict(zip("XYZ", strengths, strict=False)),
        "depolarize": dict.fromkeys(others, p / (4**qubits - 1)),
    }[kind]
    mixture = errors | {identity: 1 - sum(errors.values())}
    return np.array([share**0.5 * pauli(string) for string, share in mixture.items() if share > 0])


def pauli(string):
    return reduce(np.kron, [np.array(_PAULIS[letter], dtype=complex) for letter in string])
