"""The one table of gates. Matrices follow the textbooks: the first qubit is the most significant index."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Sequence
from functools import lru_cache, reduce

from qlc_runtime.ir.angles import Angle, Polynomial
from qlc_runtime.ir.clifford import Tableau, Unitary, tableau
from qlc_runtime.ir.formula import BooleanFunction
from qlc_runtime.ir.origin import Origin

Matrix = Sequence[Sequence[complex]]


class GateKind:
    __slots__ = ("angles", "base", "controls", "function", "inverse", "matrix", "name", "qasm", "qubits", "relatives")

    def __init__(
        self,
        name: str,
        qasm: str,
        qubits: int,
        matrix: Callable[..., Matrix],
        angles: int = 0,
        inverse: str = "",
        base: GateKind | None = None,
        controls: int = 0,
        function: BooleanFunction | None = None,
    ) -> None:
        self.name, self.qubits, self.angles = name, qubits, angles
        self.qasm = qasm
        """The name in OpenQASM and in Qiskit. A gate that has none is expanded before it is written."""
        self.matrix = matrix
        """The function from the angles to the matrix."""
        self.inverse = inverse
        """The name of the gate in the table that undoes it, given the negated angle, if there is one."""
        self.base, self.controls = base, controls
        """A gate that has a base is that gate with this many controls, which come first."""
        self.function = function
        """An oracle adds its function to the qubit after the inputs, or to the phase if there is none."""
        self.relatives: dict[object, GateKind] = {}
        """A cache of the gate's inverse and controlled forms."""

    @property
    def is_clifford(self) -> bool:
        """Whether the gate is a Clifford gate that takes no angle."""
        return not self.angles and tableau_of(self) is not None


@lru_cache(maxsize=4096)
def unitary(kind: GateKind, angles: tuple[Angle, ...] = ()) -> Unitary:
    return tuple(tuple(map(complex, row)) for row in kind.matrix(*angles))


@lru_cache(maxsize=4096)
def tableau_of(kind: GateKind, angles: tuple[Angle, ...] = ()) -> Tableau | None:
    """The tableau of a gate on one or two qubits, if it is a Clifford gate at these angles."""
    if kind.qubits > 2 or (kind.base or kind).function or Polynomial in map(type, angles):
        return None
    return tableau(unitary(kind, angles))


def declared(name: str, matrix: Matrix) -> GateKind:
    return GateKind(name, "", len(matrix).bit_length() - 1, lambda: matrix)


class Family(GateKind):
    """A gate that is declared with parameters. Only its members reach a circuit."""

    __slots__ = ()

    def at(self, angles: tuple[float, ...]) -> GateKind:
        return _kept(self, angles, lambda: declared(self.name, self.matrix(*angles)))


class AssertZero(GateKind):
    """An assertion that an ancilla is back in state 0. It is the projector on 0, and the host checks the norm."""

    __slots__ = ("origin",)

    def __init__(self, origin: Origin) -> None:
        super().__init__("promise", "", 1, lambda: [[1, 0], [0, 0]])
        self.origin, self.relatives["inverse"] = origin, self


def oracle_kind(function: BooleanFunction, flips: bool) -> GateKind:
    qubits = len(function.inputs) + flips
    return _kept(function, flips, lambda: GateKind("oracle", "", qubits, _no_matrix, function=function))


def _no_matrix() -> Matrix:
    raise TypeError("an oracle is too large for a matrix")


def controlled(matrix: Matrix) -> Matrix:
    size = len(matrix)
    identity = [[complex(row == column) for column in range(2 * size)] for row in range(size)]
    return [*identity, *([0j] * size + list(row) for row in matrix)]


def _fixed(name: str, matrix: Matrix, *, inverse: str = "") -> GateKind:
    return GateKind(name, name.lower(), len(matrix).bit_length() - 1, lambda: matrix, 0, inverse or name)


def _rotation(name: str, qubits: int, matrix: Callable[[float], Matrix]) -> GateKind:
    return GateKind(name, name.lower(), qubits, matrix, 1, name)


def _phase(angle: float) -> Matrix:
    return [[1, 0], [0, cmath.exp(1j * angle)]]


def _euler(theta: float, phi: float, lam: float) -> Matrix:
    cos, sin = math.cos(theta / 2), math.sin(theta / 2)
    return [[cos, -cmath.exp(1j * lam) * sin], [cmath.exp(1j * phi) * sin, cmath.exp(1j * (phi + lam)) * cos]]


def _controlled(base: GateKind, controls: int, name: str = "") -> GateKind:
    def matrix(*angles: float) -> Matrix:
        return reduce(lambda inner, _: controlled(inner), range(controls), base.matrix(*angles))

    qubits = base.qubits + controls
    return GateKind(name or f"C{controls}{base.name}", name.lower(), qubits, matrix, base.angles, name, base, controls)


_HALF = math.sqrt(0.5)

GATES = {
    gate.name: gate
    for gate in (
        _fixed("X", [[0, 1], [1, 0]]),
        _fixed("Y", [[0, -1j], [1j, 0]]),
        _fixed("Z", [[1, 0], [0, -1]]),
        _fixed("H", [[_HALF, _HALF], [_HALF, -_HALF]]),
        _fixed("S", [[1, 0], [0, 1j]], inverse="Sdg"),
        _fixed("Sdg", [[1, 0], [0, -1j]], inverse="S"),
        _fixed("T", _phase(math.pi / 4), inverse="Tdg"),
        _fixed("Tdg", _phase(-math.pi / 4), inverse="T"),
        GateKind("SX", "sx", 1, lambda: [[0.5 + 0.5j, 0.5 - 0.5j], [0.5 - 0.5j, 0.5 + 0.5j]]),
        _fixed("SWAP", [[1, 0, 0, 0], [0, 0, 1, 0], [0, 1, 0, 0], [0, 0, 0, 1]]),
        _rotation("RX", 1, lambda angle: _euler(angle, -math.pi / 2, math.pi / 2)),
        _rotation("RY", 1, lambda angle: _euler(angle, 0, 0)),
        _rotation("RZ", 1, lambda angle: [[cmath.exp(-0.5j * angle), 0], [0, cmath.exp(0.5j * angle)]]),
        _rotation("P", 1, _phase),
    )
}
"""The gates that programs can name."""
GATES |= {
    name: _controlled(GATES[name.lstrip("C")], name.count("C"), name)
    for name in ("CX", "CY", "CZ", "CP", "CCX", "CSWAP")
}
BY_QASM = {kind.qasm: kind for kind in GATES.values()}
PHASES = {"Z": math.pi, "S": math.pi / 2, "Sdg": -math.pi / 2, "T": math.pi / 4, "Tdg": -math.pi / 4}
"""The gates that are `P` of an angle."""

X, CX, SWAP = GATES["X"], GATES["CX"], GATES["SWAP"]
U = GateKind("U", "U", 1, _euler, angles=3)
"""Any gate on one qubit, up to a phase."""
IDENTITY = GateKind("I", "id", 1, lambda: [[1, 0], [0, 1]])
"""A device's pulse that does nothing. Only a circuit that is laid out at `-O0` has it."""
SX_INVERSE = GateKind("SXdg", "", 1, lambda: _dagger(GATES["SX"].matrix()))
AND = GateKind("AND", "", 3, GATES["CCX"].matrix)
"""A `CCX` whose target is known to be 0: the logical AND of Gidney, "Halving the cost of quantum addition"."""
UNAND = GateKind("UNAND", "", 3, GATES["CCX"].matrix)
"""A `CCX` that is known to leave its target 0."""
PHASED_CCX = GateKind("RCCX", "", 3, GATES["CCX"].matrix)
"""A relative-phase Toffoli: a `CCX` up to phases, which a second one on the same values cancels."""


def controlled_kind(kind: GateKind, more: int = 1) -> GateKind:
    """Return the gate with more controls. Kinds are interned, so equal gates are the same object."""
    return _with_controls(kind.base or kind, kind.controls + more) if more else kind


def _with_controls(base: GateKind, controls: int) -> GateKind:
    named = GATES.get("C" * controls + base.name) if controls < 3 else None
    return named if named and named.base is base else _kept(base, controls, lambda: _controlled(base, controls))


def inverse_kind(kind: GateKind) -> GateKind:
    if kind.inverse:
        return GATES[kind.inverse]
    if kind.base:
        return _with_controls(inverse_kind(kind.base), kind.controls)
    if kind.function or kind is U:
        return kind
    other = _kept(kind, "inverse", lambda: declared(f"{kind.name}dg", _dagger(kind.matrix())))
    _kept(other, "inverse", lambda: kind)
    return other


def after(first: Matrix, second: Matrix) -> Matrix:
    """The matrix of two gates on one qubit, one after the other."""
    return [[a * x + b * y for x, y in zip(*first, strict=True)] for a, b in second]


def _dagger(matrix: Matrix) -> Matrix:
    return [[complex(entry).conjugate() for entry in column] for column in zip(*matrix, strict=True)]


def _kept(owner: GateKind | BooleanFunction, relation: object, make: Callable[[], GateKind]) -> GateKind:
    """Memoise a derived gate on its owner, so that it lives exactly as long as the owner does."""
    if relation not in owner.relatives:
        owner.relatives[relation] = make()
    kind: GateKind = owner.relatives[relation]
    return kind


for _one, _other in ((GATES["SX"], SX_INVERSE), (AND, UNAND)):
    _one.relatives["inverse"], _other.relatives["inverse"] = _other, _one
