"""Phase folding: merges rotations about the same Pauli string, if everything between them commutes with it.

See Zhang and Chen, "Optimizing T gates in Clifford+T circuit as pi/4 rotations around Paulis". Each string is
conjugated back to the start of the circuit, where equal ones look the same. An operation that is neither rotation nor
Clifford gate, such as a measurement or a gate in a branch, is an obstacle in the form of its own Pauli strings.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import count
from typing import TypeAlias

from qlc.passes.synthesis.rotations import ROTATION_AXES, rotation
from qlc_runtime.ir.angles import magnitude
from qlc_runtime.ir.circuit import Assign, Gate, Measure, Op, While
from qlc_runtime.ir.clifford import PauliString
from qlc_runtime.ir.effects import AXES, all_wires
from qlc_runtime.ir.formula import Condition
from qlc_runtime.ir.gates import inverse_kind, tableau_of
from qlc_runtime.ir.origin import common_origin
from qlc_runtime.ir.rewriting import attributed

_Step: TypeAlias = tuple[Condition, Op]
_LOOK_BACK, _MOST_ROUNDS, _LARGEST_ANGLE = 4000, 4, 1e3
"""The most strings between two rotations that merge, the most sweeps, and the bound on angles that are added."""


def folded(steps: Sequence[_Step]) -> tuple[list[_Step], float]:
    """Return the folded steps and the global phase that they leave out. A Clifford sum is written as Clifford gates."""
    phase = 0.0
    for _ in range(_MOST_ROUNDS):
        folder = _Folder()
        for step in steps:
            folder.add(*step)
        steps, phase = list(folder.out.values()), phase + folder.phase
        if not folder.has_merged:
            break
    return list(steps), phase


class _Folder:
    def __init__(self) -> None:
        self.out: dict[int, _Step] = {}
        self.phase, self.has_merged = 0.0, False
        self.positions, bits = count(), count()
        self.frame = defaultdict[int, list[PauliString]](lambda: [PauliString(x := 1 << next(bits)), PauliString(z=x)])
        """The X and the Z of each wire, conjugated back to the start of the circuit."""
        self.history: list[PauliString] = []
        self.rotations: dict[tuple[Condition, int, int], list[tuple[int, int]]] = defaultdict(list)
        """For each string, the positions in `history` and in `out` of the rotations about it that remain."""

    def add(self, condition: Condition, op: Op) -> None:
        if type(op) is Gate and op.kind in ROTATION_AXES:
            self.rotate(condition, op)
            return
        self.out[next(self.positions)] = condition, op
        if type(op) is Gate and op.kind.is_clifford and condition is True:
            self.conjugate(op)
        elif type(op) is While or type(op) is Assign:
            self.rotations.clear()
        else:
            wires = all_wires(op)
            axes = AXES[op.kind] if type(op) is Gate else ["Z" if type(op) is Measure else ""] * len(wires)
            for wire, axis in zip(wires, axes, strict=True):
                self.history += [self.string(wire, letter) for letter in axis or "XZ"]

    def string(self, wire: int, axis: str) -> PauliString:
        x, z = self.frame[wire]
        return x.times(z, 1) if axis == "Y" else x if axis == "X" else z

    def conjugate(self, gate: Gate) -> None:
        before = [string for wire in gate.wires for string in self.frame[wire]]
        after = [image.substituted(before) for image in tableau_of(inverse_kind(gate.kind)) or ()]
        for place, wire in enumerate(gate.wires):
            self.frame[wire] = after[2 * place : 2 * place + 2]

    def rotate(self, condition: Condition, gate: Gate) -> None:
        (wire,), (angle,), axis = gate.wires, gate.angles, ROTATION_AXES[gate.kind]
        string = self.string(wire, axis)
        alike = self.rotations[condition, string.x, string.z]
        if alike and self.commutes_since(alike[-1][0], string):
            place, position = alike[-1]
            _, earlier = self.out[position]
            assert isinstance(earlier, Gate)
            if max(magnitude(angle), magnitude(more := earlier.angles[0])) < _LARGEST_ANGLE:
                total = angle + more if self.history[place].quarters == string.quarters else angle - more
                del self.out[position], alike[-1]
                gates, phase = rotation(axis, wire, total)
                self.history[place], self.has_merged = PauliString(), True
                self.phase += phase if condition is True else 0.0
                for each in attributed(gates, common_origin([earlier.origin, gate.origin])):
                    self.add(condition, each)
                return
        alike.append((len(self.history), position := next(self.positions)))
        self.history.append(string)
        self.out[position] = condition, gate

    def commutes_since(self, place: int, string: PauliString) -> bool:
        history, (x, z, _) = self.history, string
        if len(history) - place > _LOOK_BACK:
            return False
        return not any((x & other[1] ^ z & other[0]).bit_count() & 1 for other in history[place:])
