"""Replaces every gate that OpenQASM has no name for, apart from `AND` and `UNAND`, which the optimiser can still use.

The controls of a gate are first reduced to one. That scratch qubit stays for as long as the next gates have the same
controls.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qlc.back.expand.controls import with_one_control
from qlc.back.expand.matrices import Recipe, synthesise
from qlc.back.expand.oracles import expand_oracle
from qlc.back.expand.scratch import Scratch
from qlc_runtime.ir.circuit import Gate, If, Op, While, wires_of
from qlc_runtime.ir.gates import AND, CX, GATES, SWAP, SX_INVERSE, UNAND, GateKind, X, controlled_kind


def expand(ops: list[Op], spare: Iterator[int], *, by_measurement: bool = False) -> tuple[list[Op], float]:
    """Also gives the global phase that is left out. If scratch qubits will be cleared `by_measurement`, more pay."""
    block = _Block(spare, {}, by_measurement)
    return block.expand(ops), block.phase


class _Held(NamedTuple):
    """Controls whose conjunction is on scratch qubits, and how many wires it was reduced to."""

    controls: tuple[int, ...] = ()
    left: int = 0


class _Block:
    def __init__(self, spare: Iterator[int], recipes: dict[GateKind, Recipe], by_measurement: bool) -> None:
        self.spare, self.recipes, self.by_measurement = spare, recipes, by_measurement
        self.out: list[Op] = []
        self.phase = 0.0
        self.scratch = Scratch(spare, self.out)
        self.held = _Held()
        self.conjunction: list[int] = []

    def inner(self, ops: Sequence[Op]) -> list[Op]:
        return _Block(self.spare, self.recipes, self.by_measurement).expand(ops)

    def expand(self, ops: Sequence[Op]) -> list[Op]:
        self.add(ops)
        self.release()
        return self.out

    def add(self, ops: Sequence[Op]) -> None:
        for op in ops:
            if type(op) is Gate and not op.kind.qasm and op.kind not in (AND, UNAND):
                self.gate(op)
                continue
            if isinstance(op, If | While) or not set(self.held.controls).isdisjoint(wires_of(op)):
                self.release()
            if isinstance(op, If):
                self.branch(op)
            else:
                self.out.append(op.but(body=self.inner(op.body)) if isinstance(op, While) else op)

    def branch(self, op: If) -> None:
        """An oracle that reads a measured bit has tests of its own, and the circuit has to stay flat."""
        plain: list[Op] = []
        for inner in self.inner(op.then):
            if isinstance(inner, If):
                both = op.condition & inner.condition
                assert not isinstance(both, bool)
                self.out += [*[If(op.condition, plain, [])] * bool(plain), If(both, inner.then, [])]
                plain = []
            else:
                plain.append(inner)
        self.out += [If(op.condition, plain, [])] * bool(plain)

    def release(self) -> None:
        self.scratch.clear()
        self.held = _Held()

    def reduced(self, controls: tuple[int, ...], targets: Sequence[int], left: int) -> list[int]:
        if len(controls) <= left:
            if not set(self.held.controls).isdisjoint(targets):
                self.release()
            return list(controls)
        if self.held != (controls, left):
            self.release()
            self.held, self.conjunction = _Held(controls, left), self.scratch.conjoin(controls, left)
        return self.conjunction

    def gate(self, gate: Gate) -> None:
        base, controls, targets = gate.kind.base or gate.kind, *_split(gate)
        if base.function:
            self.add(expand_oracle(base.function, controls, targets, self.spare))
        elif base is SWAP:
            outside = Gate(CX, targets[::-1])
            self.add([outside, _under((*controls, targets[0]), Gate(X, targets[1:])), outside])
        elif not base.qasm and base is not SX_INVERSE:
            self.declared(base, controls, targets)
        elif base is GATES["Z"] and len(controls) > 1:
            self.out.append(Gate(GATES["CZ"], tuple(self.reduced(gate.wires, (), 2))))
        else:
            controls = tuple(self.reduced(controls, targets, 2 if base is X and not self.by_measurement else 1))
            if len(controls) == 2:
                self.out.append(Gate(GATES["CCX"], controls + targets))
            elif controls:
                self.out += with_one_control(controls[0], Gate(base, targets, gate.angles))
            else:
                self.out += [Gate(GATES[name], targets) for name in ("H", "Sdg", "H")]

    def declared(self, kind: GateKind, controls: tuple[int, ...], targets: tuple[int, ...]) -> None:
        if kind not in self.recipes:
            self.recipes[kind] = synthesise(kind.matrix())
        gates, phase = self.recipes[kind]
        self.add([_under(controls, Gate(g.kind, tuple([targets[w] for w in g.wires]), g.angles)) for g in gates])
        if not controls:
            self.phase += phase
        elif phase:
            self.add([_under(controls[:-1], Gate(GATES["P"], controls[-1:], (phase,)))])


def _split(gate: Gate) -> tuple[tuple[int, ...], tuple[int, ...]]:
    return gate.wires[: gate.kind.controls], gate.wires[gate.kind.controls :]


def _under(controls: Sequence[int], gate: Gate) -> Gate:
    return Gate(controlled_kind(gate.kind, len(controls)), (*controls, *gate.wires), gate.angles)
