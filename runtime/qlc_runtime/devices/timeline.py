"""ASAP scheduling of a laid-out circuit: each operation starts as early as its wires and bits allow.

A branch holds its wires for as long as its longer arm takes, whichever is taken. The body of a loop counts once.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from qlc_runtime.devices.calibration import FEED_FORWARD, Costs, instruction
from qlc_runtime.ir.circuit import Delay, Gate, If, Measure, Op, Reset, While, walk
from qlc_runtime.ir.effects import AXES, conditions_of, used_wires, wires_of, written_bits
from qlc_runtime.ir.formula import Clbit, bits_of

_INSTANT = 1e-12


class ScheduledOp(NamedTuple):
    op: Op
    wires: Sequence[int]
    start: float
    end: float


def schedule(ops: Sequence[Op], costs: Costs) -> list[ScheduledOp]:
    free: dict[int | Clbit, float] = defaultdict(float)  # When a wire is free, and when a bit is known.
    last_read: dict[Clbit, float] = defaultdict(float)
    slots = []
    for op in ops:
        wires = used_wires([op]) if type(op) is If or type(op) is While else wires_of(op)
        start, length = max(map(free.__getitem__, wires), default=0.0), seconds_of(op, costs)
        if type(op) is not Gate:
            read, written = bits_of(*conditions_of(op)), written_bits([op])
            known = [free[bit] + latency(op) for bit in read]
            start = max([start, *known, *(max(free[bit], last_read[bit]) for bit in written)])
            last_read.update({bit: max(start, last_read[bit]) for bit in read})
            free.update(dict.fromkeys(written, start + length))
        for wire in wires:
            free[wire] = start + length
        slots.append(ScheduledOp(op, wires, start, start + length))
    return slots


def latency(op: Op) -> float:
    """Return the seconds between a bit being measured and this operation being able to read it."""
    return FEED_FORWARD if type(op) is If or type(op) is While else 0.0


def duration(slots: Sequence[ScheduledOp]) -> float:
    return max((slot.end for slot in slots), default=0.0)


def seconds_of(op: Op, costs: Costs) -> float:
    match op:
        case If(_, then, otherwise):
            return max(duration(schedule(arm, costs)) for arm in (then, otherwise))
        case While(_, body):
            return duration(schedule(body, costs))
        case Delay(_, seconds):
            return seconds
    return costs.of(name, wires_of(op)).seconds if (name := instruction(op)) else 0.0


def with_waits(slots: Sequence[ScheduledOp], costs: Costs, until: Sequence[tuple[int, float]] = ()) -> list[Op]:
    """Return the operations with a `Delay` for each idle time, in branches too. `until` pads wires up to a time."""
    out: list[Op] = []
    free: dict[int, float] = defaultdict(float)

    def wait(wire: int, time: float) -> None:
        if time - free[wire] > _INSTANT:
            out.append(Delay(wire, time - free[wire]))

    for op, wires, start, end in slots:
        for wire in wires:
            wait(wire, start)
            free[wire] = end
        if type(op) is If:
            ends = [(wire, end - start) for wire in wires]
            then, otherwise = (with_waits(schedule(arm, costs), costs, ends) for arm in (op.then, op.otherwise))
            op = If(op.condition, then, otherwise)
        out.append(op)
    for wire, time in until:
        wait(wire, time)
    return out


class Stake(IntEnum):
    """What decoherence can destroy on an idle qubit."""

    NOTHING = 0
    """The qubit is in state 0, or nobody needs it."""
    VALUE = 1
    """The qubit is 0 or 1, or will only be measured, so dephasing does no harm."""
    STATE = 2


def stakes(ops: Sequence[Op]) -> dict[Delay, Stake]:
    """Return the stake of each delay: the lesser of what its qubit holds and what later operations need."""
    all_ops = walk(ops)
    holds: dict[int, Stake] = defaultdict(lambda: Stake.NOTHING)
    found: dict[Delay, Stake] = {}
    for op in all_ops:
        if type(op) is Gate:
            for wire, axis in zip(op.wires, AXES[op.kind], strict=True):
                if axis != "Z":
                    holds[wire] = max(holds[wire], Stake.VALUE if op.kind.name == "X" else Stake.STATE)
        elif type(op) is Delay:
            found[op] = holds[op.wire]
        elif type(op) is Measure or type(op) is Reset:
            holds[op.wire] = min(holds[op.wire], Stake.VALUE if type(op) is Measure else Stake.NOTHING)
    needed: dict[int, Stake] = defaultdict(lambda: Stake.NOTHING)
    for op in reversed(all_ops):
        if type(op) is Gate:
            for wire, axis in zip(op.wires, AXES[op.kind], strict=True):
                keeps_values = axis == "Z" or op.kind.name == "X"
                needed[wire] = max(needed[wire], Stake.VALUE if keeps_values else Stake.STATE)
        elif type(op) is Delay:
            found[op] = min(found[op], needed[op.wire])
        elif type(op) is Measure or type(op) is Reset:
            needed[op.wire] = Stake.VALUE if type(op) is Measure else Stake.NOTHING
    return found
