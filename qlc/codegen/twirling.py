"""Pauli twirling of a target circuit: random instances that all mean what the circuit does.

Each two-qubit gate gets a random Pauli string before it, and after it the string that undoes that. On average its
error is then a Pauli channel: see Wallman and Emerson, "Noise tailoring for scalable quantum computation via randomized
compiling". Each measurement gets a random X, which makes its error the same for 0 and 1. The bit then comes out
flipped, so the conditions that read it are rewritten, and the result decoder gets it inverted.

A Pauli gate is merged into the one-qubit gates beside it if those are `RZ`, `SX` and `X`, so it seldom adds a pulse.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from qlc_runtime.experiments.design import Meter
from qlc_runtime.ir.angles import Angle, Polynomial
from qlc_runtime.ir.circuit import Assign, Channel, Circuit, Gate, If, Measure, Op, Reset, While, walk
from qlc_runtime.ir.effects import all_wires, conditions_of, written_bits
from qlc_runtime.ir.formula import Clbit, Formula, Not, Substitution, bits_of
from qlc_runtime.ir.gates import GATES, GateKind, X, unitary

RZ, SX = GATES["RZ"], GATES["SX"]
_X, _Z = 1, 2
"""The bits of the code of a Pauli gate."""
_MATRICES = [np.array(each) for each in ([[1, 0], [0, 1]], [[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0, -1], [1, 0]])]


class Spelling(NamedTuple):
    """The gates of a target that are X and Z, on wire 0."""

    x: Sequence[Gate] = (Gate(X, (0,)),)
    z: Sequence[Gate] = (Gate(GATES["Z"], (0,)),)


class Reading(NamedTuple):
    """A measurement of a circuit."""

    meter: Meter
    noise: Channel | None
    """The noise model's channel that stands for its readout error."""
    steers: bool = False
    """Whether a condition may read its bit, or it may not run at all."""
    place: int | None = None
    """The classical bit in which the circuit leaves its outcome, unless it is overwritten."""


class Twirler:
    def __init__(self, circuit: Circuit, spelling: Spelling) -> None:
        self.circuit, self.spelling = circuit, spelling
        self.places = {bit: n for n, bit in enumerate(bit for each in circuit.registers for bit in each.bits)}
        self.stored = set(written_bits([op for op in circuit.ops if type(op) is If or type(op) is While]))
        """The bits that a branch or a loop writes. A shot may skip that, so a store undoes their flips at once."""
        self.readings = self._readings()
        """One for each measurement, in program order."""

    def _readings(self) -> list[Reading]:
        found: list[Reading] = []
        last_on, writers = dict[int, Op](), dict[Clbit, int]()
        for op in walk(self.circuit.ops):
            for number in (writers[bit] for bit in bits_of(*conditions_of(op)) if bit in writers):
                found[number] = found[number]._replace(steers=True)
            if type(op) is Measure:
                before = last_on.get(op.wire)
                noise = before if type(before) is Channel and before.cause == "meas" else None
                writers[op.bit] = len(found)
                found.append(Reading((op.wire, op.instruction), noise, steers=op.bit in self.stored))
            elif type(op) is Assign:
                writers = {bit: number for bit, number in writers.items() if bit not in op.bits}
            if type(op) is not If and type(op) is not While:
                last_on |= dict.fromkeys(all_wires(op), op)
        for bit, number in writers.items():
            found[number] = found[number]._replace(place=self.places[bit])
        return found

    def instance(
        self, flips: Sequence[bool], negated: Collection[int], random: np.random.Generator
    ) -> tuple[Circuit, int]:
        """Return an instance, and the classical bits that are inverted in its outcomes.

        `flips` says which measurements get an X. Those with a number in `negated` are taken for their opposites.
        """
        writer = _Writer(self, [(flip, flip != (n in negated)) for n, flip in enumerate(flips)], random)
        ops = writer.block(self.circuit.ops, is_outermost=True)
        return self.circuit.replace(ops=ops), sum(1 << self.places[bit] for bit in writer.inverted)


class _Link:
    """The one-qubit gates on a wire between two other operations, with the Pauli gate that goes before them."""

    def __init__(self, pauli: int = 0, *, after_measuring: bool = False) -> None:
        self.pauli, self.after_measuring = pauli, after_measuring
        self.gates: list[Gate] = []


class _Writer:
    def __init__(self, twirler: Twirler, flips: Sequence[tuple[bool, bool]], random: np.random.Generator) -> None:
        self.twirler, self.flips, self.random = twirler, iter(flips), random
        self.inverted: dict[Clbit, Formula] = {}
        """The bits that now hold the opposite of their meaning, each with its negation."""

    def block(self, ops: Sequence[Op], *, is_outermost: bool = False) -> list[Op]:
        """Twirl some operations. A link is written as early as it can be, so final measurements stay last."""
        start: list[Gate] = []
        out: list[Op | list[Gate]] = [start]
        open_: dict[int, tuple[_Link, list[Gate]]] = {}

        def close(wire: int, pauli: int = 0, *, is_dead: bool = False) -> None:
            link, place = open_.pop(wire, (_Link(), start))
            if link.gates or not (is_dead and link.after_measuring):
                place += _merged(link, pauli, wire, self.twirler.spelling)

        def put(op: Op, links: Mapping[int, _Link], *following: Op) -> None:
            out.extend([op, *following, place := list[Gate]()])
            open_.update({wire: (link, place) for wire, link in links.items()})

        for op in ops:
            if type(op) is Gate and len(op.wires) == 1:
                open_.setdefault(op.wires[0], (_Link(), start))[0].gates.append(op)
            elif type(op) is Gate and len(op.wires) == 2:
                choices = _twirls(op.kind, tuple(map(_typical, op.angles)))
                before, after = choices[self.random.integers(len(choices))]
                for wire, pauli in zip(op.wires, before, strict=True):
                    close(wire, pauli)
                put(op, dict(zip(op.wires, map(_Link, after), strict=True)))
            elif type(op) is Measure:
                has_x, is_inverted = next(self.flips)
                close(op.wire, _X * has_x)
                self.inverted.pop(op.bit, None)
                stores = [Assign((op.bit,), (op.bit ^ True,))] if is_inverted and op.bit in self.twirler.stored else []
                if is_inverted and not stores:
                    self.inverted[op.bit] = Not(op.bit)
                put(op, {op.wire: _Link(_X * has_x, after_measuring=True)}, *stores)
            else:
                wires = dict.fromkeys(all_wires(op))
                for wire in wires:
                    close(wire, is_dead=type(op) is Reset)
                put(self.other(op), {wire: _Link() for wire in wires})
        for wire in list(open_):
            close(wire, is_dead=is_outermost)
        return [op for each in out for op in (each if isinstance(each, list) else [each])]

    def other(self, op: Op) -> Op:
        if not conditions_of(op):
            return op
        righted = Substitution(self.inverted)
        match op:
            case If(condition, then, otherwise):
                return If(_formula(righted(condition)), self.block(then), self.block(otherwise))
            case While(condition, body):
                return op.replace(condition=_formula(righted(condition)), body=self.block(body))
            case Assign(bits, values):
                values = tuple(map(righted, values))
                self.inverted = {bit: negation for bit, negation in self.inverted.items() if bit not in bits}
                return op.replace(values=values)
        raise TypeError(f"{op} cannot be twirled")


def _formula(condition: Formula | bool) -> Formula:
    assert isinstance(condition, Formula), "negating a bit has made a condition constant"
    return condition


def _typical(angle: Angle) -> float:
    """A parameter is given a value at which no gate has more symmetry than at any other."""
    return 1.0 if isinstance(angle, Polynomial) else angle


@lru_cache(maxsize=1024)
def _twirls(kind: GateKind, angles: tuple[float, ...]) -> list[tuple[tuple[int, ...], tuple[int, ...]]]:
    """The Pauli strings that a gate turns into Pauli strings, each with its image. A Clifford gate has all 16."""
    gate, codes = np.array(unitary(kind, angles)), list(product(range(4), repeat=2))
    strings = np.array([np.kron(_MATRICES[a], _MATRICES[b]) for a, b in codes])
    overlaps = abs(np.einsum("qij,pij->pq", strings, gate @ strings @ gate.conj().T))
    return [(codes[p], codes[row.argmax()]) for p, row in enumerate(overlaps) if np.sort(row)[-2] < 1e-12]


def _merged(link: _Link, last: int, wire: int, spelling: Spelling) -> list[Gate]:
    """Return the gates of a link between two Pauli gates, up to a phase.

    X passes through `RZ` by negating its angle, and beside `SX` it is a Z on either side of that.
    """
    first, gates = link.pauli, link.gates

    def spelled(pauli: int) -> list[Gate]:
        parts = [*(spelling.x if pauli & _X else ()), *(spelling.z if pauli & _Z else ())]
        return [Gate(each.kind, (wire,), each.angles) for each in parts]

    if not (first or last):
        return gates
    if not all(gate.kind in (RZ, SX, X) for gate in gates):
        return [*spelled(first), *gates, *spelled(last)]
    out: list[Gate] = []
    flip, z = first & _X, spelled(_Z)
    pulses = [place for place, gate in enumerate(gates) if gate.kind is not RZ]
    for place, gate in enumerate(gates):
        if gate.kind is RZ:
            out.append(gate.replace(angles=(-gate.angles[0],)) if flip else gate)
        elif place != pulses[-1] or flip == last & _X:
            out.append(gate)
        else:
            out += [*z, gate, *z] if gate.kind is SX else []
            flip ^= _X
    return _with_fewer_rotations([*spelled(first & _Z), *out, *spelled(last ^ flip)])


def _with_fewer_rotations(gates: Sequence[Gate]) -> list[Gate]:
    out: list[Gate] = []
    for gate in gates:
        if gate.kind is RZ and out and out[-1].kind is RZ:
            angle = out.pop().angles[0] + gate.angles[0]
            if isinstance(angle, Polynomial) or (angle := math.remainder(angle, math.tau)):
                out.append(gate.replace(angles=(angle,)))
        else:
            out.append(gate)
    return out
