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
"""The probability below which an outcome counts as impossible. Rounding leaves about 1e-32 in place of 0."""
NEGLIGIBLE = 9e-10
"""The probability that an exact run may leave unfinished without having reached a bound."""
_ROWS_PER_CHUNK = 256
"""The overhead of a chunk, counted in rows against the bound on memory."""


class Chunk(Record):
    """Distinct finished shots of one circuit. A weight is a number of shots, or a probability."""

    decoder: ResultDecoder
    columns: Mapping[int, Array]
    """The bits or the numbers of each leaf of the decoder, by its node."""
    weights: Array


class Samples:
    def __init__(self, engine: str) -> None:
        self.engine = engine
        self.chunks: list[Chunk] = []
        self.unfinished: float = 0
        self.states: dict[Any, Array] = {}
        """The density matrix of the qubits in each value, if asked for. Its trace is the value's probability."""
        self.parts = 0.0
        """The mean size of the values, by which the memory that they take is bounded."""
        self._values: Counter[Any] = Counter()
        """Decoded shots: the host's, whose values have no fixed shape, and chunks that would outgrow memory."""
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
        self.chunks.append(Chunk(decoder, columns, weights[kept]))
        self._rows += rows + _ROWS_PER_CHUNK
        if self._rows > most_values(self.parts):
            self._values, self.chunks, self._rows = self.counts(), [], 0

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
        for chunk in self.chunks:
            for value, weight in zip(decoded_rows(chunk.decoder, chunk.columns), chunk.weights.tolist(), strict=True):
                counts[value] += weight
            require_room_for(len(counts), self.parts)
        return counts

    @property
    def density(self) -> Any:
        if len({len(state) for state in self.states.values()}) > 1:
            raise UsageError("`--density` has no one matrix to give: measurements decide how many qubits are returned")
        return sum(self.states.values()) if self.states else None
