"""Finds the qubits on which a circuit loses least, among those whose couplers can hold its gates as they are.

It is a beam search. The wires get their qubits one by one, each next to those that it shares a gate with, and only the
cheapest beginnings go on.
"""

from __future__ import annotations

from collections import defaultdict
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from qlc_runtime.devices.cost.calibration import Calibration
from qlc_runtime.devices.cost.exposure import Exposure

_Partners = dict[int, dict[int, float]]
"""For each wire, how many gates it shares with each other."""


def embedding(exposure: Exposure, calibration: Calibration, breadth: int) -> dict[int, int] | None:
    """The qubit of each wire, or None if no way was found."""
    partners, size = _partners(exposure), calibration.size
    couplers = np.full((size, size), np.inf)
    for pair, figures in calibration.couplers.items():
        couplers[pair] = figures.loss
    degrees = np.isfinite(couplers).sum(axis=1)
    columns: dict[int, int] = {}
    places, losses = np.zeros((1, 0), dtype=int), np.zeros(1)
    for wire in _in_order(partners):
        own = np.full(size, np.inf)
        own[calibration.qubits] = [exposure.loss_on((wire,), (qubit,), calibration) for qubit in calibration.qubits]
        own[degrees < len(partners[wire])] = np.inf
        totals = losses[:, None] + own
        for partner in filter(columns.__contains__, partners[wire]):
            totals += partners[wire][partner] * couplers[places[:, columns[partner]]]
        np.put_along_axis(totals, places, np.inf, axis=1)
        rows, qubits = _cheapest(totals, breadth)
        if not len(rows):
            return None
        places, losses, columns[wire] = np.column_stack([places[rows], qubits]), totals[rows, qubits], len(columns)
    return dict(zip(columns, places[0].tolist(), strict=True))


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
