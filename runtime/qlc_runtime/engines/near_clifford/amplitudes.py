"""Operations on the amplitudes of the active qubits. An array of *states* has a row for each vector that occurs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import stim

from qlc_runtime.engines.arrays import applied, fingerprints
from qlc_runtime.ir.clifford import PauliString
from qlc_runtime.ir.gates import GATES
from qlc_runtime.results.columns import Array

ROUNDING = 1e-13
"""The amplitude below which an outcome counts as impossible, and about that at which two states count as one."""


def after_pauli(states: Array, string: PauliString) -> Array:
    sources = np.arange(states.shape[1]) ^ string.x
    found: Array = (states[:, sources] if string.x else states) * (_signs(sources & string.z) * 1j**string.quarters)
    return found


def after_paulis(states: Array, xs: Array, zs: Array) -> Array:
    """Apply another string to each state, up to a phase."""
    sources = np.arange(states.shape[1]) ^ xs[:, None]
    found: Array = np.take_along_axis(states, sources, axis=1) * _signs(sources & zs[:, None])
    return found


def after_sum(states: Array, terms: Sequence[tuple[complex, PauliString, int]], signs: Array) -> Array:
    """Apply a sum of strings. A term changes its sign in a state for each bit that its number shares with `signs`."""
    total = np.zeros_like(states)
    for coefficient, string, factors in terms:
        total += after_pauli(states, string) * (coefficient * _signs(signs & factors))[:, None]
    return total


def _signs(bits: Array) -> Any:
    return 1.0 - 2 * (np.bitwise_count(bits) & 1)


def after_measuring(states: Array, string: PauliString, axis: int) -> tuple[Array, Array]:
    """Measure a string, and leave out an axis on which it acts. Return the outcomes' states and probabilities.

    The states have two rows for each old one. The probabilities have a row for each outcome.
    """
    image, shape = after_pauli(states, string), (len(states), 2, -1, 2, 1 << axis)
    projected = np.stack([states + image, states - image], axis=1).reshape(shape)
    rest = projected[:, :, :, 0] if string.x >> axis & 1 else projected.sum(axis=3)
    rest = rest.reshape(2 * len(states), -1)
    squares = np.einsum("ij,ij->i", rest.real, rest.real) + np.einsum("ij,ij->i", rest.imag, rest.imag)
    probabilities = squares.reshape(-1, 2).T / (squares[::2] + squares[1::2])
    probabilities[probabilities < ROUNDING**2] = 0
    rest[squares == 0, 0], squares[squares == 0] = 1, 1  # No row gets such a state, but it must be one.
    return rest / np.sqrt(squares)[:, None], probabilities


def in_other_basis(states: Array, xs: Sequence[PauliString], zs: Sequence[PauliString]) -> Array:
    """Return the amplitudes for new qubits, whose X and Z are these strings on the old."""
    count = len(xs)
    images = ([_for_stim(each, count) for each in strings] for strings in (xs, zs))
    tensor = states.reshape(-1, *[2] * count)
    for gate in stim.Tableau.from_conjugated_generators(xs=next(images), zs=next(images)).inverse().to_circuit():
        matrix = np.array(GATES[gate.name].matrix())
        for group in gate.target_groups():
            tensor = applied(matrix, [count - target.value for target in group], tensor)
    return tensor.reshape(states.shape)


def _for_stim(string: PauliString, width: int) -> stim.PauliString:
    return stim.PauliString("+-"[string.is_negative] + "".join(map(string.letter, range(width))))


def labels(states: Array) -> Array:
    """Return a number for each state, the same for those that differ only by a phase and by rounding."""
    return fingerprints(states.T, 10 * ROUNDING)


def without_repeats(states: Array) -> tuple[Array, Array]:
    """Return the different states, and the new row of each old one."""
    if len(states) == 1 or states.shape[1] == 1:
        return states[:1], np.zeros(len(states), np.intp)
    _, first, numbers = np.unique(labels(states), return_index=True, return_inverse=True)
    return states[first], numbers
