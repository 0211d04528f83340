"""Histograms of a program's results, as text or as a bar chart."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from qlc_runtime.base.record import Record
from qlc_runtime.results.values import show

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BAR_WIDTH = 40
_MOST_ROWS = 64
_LONGEST_LABEL = 70
_UNFINISHED = "unfinished"


def in_order(weights: Mapping[Any, float]) -> dict[str, float]:
    """Key the weights by the printed values, in natural sort order: embedded numbers compare by size."""

    def key(row: tuple[str, float]) -> list[tuple[str, float]]:
        pieces = re.findall(r"([^-\d]*)(-?\d[\d.]*(?:e[-+]\d+)?)?", row[0])
        return [(text, float(number or 0)) for text, number in pieces]

    rows = [(show(value), weight) for value, weight in weights.items()]
    has_numbers = any(re.search(r"-|\d[\d.e]", text) for text, _ in rows)  # Lone digits sort faster as text.
    return dict(sorted(rows, key=key if has_numbers else None))


class Histogram(Record):
    type: str
    weights: Mapping[Any, float]
    unfinished: float
    shots: int | None
    """The number of shots, or None if the weights are probabilities."""

    @property
    def title(self) -> str:
        return f"{self.type}, exact" if self.shots is None else f"{self.type}, {self.shots:,} shots"

    def rows(self) -> dict[str, float]:
        """Return the weight of each row. If there are too many values, the rarest share one row."""
        rows = in_order(self.weights)
        if len(rows) > _MOST_ROWS:
            common = set(sorted(rows, key=rows.__getitem__, reverse=True)[: _MOST_ROWS - 1])
            rest = {f"({len(rows) - len(common):,} others)": sum(rows[value] for value in rows if value not in common)}
            rows = {value: weight for value, weight in rows.items() if value in common} | rest
        return rows | ({_UNFINISHED: self.unfinished} if self.unfinished else {})

    def text(self) -> str:
        rows, total, style = self.rows(), self.shots or 1, "{:#.6g}" if self.shots is None else "{:,}"
        label_width = max(map(len, rows), default=0)
        number_width = max((len(style.format(weight)) for weight in rows.values()), default=0)
        lines = [
            f"{value:<{label_width}}  {style.format(weight):>{number_width}}  {weight / total:6.1%}  "
            + "#" * round(_BAR_WIDTH * weight / total)
            for value, weight in rows.items()
        ]
        return "\n".join(line.rstrip() for line in (self.title, *lines))

    def figure(self) -> Figure:
        """Draw a bar chart. The bars are horizontal, because a label can be long."""
        from matplotlib.figure import Figure

        rows = self.rows()
        figure = Figure(figsize=(6, 0.6 + 0.3 * len(rows)))
        axes = figure.add_axes((0, 0, 1, 1))
        colours = ["#a8a8a8" if value == _UNFINISHED or value.endswith("others)") else "#648fff" for value in rows]
        bars = axes.barh(range(len(rows)), list(rows.values()), color=colours)
        axes.bar_label(bars, [f"{w:.4g}" if self.shots is None else f"{w:,}" for w in rows.values()], padding=3)
        axes.set_yticks(range(len(rows)), map(_shortened, rows), parse_math=False, family="monospace")
        axes.set_ylim(len(rows), -1)
        axes.set_title(_shortened(self.title), parse_math=False, loc="left")
        axes.set_xlabel("probability" if self.shots is None else "shots")
        axes.margins(x=0.12)
        axes.spines[["top", "right"]].set_visible(False)
        return figure


def _shortened(label: str) -> str:
    half = _LONGEST_LABEL // 2
    printable = "".join(character if character.isprintable() else " " for character in label)
    return printable if len(label) <= _LONGEST_LABEL else f"{printable[:half]}…{printable[-half:]}"
