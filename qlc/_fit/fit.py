"""Fits a flat circuit to what OpenQASM and Qiskit can say, and links its readout."""

from __future__ import annotations

import math

from qlc._fit.conditions import lower_conditions
from qlc._fit.wires import allocate
from qlc._stage.staged import Staged
from qlc_runtime.circuit import Assign, Circuit, If, Measure, Op, Register, While, walk
from qlc_runtime.formula import Clbit, Condition, literal
from qlc_runtime.readout import Expression, Readout, link
from qlc_runtime.results import Layout


def fit(staged: Staged, type_: str, layout: Layout, *, result_register: bool, spread: bool) -> tuple[Circuit, Readout]:
    ops = list(staged.ops)
    value, result = staged.value, list[Clbit]()
    if result_register and staged.fixed_shape:
        result, copies = _result_bits(value.bits)
        value = Expression(value.nodes, list(result))
        ops += copies
    ops, qubits = allocate(lower_conditions(ops), staged.inputs, staged.outputs, spread=spread)
    in_result = set(result)
    others = [bit for bit in _bits(ops) if bit not in in_result]
    registers = [Register(name, bits) for name, bits in (("c", others), ("result", result)) if bits]
    places = {bit: place for place, bit in enumerate(others + result)}
    sizes = [(register.name, len(register.bits)) for register in registers]
    readout = Readout(type_, layout, sizes, *link(value, staged.unfinished, places))
    return Circuit(ops, qubits, registers, math.remainder(staged.phase, math.tau), staged.parameters), readout


def _result_bits(values: list[Condition]) -> tuple[list[Clbit], list[Op]]:
    """A bit that was measured lives in the register from the start. Any other is computed at the end."""
    bits: dict[Clbit, None] = {}
    copies: list[Op] = []
    for value in values:
        if isinstance(value, Clbit) and value not in bits:
            bits[value] = None
        else:
            bit = Clbit()
            bits[bit] = None
            copies.append(Assign((bit,), (value,)))
    return list(bits), copies


def _bits(ops: list[Op]) -> list[Clbit]:
    bits: dict[Clbit, None] = {}
    for op in walk(ops):
        if type(op) is Measure:
            bits[op.bit] = None
        elif (type(op) is If or type(op) is While) and (test := literal(op.condition)):
            bits[test[0]] = None
    return list(bits)
