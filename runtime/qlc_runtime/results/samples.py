"""The shots of a run, as columns with weights. Counts of values are a view of those."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from qlc_runtime.base.errors import UsageError
from qlc_runtime.base.memory import most_values, require_room_for
from qlc_runtime.base.record import Record
from qlc_runtime.results.columns import Array, as_column, computed, decoded_rows, distinct, leaves, sums
from qlc_runtime.results.decoder import ResultDecoder

IMPOSSIBLE = 1e-20
"""A smaller chance counts as none. Rounding leaves about 1e-32 where there should be nothing."""
NEGLIGIBLE = 9e-10
"""How much an exact run may leave unfinished without having reached a bound."""


_ROWS_PER_BATCH = 256
"""The overhead of a batch, counted in rows against the bound on memory."""


class Batch(Record):
    """Distinct finished shots of one circuit. A weight is a number of shots, or a probability."""

    decoder: ResultDecoder
    columns: Mapping[int, Array]
    """The bits or the numbers of each leaf of the decoder, by its node."""
    weights: Array


class Samples:
    def __init__(self, engine: str) -> None:
        self.engine = engine
        self.batches: list[Batch] = []
        self.unfinished: float = 0
        self.states: dict[Any, Array] = {}
        """If they were asked for, the density matrix of the qubits in each value. Its trace is its probability."""
        self.parts = 0.0
        """The mean size of the values, by which the memory that they take is bounded."""
        self._values: Counter[Any] = Counter()
        """Shots without columns: the host's, whose values have no fixed shape, and batches that would outgrow memory."""
        self._rows = 0

    def add_columns(self, decoder: ResultDecoder, leaves: Mapping[int, Array | float | None], weights: Array) -> None:
        """Add shots, given a column or a constant for each leaf of their decoder."""
        first, numbers = distinct([each for each in leaves.values() if isinstance(each, np.ndarray)], len(weights))
        weights, is_cut = sums(weights, numbers, len(first)), as_column(leaves[decoder.unfinished], len(numbers))[first]
        self.unfinished += weights[is_cut].sum().item()
        if not (kept := ~is_cut & (weights > 0)).any():
            return
        self.parts = decoder.parts
        require_room_for(rows := int(kept.sum()), self.parts)
        columns = {node: as_column(each, len(numbers))[first[kept]] for node, each in leaves.items()}
        self.batches.append(Batch(decoder, columns, weights[kept]))
        self._rows += rows + _ROWS_PER_BATCH
        if self._rows > most_values(self.parts):
            self._values, self.batches, self._rows = self.counts(), [], 0

    def add_outcomes(self, decoder: ResultDecoder, outcomes: Mapping[int, int]) -> None:
        """Add the counts of a circuit that qlc has just made. Bit i of an outcome is classical bit i."""
        length = decoder.width // 8 + 1
        packed = np.frombuffer(b"".join(each.to_bytes(length, "little") for each in outcomes), np.uint8)

        def bit(place: int) -> Array:
            return (packed[place >> 3 :: length] >> (place & 7) & 1).astype(bool)

        if outcomes:
            found = leaves(decoder, bit, partial(computed, size=len(outcomes)))
            self.add_columns(decoder, found, np.array(list(outcomes.values())))

    def add_values(self, weights: Mapping[Any, float], parts: float) -> None:
        """Add values as users see them, each of which has that many parts."""
        before = len(self._values)
        self._values.update(weights)
        if len(self._values) > before:
            self.parts += (parts - self.parts) * (1 - before / len(self._values))
            require_room_for(len(self._values), self.parts)

    def counts(self) -> Counter[Any]:
        """The weight of each value, as users see it."""
        counts = self._values.copy()
        for batch in self.batches:
            for value, weight in zip(decoded_rows(batch.decoder, batch.columns), batch.weights.tolist(), strict=True):
                counts[value] += weight
            require_room_for(len(counts), self.parts)
        return counts

    @property
    def density(self) -> Any:
        if len({len(state) for state in self.states.values()}) > 1:
            raise UsageError("`--density` has no one matrix to give: measurements decide how many qubits are returned")
        return sum(self.states.values()) if self.states else None
