"""Finds the qubits on which a circuit loses least, among those whose couplers can hold its gates as they are.

It is a beam search. The wires get their qubits one by one, each next to those that it shares a gate with, and only the
cheapest beginnings go on.
"""

from __future__ import annotations

from collections import defaultdict
from functools import cache
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from qlc_runtime.devices.cost.calibration import Calibration
from qlc_runtime.devices.cost.exposure import Exposure, Stake, decay

_Partners = dict[int, dict[int, float]]
"""For each wire, how many gates it shares with each other."""


class Embedder:
    def __init__(self, calibration: Calibration) -> None:
        self._qubits = qubits = calibration.qubits
        numbers = {qubit: number for number, qubit in enumerate(qubits)}
        self._couplers = np.full((len(qubits), len(qubits)), np.inf)
        for (a, b), figures in calibration.couplers.items():
            self._couplers[numbers[a], numbers[b]] = figures.loss
        self._degrees = np.isfinite(self._couplers).sum(axis=1)
        self._decays = {
            stake: np.array([decay(stake, calibration.rates(qubit)) for qubit in qubits]) for stake in Stake
        }
        self._losses = cache(lambda name: np.array([calibration.of(name, (qubit,)).loss for qubit in qubits]))

    def embedding(self, exposure: Exposure, breadth: int) -> dict[int, int] | None:
        """The qubit of each wire, or None if no way was found."""
        partners = _partners(exposure)
        columns: dict[int, int] = {}
        places, losses = np.zeros((1, 0), dtype=int), np.zeros(1)
        for wire in _in_order(partners):
            totals = losses[:, None] + np.where(self._degrees < len(partners[wire]), np.inf, self._own(wire, exposure))
            for partner in filter(columns.__contains__, partners[wire]):
                totals += partners[wire][partner] * self._couplers[places[:, columns[partner]]]
            np.put_along_axis(totals, places, np.inf, axis=1)
            rows, chosen = _cheapest(totals, breadth)
            if not len(rows):
                return None
            places, losses, columns[wire] = np.column_stack([places[rows], chosen]), totals[rows, chosen], len(columns)
        return {wire: self._qubits[places[0, column]] for wire, column in columns.items()}

    def _own(self, wire: int, exposure: Exposure) -> NDArray[np.float64]:
        """What the wire would lose on each qubit, apart from its gates with others."""
        parts = [count * self._losses(name) for name, count in exposure.uses.get((wire,), {}).items()]
        parts += [seconds * self._decays[stake] for stake, seconds in exposure.waits.get(wire, {}).items()]
        total: NDArray[np.float64] = sum(parts, np.zeros(len(self._qubits)))
        return total


def _cheapest(totals: NDArray[np.float64], count: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Ties are broken by position, so that every machine finds the same."""
    rows, qubits = np.nonzero(np.isfinite(totals))
    best = np.argsort(totals[rows, qubits], kind="stable")[:count]
    return rows[best], qubits[best]


def _partners(exposure: Exposure) -> _Partners:
    partners: _Partners = {wire: defaultdict(float) for wires in sorted(exposure.uses) for wire in wires}
    for wires, counts in exposure.uses.items():
        for a, b in combinations(wires, 2):
            partners[a][b] = partners[b][a] = partners[a][b] + sum(counts.values())
    return partners


def _in_order(partners: _Partners) -> list[int]:
    """Next comes the wire with the most partners that have a qubit, and then the one that was reached last."""
    placed_partners = dict.fromkeys(partners, 0)
    reached = dict.fromkeys(partners, -1)
    order: list[int] = []
    while placed_partners:
        wire = max(placed_partners, key=lambda each: (placed_partners[each], reached[each], len(partners[each])))
        del placed_partners[wire]
        for partner in filter(placed_partners.__contains__, partners[wire]):
            placed_partners[partner] += 1
            reached[partner] = len(order)
        order.append(wire)
    return order
