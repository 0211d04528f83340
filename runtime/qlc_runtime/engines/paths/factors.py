"""One tensor factor of the quantum state, in each of many paths. Paths that have the same state vector share it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qlc_runtime.base.record import Record
from qlc_runtime.engines.arrays import fingerprints
from qlc_runtime.results.columns import Array, distinct

_BASIS = np.eye(2)
_NOISE = 1e-13
_LARGEST_PROBE = 1 << 20


class Factor(Record):
    """The state of a group of qubits that are entangled with no others."""

    wires: tuple[int, ...]
    """The wires, with the most significant first."""
    states: Array
    """The state vectors, one of norm 1 in each column. They stay real for as long as the gates are."""
    which: Array
    """The column of each path."""

    @property
    def count(self) -> int:
        return int(self.states.shape[1])

    def starting_with(self, wires: Sequence[int]) -> tuple[tuple[int, ...], Array]:
        """Return the other wires, and the amplitudes indexed by these wires, by the others and by state."""
        others = tuple([wire for wire in self.wires if wire not in wires])
        axes = [*map(self.wires.index, (*wires, *others)), len(self.wires)]
        tensor = self.states.reshape((2,) * len(self.wires) + (-1,)).transpose(axes)
        return others, tensor.reshape(1 << len(wires), -1, self.count)

    def applied(self, matrix: Array, wires: tuple[int, ...], where: Array | None) -> Factor:
        """Apply a gate in the paths that the mask `where` selects, or in all if it is None."""
        others, amplitudes = self.starting_with(wires)
        before = amplitudes.reshape(self.states.shape)
        after = (matrix @ before.reshape(len(matrix), -1)).reshape(before.shape)
        if where is None:
            return Factor(wires + others, after, self.which)
        return Factor(wires + others, np.hstack([before, after]), self.which + self.count * where).pruned()

    def joined(self, other: Factor) -> Factor:
        if self.count == 1 or other.count == 1:
            ours, theirs, which = self.states, other.states, self.which + other.which
        else:
            first, which = distinct([self.which, other.which], len(self.which))
            ours, theirs = self.states.take(self.which[first], 1), other.states.take(other.which[first], 1)
        return Factor(self.wires + other.wires, (ours[:, None] * theirs).reshape(len(ours) * len(theirs), -1), which)

    def apart(self, wire: int) -> tuple[Factor, Factor] | None:
        """Factor out one wire: return the rest and that wire, or None if they are entangled in any path."""
        others, amplitudes = self.starting_with([wire])
        zeros, ones = halves = squares(amplitudes)
        rest = np.where(zeros > ones, *amplitudes) / np.sqrt(halves.max(axis=0))
        own = (amplitudes * rest.conj()).sum(axis=1)
        if np.abs(amplitudes - own[:, None] * rest).max() > _NOISE:
            return None
        return Factor(others, rest, self.which), Factor((wire,), own, self.which)

    def without_repeats(self) -> Factor:
        """Merge states that are equal up to a global phase."""
        if self.count == 1 or len(self.states) > _LARGEST_PROBE:
            return self
        _, first, numbers = np.unique(fingerprints(self.states, 100 * _NOISE), return_index=True, return_inverse=True)
        has_repeats = len(first) < self.count
        return Factor(self.wires, self.states, first[numbers][self.which]).pruned() if has_repeats else self

    def only(self, paths: Array) -> Factor:
        return Factor(self.wires, self.states, self.which[paths])

    def pruned(self) -> Factor:
        """Drop the states that no path has."""
        first, which = distinct([self.which], len(self.which))
        return self if len(first) == self.count else Factor(self.wires, self.states.take(self.which[first], 1), which)


def in_basis(wire: int, values: Array) -> Factor:
    return Factor((wire,), _BASIS, values.astype(np.int64))


def in_zero(wire: int, paths: int) -> Factor:
    return Factor((wire,), _BASIS[:, :1], np.zeros(paths, dtype=np.int64))


def squares(amplitudes: Array) -> Array:
    """The probability of each index of the first axis, in each state."""
    halves = (amplitudes.real, amplitudes.imag) if np.iscomplexobj(amplitudes) else (amplitudes,)
    found: Array = np.sum([np.einsum("ijk,ijk->ik", half, half) for half in halves], axis=0)
    return found
