"""Pushes Pauli corrections through Clifford gates, and merges them.

It takes a flat circuit, and gives one that means the same. A Pauli gate in a branch joins the *frame*: for each wire,
the parities under which it is owed an `X` and a `Z`. A measurement adds the `X` to its bit, wherever that is read. A
correction is paid before a gate that it cannot pass, and on the returned qubits at the end. Loops stay as they are.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Container, Iterable
from typing import Any, NamedTuple, TypeAlias

from qlc.passes.steps import Step, to_steps, with_steps
from qlc_runtime.ir.circuit import Assign, Gate, If, Measure, New, Op, While
from qlc_runtime.ir.effects import AXES, wires_of
from qlc_runtime.ir.flat import FlatCircuit
from qlc_runtime.ir.formula import Clbit, Condition, Not, Substitution, Term, Xor, bottom_up
from qlc_runtime.ir.gates import GATES
from qlc_runtime.ir.rewriting import rewire

_Parity: TypeAlias = frozenset[int]
"""Atoms by their numbers, to be added modulo 2."""
_NEVER: _Parity = frozenset()
_ALWAYS: _Parity = frozenset([0])
_LONGEST_PARITY = 16
"""A longer one becomes an atom, which keeps the pass linear."""
_PAULIS = "X", "Y", "Z"


class _Owed(NamedTuple):
    x: _Parity = _NEVER
    z: _Parity = _NEVER

    def times(self, axis: str, when: _Parity) -> _Owed:
        return _Owed(self.x if axis == "Z" else self.x ^ when, self.z if axis == "X" else self.z ^ when)

    def against(self, axis: str) -> _Parity:
        """When it does not commute with that Pauli matrix."""
        return self.z if axis == "X" else self.x if axis == "Z" else self.x ^ self.z

    def due(self, but: str) -> dict[str, _Parity]:
        """The gates that leave nothing, or only a part along the axis `but`."""
        if but:
            return {"Z" if but == "X" else "X": self.against(but)}
        return {"Y": self.x} if self.x == self.z else {"X": self.x, "Z": self.z}


def push_paulis(flat: FlatCircuit, measured_as_is: Container[Condition] = ()) -> FlatCircuit:
    """Gives its argument if there is no correction."""
    if not any(_is_pauli(inner) for op in flat.ops if type(op) is If for inner in op.then):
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


def _is_pauli(op: Op) -> bool:
    return type(op) is Gate and (op.kind.name in _PAULIS or _quarter_turns(op) == 2)


def _quarter_turns(gate: Gate) -> int | None:
    """Modulo 4, if the gate turns one qubit about an axis by a whole number of them."""
    match gate:
        case Gate(kind, [_], [float(angle)]) if abs(angle) < 100 and abs(math.remainder(angle, math.pi / 2)) < 1e-14:
            return round(angle / (math.pi / 2)) % 4
        case Gate(kind, [_], []):
            return {"S": 1, "SX": 1, "Sdg": 3, "X": 2, "Y": 2, "Z": 2}.get(kind.name)
    return None


class _Parities:
    """Conditions as parities of atoms, so that equal terms cancel and equal parities are one formula."""

    def __init__(self) -> None:
        self.atoms: list[Any] = [True]
        self.parities: dict[Term, _Parity] = {}
        self.formulas: dict[_Parity, Condition] = {_NEVER: False}

    def of(self, condition: Condition) -> _Parity:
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
                self.atoms.append(term)
        return known[condition]

    def short(self, parity: _Parity) -> _Parity:
        return parity if len(parity) <= _LONGEST_PARITY else self.of(self.formula(parity))

    def formula(self, parity: _Parity) -> Condition:
        """Parities that start with the same atoms share that part. The constant comes last, as a negation."""
        if parity not in self.formulas:
            last = 0 if parity >= _ALWAYS else max(parity)
            self.formulas[parity] = self.formula(parity - {last}) ^ self.atoms[last]
        return self.formulas[parity]


class _Frame:
    def __init__(self, measured_as_is: Container[Condition]) -> None:
        self.measured_as_is = measured_as_is
        self.out: list[Step] = []
        self.owed: dict[int, _Owed] = defaultdict(_Owed)
        self.parities, self.bits = _Parities(), Substitution()

    def add(self, condition: Condition, op: Op) -> None:
        match op:
            case Gate(kind, [wire]) if condition is not True and _is_pauli(op):
                (axis,) = AXES[kind]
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
                op = Measure(wire, Clbit())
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
        owed, name, roles = [self.owed[wire] for wire in gate.wires], gate.kind.name, AXES[gate.kind]
        if name in ("CX", "CY", "CZ"):
            (control, target), (_, axis) = owed, roles
            owed = [control.times("Z", target.against(axis)), target.times(axis, control.x)]
        elif name == "SWAP":
            owed.reverse()
        elif name == "H":
            owed = [_Owed(each.z, each.x) for each in owed]
        elif (turns := _quarter_turns(gate)) is None:
            return False
        elif turns % 2:
            owed = [each.times(axis, each.against(axis)) for each, axis in zip(owed, roles, strict=True)]
        for wire, each in zip(gate.wires, owed, strict=True):
            self.owe(wire, each)
        return True

    def pay(self, wires: Iterable[int], but: str = "") -> None:
        """Gates under the same parity share a branch."""
        gates: dict[_Parity, list[Gate]] = defaultdict(list)
        for wire in wires:
            owed = self.owed[wire]
            for axis, when in owed.due(but).items():
                gates[when].append(Gate(GATES[axis], (wire,)))
                owed = owed.times(axis, when)
            self.owed[wire] = owed
        self.out += [(self.parities.formula(when), gate) for when in gates if when for gate in gates[when]]
