"""Finds the circuit that is most likely to succeed on a device.

The candidates differ in their passes, in where they pay their corrections, in when they measure, and in how they share
wires. The most hopeful ones are laid out roughly, and the best of those with care.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from operator import itemgetter

from qlc.codegen.compiled import Compiled, legalise_and_allocate
from qlc.codegen.emit.listing import show_circuit
from qlc.codegen.layout.estimate import least_loss
from qlc.codegen.on_target import laid_out, routes_for, timed
from qlc.front.core.entry import Interface
from qlc.options import Options
from qlc.passes.manager import attempted, run_passes
from qlc.passes.pauli_frame import pauli_frame_pass
from qlc.passes.qubit_reuse import reuse_qubits, reuse_qubits_by_flips
from qlc.passes.rewrites import as_controlled_phases, defer_measurements, rename_for_swaps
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
    """`-O2` searches the candidates of `-O1` on their own first, so it is never worse."""
    variants = _Variants(interface, options)
    if not options.optimize:
        return _best([variants.widths(default)], options)
    plain = run_passes([rename_for_swaps], default)
    found = variants.of([plain, *attempted(pauli_frame_pass(plain, options), plain)])
    figures = [stats(each.circuit) for each in found]
    modest = [
        each
        for each, own in zip(found, figures, strict=True)
        if all(own[name] <= figures[0][name] for name in _NOT_ADDED_AT_LEVEL_1)
    ]
    if not candidates:
        return _best([modest], options)
    kept, rebuilt = (
        variants.of([*group, *(deferred for each in group for deferred in attempted(defer_measurements, each))])
        for group in candidates
    )
    # What is synthesised anew has fewer gates, but may need so many swaps that it must not crowd out the others.
    return _best([modest, [each for each in found if each not in modest] + kept, rebuilt], options)


class _Variants:
    """Fits circuits with their wires shared in several ways. None is given twice."""

    def __init__(self, interface: Interface, options: Options) -> None:
        assert options.device
        self.interface, self.options, self.room = interface, options, options.device.room
        self.seen: dict[str, Compiled] = {}

    def of(self, circuits: Iterable[FlatCircuit]) -> list[Compiled]:
        circuits = (run_passes([as_controlled_phases], flat) for flat in circuits)
        return [each for flat in circuits for shared in self.sharings(flat) for each in self.widths(shared)]

    def sharings(self, flat: FlatCircuit) -> Iterator[FlatCircuit]:
        yield flat
        if self.options.capabilities.resets and (shared := run_passes([reuse_qubits], flat)) is not flat:
            yield shared
            if self.options.capabilities.branches:
                yield (flipped := run_passes([reuse_qubits_by_flips], flat))
                yield from attempted(pauli_frame_pass(flipped, self.options), flipped)

    def widths(self, flat: FlatCircuit) -> list[Compiled]:
        """On as few wires as it can do with, on twice as many, and so on."""
        flat = _measuring(flat) if self.options.standalone else flat
        found = [legalise_and_allocate(flat, self.interface, self.options)]
        while max(1, flat.least_width) <= (width := found[-1].circuit.qubits) < self.room:
            flat = flat.replace(least_width=min(2 * width, self.room))
            found.append(legalise_and_allocate(flat, self.interface, self.options))
        return [each for each in found if self.seen.setdefault(show_circuit(each.circuit), each) is each]


def _measuring(flat: FlatCircuit) -> FlatCircuit:
    """IBM's Sampler refuses a circuit that measures nothing, even if its value is known."""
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
    return timed(best, options)


def _layouts(group: list[Compiled], options: Options, refusals: list[DoesNotFit]) -> Iterator[tuple[float, Compiled]]:
    """Some of the group, placed, with their losses. The larger the circuit, the fewer."""
    assert options.device
    calibration, routes = options.device.calibration, routes_for(group[0].circuit)
    few_routes = routes if len(group) == 1 else max(2, routes // 6)
    rough: list[tuple[float, Compiled]] = []
    for optimistic, each in sorted(((least_loss(each.circuit.ops, calibration), each) for each in group), key=_LOSS):
        if len(rough) >= 2 + routes // 3 or any(optimistic > loss for loss, _ in rough):
            break
        try:
            loss, found = laid_out(each, options, few_routes)
        except DoesNotFit as refusal:
            refusals.append(refusal)
        else:
            rough.append((loss, each))
            yield loss, found
    for _, each in sorted(rough, key=_LOSS)[: 1 + routes // 24] if routes > 2 * few_routes else ():
        with suppress(DoesNotFit):
            yield laid_out(each, options, routes)
