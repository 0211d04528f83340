"""The shared traversals that rewrite operations, in branches and loops too. Each preserves their origins."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar, assert_never, cast

from qlc_runtime.ir import circuit as ir
from qlc_runtime.ir.circuit import Gate, If, Op, While, walk
from qlc_runtime.ir.origin import Origin

AnyOp = TypeVar("AnyOp", bound=Op)


def attributed(ops: Iterable[AnyOp], origin: Origin | None) -> list[AnyOp]:
    """Give an origin to the operations that have none. They are copied, so cached decompositions stay untouched."""
    return [cast(AnyOp, _attributed(op, origin)) for op in ops] if origin else list(ops)


def _attributed(op: Op, origin: Origin) -> Op:
    if type(op) is Gate:
        return op if op.origin else Gate(op.kind, op.wires, op.angles, origin)
    if isinstance(op, If):
        return If(op.condition, attributed(op.then, origin), attributed(op.otherwise, origin))
    if type(op) is While:
        op = op.replace(body=attributed(op.body, origin))
    return op if op.origin else op.replace(origin=origin)


def attributed_to_next(ops: Sequence[Op], last: Origin | None) -> list[Op]:
    """Give each operation without an origin that of the next one, or `last`. This is for code that prepares a use."""
    if all(op.origin for op in walk(ops) if type(op) is not If):
        return list(ops)
    out: list[Op] = []
    for op in reversed(ops):
        if type(op) is If:
            op = If(op.condition, attributed_to_next(op.then, last), attributed_to_next(op.otherwise, last))
        elif type(op) is While:
            op = op.replace(body=attributed_to_next(op.body, op.origin or last))
        out += [op] if op.origin else attributed([op], last)
        last = out[-1].origin
    return out[::-1]


def rewrite(ops: Sequence[Op], rule: Callable[[Op], Iterable[Op]]) -> list[Op]:
    """Replace each operation other than a branch or a loop by those that the rule gives. They inherit its origin."""
    out: list[Op] = []
    for op in ops:
        if type(op) is If:
            out.append(If(op.condition, rewrite(op.then, rule), rewrite(op.otherwise, rule)))
        elif type(op) is While:
            out.append(op.replace(body=rewrite(op.body, rule)))
        else:
            for new in rule(op):
                out.append(_attributed(new, op.origin) if op.origin and new is not op else new)
    return out


def replace_gates(ops: Sequence[Op], rule: Callable[[Gate], Iterable[Op]]) -> list[Op]:
    return rewrite(ops, lambda op: rule(op) if type(op) is Gate else (op,))


def rewire(ops: Sequence[Op], place: Callable[[int], int], rename: Callable[[Any], Any] = lambda bit: bit) -> list[Op]:
    """Map the wires of operations through `place`, and their bits and classical expressions through `rename`."""
    out: list[Op] = []
    for op in ops:
        match op:
            case Gate():
                op = op.moved(place)
            case If():
                otherwise = rewire(op.otherwise, place, rename) if op.otherwise else []
                op = If(rename(op.condition), rewire(op.then, place, rename), otherwise)
            case ir.Measure():
                op = ir.Measure(place(op.wire), rename(op.bit), op.origin, op.instruction)
            case ir.New():
                op = ir.New(place(op.wire), op.origin)
            case ir.Move():
                op = ir.Move(tuple(map(place, op.sources)), tuple(map(place, op.targets)), op.origin)
            case ir.Assign():
                op = ir.Assign(tuple(map(rename, op.bits)), tuple(map(rename, op.values)), op.origin)
            case While():
                body, carried = rewire(op.body, place, rename), tuple(map(place, op.carried))
                op = While(rename(op.condition), body, carried, op.counter, op.origin)
            case ir.Barrier() | ir.Channel():
                op = op.replace(wires=tuple(map(place, op.wires)))
            case ir.Uncomputed() | ir.Reset() | ir.Delay():
                op = op.replace(wire=place(op.wire))
            case ir.Detector():
                op = ir.Detector(rename(op.parity), op.coordinates, op.origin, op.expected)
            case ir.Correction():
                op = ir.Correction(rename(op.parity), rename(op.flip), op.origin)
            case ir.Decode():
                op = op.replace(fired=tuple(map(rename, op.fired)), flips=tuple(map(rename, op.flips)))
            case _:
                assert_never(op)
        out.append(op)
    return out
