"""Noise-aware layout by beam search: finds the device qubits on which a circuit has the least estimated loss.

Wires are mapped one at a time, each near those that it shares a gate with. Only the best partial layouts are extended.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import shortest_path

from qlc.codegen.layout.estimate import Exposure, decay
from qlc_runtime.devices.calibration import Calibration
from qlc_runtime.devices.timeline import Stake

_BEAM_WIDTH = 1000
_LEAST_LOSS = 1e-6
"""Added to every edge, because SciPy takes a length of 0 to mean that there is no edge."""


class Embedder:
    def __init__(self, calibration: Calibration) -> None:
        self._qubits = qubits = calibration.qubits
        numbers = {qubit: number for number, qubit in enumerate(qubits)}
        self._couplers = np.full((len(qubits), len(qubits)), np.inf)
        for (a, b), figures in calibration.couplers.items():
            self._couplers[numbers[a], numbers[b]] = figures.loss
        self._degrees = np.isfinite(self._couplers).sum(axis=1)
        self._distances = shortest_path(self._couplers + _LEAST_LOSS)
        self._decays = {stake: np.array([decay(stake, calibration.rates(q)) for q in qubits]) for stake in Stake}
        self._losses = cache(lambda name: np.array([calibration.of(name, (qubit,)).loss for qubit in qubits]))

    def embedding(self, exposure: Exposure, detour: float | None = None) -> dict[int, int] | None:
        """Return the device qubit for each wire, or None if the search finds no layout.

        Every two-qubit gate must be on a coupler, unless `detour` is given. A distant pair then costs that many gates
        for each coupler on the path between them.
        """
        partners, pairs = exposure.partners(), self._couplers
        if detour:
            pairs = np.minimum(pairs, detour * self._distances)
        columns: dict[int, int] = {}
        layouts, losses = np.zeros((1, 0), dtype=int), np.zeros(1)
        for wire in _search_order(partners):
            totals = losses[:, None] + self._single_qubit_loss(wire, exposure)
            if not detour:
                totals[:, self._degrees < len(partners[wire])] = np.inf
            for partner in filter(columns.__contains__, partners[wire]):
                totals += partners[wire][partner] * pairs[layouts[:, columns[partner]]]
            np.put_along_axis(totals, layouts, np.inf, axis=1)
            rows, chosen = _cheapest(totals)
            if not len(rows):
                return None
            layouts, losses = np.column_stack([layouts[rows], chosen]), totals[rows, chosen]
            columns[wire] = len(columns)
        return {wire: self._qubits[layouts[0, column]] for wire, column in columns.items()}

    def _single_qubit_loss(self, wire: int, exposure: Exposure) -> NDArray[np.float64]:
        """Return the loss of `wire` on each device qubit, from idling and from one-qubit instructions."""
        parts = [count * self._losses(name) for name, count in exposure.uses.get((wire,), {}).items()]
        parts += [seconds * self._decays[stake] for stake, seconds in exposure.waits.get(wire, {}).items()]
        total: NDArray[np.float64] = sum(parts, np.zeros(len(self._qubits)))
        return total


def _cheapest(totals: NDArray[np.float64]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Return the positions of the totals that stay in the beam. Ties go by position, so all machines agree."""
    bound = np.partition(totals, _BEAM_WIDTH, axis=None)[_BEAM_WIDTH] if totals.size > _BEAM_WIDTH else np.inf
    rows, qubits = np.nonzero(np.isfinite(totals) & (totals <= bound))
    best = np.argsort(totals[rows, qubits], kind="stable")[:_BEAM_WIDTH]
    return rows[best], qubits[best]


def _search_order(partners: dict[int, dict[int, float]]) -> list[int]:
    """Order the wires: next is the one with the most mapped partners, and among those the one reached last."""
    mapped_partners = dict.fromkeys(partners, 0)
    reached = dict.fromkeys(partners, -1)
    order: list[int] = []
    while mapped_partners:
        wire = max(mapped_partners, key=lambda each: (mapped_partners[each], reached[each], len(partners[each])))
        del mapped_partners[wire]
        for partner in filter(mapped_partners.__contains__, partners[wire]):
            mapped_partners[partner] += 1
            reached[partner] = len(order)
        order.append(wire)
    return order
