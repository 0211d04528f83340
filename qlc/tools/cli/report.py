"""Formats results, circuit statistics and traces, as text or as JSON."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from qlc.api.result import Result
from qlc.tools.columns import aligned

if TYPE_CHECKING:
    from qlc.api.sweeps import Sweep
    from qlc.calculi.steps import Line


def as_json(fields: Mapping[str, Any]) -> str:
    return json.dumps(fields) + "\n"


def result(found: Result | Sweep, as_object: bool) -> str:
    if isinstance(found, list):
        points = ({"values": each.values, **_fields(each)} for each in found)
        return as_json({"type": found[0].type, "points": list(points)}) if as_object else f"{found}\n"
    if as_object:
        return as_json(_fields(found))
    rows = [
        "  ".join(f"{round(z.real, 4) + 0:7.4f}{round(z.imag, 4) + 0:+.4f}i" for z in row) for row in _matrix(found)
    ]
    return "\n".join([str(found), "density", *rows, ""] if rows else [str(found), ""])


def _matrix(found: Result) -> list[list[complex]]:
    return [] if found.density is None else list((found.density.round(12) + 0).tolist())


def _fields(found: Result) -> dict[str, Any]:
    from qlc.api.pictures.histograms import in_order

    fields: dict[str, Any] = {"type": found.type}
    if found.shots is not None:
        fields |= {"shots": found.shots, "counts": in_order(found.counts)}
    if found.shots is None or found._mitigated:
        fields["probabilities"] = in_order({value: float(f"{p:.12g}") for value, p in found.probabilities.items()})
    fields |= {"overhead": found.overhead} if found._mitigated else {}
    fields |= {"unfinished": found.unfinished, "discarded": found.discarded}
    optional = {
        "expectations": [each._asdict() for each in found.expectations],
        "density": [[[z.real, z.imag] for z in row] for row in _matrix(found)],
        "engine": found.engine,
    }
    return fields | {name: value for name, value in optional.items() if value}


def stats(found: Mapping[str, Any], default: Mapping[str, Any] | None) -> str:
    """Tabulate a circuit's metrics. At -O2, those of -O1 stand beside them to show what feed-forward has gained."""
    from qlc.codegen.layout.estimate import LEFT_OUT

    def shown(name: str, value: float) -> str:
        if name == "duration":
            return f"{value * 1e6:,.2f} us"
        return f"{value:.3g}" if name == "success" else f"{value:,}"

    rows = [("", "-O2", "-O1")] if default else []
    for name, value in ((name, value) for name, value in found.items() if name != "layout"):
        rows.append((_label(name), shown(name, value), shown(name, default[name]) if default else ""))
    table = "".join(f"{label:<26}{value:>12}{other:>12}".rstrip() + "\n" for label, value, other in rows)
    if "layout" not in found:
        return table
    return f"{table}{'layout':<26}{','.join(map(str, found['layout']))}\nThe estimates leave out {LEFT_OUT}.\n"


def _label(name: str) -> str:
    label = re.sub("^(two|mid|feed) ", r"\1-", name.replace("_", " "))
    return re.sub(
        r"^t\b|^toffolis", lambda word: word[0].title(), "probability of no error" if name == "success" else label
    )


def estimate(found: Mapping[str, Any]) -> str:
    rows = [[_label(name), f"{value:,}"] for name, value in found.items() if isinstance(value, int)]
    text = _table(rows) + (functions(found["functions"]) if "functions" in found else "")
    if "physical" in found:
        ways = found["physical"]["trade_offs"]
        rows = [
            [f"{way['qubits']:,}", _duration(way["seconds"]), f"{way['error']:.2g}"] for way in ways[:1] + ways[1:][-1:]
        ]
        names = ["fewest qubits", "shortest time"]
        text += "\n" + _table(
            [["", "physical qubits", "time", "error"], *([name, *row] for name, row in zip(names, rows, strict=False))]
        )
    return text


def _duration(seconds: float) -> str:
    units = {"years": 31_557_600, "days": 86_400, "h": 3600, "min": 60, "s": 1, "ms": 1e-3}
    unit, size = next((each for each in units.items() if seconds >= each[1]), ("us", 1e-6))
    return f"{seconds / size:,.1f} {unit}"


def functions(found: Mapping[str, Any]) -> str:
    """Tabulate the share of each function, with what it has made itself in brackets. Columns of zeros are left out."""
    figures = [name for name in next(iter(found.values()))["own"] if any(row[name] for row in found.values())]
    rows = [
        [
            name,
            f"{row['calls']:,}" if row["calls"] else "-",
            *(f"{row[each]:,} ({row['own'][each]:,})" for each in figures),
        ]
        for name, row in found.items()
    ]
    return "\n" + _table([["function", "calls", *(f"{_label(name)} (own)" for name in figures)], *rows])


def _table(rows: Sequence[Sequence[str]]) -> str:
    return "".join(f"{line}\n" for line in aligned(rows))


def steps(lines: Sequence[Line]) -> str:
    """Format a trace with two lines for each step: its rule, then the quantum closure that it leads to."""
    out = []
    for line in lines:
        indent = "| " * line.forks
        qubits = " ".join(line.qubits) if len(line.qubits) < 5 else f"q0 ... {line.qubits[-1]}"
        probability = f", probability {line.probability:.6g}" if line.step else ""
        out.append(f"{indent}{line.step}. {line.rule}{probability}")
        out.append(f"{indent}   [{line.state}, |{qubits}>, {line.term}]" if line.state else f"{indent}   {line.term}")
        if line.end == "cut":
            out.append(f"{indent}   ... (--depth goes further)")
    return "\n".join(out) + "\n"
