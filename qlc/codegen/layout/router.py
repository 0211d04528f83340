"""One pass of routing that knows errors and time: inserts swaps into a skeleton, from a given placement of its wires.

As in SABRE, each swap is one that brings the next blocks closer. Here distance is loss, so paths avoid poor couplers. A
swap is worth less if it has to wait for busy qubits, which makes all others idle, or if it wakes a qubit that is still
in state 0. It is worth more on the critical path, and if it merges with the block before it. Blocks that commute are
taken in any order.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qlc.codegen.layout.skeleton import SWAP_GATES, Order, Skeleton
from qlc.codegen.layout.terrain import LEAST_LOSS, Array, Roads
from qlc_runtime.devices.timeline import Stake

_WINDOW = 6
"""How many of its next blocks each wire looks at."""
_FADING = 0.6
"""The weight of a later block, relative to the one before it."""
_LEAST_PRIORITY = 0.3
"""The weight of a wire that is far from the critical path."""
_PATIENCE = 200
"""After so many swaps that have let no block run, one block gets a shortest path."""


class Style(NamedTuple):
    """The weights by which a router chooses. None suits all circuits, so the search tries several."""

    commutes: bool
    foresight: float
    """The weight of a block that is next but one."""
    haste: float
    """The cost of waiting for as long as a swap takes."""
    thrift: float
    """The share of its own loss that a swap has to gain."""
    is_eager: bool
    """Whether a wire may move before its block is next."""
    is_confined: bool = False
    """Whether the wires stay on the sites that they start on."""


class Route(NamedTuple):
    loss: float
    """An estimate, which leaves out the gates on one qubit."""
    seconds: float
    start: Sequence[int]
    """The site of each wire at the start."""
    end: Sequence[int]
    steps: Sequence[int | tuple[int, int]]
    """The numbers of the blocks, and between them the sites of each swap."""


class _Clock:
    """Schedules what the router writes as early as it can, and adds up its loss."""

    def __init__(self, roads: Roads) -> None:
        self.terrain, size = roads.terrain, len(roads.terrain.qubits)
        self.free, self.loss = np.zeros(size), 0.0
        self._woken: dict[int, float] = {}
        self._busy = [0.0] * size

    def occupy(self, sites: Sequence[int], gates: int, seconds: float, earliest: float = 0.0) -> float:
        """Return the time at which the operation ends."""
        start = max([earliest, *map(self.free.item, sites)])
        for site in sites:
            self.free[site] = start + seconds
            self._woken.setdefault(site, start)
            self._busy[site] += seconds
        if gates:
            self.loss += gates * (self.terrain.couplers.item(*sites) + LEAST_LOSS)
        return start + seconds

    def exchange(self, a: int, b: int) -> None:
        """Let each of two sites have done what the other has."""
        self.free[[a, b]], (self._busy[a], self._busy[b]) = self.free[[b, a]], (self._busy[b], self._busy[a])
        self._woken |= {other: self._woken.pop(site) for site, other in ((a, b), (b, a)) if site in self._woken}

    def loss_by_waiting(self) -> float:
        decays, free = self.terrain.decays[Stake.STATE].tolist(), self.free.tolist()
        return float(sum(decays[site] * (free[site] - first - self._busy[site]) for site, first in self._woken.items()))


class _Outlook:
    """The next blocks of each wire: their partners and weights. A last row stands for a site without a wire."""

    def __init__(self, order: Order, foresight: float) -> None:
        self._order, self._foresight, width = order, foresight, len(order.queues)
        self._is_done, self.finished = [False] * len(order.blocks), 0
        self._heads, self._counts, self._stale = [0] * width, [0] * width, set(range(width))
        self._windows: list[list[int]] = [[] for _ in range(width)]
        self.partners, self.weights = np.full((width + 1, _WINDOW), width), np.zeros((width + 1, _WINDOW))
        self._tails, self.priorities = np.zeros(width + 1), np.ones(width + 1)

    def done(self, position: int) -> None:
        self._is_done[position] = True
        self.finished += 1
        for wire in self._order.blocks[position].wires:
            self._counts[wire] += 1
            self._stale.add(wire)

    def refresh(self) -> None:
        if not self._stale:
            return
        order, is_done, touched = self._order, self._is_done, set(self._stale)
        for wire in self._stale:
            queue = order.queues[wire]
            while (head := self._heads[wire]) < len(queue) and is_done[queue[head]]:
                self._heads[wire] += 1
            window = self._windows[wire] = [each for each in queue[head : head + 3 * _WINDOW] if not is_done[each]]
            del window[_WINDOW:]
            self._tails[wire] = order.tails[window[0]] if window else 0
            touched.update(other for position in window for other in order.blocks[position].wires)
        for wire in touched:
            self._weigh(wire)
        self._stale.clear()
        self.priorities = _LEAST_PRIORITY + (1 - _LEAST_PRIORITY) * np.exp(self._tails - self._tails.max())

    def _weigh(self, wire: int) -> None:
        partners, weights, counts = [len(self._counts)] * _WINDOW, [0.0] * _WINDOW, self._counts
        for place, position in enumerate(self._windows[wire]):
            (a, b), (first, second) = self._order.blocks[position].wires, self._order.ranks[position]
            partners[place], behind = a + b - wire, max(first - counts[a], second - counts[b])
            weights[place] = self._foresight * _FADING ** (behind - 1) if behind > 0 else 1.0
        self.partners[wire], self.weights[wire] = partners, weights


class Router:
    def __init__(self, skeleton: Skeleton, order: Order, roads: Roads, start: Sequence[int], style: Style) -> None:
        self.skeleton, self.order, self.roads, self.start, self.style = skeleton, order, roads, list(start), style
        size, width = len(roads.terrain.qubits), skeleton.width
        self.site_of, self.wire_at = np.array([*start, 0]), np.full(size, width)
        self.wire_at[list(start)] = range(width)
        self.steps: list[int | tuple[int, int]] = []
        self.clock, self.outlook = _Clock(roads), _Outlook(order, style.foresight)
        self.missing, self.bits_known = list(map(len, order.graph.needs)), [0.0] * len(order.blocks)
        self.waiting: list[set[int]] = [set() for _ in range(width + 1)]
        """For each wire, its blocks that lack only a coupler."""
        self.is_waiting: Array = np.zeros(width + 1, bool)
        self.tolls = np.where(self.wire_at < width, 0, roads.tolls)
        self.last_partners, self.last_gates = np.full(size, -1), np.zeros(size, int)
        """For each site whose last block can merge with a swap, the other site of that block, and its gates."""
        self.is_fresh: Array = np.ones(size, bool)
        """A swap of two sites that have had no two-qubit gate is free: it changes only where the wires start."""

    def route(self) -> Route:
        """Return a route for the circuit itself, even if it was found from the end."""
        self._advance([position for position, count in enumerate(self.missing) if not count])
        fruitless = 0
        while self.is_waiting.any():
            written = self.outlook.finished
            if fruitless < _PATIENCE and (best := self._best_swap()):
                self._swap(*best)
                fruitless = 0 if self.outlook.finished > written else fruitless + 1
            else:
                self._force_a_block()
                fruitless = 0
        clock, start, end, steps = self.clock, self.start, self.site_of[:-1].tolist(), self.steps
        if self.order.is_backwards:
            start, end, steps = end, start, steps[::-1]
        readout = sum(clock.terrain.losses(op.instruction).item(end[op.wire]) for op in self.skeleton.final)
        return Route(clock.loss + readout + clock.loss_by_waiting(), clock.free.max(), start, end, steps)

    def _advance(self, ready: list[int]) -> None:
        """Write these blocks and all that follow, as far as they need no swap."""
        ready.reverse()
        while ready:
            block = self.order.blocks[position := ready.pop()]
            sites = list(map(self.site_of.item, block.wires))
            if block.gates and not self.roads.terrain.is_coupled.item(*sites):
                for wire in block.wires:
                    self.waiting[wire].add(position)
                    self.is_waiting[wire] = True
                continue
            self.steps.append(self.order.numbers[position])
            end = self._play(position, sites) if block.gates or not block.is_unitary else 0.0
            for later in self.order.graph.followers[position]:
                if block.instruction or not sites:
                    self.bits_known[later] = max(self.bits_known[later], end)
                self.missing[later] -= 1
                if not self.missing[later]:
                    ready.append(later)

    def _play(self, position: int, sites: list[int]) -> float:
        block = self.order.blocks[position]
        end = self.clock.occupy(sites, block.gates, block.seconds, self.bits_known[position] + block.latency)
        if block.instruction:
            self.clock.loss += self.roads.terrain.losses(block.instruction).item(sites[0])
        if block.gates:
            self.outlook.done(position)
            self.is_fresh[sites] = False
        merges = block.is_unitary and self.skeleton.optimise
        for site, other in zip(sites, reversed(sites), strict=True):
            self.last_partners[site], self.last_gates[site] = other if merges else -1, block.gates
        return end

    def _gates_of_swaps(self, a: Array | int, b: Array | int) -> Array:
        merges = (self.last_partners[a] == b) & (self.last_partners[b] == a)
        gates: Array = (SWAP_GATES - merges * self.last_gates[a]) * ~(self.is_fresh[a] & self.is_fresh[b])
        return gates

    def _best_swap(self) -> tuple[int, int] | None:
        roads, outlook, style = self.roads, self.outlook, self.style
        outlook.refresh()
        (a, b), movers = roads.ends, self.wire_at[roads.ends]
        steps = roads.gains_towards(self.site_of[outlook.partners[movers]])
        gains = np.einsum("ijk,ijk,ij->j", steps, outlook.weights[movers], outlook.priorities[movers])
        shares = self._gates_of_swaps(a, b) / SWAP_GATES
        gains -= style.thrift * (roads.swap_costs * shares + self.tolls[a] + self.tolls[b])
        is_useful = gains > 1e-9
        if not style.is_eager:
            is_useful &= self.is_waiting[movers].any(axis=0) | (shares < 1)
        ends = np.maximum(self.clock.free[a], self.clock.free[b]) / (SWAP_GATES * self.skeleton.per_gate) + shares
        best = np.where(is_useful, gains - style.haste * ends, -np.inf).argmax()
        return (a.item(best), b.item(best)) if is_useful[best] else None

    def _sites(self, position: int) -> list[int]:
        return list(map(self.site_of.item, self.order.blocks[position].wires))

    def _force_a_block(self) -> None:
        """Bring the nearest wires together, whatever that does to others. The one that is free sooner moves."""
        _, position = min((self.roads.distances.item(*self._sites(n)), n) for each in self.waiting for n in each)
        while position in self.waiting[self.order.blocks[position].wires[0]]:
            a, b = sorted(self._sites(position), key=self.clock.free.item)
            self._swap(a, self.roads.next_site(a, b))

    def _swap(self, a: int, b: int) -> None:
        first, second = self.wire_at.item(a), self.wire_at.item(b)
        if self.is_fresh[a] and self.is_fresh[b]:
            self.clock.exchange(a, b)
            self.start = [b if site == a else a if site == b else site for site in self.start]
        else:
            gates = int(self._gates_of_swaps(a, b))
            self.clock.occupy((a, b), gates, gates * self.skeleton.per_gate)
            self.steps.append((a, b))
            self.is_fresh[a] = self.is_fresh[b] = False
        for wire, site in ((first, b), (second, a)):
            self.wire_at[site], self.site_of[wire], self.tolls[site], self.last_partners[site] = wire, site, 0, -1
        moved = sorted(self.waiting[first] | self.waiting[second])
        ready = [position for position in moved if self.roads.terrain.is_coupled.item(*self._sites(position))]
        for position in ready:
            for wire in self.order.blocks[position].wires:
                self.waiting[wire].remove(position)
                self.is_waiting[wire] = bool(self.waiting[wire])
        self._advance(ready)
