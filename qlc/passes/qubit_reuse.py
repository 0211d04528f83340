"""Qubit reuse that respects connectivity: a new qubit takes the wire of a dead one that had the same neighbours.

That needs no coupler which the old qubit did not. An example is the ancilla of a stabiliser check in each round of a
code. A circuit with loops stays as it is.
"""

from __future__ import annotations

from collections import defaultdict
from itertools import chain
from typing import Literal

from qlc.passes.steps import Step, to_steps, with_steps
from qlc_runtime.ir.circuit import Barrier, Gate, Measure, New, Op, While
from qlc_runtime.ir.clifford import PauliString
from qlc_runtime.ir.effects import AXES, wires_of
from qlc_runtime.ir.flat import FlatCircuit
from qlc_runtime.ir.formula import Clbit, Condition, Substitution
from qlc_runtime.ir.gates import X, tableau_of
from qlc_runtime.ir.rewriting import rewire


def reuse_qubits(flat: FlatCircuit) -> FlatCircuit:
    """Reuse wires, or return the same circuit object if none can be reused."""
    return _Reuse(flat, []).run()


def reuse_qubits_by_flips(flat: FlatCircuit) -> FlatCircuit:
    """Reuse wires, resetting a measured qubit by a conditional `X`, which is quicker and can join a Pauli frame."""
    return _Reuse(flat, ["anywhere"]).run()


def reuse_qubits_by_free_flips(flat: FlatCircuit) -> FlatCircuit:
    """Reuse wires, and spare a measured qubit its reset where that takes no further branch.

    A flip that would change only the qubit's next outcome is left out, and that bit is read as the XOR of the two. It
    may pass a barrier, as it is none of the program's gates. Another flip joins a branch that tests the bit already.
    """
    return _Reuse(flat, ["silent", "shared"]).run()


class _Reuse:
    def __init__(self, flat: FlatCircuit, flips: list[Literal["anywhere", "silent", "shared"]]) -> None:
        self.flat, self.flips, self.steps = flat, flips, to_steps(flat.ops)
        self.histories: dict[int, list[Step]] = defaultdict(list)
        for step in self.steps:
            for wire in wires_of(step[1]):
                self.histories[wire].append(step)
        self.out: list[list[Step]] = []
        self.tests: dict[Condition, list[Step]] = {}
        """For each condition, where in `out` it was first tested."""
        self.inverted: dict[int, Clbit] = {}
        """The wires whose outcome is flipped by a bit."""
        self.bits = Substitution()

    def run(self) -> FlatCircuit:
        flat = self.flat
        if any(type(op) is While for _, op in self.steps):
            return flat
        partners, places = _partners(self.steps), {wire: wire for wire in flat.inputs}
        neighbours: dict[int, set[int]] = defaultdict(set)
        free: dict[int, Step] = {}  # The dead wires, each with its last step.
        for step in self.steps:
            condition, op = step
            is_reset = False
            if type(op) is New and condition is True and op.wire not in places:
                known = [places[partner] for partner in partners[op.wire] if partner in places]
                if known and (suitable := set.intersection(*(neighbours[place] for place in known)) & free.keys()):
                    place = places[op.wire] = min(suitable)
                    is_reset = self.reset_by_a_flip(op, place, free.pop(place))
            wires = [places.setdefault(wire, wire) for wire in wires_of(op)]
            written = step if is_reset else self.write(condition, op, places)
            for wire, place in zip(wires_of(op), wires, strict=True):
                neighbours[place].update(wires)
                if self.histories[wire][-1] is step and wire not in flat.outputs:
                    free[place] = written
        if all(wire == place for wire, place in places.items()):
            return flat
        reused = with_steps(flat, list(chain(*self.out))).with_results(self.bits)
        return reused.replace(outputs=[places.get(wire, wire) for wire in flat.outputs])

    def write(self, condition: Condition, op: Op, places: dict[int, int]) -> Step:
        if type(op) is Measure and op.wire in self.inverted:
            self.bits.values[op.bit] = (raw := Clbit()) ^ self.inverted[op.wire]
            op = op.replace(bit=raw)
        (op,) = rewire([op], places.__getitem__, self.bits)
        self.out.append([step := (self.bits(condition), op)])
        self.tests.setdefault(step[0], self.out[-1])
        return step

    def reset_by_a_flip(self, new: New, place: int, last: Step) -> bool:
        """Make a new qubit of a measured one, if that is wanted here, and return whether it is."""
        if last[0] is not True or type(last[1]) is not Measure:
            return False
        bit = last[1].bit
        flip: Step = bit, Gate(X, (place,), (), new.origin)
        if "silent" in self.flips and new.wire not in self.flat.outputs and (letter := self.at_the_end(new.wire)):
            self.inverted |= {} if letter == "Z" else {new.wire: bit}
        elif "shared" in self.flips and bit in self.tests:
            self.tests[bit].append(flip)
        elif "anywhere" in self.flips:
            self.out.append([flip])
        else:
            return False
        return True

    def at_the_end(self, wire: int) -> str:
        """The Pauli matrix that an X on a new qubit is at its last step, a measurement, or "" if it changes more."""
        letter, (_, *steps) = "X", self.histories[wire]
        for condition, op in steps[:-1]:
            if (
                type(op) is Gate
                and len(op.wires) == 1
                and condition is True
                and (table := tableau_of(op.kind, op.angles))
            ):
                letter = PauliString(x=int(letter != "Z"), z=int(letter != "X")).substituted(table).letter(0)
            elif type(op) is not Barrier and (type(op) is not Gate or AXES[op.kind][op.wires.index(wire)] != letter):
                return ""
        return letter if steps and steps[-1][0] is True and type(steps[-1][1]) is Measure else ""


def _partners(steps: list[Step]) -> dict[int, set[int]]:
    partners: dict[int, set[int]] = defaultdict(set)
    for _, op in steps:
        for wire in wires_of(op):
            partners[wire].update(wires_of(op))
    return partners
