"""Computes conjunctions onto scratch qubits, and remembers how to clear them again."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from qlc_runtime.ir.circuit import Cleared, Gate, If, New, Op
from qlc_runtime.ir.gates import AND
from qlc_runtime.ir.unitary import inverse


class Scratch:
    def __init__(self, wires: Iterator[int], out: list[Op]) -> None:
        self.wires, self.out = wires, out
        self._done: list[Gate | If] = []
        self._taken: list[int] = []

    def qubit(self) -> int:
        wire = next(self.wires)
        self.out.append(New(wire))
        self._taken.append(wire)
        return wire

    def do(self, *ops: Gate | If) -> None:
        """An `If` must undo itself."""
        self.out += ops
        self._done += ops

    def clear(self) -> None:
        self.out += [inverse(op) if isinstance(op, Gate) else op for op in reversed(self._done)]
        self.out += map(Cleared, self._taken)
        self._done, self._taken = [], []

    def conjoin(self, wires: Sequence[int], left: int) -> list[int]:
        """At most `left` wires that are all 1 just when the given ones are. A tree costs no more than a chain."""
        queue = list(wires)
        while len(queue) > left:
            queue.append(self.qubit())
            self.do(Gate(AND, (queue.pop(0), queue.pop(0), queue[-1])))
        return queue
