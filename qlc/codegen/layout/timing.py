"""Gives a placed circuit its timing: the order in which things happen, and a late start for each qubit."""

from __future__ import annotations

import math
from collections.abc import Sequence

from qlc_runtime.devices.calibration import Calibration
from qlc_runtime.devices.timeline import Slot, latency, schedule
from qlc_runtime.ir.circuit import Delay, Gate, If, Op
from qlc_runtime.ir.dependencies import final_measurements, predecessors
from qlc_runtime.ir.rewriting import rewrite

_SHORTEST_START = 250e-9
"""To wait for less loses about as much as one gate on two qubits."""


def in_time_order(ops: Sequence[Op], calibration: Calibration) -> list[Op]:
    """What happens together stands together, but final measurements come last."""
    final = final_measurements(ops)
    return [slot.op for slot in sorted(schedule(ops, calibration), key=lambda slot: (slot.op in final, slot.start))]


def late_starts(ops: Sequence[Op], calibration: Calibration) -> list[Op]:
    """With delays that keep each qubit in state 0 for as long as that holds up no measurement and no other's end."""
    slots = schedule(ops, calibration)
    starts: dict[int, float] = {}
    for slot, latest in zip(slots, _latest(slots), strict=True):
        for wire in slot.wires:
            starts.setdefault(wire, latest)
    late = sorted((wire, start) for wire, start in starts.items() if start >= _SHORTEST_START)
    return [*(Delay(wire, on_the_grid(start, calibration)) for wire, start in late), *ops]


def _latest(slots: Sequence[Slot]) -> list[float]:
    """The start of each operation, if those that end a wire stay where they are."""
    ends = {wire: position for position, slot in enumerate(slots) for wire in slot.wires}
    starts = [math.inf] * len(slots)
    for position in ends.values():
        starts[position] = slots[position].start
    for position, needs in reversed(list(enumerate(predecessors([slot.op for slot in slots])))):
        for earlier in needs:
            _, _, start, end = slots[earlier]
            gap = 0.0 if type(slots[earlier].op) in (Gate, If) else latency(slots[position].op)
            starts[earlier] = max(start, min(starts[earlier], starts[position] - gap - (end - start)))
    return starts


def on_the_grid(seconds: float, calibration: Calibration, slack: float = 1e-6) -> float:
    """A length that the device can wait. It is rounded down, after that part of a step has been added."""
    target = calibration.target
    step: float = target.dt * math.lcm(target.pulse_alignment, target.acquire_alignment)
    return math.floor(seconds / step + slack) * step


def with_nearest_delays(ops: Sequence[Op], calibration: Calibration) -> list[Op]:
    """The program's own delays, on the grid."""

    def nearest(op: Op) -> list[Op]:
        return [op.replace(seconds=on_the_grid(op.seconds, calibration, slack=0.5)) if type(op) is Delay else op]

    return rewrite(ops, nearest)
