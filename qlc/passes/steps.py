"""The form that passes work on: a list of *steps*, each an operation with the condition under which it runs."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Sequence
from itertools import repeat
from typing import TypeAlias

from qlc_runtime.ir.circuit import Gate, If, Op, While
from qlc_runtime.ir.flat import FlatCircuit
from qlc_runtime.ir.formula import Condition
from qlc_runtime.ir.gates import AND, GATES, UNAND, controlled_kind
from qlc_runtime.ir.rewriting import attributed

Step: TypeAlias = tuple[Condition, Op]
Pass: TypeAlias = Callable[[FlatCircuit], FlatCircuit]

TOFFOLIS = (GATES["CCX"], AND, UNAND)


def to_steps(ops: Sequence[Op]) -> list[Step]:
    if If not in map(type, ops):
        return list(zip(repeat(True), ops))
    steps: list[Step] = []
    for op in ops:
        if type(op) is If:
            for inner in op.only_arm():
                steps.append((op.condition, inner))
        else:
            steps.append((True, op))
    return steps


def to_ops(steps: Sequence[Step]) -> list[Op]:
    ops: list[Op] = []
    for condition, op in steps:
        if condition is True:
            ops.append(op)
        elif condition is False:
            continue
        elif ops and type(last := ops[-1]) is If and last.condition is condition:
            last.then.append(op)
        else:
            ops.append(If(condition, [op], []))
    return ops


def with_steps(flat: FlatCircuit, steps: Sequence[Step], phase: float = 0.0) -> FlatCircuit:
    """Return the circuit with new steps. `phase` is the global phase that they leave out."""
    return flat.replace(ops=to_ops(steps), phase=flat.phase + phase)


def rewrite_steps(steps: Iterable[Step], rule: Callable[[Condition, Op], Iterable[Step]]) -> list[Step]:
    """Replace each step by those that the rule gives. They inherit its origin."""
    return [
        (when, new if new.origin else attributed([new], op.origin)[0])
        for condition, op in steps
        for when, new in rule(condition, op)
    ]


def in_body(loop: While, improve: Callable[[list[Step]], list[Step]]) -> While:
    return loop.replace(body=to_ops(improve(to_steps(loop.body))))


def with_bodies(steps: Sequence[Step], improve: Callable[[list[Step]], tuple[list[Step], float]]) -> list[Step]:
    """Apply `improve` to each loop body and drop its phase: a circuit with a loop has no global phase to keep."""
    return [(when, in_body(op, lambda body: improve(body)[0]) if type(op) is While else op) for when, op in steps]


def given_ones(gate: Gate, ones: Container[int]) -> Gate | None:
    """Return a gate without its controls that are known to be 1. Either end of a `CZ` or a `CP` is a control."""
    kind = GATES["CCX"] if gate.kind in TOFFOLIS else gate.kind
    left = kind.base or kind
    wires = tuple(wire for wire in gate.wires if wire not in ones)
    if len(wires) < left.qubits:
        return None
    return Gate(controlled_kind(left, len(wires) - left.qubits), wires, gate.angles, gate.origin)
