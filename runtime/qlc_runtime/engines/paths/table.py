"""A table of paths at one point of a sim program: the weight, the live slots and the quantum state of each."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any, Protocol

import numpy as np

from qlc_runtime.engines.paths.factors import Factor, in_basis, in_zero, squares
from qlc_runtime.engines.paulis import Part
from qlc_runtime.engines.program.steps import Slot
from qlc_runtime.results.columns import Array, distinct, sums
from qlc_runtime.results.samples import IMPOSSIBLE

_SMALL = 1 << 9
"""The most amplitudes at which a factor is tested for a separable qubit. Beyond that, testing seldom pays."""
_FEW_PATHS, _LARGEST_MIXTURE = 32, 1 << 10


class RandomGenerator(Protocol):
    """What the engine needs of NumPy's `Generator`."""

    def binomial(self, shots: Any, probabilities: Any, /) -> Any: ...

    def multinomial(self, shots: Any, probabilities: Any, /) -> Any: ...


class Table:
    def __init__(self, weights: Array, slots: dict[Slot, Array], factors: Iterable[Factor]) -> None:
        self.weights, self.slots = weights, slots
        """The weights are probabilities, or if they are whole numbers, shots."""
        self.factors: dict[int, Factor] = {}
        """The tensor factor that holds each wire. Any other wire is in state 0."""
        for factor in factors:
            self.put(factor)

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def has_shots(self) -> bool:
        return bool(self.weights.dtype == np.int64)

    @property
    def amplitudes(self) -> int:
        return sum(factor.states.size for factor in self.distinct_factors())

    def distinct_factors(self) -> list[Factor]:
        return list(dict.fromkeys(self.factors.values()))

    def put(self, factor: Factor) -> None:
        for wire in factor.wires:
            self.factors[wire] = factor

    def only(self, paths: Array, weights: Array) -> Table:
        slots = {slot: column[paths] for slot, column in self.slots.items()}
        return Table(weights, slots, (factor.only(paths).pruned() for factor in self.distinct_factors()))

    def factors_of(self, wires: Iterable[int]) -> list[Factor]:
        return list(dict.fromkeys([self.factors.get(wire) or in_zero(wire, len(self)) for wire in wires]))

    def apply(self, matrix: Array, wires: tuple[int, ...], where: Array | None) -> None:
        self.put(factor := reduce(Factor.joined, self.factors_of(wires)).applied(matrix, wires, where))
        for wire in wires if len(wires) > 1 else ():
            if len(factor.wires) > 1 and factor.states.size <= _SMALL and (pieces := factor.apart(wire)):
                factor, alone = pieces
                self.put(factor)
                self.put(alone)

    def size_for(self, wires: Sequence[int]) -> int:
        """About how many amplitudes there would be in a factor with these wires."""
        factors = dict.fromkeys(self.factors[wire] for wire in wires if wire in self.factors)
        width = len({*wires, *(wire for factor in factors for wire in factor.wires)})
        return min(len(self), math.prod(factor.count for factor in factors)) << width

    def halves(self) -> list[Table]:
        """Split the table in two, keeping together the paths that share a large state."""
        largest = max(self.distinct_factors(), key=lambda factor: factor.states.size, default=None)
        order = np.argsort(largest.which, kind="stable") if largest else np.arange(len(self))
        return [self.only(half, self.weights[half]) for half in np.array_split(order, 2)]

    def branch(self, zeros: Array, ones: Array, random: RandomGenerator) -> Array:
        """Split each path in two, with these probabilities. Return the outcome of each resulting path."""
        zeros, ones = (np.where(probabilities < IMPOSSIBLE, 0, probabilities) for probabilities in (zeros, ones))
        if self.has_shots:
            drawn = random.binomial(self.weights, ones / (zeros + ones))
            weights = np.stack([self.weights - drawn, drawn], axis=1)
        else:
            weights = np.stack([self.weights * zeros, self.weights * ones], axis=1)
        return self._spread(weights).astype(bool)

    def branch_many(self, probabilities: Array, random: RandomGenerator) -> Array:
        """Split each path by its row of probabilities. Return the number of the outcome of each resulting path."""
        weights = self.weights
        return self._spread(
            random.multinomial(weights, probabilities) if self.has_shots else weights[:, None] * probabilities
        )

    def _spread(self, weights: Array) -> Array:
        paths, ways = np.nonzero(weights)
        self.weights = weights[paths, ways]
        self.slots = {slot: column[paths] for slot, column in self.slots.items()}
        for factor in self.distinct_factors():
            self.put(factor.only(paths))
        return ways

    def measure(self, wire: int, random: RandomGenerator) -> Array:
        (factor,) = self.factors_of([wire])
        self.put(factor)
        others, amplitudes = factor.starting_with([wire])
        zeros, ones = probabilities = squares(amplitudes)
        outcomes = self.branch(zeros[factor.which], ones[factor.which], random)
        if others:
            before = self.factors[wire].which
            first, which = distinct([outcomes, before], len(self))
            ways, states = outcomes[first].astype(int), before[first]
            rest = np.hstack([amplitudes[way].take(states[ways == way], 1) for way in (0, 1)])
            rest /= np.sqrt(probabilities[ways, states])
            self.put(Factor(others, rest, which))
        self.put(in_basis(wire, outcomes))
        return outcomes

    def parts(self, observed: Sequence[int]) -> list[Part]:
        """Return the factors that hold these wires."""
        places = {wire: place for place, wire in enumerate(observed)}
        return [
            Part([places.get(wire, -1) for wire in factor.wires], factor.states, factor.which)
            for factor in self.factors_of(observed)
        ]

    def is_entangled(self, wire: int | Slot) -> bool:
        return isinstance(wire, int) and wire in self.factors and len(self.factors[wire].wires) > 1

    def drop(self, wire: int, random: RandomGenerator) -> None:
        """Trace out a qubit, by measuring it and discarding the outcome."""
        if self.is_entangled(wire):
            self.measure(wire, random)
        self.factors.pop(wire, None)

    def merged(self) -> Table:
        """Merge the paths that agree in all live slots and in their quantum state."""
        factors = [factor.without_repeats() for factor in self.distinct_factors()]
        first, numbers = distinct([*self.slots.values(), *(factor.which for factor in factors)], len(self))
        slots = {slot: column[first] for slot, column in self.slots.items()}
        return Table(sums(self.weights, numbers, len(first)), slots, (factor.only(first) for factor in factors))

    def remixed(self) -> Table:
        """Replace many paths with equal slots, a mixed state, by its eigenvectors. Not for shots."""
        varying = [factor for factor in self.distinct_factors() if factor.count > 1]
        size = math.prod(len(factor.states) for factor in varying)
        if self.has_shots or not varying or size > min(_LARGEST_MIXTURE, len(self) // 2):
            return self
        first, numbers = distinct(list(self.slots.values()), len(self))
        if len(self) < max(_FEW_PATHS, 2 * size * len(first)):
            return self
        factor = reduce(Factor.joined, varying)
        columns = (factor.states[:, factor.which] * np.sqrt(self.weights))[:, np.argsort(numbers, kind="stable")]
        groups = np.hsplit(columns, np.cumsum(np.bincount(numbers))[:-1])
        vectors, lengths, _ = zip(*(np.linalg.svd(group, full_matrices=False) for group in groups), strict=True)
        kept = np.concatenate([each > 1e-10 * each.max() for each in lengths])
        table = self.only(np.repeat(first, list(map(len, lengths)))[kept], np.concatenate(lengths)[kept] ** 2)
        table.put(Factor(factor.wires, np.hstack(vectors)[:, kept], np.arange(len(table))))
        return table
