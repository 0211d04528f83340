"""`-O2`: tries the passes in a few combinations, and keeps the best circuit. That of `-O1` is among them."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from itertools import count, takewhile

from qlc.back.fit.fit import Finished, fit
from qlc.back.fit.target import for_target
from qlc.back.optimize import levels
from qlc.back.optimize import resynthesis as anew
from qlc.back.optimize.arms import run_in_every_shot
from qlc.back.optimize.blocks import fuse, resynthesise
from qlc.back.optimize.classical import measure_early
from qlc.back.optimize.known import fold_known_states
from qlc.back.optimize.levels import CLEAN_UPS, apply, write_out_toffolis
from qlc.back.optimize.multiplexers import multiplex
from qlc.back.optimize.paulis import push_paulis, push_paulis_to_the_register
from qlc.back.optimize.phases import fold_phases
from qlc.back.optimize.plain import at_level_1
from qlc.back.optimize.rewrites import as_controlled_phases, clear_by_measurement, rename_for_swaps
from qlc.back.optimize.schedule import schedule_for_depth, schedule_for_reuse
from qlc.back.optimize.steps import Pass
from qlc.back.optimize.values import note_cleared, relax_toffolis, share_conjunctions
from qlc.front.core.entry import Interface
from qlc.front.core.options import Options
from qlc_runtime.devices.refusals import DoesNotFit
from qlc_runtime.ir.circuit import Circuit, Gate, walk
from qlc_runtime.ir.effects import conditions_of, used_wires, wires_of, written_bits
from qlc_runtime.ir.gates import SWAP
from qlc_runtime.ir.staged import Staged
from qlc_runtime.ir.stats import stats

_PRIORITIES = {
    "gates": ("two_qubit_gates", "feed_forward_rounds", "mid_circuit_measurements", "gates", "qubits"),
    "depth": ("two_qubit_depth", "depth", "qubits", "two_qubit_gates"),
    "qubits": ("qubits", "two_qubit_gates", "feed_forward_rounds", "gates"),
    "t": ("non_clifford", "two_qubit_gates", "feed_forward_rounds", "qubits", "gates"),
}
_T_GATES_FOR_A_DIGIT = 3
_MOST_FOR_EVERY_SEARCH = 1000


def best(staged: Staged, face: Interface, options: Options) -> Finished:
    """None that is worse than `-O1` is chosen."""
    minimize, priorities = options.minimize, _PRIORITIES[options.minimize]
    default = at_level_1(staged, face, options)
    found = [each for group in candidates(staged, default.optimized, options) for each in group]
    fitted = [default if each is default.optimized else fit(each, face, options) for each in found]
    if minimize == "depth":
        widths = default.circuit.qubits, 2 * default.circuit.qubits
        sharing = [each.optimized for each in fitted if each.circuit.qubits < len(used_wires(each.optimized.ops))]
        fitted += [fit(each.but(least_width=least), face, options) for each in sharing for least in widths]
    figures = {each.circuit: _figures(each.circuit, options) for each in fitted}
    bounds = {name: figures[default.circuit][name] for name in priorities[: 1 + (minimize == "depth")]}
    allowed = [each for each in fitted if all(figures[each.circuit][name] <= bounds[name] for name in bounds)]

    def rank(each: Finished) -> list[float]:
        """Swaps at the end of a part become names in the circuit that takes it in."""
        own = [figures[each.circuit][name] for name in priorities]
        return [own[0] - 3 * _final_swaps(each.circuit) * (minimize == "gates"), *own]

    refusals = []
    for each in sorted(allowed, key=rank):
        try:
            return for_target(each, options)
        except DoesNotFit as refusal:
            refusals.append(refusal)
    raise refusals[0]


def _figures(circuit: Circuit, options: Options) -> dict[str, float]:
    found = stats(circuit)
    price = -_T_GATES_FOR_A_DIGIT * math.log2(options.precision / 2) if options.precision else 1
    return {**found, "non_clifford": found["t_count"] + price * found["rotations"]}


def _final_swaps(circuit: Circuit) -> int:
    return len(list(takewhile(lambda op: type(op) is Gate and op.kind is SWAP, reversed(circuit.ops))))


def pushed(staged: Staged, options: Options) -> Iterator[Staged]:
    """The circuit with its Pauli corrections pushed, if it has any."""
    push = push_paulis_to_the_register if options.wants_result_register and staged.fixed_shape else push_paulis
    if (found := apply([push], staged)) is not staged:
        yield apply(CLEAN_UPS, found)


def candidates(staged: Staged, default: Staged, options: Options) -> tuple[list[Staged], list[Staged]]:
    """Those that keep the shape of the circuit, with the `default` of `-O1` first, and those synthesised anew."""
    written_out = _distinct(apply(passes, staged) for passes in beginnings(staged, options.minimize))
    ready = [each for found in written_out for each in (found, *pushed(found, options))]
    folded = _distinct(apply([fold_phases, *CLEAN_UPS], each) for each in ready)
    new = [
        apply(CLEAN_UPS, found)
        for each in _worth_a_search(folded, options)
        for network_pass in network_passes(each, options)
        if (found := apply([network_pass], each)) is not each
    ]
    kept, rebuilt = ([apply(endings(options), each) for each in group] for group in (ready, [*folded, *new]))
    kept, rebuilt = [default, *kept], _distinct(rebuilt)
    if options.minimize in _SCHEDULES:
        kept, rebuilt = (
            [*group, *(apply(_SCHEDULES[options.minimize], each) for each in group)] for group in (kept, rebuilt)
        )
    return kept, rebuilt


_SCHEDULES: dict[str, list[Pass]] = {
    "depth": [as_controlled_phases, schedule_for_depth],
    "qubits": [schedule_for_reuse],
}


def _distinct(circuits: Iterable[Staged]) -> list[Staged]:
    return list({_outline(each): each for each in circuits}.values())


def _outline(staged: Staged) -> Hashable:
    """Of two candidates for a circuit that have the same one, it is enough to keep either."""
    numbers: dict[int, int] = defaultdict(count().__next__)
    ends = tuple(map(numbers.__getitem__, (*staged.inputs, *staged.outputs)))
    steps = [
        (op.kind, op.angles, *map(numbers.__getitem__, op.wires))
        if type(op) is Gate
        else (type(op), *map(numbers.__getitem__, wires_of(op)), *conditions_of(op), *written_bits([op]))
        for op in walk(staged.ops)
    ]
    return ends, tuple(steps), tuple(staged.value.bits)


def _worth_a_search(circuits: list[Staged], options: Options) -> list[Staged]:
    """Of large ones only the smallest is, and none if their gates only break a tie."""
    sizes = {each: sum(type(op) is Gate and len(op.wires) > 1 for op in each.ops) for each in circuits}
    small = [each for each in circuits if sizes[each] <= _MOST_FOR_EVERY_SEARCH]
    return small or [min(circuits, key=sizes.__getitem__)] * (options.minimize in ("gates", "depth"))


def network_passes(staged: Staged, options: Options) -> list[Pass]:
    """Each gives a candidate."""
    if options.minimize == "depth":
        return [anew.with_less_depth]
    return [
        anew.with_fewer_gates,
        anew.with_fewer_gates_locally,
        *[anew.with_fewer_gates_in_place] * bool(staged.inputs),
    ]


def beginnings(staged: Staged, minimize: str) -> Iterator[list[Pass]]:
    """The ways to the gates of the table. All but the first trade gates for something else."""

    def way(expand: Pass, *later: Pass) -> list[Pass]:
        first: list[Pass] = [
            *[multiplex] * (expand is not expand_for_t),
            expand,
            *[note_cleared] * staged.is_part,
        ]
        return [
            *first,
            rename_for_swaps,
            *CLEAN_UPS,
            fold_known_states,
            *CLEAN_UPS,
            *later,
            write_out_toffolis,
            *CLEAN_UPS,
        ]

    yield way(levels.expand_gates, relax_toffolis)
    measuring = expand_for_t if minimize == "t" else expand_for_measurement
    yield way(measuring, measure_early, relax_toffolis, clear_by_measurement)
    if minimize == "depth":
        yield way(levels.expand_gates)  # Exact Toffoli gates are diagonal about their targets, so more commutes.
    if minimize == "t":
        yield way(measuring, measure_early, share_conjunctions, clear_by_measurement)
    if minimize == "qubits":
        yield way(expand_for_width, measure_early, relax_toffolis)


def endings(options: Options) -> list[Pass]:
    """Matrices hide Clifford gates, so they come after the corrections have gone through, and not if T gates count."""
    by_matrices = options.minimize != "t" and not options.precision
    return [
        *[run_in_every_shot] * (not options.is_for_simulation),
        *[resynthesise, anew.from_matrices, *CLEAN_UPS] * by_matrices,
        *[fuse] * (by_matrices and options.minimize == "depth"),
    ]


def expand_for_measurement(staged: Staged) -> Staged:
    return levels.expand_gates(staged, by_measurement=True)


def expand_for_width(staged: Staged) -> Staged:
    return levels.expand_gates(staged, "qubits")


def expand_for_t(staged: Staged) -> Staged:
    return levels.expand_gates(staged, "t", by_measurement=True)
