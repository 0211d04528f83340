"""Applies gates to a large state with Aer's state vector, which needs no ancillas for controls or oracles."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import DiagonalGate, HGate, UnitaryGate
from qiskit_aer import AerSimulator
from qiskit_aer.library import SaveStatevector, SetStatevector

from qlc_runtime.engines.aer.jobs import run
from qlc_runtime.engines.arrays import truth_table
from qlc_runtime.ir.gates import GateKind
from qlc_runtime.ir.to_qiskit import standard_gate
from qlc_runtime.results.columns import Array


def evolved(start: Array, steps: Sequence[Any]) -> Array:
    """Apply gates to a mixed state. It is purified: further qubits, which no gate touches, index its columns."""
    width = start.size.bit_length() - 1
    circuit = QuantumCircuit(width)
    order = circuit.qubits[::-1]
    if abs(start[0, 0]) != 1:
        circuit._append(SetStatevector(start.ravel() / np.linalg.norm(start)), circuit.qubits, ())
    for kind, places, angles in steps:
        for instruction, on in _instructions(kind, [order[place] for place in places], angles):
            circuit._append(instruction, list(on), ())
    circuit._append(SaveStatevector(width), circuit.qubits, ())
    simulator = AerSimulator(method="statevector", enable_truncation=False, zero_threshold=0.0)
    state: Array = run(simulator, circuit, 1, 0).data(0)["statevector"].data
    return state.reshape(start.shape)


def _instructions(
    kind: GateKind, qubits: Sequence[Any], angles: Sequence[float]
) -> Iterator[tuple[Any, Sequence[Any]]]:
    """Yield the Qiskit instructions of a gate. Qiskit is little-endian, so the qubits of a matrix are reversed."""
    if kind.qasm:
        yield standard_gate(kind, angles), qubits
        return
    base = kind.base or kind
    targets = qubits[kind.controls :]
    if base.function:
        flips = base.qubits > len(base.function.inputs)
        signs = np.where(truth_table(base.function), -1.0, 1.0)
        phases = np.stack([np.ones(len(signs)), signs], axis=1).ravel() if flips else signs
        before = after = [(HGate(), targets[-1:])] if flips else []
    elif not kind.controls:
        yield UnitaryGate(np.array(kind.matrix(*angles))), qubits[::-1]
        return
    else:
        from scipy.linalg import schur

        triangle, basis = schur(np.array(base.matrix(*angles), dtype=complex), output="complex")
        phases = np.diag(triangle)
        before, after = ([(UnitaryGate(matrix), targets[::-1])] for matrix in (basis.conj().T, basis))
    diagonal = np.ones(1 << len(qubits), dtype=complex)
    diagonal[-len(phases) :] = phases
    yield from before
    if qubits:
        yield _Diagonal(diagonal), qubits[::-1]
    yield from after


class _Diagonal(DiagonalGate):  # type: ignore[misc]
    """A `DiagonalGate` that skips Qiskit's check of each entry in Python, since there may be millions."""

    def __init__(self, entries: Any) -> None:
        super(DiagonalGate, self).__init__("diagonal", len(entries).bit_length() - 1, [])
        self._params = entries.tolist()
