"""Speculation: runs an arm in every shot if it touches only qubits that are dead in the shots that would skip it.

An early exit then needs no branch. Branches in loops stay. Toffoli gates must be decomposed first, since an `AND` may
rely on a state that its wire has only in the shots of its arm. `qlc run` without a target omits this pass, since a
simulator saves work by skipping an arm.
"""

from __future__ import annotations

from qlc.passes.liveness import dead_in_other_shots
from qlc_runtime.ir.circuit import If, Op, Uncomputed
from qlc_runtime.ir.effects import all_wires, effects
from qlc_runtime.ir.flat import FlatCircuit


def speculate(flat: FlatCircuit) -> FlatCircuit:
    if If not in map(type, flat.ops):
        return flat
    dead = dead_in_other_shots(flat)
    ops: list[Op] = []
    for op in flat.ops:
        if type(op) is If and op in dead and dead[op].issuperset(all_wires(op)) and not _must_stay(op):
            ops += [inner for inner in op.then if type(inner) is not Uncomputed]
        else:
            ops.append(op)
    return flat.replace(ops=ops)


def _must_stay(branch: If) -> bool:
    """Whether a branch would hold up the shots that skip it, or might fail in them."""
    return any(each.takes_time or each.can_fail for each in map(effects, branch.then))
