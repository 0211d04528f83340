"""A device as arrays, for the searches that look at all its qubits at once."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import shortest_path

from qlc.codegen.layout.estimate import decay
from qlc_runtime.devices.calibration import Calibration
from qlc_runtime.devices.timeline import Stake

Array: TypeAlias = NDArray[Any]
LEAST_LOSS = 1e-6
"""Added to every edge, because SciPy takes a length of 0 to mean that there is no edge."""
_WAITING_QUBITS, _PASSAGES = 10, 20
"""Guesses at how many qubits a swap keeps waiting, and at how many swaps will pass a site once it is in use."""
_UNREACHABLE = 1e6


class Terrain:
    """The qubits that work are numbered from 0. Such a number is a *site*."""

    def __init__(self, calibration: Calibration) -> None:
        self.qubits = qubits = calibration.qubits
        sites = {qubit: site for site, qubit in enumerate(qubits)}
        self.couplers = np.full((len(qubits), len(qubits)), np.inf)
        """The loss of a gate on each pair of sites."""
        for (a, b), figures in calibration.couplers.items():
            self.couplers[sites[a], sites[b]] = figures.loss
        self.is_coupled = np.isfinite(self.couplers)
        self.distances: Array = shortest_path(self.couplers + LEAST_LOSS)
        """The least loss of a gate on each coupler of a path between two sites."""
        self.decays = {stake: np.array([decay(stake, calibration.rates(q)) for q in qubits]) for stake in Stake}
        self.losses = cache(lambda name: np.array([calibration.of(name, (qubit,)).loss for qubit in qubits]))
        """The loss of an instruction on each site."""


class Roads:
    """The lengths of paths, in typical swaps, for a circuit that takes about so many `seconds` on about these sites."""

    def __init__(
        self, terrain: Terrain, per_swap: float, seconds: float, sites: Sequence[int], *, is_confined: bool = False
    ) -> None:
        """`per_swap` is the time of a swap. If the circuit `is_confined`, no path leaves its sites."""
        self.terrain, decays = terrain, terrain.decays[Stake.STATE]
        swaps = 3 * terrain.couplers + _WAITING_QUBITS * per_swap * np.median(decays) + LEAST_LOSS
        unit = np.median(swaps[terrain.is_coupled])
        self.rents: Array = (decays * seconds + terrain.losses("measure") / 2) / unit
        """What it costs to use each site at all."""
        self.tolls = 2 * self.rents / _PASSAGES
        """The share of that which is put on the swap that wakes it."""
        detours = np.full(len(decays), np.inf) if is_confined else self.rents / _PASSAGES
        detours[list(sites)] = 0
        edges = swaps / unit + (detours[:, None] + detours) / 2
        lengths, self._previous = shortest_path(edges, return_predecessors=True)
        self.distances: Array = np.minimum(lengths, _UNREACHABLE)
        self.ends = np.array(np.nonzero(np.triu(np.isfinite(edges))))
        """The two sites of each coupler, in two rows."""
        self.swap_costs = swaps[*self.ends] / unit
        self._gains = self.distances[self.ends] - self.distances[self.ends[::-1]]
        np.put_along_axis(self._gains, self.ends[::-1, :, None], 0, axis=2)
        self._rows = len(decays) * np.arange(self.ends.size).reshape(2, -1, 1)

    def gains_towards(self, goals: Array) -> Array:
        """How much nearer a swap takes a wire to some sites. They are given for each of the `ends`."""
        gains: Array = self._gains.take(self._rows + goals)
        return gains

    def next_site(self, site: int, goal: int) -> int:
        return int(self._previous[goal, site])
