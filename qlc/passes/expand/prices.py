"""The cost model that chooses among the decompositions of a gate, by the goal of the compilation."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from qlc_runtime.ir.circuit import Gate, New, Op, Uncomputed, walk
from qlc_runtime.ir.gates import AND, UNAND
from qlc_runtime.ir.stats import CX_COSTS, non_clifford

_QUBIT = {"gates": 8, "qubits": 500}
"""The price of an ancilla, in CX."""


class Prices(NamedTuple):
    goal: str = "gates"
    by_measurement: bool = False
    """Whether ancillas will be uncomputed by measurement."""

    @property
    def qubit(self) -> float:
        """The price of an ancilla. Only `-O2` uncomputes by measurement, and there fewer gates win at any width."""
        return 0.1 if self.by_measurement else _QUBIT[self.goal]

    def of(self, ops: Sequence[Op]) -> float:
        """Return the price of decomposed operations: their gates, and the most ancillas that are live at once."""
        total, live, width = 0.0, 0, 0
        for op in walk(ops):
            live += (type(op) is New) - (type(op) is Uncomputed)
            width = max(width, live)
            total += self._gate(op) if type(op) is Gate else 0
        return total + self.qubit * width

    def _gate(self, gate: Gate) -> float:
        if gate.kind in (AND, UNAND):
            cx, t = (1, 0) if gate.kind is UNAND and self.by_measurement else (3, 4)
        else:
            cx, t = CX_COSTS.get(gate.kind.name, 0), sum(non_clifford(gate)) if self.goal == "t" else 0
        return t + cx / 100 if self.goal == "t" else cx
