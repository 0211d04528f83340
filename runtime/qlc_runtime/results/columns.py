"""Vectorised result decoding. A *column* is an array of one node's value in many shots: bools, ints or objects."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qlc_runtime.base.arithmetic import COMPARISONS, OPERATIONS
from qlc_runtime.ir.flat import CONTAINERS
from qlc_runtime.ir.value_types import ValueType
from qlc_runtime.results.decoder import ResultDecoder, compute
from qlc_runtime.results.error_decoders import flips
from qlc_runtime.results.packing import by_shot, unpacked
from qlc_runtime.results.presenting import present
from qlc_runtime.results.values import List

Array: TypeAlias = NDArray[Any]
LOGIC: dict[str, Callable[..., Any]] = {"not": operator.invert, "and": operator.and_, "xor": operator.xor}
"""The Boolean operations, which work on packed bits too."""
_ON_INTS: dict[str, Callable[..., Any]] = {
    **{name: OPERATIONS[name] for name in ("+", "-", "*", "div", "mod", "negate")},
    **COMPARISONS,
}
_LARGEST = 1 << 61
"""The bound on ints in an `int64` column, which leaves room for a sum without overflow."""
_DEEPEST = 50


def computed(kind: str, operands: Sequence[Any], size: int) -> Array:
    """Apply an operation to columns and constants. Where NumPy might be wrong, Python computes each distinct row."""
    if kind == "decode":
        return flips(operands[0], by_shot(operands[1:], size))
    if kind == "digit":
        return np.asarray(as_column(operands[0], size) >> operands[1] & 1, dtype=bool)
    columns = [as_column(each, size) for each in operands]
    if kind == "copy":
        return columns[0]
    if kind == "if" and columns[1].dtype == columns[2].dtype:
        return np.where(*columns)
    if kind in LOGIC or _is_safe_on_ints(kind, columns):
        found: Array = (LOGIC.get(kind) or _ON_INTS[kind])(*columns)
        return found
    first, numbers = distinct(columns, size)
    rows = zip(*(column[first].tolist() for column in columns), strict=True)
    return column_of([compute(kind, list(row)) for row in rows])[numbers]


def as_column(operand: Any, size: int) -> Array:
    return operand if isinstance(operand, np.ndarray) else np.broadcast_to(column_of([operand]), size)


def concatenated(columns: Sequence[Array]) -> Array:
    """Join columns end to end. If their types differ, NumPy would make ints of bools, so they become objects."""
    return np.concatenate(columns, dtype=None if len({each.dtype for each in columns}) == 1 else object)


def _is_safe_on_ints(kind: str, columns: Sequence[Array]) -> bool:
    if kind not in _ON_INTS or any(each.dtype != np.int64 for each in columns):
        return False
    largest = [max(-int(each.min()), int(each.max())) for each in columns]
    fits = (math.prod(largest) if kind == "*" else max(largest)) < _LARGEST
    return fits and (kind not in ("div", "mod") or bool(columns[1].all()))


def column_of(values: list[Any]) -> Array:
    kinds = set(map(type, values))
    is_small = kinds == {int} and max(map(abs, values)) < _LARGEST
    return np.array(values, dtype=bool if kinds == {bool} else np.int64 if is_small else object)


def distinct(columns: Sequence[Array], size: int) -> tuple[Array, Array]:
    """Group equal rows, like `np.unique`: return one position for each group, and the group of each row."""
    codes, count = np.zeros(size, dtype=np.int64), 1
    for column in columns:
        digits, base = _digits(column)
        if count * base > _LARGEST:
            first, codes = _renumbered(codes, count)
            count = len(first)
        codes, count = codes * base + digits, count * base
    return _renumbered(codes, count)


def _digits(column: Array) -> tuple[Array, int]:
    """Encode a column as small non-negative ints, equal where its values are. Return them and an upper bound."""
    if column.dtype == bool:
        return column, 2
    if column.dtype == object:
        numbers: dict[Any, int] = {}
        return np.array([numbers.setdefault(value, len(numbers)) for value in column.tolist()]), len(numbers)
    if (span := int(column.max()) - int(least := column.min())) < 1 << 30:
        return column - least, span + 1
    values, digits = np.unique(column, return_inverse=True)
    return digits, len(values)


def _renumbered(codes: Array, count: int) -> tuple[Array, Array]:
    if count > 4 * len(codes) + 1024:
        _, first, numbers = np.unique(codes, return_index=True, return_inverse=True)
        return first, numbers
    positions = np.full(count, -1)
    positions[codes] = np.arange(len(codes))
    occurs = positions >= 0
    return positions[occurs], (np.cumsum(occurs) - 1)[codes]


def sums(weights: Array, numbers: Array, count: int) -> Array:
    """Add up the weights in each group. Unlike `np.bincount`, this keeps whole numbers exact."""
    totals = np.zeros(count, dtype=weights.dtype)
    np.add.at(totals, numbers, weights)
    return totals


def leaves(
    decoder: ResultDecoder, bit: Callable[[int], Any], operation: Callable[[str, list[Any]], Any]
) -> dict[int, Any]:
    """Evaluate a decoder's *leaves*, by node: its flags and detectors, and the bits and numbers in its value."""
    values = decoder.evaluate(bit, lambda kind, operands: None if kind in CONTAINERS else operation(kind, operands))
    wanted = *value_leaves(decoder), *(decoder.detectors or ())
    return {node: values[node] for node in wanted}


def leaves_of(decoder: ResultDecoder, outcomes: Collection[int]) -> dict[int, Any]:
    """Return the leaves of a decoder, with a row for each outcome. Bit i of an outcome is classical bit i."""
    length = decoder.width // 8 + 1
    packed = np.frombuffer(b"".join(each.to_bytes(length, "little") for each in outcomes), np.uint8)

    def bit(place: int) -> Array:
        return (packed[place >> 3 :: length] >> (place & 7) & 1).astype(bool)

    return leaves(decoder, bit, partial(computed, size=len(outcomes)))


def numbered_values(decoder: ResultDecoder, outcomes: Collection[int]) -> tuple[list[Any], Array]:
    """Return the distinct values of some outcomes, and the number of each outcome's value.

    After the values comes a number for the unfinished shots, and then one for the discarded.
    """
    found, size = leaves_of(decoder, outcomes), len(outcomes)
    columns = {node: as_column(unpacked(found[node]), size) for node in value_leaves(decoder)}
    is_cut = columns[decoder.unfinished]
    has_value = ~is_cut if decoder.discarded is None else ~is_cut & ~columns[decoder.discarded]
    values: dict[Any, int] = {}
    numbers = np.zeros(size, np.int64)
    if has_value.any():
        rows = decoded_rows(decoder, {node: column[has_value] for node, column in columns.items()})
        numbers[has_value] = [values.setdefault(value, len(values)) for value in rows]
    return list(values), np.where(has_value, numbers, len(values) + ~is_cut)


def value_leaves(decoder: ResultDecoder) -> list[int]:
    """Return the leaves other than those that are only detectors."""
    held = [operand for node in decoder.nodes if node.kind in CONTAINERS for operand in node.operands]
    flags = [decoder.unfinished] if decoder.discarded is None else [decoder.unfinished, decoder.discarded]
    return [
        node for node in dict.fromkeys([*held, decoder.value, *flags]) if decoder.nodes[node].kind not in CONTAINERS
    ]


class _Irregular(Exception):
    """The values do not all have one shape, or that shape is too deep to recurse on."""


def decoded_rows(decoder: ResultDecoder, columns: Mapping[int, Array]) -> Iterable[Any]:
    """Return the value of each row as users see it, given a column for each leaf of the decoder."""
    with suppress(_Irregular):
        return _of_one_shape(decoder, columns, decoder.value, decoder.value_type, 0)
    containers = [(node, kind, fields) for node, (kind, fields, *_) in enumerate(decoder.nodes) if kind in CONTAINERS]

    def presented(row: Sequence[Any]) -> Any:
        values = dict(zip(columns, row, strict=True))
        for node, kind, fields in containers:
            values[node] = compute(kind, [values[field] for field in fields])
        return present(values[decoder.value], decoder.value_type)

    return map(presented, zip(*(column.tolist() for column in columns.values()), strict=True))


def _of_one_shape(
    decoder: ResultDecoder, columns: Mapping[int, Array], node: int, value_type: ValueType, depth: int
) -> list[Any]:
    def inner(node: int, value_type: ValueType) -> list[Any]:
        return _of_one_shape(decoder, columns, node, value_type, depth + 1)

    kind, fields, *_ = decoder.nodes[node]
    if node in columns:
        first, numbers = distinct([columns[node]], len(columns[node]))
        presented = np.fromiter((present(each, value_type) for each in columns[node][first].tolist()), object)
        return list(presented[numbers].tolist())
    if depth > _DEEPEST or not fields or (kind, value_type.form) not in (("list", "list"), ("pair", "*")):
        raise _Irregular
    if kind == "list":
        return list(map(List, zip(*(inner(item, value_type.item(n)) for n, item in enumerate(fields)), strict=True)))
    firsts, seconds = map(inner, fields, value_type.parts)
    is_flattened = value_type.parts[1].form == "*"
    return [(a, *b) if is_flattened else (a, b) for a, b in zip(firsts, seconds, strict=True)]
