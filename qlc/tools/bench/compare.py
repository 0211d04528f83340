"""Compiles each case of a suite, and compares its metrics with the baseline. A case that cannot be compared fails."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from functools import partial

from qlc.api import functions
from qlc.api.costs import own_figures
from qlc.frontend import read_program
from qlc.tools.bench.baseline import Metrics, read_baseline, tracked, write_baseline
from qlc.tools.bench.suite import Case, Suite
from qlc_runtime.base.errors import Error, Source, UsageError
from qlc_runtime.base.listener import Listener
from qlc_runtime.base.record import Record
from qlc_runtime.devices.cluster import spread

FAILING = ("worse", "new", "error")


class Row(Record):
    name: str
    status: str
    stats: Metrics | None = None
    baseline: Metrics | None = None
    worse: tuple[str, ...] = ()
    """The metrics that got worse by more than the tolerance."""
    error: str | None = None
    functions: Metrics | None = None
    """The figures that each function has made itself."""
    grown: Mapping[str, Mapping[str, int]] | None = None
    """For each metric that got worse, the functions whose own share has grown, and by how much."""


def compare(suite: Suite, tolerance: float | None, cluster: str | None) -> list[Row]:
    """Compare each case with the baseline. A `tolerance` given here overrides all those in the suite."""
    baseline = read_baseline(suite.baseline)
    rows = [
        _with_status(row, baseline.pop(case.name, None), case.tolerance if tolerance is None else tolerance)
        for case, row in zip(suite.cases, _compile_all(suite, cluster), strict=True)
    ]
    return rows + [Row(name, "removed", baseline=tracked(metrics)) for name, metrics in baseline.items()]


def save(suite: Suite, cluster: str | None) -> list[Row]:
    """Write a new baseline, but only if every case compiles."""
    rows = _compile_all(suite, cluster)
    metrics = {row.name: {**row.stats, "functions": row.functions} for row in rows if row.stats}
    if len(metrics) < len(rows):
        return rows
    write_baseline(suite.baseline, metrics)
    return [row.replace(status="saved") for row in rows]


def _compile_all(suite: Suite, cluster: str | None) -> list[Row]:
    """Compile every case. Dask workers get each program's text, but need its imports at the same paths."""
    tasks = [(case, _read(suite, case)) for case in suite.cases]
    if cluster:
        return spread(cluster, partial(_compile_case, suite.path), tasks, Listener())
    return [_compile_case(suite.path, task) for task in tasks]


def _read(suite: Suite, case: Case) -> Source:
    try:
        return read_program(case.program)
    except UsageError as error:
        raise UsageError(f"{suite.path}, case {case.name!r}: {error}") from None


def _compile_case(suite: str, task: tuple[Case, Source]) -> Row:
    case, text = task
    try:
        program = functions.compile(text, **case.options)
        figures = {name: figure for name, figure in program.stats().items() if name != "layout"}
        return Row(case.name, "unsaved", figures, functions=own_figures(program))
    except Error as error:
        return Row(case.name, "error", error=str(error))
    except UsageError as error:
        raise UsageError(f"{suite}, case {case.name!r}: {error}") from None


def _with_status(row: Row, before: Metrics | None, tolerance: float) -> Row:
    now, shares, before = row.stats, (before or {}).get("functions"), before and tracked(before)
    if now is None:
        return row.replace(baseline=before)
    if before is None:
        return row.replace(status="new")
    # In floating point, 115 would be more than 15% above 100.
    old, new = ({name: Fraction(str(value)) for name, value in each.items()} for each in (before, tracked(now)))
    losses = {name: (new[name] - old[name]) * (-1 if name == "success" else 1) for name in new if name in old}
    if worse := tuple(name for name, loss in losses.items() if loss > old[name] * Fraction(str(tolerance)) / 100):
        status = "worse"
    elif max(losses.values()) > 0:
        status = "tolerated"
    else:
        status = "better" if any(losses.values()) else "same"
    grown = {name: _grown(name, shares, row.functions or {}) for name in worse} if shares is not None else {}
    return row.replace(status=status, baseline=before, worse=worse, grown=grown)


def _grown(figure: str, before: Metrics, now: Metrics) -> dict[str, int]:
    """Return the functions with more of a figure, the most grown first. Depth and width have no shares."""
    growth = {name: own.get(figure, 0) - before.get(name, {}).get(figure, 0) for name, own in now.items()}
    return {name: growth[name] for name in sorted(growth, key=lambda name: -growth[name]) if growth[name] > 0}
