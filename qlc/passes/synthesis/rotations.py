"""Decomposes standard gates into Clifford gates and one-qubit rotations, and keeps track of the global phase."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

from qlc_runtime.ir.angles import Angle, eighths, reduced
from qlc_runtime.ir.circuit import Gate
from qlc_runtime.ir.gates import BY_QASM, GATES, PHASES, GateKind, U
from qlc_runtime.ir.unitary import cp_as_cx

Recipe: TypeAlias = tuple[list[Gate], float]
"""Gates, and the global phase that they leave out."""
Shape: TypeAlias = tuple[tuple[GateKind, tuple[int, ...], tuple[Angle, ...]], ...]
"""The kind, wires and angles of each of some gates, as a cache key."""
ROTATION_AXES = {GATES[f"R{axis}"]: axis for axis in "XYZ"}
_EIGHTHS = [[], ["T"], ["S"], ["S", "T"], ["Z"], ["Sdg", "Tdg"], ["Sdg"], ["Tdg"]]
_TO_Z = {"X": (["H"], ["H"]), "Y": (["Sdg", "H"], ["H", "S"]), "Z": ([], [])}
_TOFFOLI = "H c, CX b c, Tdg c, CX a c, T c, CX b c, Tdg c, CX a c, T b, T c, H c, CX a b, T a, Tdg b, CX a b"
_WRITTEN_OUT = {"SX": "H a, S a, H a", "CCX": _TOFFOLI, "CSWAP": f"CX c b, {_TOFFOLI}, CX c b"}


def on(name: str, *wires: int) -> Gate:
    return Gate(GATES[name], wires)


def phase_gates(wire: int, angle: Angle) -> list[Gate]:
    """Return a `P` gate, or named Clifford and T gates if the angle is a multiple of pi/4."""
    count = eighths(angle)
    return [Gate(GATES["P"], (wire,), (angle,))] if count is None else [on(name, wire) for name in _EIGHTHS[count % 8]]


def about_z(axis: str, wire: int, gates: Iterable[Gate]) -> list[Gate]:
    """Conjugate gates by a change of basis, so that they rotate about this axis instead of Z."""
    before, after = ([on(name, wire) for name in names] for names in _TO_Z[axis])
    return [*before, *gates, *after]


def rotation(axis: str, wire: int, angle: Angle, *, naming: int = 2) -> Recipe:
    """Return a rotation, as named gates if its angle is a multiple of `naming` times pi/4."""
    count = eighths(angle := reduced(angle))
    if count is None or count % naming:
        return [Gate(GATES[f"R{axis}"], (wire,), (angle,))], 0.0
    return about_z(axis, wire, gates) if (gates := phase_gates(wire, angle)) else [], -count * math.pi / 8


def is_writable(gate: Gate) -> bool:
    """Whether `as_rotations` can take the gate. The global phase of a circuit must not depend on a parameter."""
    return bool(gate.kind.qasm) and (gate.kind in ROTATION_AXES or not gate.has_parameters)


def as_rotations(gates: Iterable[Gate]) -> Recipe:
    recipes = [_as_rotations(gate) for gate in gates]
    return [gate for found, _ in recipes for gate in found], math.fsum(phase for _, phase in recipes)


def _as_rotations(gate: Gate) -> Recipe:
    name, wires = gate.kind.name, gate.wires

    def rotate(name: str, wire: int, angle: Angle) -> Gate:
        return Gate(GATES[name], (wire,), (angle,))

    if name in _WRITTEN_OUT:
        words = [text.split() for text in _WRITTEN_OUT[name].split(", ")]
        return as_rotations(on(name, *(wires["abc".index(each)] for each in letters)) for name, *letters in words)
    if gate.kind.is_clifford:
        return [gate], 0.0
    if gate.kind in ROTATION_AXES:
        return rotation(ROTATION_AXES[gate.kind], wires[0], gate.angles[0])
    match name, [reduced(angle) for angle in gate.angles] or [PHASES[name]]:
        case "U", [theta, phi, lam]:
            return as_rotations([rotate("P", wires[0], lam), rotate("RY", wires[0], theta), rotate("P", wires[0], phi)])
        case "CP", [float(angle)]:
            return as_rotations(cp_as_cx(wires, angle))
        case _, [float(angle)]:
            gates, phase = rotation("Z", wires[0], angle)
            return gates, phase + angle / 2
    raise ValueError(f"{name} is no gate of the table")


def recipe_of(circuit: Any, wires: Sequence[int] = ()) -> Recipe:
    """Convert a Qiskit circuit, with its qubits on `wires` if those are given."""
    gates, phase = list[Gate](), float(circuit.global_phase)
    places = dict(zip(circuit.qubits, wires or range(circuit.num_qubits), strict=True))
    for item in circuit.data:
        its_wires = tuple(map(places.__getitem__, item.qubits))
        if kind := U if item.name == "u" else BY_QASM.get(item.name):
            gates.append(Gate(kind, its_wires, tuple(map(float, item.params))))
        else:
            inner, more = recipe_of(item.operation.definition, its_wires)
            gates, phase = gates + inner, phase + more
    return gates, phase
