"""The reports of `qlc estimate` and `qlc stats --by-function`, as the fields of their JSON."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from qlc import pipeline
from qlc.estimate import costs, definitions
from qlc.estimate.definitions import Definitions
from qlc.estimate.estimator import Estimate, estimate
from qlc.options import MORE_STEPS_TO_ESTIMATE, Request, log_remarks
from qlc_runtime.base.errors import Error
from qlc_runtime.base.listener import Listener
from qlc_runtime.base.threads import without_collection

if TYPE_CHECKING:
    from qlc.api.program import Program


def estimated(request: Request, *, by_function: bool) -> dict[str, Any]:
    with without_collection():
        program, interface = pipeline.lower(request)
        rows = Definitions(program) if by_function else None
        found = estimate(program, interface.inputs, request.options.max_steps, rows)

    def figures(scope: str, name: str) -> dict[str, int]:
        return {figure: found.cost.get((figure, scope, name), 0) for figure in costs.FIGURES}

    fields: dict[str, Any] = {"qubits": found.qubits, **figures(costs.TOTAL, ""), "notes": found.notes}
    if rows:
        names = dict.fromkeys([rows.entry, *(name for (_, _, name), count in found.cost.items() if name and count)])
        fields["functions"] = _ranked(
            {
                name: {
                    "calls": _calls(found, name),
                    **figures(costs.WITH_CALLEES, name),
                    "own": figures(costs.OWN, name),
                }
                for name in names
            },
            costs.FIGURES,
        )
    return log_remarks(request, fields)


def own_figures(program: Program) -> dict[str, dict[str, int]]:
    """Return the figures of a circuit that each function has made itself, without those that are 0."""
    shares = Definitions(program._host_program).shares(program._circuit.ops)
    return {
        name: {each: own[each] for each in definitions.FIGURES if own[each]}
        for name, (_, own) in shares.items()
        if +own
    }


def by_function(program: Program, listener: Listener) -> dict[str, Any]:
    """A circuit does not tell how often a function was called, so that is estimated."""
    rows, steps = Definitions(program._host_program), MORE_STEPS_TO_ESTIMATE * program._request.options.max_steps
    try:
        with without_collection():
            found = estimate(program._host_program, program._interface.inputs, steps, rows)
    except Error as error:
        listener.note(f"the calls cannot be counted: {error.message}")
        found = None
    shares = rows.shares(program._circuit.ops)
    names = [
        rows.entry,
        *shares,
        *(name for (figure, _, name), n in (found.cost if found else {}).items() if n and figure == costs.CALLS),
    ]
    report = {}
    for name in names:
        whole, own = (
            {each: part[each] for each in definitions.FIGURES} for part in shares.get(name, [Counter[str]()] * 2)
        )
        report[name] = {"calls": _calls(found, name) if found else None, **whole, "own": own}
    return _ranked(report, definitions.FIGURES)


def _calls(found: Estimate, name: str) -> int:
    """A definition that is no function is evaluated once."""
    return found.cost.get((costs.CALLS, costs.OWN, name)) or 1


def _ranked(rows: Mapping[str, Any], figures: tuple[str, ...]) -> dict[str, Any]:
    return dict(sorted(rows.items(), key=lambda row: [-row[1][figure] for figure in figures]))
