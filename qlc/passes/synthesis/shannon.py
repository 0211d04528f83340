"""Quantum Shannon decomposition of any unitary into `CX` and one-qubit gates, exact up to rounding.

See Shende, Bullock and Markov, "Synthesis of quantum logic circuits". Qiskit's version needs a third fewer `CX`, but
rounds a block that is within about 1e-5 of a special case to that case. Nothing here has such a tolerance.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cossin, schur

from qlc.passes.synthesis.diagonals import multiplexer
from qlc_runtime.ir.circuit import Gate
from qlc_runtime.ir.gates import declared


def decompose(matrix: NDArray[np.complex128], first: int = 0) -> Iterator[Gate]:
    """Yield gates on the wires from `first` on. Those on the last wire are declared gates, with the global phase."""
    half = len(matrix) // 2
    if half == 1:
        yield Gate(declared("block", matrix.tolist()), (first,))
    elif not matrix[:half, half:].any():
        yield from _demultiplexed(matrix[:half, :half], matrix[half:, half:], first)
    else:
        (after_0, after_1), angles, (before_0, before_1) = cossin(matrix, half, half, separate=True)
        yield from _demultiplexed(before_0, before_1, first)
        yield from _multiplexed("Y", 2 * angles, first)
        yield from _demultiplexed(after_0, after_1, first)


def _demultiplexed(on_0: NDArray[np.complex128], on_1: NDArray[np.complex128], wire: int) -> Iterator[Gate]:
    """Apply one of two matrices to the later wires, by the value of this wire. They factor as V D W and V D* W."""
    squares, v = schur(on_0 @ on_1.conj().T, output="complex")
    angles = np.angle(np.diag(squares))
    yield from decompose(np.exp(0.5j * angles)[:, None] * v.conj().T @ on_1, wire + 1)
    yield from _multiplexed("Z", -angles, wire)
    yield from decompose(v, wire + 1)


def _multiplexed(axis: str, angles: NDArray[np.float64], wire: int) -> list[Gate]:
    """Return a rotation of this wire by the angle that the later wires select."""
    return multiplexer(axis, range(wire + len(angles).bit_length() - 1, wire, -1), wire, angles.tolist())
