"""`-O2`: tries the passes in a few combinations, and keeps the best circuit. That of `-O1` is among them."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from itertools import count, takewhile

from qlc.codegen.compiled import Compiled, legalise_and_allocate
from qlc.codegen.on_target import for_target
from qlc.codegen.plain import at_level_1
from qlc.front.core.entry import Interface
from qlc.options import Options
from qlc.passes import levels
from qlc.passes import resynthesis as anew
from qlc.passes.constant_propagation import propagate_constants
from qlc.passes.early_measurement import measure_early
from qlc.passes.levels import CLEAN_UPS, apply, write_out_toffolis
from qlc.passes.multiplexers import multiplex
from qlc.passes.pauli_frame import push_paulis, push_paulis_to_the_register
from qlc.passes.phase_folding import fold_phases
from qlc.passes.rewrites import as_controlled_phases, rename_for_swaps, uncompute_by_measurement
from qlc.passes.scheduling import schedule_for_depth, schedule_for_reuse
from qlc.passes.small_blocks import fuse, resynthesise
from qlc.passes.speculation import speculate
from qlc.passes.steps import Pass
from qlc.passes.value_numbering import mark_uncomputed, relax_toffolis, share_conjunctions
from qlc_runtime.devices.refusals import DoesNotFit
from qlc_runtime.ir.circuit import Circuit, Gate, walk
from qlc_runtime.ir.effects import conditions_of, used_wires, wires_of, written_bits
from qlc_runtime.ir.flat import FlatCircuit
from qlc_runtime.ir.gates import SWAP
from qlc_runtime.ir.stats import stats

_PRIORITIES = {
    "gates": ("two_qubit_gates", "feed_forward_rounds", "mid_circuit_measurements", "gates", "qubits"),
    "depth": ("two_qubit_depth", "depth", "qubits", "two_qubit_gates"),
    "qubits": ("qubits", "two_qubit_gates", "feed_forward_rounds", "gates"),
    "t": ("non_clifford", "two_qubit_gates", "feed_forward_rounds", "qubits", "gates"),
}
_T_GATES_FOR_A_DIGIT = 3
_MOST_FOR_EVERY_SEARCH = 1000


def best(flat: FlatCircuit, face: Interface, options: Options) -> Compiled:
    """None that is worse than `-O1` is chosen."""
    minimize, priorities = options.minimize, _PRIORITIES[options.minimize]
    default = at_level_1(flat, face, options)
    found = [each for group in candidates(flat, default.optimized, options) for each in group]
    compiled = [default if each is default.optimized else legalise_and_allocate(each, face, options) for each in found]
    if minimize == "depth":
        widths = default.circuit.qubits, 2 * default.circuit.qubits
        sharing = [each.optimized for each in compiled if each.circuit.qubits < len(used_wires(each.optimized.ops))]
        compiled += [
            legalise_and_allocate(each.replace(least_width=least), face, options)
            for each in sharing
            for least in widths
        ]
    figures = {each.circuit: _figures(each.circuit, options) for each in compiled}
    bounds = {name: figures[default.circuit][name] for name in priorities[: 1 + (minimize == "depth")]}
    allowed = [each for each in compiled if all(figures[each.circuit][name] <= bounds[name] for name in bounds)]

    def rank(each: Compiled) -> list[float]:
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


def pushed(flat: FlatCircuit, options: Options) -> Iterator[FlatCircuit]:
    """The circuit with its Pauli corrections pushed, if it has any."""
    push = push_paulis_to_the_register if options.wants_result_register and flat.fixed_shape else push_paulis
    if (found := apply([push], flat)) is not flat:
        yield apply(CLEAN_UPS, found)


def candidates(
    flat: FlatCircuit, default: FlatCircuit, options: Options
) -> tuple[list[FlatCircuit], list[FlatCircuit]]:
    """Those that keep the shape of the circuit, with the `default` of `-O1` first, and those synthesised anew."""
    written_out = _distinct(apply(passes, flat) for passes in beginnings(flat, options.minimize))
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


def _distinct(circuits: Iterable[FlatCircuit]) -> list[FlatCircuit]:
    return list({_outline(each): each for each in circuits}.values())


def _outline(flat: FlatCircuit) -> Hashable:
    """Of two candidates for a circuit that have the same one, it is enough to keep either."""
    numbers: dict[int, int] = defaultdict(count().__next__)
    ends = tuple(map(numbers.__getitem__, (*flat.inputs, *flat.outputs)))
    steps = [
        (op.kind, op.angles, *map(numbers.__getitem__, op.wires))
        if type(op) is Gate
        else (type(op), *map(numbers.__getitem__, wires_of(op)), *conditions_of(op), *written_bits([op]))
        for op in walk(flat.ops)
    ]
    return ends, tuple(steps), tuple(flat.value.bits)


def _worth_a_search(circuits: list[FlatCircuit], options: Options) -> list[FlatCircuit]:
    """Of large ones only the smallest is, and none if their gates only break a tie."""
    sizes = {each: sum(type(op) is Gate and len(op.wires) > 1 for op in each.ops) for each in circuits}
    small = [each for each in circuits if sizes[each] <= _MOST_FOR_EVERY_SEARCH]
    return small or [min(circuits, key=sizes.__getitem__)] * (options.minimize in ("gates", "depth"))


def network_passes(flat: FlatCircuit, options: Options) -> list[Pass]:
    """Each gives a candidate."""
    if options.minimize == "depth":
        return [anew.with_less_depth]
    return [
        anew.with_fewer_gates,
        anew.with_fewer_gates_locally,
        *[anew.with_fewer_gates_in_place] * bool(flat.inputs),
    ]


def beginnings(flat: FlatCircuit, minimize: str) -> Iterator[list[Pass]]:
    """The ways to the gates of the table. All but the first trade gates for something else."""

    def way(expand: Pass, *later: Pass) -> list[Pass]:
        first: list[Pass] = [
            *[multiplex] * (expand is not expand_for_t),
            expand,
            *[mark_uncomputed] * flat.is_part,
        ]
        return [
            *first,
            rename_for_swaps,
            *CLEAN_UPS,
            propagate_constants,
            *CLEAN_UPS,
            *later,
            write_out_toffolis,
            *CLEAN_UPS,
        ]

    yield way(levels.expand_gates, relax_toffolis)
    measuring = expand_for_t if minimize == "t" else expand_for_measurement
    yield way(measuring, measure_early, relax_toffolis, uncompute_by_measurement)
    if minimize == "depth":
        yield way(levels.expand_gates)  # Exact Toffoli gates are diagonal about their targets, so more commutes.
    if minimize == "t":
        yield way(measuring, measure_early, share_conjunctions, uncompute_by_measurement)
    if minimize == "qubits":
        yield way(expand_for_width, measure_early, relax_toffolis)


def endings(options: Options) -> list[Pass]:
    """Matrices hide Clifford gates, so they come after the corrections have gone through, and not if T gates count."""
    by_matrices = options.minimize != "t" and not options.precision
    return [
        *[speculate] * (not options.is_for_simulation),
        *[resynthesise, anew.from_matrices, *CLEAN_UPS] * by_matrices,
        *[fuse] * (by_matrices and options.minimize == "depth"),
    ]


def expand_for_measurement(flat: FlatCircuit) -> FlatCircuit:
    return levels.expand_gates(flat, by_measurement=True)


def expand_for_width(flat: FlatCircuit) -> FlatCircuit:
    return levels.expand_gates(flat, "qubits")


def expand_for_t(flat: FlatCircuit) -> FlatCircuit:
    return levels.expand_gates(flat, "t", by_measurement=True)
