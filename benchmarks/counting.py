"""Counts every compiler's circuits by one rule: a gate costs the CX gates that it needs, and both arms count."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from qlc_runtime.ir.stats import CX_COSTS

_COSTS = {name.lower(): cost for name, cost in CX_COSTS.items()} | {"rxx": 2, "ryy": 2, "rzz": 2}


class Size(NamedTuple):
    cx: int
    cx_depth: int
    qubits: int
    adaptive: bool
    """Whether some gate depends on a measurement (feed-forward)."""


def count(gates: Iterable[tuple[str, Sequence[Any]]], adaptive: bool = False) -> Size:
    """Measure a circuit. A qubit counts if any operation names it. A multi-qubit gate of unknown cost is an error."""
    total, depths = 0, defaultdict(int)
    for name, wires in gates:
        cost = _COSTS[name] if len(wires) > 1 else 0
        total += cost
        depths.update(dict.fromkeys(wires, cost + max(depths[wire] for wire in wires)))
    return Size(total, max(depths.values(), default=0), len(depths), adaptive)


def count_qiskit(circuit: Any) -> Size:
    return count(_flattened(circuit, circuit.qubits), circuit.has_control_flow_op())


def _flattened(circuit: Any, outer: Sequence[Any]) -> Iterator[tuple[str, Sequence[Any]]]:
    for instruction in circuit.data:
        wires = [outer[circuit.find_bit(qubit).index] for qubit in instruction.qubits]
        if instruction.is_control_flow():
            for block in instruction.operation.blocks:
                yield from _flattened(block, wires)
        else:
            yield instruction.name, wires
