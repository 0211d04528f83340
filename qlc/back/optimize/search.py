"""`-O2`: tries the passes in a few combinations, and keeps the best circuit. That of `-O1` is among them."""

from __future__ import annotations

from collections.abc import Iterator

from qlc.back.fit.fit import Finished, fit
from qlc.back.fit.target import for_target
from qlc.back.optimize.arms import run_in_every_shot
from qlc.back.optimize.blocks import fuse, resynthesise
from qlc.back.optimize.classical import measure_early
from qlc.back.optimize.cliffords import resynthesise_cliffords
from qlc.back.optimize.known import fold_known_states
from qlc.back.optimize.levels import CLEAN_UPS, apply, expand_for_measurement, expand_gates, level_1, write_out_toffolis
from qlc.back.optimize.paulis import push_paulis, push_paulis_to_the_register
from qlc.back.optimize.rewrites import clear_by_measurement, rename_for_swaps
from qlc.back.optimize.schedule import schedule_for_reuse
from qlc.back.optimize.steps import Pass
from qlc.back.optimize.values import balance_copies, note_cleared, relax_toffolis
from qlc.front.core.entry import Interface
from qlc.front.core.options import Options
from qlc_runtime.devices.refusals import DoesNotFit
from qlc_runtime.ir.staged import Staged
from qlc_runtime.ir.stats import stats

_PRIORITIES = {
    "gates": ("two_qubit_gates", "feed_forward_rounds", "mid_circuit_measurements", "gates", "qubits"),
    "depth": ("two_qubit_depth", "depth", "qubits", "two_qubit_gates"),
    "qubits": ("qubits", "two_qubit_gates", "feed_forward_rounds", "gates"),
}


def best(staged: Staged, face: Interface, options: Options) -> Finished:
    """None that is worse than `-O1` is chosen."""
    minimize, priorities = options.minimize, _PRIORITIES[options.minimize]
    found = list(candidates(staged, options))
    fitted = [fit(each, face, options) for each in found]
    at_level_1 = fitted[0].circuit
    if minimize == "depth":
        widths = at_level_1.qubits, 2 * at_level_1.qubits
        fitted += [fit(each.but(least_width=least), face, options) for each in found for least in widths]
    figures = {each.circuit: stats(each.circuit) for each in fitted}
    bounds = {name: figures[at_level_1][name] for name in priorities[: 1 + (minimize == "depth")]}
    allowed = [each for each in fitted if all(figures[each.circuit][name] <= bounds[name] for name in bounds)]
    refusals = []
    for each in sorted(allowed, key=lambda each: [figures[each.circuit][name] for name in priorities]):
        try:
            return for_target(each, options)
        except DoesNotFit as refusal:
            refusals.append(refusal)
    raise refusals[0]


def pushed(staged: Staged, options: Options) -> Iterator[Staged]:
    """The circuit with its Pauli corrections pushed, if it has any."""
    push = push_paulis_to_the_register if options.wants_result_register and staged.fixed_shape else push_paulis
    if (found := apply([push], staged)) is not staged:
        yield apply(CLEAN_UPS, found)


def candidates(staged: Staged, options: Options) -> Iterator[Staged]:
    """That of `-O1` comes first."""
    minimize, at_level_1 = options.minimize, apply(level_1(staged, options), staged)
    written_out = [apply(level_2(staged, minimize, measuring=measuring), staged) for measuring in (False, True)]
    improved = [apply(resynthesis(options), each) for found in written_out for each in (found, *pushed(found, options))]
    with_new_cliffords = [
        apply([rename_for_swaps, *CLEAN_UPS], found)
        for candidate in improved
        if (found := apply([resynthesise_cliffords], candidate)) is not candidate
    ]
    for candidate in (at_level_1, *improved, *with_new_cliffords):
        yield candidate
        if minimize == "qubits":
            yield apply([schedule_for_reuse], candidate)


def level_2(staged: Staged, minimize: str, *, measuring: bool) -> list[Pass]:
    """`measuring` allows the passes that trade gates for measurements and feed-forward."""
    return [
        expand_for_measurement if measuring else expand_gates,
        *[note_cleared] * staged.is_part,
        rename_for_swaps,
        *CLEAN_UPS,
        fold_known_states,
        *CLEAN_UPS,
        *[measure_early] * measuring,
        *[balance_copies] * (minimize == "depth"),
        relax_toffolis,
        *[clear_by_measurement] * measuring,
        write_out_toffolis,
        *CLEAN_UPS,
    ]


def resynthesis(options: Options) -> list[Pass]:
    """It hides Clifford gates, so it comes after the corrections have gone through them."""
    return [
        *[run_in_every_shot] * (not options.is_for_simulation),
        resynthesise,
        *CLEAN_UPS,
        *[fuse] * (options.minimize == "depth"),
    ]
