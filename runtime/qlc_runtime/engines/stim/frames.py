"""Propagates Pauli frames through a run, on Stim's `FlipSimulator`.

See Gidney, "Stim: a fast stabilizer circuit simulator". Frames come and go as rows of packed bits, a column to a shot.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
import stim

from qlc_runtime.engines.stim.schedule import Run
from qlc_runtime.results.columns import Array

_LEAST_SHOTS, _MOST_SHOTS, _MOST_BITS = 256, 1 << 16, 1 << 23
"""Bounds on the shots of a simulator, and on its qubits times its shots, so that its frames stay in the cache."""
_LONGEST_RECORD = 256
"""The results after which a simulator is cleared. Stim keeps them all, and clearing costs about as much as these."""


class FrameSimulators:
    """A simulator for each size that has been needed. To make one costs far more than a short run on it."""

    def __init__(self, random: np.random.Generator) -> None:
        self._random = random
        self._made: dict[tuple[int, int], stim.FlipSimulator] = {}

    def propagate(self, run: Run, frames: Array) -> tuple[Array, Array]:
        """Return the frames after a run, and the flips of its results. The rows of all X parts precede those of Z."""
        qubits, length = len(run.qubits), frames.shape[1]
        simulator = self._simulator(qubits, 8 * length)
        step = simulator.batch_size // 8
        after, flips = np.empty_like(frames), np.empty((len(run.slots), length), np.uint8)
        for start in range(0, length, step):
            if simulator.num_measurements > _LONGEST_RECORD:
                simulator.clear()
            block, size = slice(start, start + step), min(step, length - start)
            changes = _frames_of(simulator, qubits)
            changes[:, :size] ^= frames[:, block]
            simulator.append_measurement_flips(changes)
            simulator.do(_loading(qubits))
            simulator.do(run.noisy)
            after[:, block] = _frames_of(simulator, qubits)[:, :size]
            for back, row in enumerate(flips, -len(flips)):
                row[block] = simulator.get_measurement_flips(record_index=back, bit_packed=True)[:size]
        return after, flips

    def bernoulli(self, probability: float, length: int) -> Array:
        """Return so many bytes of independent bits."""
        bits: Array = self._simulator(1, 1).generate_bernoulli_samples(8 * length, p=probability, bit_packed=True)
        return bits

    def _simulator(self, qubits: int, shots: int) -> stim.FlipSimulator:
        width = 1 << (qubits - 1).bit_length()
        size = max(_LEAST_SHOTS, min(1 << (shots - 1).bit_length(), _MOST_SHOTS, _MOST_BITS // width))
        if (width, size) not in self._made:
            seed = int(self._random.integers(1 << 63))
            self._made[width, size] = stim.FlipSimulator(batch_size=size, num_qubits=width, seed=seed)
        return self._made[width, size]


def _frames_of(simulator: stim.FlipSimulator, qubits: int) -> Array:
    xs, zs, *_ = simulator.to_numpy(bit_packed=True, output_xs=True, output_zs=True)
    return np.concatenate([xs[:qubits], zs[:qubits]])


@lru_cache(maxsize=256)
def _loading(qubits: int) -> stim.Circuit:
    """The circuit that adds the last results to the frames. Stim has no quicker way to set them."""
    return stim.Circuit(
        "\n".join(f"C{'XZ'[row >= -qubits]} rec[{row}] {row % qubits}" for row in range(-2 * qubits, 0))
    )
