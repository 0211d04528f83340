"""Picks connected regions of a device with low errors, for SABRE to route in, since it knows nothing of errors."""

from __future__ import annotations

import heapq
import random
from statistics import median
from typing import NamedTuple

from qlc_runtime.devices.calibration import Calibration

_SPREADS = 0.0, 1.0, 2.0
"""The standard deviations of the random noise on log edge lengths. They make some regions long and others round."""


class Region(NamedTuple):
    qubits: tuple[int, ...]
    couplers: tuple[tuple[int, int], ...]
    """Pairs of positions in `qubits`."""


class Regions:
    def __init__(self, calibration: Calibration) -> None:
        typical = median([figures.loss for figures in calibration.couplers.values()] or [0]) or 1.0
        self._lengths: dict[int, dict[int, float]] = {qubit: {} for qubit in calibration.qubits}
        """The length of each edge, which grows with the error of its coupler and the readout error at its end."""
        for (a, b), figures in calibration.couplers.items():
            self._lengths[a][b] = 1 + (figures.loss + calibration.of("measure", (b,)).loss / 10) / typical

    def pick(self, width: int, seed: int) -> Region:
        """Return at least `width` qubits near a random one. The device must have a connected component that large."""
        rng = random.Random(seed)
        starts, size = rng.sample(list(self._lengths), len(self._lengths)), width + rng.randrange(2 + width // 4)
        near = (self._nearest(start, size, rng) for start in starts)
        return self._among(next(found for found in near if len(found) >= width))

    def whole(self) -> Region:
        return self._among(list(self._lengths))

    def _among(self, qubits: list[int]) -> Region:
        numbers = {qubit: number for number, qubit in enumerate(qubits)}
        couplers = ((numbers[a], numbers[b]) for a in qubits for b in self._lengths[a] if b in numbers)
        return Region(tuple(qubits), tuple(couplers))

    def _nearest(self, start: int, count: int, rng: random.Random) -> list[int]:
        found: dict[int, None] = {}
        frontier, spread = [(0.0, start)], rng.choice(_SPREADS)
        while frontier and len(found) < count:
            distance, qubit = heapq.heappop(frontier)
            if qubit not in found:
                found[qubit] = None
                for neighbour, length in self._lengths[qubit].items():
                    heapq.heappush(frontier, (distance + length * rng.lognormvariate(0, spread), neighbour))
        return list(found)
