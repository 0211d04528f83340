"""The host's dense quantum state, which holds only live qubits, and the simulator that applies gates to it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from qlc_runtime.base.memory import TooLarge, most_amplitudes
from qlc_runtime.base.record import Record
from qlc_runtime.engines.arrays import apply_gate
from qlc_runtime.engines.host.simulation import TOLERATED, Outcomes, Simulator, broken
from qlc_runtime.engines.paulis import Part, PauliStrings
from qlc_runtime.ir.circuit import Gate
from qlc_runtime.ir.gates import AssertZero
from qlc_runtime.results.columns import Array
from qlc_runtime.results.samples import IMPOSSIBLE

_LARGEST_ARRAY = 1 << 16
"""The most amplitudes that NumPy simulates. Beyond that, Aer makes up for the cost of its import and of each call."""
_NEGLIGIBLE_AMPLITUDE = 1e-9
_REMEMBERED_SIZE, _REMEMBERED_COUNT = 1 << 12, 1 << 13


class Qubits(Record):
    """A mixed state, as a matrix V whose density matrix is V V*. For a pure state, V is just the state vector."""

    wires: tuple[int, ...]
    """The wires, with the most significant first."""
    columns: Array

    def arranged(self, *groups: Sequence[int]) -> Array:
        """The amplitudes, with an axis for each group of wires and a last one for the columns."""
        axes = [self.wires.index(wire) for group in groups for wire in group]
        tensor = self.columns.reshape([2] * len(self.wires) + [-1]).transpose([*axes, len(axes)])
        return tensor.reshape([1 << len(group) for group in groups] + [-1])

    def renamed(self, old: Sequence[int], new: Sequence[int]) -> Qubits:
        return Qubits(tuple(new), self.columns if tuple(old) == self.wires else self.arranged(old))

    @property
    def size(self) -> int:
        return self.columns.size

    def _others(self, *groups: Sequence[int]) -> list[int]:
        return [wire for wire in self.wires if not any(wire in group for group in groups)]

    def outcomes(self, measured: Sequence[int], kept: Sequence[int], *, may_mix: bool) -> Outcomes:
        dropped = self._others(measured, kept)
        mixed, ignored = (dropped, []) if may_mix or not kept else ([], dropped)
        amplitudes = self.arranged([*measured, *ignored], kept, mixed)
        flat = amplitudes.reshape(len(amplitudes), -1)
        probabilities = (flat.real**2 + flat.imag**2).sum(axis=1)
        possible = np.flatnonzero(probabilities >= IMPOSSIBLE)

        def after(position: int) -> tuple[int, Qubits]:
            outcome, rest = int(possible[position]), NONE
            if kept:
                columns = amplitudes[outcome].reshape(1 << len(kept), -1)
                rest = Qubits(tuple(kept), fewest_columns(columns / np.linalg.norm(columns)))
            return outcome >> len(ignored), rest

        return Outcomes(probabilities[possible] / probabilities[possible].sum(), after)

    def fingerprint(self) -> bytes:
        return without_phase(self.columns.ravel())

    def mixture(self, weighted: Sequence[tuple[float, Qubits]]) -> Qubits:
        columns = np.hstack([qubits.columns * np.sqrt(weight) for weight, qubits in weighted])
        return Qubits(self.wires, fewest_columns(columns))

    def density(self, wires: Sequence[int]) -> Array:
        columns = self.arranged(wires, self._others(wires)).reshape(1 << len(wires), -1)
        matrix: Array = columns @ columns.conj().T
        return matrix

    def means(self, strings: PauliStrings, wires: Sequence[int]) -> Array:
        places, rank = {wire: place for place, wire in enumerate(wires)}, self.columns.shape[1]
        whole = Part([places.get(wire, -1) for wire in self.wires], self.columns, np.arange(rank))
        return strings.means([whole], np.ones(rank))

    def amplitudes(self, wires: Sequence[int]) -> dict[int, complex] | None:
        columns = self.arranged(wires, self._others(wires)).reshape(1 << len(wires), -1)
        vector = columns[:, np.argmax(np.linalg.norm(columns, axis=0))]
        vector = vector / np.linalg.norm(vector)
        if np.linalg.norm(vector.conj() @ columns) < 1 - TOLERATED:
            return None
        return {int(index): complex(vector[index]) for index in np.flatnonzero(abs(vector) > _NEGLIGIBLE_AMPLITUDE)}


NONE = Qubits((), np.ones((1, 1), dtype=complex))


def fewest_columns(columns: Array) -> Array:
    """Compress a mixed state to as many columns as its rank, by singular value decomposition."""
    if columns.shape[1] == 1:
        return columns
    if columns.shape[0] == 1:
        return NONE.columns
    if columns.shape[1] > columns.shape[0]:
        columns = np.conj(np.linalg.qr(columns.conj().T, mode="r")).T
    vectors, weights, _ = np.linalg.svd(columns, full_matrices=False)
    kept = weights > _NEGLIGIBLE_AMPLITUDE
    result: Array = vectors[:, kept] * weights[kept]
    return result


def without_phase(vector: Array) -> bytes:
    """Round a state vector, with its global phase fixed."""
    pivot = vector[np.argmax(np.abs(vector).round(9))]
    rounded: Array = (vector * (abs(pivot) / pivot)).round(12) + 0
    return rounded.tobytes()


class DenseSimulator(Simulator):
    name, empty = "host", NONE

    def __init__(self) -> None:
        self.room = most_amplitudes()
        self._remembered: dict[Any, Array] = {}
        self._prepared: dict[Any, Array] = {}
        """The last large state that was made from no qubits. A retry needs it again, as does a run after its pilot."""

    def require_room(self, width: int) -> None:
        if 1 << width > self.room:
            raise TooLarge(f"the state of {width:,} live qubits does not fit in memory")

    def evolve(self, qubits: Qubits, fresh: Sequence[int], gates: Sequence[Gate]) -> Qubits:
        wires = (*fresh, *qubits.wires)
        rank = qubits.columns.shape[1]
        padded = 1 << (rank - 1).bit_length()
        if padded << len(wires) > self.room:
            kind = "mixed state" if rank > 1 else "state"
            raise TooLarge(f"the {kind} of {len(wires):,} live qubits does not fit in memory")
        if not fresh and not gates:
            return qubits
        place = {wire: index for index, wire in enumerate(wires)}
        steps = tuple([(gate.kind, tuple([place[wire] for wire in gate.wires]), gate.angles) for gate in gates])
        start = np.zeros((1 << len(wires), padded), dtype=complex)
        start[: len(qubits.columns), :rank] = qubits.columns
        if not gates:
            return Qubits(wires, start[:, :rank])
        if start.size > _REMEMBERED_SIZE and not qubits.wires:
            if (steps, start.shape) not in self._prepared:
                self._prepared = {(steps, start.shape): self._run(start, steps)}
            return Qubits(wires, self._prepared[steps, start.shape])
        if start.size > _REMEMBERED_SIZE:
            return Qubits(wires, self._run(start, steps)[:, :rank])
        key = steps, start.shape, start.tobytes()
        if key not in self._remembered:
            if len(self._remembered) == _REMEMBERED_COUNT:
                self._remembered.clear()
            self._remembered[key] = self._run(start, steps)
        return Qubits(wires, self._remembered[key][:, :rank])

    def _run(self, start: Array, steps: Sequence[Any]) -> Array:
        if start.size > _LARGEST_ARRAY and not any(type(kind.base or kind) is AssertZero for kind, _, _ in steps):
            from qlc_runtime.engines.host.on_aer import evolved

            return evolved(start, steps)
        tensor = start.reshape((2,) * (len(start).bit_length() - 1) + (-1,))
        for kind, places, angles in steps:
            apply_gate(kind, places, angles, tensor)
            promise = kind.base or kind
            if isinstance(promise, AssertZero) and (lost := 1 - np.vdot(start, start).real) > TOLERATED:
                raise broken(promise, float(lost))
        return start
