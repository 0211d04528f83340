"""Knows which wires a gate may borrow: those that hold a qubit before it, and are needed after it."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from itertools import islice

from qlc_runtime.ir.circuit import Gate, New, Op, other_than_gates
from qlc_runtime.ir.effects import all_wires, effects


class DirtyAncillas:
    def __init__(self, ops: Sequence[Op], inputs: Collection[int], outputs: Collection[int]) -> None:
        """No wire is lent if the circuit has a barrier or a delay, since its idle qubits idle on purpose."""
        self._last = {wire: position for position, op in enumerate(ops) for wire in all_wires(op)}
        self._last |= dict.fromkeys(outputs, len(ops))
        self._present = {wire: None for wire in inputs if wire in self._last}
        self._may_lend = not any(effects(op).is_fence for op in other_than_gates(ops))

    def note(self, position: int, op: Op) -> None:
        """It has been done."""
        for wire in all_wires(op):
            if type(op) in (Gate, New) and self._last[wire] > position:
                self._present[wire] = None
            else:
                self._present.pop(wire, None)

    def borrow(self, busy: Collection[int], most: int) -> list[int]:
        return list(islice((wire for wire in self._present if wire not in busy), most * self._may_lend))
