"""Builds the circuit that a controller runs, and its result decoder, from a flat circuit with allocated wires."""

from __future__ import annotations

import math

from qlc.codegen.allocation import Allocation
from qlc.codegen.controller.nesting import nested
from qlc.codegen.controller.recording import Recording
from qlc.codegen.controller.statements import Statements
from qlc.front.core.entry import Interface
from qlc_runtime.ir.circuit import Circuit, Group
from qlc_runtime.ir.flat import FlatCircuit
from qlc_runtime.ir.formula import REALS, Quantity
from qlc_runtime.ir.rewriting import attributed_to_next
from qlc_runtime.results.decoder import ResultDecoder


def controller_circuit(wires: Allocation, flat: FlatCircuit, interface: Interface) -> tuple[Circuit, ResultDecoder]:
    ops, value = nested(wires.ops), flat.value
    inputs = [Quantity("parameter", (number,), REALS) for number in range(flat.parameters)]
    statements = Statements(ops, [*value.bits, flat.unfinished])
    for op in ops:
        statements.add(op)
    output = Recording(value, flat.unfinished | statements.fault)
    recorded = [each if isinstance(each, Group) else statements.expression(each) for each in output.recorded]
    decoder = ResultDecoder(
        interface.type, interface.output, [], output.nodes, len(value.nodes) - 1, len(value.nodes), output.kinds
    )
    ops, variables = attributed_to_next(statements.out, flat.origin), [*inputs, *flat.angles]
    circuit = Circuit(ops, wires.width, [], math.remainder(flat.phase, math.tau), flat.parameters, origin=flat.origin)
    return circuit.replace(recorded=recorded, inputs=len(flat.inputs), variables=variables), decoder
