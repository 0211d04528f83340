"""Uses a device's fast mid-circuit instructions (`measure_2`, `reset_2`) where the calibration favours them."""

from __future__ import annotations

from collections.abc import Sequence

from qlc.codegen.layout.estimate import exposure
from qlc_runtime.devices.calibration import Calibration
from qlc_runtime.devices.timeline import duration, schedule
from qlc_runtime.ir.circuit import Measure, Op, Reset
from qlc_runtime.ir.dependencies import final_measurements


def with_fast_instructions(ops: Sequence[Op], calibration: Calibration) -> list[Op]:
    """Choose by error and duration, valuing a second at the circuit's average idle loss per second."""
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
