"""Legalisation: rewrites a flat circuit into an equivalent one that needs only the target's capabilities.

Only what the target lacks is rewritten. Conditions stay formulas, and comparisons keep their numbers, until this point.
Loops are the one thing that legalisation cannot remove: the stager has refused or unrolled those.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from qlc.passes.legalise.conditions import lower_conditions
from qlc_runtime.ir.capabilities import Capabilities
from qlc_runtime.ir.circuit import Assign, Op
from qlc_runtime.ir.flat import FlatCircuit
from qlc_runtime.ir.formula import Clbit, Condition
from qlc_runtime.ir.rewriting import attributed
from qlc_runtime.ir.verifier import LEGAL, verified


def legalise(flat: FlatCircuit, results: Sequence[tuple[Clbit, Condition]], has: Capabilities) -> list[Op]:
    """Legalise, and fill the bits of `results` at the end: always by measuring, as hardware returns no stored bit."""
    flat = flat.replace(ops=[*flat.ops, *attributed(_filled(results, flat.spare_wires, has), flat.origin)])
    if not has.measuring_branches:
        from qlc.passes.legalise.hoisting import hoist_measurements

        flat = verified(flat.replace(ops=hoist_measurements(flat)), "`hoist_measurements`")
    if not has.branches:
        from qlc.passes.legalise.deferred_measurement import deferred

        return verified(flat.replace(ops=deferred(flat.ops, flat.spare_wires)), "`deferred`").ops
    if has.expressions:
        from qlc.passes.legalise.stores import FOR_EXPRESSIONS, with_stores

        ops = with_stores(flat.ops, FOR_EXPRESSIONS, ancillas=None if has.stores else flat.spare_wires)
        return verified(flat.replace(ops=ops), "`with_stores`", LEGAL).ops
    ops = lower_conditions(flat.ops, unnested=not has.nesting)
    return verified(flat.replace(ops=ops), "`lower_conditions`", LEGAL).ops


def _filled(results: Sequence[tuple[Clbit, Condition]], spare: Iterator[int], has: Capabilities) -> list[Op]:
    if has.branches and not has.expressions:
        return [Assign((bit,), (value,)) for bit, value in results]
    from qlc.passes.legalise.stores import by_measurement

    return [op for bit, value in results for op in by_measurement(bit, value, next(spare))]
