"""The IR verifier: the invariants of flat, legalised and target circuits. `QLC_DEBUG=1` checks them after every pass.

Conditions are not evaluated, so "before" means earlier in the text, on any path. In a loop, the whole body of the
previous iteration is earlier too, and so is the other arm of a branch. Legalisation drops branches that never hold,
with the qubits that they make and the bits that they write. What is left may still name those, where no shot depends on
it.
"""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from typing import get_args

from qlc_runtime.base.record import Record
from qlc_runtime.ir.capabilities import Capabilities
from qlc_runtime.ir.circuit import (
    Assign,
    Channel,
    Circuit,
    Correction,
    Decode,
    Detector,
    Fence,
    Gate,
    If,
    Measure,
    Move,
    New,
    Op,
    Reset,
    Uncomputed,
    While,
)
from qlc_runtime.ir.effects import effects, used_wires, written_bits
from qlc_runtime.ir.flat import FlatCircuit
from qlc_runtime.ir.formula import Clbit, Operand, Term, bottom_up, literal


class Form(Record):
    name: str
    ops: tuple[type[Op], ...]
    """What the circuit and the body of a loop may hold."""
    in_branches: tuple[type[Op], ...]
    has_formulas: bool = True
    """Whether a branch may test a formula, and not only one bit."""


_FENCES: tuple[type[Op], ...] = get_args(Fence)
_ON_WIRES: tuple[type[Op], ...] = Gate, Channel, New, Uncomputed, Measure, Move, *_FENCES
FLAT = Form("flat", (*_ON_WIRES, Assign, Decode, If, While), (*_ON_WIRES, Assign))
STAGED = Form("staged", (*FLAT.ops, Detector, Correction), (*FLAT.in_branches, Detector, Correction))
LEGAL = Form("legalised", FLAT.ops, (*_ON_WIRES, If))


def _target_form(has: Capabilities) -> Form:
    def kinds(*rules: tuple[type[Op], bool]) -> tuple[type[Op], ...]:
        return Gate, *_FENCES, *[kind for kind, is_allowed in (*rules, (Channel, has.channels)) if is_allowed]

    measures = has.measuring_branches
    control = (If, has.branches), (While, has.loops), (Assign, has.stores), (Decode, has.decoders)
    outside = kinds((Measure, True), (Reset, True), *control)
    inside = kinds((Measure, measures), (Reset, measures), (If, has.nesting))
    return Form("target", outside, inside, has.expressions)


class Malformed(Exception):
    """A bug in whatever made the circuit."""


def verified(flat: FlatCircuit, maker: str, form: Form = FLAT) -> FlatCircuit:
    if os.environ.get("QLC_DEBUG"):
        verifier = _Verifier(maker, form, flat, None)
        verifier.block(flat.ops, form.ops, set(flat.inputs))
        verifier.require(len(set(flat.outputs)) == len(flat.outputs), "a wire is returned twice")
        verifier.block(flat.decodes, (Decode,), set())
        verifier.read(flat.results)
    return flat


def verified_for_target(circuit: Circuit, maker: str, capabilities: Capabilities) -> Circuit:
    if os.environ.get("QLC_DEBUG"):
        form = _target_form(capabilities)
        _Verifier(maker, form, circuit, circuit).block(circuit.ops, form.ops, set(range(circuit.qubits)))
    return circuit


class _Verifier:
    def __init__(self, maker: str, form: Form, whole: FlatCircuit | Circuit, target: Circuit | None) -> None:
        self.maker, self.form, self.entry = maker, form, whole.origin
        self.in_registers = {bit for register in target.registers for bit in register.bits} if target else None
        self.is_flat = form is FLAT or form is STAGED
        self.ever_written = None if self.is_flat else set(written_bits(whole.ops))
        self.readable: set[Term] = set()
        """The bits that were written, and the formulas that are known to read only those."""
        self.op: Op | None = None

    def require(self, rule: object, fault: str) -> None:
        if not rule:
            where = f", at {self.op!r:.200}" if self.op else ""
            raise Malformed(f"{self.maker} broke the {self.form.name} circuit: {fault}{where}")

    def block(self, ops: Sequence[Op], allowed: tuple[type[Op], ...], live: set[int]) -> None:
        """Check a list of operations, and update `live`, the wires that may hold a qubit."""
        is_certain = allowed is self.form.ops
        for op in ops:
            self.op = op
            self.require(type(op) in allowed, "it may not have this" + ("" if is_certain else " in a branch"))
            self.require(not self.entry or type(op) is If or op.origin, "an operation has lost its origin")
            match op:
                case Gate():
                    self.use(op.wires, live)
                    self.gate(op)
                case New(wire):
                    live.add(wire)
                case Measure(wire, bit):
                    self.use([wire], live)
                    self.write([bit])
                case Move(sources, targets):
                    self.use(sources, live)
                    self.require(len(set(targets)) == len(sources) == len(targets), "each qubit needs its own target")
                    live.difference_update(sources if is_certain else ())
                    live.update(targets)
                case Assign(bits, values):
                    self.require(len(set(bits)) == len(bits) == len(values), "each bit needs one value")
                    self.require(self.is_flat or len(bits) == 1, "a store has several bits")
                    self.read(values)
                    self.write(bits)
                case If():
                    self.branch(op, live)
                case While():
                    self.loop(op, live)
                case _:
                    done = effects(op)
                    self.use(done.wires, live)
                    self.read(done.reads)
                    self.write(done.writes)
        self.op = None

    def gate(self, gate: Gate) -> None:
        kind = gate.kind
        self.require((len(gate.wires), len(gate.angles)) == (kind.qubits, kind.angles), "the gate has another size")
        self.require(kind.qasm or self.in_registers is None, "OpenQASM has no such gate")
        if function := (kind.base or kind).function:
            self.readable.update(function.inputs)
            self.read([function.output])

    def branch(self, op: If, live: set[int]) -> None:
        self.require(op.then, "a branch is empty")
        self.require(not self.is_flat or not op.otherwise, "a branch has an `else`")
        self.require(self.form.has_formulas or literal(op.condition), "a branch tests more than one bit")
        self.read([op.condition])
        only_otherwise = set(written_bits(op.otherwise)).difference(written_bits(op.then)) - self.readable
        self.readable |= only_otherwise
        self.block(op.then, self.form.in_branches, live)
        self.readable -= only_otherwise
        self.block(op.otherwise, self.form.in_branches, live)

    def loop(self, op: While, live: set[int]) -> None:
        """Check a loop. Its body sees only the carried qubits, and those that its last iteration makes outlive it."""
        test = literal(op.condition)
        self.require(test, "a loop tests more than one bit")
        self.read([op.condition])
        written = written_bits([op])
        self.require(op.counter or (test and test.bit in written), "a loop never writes the bit that it tests")
        self.readable.update(written)
        if self.in_registers is not None:
            self.block(op.body, self.form.ops, live)
            return
        self.require(len(set(op.carried)) == len(op.carried), "a loop carries a wire twice")
        self.block(op.body, self.form.ops, set(op.carried))
        live.update(op.carried, used_wires(op.body))

    def use(self, wires: Sequence[int], live: set[int]) -> None:
        self.require(len(set(wires)) == len(wires), "a wire is used twice at once")
        self.require(self.form is LEGAL or live.issuperset(wires), "a wire holds no qubit here")

    def write(self, bits: Sequence[Clbit]) -> None:
        self.require(self.in_registers is None or self.in_registers.issuperset(bits), "a bit is in no register")
        self.readable.update(bits)

    def read(self, conditions: Iterable[Operand]) -> None:
        for formula in bottom_up(conditions, self.readable):
            if isinstance(formula, Clbit):
                is_constant = self.ever_written is not None and formula not in self.ever_written
                self.require(is_constant, "a bit is read before it is written")
            self.readable.add(formula)
