"""Parts of a device for the router, which knows nothing of errors, to work in."""

from __future__ import annotations

import heapq
import random
from collections import defaultdict
from statistics import median

from qlc_runtime.devices.cost.calibration import Calibration

_Couplers = list[tuple[int, ...]]


def region(calibration: Calibration, width: int, seed: int) -> _Couplers:
    """The couplers among a few more than `width` qubits, which are near a random one if errors count as distance.

    Where no connected part is as large, it has all that work.
    """
    chance = random.Random(seed)
    lengths = _lengths(calibration, chance)
    size = width + chance.randrange(2 + width // 4)
    starts = chance.sample(calibration.qubits, len(calibration.qubits))
    near = next((found for start in starts if len(found := _nearest(start, lengths, size)) >= width), set(starts))
    return [pair for pair in calibration.couplers if near.issuperset(pair)]


def _lengths(calibration: Calibration, chance: random.Random) -> dict[int, dict[int, float]]:
    """Chance makes some regions long and others round."""
    losses = {pair: figures.loss for pair, figures in calibration.couplers.items()}
    usual = median(losses.values() or [0]) or 1.0
    spread = chance.choice((0.0, 1.0, 2.0))
    lengths: dict[int, dict[int, float]] = defaultdict(dict)
    for (a, b), loss in losses.items():
        readout = calibration.of("measure", (b,)).loss
        lengths[a][b] = (1 + (loss + readout / 10) / usual) * chance.lognormvariate(0, spread)
    return lengths


def _nearest(start: int, lengths: dict[int, dict[int, float]], count: int) -> set[int]:
    found: set[int] = set()
    frontier = [(0.0, start)]
    while frontier and len(found) < count:
        distance, qubit = heapq.heappop(frontier)
        if qubit not in found:
            found.add(qubit)
            for neighbour, length in lengths[qubit].items():
                heapq.heappush(frontier, (distance + length, neighbour))
    return found
