"""Deferred measurement: rewrites a flat circuit whose branches only hold gates for a device without branches.

Measurements move to the end, and their qubits control the gates that their bits did. Barriers and delays then hold for
every shot. A condition is computed onto a qubit, and so is each shared subformula, so the circuit is linear in the size
of the formulas.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from qlc.passes.expand.expand import expand
from qlc.passes.expand.toffolis import decompose_toffolis
from qlc.passes.legalise.stores import Sizes, with_stores
from qlc_runtime.ir.circuit import Assign, Gate, If, Measure, New, Op, Uncomputed, walk
from qlc_runtime.ir.effects import wires_of
from qlc_runtime.ir.formula import BooleanFunction, Clbit, Condition, as_condition, bits_of, literal
from qlc_runtime.ir.gates import CX, X, oracle_kind
from qlc_runtime.ir.rewriting import attributed
from qlc_runtime.ir.unitary import controlled


def deferred(ops: Sequence[Op], spare: Iterator[int]) -> list[Op]:
    ops = with_stores(ops, Sizes(if_shared=1, otherwise=math.inf))
    last_use = {wire: inner for inner in walk(ops) for wire in wires_of(inner)}
    coherent, measurements = _Coherent(spare), list[Op]()
    for op in ops:
        start = len(coherent.out)
        match op:
            case Measure(wire, bit):
                coherent.holders[bit] = wire if last_use[wire] is op else coherent.copy(wire)
                measurements.append(Measure(coherent.holders[bit], bit, op.origin))
            case Assign([bit], [value]):
                coherent.holders[bit] = coherent.computed(as_condition(value))
            case If():
                coherent.branch(op)
            case _ if not isinstance(op, Uncomputed):
                coherent.out.append(op)
        coherent.out[start:] = attributed(coherent.out[start:], op.origin)
    expanded, _ = expand(coherent.out + measurements, spare)
    return decompose_toffolis(expanded)


class _Coherent:
    def __init__(self, spare: Iterator[int]) -> None:
        self.spare = spare
        self.out: list[Op] = []
        self.holders: dict[Clbit, int] = {}
        """The wire that has the value of each bit."""

    def new(self) -> int:
        self.out.append(New(wire := next(self.spare)))
        return wire

    def copy(self, wire: int) -> int:
        other = self.new()
        self.out.append(Gate(CX, (wire, other)))
        return other

    def holder(self, bit: Clbit) -> int:
        """Return the wire that holds a bit. A bit that nothing writes is 0."""
        if bit not in self.holders:
            self.holders[bit] = self.new()
        return self.holders[bit]

    def computed(self, value: Condition) -> int:
        inputs = bits_of(value)
        wires, target = tuple(map(self.holder, inputs)), self.new()
        self.out.append(Gate(oracle_kind(BooleanFunction(inputs, value), True), (*wires, target)))
        return target

    def branch(self, op: If) -> None:
        test = literal(op.condition)
        control, value = (self.holder(test.bit), test.value) if test else (self.computed(op.condition), True)
        for arm, wanted in ((op.then, value), (op.otherwise, not value)):
            flips = [Gate(X, (control,))] if arm and not wanted else []
            self.out += [*flips, *(controlled(control, op) if isinstance(op, Gate) else op for op in arm), *flips]
