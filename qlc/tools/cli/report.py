"""Results as text: a histogram for people, or JSON."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from qlc.api.result import Result

if TYPE_CHECKING:
    from qlc.calculi.steps import Line


def as_json(fields: Mapping[str, Any]) -> str:
    return json.dumps(fields) + "\n"


def result(found: Result, as_object: bool) -> str:
    from qlc.api.pictures.histograms import in_order

    matrix = [] if found.density is None else (found.density.round(12) + 0).tolist()
    if not as_object:
        rows = ["  ".join(f"{round(z.real, 4) + 0:7.4f}{round(z.imag, 4) + 0:+.4f}i" for z in row) for row in matrix]
        return "\n".join([str(found), *["density"] * bool(rows), *rows, ""])
    if found.shots is not None:
        weights = {"shots": found.shots, "counts": in_order(found.counts)}
    else:
        weights = {"probabilities": in_order({value: float(f"{p:.12g}") for value, p in found.probabilities.items()})}
    density = {"density": [[[z.real, z.imag] for z in row] for row in matrix]} if matrix else {}
    engine = {"engine": found.engine} if found.engine else {}
    observed = {"expectations": [each._asdict() for each in found.expectations]} if found.expectations else {}
    return as_json({"type": found.type, **weights, "unfinished": found.unfinished, **observed, **density, **engine})


def stats(found: Mapping[str, float], default: Mapping[str, float] | None) -> str:
    """Beside the figures of -O2 stand those of -O1, to show what its measurements and feed-forward have bought."""
    from qlc.codegen.layout.estimate import LEFT_OUT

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
