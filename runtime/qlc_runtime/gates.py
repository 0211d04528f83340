"""The one table of gates. Matrices follow the textbooks: the first qubit is the most significant index."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Sequence

from qlc_runtime.record import Record

Matrix = Sequence[Sequence[complex]]


class GateKind(Record):
    name: str
    """As a program says it."""
    qasm: str
    """As OpenQASM and Qiskit say it. Empty for a gate that a program declares."""
    qubits: int
    matrix: Callable[..., Matrix]
    """From the angles."""
    angles: int = 0
    clifford: bool = False
    inverse: str = ""
    """The name of the gate that undoes this one, given the negated angle."""


def declared(name: str, matrix: Matrix) -> GateKind:
    return GateKind(name, "", len(matrix).bit_length() - 1, lambda: matrix)


def controlled(matrix: Matrix) -> Matrix:
    size = len(matrix)
    identity = [[complex(row == column) for column in range(2 * size)] for row in range(size)]
    return [*identity, *([0j] * size + list(row) for row in matrix)]


def _fixed(name: str, matrix: Matrix, *, clifford: bool = True, inverse: str = "") -> GateKind:
    return GateKind(name, name.lower(), len(matrix).bit_length() - 1, lambda: matrix, 0, clifford, inverse or name)


def _rotation(name: str, qubits: int, matrix: Callable[[float], Matrix]) -> GateKind:
    return GateKind(name, name.lower(), qubits, matrix, 1, False, name)


def _phase(angle: float) -> Matrix:
    return [[1, 0], [0, cmath.exp(1j * angle)]]


def _euler(theta: float, phi: float, lam: float) -> Matrix:
    cos, sin = math.cos(theta / 2), math.sin(theta / 2)
    return [[cos, -cmath.exp(1j * lam) * sin], [cmath.exp(1j * phi) * sin, cmath.exp(1j * (phi + lam)) * cos]]


_X: Matrix = [[0, 1], [1, 0]]
_Y: Matrix = [[0, -1j], [1j, 0]]
_Z: Matrix = [[1, 0], [0, -1]]
_SWAP: Matrix = [[1, 0, 0, 0], [0, 0, 1, 0], [0, 1, 0, 0], [0, 0, 0, 1]]
_HALF = math.sqrt(0.5)

GATES = {
    gate.name: gate
    for gate in (
        _fixed("X", _X),
        _fixed("Y", _Y),
        _fixed("Z", _Z),
        _fixed("H", [[_HALF, _HALF], [_HALF, -_HALF]]),
        _fixed("S", [[1, 0], [0, 1j]], inverse="Sdg"),
        _fixed("Sdg", [[1, 0], [0, -1j]], inverse="S"),
        _fixed("T", _phase(math.pi / 4), clifford=False, inverse="Tdg"),
        _fixed("Tdg", _phase(-math.pi / 4), clifford=False, inverse="T"),
        GateKind("SX", "sx", 1, lambda: [[0.5 + 0.5j, 0.5 - 0.5j], [0.5 - 0.5j, 0.5 + 0.5j]], clifford=True),
        _fixed("CX", controlled(_X)),
        _fixed("CY", controlled(_Y)),
        _fixed("CZ", controlled(_Z)),
        _fixed("SWAP", _SWAP),
        _fixed("CCX", controlled(controlled(_X)), clifford=False),
        _fixed("CSWAP", controlled(_SWAP), clifford=False),
        _rotation("RX", 1, lambda angle: _euler(angle, -math.pi / 2, math.pi / 2)),
        _rotation("RY", 1, lambda angle: _euler(angle, 0, 0)),
        _rotation("RZ", 1, lambda angle: [[cmath.exp(-0.5j * angle), 0], [0, cmath.exp(0.5j * angle)]]),
        _rotation("P", 1, _phase),
        _rotation("CP", 2, lambda angle: controlled(_phase(angle))),
    )
}
"""The gates that programs can name."""

X, CX, SWAP = GATES["X"], GATES["CX"], GATES["SWAP"]
U = GateKind("U", "U", 1, _euler, angles=3)
"""Any gate on one qubit, up to a phase. Only synthesis makes it."""
