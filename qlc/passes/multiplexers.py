"""Makes one multiplexer of the rotations of a qubit under various values of the same controls.

It comes before gates are expanded. `X` gates on the controls wait until the end of a run of such rotations, and each
rotation goes back to the last group like it, past those that commute with it.
"""

from __future__ import annotations

from itertools import groupby
from typing import Any

from qlc.passes.steps import Step, to_steps, with_steps
from qlc.passes.synthesis.diagonals import diagonal, multiplexer
from qlc.passes.synthesis.rotations import ROTATION_AXES, Recipe
from qlc_runtime.ir.angles import Angle, Polynomial, reduced
from qlc_runtime.ir.circuit import Gate
from qlc_runtime.ir.flat import FlatCircuit
from qlc_runtime.ir.formula import Condition
from qlc_runtime.ir.gates import GATES, GateKind, X, controlled_kind
from qlc_runtime.ir.origin import common_origin
from qlc_runtime.ir.rewriting import attributed

_P = GATES["P"]
_MOST_CONTROLS, _FARTHEST = 14, 32


def multiplex(flat: FlatCircuit) -> FlatCircuit:
    out, phase = list[Step](), 0.0
    for condition, run in groupby(to_steps(flat.ops), _run_of):
        steps = list(run)
        if condition is not False and (found := _multiplexed([op for _, op in steps if isinstance(op, Gate)])):
            gates = attributed(found[0], common_origin(op.origin for _, op in steps))
            steps, phase = [(condition, gate) for gate in gates], phase + found[1] * (condition is True)
        out += steps
    return with_steps(flat, out, phase)


def _run_of(step: Step) -> Condition:
    condition, op = step
    if type(op) is not Gate:
        return False
    base = op.kind.base or op.kind
    return (
        condition
        if op.kind is X or base in ROTATION_AXES or (base is _P and not isinstance(op.angles[0], Polynomial))
        else False
    )


class _Group:
    def __init__(self, base: GateKind, controls: frozenset[int], target: int | None) -> None:
        """A phase has no target: all its wires are controls."""
        self.base, self.controls, self.target = base, controls, target
        self.angles: dict[frozenset[int], Angle] = {}
        """By the controls that are 0."""

    def commutes_with(self, other: _Group) -> bool:
        clash = self.target in other.controls or other.target in self.controls
        if not clash and (self.target != other.target or self.base is other.base):
            return True
        shared = self.controls & other.controls
        return all((ours ^ theirs) & shared for ours in self.angles for theirs in other.angles)

    def at_once(self) -> Recipe | None:
        """If that takes fewer CX than a conjunction of the controls for each rotation."""
        controls = sorted(self.controls)
        apart = len(self.angles) * (6 * (len(controls) - (self.target is None)) - 4)
        if len(self.angles) < 2:
            return None  # Its conjunction may serve its neighbours too.
        if len(controls) > _MOST_CONTROLS or (1 << len(controls)) - 2 * (self.target is None) >= apart:
            return None
        table: list[Any] = [0.0] * (1 << len(controls))
        for zeros, angle in self.angles.items():
            table[sum(1 << place for place, wire in enumerate(controls) if wire not in zeros)] = angle
        if self.target is None:
            return diagonal(controls, table)
        return multiplexer(ROTATION_AXES[self.base], controls, self.target, table), 0.0

    def one_by_one(self) -> Recipe:
        wires, gates = (*sorted(self.controls), *(() if self.target is None else [self.target])), list[Gate]()
        for zeros, angle in self.angles.items():
            flips = [Gate(X, (wire,)) for wire in sorted(zeros)]
            gates += [*flips, Gate(controlled_kind(self.base, len(wires) - 1), wires, (angle,)), *flips]
        return gates, 0.0


def _multiplexed(gates: list[Gate]) -> Recipe | None:
    if not any(gate.kind.controls and not gate.kind.qasm for gate in gates):
        return None
    groups, flipped = list[_Group](), set[int]()
    for gate in gates:
        if gate.kind is X:
            flipped ^= {gate.wires[0]}
            continue
        base, angle = gate.kind.base or gate.kind, reduced(gate.angles[0])
        new = (
            _Group(base, frozenset(gate.wires), None)
            if base is _P
            else _Group(base, frozenset(gate.wires[:-1]), gate.wires[-1])
        )
        zeros = new.controls & flipped
        new.angles[zeros] = -angle if new.target in flipped and ROTATION_AXES[base] != "X" else angle
        for group in reversed(groups[-_FARTHEST:]):
            if (group.base, group.controls, group.target) == (base, new.controls, new.target):
                group.angles[zeros] = group.angles.get(zeros, 0.0) + new.angles.pop(zeros)
            if not new.angles or not new.commutes_with(group):
                break
        groups += [new] * bool(new.angles)
    joined = [group.at_once() for group in groups]
    if not any(joined):
        return None
    recipes = [found or group.one_by_one() for group, found in zip(groups, joined, strict=True)]
    out = [gate for found, _ in recipes for gate in found]
    return [*out, *(Gate(X, (wire,)) for wire in sorted(flipped))], sum(phase for _, phase in recipes)
