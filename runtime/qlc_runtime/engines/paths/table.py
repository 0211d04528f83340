"""Many paths at one point of a script: the weight, the slots and the quantum state of each."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any, Protocol

import numpy as np

from qlc_runtime.engines.paths.parts import Part, in_basis, in_zero, squares
from qlc_runtime.engines.program.steps import Slot
from qlc_runtime.results.columns import Array, distinct, sums
from qlc_runtime.results.samples import IMPOSSIBLE

_SMALL = 1 << 9
"""In a part with more amplitudes, it costs more to look for a qubit that has come free than it is likely to save."""
_FEW_PATHS, _LARGEST_MIXTURE = 32, 1 << 10


class Dice(Protocol):
    """What the engine needs of NumPy's `Generator`."""

    def binomial(self, shots: Any, chances: Any, /) -> Any: ...

    def multinomial(self, shots: int, chances: Any, /) -> Any: ...


class Table:
    def __init__(self, weights: Array, slots: dict[Slot, Array], parts: Iterable[Part]) -> None:
        self.weights, self.slots = weights, slots
        """The weights are probabilities, or if they are whole numbers, shots."""
        self.parts: dict[int, Part] = {}
        """By each of their wires. Any other wire is in state 0."""
        for part in parts:
            self.put(part)

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def has_shots(self) -> bool:
        return bool(self.weights.dtype == np.int64)

    def distinct_parts(self) -> list[Part]:
        return list(dict.fromkeys(self.parts.values()))

    def put(self, part: Part) -> None:
        for wire in part.wires:
            self.parts[wire] = part

    def only(self, paths: Array, weights: Array) -> Table:
        slots = {slot: column[paths] for slot, column in self.slots.items()}
        return Table(weights, slots, (part.only(paths).pruned() for part in self.distinct_parts()))

    def parts_of(self, wires: Iterable[int]) -> list[Part]:
        return list(dict.fromkeys([self.parts.get(wire) or in_zero(wire, len(self)) for wire in wires]))

    def apply(self, matrix: Array, wires: tuple[int, ...], where: Array | None) -> None:
        self.put(part := reduce(Part.joined, self.parts_of(wires)).applied(matrix, wires, where))
        for wire in wires if len(wires) > 1 else ():
            if len(part.wires) > 1 and part.states.size <= _SMALL and (pieces := part.apart(wire)):
                part, alone = pieces
                self.put(part)
                self.put(alone)

    def size_for(self, wires: Sequence[int]) -> int:
        """About how many amplitudes there would be in a part with these wires."""
        parts = dict.fromkeys(self.parts[wire] for wire in wires if wire in self.parts)
        width = len({*wires, *(wire for part in parts for wire in part.wires)})
        return min(len(self), math.prod(part.count for part in parts)) << width

    def halves(self) -> list[Table]:
        """Paths that share a large state stay together."""
        largest = max(self.distinct_parts(), key=lambda part: part.states.size, default=None)
        order = np.argsort(largest.which, kind="stable") if largest else np.arange(len(self))
        return [self.only(half, self.weights[half]) for half in np.array_split(order, 2)]

    def branch(self, zeros: Array, ones: Array, random: Dice) -> Array:
        """Each path goes both ways, with these chances. Gives the way of each path that there is afterwards."""
        zeros, ones = (np.where(chances < IMPOSSIBLE, 0, chances) for chances in (zeros, ones))
        if self.has_shots:
            drawn = random.binomial(self.weights, ones / (zeros + ones))
            weights = np.stack([self.weights - drawn, drawn], axis=1)
        else:
            weights = np.stack([self.weights * zeros, self.weights * ones], axis=1)
        paths, ways = np.nonzero(weights)
        self.weights = weights[paths, ways]
        self.slots = {slot: column[paths] for slot, column in self.slots.items()}
        for part in self.distinct_parts():
            self.put(part.only(paths))
        return ways.astype(bool)

    def measure(self, wire: int, random: Dice) -> Array:
        (part,) = self.parts_of([wire])
        self.put(part)
        others, amplitudes = part.starting_with([wire])
        zeros, ones = chances = squares(amplitudes)
        outcomes = self.branch(zeros[part.which], ones[part.which], random)
        if others:
            before = self.parts[wire].which
            first, which = distinct([outcomes, before], len(self))
            ways, states = outcomes[first].astype(int), before[first]
            rest = np.hstack([amplitudes[way].take(states[ways == way], 1) for way in (0, 1)])
            rest /= np.sqrt(chances[ways, states])
            self.put(Part(others, rest, which))
        self.put(in_basis(wire, outcomes))
        return outcomes

    def is_entangled(self, wire: int | Slot) -> bool:
        return isinstance(wire, int) and wire in self.parts and len(self.parts[wire].wires) > 1

    def drop(self, wire: int, random: Dice) -> None:
        """To lose a qubit is to measure it and not look."""
        if self.is_entangled(wire):
            self.measure(wire, random)
        self.parts.pop(wire, None)

    def merged(self) -> Table:
        """Paths that agree in all that is left go on as one."""
        parts = [part.without_repeats() for part in self.distinct_parts()]
        first, numbers = distinct([*self.slots.values(), *(part.which for part in parts)], len(self))
        slots = {slot: column[first] for slot, column in self.slots.items()}
        return Table(sums(self.weights, numbers, len(first)), slots, (part.only(first) for part in parts))

    def remixed(self) -> Table:
        """With probabilities, paths that have the same slots make a mixed state, which needs only its eigenvectors."""
        varying = [part for part in self.distinct_parts() if part.count > 1]
        size = math.prod(len(part.states) for part in varying)
        if self.has_shots or not varying or size > min(_LARGEST_MIXTURE, len(self) // 2):
            return self
        first, numbers = distinct(list(self.slots.values()), len(self))
        if len(self) < max(_FEW_PATHS, 2 * size * len(first)):
            return self
        part = reduce(Part.joined, varying)
        columns = (part.states[:, part.which] * np.sqrt(self.weights))[:, np.argsort(numbers, kind="stable")]
        groups = np.hsplit(columns, np.cumsum(np.bincount(numbers))[:-1])
        vectors, lengths, _ = zip(*(np.linalg.svd(group, full_matrices=False) for group in groups), strict=True)
        kept = np.concatenate([each > 1e-10 * each.max() for each in lengths])
        table = self.only(np.repeat(first, list(map(len, lengths)))[kept], np.concatenate(lengths)[kept] ** 2)
        table.put(Part(part.wires, np.hstack(vectors)[:, kept], np.arange(len(table))))
        return table
