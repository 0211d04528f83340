"""Readouts on arrays. A *column* has the value of one node in many shots: as bools, as small ints, or as objects."""

from __future__ import annotations

import operator
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qlc_runtime.base.arithmetic import COMPARISONS, OPERATIONS
from qlc_runtime.readout.readout import CONTAINERS, LITERALS, Readout, compute
from qlc_runtime.readout.results import List, present

Array: TypeAlias = NDArray[Any]
LOGIC: dict[str, Callable[..., Any]] = {"not": operator.invert, "and": operator.and_, "xor": operator.xor}
"""These serve packed bits too."""
_ON_INTS: dict[str, Callable[..., Any]] = {
    **{name: OPERATIONS[name] for name in ("+", "-", "*", "div", "mod", "negate")},
    **COMPARISONS,
}
_LARGEST = 1 << 61


def computed(kind: str, operands: Sequence[Any], size: int) -> Array:
    """An operand is a column or a constant. What NumPy might get wrong is computed once for each set of operands."""
    columns = [each if isinstance(each, np.ndarray) else np.broadcast_to(_column([each]), size) for each in operands]
    if kind == "copy":
        return columns[0]
    if kind == "if" and columns[1].dtype == columns[2].dtype:
        return np.where(*columns)
    if kind in LOGIC or _is_safe_on_ints(kind, columns):
        found: Array = (LOGIC.get(kind) or _ON_INTS[kind])(*columns)
        return found
    first, numbers = distinct(columns, size)
    rows = zip(*(column[first].tolist() for column in columns), strict=True)
    spread: Array = _column([compute(kind, list(row)) for row in rows])[numbers]
    return spread


def _is_safe_on_ints(kind: str, columns: Sequence[Array]) -> bool:
    bound = 1 << 30 if kind == "*" else _LARGEST
    are_small = all(each.dtype == np.int64 and -bound < each.min() and each.max() < bound for each in columns)
    return kind in _ON_INTS and are_small and (kind not in ("div", "mod") or bool(columns[1].all()))


def _column(values: list[Any]) -> Array:
    kinds = set(map(type, values))
    is_small = kinds == {int} and max(map(abs, values)) < _LARGEST
    return np.array(values, dtype=bool if kinds == {bool} else np.int64 if is_small else object)


def distinct(columns: Sequence[Array], size: int) -> tuple[Array, Array]:
    """One position for each distinct row of the columns, and the number of each row among those."""
    codes, count = np.zeros(size, dtype=np.int64), 1
    for column in columns:
        digits, base = _digits(column)
        if count * base > _LARGEST:
            first, codes = _renumbered(codes, count)
            count = len(first)
        codes, count = codes * base + digits, count * base
    return _renumbered(codes, count)


def _digits(column: Array) -> tuple[Array, int]:
    """Small numbers that are equal where the values are, and a bound on them."""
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
    """Of the weights that have each number. Whole ones stay exact."""
    totals = np.zeros(count, dtype=weights.dtype)
    np.add.at(totals, numbers, weights)
    return totals


def leaves(readout: Readout) -> list[int]:
    """The bits and numbers that its containers hold, and its flag."""
    held = [field for kind, *fields in readout.nodes if kind in CONTAINERS for field in fields]
    nodes = dict.fromkeys([*held, readout.value, readout.unfinished])
    return [node for node in nodes if readout.nodes[node][0] not in CONTAINERS]


def tally(readout: Readout, found: Mapping[int, Any], weights: Array) -> tuple[Counter[Any], Any]:
    """The weight of each value, and that of the unfinished shots. `found` has a column or a constant for each leaf."""
    first, numbers = distinct([each for each in found.values() if isinstance(each, np.ndarray)], len(weights))
    lists = [each[first].tolist() if isinstance(each, np.ndarray) else [each] * len(first) for each in found.values()]
    counts, unfinished, value_of = Counter[Any](), 0, _presenter(readout)
    for row, weight in zip(zip(*lists, strict=True), sums(weights, numbers, len(first)).tolist(), strict=True):
        values = dict(zip(found, row, strict=True))
        if values[readout.unfinished]:
            unfinished += weight
        elif weight:
            counts[value_of(values)] += weight
    return counts, unfinished


def _presenter(readout: Readout) -> Callable[[dict[int, Any]], Any]:
    containers = [(node, kind, fields) for node, (kind, *fields) in enumerate(readout.nodes) if kind in CONTAINERS]

    def presented(values: dict[int, Any]) -> Any:
        for node, kind, fields in containers:
            values[node] = compute(kind, [values[field] for field in fields])
        return present(values[readout.value], readout.layout)

    kind, *items = readout.nodes[readout.value]
    if kind == "list" and {part.form for part in readout.layout.parts} == {"bit"}:  # Most of the many-valued results.
        return lambda values: List(map(int, map(values.__getitem__, items)))
    return presented


def tally_outcomes(readout: Readout, outcomes: Mapping[int, int]) -> tuple[Counter[Any], int]:
    """As `Readout.tally`, for a readout that qlc has just made."""
    if not outcomes:
        return Counter(), 0
    length = readout.width // 8 + 1
    packed = np.frombuffer(b"".join(each.to_bytes(length, "little") for each in outcomes), np.uint8).reshape(-1, length)
    values: list[Any] = []
    for kind, *fields in readout.nodes:
        if kind == "clbit":
            values.append((packed[:, fields[0] >> 3] >> (fields[0] & 7) & 1).astype(bool))
        elif kind in LITERALS or kind in CONTAINERS:
            values.append(LITERALS[kind](*fields) if kind in LITERALS else None)
        else:
            values.append(computed(kind, [values[field] for field in fields], len(outcomes)))
    return tally(readout, {node: values[node] for node in leaves(readout)}, np.array(list(outcomes.values())))
