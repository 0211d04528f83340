"""What a circuit exposes to noise: its instructions, and the waits in which a qubit has something to lose."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from enum import IntEnum
from itertools import permutations

from qlc_runtime.devices.calibration import Costs, Rates, instruction
from qlc_runtime.ir.circuit import Delay, Gate, If, Measure, Op, Reset, While, walk
from qlc_runtime.ir.effects import AXES, effects, wires_of


class Stake(IntEnum):
    NOTHING = 0
    """The qubit is in state 0, or nobody needs it."""
    VALUE = 1
    """It is 0 or 1, or will only be measured, so a wrong phase does no harm."""
    STATE = 2


def stakes(ops: Sequence[Op]) -> dict[Delay, Stake]:
    """For each wait, the less of what the qubit holds and of what is needed later."""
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


class Exposure:
    """Of a circuit whose waits are written out. Each arm of a branch counts half."""

    def __init__(self, ops: Sequence[Op]) -> None:
        self.uses: dict[tuple[int, ...], dict[str, float]] = defaultdict(lambda: defaultdict(float))
        """How often each instruction is applied to these wires."""
        self.waits: dict[int, dict[Stake, float]] = defaultdict(lambda: defaultdict(float))
        """The seconds of each wire."""
        self.idle: set[int] = set()
        """Wires that wait. They need a place, even if that is all they do."""
        at_stake = stakes(ops)
        for op, weight in _weighed(ops, 1.0):
            if effects(op).is_fence:
                self.idle.update(wires_of(op))
            if type(op) is Delay:
                self.waits[op.wire][at_stake[op]] += weight * op.seconds
            elif name := instruction(op):
                self.uses[wires_of(op)][name] += weight

    def partners(self) -> dict[int, dict[int, float]]:
        """For each wire, how many gates it shares with each other."""
        found = {
            wire: defaultdict[int, float](float) for wires in (*sorted(self.uses), sorted(self.idle)) for wire in wires
        }
        for wires, counts in self.uses.items():
            for a, b in permutations(wires, 2):
                found[a][b] += sum(counts.values())
        return dict(found)

    def loss(self, costs: Costs) -> float:
        uses = ((wires, *use) for wires, counts in self.uses.items() for use in counts.items())
        return self.loss_by_waiting(costs) + sum(count * costs.of(name, wires).loss for wires, name, count in uses)

    def loss_by_waiting(self, costs: Costs) -> float:
        waits = ((wire, *wait) for wire, times in self.waits.items() for wait in times.items())
        return sum(seconds * decay(stake, costs.rates(wire)) for wire, stake, seconds in waits)


def decay(stake: Stake, rates: Rates) -> float:
    """The harmful Pauli errors of a waiting qubit, per second."""
    flips = rates.relaxation / 2
    return (0.0, flips, (flips + rates.decoherence) / 2)[stake]


def _weighed(ops: Sequence[Op], weight: float) -> Iterator[tuple[Op, float]]:
    for op in ops:
        if type(op) is If:
            yield from _weighed(op.then + op.otherwise, weight / 2)
        elif type(op) is While:
            yield from _weighed(op.body, weight)
        else:
            yield op, weight
