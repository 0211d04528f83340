"""Tracks the wires that a gate may borrow as dirty ancillas: those that hold a qubit both before and after it."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from itertools import islice

from qlc_runtime.ir.circuit import Gate, New, Op, other_than_gates
from qlc_runtime.ir.effects import all_wires, effects


class DirtyAncillas:
    def __init__(self, ops: Sequence[Op], inputs: Collection[int], outputs: Collection[int]) -> None:
        """Borrow no dirty ancillas if the circuit has a barrier or a delay: its idle qubits idle on purpose."""
        self._last = {wire: position for position, op in enumerate(ops) for wire in all_wires(op)}
        self._last |= dict.fromkeys(outputs, len(ops))
        self._live = {wire: None for wire in inputs if wire in self._last}
        self._may_borrow = not any(effects(op).is_fence for op in other_than_gates(ops))

    def advance(self, position: int, op: Op) -> None:
        """Update the live wires after the operation at this position."""
        for wire in all_wires(op):
            if type(op) in (Gate, New) and self._last[wire] > position:
                self._live[wire] = None
            else:
                self._live.pop(wire, None)

    def borrow(self, busy: Collection[int], most: int) -> list[int]:
        return list(islice((wire for wire in self._live if wire not in busy), most)) if self._may_borrow else []
