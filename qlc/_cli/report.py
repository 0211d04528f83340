"""Results as text: a histogram for people, or JSON."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from qlc._result import Result
from qlc_runtime.results import show

if TYPE_CHECKING:
    from qlc._core.steps import Line

_BAR = 40
_MOST_ROWS = 64


def as_json(fields: Mapping[str, Any]) -> str:
    return json.dumps(fields) + "\n"


def result(found: Result, as_object: bool) -> str:
    if found.shots is not None:
        rows = _in_order(found.counts)
        if as_object:
            return as_json({"type": found.type, "shots": found.shots, "counts": rows, "unfinished": found.unfinished})
        return f"{found.type}, {found.shots:,} shots\n" + _histogram(rows, found.unfinished, found.shots, "{:,}")
    rows = _in_order({value: float(f"{weight:.12g}") for value, weight in found.probabilities.items()})
    matrix = [] if found.density is None else (found.density.round(12) + 0).tolist()
    if as_object:
        fields = {"type": found.type, "probabilities": rows, "unfinished": found.unfinished}
        return as_json(fields | ({"density": [[[z.real, z.imag] for z in row] for row in matrix]} if matrix else {}))
    text = f"{found.type}, exact\n" + _histogram(rows, found.unfinished, 1, "{:#.6g}")
    entries = ["  ".join(f"{round(z.real, 4) + 0:7.4f}{round(z.imag, 4) + 0:+.4f}i" for z in row) for row in matrix]
    return text + "".join(f"{line}\n" for line in ["density", *entries] if matrix)


def stats(found: Mapping[str, float], default: Mapping[str, float] | None) -> str:
    """Beside the figures of -O2 stand those of -O1, to show what its measurements and feed-forward have bought."""
    from qlc_runtime.devices.estimate import LEFT_OUT

    def shown(name: str, figure: float) -> str:
        return (
            f"{figure * 1e6:,.2f} us" if name == "duration" else f"{figure:.3g}" if name == "success" else f"{figure:,}"
        )

    rows = [("", "-O2", "-O1")] if default else []
    for name, figure in found.items():
        label = re.sub("^(two|mid|feed) ", r"\1-", name.replace("_", " "))
        label = {"t count": "T count", "success": "chance of no error"}.get(label, label)
        rows.append((label, shown(name, figure), shown(name, default[name]) if default else ""))
    table = "".join(f"{label:<26}{figure:>12}{other:>12}".rstrip() + "\n" for label, figure, other in rows)
    return table + f"The estimates leave out {LEFT_OUT}.\n" * ("success" in found)


def steps(lines: Sequence[Line]) -> str:
    """Each step on two lines: its rule, then the closure that it leads to."""
    out = []
    for line in lines:
        indent = "| " * line.forks
        qubits = " ".join(line.qubits) if len(line.qubits) < 5 else f"q0 ... {line.qubits[-1]}"
        out.append(f"{indent}{line.step}. {line.rule}" + f", probability {line.probability:.6g}" * bool(line.step))
        out.append(f"{indent}   [{line.state}, |{qubits}>, {line.term}]" if line.state else f"{indent}   {line.term}")
        out += [f"{indent}   ... (--depth goes further)"] * (line.end == "cut")
    return "\n".join(out) + "\n"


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
        f"{value:<{labels}}  {style.format(weight):>{figures}}  {weight / total:6.1%}  "
        + "#" * round(_BAR * weight / total)
        for value, weight in rows.items()
    ]
    return "".join(line.rstrip() + "\n" for line in lines)
