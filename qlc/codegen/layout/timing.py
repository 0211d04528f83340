"""Schedules a laid-out circuit: qubits start as late as possible (ALAP), and a job gets fast instructions."""

from __future__ import annotations

import math
from collections.abc import Sequence

from qlc.codegen.layout.decoupling import decoupled
from qlc.codegen.layout.estimate import exposure
from qlc_runtime.devices.calibration import Calibration
from qlc_runtime.devices.device import Device
from qlc_runtime.devices.refusals import DoesNotFit
from qlc_runtime.devices.timeline import ScheduledOp, duration, latency, schedule
from qlc_runtime.ir.circuit import Circuit, Delay, Gate, If, Measure, Op, Reset
from qlc_runtime.ir.dependencies import final_measurements, predecessors
from qlc_runtime.ir.rewriting import rewrite

_SHORTEST_START = 250e-9
"""The shortest initial delay, in seconds. A shorter wait loses about as much as one two-qubit gate."""


def timed(circuit: Circuit, device: Device, *, decouple: bool, for_a_job: bool) -> Circuit:
    """Add delays and decoupling pulses. A circuit `for_a_job` may get instructions that only the device accepts."""
    target, calibration = device.backend.target, device.calibration
    has_job_instructions = for_a_job and device.has_job_instructions
    ops = with_fast_instructions(circuit.ops, calibration) if has_job_instructions else circuit.ops
    if target.dt:
        ops = rewrite(ops, lambda op: [_rounded(op, calibration) if type(op) is Delay else op])
    if target.dt and "delay" in target and any(calibration.of("x", (qubit,)).seconds for qubit in calibration.qubits):
        ops = in_time_order(late_starts(ops, calibration), calibration)
        ops = decoupled(ops, calibration, stretches=has_job_instructions) if decouple else ops
    elif decouple:
        raise DoesNotFit(f"{device.name} has no timed delays and `x` pulses", "leave out `--decouple`")
    return circuit.replace(ops=ops, tick=target.dt or None)


def _rounded(delay: Delay, calibration: Calibration) -> Delay:
    """Round one of the program's own delays to the nearest length that the device allows."""
    return delay.replace(seconds=calibration.on_the_grid(delay.seconds, slack=0.5))


def in_time_order(ops: Sequence[Op], calibration: Calibration) -> list[Op]:
    """Sort the operations by their start times, with the final measurements last."""
    final = final_measurements(ops)
    return [slot.op for slot in sorted(schedule(ops, calibration), key=lambda slot: (slot.op in final, slot.start))]


def late_starts(ops: Sequence[Op], calibration: Calibration) -> list[Op]:
    """Add delays that keep each qubit in state 0 for as long as that holds up no measurement and no qubit's end."""
    slots = schedule(ops, calibration)
    starts: dict[int, float] = {}
    for slot, latest in zip(slots, _latest_starts(slots), strict=True):
        for wire in slot.wires:
            starts.setdefault(wire, latest)
    late = sorted((wire, start) for wire, start in starts.items() if start >= _SHORTEST_START)
    return [*(Delay(wire, calibration.on_the_grid(start)) for wire, start in late), *ops]


def _latest_starts(slots: Sequence[ScheduledOp]) -> list[float]:
    """Return the latest start of each operation, given that the last operation on each wire stays where it is."""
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


def with_fast_instructions(ops: Sequence[Op], calibration: Calibration) -> list[Op]:
    """Use `measure_2` and `reset_2` where they lose less, valuing a second at the circuit's average idle loss."""
    lost, final = exposure(ops, calibration).loss_by_waiting(calibration), final_measurements(ops)
    per_second = lost and lost / duration(schedule(ops, calibration))

    def cost(op: Measure | Reset) -> float:
        figures = calibration.of(op.instruction, (op.wire,))
        return figures.loss + per_second * figures.seconds

    def best(op: Op) -> Op:
        if not isinstance(op, Measure | Reset) or op in final:
            return op
        quick = op.replace(instruction=f"{op.instruction}_2")
        return min(op, quick, key=cost) if calibration.offers(quick.instruction, (op.wire,)) else op

    return list(map(best, ops))
