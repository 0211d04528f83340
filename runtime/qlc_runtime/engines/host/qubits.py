"""The host's quantum state, which holds only live qubits, and the simulator that applies gates to it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from qlc_runtime.base.errors import Error
from qlc_runtime.base.memory import TooLarge, most_amplitudes
from qlc_runtime.base.record import Record
from qlc_runtime.engines.arrays import apply_gate
from qlc_runtime.ir.circuit import Gate
from qlc_runtime.ir.gates import AssertZero
from qlc_runtime.results.columns import Array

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


class Simulator:
    def __init__(self) -> None:
        self.room = most_amplitudes()
        self._remembered: dict[Any, Array] = {}
        self._prepared: dict[Any, Array] = {}
        """The last large state that was made from no qubits. A retry needs it again, as does a run after its pilot."""

    def evolve(self, qubits: Qubits, fresh: Sequence[int], gates: Sequence[Gate]) -> Qubits:
        """Add qubits in state 0 on the fresh wires, and apply the gates."""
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
            if isinstance(promise := kind.base or kind, AssertZero) and (lost := 1 - np.vdot(start, start).real) > 1e-9:
                message = f"an ancilla does not come back in state 0: it is 1 with probability {lost:.3g}"
                help = "undo what was computed on it, as `within` does, or make it with `new` and drop it"
                raise Error("evaluation", message, promise.span, "this allocates it", help=help)
        return start
