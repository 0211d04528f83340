"""Rewrites what a target lacks, and nothing else.

It takes a flat circuit, and gives one that means the same and needs only the target's capabilities. Loops are the one
thing that it cannot remove: the stager has refused or unrolled those.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from qlc.back.fit.conditions import lower_conditions
from qlc_runtime.ir.capabilities import Capabilities
from qlc_runtime.ir.check import LEGAL, checked
from qlc_runtime.ir.circuit import Assign, Op
from qlc_runtime.ir.formula import Clbit, Condition
from qlc_runtime.ir.staged import Staged


def legalise(staged: Staged, results: Sequence[tuple[Clbit, Condition]], has: Capabilities) -> list[Op]:
    """`results` are bits to fill at the end. Hardware returns no stored bit, so they are measured on every target."""
    staged = staged.but(ops=[*staged.ops, *_filled(results, staged.spare_wires, has)])
    if not has.measuring_branches:
        from qlc.back.fit.hardware import only_gates_in_branches

        staged = checked(staged.but(ops=only_gates_in_branches(staged)), "`only_gates_in_branches`")
    if not has.branches:
        from qlc.back.fit.deferred import deferred

        return checked(staged.but(ops=deferred(staged.ops, staged.spare_wires)), "`deferred`").ops
    if has.expressions:
        from qlc.back.fit.stores import FOR_EXPRESSIONS, with_stores

        ops = with_stores(staged.ops, FOR_EXPRESSIONS, scratch=None if has.stores else staged.spare_wires)
        return checked(staged.but(ops=ops), "`with_stores`", LEGAL).ops
    ops = lower_conditions(staged.ops, flat=not has.nesting)
    return checked(staged.but(ops=ops), "`lower_conditions`", LEGAL).ops


def _filled(results: Sequence[tuple[Clbit, Condition]], spare: Iterator[int], has: Capabilities) -> list[Op]:
    if has.branches and not has.expressions:
        return [Assign((bit,), (value,)) for bit, value in results]
    from qlc.back.fit.stores import by_measurement

    return [op for bit, value in results for op in by_measurement(bit, value, next(spare))]
