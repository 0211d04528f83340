"""Histograms of a program's results, as text or as a bar chart."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping, Sequence
from itertools import starmap
from typing import TYPE_CHECKING, Any

from qlc_runtime.base.record import Record
from qlc_runtime.results.intervals import wilson
from qlc_runtime.results.means import Mean
from qlc_runtime.results.values import show

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BAR_WIDTH = 40
_MOST_ROWS = 64
_LONGEST_LABEL = 70
_UNFINISHED, _DISCARDED = _WITHOUT_VALUE = "unfinished", "discarded"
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
        return _rows(self.weights, self.unfinished, self.discarded)

    def text(self) -> str:
        """Return a line for each row. If shots are discarded, a second share is that of the kept ones."""
        rows, total, style = self.rows(), self.shots or 1, "{:#.6g}" if self.shots is None else "{:,}"
        kept = sum(self.weights.values()) + self.unfinished
        table = [[value, style.format(weight), self._share(weight, total)] for value, weight in rows.items()]
        if self.discarded and kept:
            for cells, (value, weight) in zip(table, rows.items(), strict=True):
                cells.append("" if value == _DISCARDED else f"{self._share(weight, kept)} of the kept")
        return _text(self.title, table, [weight / total for weight in rows.values()])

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
        rows = self.rows()
        labels = [f"{weight:.4g}" if self.shots is None else f"{weight:,}" for weight in rows.values()]
        return _bar_chart(self.title, rows, labels, "probability" if self.shots is None else "shots")


class MitigatedHistogram(Record):
    """Estimates of probabilities, with their standard errors."""

    type: str
    probabilities: Mapping[Any, float]
    unfinished: float
    discarded: float
    shots: int | None
    overhead: float
    share: Callable[[Any], Mean]

    @property
    def title(self) -> str:
        return f"{self.type}, {self.shots:,} shots, mitigated at a sampling overhead of {self.overhead:.3g}"

    def rows(self) -> dict[str, tuple[float, float | None]]:
        """Return the estimate of each row, and its error unless it stands for several values."""
        values = {show(value): value for value in self.probabilities} | {name: name for name in _WITHOUT_VALUE}
        rows = _rows(self.probabilities, self.unfinished, self.discarded)
        return {
            text: (share, self.share(values[text]).error if text in values else None) for text, share in rows.items()
        }

    def text(self) -> str:
        rows = self.rows()
        table = [[text, with_error(*estimate)] for text, estimate in rows.items()]
        return _text(self.title, table, [min(share, 1) for share, _ in rows.values()])

    def figure(self) -> Figure:
        rows = self.rows()
        shares, errors = {text: share for text, (share, _) in rows.items()}, [error or 0 for _, error in rows.values()]
        return _bar_chart(self.title, shares, list(starmap(with_error, rows.values())), "probability", errors)


def with_error(value: float, error: float | None) -> str:
    """Format an estimate with at least four decimals, and more if its error needs them."""
    digits = min(12, max(4, 1 - math.floor(math.log10(error)))) if error and math.isfinite(error) else 4
    return f"{round(value, digits) + 0:.{digits}f}" + ("" if error is None else f" ± {error:.{digits}f}")


def _rows(weights: Mapping[Any, float], unfinished: float, discarded: float) -> dict[str, float]:
    """Return the weight of each row. If there are too many values, the rarest share one row."""
    rows = in_order(weights)
    if len(rows) > _MOST_ROWS:
        common = set(sorted(rows, key=lambda value: abs(rows[value]), reverse=True)[: _MOST_ROWS - 1])
        rest = {f"({len(rows) - len(common):,} others)": sum(rows[value] for value in rows if value not in common)}
        rows = {value: weight for value, weight in rows.items() if value in common} | rest
    without_value = {_UNFINISHED: unfinished, _DISCARDED: discarded}
    return rows | {name: weight for name, weight in without_value.items() if weight}


def _text(title: str, table: Sequence[Sequence[str]], shares: Sequence[float]) -> str:
    first, *others = (max(map(len, column)) for column in zip(*table or [[""]], strict=True))
    lines = [
        "  ".join([value.ljust(first), *map(str.rjust, cells, others), "#" * round(_BAR_WIDTH * share)])
        for (value, *cells), share in zip(table, shares, strict=True)
    ]
    return "\n".join(line.rstrip() for line in (title, *lines))


def _bar_chart(
    title: str, rows: Mapping[str, float], labels: Sequence[str], unit: str, errors: Sequence[float] | None = None
) -> Figure:
    """The bars are horizontal, because a value can be long."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6, 0.6 + 0.3 * len(rows)))
    axes = figure.add_axes((0, 0, 1, 1))
    colours = ["#a8a8a8" if value in _WITHOUT_VALUE or value.endswith("others)") else "#648fff" for value in rows]
    axes.bar_label(axes.barh(range(len(rows)), list(rows.values()), xerr=errors, color=colours), labels, padding=3)
    axes.set_yticks(range(len(rows)), map(shortened, rows), parse_math=False, family="monospace")
    axes.set_ylim(len(rows), -1)
    axes.set_title(shortened(title), parse_math=False, loc="left")
    axes.set_xlabel(unit)
    axes.margins(x=0.3 if errors else 0.12)
    axes.spines[["top", "right"]].set_visible(False)
    return figure


def shortened(label: str) -> str:
    half = _LONGEST_LABEL // 2
    printable = "".join(character if character.isprintable() else " " for character in label)
    return printable if len(label) <= _LONGEST_LABEL else f"{printable[:half]}…{printable[-half:]}"
