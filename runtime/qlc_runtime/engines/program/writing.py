"""Translates a target circuit into a sim program, by predication (if-conversion) with constant folding.

Consecutive gates on one wire are fused. A new qubit that gets only one-qubit gates and is then measured becomes a
`Bernoulli` step. A snapshot's relaxation becomes Pauli noise, which is an approximation.
"""

from __future__ import annotations

from collections import ChainMap, defaultdict
from collections.abc import Sequence
from typing import Any

from qlc_runtime.base.errors import Span
from qlc_runtime.base.record import Record
from qlc_runtime.engines.program import steps as sim
from qlc_runtime.engines.program.steps import Apply, Argument, Bernoulli, Compute, Guard, Loop, SimProgram, Slot, Step
from qlc_runtime.ir.channels import pauli_errors
from qlc_runtime.ir.circuit import Assign, Channel, Circuit, Decode, Gate, If, Measure, Op, Reset, While
from qlc_runtime.ir.clifford import Unitary
from qlc_runtime.ir.effects import effects, used_wires, written_bits
from qlc_runtime.ir.formula import Clbit, Operand, Term, fold
from qlc_runtime.ir.gates import GATES, unitary
from qlc_runtime.results.columns import leaves
from qlc_runtime.results.decoder import ResultDecoder, compute
from qlc_runtime.results.samples import IMPOSSIBLE


def sim_program(
    circuit: Circuit,
    decoder: ResultDecoder,
    sites: list[Channel] | None = None,
    impossible: float = IMPOSSIBLE,
    observed: int = 0,
) -> SimProgram:
    """`sites` gets the channels, by their numbers. A coin with a probability below `impossible` is a constant.

    The qubits on the first `observed` wires are kept to the end.
    """
    writer = _Writer(circuit.qubits, [] if sites is None else sites, impossible)
    writer.block(circuit.ops, True)
    bits = [bit for register in circuit.registers for bit in register.bits]
    found = leaves(decoder, lambda place: writer.bits[bits[place]], lambda kind, each: writer.computed(kind, *each))
    return SimProgram(writer.out, decoder, found, circuit.qubits, list(map(writer.flush, range(observed))))


class _PendingGate(Record):
    """The product of the one-qubit gates on a wire that are not emitted yet."""

    matrix: Unitary
    guard: Guard
    place: Span | None = None


class _Writer:
    def __init__(self, width: int, sites: list[Channel], impossible: float) -> None:
        self.sites, self.impossible = sites, impossible
        self.out: list[Step] = []
        self.names = list(range(width))
        self.pending: dict[int, _PendingGate] = {}
        self.new: dict[int, Guard] = dict.fromkeys(range(width), True)
        """The guard under which each qubit is known to be 0, before its pending one-qubit gates."""
        self.bits: dict[Clbit, Slot | bool] = defaultdict(bool)
        self.known = ChainMap[tuple[object, ...], Slot]()

    def block(self, ops: Sequence[Op], guard: Slot | bool) -> None:
        if not guard:
            return
        for op in ops:
            match op:
                case Gate(kind, wires, angles, origin):
                    self.apply(
                        unitary(kind, angles), wires, guard, None if kind.is_clifford or not origin else origin.place
                    )
                case Reset(wire):
                    self.reset(wire, guard)
                case Measure(wire, bit):
                    self.assign(bit, self.measured(wire, guard), guard)
                case Assign([bit], [value]):
                    self.assign(bit, self.computed("and", guard, self.value(value)), guard)
                case If(condition, then, otherwise):
                    taken = self.computed("and", guard, self.value(condition))
                    if type(taken) is Slot:  # So that the steps of an arm stay together.
                        for wire in filter(self.pending.__contains__, used_wires([op])):
                            self.flush(wire)
                    self.block(then, taken)
                    self.block(otherwise, self.computed("xor", guard, taken) if otherwise else False)
                case While():
                    self.loop(op, guard)
                case Channel(_, wires):
                    self.out.append(sim.Noise(pauli_errors(op), tuple(map(self.flush, wires)), guard, len(self.sites)))
                    self.sites.append(op)
                case Decode(model, fired, flips):
                    word = self.computed("decode", model, *map(self.value, fired))
                    self.bits |= {flip: self.computed("digit", word, place) for place, flip in enumerate(flips)}
                case _ if not effects(op).is_fence:
                    raise TypeError(f"no engine can run {op}")

    def apply(self, matrix: Unitary, wires: tuple[int, ...], guard: Slot | bool, place: Span | None = None) -> None:
        if not guard:
            return
        if len(wires) > 1:
            self.out.append(Apply(matrix, tuple(map(self.flush, wires)), guard, place))
            return
        (wire,) = wires
        if (gate := self.pending.get(wire)) and gate.guard is guard:
            (a, b), (c, d) = gate.matrix
            matrix, place = tuple((x * a + y * c, x * b + y * d) for x, y in matrix), gate.place or place
        elif gate:
            self.flush(wire)
        self.pending[wire] = _PendingGate(matrix, guard, place)

    def flush(self, wire: int) -> int:
        """Emit a wire's pending gate, and return the wire's current name."""
        self.new.pop(wire, None)
        if gate := self.pending.pop(wire, None):
            self.out.append(Apply(gate.matrix, (self.names[wire],), gate.guard, gate.place))
        return self.names[wire]

    def reset(self, wire: int, guard: Guard) -> None:
        self.flush(wire)
        if guard is True:
            self.names[wire] += len(self.names)
        self.out.append(sim.Reset(self.names[wire], guard))
        self.new[wire] = guard

    def measured(self, wire: int, guard: Guard) -> Slot | bool:
        gate = self.pending.get(wire) or _PendingGate(((1, 0), (0, 1)), guard)
        if self.new.get(wire) not in (True, guard) or gate.guard is not guard:
            self.out.append(sim.Measure(self.flush(wire), slot := Slot(), guard))
            return slot
        (zero, _), (one, _) = gate.matrix
        outcome = guard if abs(zero) ** 2 < self.impossible else self.bernoulli(abs(one) ** 2, guard)
        self.pending.pop(wire, None)
        del self.new[wire]
        self.apply(unitary(GATES["X"]), (wire,), outcome)
        return outcome

    def bernoulli(self, probability: float, guard: Slot | bool) -> Slot | bool:
        if probability < self.impossible or not guard:
            return False
        self.out.append(Bernoulli(min(1.0, probability), slot := Slot(), guard))
        return slot

    def assign(self, bit: Clbit, value: Slot | bool, guard: Guard) -> None:
        """Set a bit in the shots where the guard is 1. In the others, `value` must be 0."""
        old = self.bits[bit] and self.computed("and", self.computed("not", guard), self.bits[bit])
        self.bits[bit] = self.computed("xor", value, old)

    def value(self, condition: Operand) -> Any:
        def combine(term: Term, operands: list[Any]) -> Any:
            return self.bits[term] if isinstance(term, Clbit) else self.computed(term.kind, *operands)

        return fold(condition, {}, combine, bool)

    def computed(self, kind: str, *operands: Argument) -> Any:
        """Return the slot or the constant for an operation, with constant folding and value numbering."""
        constants = [each for each in operands if type(each) is not Slot]
        if len(constants) == len(operands):
            return compute(kind, constants)
        if constants and kind in ("and", "xor"):
            (other,) = set(operands) - set(constants)
            return constants[0] and other if kind == "and" else self.computed("not", other) if constants[0] else other
        if (key := (kind, *operands, *map(type, operands))) not in self.known:
            self.known[key] = Slot()
            self.out.append(Compute(self.known[key], kind, operands))
        return self.known[key]

    def loop(self, loop: While, guard: Guard) -> None:
        going, carried = Slot(), {bit: Slot() for bit in written_bits(loop.body)}

        def end_iteration(guard: Guard) -> None:
            again = self.computed("and", guard, self.value(loop.condition))
            for wire in used_wires(loop.body):
                self.flush(wire)
            self.out += [Compute(slot, "copy", (self.bits[bit],)) for bit, slot in carried.items()]
            self.out.append(Compute(going, "copy", (again,)))
            self.bits.update(carried)

        for wire in list(self.pending):
            self.flush(wire)
        end_iteration(guard)
        outside, self.out, self.known = self.out, [], self.known.new_child()
        self.block(loop.body, going)
        end_iteration(going)
        outside.append(Loop(going, self.out))
        self.out, self.known = outside, self.known.parents
