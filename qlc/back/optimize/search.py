"""`-O2`: tries the passes in a few combinations, and keeps the best circuit. That of `-O1` is among them."""

from __future__ import annotations

from collections.abc import Iterator

from qlc.back.fit.fit import Finished, fit, for_target
from qlc.back.optimize.blocks import fuse, resynthesise
from qlc.back.optimize.classical import measure_early
from qlc.back.optimize.cliffords import resynthesise_cliffords
from qlc.back.optimize.known import fold_known_states
from qlc.back.optimize.levels import CLEAN_UPS, apply, expand_for_measurement, expand_gates, level_1, write_out_toffolis
from qlc.back.optimize.rewrites import clear_by_measurement, rename_for_swaps
from qlc.back.optimize.schedule import schedule_for_reuse
from qlc.back.optimize.steps import Pass
from qlc.back.optimize.values import balance_copies, note_cleared, relax_toffolis
from qlc.front.core.entry import Interface
from qlc.front.core.options import Options
from qlc_runtime.devices.estimate import estimate
from qlc_runtime.devices.refusals import DoesNotFit
from qlc_runtime.ir.staged import Staged
from qlc_runtime.ir.stats import stats

_PRIORITIES = {
    "gates": ("two_qubit_gates", "feed_forward_rounds", "mid_circuit_measurements", "gates", "qubits"),
    "depth": ("two_qubit_depth", "depth", "qubits", "two_qubit_gates"),
    "qubits": ("qubits", "two_qubit_gates", "feed_forward_rounds", "gates"),
}


def best(staged: Staged, face: Interface, options: Options) -> Finished:
    """None that is worse than `-O1` is chosen. On a device, the best is the one that is most likely to succeed."""
    minimize, priorities = options.minimize, _PRIORITIES[options.minimize]
    candidates = list(_candidates(staged, minimize))
    fitted = [Finished(each, *fit(each, face, options)) for each in candidates]
    at_level_1 = fitted[0].circuit
    if minimize == "depth":
        widths = at_level_1.qubits, 2 * at_level_1.qubits
        fitted += [Finished(each, *fit(each, face, options, least)) for each in candidates for least in widths]
    figures = {each.circuit: stats(each.circuit) for each in fitted}
    bounds = {name: figures[at_level_1][name] for name in priorities[: 1 + (minimize == "depth")]}
    allowed = [each for each in fitted if all(figures[each.circuit][name] <= bounds[name] for name in bounds)]
    placed, refusals = [], []
    allowed.sort(key=lambda each: [figures[each.circuit][name] for name in priorities])
    for optimized, circuit, readout in allowed:
        try:
            placed.append(Finished(optimized, *for_target(circuit, readout, options)))
        except DoesNotFit as refusal:
            refusals.append(refusal)
    if not placed:
        raise refusals[0]
    if device := options.device:
        return max(placed, key=lambda each: estimate(each.circuit, device.backend.target)["success"])
    return placed[0]


def _candidates(staged: Staged, minimize: str) -> Iterator[Staged]:
    improved = [apply(level_2(staged, minimize, measuring=measuring), staged) for measuring in (False, True)]
    with_new_cliffords = [
        apply([rename_for_swaps, *CLEAN_UPS], found)
        for candidate in improved
        if (found := apply([resynthesise_cliffords], candidate)) is not candidate
    ]
    for candidate in (apply(level_1(staged), staged), *improved, *with_new_cliffords):
        yield candidate
        if minimize == "qubits":
            yield apply([schedule_for_reuse], candidate)


def level_2(staged: Staged, minimize: str, *, measuring: bool) -> list[Pass]:
    """`measuring` allows the passes that trade gates for measurements and feed-forward."""
    for_depth = minimize == "depth"
    return [
        expand_for_measurement if measuring else expand_gates,
        *[note_cleared] * staged.is_part,
        rename_for_swaps,
        *CLEAN_UPS,
        fold_known_states,
        *CLEAN_UPS,
        *[measure_early] * measuring,
        *[balance_copies] * for_depth,
        relax_toffolis,
        *[clear_by_measurement] * measuring,
        write_out_toffolis,
        *CLEAN_UPS,
        resynthesise,
        *CLEAN_UPS,
        *[fuse] * for_depth,
    ]
