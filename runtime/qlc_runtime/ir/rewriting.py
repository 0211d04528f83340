"""Rewrites every operation of a circuit, in its branches and loops too."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, assert_never

from qlc_runtime.ir.circuit import (
    Assign,
    Barrier,
    Delay,
    Gate,
    If,
    Measure,
    Move,
    New,
    Noise,
    Op,
    Reset,
    Uncomputed,
    While,
)


def replace_gates(ops: Sequence[Op], replacement: Callable[[Gate], Sequence[Gate]]) -> list[Op]:
    """The same operations, with each gate replaced by the gates that `replacement` gives for it."""
    out: list[Op] = []
    for op in ops:
        if type(op) is Gate:
            out += replacement(op)
        elif type(op) is If:
            out.append(If(op.condition, replace_gates(op.then, replacement), replace_gates(op.otherwise, replacement)))
        else:
            out.append(op.replace(body=replace_gates(op.body, replacement)) if type(op) is While else op)
    return out


def rewire(ops: Sequence[Op], place: Callable[[Any], int], rename: Callable[[Any], Any] = lambda bit: bit) -> list[Op]:
    """The same operations on other wires, and perhaps with other bits. `rename` also takes formulas."""
    out: list[Op] = []
    for op in ops:
        match op:
            case Gate():
                op = op.moved(place)
            case If():
                otherwise = rewire(op.otherwise, place, rename) if op.otherwise else []
                op = If(rename(op.condition), rewire(op.then, place, rename), otherwise)
            case Measure():
                op = Measure(place(op.wire), rename(op.bit), op.instruction)
            case New():
                op = New(place(op.wire))
            case Move():
                op = Move(tuple(map(place, op.sources)), tuple(map(place, op.targets)))
            case Assign():
                op = Assign(tuple(map(rename, op.bits)), tuple(map(rename, op.values)))
            case While():
                op = While(
                    rename(op.condition), rewire(op.body, place, rename), tuple(map(place, op.carried)), op.counter
                )
            case Barrier() | Noise():
                op = op.replace(wires=tuple(map(place, op.wires)))
            case Uncomputed() | Reset() | Delay():
                op = op.replace(wire=place(op.wire))
            case _:
                assert_never(op)
        out.append(op)
    return out
