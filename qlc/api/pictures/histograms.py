"""Histograms of a program's results, as text or as a bar chart."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from qlc_runtime.base.record import Record
from qlc_runtime.results.intervals import wilson
from qlc_runtime.results.values import show

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BAR_WIDTH = 40
_MOST_ROWS = 64
_LONGEST_LABEL = 70
_UNFINISHED, _DISCARDED = "unfinished", "discarded"
_RARE = 0.01
"""A smaller share is shown as a power of ten, since per cent would round it away."""
_NEARLY_ALL, _ROUNDING = 0.9995, 1e-9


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
    discarded: float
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
        without_value = {_UNFINISHED: self.unfinished, _DISCARDED: self.discarded}
        return rows | {name: weight for name, weight in without_value.items() if weight}

    def text(self) -> str:
        """Return a line for each row. If shots are discarded, a second share is that of the kept ones."""
        rows, total, style = self.rows(), self.shots or 1, "{:#.6g}" if self.shots is None else "{:,}"
        kept = sum(self.weights.values()) + self.unfinished
        table = [[value, style.format(weight), self._share(weight, total)] for value, weight in rows.items()]
        if self.discarded and kept:
            for cells, (value, weight) in zip(table, rows.items(), strict=True):
                cells.append("" if value == _DISCARDED else f"{self._share(weight, kept)} of the kept")
        first, *others = (max(map(len, column)) for column in zip(*table or [[""]], strict=True))
        lines = [
            "  ".join([value.ljust(first), *map(str.rjust, cells, others), "#" * round(_BAR_WIDTH * weight / total)])
            for (value, *cells), weight in zip(table, rows.values(), strict=True)
        ]
        return "\n".join(line.rstrip() for line in (self.title, *lines))

    def _share(self, weight: float, total: float) -> str:
        """Format a share. A rare one that was sampled gets half the width of its 95% interval."""
        if not 0 < (share := weight / total) < _RARE:
            return ">99.9%" if _NEARLY_ALL <= share < 1 - _ROUNDING else f"{share:6.1%}"
        mantissa, power = f"{share:.1e}".split("e")
        exponent = int(power)
        if self.shots is None:
            return f"{mantissa}e{exponent}"
        low, high = wilson(weight, total)
        scaled, error = share / 10**exponent, (high - low) / 2 / 10**exponent
        digits = max(1, -math.floor(math.log10(error)))
        return f"{scaled:.{digits}f}e{exponent} ± {error:.{digits}f}e{exponent}"

    def figure(self) -> Figure:
        """Draw a bar chart. The bars are horizontal, because a label can be long."""
        from matplotlib.figure import Figure

        rows = self.rows()
        figure = Figure(figsize=(6, 0.6 + 0.3 * len(rows)))
        axes = figure.add_axes((0, 0, 1, 1))
        colours = [
            "#a8a8a8" if value in (_UNFINISHED, _DISCARDED) or value.endswith("others)") else "#648fff"
            for value in rows
        ]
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
