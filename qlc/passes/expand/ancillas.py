"""Computes conjunctions onto scratch qubits, and remembers how to clear them again."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from qlc_runtime.ir.circuit import Gate, New, Op, Uncomputed
from qlc_runtime.ir.gates import AND
from qlc_runtime.ir.origin import Origin
from qlc_runtime.ir.rewriting import attributed, rewire
from qlc_runtime.ir.unitary import inverse


class Ancillas:
    def __init__(self, wires: Iterator[int], out: list[Op]) -> None:
        self.wires, self.out = wires, out
        self._done: list[Op] = []
        self.origin: Origin | None = None
        """The origin of the gate that the ancillas were computed for, which their uncomputation gets too."""

    def qubit(self) -> int:
        self.do(New(wire := next(self.wires)))
        return wire

    def do(self, *ops: Op) -> None:
        self.out += ops
        self._done += ops

    def clear(self) -> None:
        self.out += attributed(uncomputation(self._done, self.wires), self.origin)
        self._done = []

    def conjoin(self, wires: Sequence[int], left: int) -> list[int]:
        """At most `left` wires that are all 1 just when the given ones are. A tree costs no more than a chain."""
        queue = list(wires)
        while len(queue) > left:
            queue.append(self.qubit())
            self.do(Gate(AND, (queue.pop(0), queue.pop(0), queue[-1])))
        return queue


def uncomputation(ops: Sequence[Op], spare: Iterator[int]) -> list[Op]:
    """What undoes gates on scratch qubits. One that they have given back is taken anew, on another wire.

    An `If` must undo itself.
    """
    names: dict[int, int] = {}
    out: list[Op] = []
    for op in reversed(ops):
        if type(op) is Uncomputed:
            out.append(New(names.setdefault(op.wire, next(spare))))
        else:
            undone = inverse(op) if type(op) is Gate else Uncomputed(op.wire) if type(op) is New else op
            out += rewire([undone], lambda wire: names.get(wire, wire)) if names else [undone]
    return out
