"""Merges rotations of a qubit under different values of the same controls into a uniformly controlled rotation.

The pass runs before gates are expanded. It moves `X` gates to the end of a run of rotations, and moves each rotation
back, past those that commute with it, to the last group with the same axis, controls and target.
"""

from __future__ import annotations

from itertools import groupby
from typing import cast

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
_MOST_CONTROLS, _LOOK_BACK = 14, 32
"""The most controls of a multiplexer, and the most groups that a rotation looks back through."""


def multiplex(flat: FlatCircuit) -> FlatCircuit:
    out, phase = list[Step](), 0.0
    for condition, run in groupby(to_steps(flat.ops), _run_condition):
        steps = list(run)
        if condition is not False and (found := _multiplexed([op for _, op in steps if isinstance(op, Gate)])):
            gates = attributed(found[0], common_origin(op.origin for _, op in steps))
            steps = [(condition, gate) for gate in gates]
            phase += found[1] if condition is True else 0.0
        out += steps
    return with_steps(flat, out, phase)


def _run_condition(step: Step) -> Condition:
    condition, op = step
    if type(op) is not Gate:
        return False
    base = op.kind.base or op.kind
    is_rotation = base in ROTATION_AXES or (base is _P and not isinstance(op.angles[0], Polynomial))
    return condition if op.kind is X or is_rotation else False


class _Group:
    """Rotations with the same axis, controls and target. A phase gate has no target: all its wires are controls."""

    def __init__(self, base: GateKind, controls: frozenset[int], target: int | None) -> None:
        self.base, self.controls, self.target = base, controls, target
        self.angles: dict[frozenset[int], Angle] = {}
        """The angle for each pattern of controls, keyed by the controls that are 0."""

    def commutes_with(self, other: _Group) -> bool:
        clash = self.target in other.controls or other.target in self.controls
        if not clash and (self.target != other.target or self.base is other.base):
            return True
        shared = self.controls & other.controls
        return all((ours ^ theirs) & shared for ours in self.angles for theirs in other.angles)

    def as_multiplexer(self) -> Recipe | None:
        """Return the group as one multiplexer, if that takes fewer CX than an AND of the controls for each rotation."""
        controls = sorted(self.controls)
        cx_if_separate = len(self.angles) * (6 * (len(controls) - (self.target is None)) - 4)
        if len(self.angles) < 2:
            return None  # A lone rotation may share the AND of its controls with its neighbours.
        if len(controls) > _MOST_CONTROLS or (1 << len(controls)) - 2 * (self.target is None) >= cx_if_separate:
            return None
        table: list[Angle] = [0.0] * (1 << len(controls))
        for zeros, angle in self.angles.items():
            table[sum(1 << place for place, wire in enumerate(controls) if wire not in zeros)] = angle
        if self.target is None:
            return diagonal(controls, cast(list[float], table))
        return multiplexer(ROTATION_AXES[self.base], controls, self.target, table), 0.0

    def as_separate_gates(self) -> Recipe:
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
        target = None if base is _P else gate.wires[-1]
        new = _Group(base, frozenset(gate.wires if target is None else gate.wires[:-1]), target)
        zeros = new.controls & flipped
        new.angles[zeros] = -angle if new.target in flipped and ROTATION_AXES[base] != "X" else angle
        for group in reversed(groups[-_LOOK_BACK:]):
            if (group.base, group.controls, group.target) == (base, new.controls, new.target):
                group.angles[zeros] = group.angles.get(zeros, 0.0) + new.angles.pop(zeros)
            if not new.angles or not new.commutes_with(group):
                break
        if new.angles:
            groups.append(new)
    joined = [group.as_multiplexer() for group in groups]
    if not any(joined):
        return None
    recipes = [found or group.as_separate_gates() for group, found in zip(groups, joined, strict=True)]
    out = [gate for found, _ in recipes for gate in found]
    return [*out, *(Gate(X, (wire,)) for wire in sorted(flipped))], sum(phase for _, phase in recipes)
