"""Finds the circuit that is most likely to succeed on a device.

The candidates differ in their passes, in where they flush the Pauli frame, in when they measure, and in how they reuse
qubits. The most promising get a few routing trials each, and the best of those get the full number.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import compress
from operator import itemgetter

from qlc.codegen.compiled import Compiled, legalise_and_allocate
from qlc.codegen.emit.listing import show_circuit
from qlc.codegen.layout.estimate import least_loss
from qlc.codegen.layout.ordering import with_shared_branches
from qlc.codegen.layout.routing import FEW_QUBITS
from qlc.codegen.on_target import Candidate, laid_out, routing_trials, scheduled
from qlc.front.core.entry import Interface
from qlc.options import Options
from qlc.passes.manager import run_passes, try_pass
from qlc.passes.pauli_frame import pauli_frame_pass
from qlc.passes.qubit_reuse import reuse_qubits, reuse_qubits_by_flips, reuse_qubits_by_free_flips
from qlc.passes.rewrites import as_controlled_phases, defer_measurements, elide_swaps
from qlc.passes.small_gates import without_small_gates
from qlc_runtime.devices.refusals import DoesNotFit
from qlc_runtime.ir.circuit import Measure, New, measurements, walk
from qlc_runtime.ir.flat import FlatCircuit
from qlc_runtime.ir.formula import Clbit
from qlc_runtime.ir.stats import stats

_NOT_ADDED_AT_LEVEL_1 = "measurements", "branches"
_LOSS = itemgetter(0)
_ROUGH, _THOROUGH = 0.3, 2.5
"""The effort of routing a further candidate, and the best at `-O2`, relative to that of the first."""
_WIDE_WORK, _MOST_WIDE = 6000, 4
"""Bounds on the operations and on the number of the wide circuits of a group that are laid out."""
_MARGIN = 1.02


def best_for_device(
    default: FlatCircuit, candidates: Sequence[list[FlatCircuit]] | None, interface: Interface, options: Options
) -> Compiled:
    """Return the best candidate, laid out. `-O2` also searches those of `-O1` on their own, so it is never worse."""
    variants = _Variants(interface, options)
    if not options.optimize:
        return _best([variants.widths(default)], options)
    plain = run_passes([elide_swaps], default)
    starts = [plain, *try_pass(pauli_frame_pass(plain, options), plain)]
    found = variants.of(starts, level=1)
    sizes = [stats(each.circuit) for each in found] if found[1:] else [dict.fromkeys(_NOT_ADDED_AT_LEVEL_1, 0)]
    adds_nothing = [all(size[name] <= sizes[0][name] for name in _NOT_ADDED_AT_LEVEL_1) for size in sizes]
    level_1 = list(compress(found, adds_nothing))
    if not candidates:
        return _best([level_1], options)
    others = [each for each in found if each not in level_1] + variants.of(starts, level=2)
    kept, resynthesised = (
        variants.of([*group, *(later for each in group for later in try_pass(defer_measurements, each))], level=2)
        for group in candidates
    )
    # Resynthesised circuits have fewer gates but may need many swaps, so they must not crowd out the others.
    return _best([level_1, others + kept, resynthesised], options)


class _Variants:
    """Makes target circuits with different amounts of qubit reuse, and never returns the same circuit twice."""

    def __init__(self, interface: Interface, options: Options) -> None:
        assert options.device
        self.interface, self.options, self.room = interface, options, options.device.room
        self.seen: dict[str, Compiled] = {}

    def of(self, circuits: Iterable[FlatCircuit], level: int) -> list[Compiled]:
        assert self.options.device
        dropping = without_small_gates(self.options.device.calibration.optimistic if level == 2 else None)
        circuits = (run_passes([as_controlled_phases, dropping], flat) for flat in circuits)
        return [each for flat in circuits for shared in self.with_qubit_reuse(flat) for each in self.widths(shared)]

    def with_qubit_reuse(self, flat: FlatCircuit) -> Iterator[FlatCircuit]:
        yield flat
        if self.options.capabilities.resets and (shared := run_passes([reuse_qubits], flat)) is not flat:
            yield shared
            if self.options.capabilities.branches:
                yield run_passes([reuse_qubits_by_free_flips], flat)
                yield (flipped := run_passes([reuse_qubits_by_flips], flat))
                yield from try_pass(pauli_frame_pass(flipped, self.options), flipped)

    def widths(self, flat: FlatCircuit) -> list[Compiled]:
        """Allocate `flat` on the fewest wires, then on twice as many, and so on while it uses them and they fit."""
        flat = _with_a_measurement(flat) if self.options.standalone else flat
        found = [legalise_and_allocate(flat, self.interface, self.options)]
        while max(1, flat.least_width) <= (width := found[-1].circuit.qubits) < self.room:
            flat = flat.replace(least_width=min(2 * width, self.room))
            found.append(legalise_and_allocate(flat, self.interface, self.options))
        if self.options.optimize:
            found = [
                each._replace(circuit=each.circuit.replace(ops=with_shared_branches(each.circuit.ops)))
                for each in found
            ]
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
    groups = list(filter(None, groups))
    if max(each.circuit.qubits for each in groups[0]) > FEW_QUBITS:
        found = _wide_layouts(groups, options, refusals)
    else:
        found = [each for group in groups for each in _layouts(group, options, refusals)]
    if not found:
        raise refusals[0]
    return scheduled(min(found, key=_LOSS), options)


def _by_promise(group: Iterable[Compiled], options: Options) -> list[tuple[float, Compiled]]:
    assert options.device
    return sorted(((least_loss(each.circuit.ops, options.device.calibration), each) for each in group), key=_LOSS)


def _layouts(group: list[Compiled], options: Options, refusals: list[DoesNotFit]) -> list[Candidate]:
    """Lay out the most promising circuits of a group, fewer if they are large."""
    trials = routing_trials(group[0].circuit)
    few_trials = trials if len(group) == 1 else max(2, trials // 6)
    found: list[Candidate] = []
    for lower_bound, each in _by_promise(group, options):
        if len(found) >= 2 + trials // 3 or any(lower_bound > other.loss for other in found):
            break
        try:
            found.append(laid_out(each, options, few_trials, _ROUGH if group[1:] else 1))
        except DoesNotFit as refusal:
            refusals.append(refusal)
    for best in sorted(found, key=_LOSS)[: 1 + trials // 24] if trials > 2 * few_trials else ():
        with suppress(DoesNotFit):
            found += [laid_out(best.source, options, trials)] if best.has_swaps else []
    return found


def _wide_layouts(groups: list[list[Compiled]], options: Options, refusals: list[DoesNotFit]) -> list[Candidate]:
    """Lay out the few wide circuits that may win. `-O2` then spends the rest of its time on routing the best.

    A wide circuit cannot have only the best qubits, so one that needs no swaps shows how far the bounds are too low.
    """
    found: list[Candidate] = []
    for group in groups:
        ranked = _by_promise(group, options) if len(groups) > 1 or group[1:] else [(0.0, group[0])]
        work, bar = _WIDE_WORK, min((_bar(each, options) for each in found), default=math.inf)
        for lower_bound, each in ranked:
            if work <= 0 or lower_bound > bar:
                break
            try:
                effort = 1 if not found else _ROUGH
                found.append(laid_out(each, options, routing_trials(each.circuit) // 2 + 1, effort))
            except DoesNotFit as refusal:
                refusals.append(refusal)
                continue
            work -= max(len(walk(found[-1].compiled.circuit.ops)), _WIDE_WORK // _MOST_WIDE)
            bar = min(bar, found[-1].loss if found[-1].has_swaps else _MARGIN * lower_bound)
    if options.optimize == 2 and found and (best := min(found, key=_LOSS)).has_swaps:
        found.append(laid_out(best.source, options, routing_trials(best.source.circuit), _THOROUGH))
    return found


def _bar(known: Candidate, options: Options) -> float:
    """The lower bound above which another circuit cannot be expected to beat this one."""
    return known.loss if known.has_swaps else _MARGIN * _by_promise([known.source], options)[0][0]
