"""A batch: shots whose Clifford gates differ only by Paulis, kept as one reference shot and a Pauli frame for each."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

import numpy as np
import stim

from qlc_runtime.engines.program.steps import Slot
from qlc_runtime.results.columns import Array

_LONGEST_RECORD = 1 << 27
"""The bits of measurement record after which the frames move to a new simulator, since Stim keeps every result."""


class Batch:
    """Shots that share a reference. Bits are packed in `uint8`, and instructions wait until a result is needed."""

    def __init__(
        self,
        reference: stim.TableauSimulator,
        frames: Array,
        size: int,
        slots: dict[Slot, Array],
        random: np.random.Generator,
    ) -> None:
        """`frames` has a packed row for the X of each qubit, and then one for each Z. With none, all are in state 0."""
        self.reference, self.size, self.slots, self.random = reference, size, slots, random
        self._width: int = reference.num_qubits
        self._lines: list[str] = []
        self._unread: dict[Slot, None] = {}
        self._load(frames)

    def _load(self, frames: Array) -> None:
        seed = int(self.random.integers(1 << 63))
        self._flips = stim.FlipSimulator(batch_size=self.size, num_qubits=self._width, seed=seed)
        if len(frames):
            self._flips.append_measurement_flips(frames ^ self._frames())
            rows = range(-2 * self._width, 0)
            lines = (f"C{'XZ'[row >= -self._width]} rec[{row}] {row % self._width}" for row in rows)
            self._flips.do(stim.Circuit("\n".join(lines)))

    def _frames(self) -> Array:
        xs, zs, *_ = self._flips.to_numpy(bit_packed=True, output_xs=True, output_zs=True)
        return np.concatenate([xs, zs])

    def do(self, text: str) -> None:
        self._lines.append(text)

    def measure(self, qubit: int, slot: Slot) -> None:
        self._lines.append(f"M {qubit}")
        self._unread[slot] = None

    def flip(self, pauli: str, qubit: int, where: Slot) -> None:
        """Apply a Pauli gate in the shots where a slot is 1. It changes only their frames, not the reference."""
        bits = self.column(where)
        self.flush()
        self._flips.append_measurement_flips(bits[None, :])
        self._flips.do(_controlled(pauli, qubit))

    def bernoulli(self, probability: float) -> Array:
        bits: Array = self._flips.generate_bernoulli_samples(self.size, p=probability, bit_packed=True)
        return bits

    def column(self, slot: Slot) -> Array:
        if slot in self._unread:
            self.flush()
        return self.slots[slot]

    def free(self, slot: Slot) -> None:
        if slot in self._unread:
            self.flush()
        del self.slots[slot]

    def flush(self) -> None:
        if self._lines:
            circuit = stim.Circuit("\n".join(self._lines))
            self._flips.do(circuit)
            results = zip(self._unread, self._on_the_reference(circuit), strict=True)
            for back, (slot, expected) in enumerate(results, -len(self._unread)):
                flipped = self._flips.get_measurement_flips(record_index=back, bit_packed=True)
                self.slots[slot] = ~flipped if expected else flipped
            self._lines, self._unread = [], {}
        if (self._flips.num_measurements - 8 * self._width) * self.size > _LONGEST_RECORD:
            self._load(self._frames())

    def _on_the_reference(self, circuit: stim.Circuit) -> list[bool]:
        outcomes: list[bool] = []
        for instruction in circuit:
            if instruction.name == "M":
                outcomes += self.reference.measure_many(*(target.value for target in instruction.targets_copy()))
            else:
                self.reference.do(instruction)
        return outcomes

    def unpacked(self, column: Array) -> Array:
        if column.dtype != np.uint8:
            return column
        return np.unpackbits(column, axis=-1, count=self.size, bitorder="little").view(bool)

    def only(self, shots: Array) -> Batch:
        self.flush()
        slots = {slot: packed(self.unpacked(column)[shots]) for slot, column in self.slots.items()}
        reference = self.reference.copy(seed=int(self.random.integers(1 << 63)))
        return Batch(reference, packed(self.unpacked(self._frames())[:, shots]), int(shots.sum()), slots, self.random)

    def standard_form(self, unused: Iterable[int]) -> tuple[list[stim.PauliString], Array]:
        """Return the reference's canonical stabilizers with positive signs, and the frames relative to those."""
        self.do(" ".join(["R", *map(str, unused)]))
        self.flush()
        stabilizers = self.reference.canonical_stabilizers()
        tableau, correction = stim.Tableau.from_stabilizers(stabilizers), stim.PauliString(self._width)
        for number, stabilizer in enumerate(stabilizers):
            if stabilizer.sign == -1:
                correction *= tableau.x_output(number)
                stabilizer.sign = 1
        return stabilizers, self.unpacked(self._frames()) ^ np.concatenate(correction.to_numpy())[:, None]


def merged(batches: Sequence[Batch], unused: Sequence[int]) -> list[Batch]:
    """Merge the batches whose reference states differ only by Pauli gates."""
    alike: dict[str, list[tuple[Batch, Any, Array]]] = {}
    for batch in batches:
        stabilizers, frames = batch.standard_form(unused)
        alike.setdefault(" ".join(map(str, stabilizers)), []).append((batch, stabilizers, frames))
    return [_joined(group) if len(group) > 1 else group[0][0] for group in alike.values()]


def _joined(group: Sequence[tuple[Batch, Any, Array]]) -> Batch:
    first, stabilizers, _ = group[0]
    reference = stim.TableauSimulator(seed=int(first.random.integers(1 << 63)))
    reference.set_state_from_stabilizers(stabilizers)
    frames = np.concatenate([frames for _, _, frames in group], axis=1)
    batches = [batch for batch, _, _ in group]
    slots = {slot: packed(np.concatenate([b.unpacked(b.slots[slot]) for b in batches])) for slot in first.slots}
    return Batch(reference, packed(frames), frames.shape[1], slots, first.random)


def packed(column: Array) -> Array:
    return np.packbits(column, axis=-1, bitorder="little") if column.dtype == bool else column


@cache
def _controlled(pauli: str, qubit: int) -> stim.Circuit:
    return stim.Circuit(f"C{pauli} rec[-1] {qubit}")
