"""Picks the final circuit among the candidates, and lays it out if the target is a device."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

from qlc.codegen.compiled import Compiled
from qlc.codegen.on_target import for_target
from qlc.front.core.entry import Interface
from qlc.options import Options, Request
from qlc_runtime.devices.refusals import DoesNotFit
from qlc_runtime.ir.circuit import measurements
from qlc_runtime.ir.effects import written_bits
from qlc_runtime.ir.flat import FlatCircuit

_LOST = (
    "note: the circuit keeps {:,} of the program's {:,} measurements, since the others cannot change the result on an"
    " ideal machine; to keep a check in an experiment, put a `barrier` before it and use its bit"
)


def select(
    default: Compiled, candidates: Sequence[list[FlatCircuit]] | None, interface: Interface, options: Options
) -> Compiled:
    """Return the best of `default` and the groups of `candidates` from `-O2`. A device adds more, even at `-O1`."""
    if options.device and options.device.calibration.has_errors:
        from qlc.codegen.selection.by_device import best_for_device

        return best_for_device(default.optimized, candidates, interface, options)
    if candidates:
        from qlc.codegen.selection.by_goal import best_for_goal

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


def note_lost_measurements(request: Request, flat: FlatCircuit, compiled: Compiled) -> None:
    if request.options.target and request.options.target.is_noisy:
        made, kept = measurements(flat.ops), measurements(compiled.optimized.ops)
        if kept < made:
            request.remarks.setdefault("lost", _LOST.format(kept, made))
