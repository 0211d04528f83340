"""`-O2`: tries the passes in a few combinations, and keeps the best circuit. That of `-O1` is among them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TypeAlias

from qlc._expand.expand import expand
from qlc._expand.toffolis import write_out
from qlc._optimize.blocks import fuse, resynthesise
from qlc._optimize.classical import measure_early
from qlc._optimize.known import fold_known_states
from qlc._optimize.levels import clean, cleaned
from qlc._optimize.rewrites import clear_by_measurement, rename_for_swaps
from qlc._optimize.schedule import schedule_for_reuse
from qlc._optimize.steps import to_ops, to_steps
from qlc._optimize.values import balance_copies, relax_toffolis
from qlc._stage.staged import Staged
from qlc_runtime.circuit import Circuit
from qlc_runtime.readout import Expression, Readout
from qlc_runtime.stats import stats

Fitted: TypeAlias = tuple[Circuit, Readout]
_PRIORITIES = {
    "gates": ("two_qubit_gates", "feed_forward_rounds", "mid_circuit_measurements", "gates", "qubits"),
    "depth": ("two_qubit_depth", "depth", "qubits", "two_qubit_gates"),
    "qubits": ("qubits", "two_qubit_gates", "feed_forward_rounds", "gates"),
}


def best(staged: Staged, minimize: str, fit: Callable[[Staged, bool], Fitted]) -> Fitted:
    """`fit` is told whether to spread the qubits over spare wires. A smaller two-qubit depth may not cost depth."""
    fitted = [
        fit(candidate, spread)
        for candidate in _candidates(staged, minimize)
        for spread in (False, True)[: 1 + (minimize == "depth")]
    ]
    measured = [(stats(circuit), (circuit, readout)) for circuit, readout in fitted]
    allowed = [pair for pair in measured if minimize != "depth" or pair[0]["depth"] <= measured[0][0]["depth"]]
    return min(allowed, key=lambda pair: [pair[0][name] for name in _PRIORITIES[minimize]])[1]


def _candidates(staged: Staged, minimize: str) -> Iterator[Staged]:
    for candidate in (cleaned(staged), *(_improved(staged, minimize, measuring) for measuring in (False, True))):
        yield candidate
        if minimize == "qubits":
            yield candidate.but(ops=to_ops(schedule_for_reuse(to_steps(candidate.ops))))


def _improved(staged: Staged, minimize: str, measuring: bool) -> Staged:
    """`measuring` allows the passes that trade gates for measurements and feed-forward."""
    ops, expanded = expand(staged.ops, staged.spare_wires, by_measurement=measuring)
    steps, outputs = rename_for_swaps(to_steps(ops), staged.outputs)
    staged = staged.but(outputs=outputs)
    steps, folded = fold_known_states(clean(steps, staged))
    steps = clean(steps, staged)
    if measuring:
        steps, bits = measure_early(steps, staged.inputs, staged.outputs)
        value = Expression(staged.value.nodes, list(map(bits, staged.value.bits)))
        staged = staged.but(value=value, unfinished=bits(staged.unfinished))
    steps = relax_toffolis(balance_copies(steps) if minimize == "depth" else steps)
    if measuring:
        steps = clear_by_measurement(steps)
    steps, synthesised = resynthesise(clean(to_steps(write_out(to_ops(steps))), staged))
    steps = clean(steps, staged)
    steps, fused = fuse(steps) if minimize == "depth" else (steps, 0.0)
    return staged.but(ops=to_ops(steps), phase=expanded + folded + synthesised + fused)
