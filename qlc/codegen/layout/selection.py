"""Finds the circuit that is most likely to succeed on a device.

The candidates differ in their passes, in where they flush the Pauli frame, in when they measure, and in how they reuse
qubits. The most promising get a few routing trials each, and the best of those get the full number.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import compress
from operator import itemgetter

from qlc.codegen.compiled import Compiled, legalise_and_allocate
from qlc.codegen.emit.listing import show_circuit
from qlc.codegen.layout.estimate import least_loss
from qlc.codegen.on_target import laid_out, routing_trials, scheduled
from qlc.front.core.entry import Interface
from qlc.options import Options
from qlc.passes.manager import run_passes, try_pass
from qlc.passes.pauli_frame import pauli_frame_pass
from qlc.passes.qubit_reuse import reuse_qubits, reuse_qubits_by_flips
from qlc.passes.rewrites import as_controlled_phases, defer_measurements, elide_swaps
from qlc_runtime.devices.refusals import DoesNotFit
from qlc_runtime.ir.circuit import Measure, New, measurements
from qlc_runtime.ir.flat import FlatCircuit
from qlc_runtime.ir.formula import Clbit
from qlc_runtime.ir.stats import stats

_NOT_ADDED_AT_LEVEL_1 = "measurements", "branches"
_LOSS = itemgetter(0)


def best_for_device(
    default: FlatCircuit, candidates: Sequence[list[FlatCircuit]] | None, interface: Interface, options: Options
) -> Compiled:
    """Return the best candidate, laid out. `-O2` also searches those of `-O1` on their own, so it is never worse."""
    variants = _Variants(interface, options)
    if not options.optimize:
        return _best([variants.widths(default)], options)
    plain = run_passes([elide_swaps], default)
    found = variants.of([plain, *try_pass(pauli_frame_pass(plain, options), plain)])
    sizes = [stats(each.circuit) for each in found]
    adds_nothing = [all(size[name] <= sizes[0][name] for name in _NOT_ADDED_AT_LEVEL_1) for size in sizes]
    level_1 = list(compress(found, adds_nothing))
    if not candidates:
        return _best([level_1], options)
    kept, resynthesised = (
        variants.of([*group, *(deferred for each in group for deferred in try_pass(defer_measurements, each))])
        for group in candidates
    )
    # Resynthesised circuits have fewer gates but may need many swaps, so they must not crowd out the others.
    return _best([level_1, [each for each in found if each not in level_1] + kept, resynthesised], options)


class _Variants:
    """Makes target circuits with different amounts of qubit reuse, and never returns the same circuit twice."""

    def __init__(self, interface: Interface, options: Options) -> None:
        assert options.device
        self.interface, self.options, self.room = interface, options, options.device.room
        self.seen: dict[str, Compiled] = {}

    def of(self, circuits: Iterable[FlatCircuit]) -> list[Compiled]:
        circuits = (run_passes([as_controlled_phases], flat) for flat in circuits)
        return [each for flat in circuits for shared in self.with_qubit_reuse(flat) for each in self.widths(shared)]

    def with_qubit_reuse(self, flat: FlatCircuit) -> Iterator[FlatCircuit]:
        yield flat
        if self.options.capabilities.resets and (shared := run_passes([reuse_qubits], flat)) is not flat:
            yield shared
            if self.options.capabilities.branches:
                yield (flipped := run_passes([reuse_qubits_by_flips], flat))
                yield from try_pass(pauli_frame_pass(flipped, self.options), flipped)

    def widths(self, flat: FlatCircuit) -> list[Compiled]:
        """Allocate `flat` on the fewest wires, then on twice as many, and so on while it uses them and they fit."""
        flat = _with_a_measurement(flat) if self.options.standalone else flat
        found = [legalise_and_allocate(flat, self.interface, self.options)]
        while max(1, flat.least_width) <= (width := found[-1].circuit.qubits) < self.room:
            flat = flat.replace(least_width=min(2 * width, self.room))
            found.append(legalise_and_allocate(flat, self.interface, self.options))
        return [each for each in found if self.seen.setdefault(show_circuit(each.circuit), each) is each]


def _with_a_measurement(flat: FlatCircuit) -> FlatCircuit:
    """Add a measurement if there is none. IBM's Sampler refuses a circuit without one, even if its value is known."""
    if measurements(flat.ops):
        return flat
    wire = next(flat.spare_wires)
    return flat.replace(ops=[*flat.ops, New(wire, flat.origin), Measure(wire, Clbit(), flat.origin)])


def _best(groups: list[list[Compiled]], options: Options) -> Compiled:
    if options.minimize == "qubits":
        least = min(each.circuit.qubits for group in groups for each in group)
        groups = [[each for each in group if each.circuit.qubits == least] for group in groups]
    refusals: list[DoesNotFit] = []
    found = [each for group in groups if group for each in _layouts(group, options, refusals)]
    if not found:
        raise refusals[0]
    _, best = min(found, key=_LOSS)
    return scheduled(best, options)


def _layouts(group: list[Compiled], options: Options, refusals: list[DoesNotFit]) -> Iterator[tuple[float, Compiled]]:
    """Lay out the most promising circuits of a group, fewer if they are large, and yield each with its loss."""
    assert options.device
    calibration, trials = options.device.calibration, routing_trials(group[0].circuit)
    few_trials = trials if len(group) == 1 else max(2, trials // 6)
    rough: list[tuple[float, Compiled]] = []
    for lower_bound, each in sorted(((least_loss(each.circuit.ops, calibration), each) for each in group), key=_LOSS):
        if len(rough) >= 2 + trials // 3 or any(lower_bound > loss for loss, _ in rough):
            break
        try:
            loss, found = laid_out(each, options, few_trials)
        except DoesNotFit as refusal:
            refusals.append(refusal)
        else:
            rough.append((loss, each))
            yield loss, found
    for _, each in sorted(rough, key=_LOSS)[: 1 + trials // 24] if trials > 2 * few_trials else ():
        with suppress(DoesNotFit):
            yield laid_out(each, options, trials)
