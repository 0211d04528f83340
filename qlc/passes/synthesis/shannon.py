"""Decomposes any unitary into `CX` and gates on one qubit, exactly up to rounding.

See Shende, Bullock and Markov, "Synthesis of quantum logic circuits". Qiskit's version needs a third fewer `CX`, but
takes a block that is within about 1e-5 of a special one for that one. Nothing here has such a tolerance.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.linalg import cossin, schur

from qlc.passes.synthesis.diagonals import multiplexer
from qlc_runtime.ir.circuit import Gate
from qlc_runtime.ir.gates import declared


def decompose(matrix: Any, first: int = 0) -> Iterator[Gate]:
    """Gates on the wires from `first` on. Those on the last wire are declared ones, and carry the global phase."""
    half = len(matrix) // 2
    if half == 1:
        yield Gate(declared("block", matrix.tolist()), (first,))
    elif not matrix[:half, half:].any():
        yield from _either(matrix[:half, :half], matrix[half:, half:], first)
    else:
        (after_0, after_1), angles, (before_0, before_1) = cossin(matrix, half, half, separate=True)
        yield from _either(before_0, before_1, first)
        yield from _multiplexed("Y", 2 * angles, first)
        yield from _either(after_0, after_1, first)


def _either(on_0: Any, on_1: Any, wire: int) -> Iterator[Gate]:
    """One matrix or the other on the later wires, by the value of this one. They are V D W and V D* W."""
    squares, v = schur(on_0 @ on_1.conj().T, output="complex")
    angles = np.angle(np.diag(squares))
    yield from decompose(np.exp(0.5j * angles)[:, None] * v.conj().T @ on_1, wire + 1)
    yield from _multiplexed("Z", -angles, wire)
    yield from decompose(v, wire + 1)


def _multiplexed(axis: str, angles: Any, wire: int) -> list[Gate]:
    """A rotation by the angle that the later wires select."""
    return multiplexer(axis, range(wire + len(angles).bit_length() - 1, wire, -1), wire, angles.tolist())
