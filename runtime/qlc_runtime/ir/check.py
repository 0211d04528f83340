"""The rules of circuits in each of their forms. With `QLC_DEBUG=1` they are checked after every pass.

Conditions are not evaluated, so "before" means earlier in the text, on any path. In a loop, the whole body of the turn
before is earlier too. Lowering drops branches that never hold, with the qubits that they make and the bits that they
write. What is left may still name those, in places that no shot depends on.
"""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence

from qlc_runtime.base.record import Record
from qlc_runtime.ir.circuit import (
    Assign,
    Circuit,
    Cleared,
    Gate,
    If,
    Measure,
    Move,
    New,
    Op,
    Reset,
    While,
    walk,
    wires_of,
)
from qlc_runtime.ir.formula import Clbit, Condition, Formula, bottom_up, literal
from qlc_runtime.ir.staged import Staged


class Form(Record):
    name: str
    ops: tuple[type[Op], ...]
    """What the circuit and the body of a loop may hold."""
    in_branches: tuple[type[Op], ...]
    has_formulas: bool = False
    """Otherwise each branch tests one bit, and may have an `else`."""


_ON_WIRES = Gate, New, Cleared, Measure, Move
FLAT = Form("flat", (*_ON_WIRES, Assign, If, While), (*_ON_WIRES, Assign), has_formulas=True)
LOWERED = Form("lowered", (*_ON_WIRES, If, While), (*_ON_WIRES, If))
FITTED = {
    "any": Form("fitted", (Gate, Measure, Reset, If, While), (Gate, Measure, Reset, If)),
    "flat": Form("fitted without nesting", (Gate, Measure, Reset, If), (Gate,)),
    "none": Form("fitted without branches", (Gate, Measure, Reset), ()),
}
"""By the control that the target has."""


class Malformed(Exception):
    """A bug in whatever made the circuit."""


def checked(staged: Staged, maker: str, form: Form = FLAT) -> Staged:
    if os.environ.get("QLC_DEBUG"):
        checker = _Checker(maker, form, staged.ops, None)
        checker.block(staged.ops, form.ops, set(staged.inputs))
        checker.require(len(set(staged.outputs)) == len(staged.outputs), "a wire is returned twice")
        checker.read([*staged.value.bits, staged.unfinished])
    return staged


def checked_fitted(circuit: Circuit, maker: str, control: str) -> Circuit:
    if os.environ.get("QLC_DEBUG"):
        form = FITTED[control]
        _Checker(maker, form, circuit.ops, circuit).block(circuit.ops, form.ops, set(range(circuit.qubits)))
    return circuit


class _Checker:
    def __init__(self, maker: str, form: Form, ops: Sequence[Op], fitted: Circuit | None) -> None:
        self.maker, self.form = maker, form
        self.in_registers = {bit for register in fitted.registers for bit in register.bits} if fitted else None
        self.ever_written = None if form.has_formulas else _written(ops)
        self.readable: set[Formula] = set()
        """The bits that were written, and the formulas that are known to read only those."""
        self.op: Op | None = None

    def require(self, rule: object, fault: str) -> None:
        if not rule:
            where = f", at {self.op!r:.200}" if self.op else ""
            raise Malformed(f"{self.maker} broke the {self.form.name} circuit: {fault}{where}")

    def block(self, ops: Sequence[Op], allowed: tuple[type[Op], ...], live: set[int]) -> None:
        """`live` are the wires that may hold a qubit. It is brought up to date."""
        is_certain = allowed is self.form.ops
        for op in ops:
            self.op = op
            self.require(type(op) in allowed, "it may not have this" + " in a branch" * (not is_certain))
            match op:
                case Gate():
                    self.use(op.wires, live)
                    self.gate(op)
                case New(wire):
                    live.add(wire)
                case Measure(wire, bit):
                    self.use([wire], live)
                    self.write([bit])
                case Reset(wire) | Cleared(wire):
                    self.use([wire], live)
                case Move(sources, targets):
                    self.use(sources, live)
                    self.require(len(set(targets)) == len(sources) == len(targets), "each qubit needs its own target")
                    live.difference_update(sources if is_certain else ())
                    live.update(targets)
                case Assign(bits, values):
                    self.require(len(set(bits)) == len(bits) == len(values), "each bit needs one value")
                    self.read(values)
                    self.write(bits)
                case If():
                    self.branch(op, live)
                case While():
                    self.loop(op, live)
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
        if self.form.has_formulas:
            self.require(not op.otherwise, "a branch has an `else`")
        else:
            self.require(literal(op.condition), "a branch tests more than one bit")
        self.read([op.condition])
        for arm in (op.then, op.otherwise):
            self.block(arm, self.form.in_branches, live)

    def loop(self, op: While, live: set[int]) -> None:
        """The body has only the qubits that the loop carries. Those that its last turn makes stay after it."""
        test = literal(op.condition)
        self.require(test, "a loop tests more than one bit")
        self.read([op.condition])
        written = _written(op.body)
        self.require(test and test.bit in written, "a loop never writes the bit that it tests")
        self.readable.update(written)
        if self.in_registers is not None:
            self.block(op.body, self.form.ops, live)
            return
        self.require(len(set(op.carried)) == len(op.carried), "a loop carries a wire twice")
        self.block(op.body, self.form.ops, set(op.carried))
        live.update(op.carried, *map(wires_of, walk(op.body)))

    def use(self, wires: Sequence[int], live: set[int]) -> None:
        self.require(len(set(wires)) == len(wires), "a wire is used twice at once")
        self.require(self.form is LOWERED or live.issuperset(wires), "a wire holds no qubit here")

    def write(self, bits: Sequence[Clbit]) -> None:
        self.require(self.in_registers is None or self.in_registers.issuperset(bits), "a bit is in no register")
        self.readable.update(bits)

    def read(self, conditions: Iterable[Condition]) -> None:
        for formula in bottom_up(conditions, self.readable):
            if isinstance(formula, Clbit):
                is_constant = self.ever_written is not None and formula not in self.ever_written
                self.require(is_constant, "a bit is read before it is written")
            self.readable.add(formula)


def _written(ops: Sequence[Op]) -> set[Clbit]:
    measured = {op.bit for op in walk(ops) if type(op) is Measure}
    return measured.union(*(op.bits for op in walk(ops) if type(op) is Assign))
