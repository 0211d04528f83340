"""`Sweep`, the results of one program at many points, and the checks on the points that a caller gives."""

from __future__ import annotations

import numbers
import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import TYPE_CHECKING, Any, cast

from qlc.api.result import Result
from qlc_runtime.base.errors import UsageError
from qlc_runtime.experiments.design import Point, Points
from qlc_runtime.ir.angles import parameter_names
from qlc_runtime.results.means import Mean

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from qlc.api.pictures.curves import Curves

MOST_POINTS = 100_000
_MOST_COLUMNS, _HUGE = 8, 1 << 1023


class Sweep(list[Result]):
    """A `Result` for each point. As text it is a table, of the expectations or else of the likeliest values."""

    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """The columns of the table as curves with error bars, also saved if a `.svg`, `.png` or `.pdf` is named."""
        from qlc.api.pictures import figures

        figures.prepare(path)
        return figures.saved(self._curves().figure(), path)

    def __str__(self) -> str:
        return self._curves().text()

    def _curves(self) -> Curves:
        from qlc.api.pictures.curves import Curves

        fullest = max(self, key=lambda each: (len(each.expectations), each.shots or 0))
        how = "exact" if fullest.shots is None else f"{fullest.shots:,} shots at each point"
        if any(each._mitigated for each in self):
            how += f", mitigated at a sampling overhead of {max(each.overhead for each in self):.3g}"
        columns = self._expectations(fullest) or self._shares()
        for name in ("unfinished", "discarded"):
            if any(getattr(each, name) > 1e-8 for each in self):
                columns.append((name, self._column(name)))
        unit = "expectation value" if fullest.expectations else "probability"
        return Curves(f"{fullest.type}, {how}", [each.values for each in self], columns, unit, fullest.shots is None)

    def _expectations(self, like: Result) -> list[tuple[str, Sequence[Mean | None]]]:
        return [
            (f"<{' '.join(text.split())}>", [Mean(*r.expectations[n][1:]) if r.expectations else None for r in self])
            for n, (text, _, _) in enumerate(like.expectations)
        ]

    def _shares(self) -> list[tuple[str, Sequence[Mean | None]]]:
        from qlc.api.pictures.histograms import in_order
        from qlc_runtime.results.values import show

        totals: Counter[Any] = Counter()
        for each in self:
            totals.update(each.probabilities)
        common = {show(value): value for value, _ in totals.most_common(_MOST_COLUMNS)}
        return [(f"P({text})", self._column(common[text])) for text in in_order(dict.fromkeys(common.values(), 0))]

    def _column(self, value: Any) -> list[Mean | None]:
        return [None if each.shots == 0 else each._share(value) for each in self]

    def _repr_png_(self) -> bytes | None:
        from qlc.api.pictures import figures

        return figures.for_notebook(self.plot)

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(str(self))


def one_point(values: object, parameters: int) -> Points:
    if values is None and parameters:
        raise UsageError("this circuit has parameters; give `run` a value for each, or `compile` more `args`")
    return Points([_point(() if values is None else values, parameters)])


def many_points(points: object, parameters: int) -> Points:
    if not parameters:
        raise UsageError("this program has no parameter to sweep; leave out a real argument of its entry")
    if isinstance(points, str | bytes | Mapping) or not isinstance(points, Iterable) or getattr(points, "ndim", 1) == 0:
        raise UsageError(f"the points of a sweep are a list or an array, not {points!r:.80}")
    rows = [_point(each, parameters) for each in islice(points, MOST_POINTS + 1)]
    if not 0 < len(rows) <= MOST_POINTS:
        raise UsageError(f"a sweep has from 1 to {MOST_POINTS:,} points, and this has {'more' if rows else 'none'}")
    return Points(rows, is_sweep=True)


def _point(given: Any, parameters: int) -> Point:
    """Read a number, a row of numbers, or a dict from the names of the parameters."""
    if isinstance(given, Mapping):
        names, by_name = parameter_names(parameters), {str(name): value for name, value in given.items()}
        if set(by_name) != set(names):
            raise UsageError(f"the parameters are {', '.join(names):.200}, and this names {', '.join(by_name):.200}")
        given = [by_name[name] for name in names]
    given = given.tolist() if hasattr(given, "tolist") else given
    is_row = isinstance(given, Iterable) and not isinstance(given, str | bytes | set | frozenset)
    row = list(islice(given, max(parameters + 1, 1000))) if is_row else [given]
    if len(row) != parameters:
        sizes = f"this program has {parameters}, and {row!r:.80} has {len(row)}"
        raise UsageError(f"each parameter takes a value in each point, or a `--sweep` of its own: {sizes}")
    for value in row:
        if not (isinstance(value, numbers.Real) and -_HUGE < cast(float, value) < _HUGE):
            raise UsageError(f"the value of a parameter is a finite real number, not {value!r:.80}")
    return tuple(map(float, row))
