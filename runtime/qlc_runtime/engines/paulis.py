"""The expectation values of many Pauli strings in state vectors.

A string is i^k X^x Z^z, so its mean is a signed sum of the products of the amplitudes at n and at n XOR x. Strings with
the same x share those products. With the amplitudes as a square table, the signs are those of a row times those of a
column, and the sums are small products of matrices.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qlc_runtime.results.columns import Array

_POWERS_OF_I = np.array([1, 1j, -1, -1j])
_MOST_STRINGS, _MOST_MEANS = 2048, 1 << 22
"""Bounds on the strings that are taken at once, and on those times the paths."""


class Part(NamedTuple):
    """A tensor factor of the state of some paths."""

    qubits: Sequence[int]
    """The place in the strings of each of its qubits, most significant first, or -1 for one that is not observed."""
    states: Array
    """A state vector in each column."""
    which: Array
    """The column of each path."""


class PauliStrings:
    def __init__(self, strings: Sequence[str]) -> None:
        letters = np.array([f"{string}I" for string in strings]).view("U1").reshape(len(strings), -1)
        self._xs, self._zs = np.isin(letters, ["X", "Y"]), np.isin(letters, ["Z", "Y"])

    def means(self, parts: Sequence[Part], weights: Array) -> Array:
        """Return the mean of each string in each path, added up with the weights of the paths."""
        step, found = min(_MOST_STRINGS, 1 + _MOST_MEANS // len(weights)), []
        for start in range(0, len(self._xs), step):
            xs, zs = self._xs[start : start + step], self._zs[start : start + step]
            products = np.ones((len(xs), len(weights)))
            for qubits, states, which in parts:
                powers = 1 << np.arange(len(qubits))[::-1]
                products *= _means(xs[:, qubits] @ powers, zs[:, qubits] @ powers, states)[:, which]
            found.append(products @ weights)
        return np.concatenate(found)

    def masks(self) -> list[tuple[int, int]]:
        """Return the x and the z of each string as whole numbers, with its first letter most significant."""
        numbers = (
            [int("0" + "".join("01"[bit] for bit in row[:-1]), 2) for row in table.tolist()]
            for table in (self._xs, self._zs)
        )
        return list(zip(*numbers, strict=True))


def _means(xs: Array, zs: Array, states: Array) -> Array:
    """Return a row for each string, and a column for each state."""
    low = (len(states).bit_length() - 1) // 2
    rows, columns = np.arange(len(states) >> low), np.arange(1 << low)
    table = np.ascontiguousarray(states.T).reshape(-1, len(rows), len(columns))
    row_signs, column_signs = _signs(zs >> low, rows), _signs(zs, columns)
    found, order = np.empty((len(xs), len(table)), table.dtype), np.argsort(xs)
    for group in np.split(order, np.flatnonzero(np.diff(xs[order])) + 1):
        x = int(xs[group[0]])
        partners = table.take(rows ^ x >> low, 1).take(columns ^ x % len(columns), 2) if x else table
        sums = (partners.conj() * table) @ column_signs[group].T
        found[group] = np.einsum("srg,gr->gs", sums, row_signs[group])
    means: Array = (found * _POWERS_OF_I[np.bitwise_count(xs & zs) % 4, None]).real
    return means


def _signs(masks: Array, indices: Array) -> Array:
    signs: Array = 1.0 - 2.0 * (np.bitwise_count(masks[:, None] & indices) & 1)
    return signs
