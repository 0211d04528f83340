"""Makes the circuit that a controller runs, and its readout, of a flat circuit that has its wires."""

from __future__ import annotations

from qlc.back.fit.controller.nesting import nested
from qlc.back.fit.controller.recording import Recording
from qlc.back.fit.controller.statements import Statements
from qlc.front.core.entry import Interface
from qlc_runtime.ir.circuit import Circuit, Group
from qlc_runtime.ir.formula import REALS, Quantity
from qlc_runtime.ir.staged import Staged
from qlc_runtime.readout.readout import Readout


def routine(placed: Circuit, staged: Staged, face: Interface) -> tuple[Circuit, Readout]:
    ops, value = nested(placed.ops), staged.value
    inputs = [Quantity("parameter", (number,), REALS) for number in range(staged.parameters)]
    statements = Statements(ops, [*value.bits, staged.unfinished], [*inputs, *staged.angles])
    for op in ops:
        statements.add(op)
    output = Recording(value, staged.unfinished | statements.fault)
    recorded = [each if isinstance(each, Group) else statements.expression(each) for each in output.recorded]
    readout = Readout(face.type, face.output, [], output.nodes, len(value.nodes) - 1, len(value.nodes), output.kinds)
    return placed.but(ops=statements.out, recorded=recorded, inputs=len(staged.inputs)), readout
