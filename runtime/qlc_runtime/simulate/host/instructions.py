"""Gates as instructions for Aer's state vector, which needs no scratch qubits for controls or oracles."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Any

import numpy as np
from qiskit.circuit.library import DiagonalGate, HGate, UnitaryGate

from qlc_runtime.ir.formula import And, BooleanFunction, Comparison, Not, Term, Xor, bottom_up
from qlc_runtime.ir.gates import GateKind
from qlc_runtime.ir.to_qiskit import standard_gate


def instructions(kind: GateKind, qubits: Sequence[Any], angles: Sequence[float]) -> Iterator[tuple[Any, Sequence[Any]]]:
    """Qiskit has the first qubit least significant, so the qubits of a matrix are reversed."""
    if kind.qasm:
        yield standard_gate(kind, angles), qubits
        return
    base = kind.base or kind
    targets = qubits[kind.controls :]
    if base.function:
        flips = base.qubits > len(base.function.inputs)
        signs = np.where(_truth_table(base.function), -1.0, 1.0)
        phases = np.stack([np.ones(len(signs)), signs], axis=1).ravel() if flips else signs
        before, after = ([(HGate(), targets[-1:])] * flips,) * 2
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
    """Without the check of each entry in Python, of which there may be millions."""

    def __init__(self, entries: Any) -> None:
        super(DiagonalGate, self).__init__("diagonal", len(entries).bit_length() - 1, [])
        self._params = entries.tolist()


def _truth_table(function: BooleanFunction) -> Any:
    count = len(function.inputs)
    columns: dict[Term, Any] = {
        bit: np.packbits(np.arange(1 << count) >> (count - 1 - place) & 1) for place, bit in enumerate(function.inputs)
    }
    if isinstance(function.output, bool):
        return np.full(1 << count, function.output)
    for formula in bottom_up([function.output]):
        if isinstance(formula, Not):
            columns[formula] = ~columns[formula.operand]
        elif isinstance(formula, Comparison) and formula.logic:
            columns[formula] = columns[formula.logic]
        elif isinstance(formula, And | Xor):
            combine = np.bitwise_and if isinstance(formula, And) else np.bitwise_xor
            columns[formula] = reduce(combine, (columns[part] for part in formula.parts))
    return np.unpackbits(columns[function.output], count=1 << count)
