"""Undecoded shots. The instances of a twirled circuit are decoded only once their bits have been put right."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from qlc_runtime.ir.flat import Node
from qlc_runtime.ir.value_types import ValueType
from qlc_runtime.results.decoder import ResultDecoder
from qlc_runtime.results.samples import Samples

Outcomes: TypeAlias = Counter[int]
"""How often each outcome came. Bit i of an outcome is classical bit i."""
CUT_OFF = -1
"""The outcome of a shot that a simulator cut off in a loop."""


def bit_reader(registers: Sequence[tuple[str, int]], places: Sequence[int]) -> ResultDecoder:
    """Return a result decoder whose value is the list of these classical bits."""
    nodes = [*(Node("clbit", place=place) for place in places), Node("constant", constant=False)]
    nodes.append(Node("list", tuple(range(len(places)))))
    return ResultDecoder(
        "list bit", ValueType("list", [ValueType("bit")]), registers, nodes, len(places) + 1, len(places)
    )


def read(samples: Samples, places: Sequence[int]) -> Outcomes:
    """Return the outcomes of shots that were drawn with the `bit_reader` of these places."""
    found: Outcomes = Counter({CUT_OFF: int(samples.unfinished)})
    for bits, shots in samples.values.items():
        found[sum(bit << place for bit, place in zip(bits, places, strict=True))] += shots
    if rows := samples.rows():
        table = np.zeros((len(rows.weights), max(places, default=0) + 1), bool)
        for node, place in enumerate(places):
            table[:, place] = rows.columns[node]
        for row, shots in zip(np.packbits(table, axis=1, bitorder="little"), rows.weights.tolist(), strict=True):
            found[int.from_bytes(row, "little")] += shots
    return +found


def thinned(outcomes: Outcomes, surplus: int, random: np.random.Generator) -> Outcomes:
    """Drop some shots at random. Jobs give all their circuits the same number, and that may be one too many."""
    if not 0 < surplus < outcomes.total():
        return outcomes
    ordered = sorted(outcomes)
    ends = np.cumsum([outcomes[each] for each in ordered])
    dropped = np.searchsorted(ends, random.choice(ends[-1], surplus, replace=False), side="right")
    return outcomes - Counter(ordered[each] for each in dropped)


def samples_of(outcomes: Outcomes, decoder: ResultDecoder, engine: str) -> Samples:
    found = Samples(engine)
    found.add_outcomes(decoder, {outcome: shots for outcome, shots in outcomes.items() if outcome != CUT_OFF})
    found.unfinished += outcomes[CUT_OFF]
    return found
