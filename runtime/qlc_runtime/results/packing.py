"""Matrices of bits, packed eight to a byte with the lowest first, as Stim has them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Packed: TypeAlias = NDArray[np.uint8]
_BLOCK = 1 << 18
"""The bytes that are transposed at a time, so that they stay in the cache."""
_SWAPS = (7, 0x00AA00AA00AA00AA), (14, 0x0000CCCC0000CCCC), (28, 0x00000000F0F0F0F0)
"""The steps that transpose 8 by 8 bits in a word (Warren, "Hacker's Delight"), each a distance and a mask."""


def packed(column: NDArray[Any]) -> NDArray[Any]:
    return np.packbits(column, bitorder="little") if column.dtype == bool else column


def unpacked(column: Any) -> Any:
    """Return a bool for each shot if the column is packed. Any other column, or a constant, stays as it is."""
    is_packed = isinstance(column, np.ndarray) and column.dtype == np.uint8
    return np.unpackbits(column, bitorder="little").view(bool) if is_packed else column


def by_shot(columns: Sequence[NDArray[Any] | bool], shots: int) -> Packed:
    """Return a packed row for each shot. A column has a bool for each shot, or is packed, or is a constant."""
    length, width = -(-shots // 8), -(-len(columns) // 8)
    matrix = np.zeros((8 * width, length), np.uint8)
    for row, column in zip(matrix, columns, strict=False):
        row[:] = packed(column) if isinstance(column, np.ndarray) else 255 * bool(column)
    found, step = np.empty((length, 8, width), np.uint8), 1 + _BLOCK // (1 + 8 * width)
    for start in range(0, length if width else 0, step):
        words = np.ascontiguousarray(matrix[:, start : start + step].copy().T).view("<u8")
        for distance, mask in _SWAPS:
            differing = (words ^ words >> distance) & mask
            words ^= differing | differing << distance
        squares = words.view(np.uint8).reshape(-1, width, 8)
        for shot in range(8):
            found[start : start + step, shot] = squares[:, :, shot]
    return found.reshape(8 * length, width)[:shots]
