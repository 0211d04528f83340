"""The last check before a circuit is sent: IBM's rules, which neither Qiskit's transpiler nor its Sampler enforces."""

from __future__ import annotations

from typing import Any

from qiskit.circuit import Clbit

from qlc_runtime.devices.refusals import DoesNotFit, check_broadcasts

_BUG = "qlc should have rewritten this; nothing was sent"


def check(circuit: Any, target: Any) -> None:
    fresh: set[Any] = set()
    broadcasts = 0
    wires = {qubit: wire for wire, qubit in enumerate(circuit.qubits)}
    for item in circuit.data:
        places = tuple(wires[qubit] for qubit in item.qubits)
        if item.name != "if_else":
            _check_instruction(item, places, target)
            fresh.update(item.clbits)
            continue
        condition = item.operation.condition
        if "if_else" not in target.operation_names:
            raise DoesNotFit("the device has no `if`", _BUG)
        if not (isinstance(condition, tuple) and isinstance(condition[0], Clbit)):
            raise DoesNotFit("a condition is on more than one bit", _BUG)
        broadcasts += condition[0] in fresh
        fresh.discard(condition[0])
        for block in item.operation.blocks:
            inner = dict(zip(block.qubits, places, strict=True))
            for nested in block.data:
                if nested.name in ("if_else", "measure", "reset"):
                    raise DoesNotFit(f"a branch holds `{nested.name}`", _BUG)
                _check_instruction(nested, tuple(inner[qubit] for qubit in nested.qubits), target)
    check_broadcasts(broadcasts)


def _check_instruction(item: Any, places: tuple[int, ...], target: Any) -> None:
    if item.is_control_flow() or item.name == "store" or not target.instruction_supported(item.name, places):
        raise DoesNotFit(f"the device has no `{item.name}` on the qubits {list(places)}", _BUG)
