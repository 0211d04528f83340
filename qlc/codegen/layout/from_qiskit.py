"""Converts a circuit that Qiskit has transpiled back to qlc's IR, so that the same emitters and statistics apply."""

from __future__ import annotations

import operator
from collections.abc import Mapping, Sequence
from itertools import count
from typing import Any

from qiskit.circuit import Gate as QiskitGate
from qiskit.circuit.classical import expr
from qiskit.circuit.library import get_standard_gate_name_mapping

from qlc_runtime.devices.refusals import DoesNotFit
from qlc_runtime.ir.angles import Angle, parameter_names
from qlc_runtime.ir.circuit import Assign, Barrier, Circuit, Delay, Gate, If, Measure, Op, Reset, While
from qlc_runtime.ir.gates import BY_QASM, IDENTITY, GateKind, U
from qlc_runtime.ir.native_gates import NativeGate

FOR_ROUTING = "for routing"
"""The label of a barrier added for routing. The label keeps Qiskit from merging it with the program's barriers."""
_OPERATORS = {"LOGIC_AND": operator.and_, "LOGIC_OR": operator.or_, "BIT_XOR": operator.xor}


class Kinds(dict[str, GateKind]):
    """The kinds of gates by their names, for one device."""

    def __init__(self, target: Any) -> None:
        super().__init__({**BY_QASM, "u": U, "id": IDENTITY})
        self._target, self.tick = target, target.dt

    def __missing__(self, name: str) -> GateKind:
        gate = get_standard_gate_name_mapping().get(name)
        if gate is None and name in self._target.operation_names:
            gate = self._target.operation_from_name(name)
        if not (isinstance(gate, QiskitGate) and name.isidentifier() and name.isascii() and name.islower()):
            raise DoesNotFit(f"the device's transpiler uses `{name}`, which qlc cannot write", "try another device")
        return self.setdefault(name, NativeGate(gate))


def from_qiskit(transpiled: Any, original: Circuit, angles: Sequence[Angle], kinds: Kinds) -> Circuit:
    """Convert `transpiled`, whose parameters stand for `angles`. Their global phase goes: all qubits are measured."""
    bits = [bit for register in original.registers for bit in register.bits]
    to_ir = {**dict(zip(transpiled.qubits, count())), **dict(zip(transpiled.clbits, bits, strict=True))}
    meanings = dict(zip(parameter_names(len(angles)), angles, strict=True))
    ops, phase = (
        _block(transpiled, to_ir, meanings, kinds),
        _angle(transpiled.global_phase, dict.fromkeys(meanings, 0.0)),
    )
    return original.replace(ops=ops, qubits=transpiled.num_qubits, phase=phase, names={}, is_laid_out=True)


def _block(block: Any, to_ir: Mapping[Any, Any], meanings: Mapping[str, Angle], kinds: Kinds) -> list[Op]:
    ops: list[Op] = []
    for item in block.data:
        name, wires = item.name, tuple(map(to_ir.__getitem__, item.qubits))
        if name == "measure":
            ops.append(Measure(wires[0], to_ir[item.clbits[0]]))
        elif name == "reset":
            ops.append(Reset(wires[0]))
        elif name == "store":
            ops.append(Assign((to_ir[item.operation.lvalue.var],), (_condition(item.operation.rvalue, to_ir),)))
        elif name in ("if_else", "while_loop"):
            outer = [to_ir[each] for each in (*item.qubits, *item.clbits)]
            blocks = item.operation.blocks
            arms = [
                _block(arm, dict(zip((*arm.qubits, *arm.clbits), outer, strict=True)), meanings, kinds)
                for arm in blocks
            ]
            holds = _condition(item.operation.condition, to_ir)
            if name == "while_loop":
                ops.append(While(holds, arms[0]))
            elif any(arms):
                ops.append(If(holds, arms[0], [*arms, []][1]) if arms[0] else If(holds ^ True, arms[1], []))
        elif name == "delay":
            ops.append(Delay(wires[0], item.params[0] * (kinds.tick if item.operation.unit == "dt" else 1)))
        elif name == "barrier":
            ops += [] if item.label == FOR_ROUTING else [Barrier(wires)]
        else:
            ops.append(Gate(kinds[name], wires, tuple(_angle(each, meanings) for each in item.params)))
    return ops


def _angle(value: Any, meanings: Mapping[str, Angle]) -> Any:
    """Convert an angle. It is affine in Qiskit's parameters, because the transpiler only adds and scales angles."""
    if not (parameters := sorted(getattr(value, "parameters", ()), key=lambda parameter: parameter.name)):
        return float(value)
    constant = float(value.bind(dict.fromkeys(parameters, 0.0)))
    return sum((float(value.gradient(each)) * meanings[each.name] for each in parameters), constant)


def _condition(node: Any, to_ir: Mapping[Any, Any]) -> Any:
    """Convert a classical expression, which can only have the operators that `to_qiskit` writes."""
    if isinstance(node, tuple):
        bit, value = node
        return to_ir[bit] ^ (not value)
    if isinstance(node, expr.Unary):
        return _condition(node.operand, to_ir) ^ True
    if isinstance(node, expr.Binary):
        return _OPERATORS[node.op.name](_condition(node.left, to_ir), _condition(node.right, to_ir))
    return to_ir[node.var] if isinstance(node, expr.Var) else bool(node.value)
