"""The circuit of `-O1`, which has no more measurements than that of `-O0`.

Its passes add none. But fitting measures large conditions into bits, and picks them greedily, so after the passes it
may pick more. In that rare case the circuit stays as written, unless it then does not fit the target.
"""

from __future__ import annotations

from collections.abc import Sequence

from qlc.codegen.compiled import Compiled, legalise_and_allocate
from qlc.codegen.on_target import for_target
from qlc.front.core.entry import Interface
from qlc.options import Options
from qlc.passes.levels import apply, level_0, level_1
from qlc_runtime.devices.refusals import DoesNotFit
from qlc_runtime.ir.circuit import Measure, Op, other_than_gates
from qlc_runtime.ir.effects import written_bits
from qlc_runtime.ir.flat import FlatCircuit


def at_level_0(flat: FlatCircuit, face: Interface, options: Options) -> Compiled:
    return legalise_and_allocate(apply(level_0(flat), flat), face, options)


def at_level_1(flat: FlatCircuit, face: Interface, options: Options) -> Compiled:
    cleaned = legalise_and_allocate(apply(level_1(flat, options), flat), face, options)
    if not _has_scratch_bits(cleaned) or (count := measurements(cleaned.circuit.ops)) <= measurements(flat.ops):
        return cleaned
    written = at_level_0(flat, face, options)
    return written if measurements(written.circuit.ops) < count and _fits(written, options) else cleaned


def measurements(ops: Sequence[Op]) -> int:
    return sum(type(op) is Measure for op in other_than_gates(ops))


def _has_scratch_bits(compiled: Compiled) -> bool:
    bits = {bit for register in compiled.circuit.registers if register.name == "c" for bit in register.bits}
    return bool(bits) and not bits.issubset(written_bits(compiled.optimized.ops))


def _fits(compiled: Compiled, options: Options) -> bool:
    try:
        for_target(compiled, options)
    except DoesNotFit:
        return False
    return True
