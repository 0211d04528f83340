"""A sparse state: the basis states that have an amplitude, stored by wire (bit slicing).

Each wire has a *column*, a whole number whose bit i is the wire's value in basis state i. So a Toffoli gate is one AND
and one XOR, however wide the state is. The column of a wire that is 1 throughout is -1, which fits any number of basis
states. Other bits beyond the last basis state mean nothing.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence

import numpy as np

from qlc_runtime.engines.host.qubits import without_phase
from qlc_runtime.engines.host.simulation import TOLERATED, Outcomes
from qlc_runtime.engines.paulis import PauliStrings
from qlc_runtime.results.columns import Array
from qlc_runtime.results.samples import IMPOSSIBLE

_BITS_PER_AMPLITUDE = 128


def unpacked(columns: Sequence[int], count: int) -> Array:
    """Return a table of bits, with a row for each column."""
    length, mask = (count + 7) // 8, (1 << count) - 1
    data = np.frombuffer(b"".join([(column & mask).to_bytes(length, "little") for column in columns]), np.uint8)
    return np.unpackbits(data.reshape(len(columns), length), axis=1, count=count, bitorder="little")


def packed(table: Array) -> list[int]:
    length, data = (table.shape[1] + 7) // 8, np.packbits(table, axis=1, bitorder="little").tobytes()
    return [int.from_bytes(data[start : start + length], "little") for start in range(0, len(data), length)]


def grouped(table: Array) -> tuple[Array, Array]:
    """Number the distinct basis states of a table in ascending order. Return one of each, and the number of each."""
    if not len(table):
        return np.zeros(1, int), np.zeros(table.shape[1], int)
    keys = np.packbits(table, axis=0).T
    if keys.shape[1] <= 8:
        words = np.zeros((len(keys), 8), np.uint8)
        words[:, : keys.shape[1]] = keys[:, ::-1]
        keys = words.view("<u8")
    else:
        keys = np.ascontiguousarray(keys).view(f"V{keys.shape[1]}")
    _, first, numbers = np.unique(keys.ravel(), return_index=True, return_inverse=True)
    return first, numbers


def varying(columns: dict[int, int], count: int) -> list[int]:
    """Return the wires that are not the same in all basis states, and make the columns of the others 0 or -1."""
    mask, found = (1 << count) - 1, []
    for wire, column in [each for each in columns.items() if each[1] not in (0, -1)]:
        if (bits := column & mask) in (0, mask):
            columns[wire] = -1 if bits else 0
        else:
            found.append(wire)
    return found


class SparseQubits:
    """A pure state. A mixed one is several of these, each with its weight."""

    def __init__(self, columns: dict[int, int], vector: Array) -> None:
        self.columns, self.vector, self.wires = columns, vector, tuple(columns)

    @property
    def size(self) -> int:
        return len(self.vector) * (1 + len(self.columns) // _BITS_PER_AMPLITUDE) + len(self.columns)

    def renamed(self, old: Sequence[int], new: Sequence[int]) -> SparseQubits:
        return SparseQubits(dict(zip(new, map(self.columns.__getitem__, old), strict=True)), self.vector)

    def _table(self, wires: Iterable[int]) -> Array:
        return unpacked([self.columns[wire] for wire in wires], len(self.vector))

    def outcomes(self, measured: Sequence[int], kept: Sequence[int], *, may_mix: bool) -> Outcomes:
        columns, staying = self.columns, set(kept)
        moving = varying(columns, len(self.vector))
        leaving = {*measured} if not kept else columns.keys() - staying
        first, numbers = grouped(self._table(wire for wire in moving if wire in leaving))
        probabilities = np.bincount(numbers, self.vector.real**2 + self.vector.imag**2)
        possible = np.flatnonzero(probabilities >= IMPOSSIBLE)
        inner, constant = [wire for wire in moving if wire in staying], {wire: columns[wire] for wire in kept}
        if len(first) == 1:
            bits = int("0" + "".join(["01"[columns[wire]] for wire in measured]), 2)
            return Outcomes(np.ones(1), lambda _: (bits, SparseQubits(constant, self.vector) if kept else NOTHING))
        results, table = self._table(measured), self._table(inner)
        order, starts = np.argsort(numbers, kind="stable"), np.append(0, np.cumsum(np.bincount(numbers)))

        def after(position: int) -> tuple[int, SparseQubits]:
            group = possible[position]
            outcome = int.from_bytes(np.packbits(results[:, first[group]]).tobytes()) >> -len(measured) % 8
            if not kept:
                return outcome, NOTHING
            rows = order[starts[group] : starts[group + 1]]
            left = constant | dict(zip(inner, packed(table[:, rows]), strict=True))
            return outcome, SparseQubits(left, self.vector[rows] / np.sqrt(probabilities[group]))

        return Outcomes(probabilities[possible] / probabilities[possible].sum(), after)

    def fingerprint(self) -> Hashable:
        moving = varying(self.columns, len(self.vector))
        order, _ = grouped(table := self._table(moving))
        columns = self.columns | dict(zip(moving, packed(table[:, order]), strict=True))
        return *columns.items(), without_phase(self.vector[order])

    def mixture(self, weighted: Sequence[tuple[float, SparseQubits]]) -> None:
        return None

    def _by_others(self, wires: Sequence[int]) -> list[dict[int, complex]]:
        """For each basis state of the other wires, the amplitudes of these."""
        chosen = set(wires)
        _, numbers = grouped(self._table(w for w in varying(self.columns, len(self.vector)) if w not in chosen))
        indices = packed(self._table(wires[::-1]).T) if wires else [0] * len(numbers)
        groups: dict[int, dict[int, complex]] = defaultdict(dict)
        for number, index, amplitude in zip(numbers.tolist(), indices, self.vector.tolist(), strict=True):
            groups[number][index] = amplitude
        return list(groups.values())

    def density(self, wires: Sequence[int]) -> Array:
        matrix = np.zeros((1 << len(wires),) * 2, complex)
        for group in self._by_others(wires):
            vector = np.array(list(group.values()))
            matrix[np.ix_(list(group), list(group))] += np.outer(vector, vector.conj())
        return matrix

    def means(self, strings: PauliStrings, wires: Sequence[int]) -> Array:
        groups = self._by_others(wires)

        def mean(x: int, z: int) -> complex:
            images = ({n ^ x: -a if (n & z).bit_count() % 2 else a for n, a in each.items()} for each in groups)
            return 1j ** ((x & z).bit_count() % 4) * sum(map(_overlap, groups, images))

        return np.array([mean(*masks).real for masks in strings.masks()])

    def amplitudes(self, wires: Sequence[int]) -> dict[int, complex] | None:
        groups = self._by_others(wires)
        largest = max(groups, key=lambda group: _overlap(group, group).real)
        norm = abs(_overlap(largest, largest)) ** 0.5
        vector = {index: amplitude / norm for index, amplitude in sorted(largest.items())}
        return vector if sum(abs(_overlap(group, vector)) ** 2 for group in groups) > 1 - TOLERATED else None


NOTHING = SparseQubits({}, np.ones(1, complex))


def _overlap(bra: Mapping[int, complex], ket: Mapping[int, complex]) -> complex:
    return sum((amplitude.conjugate() * ket.get(index, 0) for index, amplitude in bra.items()), 0j)
