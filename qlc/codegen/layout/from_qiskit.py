"""Reads a circuit that Qiskit has transpiled back into our own form, so that one printer and one meter serve both."""

from __future__ import annotations

import operator
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from qiskit.circuit.classical import expr
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Operator

from qlc_runtime.devices.refusals import DoesNotFit
from qlc_runtime.ir.angles import Angle, parameter_names
from qlc_runtime.ir.circuit import Assign, Barrier, Circuit, Delay, Gate, If, Measure, Op, Reset, While
from qlc_runtime.ir.gates import BY_QASM, GateKind, U

FOR_ROUTING = "for routing"
"""The label of a barrier that is not the program's. With a label, Qiskit does not merge it into those that are."""
_OPERATORS = {"LOGIC_AND": operator.and_, "LOGIC_OR": operator.or_, "BIT_XOR": operator.xor}


def from_qiskit(placed: Any, original: Circuit, angles: Sequence[Angle]) -> Circuit:
    """`angles` are what its parameters stand for. A device measures every qubit, so their share of the phase goes."""
    bits = [bit for register in original.registers for bit in register.bits]
    ours = {**{qubit: wire for wire, qubit in enumerate(placed.qubits)}, **dict(zip(placed.clbits, bits, strict=True))}
    meanings = dict(zip(parameter_names(len(angles)), angles, strict=True))
    ops, phase = _block(placed, ours, meanings), _angle(placed.global_phase, dict.fromkeys(meanings, 0.0))
    return original.replace(ops=ops, qubits=placed.num_qubits, phase=phase, names={}, is_laid_out=True)


def _block(block: Any, ours: Mapping[Any, Any], meanings: Mapping[str, Angle]) -> list[Op]:
    ops: list[Op] = []
    for item in block.data:
        name, wires = item.name, tuple(map(ours.__getitem__, item.qubits))
        if name == "measure":
            ops.append(Measure(wires[0], ours[item.clbits[0]]))
        elif name == "reset":
            ops.append(Reset(wires[0]))
        elif name == "store":
            ops.append(Assign((ours[item.operation.lvalue.var],), (_condition(item.operation.rvalue, ours),)))
        elif name in ("if_else", "while_loop"):
            outer = [ours[each] for each in (*item.qubits, *item.clbits)]
            arms = [
                _block(arm, dict(zip((*arm.qubits, *arm.clbits), outer, strict=True)), meanings)
                for arm in item.operation.blocks
            ]
            holds = _condition(item.operation.condition, ours)
            if name == "while_loop":
                ops.append(While(holds, arms[0]))
            elif any(arms):
                ops.append(If(holds, arms[0], [*arms, []][1]) if arms[0] else If(holds ^ True, arms[1], []))
        elif name == "delay":
            ops.append(Delay(wires[0], *item.params))
        elif name == "barrier":
            ops += [Barrier(wires)] * (item.label != FOR_ROUTING)
        elif name != "id":
            ops.append(Gate(_kind(name), wires, tuple(_angle(each, meanings) for each in item.params)))
    return ops


def _angle(value: Any, meanings: Mapping[str, Angle]) -> Any:
    """The transpiler only adds and scales angles."""
    if not (parameters := sorted(getattr(value, "parameters", ()), key=lambda parameter: parameter.name)):
        return float(value)
    constant = float(value.bind(dict.fromkeys(parameters, 0.0)))
    return sum((float(value.gradient(each)) * meanings[each.name] for each in parameters), constant)


def _condition(node: Any, ours: Mapping[Any, Any]) -> Any:
    """It has only what `to_qiskit` wrote."""
    if isinstance(node, tuple):
        bit, value = node
        return ours[bit] ^ (not value)
    if isinstance(node, expr.Unary):
        return _condition(node.operand, ours) ^ True
    if isinstance(node, expr.Binary):
        return _OPERATORS[node.op.name](_condition(node.left, ours), _condition(node.right, ours))
    return ours[node.var] if isinstance(node, expr.Var) else bool(node.value)


@cache
def _kind(name: str) -> GateKind:
    if known := U if name == "u" else BY_QASM.get(name):
        return known
    standard = get_standard_gate_name_mapping().get(name)
    if standard is None:
        raise DoesNotFit(f"the device uses the gate `{name}`, which is not one of Qiskit's own", "try another device")

    def matrix(*angles: float) -> Any:
        return Operator(standard.base_class(*angles)).reverse_qargs().data

    return GateKind(name.upper(), name, standard.num_qubits, matrix, len(standard.params))
