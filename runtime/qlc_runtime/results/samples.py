"""The shots of a run, as columns with weights. Counts of values and single shots are views of those."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from qlc_runtime.base.errors import UsageError
from qlc_runtime.base.memory import TooManyValues, most_rows, most_values, require_room_for
from qlc_runtime.base.record import Record
from qlc_runtime.results.columns import (
    Array,
    as_column,
    column_of,
    computed,
    concatenated,
    decoded_rows,
    distinct,
    leaves,
    leaves_of,
    sums,
    value_leaves,
)
from qlc_runtime.results.decoder import Decoded, ResultDecoder, refusing_other_counts
from qlc_runtime.results.packing import Packed, by_shot, unpacked

IMPOSSIBLE = 1e-20
"""The probability below which an outcome counts as impossible. Rounding leaves about 1e-32 in place of 0."""
NEGLIGIBLE = 9e-10
"""The probability that an exact run may leave unfinished without having reached a bound."""
_ROWS_PER_CHUNK = 256
"""The overhead of a chunk, counted in rows."""


class Chunk(Record):
    """Shots that have a value. A weight is a number of shots, or a probability."""

    decoder: ResultDecoder
    columns: Mapping[int, Array]
    """The bits or the numbers of each leaf of the decoder, by its node."""
    weights: Array
    fired: Packed | None = None
    """The detectors of each row, if they are kept. Rows are then not merged, since few would agree."""

    def merged(self) -> Chunk:
        """Return each distinct row once, without detectors."""
        kept, numbers = distinct(list(self.columns.values()), len(self.weights))
        columns = {node: column[kept] for node, column in self.columns.items()}
        return Chunk(self.decoder, columns, sums(self.weights, numbers, len(kept)))


class Samples:
    """The shots of one circuit, or of the host."""

    def __init__(self, engine: str) -> None:
        self.engine = engine
        self.unfinished: float = 0
        self.discarded: float = 0
        self.states: dict[Any, Array] = {}
        """The density matrix of the qubits in each value, if asked for. Its trace is the value's probability."""
        self.means: Any = 0.0
        """In a run that observes the final states, the mean of each Pauli string times the probability of a value."""
        self.parts = 0.0
        """The mean size of the values, by which the memory that they take is bounded."""
        self.values: Counter[Any] = Counter()
        """Decoded shots: the host's, whose values have no fixed shape, and rows that would outgrow memory."""
        self.detectors: int | None = None
        """How many detectors each shot has, if they are kept."""
        self._chunks: list[Chunk] = []
        self._rows = 0
        self._with_value: float = 0

    @property
    def kept(self) -> float:
        return self._with_value + self.unfinished

    @property
    def total(self) -> float:
        return self.kept + self.discarded

    def add_columns(self, decoder: ResultDecoder, leaves: Mapping[int, Any], weights: Array) -> None:
        """Add shots, given a column or a constant for each leaf of their decoder. A column may be packed."""
        size = len(weights)
        fired = by_shot([leaves[node] for node in decoder.detectors], size) if decoder.detectors else None
        leaves = {node: unpacked(leaves[node]) for node in value_leaves(decoder)}
        first = np.arange(size)
        if fired is None:
            first, numbers = distinct([each for each in leaves.values() if isinstance(each, np.ndarray)], size)
            weights = sums(weights, numbers, len(first))
        self.detectors = None if decoder.detectors is None else len(decoder.detectors)

        def flagged(node: int | None) -> Array:
            return as_column(node is not None and leaves[node], size)[first]

        is_cut = flagged(decoder.unfinished)
        is_discarded = flagged(decoder.discarded) & ~is_cut
        self.unfinished += weights[is_cut].sum().item()
        self.discarded += weights[is_discarded].sum().item()
        if (kept := ~is_cut & ~is_discarded & (weights > 0)).any():
            columns = {node: as_column(each, size)[first[kept]] for node, each in leaves.items()}
            self._add_chunk(Chunk(decoder, columns, weights[kept], None if fired is None else fired[kept]))

    def _add_chunk(self, chunk: Chunk) -> None:
        """Add rows. Equal ones merge whenever their number has doubled, so memory follows the distinct rows."""
        self.parts = self.parts or chunk.decoder.parts
        self._chunks.append(chunk)
        self._rows += len(chunk.weights) + _ROWS_PER_CHUNK
        self._with_value += chunk.weights.sum().item()
        if chunk.fired is not None:
            if self._rows > most_rows(len(chunk.columns) + chunk.fired.shape[1]):
                raise TooManyValues("the detectors of these shots do not fit in memory")
            return
        if self._rows > 2 * len(self._chunks[0].weights) + 16 * _ROWS_PER_CHUNK:
            self.rows()
        if self._rows > most_rows(len(chunk.columns)):
            self.values, self._chunks, self._rows = self.counts(), [], 0

    def rows(self) -> Chunk | None:
        """Return the shots that are not in `values`, each row once unless it has detectors."""
        if len(self._chunks) > 1:
            first = self._chunks[0]
            columns = {node: concatenated([each.columns[node] for each in self._chunks]) for node in first.columns}
            weights = np.concatenate([each.weights for each in self._chunks])
            fired = [each.fired for each in self._chunks if each.fired is not None]
            whole = Chunk(first.decoder, columns, weights, np.concatenate(fired) if fired else None)
            self._chunks = [whole if fired else whole.merged()]
            self._rows = len(self._chunks[0].weights)
        return self._chunks[0] if self._chunks else None

    def add_outcomes(self, decoder: ResultDecoder, outcomes: Mapping[int, int]) -> None:
        """Add the counts of a circuit that qlc has just made. Bit i of an outcome is classical bit i."""
        if outcomes:
            self.add_columns(decoder, leaves_of(decoder, outcomes), np.array(list(outcomes.values())))

    def add_values(self, weights: Mapping[Any, float], parts: float) -> None:
        """Add values as users see them, each of which has that many parts."""
        before = len(self.values)
        self.values.update(weights)
        self._with_value += sum(weights.values())
        if len(self.values) > before:
            self.parts += (parts - self.parts) * (1 - before / len(self.values))
            require_room_for(len(self.values), self.parts)

    def add(self, other: Samples) -> None:
        """Add the shots of another batch of the same run."""
        self.unfinished += other.unfinished
        self.discarded += other.discarded
        self.detectors = self.detectors if other.detectors is None else other.detectors
        self.add_values(other.values, other.parts)
        for chunk in other._chunks:
            self._add_chunk(chunk)

    def counts(self) -> Counter[Any]:
        """The weight of each value, as users see it."""
        counts = self.values.copy()
        rows = self.rows()
        for values, weights in self.decoded(rows.merged() if rows and self.detectors else rows):
            for value, weight in zip(values, weights.tolist(), strict=True):
                counts[value] += weight
            require_room_for(len(counts), self.parts)
        return counts

    def decoded(self, rows: Chunk | None) -> Iterator[tuple[Iterable[Any], Array]]:
        """Yield the values and the weights of some rows, in pieces that fit in memory."""
        if rows:
            require_room_for(1, self.parts)
            step = 1 + most_values(self.parts) // 8
            for start in range(0, len(rows.weights), step):
                columns = {node: column[start : start + step] for node, column in rows.columns.items()}
                yield decoded_rows(rows.decoder, columns), rows.weights[start : start + step]

    @property
    def density(self) -> Any:
        if len({len(state) for state in self.states.values()}) > 1:
            raise UsageError("`--density` has no one matrix to give: measurements decide how many qubits are returned")
        return sum(self.states.values()) if self.states else None


def counted(decoder: ResultDecoder, outcomes: Mapping[Any, int]) -> Decoded:
    """Do what `decoder.count` does, a column at a time, since one with an error model has thousands of nodes."""
    found, outcomes = Samples(""), +Counter(outcomes)
    with refusing_other_counts():
        if decoder.outputs is None:
            found.add_outcomes(decoder, outcomes)
        elif outcomes:
            columns = [column_of(list(each)) for each in zip(*outcomes, strict=True)]
            values = leaves(decoder, columns.__getitem__, partial(computed, size=len(outcomes)))
            found.add_columns(decoder, values, np.array(list(outcomes.values())))
        return Decoded(found.counts(), int(found.unfinished), int(found.discarded))
