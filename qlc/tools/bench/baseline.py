"""Reads and writes the baseline file: the metrics of each case by name, as JSON with a format version."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Mapping
from typing import Any, TypeAlias

from qlc.front.syntax import source
from qlc.tools import data
from qlc_runtime.base.errors import UsageError
from qlc_runtime.base.files import write

FORMAT = 3
_SIZES = ("qubits", "gates", "two_qubit_gates", "depth", "two_qubit_depth")
_REQUIRED: dict[int, tuple[str, ...]] = {1: _SIZES, 2: (*_SIZES, "feed_forward_rounds", "t_count")}
_REQUIRED[3] = *_REQUIRED[2], "toffolis", "rotations", "measurements"
ESTIMATES = ("duration", "success")
"""The metrics that only a case with a device target has, from format 2 on."""
TRACKED = (*_REQUIRED[FORMAT], *ESTIMATES)
Metrics: TypeAlias = Mapping[str, Any]
"""Figures by name, and from format 3 on, under `functions`, those that each function has made itself."""


def tracked(found: Metrics) -> Metrics:
    """Select the metrics that a baseline stores. Estimates are rounded, since their last digits vary by machine."""
    tracked = filter(found.__contains__, TRACKED)
    return {name: float(f"{found[name]:.4g}") if name in ESTIMATES else found[name] for name in tracked}


def write_baseline(path: str, cases: Mapping[str, Metrics]) -> None:
    """Write a baseline with one line for each case, so that a diff shows which ones changed."""
    lines = ",\n".join(f"    {json.dumps(name)}: {json.dumps(_stored(found))}" for name, found in cases.items())
    write(path, f'{{\n  "format": {FORMAT},\n  "cases": {{\n{lines}\n  }}\n}}\n'.encode())


def _stored(found: Metrics) -> Metrics:
    return {**tracked(found), "functions": dict(sorted(found["functions"].items()))}


def read_baseline(path: str) -> dict[str, Metrics]:
    if not os.path.exists(path):
        raise UsageError(f"there is no baseline at {path}; make one with --save")
    text = source.from_file(path).text
    try:
        return _cases(data.from_json(text))
    except ValueError as error:
        raise UsageError(f"cannot use {path} as a baseline: {error}; --save makes a new one") from None


def _cases(stored: Any) -> dict[str, Metrics]:
    if not isinstance(stored, dict) or type(stored.get("format")) is not int:
        raise ValueError("it has no format version")
    if stored["format"] not in _REQUIRED:
        raise ValueError(f"it has format {stored['format']}, and this qlc reads formats up to {FORMAT}")
    if stored.keys() != {"format", "cases"} or not isinstance(stored["cases"], dict):
        raise ValueError("it must hold `format` and an object `cases`, and nothing else")
    for name, case in stored["cases"].items():
        _check_case(name, case, stored["format"])
    return stored["cases"]


def _check_case(name: str, case: Any, version: int) -> None:
    required, optional = _REQUIRED[version], ESTIMATES if version > 1 else ()
    figures = dict(case) if isinstance(case, dict) else {}
    if figures and version > 2 and not _are_shares(figures.pop("functions", None)):
        raise ValueError(f"case {name!r} must hold `functions`, with whole numbers for each")
    if figures.keys() - optional != set(required):
        raise ValueError(f"case {name!r} must hold {', '.join(required)}, and nothing else")
    if not all(type(figures[each]) is int and figures[each] >= 0 for each in required):
        raise ValueError(f"the figures of case {name!r} must be whole numbers, 0 or more")
    if not all(type(figure) in (int, float) and 0 <= figure < math.inf for figure in figures.values()):
        raise ValueError(f"the estimates of case {name!r} must be numbers, 0 or more")


def _are_shares(functions: object) -> bool:
    rows = list(functions.values()) if isinstance(functions, dict) else [None]
    return all(isinstance(row, dict) and all(type(count) is int for count in row.values()) for row in rows)
