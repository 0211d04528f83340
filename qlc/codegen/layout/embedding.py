"""Finds the qubits on which a circuit loses least.

It is a beam search. The wires get their qubits one by one, each near those that it shares a gate with, and only the
cheapest beginnings go on.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import shortest_path

from qlc.codegen.layout.estimate import Exposure, decay
from qlc_runtime.devices.calibration import Calibration
from qlc_runtime.devices.timeline import Stake

_BREADTH = 1000
_LEAST_LOSS = 1e-6
"""SciPy takes a length of 0 for no coupler."""


class Embedder:
    def __init__(self, calibration: Calibration) -> None:
        self._qubits = qubits = calibration.qubits
        numbers = {qubit: number for number, qubit in enumerate(qubits)}
        self._couplers = np.full((len(qubits), len(qubits)), np.inf)
        for (a, b), figures in calibration.couplers.items():
            self._couplers[numbers[a], numbers[b]] = figures.loss
        self._degrees = np.isfinite(self._couplers).sum(axis=1)
        self._distances = shortest_path(self._couplers + _LEAST_LOSS)
        self._decays = {
            stake: np.array([decay(stake, calibration.rates(qubit)) for qubit in qubits]) for stake in Stake
        }
        self._losses = cache(lambda name: np.array([calibration.of(name, (qubit,)).loss for qubit in qubits]))

    def embedding(self, exposure: Exposure, detour: float | None = None) -> dict[int, int] | None:
        """The qubit of each wire, or None if no way was found.

        Each gate has to be on a coupler, unless there is a price for a `detour`: so many gates on each coupler of it.
        """
        partners, pairs = exposure.partners(), self._couplers
        if detour:
            pairs = np.minimum(pairs, detour * self._distances)
        columns: dict[int, int] = {}
        places, losses = np.zeros((1, 0), dtype=int), np.zeros(1)
        for wire in _in_order(partners):
            totals = losses[:, None] + self._own(wire, exposure)
            if not detour:
                totals[:, self._degrees < len(partners[wire])] = np.inf
            for partner in filter(columns.__contains__, partners[wire]):
                totals += partners[wire][partner] * pairs[places[:, columns[partner]]]
            np.put_along_axis(totals, places, np.inf, axis=1)
            rows, chosen = _cheapest(totals)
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


def _cheapest(totals: NDArray[np.float64]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Ties are broken by position, so that every machine finds the same."""
    bound = np.partition(totals, _BREADTH, axis=None)[_BREADTH] if totals.size > _BREADTH else np.inf
    rows, qubits = np.nonzero(np.isfinite(totals) & (totals <= bound))
    best = np.argsort(totals[rows, qubits], kind="stable")[:_BREADTH]
    return rows[best], qubits[best]


def _in_order(partners: dict[int, dict[int, float]]) -> list[int]:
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
