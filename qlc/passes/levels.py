"""The passes of `-O0` and `-O1`, in their order."""

from __future__ import annotations

from collections.abc import Iterable

from qlc.options import Options
from qlc.passes.dead_code import eliminate_dead_code
from qlc.passes.peephole import cancel
from qlc.passes.speculation import speculate
from qlc.passes.steps import Pass
from qlc.passes.value_numbering import mark_uncomputed
from qlc_runtime.ir.circuit import Gate, walk
from qlc_runtime.ir.flat import FlatCircuit
from qlc_runtime.ir.verifier import verified

CLEAN_UPS: tuple[Pass, ...] = cancel, eliminate_dead_code
"""These never add a measurement or a branch, and take linear time."""


def apply(passes: Iterable[Pass], flat: FlatCircuit) -> FlatCircuit:
    for each in passes:
        flat = verified(each(flat), f"the pass `{each.__name__}`")
    return flat


def level_0(flat: FlatCircuit) -> list[Pass]:
    expands = _needs_expanding(flat)
    return [*[expand_gates] * expands, *[mark_uncomputed] * flat.is_part, *[write_out_toffolis] * expands]


def level_1(flat: FlatCircuit, options: Options) -> list[Pass]:
    expands = _needs_expanding(flat)
    return [
        *[expand_gates] * expands,
        *[mark_uncomputed] * flat.is_part,
        *CLEAN_UPS,
        *[write_out_toffolis, cancel] * expands,
        *[speculate] * (not options.is_for_simulation),
    ]


def _needs_expanding(flat: FlatCircuit) -> bool:
    return not all(kind.qasm for kind in {op.kind for op in walk(flat.ops) if type(op) is Gate})


def expand_gates(flat: FlatCircuit, goal: str = "gates", *, by_measurement: bool = False) -> FlatCircuit:
    from qlc.passes.expand.expand import expand
    from qlc.passes.expand.prices import Prices

    ops, phase = expand(flat.ops, flat.spare_wires, Prices(goal, by_measurement), (flat.inputs, flat.outputs))
    return flat.replace(ops=ops, phase=flat.phase + phase)


def write_out_toffolis(flat: FlatCircuit) -> FlatCircuit:
    from qlc.passes.expand.toffolis import write_out

    return flat.replace(ops=write_out(flat.ops))
