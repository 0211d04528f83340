"""Gives a placed circuit its timing: the order in which things happen, and a late start for each qubit."""

from __future__ import annotations

import math
from collections.abc import Sequence

from qlc.codegen.layout.decoupling import decoupled
from qlc.codegen.layout.fast_instructions import with_fast_instructions
from qlc_runtime.devices.calibration import Calibration
from qlc_runtime.devices.device import Device
from qlc_runtime.devices.refusals import DoesNotFit
from qlc_runtime.devices.timeline import Slot, latency, schedule
from qlc_runtime.ir.circuit import Circuit, Delay, Gate, If, Op
from qlc_runtime.ir.dependencies import final_measurements, predecessors
from qlc_runtime.ir.rewriting import rewrite

_SHORTEST_START = 250e-9
"""To wait for less loses about as much as one gate on two qubits."""


def timed(circuit: Circuit, device: Device, *, decouple: bool, for_a_job: bool) -> Circuit:
    """A laid-out circuit with its delays and pulses. One `for_a_job` may have what only the device itself takes."""
    target, calibration, is_native = (
        device.backend.target,
        device.calibration,
        for_a_job and device.has_job_instructions,
    )
    ops = with_fast_instructions(circuit.ops, calibration) if is_native else circuit.ops
    if target.dt:
        ops = with_nearest_delays(ops, calibration)
    if target.dt and "delay" in target and any(calibration.of("x", (qubit,)).seconds for qubit in calibration.qubits):
        ops = in_time_order(late_starts(ops, calibration), calibration)
        ops = decoupled(ops, calibration, stretches=is_native) if decouple else ops
    elif decouple:
        raise DoesNotFit(f"{device.name} has no timed delays and `x` pulses", "leave out `--decouple`")
    return circuit.replace(ops=ops, tick=target.dt or None)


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
    return [*(Delay(wire, calibration.on_the_grid(start)) for wire, start in late), *ops]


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


def with_nearest_delays(ops: Sequence[Op], calibration: Calibration) -> list[Op]:
    """The program's own delays, on the grid."""

    def nearest(op: Op) -> list[Op]:
        return [op.replace(seconds=calibration.on_the_grid(op.seconds, slack=0.5)) if type(op) is Delay else op]

    return rewrite(ops, nearest)
