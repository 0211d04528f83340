"""The last check before a circuit is sent: IBM's rules, which neither Qiskit's transpiler nor its Sampler enforces.

They are those of IBM's guide "Execute dynamic circuits". The checker takes any Qiskit circuit, and not only what qlc
means to write.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from qiskit.circuit import ClassicalRegister
from qiskit.circuit.classical import expr

from qlc_runtime.devices.refusals import Broadcasts, DoesNotFit, check_broadcasts

_WIDEST_OPERAND = 32
_ARITHMETIC = ("ADD", "SUB", "MUL", "DIV", "NEGATE")


def check(job: Iterable[tuple[Any, Iterable[int]]], target: Any, *, limits_broadcasts: bool = True) -> None:
    """Check a job against IBM's rules. Each circuit comes with the indices of the bits that its result needs."""
    broadcasts = [_checked(circuit, target, results) for circuit, results in job]
    if limits_broadcasts:
        check_broadcasts(broadcasts)


def _checked(circuit: Any, target: Any, results: Iterable[int]) -> Broadcasts:
    broadcasts, stored = Broadcasts(), set[Any]()
    wires = {qubit: wire for wire, qubit in enumerate(circuit.qubits)}
    for item in circuit.data:
        places = tuple(wires[qubit] for qubit in item.qubits)
        if item.name == "if_else":
            _require("if_else" in target.operation_names, "the device has no `if`")
            broadcasts.read(_bits(item.operation.condition))
            for block in item.operation.blocks:
                _check_branch(block, places, target)
        elif item.name == "store":
            broadcasts.read(_bits(item.operation.rvalue))
            stored.update(_bits(item.operation.lvalue))
        else:
            _check_instruction(item, places, target)
            broadcasts.measure(item.clbits)
            stored.difference_update(item.clbits)
    _require(stored.isdisjoint(circuit.clbits[place] for place in results), "a stored bit would come back as 0")
    return broadcasts


def _require(rule: bool, fault: str) -> None:
    if not rule:
        raise DoesNotFit(fault, "qlc should have rewritten this; nothing was sent")


def _check_branch(block: Any, places: tuple[int, ...], target: Any) -> None:
    wires = dict(zip(block.qubits, places, strict=True))
    for item in block.data:
        _require(item.name not in ("if_else", "measure", "reset", "store"), f"a branch holds `{item.name}`")
        _check_instruction(item, tuple(wires[qubit] for qubit in item.qubits), target)


def _check_instruction(item: Any, places: tuple[int, ...], target: Any) -> None:
    is_offered = not item.is_control_flow() and target.instruction_supported(item.name, places)
    _require(is_offered or item.name == "barrier", f"the device has no `{item.name}` on the qubits {list(places)}")


def _bits(node: Any) -> Iterator[Any]:
    """Yield the bits that an expression or an (operand, value) condition reads, and check it on the way."""
    match node:
        case (operand, _) | expr.Var(var=operand):
            bits = list(operand) if isinstance(operand, ClassicalRegister) else [operand]
            _require(len(bits) <= _WIDEST_OPERAND, f"an operand has more than {_WIDEST_OPERAND} bits")
            yield from bits
        case expr.Unary(op=operator) | expr.Binary(op=operator) if operator.name in _ARITHMETIC:
            _require(False, "the controller has no arithmetic")
        case expr.Unary(operand=operand) | expr.Cast(operand=operand):
            yield from _bits(operand)
        case expr.Binary(left=first, right=second) | expr.Index(target=first, index=second):
            yield from _bits(first)
            yield from _bits(second)
