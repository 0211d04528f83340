"""Pauli network resynthesis: rebuilds a unitary block as a Clifford gate followed by Pauli rotations.

The search of `greedy.py` finds the gates that undo the block, and exploits the wires that start in state 0. Replaying
them on the signed strings gives the signs of the angles, and checks that only a permutation of the wires is left.
"""

from __future__ import annotations

import random
from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from itertools import count
from typing import Literal, TypeAlias

import numpy as np

from qlc.passes.synthesis.folding import folded
from qlc.passes.synthesis.greedy import Entangler, Heuristic, Ints, Reduction, Rows
from qlc.passes.synthesis.rotations import ROTATION_AXES, Recipe, Shape, as_rotations, on
from qlc.passes.synthesis.tableau import Strings, follow_zero
from qlc_runtime.ir.circuit import Circuit, Gate
from qlc_runtime.ir.gates import GATES
from qlc_runtime.ir.stats import stats
from qlc_runtime.ir.unitary import inverse, swaps

_TO_Z = {"Z": [], "X": ["H"], "Y": ["S", "H"]}
Goal: TypeAlias = Literal["gates", "gates and swaps", "depth"]


class _Network:
    def __init__(self, gates: Sequence[Gate], width: int, fresh: Collection[int]) -> None:
        """Take Clifford gates and rotations. A `fresh` wire starts in state 0, so only its Z matters."""
        self.gates, self.width, self.fresh = gates, width, frozenset(fresh)
        self.angles = [gate.angles[0] for gate in gates if gate.kind in ROTATION_AXES]
        strings = self.strings()
        codes = _unpacked(strings.xs, strings.count) + 2 * _unpacked(strings.zs, strings.count)
        kept = np.array([wire not in self.fresh for wire in range(width)])[:, None]
        pairs = codes[:width] + 4 * codes[width : 2 * width] * kept
        self.rows = Rows(np.concatenate([codes[2 * width :][::-1], pairs]), len(self.angles))

    def strings(self) -> Strings:
        """Return the Pauli strings at the end of the block: Z on each wire, X on each wire, then each rotation's."""
        strings = Strings(self.width)
        for letter in "ZX":
            for wire in range(self.width):
                strings.add(wire, letter)
        for gate in self.gates:
            if gate.kind in ROTATION_AXES:
                strings.add(gate.wires[0], ROTATION_AXES[gate.kind])
            else:
                strings.conjugate(gate)
        return strings

    def regauged(self) -> _Network:
        """Shorten the strings of fresh wires by prepending `CX` gates among them, which do nothing to state 0."""
        rows = {wire: _number(self.rows.entries[len(self.angles) + wire]) for wire in sorted(self.fresh)}
        products: list[Gate] = []
        for end, other in ((_lowest_bit, int.bit_length), (int.bit_length, _lowest_bit)):
            owners: dict[int, int] = {}
            for wire in sorted(rows, key=lambda wire: other(rows[wire]), reverse=other is _lowest_bit):
                while (owner := owners.setdefault(end(rows[wire]), wire)) != wire:
                    rows[wire] ^= rows[owner]
                    products.append(on("CX", owner, wire))
        return _Network([*products[::-1], *self.gates], self.width, self.fresh)

    def circuit(self, reduction: Reduction) -> Recipe:
        """Return the circuit that a reduction stands for, which starts with swaps."""
        strings, undoing, places = self.strings(), list[Gate](), dict[int, int]()
        idle: set[tuple[int, str]] = set()

        def do(*gates: Gate) -> None:
            for gate in gates:
                strings.conjugate(gate)
                undoing.append(gate)

        def alone(row: int) -> tuple[int, str]:
            (found,) = [each for each in strings.letters(row).items() if each not in idle]
            return found

        for step in reduction.steps:
            if isinstance(step, Entangler):
                do(*step.gates())
            elif step < len(self.angles):
                (wire, axis), angle = alone(row := strings.count - 1 - step), self.angles[-1 - step]
                undoing.append(Gate(GATES[f"R{axis}"], (wire,), (angle if strings.is_negative(row) else -angle,)))
            else:
                wire, letter = alone(source := step - len(self.angles))
                do(*(on(name, wire) for name in _TO_Z[letter]))
                if source not in self.fresh and alone(self.width + source) != (wire, "X"):
                    do(on("S", wire))
                places[source] = wire
                if source in self.fresh:
                    idle.add((wire, "Z"))
        cliffords = [gate for gate in (*self.gates, *undoing) if gate.kind not in ROTATION_AXES]
        state, phase = follow_zero(cliffords, self.width)
        do(*(on("X", wire) for wire in range(self.width) if state >> wire & 1))
        for source, wire in places.items():
            if source not in self.fresh and strings.is_negative(self.width + source):
                do(on("Z", wire))
        assert sorted(places.values()) == list(range(self.width)) and not strings.signs % (1 << self.width)
        return [*swaps(places.keys(), places.values()), *_inverted(undoing)], phase


def _number(codes: Ints) -> int:
    return sum(code << 2 * wire for wire, code in enumerate(codes.tolist()))


def _lowest_bit(number: int) -> int:
    return number & -number


def _unpacked(columns: Sequence[int], rows: int) -> Ints:
    data = np.frombuffer(b"".join(column.to_bytes(rows // 8 + 1, "little") for column in columns), np.uint8)
    return np.unpackbits(data.reshape(len(columns), -1), axis=1, bitorder="little")[:, :rows].T.astype(np.intp)


def resynthesised(gates: Sequence[Gate], width: int, fresh: Collection[int], goal: Goal, effort: int) -> Recipe | None:
    """Return better gates on the same wires, or None. The search alternates ends, and tries about `effort` gates."""
    shape = tuple((gate.kind, gate.wires, gate.angles) for gate in gates)
    return _resynthesised(shape, width, tuple(fresh), goal, effort)


@lru_cache(maxsize=1024)
def _resynthesised(shape: Shape, width: int, fresh: tuple[int, ...], goal: Goal, effort: int) -> Recipe | None:
    """Run the search, with a cache, since blocks recur within a circuit and between its candidates."""
    gates = [Gate(*fields) for fields in shape]
    figures = stats(Circuit(list(gates), width, []))
    given = Reduction([], figures["two_qubit_gates"], figures["two_qubit_depth"], 0)
    plain, phase = as_rotations(gates)
    steps, more = folded([(True, gate) for gate in plain])
    plain = [gate for _, gate in steps if isinstance(gate, Gate)]
    networks = [backwards := _Network(plain, width, fresh), _Network(_inverted(plain), width, ())]
    networks += [backwards.regauged()] if len(fresh) > 2 else []
    best: tuple[Reduction, int] | None = None
    for attempt, heuristic in enumerate(_heuristics(goal, len(networks))):
        most = min(given.cx * 5 // 4, _size(best[0], goal)[0] if best else 1 << 30)
        most = 3 * given.cx if goal == "depth" else most
        reduction = networks[attempt % len(networks)].rows.search(heuristic, most)
        effort -= 10 + (reduction.cx if reduction else most)
        if reduction and (not best or _size(reduction, goal) < _size(best[0], goal)):
            best = reduction, attempt % len(networks)
        if attempt + 1 >= len(networks) and (effort < 0 or not best):
            break
    if not best or _size(best[0], goal)[0] >= _size(given, goal)[0]:
        return None
    reduction, number = best
    found, last = networks[number].circuit(reduction)
    return (_inverted(found), phase + more - last) if number == 1 else (found, phase + more + last)


def _inverted(gates: Sequence[Gate]) -> list[Gate]:
    return [inverse(gate) for gate in reversed(gates)]


def _size(reduction: Reduction, goal: Goal) -> tuple[int, int]:
    cx = reduction.cx if goal == "gates" else reduction.cx + 3 * reduction.swaps
    return (reduction.depth, reduction.cx) if goal == "depth" else (cx, reduction.depth)


def _heuristics(goal: Goal, first: int) -> Iterator[Heuristic]:
    for_depth, in_place = goal == "depth", goal == "gates and swaps"
    for_gates = Heuristic(0.5, 0.1, 1.0, 0.0, 0.5 if in_place else 0.0, 0)
    yield from [Heuristic(0.7, 0.1, 1.0, 3.0, 0.0, 0) if for_depth else for_gates] * first
    pick = random.Random(0).choice
    for seed in count(1):
        depth_cost, home_reward = pick([0.1, 0.2, 1.0, 3.0]), pick([0.2, 0.5, 1.0])
        costs = depth_cost if for_depth else 0.0, home_reward if in_place else 0.0
        yield Heuristic(pick([0.3, 0.5, 0.7, 0.9]), pick([0.02, 0.1, 0.3]), pick([0, 0.5, 1, 2]), *costs, seed)
