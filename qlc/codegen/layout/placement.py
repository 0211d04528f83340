"""Places the wires of a circuit that needs swaps, so that those that meet often are near each other, on good qubits.

That is a quadratic assignment problem. It is relaxed and solved by the method of Frank and Wolfe, as in Vogelstein and
others, "Fast approximate quadratic programming for graph matching", and then improved by exchanges.
"""

from __future__ import annotations

import numpy as np
from scipy.optimize import linear_sum_assignment

from qlc.codegen.layout.terrain import Array

_ROUNDS = 25


def placed(meetings: Array, distances: Array, own_costs: Array, random: np.random.Generator) -> tuple[float, list[int]]:
    """Return a cost, and a site for each wire. Each wire costs by its site, and each meeting by its distance."""
    width, size = own_costs.shape
    shares = np.full((width, size), 0.9 / size)
    shares[np.arange(width), random.permutation(size)[:width]] += 0.1
    pull = meetings @ shares @ distances
    for _ in range(_ROUNDS):
        _, sites = linear_sum_assignment(pull + own_costs)
        step = -shares
        step[np.arange(width), sites] += 1
        change = meetings @ distances[sites] - pull
        slope, curve = np.vdot(pull + own_costs, step), np.vdot(change, step)
        length = min(1, -slope / curve) if curve > 0 else 1
        shares, pull = shares + length * step, pull + length * change
    sites = _improved(linear_sum_assignment(shares, maximize=True)[1], meetings, distances, own_costs)
    return np.vdot(meetings, distances[np.ix_(sites, sites)]) / 2 + own_costs[range(width), sites].sum(), sites


def _improved(start: Array, meetings: Array, distances: Array, own_costs: Array) -> list[int]:
    """Make the best exchange of two wires, or move of one to an empty site, until none helps."""
    width, size = own_costs.shape
    sites = np.concatenate([start, np.setdiff1d(np.arange(size), start)])
    meetings, own_costs = np.pad(meetings, (0, size - width)), np.pad(own_costs, ((0, size - width), (0, 0)))
    apart = distances[np.ix_(sites, sites)]
    costs = meetings @ apart + own_costs[:, sites]
    for _ in range(10 * size):
        now = costs.diagonal()
        changes = costs + costs.T - now - now[:, None] + 2 * meetings * apart
        a, b = divmod(int(changes.argmin()), size)
        if changes[a, b] > -1e-9:
            break
        costs += np.outer(meetings[a] - meetings[b], apart[b] - apart[a])
        for table in (sites, apart, apart.T, costs.T):
            table[[a, b]] = table[[b, a]]
    found: list[int] = sites[:width].tolist()
    return found
