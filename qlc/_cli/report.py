"""Results as text: a histogram for people, or JSON."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from typing import Any

from qlc._api import Result
from qlc_runtime.results import show

_BAR = 40
_MOST_ROWS = 64


def as_json(fields: Mapping[str, Any]) -> str:
    return json.dumps(fields) + "\n"


def counts(result: Result, as_object: bool) -> str:
    rows = _in_order(result.counts)
    if as_object:
        return as_json({"type": result.type, "shots": result.shots, "counts": rows, "unfinished": result.unfinished})
    return f"{result.type}, {result.shots:,} shots\n" + _histogram(rows, result.unfinished, result.shots, "{:,}")


def _in_order(weights: Mapping[Any, float]) -> dict[str, float]:
    """Numbers sort by size, wherever they are in a value."""

    def key(row: tuple[str, float]) -> list[tuple[str, float]]:
        return [
            (text, float(number or 0)) for text, number in re.findall(r"([^-\d]*)(-?\d[\d.]*(?:e[-+]\d+)?)?", row[0])
        ]

    return dict(sorted(((show(value), weight) for value, weight in weights.items()), key=key))


def _histogram(rows: dict[str, float], unfinished: float, total: float, style: str) -> str:
    if len(rows) > _MOST_ROWS:
        common = set(sorted(rows, key=rows.__getitem__, reverse=True)[: _MOST_ROWS - 1])
        rest = {f"({len(rows) - len(common):,} others; see --json)": sum(w for v, w in rows.items() if v not in common)}
        rows = {value: weight for value, weight in rows.items() if value in common} | rest
    if unfinished:
        rows = rows | {"unfinished": unfinished}
    labels = max(map(len, rows), default=0)
    figures = max((len(style.format(weight)) for weight in rows.values()), default=0)
    lines = [
        f"{value:<{labels}}  {style.format(weight):>{figures}}  {weight / total:6.1%}  {'#' * round(_BAR * weight / total)}"
        for value, weight in rows.items()
    ]
    return "".join(line.rstrip() + "\n" for line in lines)
