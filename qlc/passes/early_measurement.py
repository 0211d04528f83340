"""Early measurement, the reverse of deferred measurement: measures a qubit once all its further uses are classical.

A control that is only measured or dropped afterwards becomes a condition. A flip that only such controls decide, on a
qubit that is only measured afterwards, becomes an XOR in the formulas that read its bit.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from qlc.passes.steps import TOFFOLIS, Step, given_ones, in_body, to_steps, with_steps
from qlc_runtime.ir.circuit import Assign, Gate, Measure, New, Op, Uncomputed, While
from qlc_runtime.ir.effects import AXES, all_wires, wires_of
from qlc_runtime.ir.flat import FlatCircuit
from qlc_runtime.ir.formula import Clbit, Condition, Substitution
from qlc_runtime.ir.origin import Origin


def measure_early(flat: FlatCircuit) -> FlatCircuit:
    steps = to_steps(flat.ops)
    last_quantum = _last_quantum_uses(steps, flat.outputs)
    rewriter = _Rewriter(flat.inputs)
    for position, (condition, op) in enumerate(steps):
        classical = [wire for wire in wires_of(op) if position > last_quantum.get(wire, -1)]
        rewriter.origin = op.origin
        rewriter.add(rewriter.bits(condition), op, classical)
    return with_steps(flat, rewriter.out).with_results(rewriter.bits)


def _flips(gate: Gate) -> bool:
    return gate.kind in TOFFOLIS or (gate.kind.base or gate.kind).name in ("X", "Y")


def _last_quantum_uses(steps: list[Step], outputs: Iterable[int]) -> dict[int, int]:
    last = dict.fromkeys(outputs, len(steps))
    for position, (_, op) in reversed(list(enumerate(steps))):
        quantum: Iterable[int] = ()
        if isinstance(op, Gate):
            if not (_flips(op) and last.keys().isdisjoint(op.wires)):
                quantum = [wire for wire, axis in zip(op.wires, AXES[op.kind], strict=True) if axis != "Z"]
        elif not isinstance(op, New | Uncomputed | Measure):
            quantum = all_wires(op)
        for wire in quantum:
            last.setdefault(wire, position)
    return last


class _Rewriter:
    def __init__(self, inputs: Iterable[int]) -> None:
        self.out: list[Step] = []
        self.bits = Substitution()
        self.quantum = set(inputs)
        self.values: dict[int, Condition] = {}
        """The classical value of each wire that has been replaced by bits."""
        self.origin: Origin | None = None

    def read(self, wire: int) -> Condition:
        if wire not in self.values:
            self.values[wire] = False
            if wire in self.quantum:
                bit = self.values[wire] = Clbit()
                self.out.append((True, Measure(wire, bit, self.origin)))
        return self.values[wire]

    def add(self, condition: Condition, op: Op, classical: Sequence[int]) -> None:
        is_unchanged = isinstance(op, Measure | Uncomputed) and op.wire in self.quantum and op.wire not in self.values
        if not classical or is_unchanged:
            self.out += self.kept(condition, op)
        elif isinstance(op, New):
            self.values[op.wire] = condition is not True and self.read(op.wire) & (condition ^ True)
        elif isinstance(op, Measure):
            self.bits.values[op.bit] = self.read(op.wire)
        elif isinstance(op, Gate):
            flipped = op.wires[-1] if _flips(op) and op.wires[-1] in classical else None
            if flipped is None and len(classical) == len(op.wires):
                return
            for wire in classical:
                condition = condition if wire == flipped else condition & self.read(wire)
            if flipped is not None:
                self.values[flipped] = self.read(flipped) ^ condition
            elif rest := given_ones(op, classical):
                self.add(condition, rest, ())

    def kept(self, condition: Condition, op: Op) -> list[Step]:
        """Keep an operation. If no shot runs it, still define its wires and bit, which later steps may name."""
        unallocated = [wire for wire in wires_of(op) if wire not in self.quantum]
        self.quantum.update(unallocated)
        if condition is not False:
            return [(condition, self.with_new_bits(op))]
        if isinstance(op, Measure):
            self.bits.values[op.bit] = False
        return [(True, New(wire, op.origin)) for wire in unallocated]

    def with_new_bits(self, op: Op) -> Op:
        if isinstance(op, Assign):
            return Assign(op.bits, tuple(map(self.bits, op.values)), op.origin)
        if not isinstance(op, While):
            return op
        return in_body(op, lambda body: [step for when, inner in body for step in self.kept(self.bits(when), inner)])
