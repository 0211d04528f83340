"""Noise-aware layout by beam search: finds the device qubits on which a circuit has the least estimated loss.

Wires are mapped one at a time, each near those that it shares a gate with. Only the best partial layouts are extended.
"""

from __future__ import annotations

import numpy as np
from scipy.optimize import linear_sum_assignment

from qlc.codegen.layout.estimate import Exposure
from qlc.codegen.layout.terrain import Array, Terrain

_BEAM_WIDTH, _NARROW_BEAM = 1000, 400
_WIDTH_PER_WIRE = 60
"""The beam is wider for more wires, since a good start says less about a long layout's end."""


class Embedder:
    def __init__(self, terrain: Terrain) -> None:
        self._terrain, self._degrees = terrain, terrain.is_coupled.sum(axis=1)
        self._neighbours = np.argsort(~terrain.is_coupled, axis=1, kind="stable")[:, : self._degrees.max(initial=1)]
        """The sites beside each site. One that has fewer than the most is filled up with others."""

    def embedding(
        self, exposure: Exposure, detour: float | None = None, *, by_need: bool = False
    ) -> dict[int, int] | None:
        """Return the device qubit for each wire, or None if the search finds no layout.

        Every two-qubit gate must be on a coupler, unless `detour` is given. A distant pair then costs that many gates
        for each coupler on the path between them. The search starts at the wire with the most partners, or `by_need` at
        the one whose own loss depends most on its qubit.
        """
        partners, pairs, size = exposure.partners(), self._terrain.couplers, len(self._degrees)
        if detour:
            pairs = np.minimum(pairs, detour * self._terrain.distances)
        elif max(map(len, partners.values()), default=0) > self._degrees.max(initial=0):
            return None
        own = {wire: self._single_qubit_loss(wire, exposure) for wire in partners}
        columns, width = dict[int, int](), max(_BEAM_WIDTH, _WIDTH_PER_WIRE * len(partners))
        layouts, losses, is_taken = np.zeros((1, 0), np.int16), np.zeros(1), np.zeros((1, size), bool)
        first = max(own, key=lambda wire: own[wire].std(), default=None) if by_need else None
        for wire in _search_order(partners, first):
            if detour or columns.keys().isdisjoint(partners[wire]):  # Every site is a candidate.
                most = _BEAM_WIDTH if width == _BEAM_WIDTH else _NARROW_BEAM
                layouts, losses, is_taken = layouts[:most], losses[:most], is_taken[:most]
            known = [(layouts[:, columns[each]], count) for each, count in partners[wire].items() if each in columns]
            sites = self._neighbours[known[0][0]] if known and not detour else np.arange(size)[None]
            totals = losses[:, None] + own[wire][sites]
            for places, count in known:
                totals += count * (pairs[places] if detour else pairs[places[:, None], sites])
            totals[np.take_along_axis(is_taken, sites, axis=1)] = np.inf
            if not detour:
                totals += np.where(self._degrees < len(partners[wire]), np.inf, 0)[sites]
            rows, choices = _cheapest(totals, _BEAM_WIDTH if detour else width)
            if not len(rows):
                return None
            chosen = np.broadcast_to(sites, totals.shape)[rows, choices].astype(np.int16)
            layouts, losses, is_taken = np.column_stack([layouts[rows], chosen]), totals[rows, choices], is_taken[rows]
            is_taken[np.arange(len(rows)), chosen] = True
            columns[wire] = len(columns)
        found = _reassigned(dict(zip(columns, layouts[0].tolist(), strict=True)), own, partners, size)
        return {wire: self._terrain.qubits[site] for wire, site in found.items()}

    def _single_qubit_loss(self, wire: int, exposure: Exposure) -> Array:
        """Return the loss of `wire` on each site, from idling and from one-qubit instructions."""
        parts = [count * self._terrain.losses(name) for name, count in exposure.uses.get((wire,), {}).items()]
        parts += [seconds * self._terrain.decays[stake] for stake, seconds in exposure.waits.get(wire, {}).items()]
        total: Array = sum(parts, np.zeros(len(self._degrees)))
        return total


def _reassigned(
    sites: dict[int, int], own: dict[int, Array], partners: dict[int, dict[int, float]], size: int
) -> dict[int, int]:
    """Give the wires without partners the best of the sites that the others leave. That can be solved exactly."""
    if not (loners := [wire for wire in sites if not partners[wire]]):
        return sites
    left = np.setdiff1d(np.arange(size), [site for wire, site in sites.items() if partners[wire]])
    _, chosen = linear_sum_assignment(np.array([own[wire][left] for wire in loners]))
    return sites | dict(zip(loners, left[chosen].tolist(), strict=True))


def _cheapest(totals: Array, width: int) -> tuple[Array, Array]:
    """Return the positions of the totals that stay in the beam. Ties go by position, so all machines agree."""
    bound = np.partition(totals, width, axis=None)[width] if totals.size > width else np.inf
    rows, qubits = np.nonzero(np.isfinite(totals) & (totals <= bound))
    best = np.argsort(totals[rows, qubits], kind="stable")[:width]
    return rows[best], qubits[best]


def _search_order(partners: dict[int, dict[int, float]], first: int | None) -> list[int]:
    """Order the wires: next is the one with the most mapped partners, and among those the one reached last."""
    mapped_partners = dict.fromkeys(partners, 0)
    reached = {wire: -1 if wire == first else -2 for wire in partners}
    order: list[int] = []
    while mapped_partners:
        wire = max(mapped_partners, key=lambda each: (mapped_partners[each], reached[each], len(partners[each])))
        del mapped_partners[wire]
        for partner in filter(mapped_partners.__contains__, partners[wire]):
            mapped_partners[partner] += 1
            reached[partner] = len(order)
        order.append(wire)
    return order
