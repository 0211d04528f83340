"""Clean ancillas, which hold ANDs until they are uncomputed, and dirty ones, which a gate may borrow."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from itertools import islice

from qlc_runtime.ir.circuit import Gate, New, Op, Uncomputed, other_than_gates
from qlc_runtime.ir.effects import all_wires, effects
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

    def allocate(self) -> int:
        self.do(New(wire := next(self.wires)))
        return wire

    def do(self, *ops: Op) -> None:
        self.out += ops
        self._done += ops

    def uncompute(self) -> None:
        self.out += attributed(uncomputation(self._done, self.wires), self.origin)
        self._done = []

    def conjoin(self, wires: Sequence[int], left: int) -> list[int]:
        """Reduce wires to at most `left` with the same AND, by a tree of Toffolis, which costs no more than a chain."""
        queue = list(wires)
        while len(queue) > left:
            queue.append(self.allocate())
            self.do(Gate(AND, (queue.pop(0), queue.pop(0), queue[-1])))
        return queue


def uncomputation(ops: Sequence[Op], spare: Iterator[int]) -> list[Op]:
    """Return the inverse of a computation on ancillas. Any `If` in it must be its own inverse.

    An ancilla that the computation has already freed is allocated again, on another wire.
    """
    names: dict[int, int] = {}
    out: list[Op] = []
    for op in reversed(ops):
        if type(op) is Uncomputed:
            out.append(New(names.setdefault(op.wire, next(spare))))
        else:
            inverted = inverse(op) if type(op) is Gate else Uncomputed(op.wire) if type(op) is New else op
            out += rewire([inverted], lambda wire: names.get(wire, wire)) if names else [inverted]
    return out


class DirtyAncillas:
    """The wires that a gate may borrow: those that hold a qubit both before and after it."""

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
