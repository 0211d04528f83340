"""State-vector simulation: applies gates to NumPy arrays that have an axis for each qubit."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from qlc_runtime.ir.formula import BooleanFunction, Term, evaluate
from qlc_runtime.ir.gates import GateKind
from qlc_runtime.results.columns import Array

_MIXERS = np.array([1, 0x5851F42D4C957F2D, 0x2545F4914F6CDD1D])


def applied(matrix: Array, axes: Sequence[int], tensor: Array) -> Array:
    order = [*axes, *(axis for axis in range(tensor.ndim) if axis not in axes)]
    moved = tensor.transpose(order)
    found: Array = (matrix @ moved.reshape(len(matrix), -1)).reshape(moved.shape).transpose(np.argsort(order))
    return found


def apply_gate(kind: GateKind, axes: Sequence[int], angles: tuple[float, ...], tensor: Array) -> None:
    """Apply a gate to a state in place. Controls and oracles need no ancillas here."""
    order = [*axes, *(axis for axis in range(tensor.ndim) if axis not in axes)]
    base, chosen = kind.base or kind, tensor.transpose(order)[(1,) * kind.controls]
    rows = chosen.reshape(1 << base.qubits, -1)
    if not base.function:
        rows = _matrix(base, angles) @ rows
    elif base.qubits == len(base.function.inputs):
        rows = rows * np.where(truth_table(base.function), -1, 1)[:, None]
    else:
        rows = rows[np.arange(len(rows)) ^ np.repeat(truth_table(base.function), 2)]
    chosen[...] = rows.reshape(chosen.shape)


@lru_cache(maxsize=1024)
def _matrix(kind: GateKind, angles: tuple[float, ...]) -> Array:
    return np.array(kind.matrix(*angles), dtype=complex)


@lru_cache(maxsize=8)
def truth_table(function: BooleanFunction) -> Any:
    count = len(function.inputs)
    columns: dict[Term, Any] = {
        bit: np.packbits(np.arange(1 << count) >> (count - 1 - place) & 1) for place, bit in enumerate(function.inputs)
    }
    if isinstance(function.output, bool):
        return np.full(1 << count, function.output)
    return np.unpackbits(evaluate(function.output, columns, np.uint8(255)), count=1 << count)


def fingerprints(states: Array, resolution: float) -> Array:
    """Hash the states in the columns, whatever their global phases, by their overlaps with three fixed random ones."""
    real, imaginary = (_probes(len(states)) @ states).reshape(2, len(_MIXERS), -1)
    found: Array = _MIXERS @ (np.abs(real + 1j * imaginary) / resolution).astype(np.int64)
    return found


@lru_cache(maxsize=24)
def _probes(size: int) -> Array:
    return np.random.default_rng(size).standard_normal((2 * len(_MIXERS), size))
