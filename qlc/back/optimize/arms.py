"""Runs an arm in every shot if it touches only qubits that the other shots have dropped. An early exit is then free.

Toffoli gates are written out first, since an `AND` may rely on a state that its wire has only in the shots of its arm.
"""

from __future__ import annotations

from qlc.back.fit.shots import harmless_elsewhere
from qlc_runtime.ir.circuit import Cleared, If, Op
from qlc_runtime.ir.effects import all_wires, effects
from qlc_runtime.ir.staged import Staged


def run_in_every_shot(staged: Staged) -> Staged:
    if If not in map(type, staged.ops):
        return staged
    harmless = harmless_elsewhere(staged)
    ops: list[Op] = []
    for op in staged.ops:
        if type(op) is If and op in harmless and harmless[op].issuperset(all_wires(op)) and not _must_stay(op):
            ops += [inner for inner in op.then if type(inner) is not Cleared]
        else:
            ops.append(op)
    return staged.but(ops=ops)


def _must_stay(branch: If) -> bool:
    """Whether a branch would hold up the shots that skip it, or might fail in them."""
    return any(each.takes_time or each.can_fail for each in map(effects, branch.then))
