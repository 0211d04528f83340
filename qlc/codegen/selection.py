"""Picks the final circuit among the candidates, by the goal of `--minimize` or by a device's cost model."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import takewhile

from qlc.codegen.compiled import Compiled, legalise_and_allocate
from qlc.codegen.on_target import for_target
from qlc.front.core.entry import Interface
from qlc.options import Options, Request
from qlc_runtime.devices.refusals import DoesNotFit
from qlc_runtime.ir.circuit import Circuit, Gate, measurements
from qlc_runtime.ir.effects import used_wires, written_bits
from qlc_runtime.ir.flat import FlatCircuit
from qlc_runtime.ir.gates import SWAP
from qlc_runtime.ir.stats import stats

_LOST = (
    "note: the circuit keeps {:,} of the program's {:,} measurements, since the others cannot change the result on an"
    " ideal machine; to keep a check in an experiment, put a `barrier` before it and use its bit"
)
_PRIORITIES = {
    "gates": ("two_qubit_gates", "feed_forward_rounds", "mid_circuit_measurements", "gates", "qubits"),
    "depth": ("two_qubit_depth", "depth", "qubits", "two_qubit_gates"),
    "qubits": ("qubits", "two_qubit_gates", "feed_forward_rounds", "gates"),
    "t": ("non_clifford", "two_qubit_gates", "feed_forward_rounds", "qubits", "gates"),
}
_T_GATES_PER_BIT = 3
"""The estimated T count of an approximated rotation, for each bit of precision."""


def select(
    default: Compiled, candidates: Sequence[list[FlatCircuit]] | None, interface: Interface, options: Options
) -> Compiled:
    """Return the best of `default` and the groups of `candidates` from `-O2`. A device adds more, even at `-O1`."""
    if options.device and options.device.calibration.has_errors:
        from qlc.codegen.layout.selection import best_for_device

        return best_for_device(default.optimized, candidates, interface, options)
    if candidates:
        return best_for_goal(default, [each for group in candidates for each in group], interface, options)
    return for_target(default, options)


def adds_measurements(compiled: Compiled, flat: FlatCircuit) -> bool:
    """Whether legalisation has measured conditions into bits, so that there are more measurements than were written."""
    bits = {bit for register in compiled.circuit.registers if register.name == "c" for bit in register.bits}
    has_new_bits = bool(bits) and not bits.issubset(written_bits(compiled.optimized.ops))
    return has_new_bits and measurements(compiled.circuit.ops) > measurements(flat.ops)


def with_fewer_measurements(optimized: Compiled, as_written: Compiled, options: Options) -> Compiled:
    """Return `as_written` if it measures less and fits: greedy legalisation must not make `-O1` worse than `-O0`."""
    if measurements(as_written.circuit.ops) < measurements(optimized.circuit.ops):
        with suppress(DoesNotFit):
            for_target(as_written, options)
            return as_written
    return optimized


def note_changes(request: Request, flat: FlatCircuit, compiled: Compiled) -> None:
    """Tell the user what a circuit for noisy hardware lacks, and what its layout has cost."""
    if dropped := compiled.optimized.dropped:
        bound = "its own error would" if request.options.optimize == 2 else "an infidelity of 1e-9"
        gates = "1 small rotation, which does" if dropped == 1 else f"{dropped:,} small rotations, each of which does"
        request.remarks.setdefault("dropped", f"note: the circuit leaves out {gates} less than {bound}")
    if compiled.circuit.note:
        request.remarks.setdefault("layout", compiled.circuit.note)
    if request.options.target and request.options.target.is_noisy:
        made, kept = measurements(flat.ops), measurements(compiled.optimized.ops)
        if kept < made:
            request.remarks.setdefault("lost", _LOST.format(kept, made))


def best_for_goal(default: Compiled, found: Iterable[FlatCircuit], interface: Interface, options: Options) -> Compiled:
    """Return the best candidate that fits the target and is no worse for the goal than `default`, that of `-O1`."""
    minimize, priorities = options.minimize, _PRIORITIES[options.minimize]
    compiled = [default if c is default.optimized else legalise_and_allocate(c, interface, options) for c in found]
    if minimize == "depth":
        widths = default.circuit.qubits, 2 * default.circuit.qubits
        sharing = [each.optimized for each in compiled if each.circuit.qubits < len(used_wires(each.optimized.ops))]
        wider = (each.replace(least_width=least) for each in sharing for least in widths)
        compiled += [legalise_and_allocate(each, interface, options) for each in wider]
    figures = {each.circuit: _figures(each.circuit, options) for each in compiled}
    bounds = {name: figures[default.circuit][name] for name in priorities[: 2 if minimize == "depth" else 1]}
    allowed = [each for each in compiled if all(figures[each.circuit][name] <= bounds[name] for name in bounds)]

    def rank(each: Compiled) -> list[float]:
        """Return the sort key. A part's final swaps are discounted, since composition turns them into renaming."""
        own = [figures[each.circuit][name] for name in priorities]
        return [own[0] - 3 * _final_swaps(each.circuit), *own] if minimize == "gates" else own

    refusals = []
    for each in sorted(allowed, key=rank):
        try:
            return for_target(each, options)
        except DoesNotFit as refusal:
            refusals.append(refusal)
    raise refusals[0]


def _figures(circuit: Circuit, options: Options) -> dict[str, float]:
    found = stats(circuit)
    per_rotation = -_T_GATES_PER_BIT * math.log2(options.precision / 2) if options.precision else 1
    return {**found, "non_clifford": found["t_count"] + per_rotation * found["rotations"]}


def _final_swaps(circuit: Circuit) -> int:
    return len(list(takewhile(lambda op: type(op) is Gate and op.kind is SWAP, reversed(circuit.ops))))
