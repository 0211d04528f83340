"""The circuit of `-O1`, which has no more measurements than that of `-O0`.

Its passes add none. But fitting measures large conditions into bits, and picks them greedily, so after the passes it
may pick more. In that rare case the circuit stays as written, unless it then does not fit the target.
"""

from __future__ import annotations

from collections.abc import Sequence

from qlc.back.fit.fit import Finished, fit
from qlc.back.fit.target import for_target
from qlc.back.optimize.levels import apply, level_0, level_1
from qlc.front.core.entry import Interface
from qlc.front.core.options import Options
from qlc_runtime.devices.refusals import DoesNotFit
from qlc_runtime.ir.circuit import Measure, Op, other_than_gates
from qlc_runtime.ir.effects import written_bits
from qlc_runtime.ir.staged import Staged


def at_level_0(staged: Staged, face: Interface, options: Options) -> Finished:
    return fit(apply(level_0(staged), staged), face, options)


def at_level_1(staged: Staged, face: Interface, options: Options) -> Finished:
    cleaned = fit(apply(level_1(staged, options), staged), face, options)
    if not _has_scratch_bits(cleaned) or (count := measurements(cleaned.circuit.ops)) <= measurements(staged.ops):
        return cleaned
    written = at_level_0(staged, face, options)
    return written if measurements(written.circuit.ops) < count and _fits(written, options) else cleaned


def measurements(ops: Sequence[Op]) -> int:
    return sum(type(op) is Measure for op in other_than_gates(ops))


def _has_scratch_bits(fitted: Finished) -> bool:
    bits = {bit for register in fitted.circuit.registers if register.name == "c" for bit in register.bits}
    return bool(bits) and not bits.issubset(written_bits(fitted.optimized.ops))


def _fits(fitted: Finished, options: Options) -> bool:
    try:
        for_target(fitted, options)
    except DoesNotFit:
        return False
    return True
