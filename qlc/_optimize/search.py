"""`-O2`: tries the passes in a few combinations, and keeps the best circuit. That of `-O1` is among them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TypeAlias

from qlc._core.entry import Interface
from qlc._core.options import Options
from qlc._expand.expand import expand
from qlc._expand.toffolis import write_out
from qlc._fit.fit import fit, for_target
from qlc._optimize.blocks import fuse, resynthesise
from qlc._optimize.classical import measure_early
from qlc._optimize.cliffords import resynthesise_cliffords
from qlc._optimize.known import fold_known_states
from qlc._optimize.levels import clean, cleaned
from qlc._optimize.rewrites import clear_by_measurement, rename_for_swaps
from qlc._optimize.schedule import schedule_for_reuse
from qlc._optimize.steps import to_ops, to_steps
from qlc._optimize.values import balance_copies, relax_toffolis
from qlc._stage.staged import Staged
from qlc_runtime.circuit import Circuit
from qlc_runtime.devices.estimate import estimate
from qlc_runtime.devices.refusals import DoesNotFit
from qlc_runtime.readout import Expression, Readout
from qlc_runtime.stats import stats

Fitted: TypeAlias = tuple[Circuit, Readout]
_PRIORITIES = {
    "gates": ("two_qubit_gates", "feed_forward_rounds", "mid_circuit_measurements", "gates", "qubits"),
    "depth": ("two_qubit_depth", "depth", "qubits", "two_qubit_gates"),
    "qubits": ("qubits", "two_qubit_gates", "feed_forward_rounds", "gates"),
}


def best(staged: Staged, face: Interface, options: Options) -> Fitted:
    """None that is worse than `-O1` is chosen. On a device, the best is the one that is most likely to succeed."""
    minimize, priorities = options.minimize, _PRIORITIES[options.minimize]
    candidates = list(_candidates(staged, minimize))
    fitted = [fit(candidate, face, options) for candidate in candidates]
    if minimize == "depth":
        width = fitted[0][0].qubits
        fitted += [fit(candidate, face, options, least) for candidate in candidates for least in (width, 2 * width)]
    measured = [(stats(circuit), (circuit, readout)) for circuit, readout in fitted]
    guarded = priorities[: 1 + (minimize == "depth")]
    allowed = [pair for pair in measured if all(pair[0][name] <= measured[0][0][name] for name in guarded)]
    placed, refusals = [], []
    for _, candidate in sorted(allowed, key=lambda pair: [pair[0][name] for name in priorities]):
        try:
            placed.append(for_target(*candidate, options))
        except DoesNotFit as refusal:
            refusals.append(refusal)
    if not placed:
        raise refusals[0]
    device = options.device
    return max(placed, key=lambda each: estimate(each[0], device.backend.target)["success"]) if device else placed[0]


def _candidates(staged: Staged, minimize: str) -> Iterator[Staged]:
    improved = [_improved(staged, minimize, measuring) for measuring in (False, True)]
    for candidate in (cleaned(staged), *improved, *filter(None, map(_with_new_cliffords, improved))):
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


def _with_new_cliffords(staged: Staged) -> Staged | None:
    before = to_steps(staged.ops)
    steps, phase = resynthesise_cliffords(before)
    if steps == before:
        return None
    steps, outputs = rename_for_swaps(steps, staged.outputs)
    staged = staged.but(outputs=outputs, phase=staged.phase + phase)
    return staged.but(ops=to_ops(clean(steps, staged)))
