"""Searches for the routing of a large circuit that loses least.

Its first part routes from several placements. Its second goes back and forth from the ends of the best route, as SABRE
does. The effort is counted in steps and never timed, so a result repeats.
"""

from __future__ import annotations

import random
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import chain, count

import numpy as np

from qlc.codegen.layout.placement import placed
from qlc.codegen.layout.router import Route, Router, Style
from qlc.codegen.layout.skeleton import SWAP_GATES, Skeleton
from qlc.codegen.layout.terrain import Array, Roads, Terrain
from qlc_runtime.base.listener import Listener
from qlc_runtime.ir.circuit import Gate, Op
from qlc_runtime.ir.gates import SWAP
from qlc_runtime.ir.rewriting import rewire

_STYLES = [(0.25, 1.0, 0.25), (0.12, 3.0, 0.05), (0.2, 1.0, 0.4), (0.25, 3.0, 0.25), (0.1, 1.0, 0.15), (0.3, 0.4, 0.15)]
"""The foresight, haste and thrift of each."""
_FOR_PLACEMENTS = 0.4
"""The share of the effort that goes to the first part."""
_DRAWS = 4
"""A placement is the best of so many local optima."""
_STEPS_PER_DRAW, _STEPS_PER_PASS = 300, 100
"""What it costs to find one of those, and to set up a pass."""
_FADING = 0.93
"""In a placement, the weight of a wire's meeting relative to its last, since the router moves it on the way."""


class Search:
    def __init__(self, skeleton: Skeleton, terrain: Terrain, effort: int, listener: Listener) -> None:
        self.skeleton, self.terrain, self.effort, self.listener = skeleton, terrain, effort, listener
        self.random, self.spent = random.Random(effort), 0
        self.best: tuple[Route, Style] | None = None
        self.seconds = 2 * SWAP_GATES * skeleton.per_gate * max(skeleton.order(commutes=False).tails, default=0)
        """About how long the routed circuit takes."""

    def run(self, starts: Iterable[Sequence[int]], line: Sequence[int] | None) -> Route | None:
        """Return the best route, or None if no placement connects the wires.

        `starts` are placements to try first. On a `line` of sites, wires that all meet can pass each other in step, as
        in the swap networks of Kivlichan and others, "Quantum simulation of electronic structure with linear depth".
        """
        if line:
            wires = dict.fromkeys([*chain(*map(sorted, self.skeleton.pairs)), *range(self.skeleton.width)])
            in_line = [site for _, site in sorted(zip(wires, line, strict=True))]
            for commutes, is_confined in ((True, True), (False, True), (False, False)):
                self._try(in_line, self._style(commutes=commutes)._replace(is_confined=is_confined, is_eager=False))
        for start in starts:
            self._try(start, self._style(commutes=True))
        for number in count():
            if number and self.spent > _FOR_PLACEMENTS * self.effort:
                break
            start = self._placement(number)
            for commutes in (True, False) if self.skeleton.has_commuting_blocks else (True,):
                self._try(start, self._style(commutes=commutes), backwards=number % 3 == 1 and self._is_reversible)
        while self.best and self.spent < self.effort:
            route, style = self.best
            is_backwards = self.random.random() < 0.5 or not self._is_reversible
            for backwards in (is_backwards, not is_backwards):
                style = self.random.choice([style, self._style(commutes=style.commutes)])
                route = self._try(route.end if backwards else route.start, style, backwards=backwards) or route
        return self.best[0] if self.best else None

    @property
    def _is_reversible(self) -> bool:
        """Whether the loss of a route that was found from the end can be trusted. That has no wait for feed-forward."""
        return not self.skeleton.has_feed_forward

    def _style(self, *, commutes: bool) -> Style:
        """Draw weights near those of a known style, so that no two passes are the same."""
        weights = (each * self.random.uniform(0.8, 1.25) for each in self.random.choice(_STYLES))
        return Style(commutes, next(weights), next(weights), next(weights), self.random.random() < 0.5)

    def _roads(self, sites: Sequence[int], *, is_confined: bool = False) -> Roads:
        return Roads(self.terrain, SWAP_GATES * self.skeleton.per_gate, self.seconds, sites, is_confined=is_confined)

    def _placement(self, number: int) -> list[int]:
        """Every other placement weighs long distances more, which costs swaps and saves depth."""
        self.spent += _DRAWS * _STEPS_PER_DRAW
        roads, width = self._roads(range(len(self.terrain.qubits))), self.skeleton.width
        distances = roads.distances ** (1.0, 1.5)[number % 2]
        own_costs, draws = np.tile(roads.rents, (width, 1)), np.random.default_rng(self.random.getrandbits(32))
        _, sites = min(placed(self._meetings, distances, own_costs, draws) for _ in range(_DRAWS))
        return sites

    @cached_property
    def _meetings(self) -> Array:
        meetings, counts = np.zeros((self.skeleton.width,) * 2), [0] * self.skeleton.width
        for a, b in self.skeleton.pairs:
            meetings[a, b] = meetings[b, a] = meetings[a, b] + max(0.01, _FADING ** max(counts[a], counts[b]))
            counts[a], counts[b] = counts[a] + 1, counts[b] + 1
        return meetings

    def _try(self, start: Sequence[int], style: Style, *, backwards: bool = False) -> Route | None:
        if not all(np.isfinite(self.terrain.distances.item(start[a], start[b])) for a, b in set(self.skeleton.pairs)):
            return None
        order = self.skeleton.order(commutes=style.commutes, backwards=backwards)
        route = Router(self.skeleton, order, self._roads(start, is_confined=style.is_confined), start, style).route()
        if (self._is_reversible or not backwards) and (not self.best or route.loss < self.best[0].loss):
            self.best, self.seconds = (route, style), route.seconds
        self.spent += _STEPS_PER_PASS + len(route.steps)
        self.listener.progress(min(1, self.spent / self.effort), f"routing {self.skeleton.width} qubits")
        return route


def operations(skeleton: Skeleton, route: Route, qubits: Sequence[int]) -> list[Op]:
    """Write a route out on a device's qubits, of which there is one for each site."""
    places = {wire: qubits[site] for wire, site in enumerate(route.start)}
    wires = {qubit: wire for wire, qubit in places.items()}
    ops: list[Op] = []
    for step in route.steps:
        if isinstance(step, int):
            ops += rewire(skeleton.blocks[step].ops, places.__getitem__)
            continue
        ops.append(Gate(SWAP, pair := (qubits[step[0]], qubits[step[1]])))
        moved = {other: wires.pop(qubit) for qubit, other in (pair, pair[::-1]) if qubit in wires}
        wires |= moved
        places |= {wire: qubit for qubit, wire in moved.items()}
    return ops + rewire(skeleton.final, places.__getitem__)
