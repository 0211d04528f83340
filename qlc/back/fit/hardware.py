"""Rewrites a flat circuit for hardware that measures and resets only outside branches, or that has no branches."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from qlc_runtime.ir.circuit import Cleared, Gate, If, Measure, Move, New, Op, walk, wires_of
from qlc_runtime.ir.formula import BooleanFunction, Clbit, Formula, bottom_up, literal
from qlc_runtime.ir.gates import CX, SWAP, X, oracle_kind
from qlc_runtime.ir.unitary import controlled, swaps


def only_gates_in_branches(
    ops: Sequence[Op], inputs: Sequence[int], outputs: Sequence[int], spare: Iterator[int]
) -> list[Op]:
    """A measurement or a new qubit leaves its branch as it is, if the other shots have no use for the wire.

    Otherwise a spare qubit is measured or made in every shot, and the branch copies onto it or swaps with it.
    """
    last_use = {wire: inner for inner in walk(ops) for wire in wires_of(inner)}
    seen, out = set(inputs), list[Op]()
    for op in ops:
        if not isinstance(op, If):
            seen.update(wires_of(op))
            out.append(op)
            continue
        for inner in op.only_arm():
            wire, *_ = wires = wires_of(inner)
            match inner:
                case New() if wire not in seen:
                    out.append(inner)
                case New():
                    out.append(New(other := next(spare)))
                    _under(op.condition, [Gate(SWAP, (wire, other))], out)
                case Measure() if last_use[wire] is inner and wire not in outputs:
                    out.append(inner)
                case Measure(_, bit):
                    out.append(New(other := next(spare)))
                    _under(op.condition, [Gate(CX, (wire, other))], out)
                    out.append(Measure(other, bit))
                case Move(sources, targets):
                    out += [New(target) for target in targets if target not in seen]
                    _under(op.condition, list(swaps(sources, targets)), out)
                case Gate():
                    _under(op.condition, [inner], out)
            seen.update(wires)
    return out


def _under(condition: Formula, gates: Sequence[Op], out: list[Op]) -> None:
    if not (out and isinstance(last := out[-1], If) and last.condition is condition):
        out.append(last := If(condition, [], []))
    last.then.extend(gates)


def deferred(ops: Sequence[Op], spare: Iterator[int]) -> list[Op]:
    """Measurements wait until the end, and their qubits control the gates that their bits did."""
    last_use = {wire: inner for inner in walk(ops) for wire in wires_of(inner)}
    holders: dict[Formula, int] = {}
    out: list[Op] = []
    measurements: list[Op] = []
    for op in ops:
        if isinstance(op, Measure):
            wire = op.wire
            if last_use[wire] is not op:
                out += [New(wire := next(spare)), Gate(CX, (op.wire, wire))]
            holders[op.bit] = wire
            measurements.append(Measure(wire, op.bit))
        elif isinstance(op, If):
            bit, value = literal(op.condition) or (op.condition, True)
            if bit not in holders:
                inputs = [part for part in bottom_up([bit]) if isinstance(part, Clbit)]
                for holder in [*(part for part in inputs if part not in holders), bit]:
                    out.append(New(holders.setdefault(holder, next(spare))))
                if bit not in inputs:
                    wires = tuple(holders[part] for part in (*inputs, bit))
                    out.append(Gate(oracle_kind(BooleanFunction(inputs, bit), True), wires))
            flips = [Gate(X, (holders[bit],))] * (not value)
            out += [
                *flips,
                *(controlled(holders[bit], gate) for gate in op.only_arm() if isinstance(gate, Gate)),
                *flips,
            ]
        elif not isinstance(op, Cleared):
            out.append(op)
    return out + measurements
