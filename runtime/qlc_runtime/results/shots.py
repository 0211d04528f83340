"""Single shots, as values or as an array of bits.

Engines give only how often each row occurred. Shots are independent, so every order of them is as likely as any other,
and a random permutation gives one that is as random as the true one.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from qlc_runtime.base.errors import UsageError
from qlc_runtime.base.memory import TooManyValues, most_rows, require_room_for
from qlc_runtime.ir.value_types import ValueType
from qlc_runtime.results.columns import Array
from qlc_runtime.results.decoder import ResultDecoder
from qlc_runtime.results.samples import Samples
from qlc_runtime.results.values import Ket, Record

_NOT_BITS = "`to_array` needs a value that is only bits, in the same shape in every shot; `memory` has any value"
_NO_DETECTORS = (
    "`detectors` needs one circuit, so not the host, with no detector in a branch or in a loop that a measurement ends;"
    " on a device, Stim must be able to hold the program up to its last detector"
)


class SingleShots:
    def __init__(self, samples: Samples, value_type: ValueType, seed: int) -> None:
        self._samples, self._value_type, self._seed = samples, value_type, seed
        self._rows = samples.rows()

    @cached_property
    def _order(self) -> Array:
        """For each shot, the number of its row. The decoded values follow the rows, and last is one for no value."""
        samples = self._samples
        weights = [*samples.values.values(), samples.unfinished + samples.discarded]
        counts = np.concatenate([self._rows.weights, weights] if self._rows else [weights]).astype(np.int64)
        order = np.repeat(np.arange(len(counts), dtype=np.min_scalar_type(len(counts))), counts)
        np.random.default_rng(self._seed).shuffle(order)
        return order

    def _distinct_values(self) -> Iterator[Any]:
        require_room_for(len(self._rows.weights) if self._rows else 0, self._samples.parts)
        return chain(*(values for values, _ in self._samples.decoded(self._rows)), self._samples.values)

    def values(self) -> list[Any]:
        """Return the value of each shot, or None for one that has none."""
        shots: list[Any] = np.fromiter(chain(self._distinct_values(), [None]), object)[self._order].tolist()
        return shots

    def array(self) -> Array:
        """Return the bits of the shots that have a value, a row to a shot."""
        if not _is_only_bits(self._value_type):
            raise UsageError(_NOT_BITS)
        rows = self._rows
        nodes = _bit_nodes(rows.decoder) if rows else None
        if rows and nodes is not None and not self._samples.values:
            table = np.zeros((len(rows.weights), len(nodes)), np.uint8)
            for place, node in enumerate(nodes):
                table[:, place] = rows.columns[node]
        else:
            table = _table(self._distinct_values())
        return table[self._order[self._order < len(table)]]

    def detectors(self) -> Array:
        """Return which detectors fired in the shots that have a value, a row to a shot."""
        rows, width = self._rows, self._samples.detectors
        if width is None:
            raise UsageError(_NO_DETECTORS)
        if not rows or rows.fired is None:
            return np.zeros(
                (int(self._samples.total - self._samples.unfinished - self._samples.discarded), width), np.uint8
            )
        order = self._order[self._order < len(rows.fired)]
        if len(order) > most_rows(width // 4):
            raise TooManyValues(f"an array of {len(order):,} shots by {width:,} detectors does not fit in memory")
        return np.unpackbits(rows.fired[order], axis=1, count=width, bitorder="little")


def _is_only_bits(value_type: ValueType) -> bool:
    """Whether a type is bits and qubits, in tuples, lists and records."""
    seen, todo = set(), [value_type]
    while todo:
        if (each := todo.pop()).declared and each.declared.is_record and each.declared not in seen:
            seen.add(each.declared)
            todo += [member for _, member in each.declared.members if member]
        elif (
            each.declared not in seen and each.form[0] != "'" and each.form not in ("bit", "qbit", "unit", "*", "list")
        ):
            return False
        todo += each.parts
    return True


def _bit_nodes(decoder: ResultDecoder) -> list[int] | None:
    """Return the leaves of a value from the left, without units, or None if the length of a list may vary."""
    found, todo = [], [decoder.value]
    while todo:
        kind, operands, _, constant = decoder.nodes[node := todo.pop()]
        if kind in ("sum", "prepend"):
            return None
        if kind in ("pair", "list"):
            todo += reversed(operands)
        elif kind != "constant" or constant is not None:
            found.append(node)
    return found


def _table(values: Iterator[Any]) -> Array:
    rows, shapes = [], set()
    for root in values:
        bits, shape, todo = [], [], [root]
        while todo:
            value = todo.pop()
            if isinstance(value, tuple | Record):
                items = value if isinstance(value, tuple) else tuple(vars(value).values())
                shape.append(len(items))
                todo += reversed(items)
            else:
                bits.append(value.value if isinstance(value, Ket) else value)
        rows.append(bits)
        shapes.add(tuple(shape))
    if len(shapes) > 1:
        raise UsageError(_NOT_BITS)
    return np.array(rows, np.uint8).reshape(len(rows), len(rows[0]) if rows else 0)
