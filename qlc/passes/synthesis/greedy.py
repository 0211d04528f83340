"""Searches for few gates on two qubits that take Pauli strings, in turn, down to one qubit each.

See Paykin, Schmitz and others, "PCOAST: a Pauli-based quantum circuit optimization framework". A row is the string of a
rotation, or the pair of strings that the Clifford part makes of one qubit's X and Z. Each step shortens one of the
shortest rows that are due, and picks among those moves by what they do to the others. Signs play no part here.
"""

from __future__ import annotations

import random
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np

from qlc.passes.synthesis.rotations import on
from qlc.passes.synthesis.tableau import Strings
from qlc_runtime.ir.circuit import Gate
from qlc_runtime.ir.clifford import LETTERS
from qlc_runtime.ir.unitary import swaps

MOVES = [
    *([on(f"C{letter}", 0, 1)] for letter in "XYZ"),
    *([on(f"C{letter}", 1, 0)] for letter in "XY"),
    *([on("H", 0), on(f"C{letter}", 0, 1)] for letter in "XY"),
    [on("H", 1), on("CY", 1, 0)],
    [on("S", 0), on("H", 0), on("CY", 0, 1)],
]
"""One for each Pauli matrix on the first wire that controls one on the second."""
_MOST_ROWS_TRIED, _MOST_WIRES_TRIED, _HORIZON = 6, 10, 160


def _tables() -> tuple[Any, Any]:
    """A cell of a row is the code of its first letter plus 4 times that of its second.

    Gives what a cell costs, and for each move and pair of cells the two cells after it.
    """
    after = np.zeros((len(MOVES), 4, 4, 2), int)
    for (number, move), a, b in product(enumerate(MOVES), range(4), range(4)):
        strings = Strings(2)
        strings.xs, strings.zs = [a & 1, b & 1], [a >> 1, b >> 1]
        for gate in move:
            strings.conjugate(gate)
        after[number, a, b] = [LETTERS.index(strings.letters(0).get(wire, "I")) for wire in range(2)]
    low, high = np.arange(16) % 4, np.arange(16) // 4
    costs = np.where((low > 0) & (high > 0) & (low != high), 1.5, np.minimum(low + high, 1))
    return costs, after[:, low[:, None], low] + 4 * after[:, high[:, None], high]


_COSTS, _AFTER = _tables()
_CHANGES = (_COSTS[_AFTER].sum(axis=3) - _COSTS[:, None] - _COSTS).astype(np.float32)
_SHORTENING = [[np.flatnonzero(_CHANGES[:, a, b] < 0).tolist() for b in range(16)] for a in range(16)]


class Style(NamedTuple):
    """No weights are best for every circuit, so several are tried."""

    decay: float
    """What a rotation counts, next to one that has to come before it."""
    clifford: float
    """What the Clifford part counts while there are rotations."""
    focus: float
    """The power of its length by which a long row counts less."""
    haste: float
    """What a layer of depth counts."""
    homing: float
    """What it counts that a qubit's own wire has all of its X and Z, so that it need not be swapped back."""
    seed: int
    """It breaks ties. With 0 the first wires win, which suits a regular circuit."""


class Move(NamedTuple):
    first: int
    second: int
    number: int


class Plan(NamedTuple):
    steps: list[Move | int]
    """A number is that of a row, which is on one wire now."""
    moves: int
    depth: int
    swaps: int


class Rows:
    def __init__(self, cells: Any, rotations: int) -> None:
        """The rotations come first, in the order in which they are to be done."""
        self.cells, self.rotations = cells, rotations
        x, z = ((cells[:rotations] >> bit & 1).astype(np.float32) for bit in range(2))
        self.blocks = np.triu((x @ z.T + z @ x.T) % 2 == 1)
        """Whether each rotation has to come before each other."""
        self.layers = np.zeros(rotations, int)
        for row in range(rotations):
            self.layers[row] = self.layers[self.blocks[:, row]].max(initial=-1) + 1

    def search(self, style: Style, most_moves: int) -> Plan | None:
        return _Search(self, style).run(most_moves)


class _Search:
    def __init__(self, rows: Rows, style: Style) -> None:
        self.rows, self.style, self.random = rows, style, random.Random(style.seed)
        self.cells, self.steps = rows.cells.copy(), list[Move | int]()
        self.lengths = _COSTS[self.cells].sum(axis=1)
        self.waiting = np.full(len(self.cells), rows.rotations)
        """For each row, how many others have to come first. It is negative once the row is done."""
        self.waiting[: rows.rotations] = rows.blocks.sum(axis=0)
        self.places: dict[int, int] = {}
        """The wire on which each qubit has ended up."""
        self.depths = np.zeros(self.cells.shape[1], int)

    def run(self, most_moves: int) -> Plan | None:
        for moves in range(most_moves + 1):
            if not len(due := self.due()):
                return Plan(
                    self.steps, moves, int(self.depths.max()), len(list(swaps(self.places, self.places.values())))
                )
            rows, weights = self.weighted()
            self.make(self.best(self.candidates(due), rows, weights))
        return None

    def due(self) -> Any:
        """The rows that could be next, after those on one wire have been taken away."""
        rotations = self.rows.rotations
        while len(done := np.flatnonzero((self.waiting == 0) & (self.lengths < 2))):
            for row in done.tolist():
                self.steps.append(row)
                self.waiting[row] = -1
                if row < rotations:
                    self.waiting[:rotations] -= self.rows.blocks[row]
                    self.waiting[rotations:] -= 1
                else:  # Nothing else is on its wire but, if that is a new one, factors that do nothing there.
                    wire = self.places[row - rotations] = int(self.cells[row].argmax())
                    self.lengths -= _COSTS[self.cells[:, wire]]
                    self.cells[:, wire] = 0
        return np.flatnonzero(self.waiting == 0)

    def weighted(self) -> tuple[Any, Any]:
        style, rotations = self.style, self.rows.rotations
        left, pairs = (
            np.flatnonzero(self.waiting[:rotations] >= 0),
            rotations + np.flatnonzero(self.waiting[rotations:] >= 0),
        )
        weights = np.full(len(pairs), style.clifford if len(left) else 1.0)
        if len(left):
            layers = self.rows.layers[left]
            distances = np.where(self.waiting[left], np.maximum(1, layers - layers.min()), 0)
            nearest = np.argsort(distances, kind="stable")[:_HORIZON]
            pairs, weights = np.append(left[nearest], pairs), np.append(style.decay ** distances[nearest], weights)
        return pairs, weights / np.maximum(self.lengths[pairs] - 1, 0.7) ** style.focus

    def candidates(self, due: Any) -> Any:
        lengths = self.lengths[due]
        shortest = due[lengths <= lengths.min() + (self.style.haste > 0.3)].tolist()
        found = set[tuple[int, int, int]]()
        most = _MOST_ROWS_TRIED * (1 + 3 * (lengths.min() < 3))
        if self.style.seed:
            self.random.shuffle(shortest)
        if self.style.haste and len(shortest) > most:
            starts = ((self.cells[shortest] > 0) * self.depths).max(axis=1)
            shortest = [shortest[index] for index in np.argsort(starts, kind="stable")]
        for row in shortest[:most]:
            wires = np.flatnonzero(cells := self.cells[row])
            if len(wires) > _MOST_WIRES_TRIED:
                wires = np.sort(wires[np.argsort(self.depths[wires], kind="stable")[:_MOST_WIRES_TRIED]])
            pairs = combinations(zip(wires.tolist(), cells[wires].tolist(), strict=True), 2)
            found.update((a, b, move) for (a, first), (b, second) in pairs for move in _SHORTENING[first][second])
        return np.array(sorted(found)).T

    def best(self, candidates: Any, rows: Any, weights: Any) -> Move:
        (firsts, seconds, moves), cells = candidates, self.cells[rows]
        scores = weights @ _CHANGES[moves, cells[:, firsts], cells[:, seconds]]
        scores += (self.style.haste + 1e-3) * np.maximum(self.depths[firsts], self.depths[seconds])
        if self.style.homing:
            for side, wires in enumerate((firsts, seconds)):
                own = self.rows.rotations + wires
                pair = self.cells[own, firsts], self.cells[own, seconds]
                gain = (_COSTS[_AFTER[(moves, *pair, side)]] == 1.5) * 1.0 - (_COSTS[pair[side]] == 1.5)
                scores -= self.style.homing * gain
        ties = np.flatnonzero(scores <= scores.min() + 1e-6).tolist()
        choice = self.random.choice(ties) if self.style.seed else ties[0]
        return Move(*candidates[:, choice].tolist())

    def make(self, move: Move) -> None:
        *wires, number = move
        a, b = self.cells[:, move.first], self.cells[:, move.second]
        self.lengths += _CHANGES[number, a, b]
        self.cells[:, wires] = _AFTER[number, a, b]
        self.depths[wires] = self.depths[wires].max() + 1
        self.steps.append(move)


def gates_of(move: Move) -> list[Gate]:
    wires = move.first, move.second
    return [gate.moved(wires.__getitem__) for gate in MOVES[move.number]]
