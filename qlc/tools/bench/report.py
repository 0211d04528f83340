"""Formats the rows of a benchmark run as a table, as Markdown, or as the fields of a JSON object."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from qlc.tools.bench.baseline import ESTIMATES, TRACKED, tracked
from qlc.tools.bench.compare import FAILING, Row
from qlc.tools.columns import aligned

_MOST_FUNCTIONS = 3
_HEADINGS = {"feed_forward_rounds": "rounds", "t_count": "T count", "toffolis": "Toffolis"}


def _columns(rows: Sequence[Row]) -> tuple[list[str], list[str]]:
    """Return the names of the metrics to show, and the headings of all columns."""
    names = [name for name in TRACKED if name not in ESTIMATES or any(name in (row.stats or ()) for row in rows)]
    headings = [_HEADINGS.get(name, name.replace("two_", "two-").replace("_", " ")) for name in names]
    return names, ["case", *headings, "status"]


def table(rows: Sequence[Row]) -> str:
    names, headings = _columns(rows)
    lines = [headings, *([_printable(row.name), *_cells(row, names, "{} !"), row.status] for row in rows)]
    padded = map("{}  {}".format, aligned([line[:-1] for line in lines]), [line[-1] for line in lines])
    return "\n".join([*padded, "", _summary(rows), ""])


def markdown(rows: Sequence[Row]) -> str:
    names, headings = _columns(rows)
    lines = [headings, ["---", *["---:"] * len(names), "---"]]
    for row in rows:
        status = f"**{row.status}**" if row.status in FAILING else row.status
        lines.append([_code(row.name), *_cells(row, names, "**{}**"), status])
    return "\n".join([*(f"| {' | '.join(line)} |" for line in lines), "", _summary(rows), ""])


def fields(rows: Sequence[Row]) -> dict[str, Any]:
    names = ("status", "stats", "baseline", "worse", "grown", "error")
    cases = {row.name: {name: getattr(row, name) for name in names} for row in rows}
    return {"passed": not any(row.status in FAILING for row in rows), "cases": cases}


def failures(rows: Sequence[Row]) -> str:
    """Return the reasons why the run fails, or an empty string if it passes."""
    lines = []
    for row in rows:
        where = f"case {row.name!r}"
        if row.error:
            lines.append(f"{where} does not compile:\n{row.error.rstrip()}")
        elif row.status == "new":
            lines.append(f"{where} is not in the baseline; add it with --save")
        elif row.stats and row.baseline:
            for name in row.worse:
                old, new = row.baseline[name], tracked(row.stats)[name]
                grown = list((row.grown or {}).get(name, {}).items())[:_MOST_FUNCTIONS]
                blame = "".join(f", by {more:,} in `{_printable(function)}`" for function, more in grown)
                lines.append(f"{where}: {name} {'rose' if new > old else 'fell'} from {old:,} to {new:,}{blame}")
    return "\n".join(lines)


def _cells(row: Row, names: Sequence[str], emphasis: str) -> list[str]:
    now = tracked(row.stats or {})

    def cell(name: str) -> str:
        change, style = now[name] - (row.baseline or {}).get(name, now[name]), ".4g" if name in ESTIMATES else ","
        text = f"{now[name]:{style}} ({change:+{style}})" if change else f"{now[name]:{style}}"
        return emphasis.format(text) if name in row.worse else text

    return [cell(name) if name in now else "-" for name in names]


def _summary(rows: Sequence[Row]) -> str:
    counts = Counter(row.status for row in rows)
    verdict = "Failed" if counts.keys() & FAILING else "Passed"
    return f"{verdict}: {', '.join(f'{count:,} {status}' for status, count in counts.items())}."


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def _code(text: str) -> str:
    """Quote text as a Markdown code span. Outside one, GitHub links addresses and `@name` in spite of escapes."""
    fence = "`" * (1 + max(map(len, re.findall("`+", text)), default=0))
    # Some renderers let a backslash cancel the one that keeps a bar from ending the cell.
    inner = re.sub(r"(\\*)\|", r"\1\1\\|", _printable(text))
    return f"`{inner}`" if fence == "`" and inner else f"{fence} {inner} {fence}"
