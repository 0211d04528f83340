"""Decomposes relative-phase Toffoli gates (`AND`, `UNAND` and `RCCX`), with three `CX` each instead of six.

See Maslov, "On the advantages of using relative phase Toffolis with an application to multiple control Toffoli
optimization", and Gidney, "Halving the cost of quantum addition".
"""

from __future__ import annotations

from collections.abc import Sequence

from qlc_runtime.ir.circuit import Gate, Op
from qlc_runtime.ir.gates import AND, CX, GATES, PHASED_CCX, UNAND
from qlc_runtime.ir.rewriting import replace_gates


def decompose_toffolis(ops: Sequence[Op]) -> list[Op]:
    return replace_gates(ops, lambda gate: [gate] if gate.kind.qasm else _gates(gate))


def _gates(gate: Gate) -> list[Gate]:
    assert gate.kind in (AND, UNAND, PHASED_CCX)
    a, b, target = gate.wires
    h, t, tdg, s, sdg = (Gate(GATES[name], (target,)) for name in ("H", "T", "Tdg", "S", "Sdg"))
    from_a, from_b = Gate(CX, (a, target)), Gate(CX, (b, target))
    phased = [h, t, from_b, tdg, from_a, t, from_b, tdg, h]
    # `phased` takes |110> to i|111>, and on a target in state 0 has no other phase.
    return [*phased, sdg] if gate.kind is AND else [s, *phased] if gate.kind is UNAND else phased
