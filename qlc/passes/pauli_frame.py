"""Pauli frame tracking: pushes conditional Pauli corrections through Clifford gates, and merges them.

A Pauli gate in a branch joins the *frame*, which holds for each wire the parities under which an `X` and a `Z` are
pending. A measurement XORs the pending `X` into its bit, wherever that is read. A correction is *flushed*, or emitted
as a gate, before a gate that it cannot pass and on the returned qubits at the end. Loops stay as they are.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container, Iterable
from typing import NamedTuple, cast

from qlc.options import Options
from qlc.passes.steps import Pass, Step, to_steps, with_steps
from qlc_runtime.ir.circuit import Assign, Gate, If, Measure, New, Op, While
from qlc_runtime.ir.clifford import linear_image, pauli_letter
from qlc_runtime.ir.effects import AXES, wires_of
from qlc_runtime.ir.flat import FlatCircuit
from qlc_runtime.ir.formula import ONE, Clbit, Condition, Not, Operand, Parity, Substitution, Term, Xor, bottom_up
from qlc_runtime.ir.gates import GATES, tableau_of
from qlc_runtime.ir.origin import Origin, common_origin
from qlc_runtime.ir.rewriting import rewire

_NEVER: Parity = frozenset()
_ALWAYS: Parity = frozenset([ONE])
_LONGEST_PARITY = 16
"""The most atoms in a parity. A longer one becomes an atom itself, which keeps the pass linear."""


class _Correction(NamedTuple):
    x: Parity = _NEVER
    z: Parity = _NEVER

    def times(self, axis: str, when: Parity) -> _Correction:
        return _Correction(self.x if axis == "Z" else self.x ^ when, self.z if axis == "X" else self.z ^ when)

    def anticommutes_with(self, axis: str) -> Parity:
        """Return the parity under which the correction anticommutes with this Pauli matrix."""
        return self.z if axis == "X" else self.x if axis == "Z" else self.x ^ self.z

    def to_flush(self, keep: str) -> dict[str, Parity]:
        """Return the conditional gates that flush the correction, except for its component along the axis `keep`."""
        if keep:
            return {"Z" if keep == "X" else "X": self.anticommutes_with(keep)}
        return {"Y": self.x} if self.x == self.z else {"X": self.x, "Z": self.z}


def push_paulis(flat: FlatCircuit, measured_as_is: Container[Operand] = ()) -> FlatCircuit:
    """Track the Pauli frame, or return the same circuit object if no branch has a Pauli gate."""
    if not any(_pauli(inner) for op in flat.ops if type(op) is If for inner in op.then):
        return flat
    frame = _Frame(measured_as_is)
    for condition, op in to_steps(flat.ops):
        frame.add(frame.bits(condition), op)
    frame.flush(flat.outputs)
    return with_steps(flat, frame.out).with_results(frame.bits)


def push_paulis_to_the_register(flat: FlatCircuit) -> FlatCircuit:
    """Flush before measuring a bit of `result`, since correcting that bit later would take a second measurement."""
    return push_paulis(flat, set(flat.value.bits))


def pauli_frame_pass(flat: FlatCircuit, options: Options) -> Pass:
    return push_paulis_to_the_register if options.wants_result_register and flat.fixed_shape else push_paulis


def _pauli(op: Op) -> str:
    """Return X, Y or Z if the operation is that gate up to a phase, and "" otherwise."""
    return pauli_letter(tableau_of(op.kind, op.angles)).strip("I") if type(op) is Gate else ""


class _Parities:
    """Conditions as parities of atoms, so that equal terms cancel and equal parities are one formula."""

    def __init__(self) -> None:
        self.atoms: dict[int, Condition] = {ONE: True}
        self.parities: dict[Term, Parity] = {}
        self.formulas: dict[Parity, Condition] = {_NEVER: False}

    def of(self, condition: Condition) -> Parity:
        if isinstance(condition, bool):
            return _ALWAYS if condition else _NEVER
        known = self.parities
        for term in bottom_up([condition], known, lambda term: term.parts if isinstance(term, Not | Xor) else ()):
            if isinstance(term, Not):
                known[term] = known[term.operand] ^ _ALWAYS
            elif isinstance(term, Xor) and len(both := known[term.left] ^ known[term.right]) <= _LONGEST_PARITY:
                known[term] = both
            else:
                known[term] = frozenset([len(self.atoms)])
                self.atoms[len(self.atoms)] = cast(Condition, term)
        return known[condition]

    def short(self, parity: Parity) -> Parity:
        return parity if len(parity) <= _LONGEST_PARITY else self.of(self.formula(parity))

    def formula(self, parity: Parity) -> Condition:
        """Return a parity's formula. Equal prefixes are shared, and the constant comes last, as a negation."""
        if parity not in self.formulas:
            last = ONE if parity >= _ALWAYS else max(parity)
            self.formulas[parity] = self.formula(parity - {last}) ^ self.atoms[last]
        return self.formulas[parity]


class _Frame:
    def __init__(self, measured_as_is: Container[Operand]) -> None:
        self.measured_as_is = measured_as_is
        self.out: list[Step] = []
        self.pending: dict[int, _Correction] = defaultdict(_Correction)
        self.parities, self.bits = _Parities(), Substitution()
        self.origin: Origin | None = None
        """The origin that holds all the corrections in the frame."""

    def add(self, condition: Condition, op: Op) -> None:
        match op:
            case Gate(_, [wire]) if condition is not True and (axis := _pauli(op)):
                self.origin = common_origin([self.origin, op.origin])
                self.set_pending(wire, self.pending[wire].times(axis, self.parities.of(condition)))
                return
            case Gate() if condition is True and self.conjugate(op):
                pass
            case Gate(kind, wires):
                for wire, axis in zip(wires, AXES[kind], strict=True):
                    self.flush([wire], axis)
            case Measure(wire, bit) if bit in self.measured_as_is:
                self.flush([wire], "Z")
            case Measure(wire, bit) if flipped := self.pending[wire].x:
                op = Measure(wire, Clbit(), op.origin)
                self.bits.values[bit] = op.bit ^ self.parities.formula(flipped)
            case Measure():
                pass
            case New(wire) if condition is True:
                self.pending.pop(wire, None)
            case While() | Assign():
                self.flush(list(self.pending))
                self.pending.clear()
                [op] = rewire([op], lambda wire: wire, self.bits)
            case _:
                self.flush(wires_of(op))
        self.out.append((condition, op))

    def set_pending(self, wire: int, pending: _Correction) -> None:
        self.pending[wire] = _Correction(*map(self.parities.short, pending))

    def conjugate(self, gate: Gate) -> bool:
        """Conjugate the frame by a gate if that is a Clifford gate, and return whether it is."""
        if not (images := tableau_of(gate.kind, gate.angles)):
            return False
        before = [parity for wire in gate.wires for parity in self.pending[wire]]
        for place, wire in enumerate(gate.wires):
            self.set_pending(wire, _Correction(*linear_image(images, place, before, _NEVER)))
        return True

    def flush(self, wires: Iterable[int], keep: str = "") -> None:
        """Emit the corrections on some wires, except along the axis `keep`. Those under one parity share a branch."""
        gates: dict[Parity, list[Gate]] = defaultdict(list)
        for wire in wires:
            pending = self.pending[wire]
            for axis, when in pending.to_flush(keep).items():
                gates[when].append(Gate(GATES[axis], (wire,), (), self.origin))
                pending = pending.times(axis, when)
            self.pending[wire] = pending
        self.out += [(self.parities.formula(when), gate) for when in gates if when for gate in gates[when]]
