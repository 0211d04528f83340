"""The results of a sweep, as a table or as curves with error bars."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from qlc.api.pictures.histograms import shortened, with_error
from qlc_runtime.base.record import Record
from qlc_runtime.ir.angles import parameter_names
from qlc_runtime.results.means import Mean

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_IN_A_LEGEND = 16


class Curves(Record):
    title: str
    points: Sequence[tuple[float, ...]]
    columns: Sequence[tuple[str, Sequence[Mean | None]]]
    """The heading of each quantity, and its estimate at each point that has one."""
    unit: str
    is_exact: bool

    @property
    def names(self) -> list[str]:
        return parameter_names(len(self.points[0]))

    @property
    def labels(self) -> list[list[str]]:
        """The values of each parameter, with enough digits to tell them apart."""
        found = []
        for values in zip(*self.points, strict=True):
            choices = ([f"{value + 0:.{digits}g}" for value in values] for digits in range(6, 18))
            found.append(next(texts for texts in choices if len(set(texts)) == len(set(values))))
        return found

    def text(self) -> str:
        def cell(mean: Mean | None) -> str:
            if mean is None:
                return "-"
            return f"{round(mean.value, 6) + 0:.6f}" if self.is_exact else with_error(*mean)

        columns = [[name, *labels] for name, labels in zip(self.names, self.labels, strict=True)]
        columns += [[shortened(heading), *map(cell, means)] for heading, means in self.columns]
        widths = [max(map(len, column)) for column in columns]
        return "\n".join([self.title, *("  ".join(map(str.rjust, row, widths)) for row in zip(*columns, strict=True))])

    def figure(self) -> Figure:
        from matplotlib.figure import Figure

        figure = Figure(figsize=(6, 4))
        axes = figure.add_axes((0, 0, 1, 1))
        across, xs, lines = self._lines()
        for heading, means in self.columns:
            for others, numbers in lines.items():
                known = sorted((xs[number], *mean) for number in numbers if (mean := means[number]))
                x, y, errors = ([each[place] for each in known] for place in range(3))
                label = shortened(f"{heading}, {others}" if others else heading).replace("$", r"\$")
                axes.errorbar(x, y, None if self.is_exact else errors, marker="o", markersize=3, capsize=2, label=label)
        if 0 < len(self.columns) * len(lines) <= _MOST_IN_A_LEGEND:
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        axes.set_title(shortened(self.title), parse_math=False, loc="left")
        axes.set(xlabel=across, ylabel=self.unit)
        axes.spines[["top", "right"]].set_visible(False)
        return figure

    def _lines(self) -> tuple[str, Sequence[float], Mapping[str, Sequence[int]]]:
        """Return what runs across, where each point is on that axis, and the points of each line, by its label.

        It is the last parameter that varies, with a line for each setting of the others. If that would leave a line
        with one point, it is the number of the point.
        """
        varying = [n for n, values in enumerate(zip(*self.points, strict=True)) if len(set(values)) > 1]
        *others, last = varying or [0]
        lines, names, labels = defaultdict[str, list[int]](list), self.names, self.labels
        for number in range(len(self.points)):
            lines[", ".join(f"{names[n]} = {labels[n][number]}" for n in others)].append(number)
        if others and min(map(len, lines.values())) < 2:
            return "point", range(len(self.points)), {"": range(len(self.points))}
        return names[last], [point[last] for point in self.points], lines
