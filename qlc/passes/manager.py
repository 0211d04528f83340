"""The pass manager: runs lists of passes, verifies the IR after each, and imports the rarer passes only on use."""

from __future__ import annotations

from collections.abc import Iterable

from qlc.passes.dead_code import eliminate_dead_code
from qlc.passes.peephole import cancel_gates
from qlc.passes.steps import Pass
from qlc_runtime.ir.circuit import Gate, walk
from qlc_runtime.ir.flat import FlatCircuit
from qlc_runtime.ir.verifier import verified

CLEAN_UPS: tuple[Pass, ...] = cancel_gates, eliminate_dead_code
"""The passes that run between others. They never add a measurement or a branch, and take linear time."""


def run_passes(passes: Iterable[Pass], flat: FlatCircuit) -> FlatCircuit:
    for each in passes:
        flat = verified(each(flat), f"the pass `{each.__name__}`")
    return flat


def only_if(condition: object, *passes: Pass) -> tuple[Pass, ...]:
    return passes if condition else ()


def try_pass(each: Pass, flat: FlatCircuit) -> list[FlatCircuit]:
    """Return a list with the circuit after a pass and the clean-ups, or an empty one if the pass changed nothing."""
    return [] if (changed := run_passes([each], flat)) is flat else [run_passes(CLEAN_UPS, changed)]


def needs_expanding(flat: FlatCircuit) -> bool:
    return not all(kind.qasm for kind in {op.kind for op in walk(flat.ops) if type(op) is Gate})


def expand_gates(flat: FlatCircuit, goal: str = "gates", *, by_measurement: bool = False) -> FlatCircuit:
    from qlc.passes.expand.expand import expand
    from qlc.passes.expand.prices import Prices

    ops, phase = expand(flat.ops, flat.spare_wires, Prices(goal, by_measurement), (flat.inputs, flat.outputs))
    return flat.replace(ops=ops, phase=flat.phase + phase)


def write_out_toffolis(flat: FlatCircuit) -> FlatCircuit:
    from qlc.passes.expand.toffolis import decompose_toffolis

    return flat.replace(ops=decompose_toffolis(flat.ops))


def expand_for_measurement(flat: FlatCircuit) -> FlatCircuit:
    return expand_gates(flat, by_measurement=True)


def expand_for_width(flat: FlatCircuit) -> FlatCircuit:
    return expand_gates(flat, "qubits")


def expand_for_t(flat: FlatCircuit) -> FlatCircuit:
    return expand_gates(flat, "t", by_measurement=True)
