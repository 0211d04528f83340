"""Pushes Pauli corrections through Clifford gates, and merges them.

It takes a flat circuit, and gives one that means the same. A Pauli gate in a branch joins the *frame*: for each wire,
the parities under which it is owed an `X` and a `Z`. A measurement adds the `X` to its bit, wherever that is read. A
correction is paid before a gate that it cannot pass, and on the returned qubits at the end. Loops stay as they are.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container, Iterable
from typing import Any, NamedTuple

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
"""A longer one becomes an atom, which keeps the pass linear."""


class _Owed(NamedTuple):
    x: Parity = _NEVER
    z: Parity = _NEVER

    def times(self, axis: str, when: Parity) -> _Owed:
        return _Owed(self.x if axis == "Z" else self.x ^ when, self.z if axis == "X" else self.z ^ when)

    def against(self, axis: str) -> Parity:
        """When it does not commute with that Pauli matrix."""
        return self.z if axis == "X" else self.x if axis == "Z" else self.x ^ self.z

    def due(self, but: str) -> dict[str, Parity]:
        """The gates that leave nothing, or only a part along the axis `but`."""
        if but:
            return {"Z" if but == "X" else "X": self.against(but)}
        return {"Y": self.x} if self.x == self.z else {"X": self.x, "Z": self.z}


def push_paulis(flat: FlatCircuit, measured_as_is: Container[Operand] = ()) -> FlatCircuit:
    """Gives its argument if there is no correction."""
    if not any(_pauli(inner) for op in flat.ops if type(op) is If for inner in op.then):
        return flat
    frame = _Frame(measured_as_is)
    for condition, op in to_steps(flat.ops):
        frame.add(frame.bits(condition), op)
    frame.pay(flat.outputs)
    value = flat.value.replace(bits=list(map(frame.bits, flat.value.bits)))
    return with_steps(flat, frame.out).replace(value=value, unfinished=frame.bits(flat.unfinished))


def push_paulis_to_the_register(flat: FlatCircuit) -> FlatCircuit:
    """To compute a bit of `result` takes a second measurement, so its correction is paid before the first."""
    return push_paulis(flat, set(flat.value.bits))


def pauli_frame_pass(flat: FlatCircuit, options: Options) -> Pass:
    return push_paulis_to_the_register if options.wants_result_register and flat.fixed_shape else push_paulis


def _pauli(op: Op) -> str:
    """X, Y or Z if the operation is that gate up to a phase, and "" otherwise."""
    return pauli_letter(tableau_of(op.kind, op.angles)).strip("I") if type(op) is Gate else ""


class _Parities:
    """Conditions as parities of atoms, so that equal terms cancel and equal parities are one formula."""

    def __init__(self) -> None:
        self.atoms: dict[int, Any] = {ONE: True}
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
                self.atoms[len(self.atoms)] = term
        return known[condition]

    def short(self, parity: Parity) -> Parity:
        return parity if len(parity) <= _LONGEST_PARITY else self.of(self.formula(parity))

    def formula(self, parity: Parity) -> Condition:
        """Parities that start with the same atoms share that part. The constant comes last, as a negation."""
        if parity not in self.formulas:
            last = ONE if parity >= _ALWAYS else max(parity)
            self.formulas[parity] = self.formula(parity - {last}) ^ self.atoms[last]
        return self.formulas[parity]


class _Frame:
    def __init__(self, measured_as_is: Container[Operand]) -> None:
        self.measured_as_is = measured_as_is
        self.out: list[Step] = []
        self.owed: dict[int, _Owed] = defaultdict(_Owed)
        self.parities, self.bits = _Parities(), Substitution()
        self.origin: Origin | None = None
        """The origin that holds all the corrections in the frame."""

    def add(self, condition: Condition, op: Op) -> None:
        match op:
            case Gate(_, [wire]) if condition is not True and (axis := _pauli(op)):
                self.origin = common_origin([self.origin, op.origin])
                self.owe(wire, self.owed[wire].times(axis, self.parities.of(condition)))
                return
            case Gate() if condition is True and self.conjugate(op):
                pass
            case Gate(kind, wires):
                for wire, role in zip(wires, AXES[kind], strict=True):
                    self.pay([wire], role)
            case Measure(wire, bit) if bit in self.measured_as_is:
                self.pay([wire], "Z")
            case Measure(wire, bit) if flipped := self.owed[wire].x:
                op = Measure(wire, Clbit(), op.origin)
                self.bits.values[bit] = op.bit ^ self.parities.formula(flipped)
            case Measure():
                pass
            case New(wire) if condition is True:
                self.owed.pop(wire, None)
            case While() | Assign():
                self.pay(list(self.owed))
                self.owed.clear()
                [op] = rewire([op], lambda wire: wire, self.bits)
            case _:
                self.pay(wires_of(op))
        self.out.append((condition, op))

    def owe(self, wire: int, owed: _Owed) -> None:
        self.owed[wire] = _Owed(*map(self.parities.short, owed))

    def conjugate(self, gate: Gate) -> bool:
        """Take the frame past a gate, if that is a Clifford one."""
        if not (images := tableau_of(gate.kind, gate.angles)):
            return False
        before = [parity for wire in gate.wires for parity in self.owed[wire]]
        for place, wire in enumerate(gate.wires):
            self.owe(wire, _Owed(*linear_image(images, place, before, _NEVER)))
        return True

    def pay(self, wires: Iterable[int], but: str = "") -> None:
        """Gates under the same parity share a branch."""
        gates: dict[Parity, list[Gate]] = defaultdict(list)
        for wire in wires:
            owed = self.owed[wire]
            for axis, when in owed.due(but).items():
                gates[when].append(Gate(GATES[axis], (wire,), (), self.origin))
                owed = owed.times(axis, when)
            self.owed[wire] = owed
        self.out += [(self.parities.formula(when), gate) for when in gates if when for gate in gates[when]]
