"""Greedy Pauli network synthesis: finds few two-qubit Clifford gates that reduce Pauli strings to one qubit each.

See Paykin, Schmitz and others, "PCOAST: a Pauli-based quantum circuit optimization framework". A *row* is the string of
a rotation, or the pair of strings that the Clifford part makes of one qubit's X and Z. Each step shortens one of the
shortest rows that are ready, with the gate that does best on the other rows. Signs play no part here.
"""

from __future__ import annotations

import random
from itertools import combinations, product
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qlc.passes.synthesis.rotations import on
from qlc.passes.synthesis.tableau import Strings
from qlc_runtime.ir.circuit import Gate
from qlc_runtime.ir.clifford import LETTERS
from qlc_runtime.ir.unitary import swaps

Ints: TypeAlias = NDArray[np.intp]
_Floats: TypeAlias = NDArray[np.float64]
_ENTANGLERS = [
    *([on(f"C{letter}", 0, 1)] for letter in "XYZ"),
    *([on(f"C{letter}", 1, 0)] for letter in "XY"),
    *([on("H", 0), on(f"C{letter}", 0, 1)] for letter in "XY"),
    [on("H", 1), on("CY", 1, 0)],
    [on("S", 0), on("H", 0), on("CY", 0, 1)],
]
"""The nine entanglers: one for each Pauli matrix on the first wire that controls one on the second."""
_MOST_ROWS_TRIED, _MOST_WIRES_TRIED, _HORIZON = 6, 10, 160
"""Bounds on one step: the rows and wires that propose entanglers, and the rotations that score them."""


def _tables() -> tuple[_Floats, Ints]:
    """Return the cost of each entry, and for each entangler and pair of entries the two entries after it.

    A row's *entry* on a wire is the code of its first letter plus 4 times that of its second.
    """
    after = np.zeros((len(_ENTANGLERS), 4, 4, 2), int)
    for (number, entangler), a, b in product(enumerate(_ENTANGLERS), range(4), range(4)):
        strings = Strings(2)
        strings.xs, strings.zs = [a & 1, b & 1], [a >> 1, b >> 1]
        for gate in entangler:
            strings.conjugate(gate)
        after[number, a, b] = [LETTERS.index(strings.letters(0).get(wire, "I")) for wire in range(2)]
    low, high = np.arange(16) % 4, np.arange(16) // 4
    costs = np.where((low > 0) & (high > 0) & (low != high), 1.5, np.minimum(low + high, 1))
    return costs, after[:, low[:, None], low] + 4 * after[:, high[:, None], high]


_COSTS, _AFTER = _tables()
_CHANGES = (_COSTS[_AFTER].sum(axis=3) - _COSTS[:, None] - _COSTS).astype(np.float32)
_SHORTENING = [[np.flatnonzero(_CHANGES[:, a, b] < 0).tolist() for b in range(16)] for a in range(16)]


class Heuristic(NamedTuple):
    """The weights of the greedy choice. No setting is best for every circuit, so several are tried."""

    decay: float
    """The weight of a rotation, relative to one that has to come before it."""
    clifford: float
    """The weight of the Clifford part while rotations remain."""
    focus: float
    """The power of its length by which a row's weight is divided."""
    depth_cost: float
    """The cost of a layer of depth."""
    home_reward: float
    """The reward for keeping a qubit's X and Z on its own wire, so that it need not be swapped back."""
    seed: int
    """The seed for breaking ties. With 0 the first wires win, which suits a regular circuit."""


class Entangler(NamedTuple):
    """A two-qubit Clifford gate: its wires, and its index in `_ENTANGLERS`."""

    first: int
    second: int
    number: int

    def gates(self) -> list[Gate]:
        return [gate.moved((self.first, self.second).__getitem__) for gate in _ENTANGLERS[self.number]]


class Reduction(NamedTuple):
    steps: list[Entangler | int]
    """The gates to apply. A number stands for a row that has just been reduced to one wire."""
    cx: int
    depth: int
    swaps: int


class Rows:
    def __init__(self, entries: Ints, rotations: int) -> None:
        """Take a table with a column for each wire. Its first rows are the rotations, in the order to apply them."""
        self.entries, self.rotations = entries, rotations
        x, z = ((entries[:rotations] >> bit & 1).astype(np.float32) for bit in range(2))
        self.precedes = np.triu((x @ z.T + z @ x.T) % 2 == 1)
        """Whether each rotation has to come before each other."""
        self.layers = np.zeros(rotations, int)
        for row in range(rotations):
            self.layers[row] = self.layers[self.precedes[:, row]].max(initial=-1) + 1

    def search(self, heuristic: Heuristic, most_cx: int) -> Reduction | None:
        return _Search(self, heuristic).run(most_cx)


class _Search:
    def __init__(self, rows: Rows, heuristic: Heuristic) -> None:
        self.rows, self.heuristic, self.random = rows, heuristic, random.Random(heuristic.seed)
        self.entries, self.steps = rows.entries.copy(), list[Entangler | int]()
        self.lengths = _COSTS[self.entries].sum(axis=1)
        self.waiting = np.full(len(self.entries), rows.rotations)
        """For each row, how many others have to come first. It is negative once the row is done."""
        self.waiting[: rows.rotations] = rows.precedes.sum(axis=0)
        self.places: dict[int, int] = {}
        """The wire on which each qubit has ended up."""
        self.depths = np.zeros(self.entries.shape[1], int)

    def run(self, most_cx: int) -> Reduction | None:
        for cx in range(most_cx + 1):
            if not len(ready := self.ready()):
                swap_count = len(list(swaps(self.places, self.places.values())))
                return Reduction(self.steps, cx, int(self.depths.max()), swap_count)
            rows, weights = self.weighted()
            self.apply(self.best(self.candidates(ready), rows, weights))
        return None

    def ready(self) -> Ints:
        """Retire the ready rows that are on one wire, and return those that are ready then."""
        rotations = self.rows.rotations
        while len(done := np.flatnonzero((self.waiting == 0) & (self.lengths < 2))):
            for row in done.tolist():
                self.steps.append(row)
                self.waiting[row] = -1
                if row < rotations:
                    self.waiting[:rotations] -= self.rows.precedes[row]
                    self.waiting[rotations:] -= 1
                else:  # Other rows touch this wire only if it starts in state 0, and then act trivially on it.
                    wire = self.places[row - rotations] = int(self.entries[row].argmax())
                    self.lengths -= _COSTS[self.entries[:, wire]]
                    self.entries[:, wire] = 0
        return np.flatnonzero(self.waiting == 0)

    def weighted(self) -> tuple[Ints, _Floats]:
        heuristic, rotations = self.heuristic, self.rows.rotations
        left = np.flatnonzero(self.waiting[:rotations] >= 0)
        pairs = rotations + np.flatnonzero(self.waiting[rotations:] >= 0)
        weights = np.full(len(pairs), heuristic.clifford if len(left) else 1.0)
        if len(left):
            layers = self.rows.layers[left]
            distances = np.where(self.waiting[left], np.maximum(1, layers - layers.min()), 0)
            nearest = np.argsort(distances, kind="stable")[:_HORIZON]
            pairs, weights = np.append(left[nearest], pairs), np.append(heuristic.decay ** distances[nearest], weights)
        return pairs, weights / np.maximum(self.lengths[pairs] - 1, 0.7) ** heuristic.focus

    def candidates(self, ready: Ints) -> Ints:
        lengths = self.lengths[ready]
        shortest = ready[lengths <= lengths.min() + (self.heuristic.depth_cost > 0.3)].tolist()
        found = set[tuple[int, int, int]]()
        most = _MOST_ROWS_TRIED * (4 if lengths.min() < 3 else 1)
        if self.heuristic.seed:
            self.random.shuffle(shortest)
        if self.heuristic.depth_cost and len(shortest) > most:
            starts = ((self.entries[shortest] > 0) * self.depths).max(axis=1)
            shortest = [shortest[index] for index in np.argsort(starts, kind="stable")]
        for row in shortest[:most]:
            wires = np.flatnonzero(entries := self.entries[row])
            if len(wires) > _MOST_WIRES_TRIED:
                wires = np.sort(wires[np.argsort(self.depths[wires], kind="stable")[:_MOST_WIRES_TRIED]])
            pairs = combinations(zip(wires.tolist(), entries[wires].tolist(), strict=True), 2)
            found.update((a, b, number) for (a, first), (b, second) in pairs for number in _SHORTENING[first][second])
        return np.array(sorted(found)).T

    def best(self, candidates: Ints, rows: Ints, weights: _Floats) -> Entangler:
        (firsts, seconds, numbers), entries = candidates, self.entries[rows]
        scores = weights @ _CHANGES[numbers, entries[:, firsts], entries[:, seconds]]
        scores += (self.heuristic.depth_cost + 1e-3) * np.maximum(self.depths[firsts], self.depths[seconds])
        if self.heuristic.home_reward:
            for side, wires in enumerate((firsts, seconds)):
                own = self.rows.rotations + wires
                pair = self.entries[own, firsts], self.entries[own, seconds]
                gain = (_COSTS[_AFTER[(numbers, *pair, side)]] == 1.5) * 1.0 - (_COSTS[pair[side]] == 1.5)
                scores -= self.heuristic.home_reward * gain
        ties = np.flatnonzero(scores <= scores.min() + 1e-6).tolist()
        choice = self.random.choice(ties) if self.heuristic.seed else ties[0]
        return Entangler(*candidates[:, choice].tolist())

    def apply(self, entangler: Entangler) -> None:
        *wires, number = entangler
        a, b = self.entries[:, entangler.first], self.entries[:, entangler.second]
        self.lengths += _CHANGES[number, a, b]
        self.entries[:, wires] = _AFTER[number, a, b]
        self.depths[wires] = self.depths[wires].max() + 1
        self.steps.append(entangler)
