"""How long a placed circuit takes on its device, and how likely it is to run without an error, by the calibration."""

from __future__ import annotations

import math
from collections.abc import Sequence

from qlc.codegen.layout.exposure import Exposure
from qlc_runtime.devices.calibration import Calibration, Costs
from qlc_runtime.devices.timeline import duration, schedule, with_waits
from qlc_runtime.ir.circuit import Op

LEFT_OUT = "crosstalk, leakage, drift since the calibration, and errors that the program corrects"


def exposure(ops: Sequence[Op], costs: Costs) -> Exposure:
    return Exposure(with_waits(schedule(ops, costs), costs))


def loss(ops: Sequence[Op], costs: Costs) -> float:
    """The negative logarithm of the chance of success, which tells circuits apart even where that is nearly 0."""
    return exposure(ops, costs).loss(costs)


def hope(ops: Sequence[Op], calibration: Calibration) -> float:
    """About the least loss that a layout could have. A swap brings a qubit two partners more than it has couplers."""
    needs, graph = exposure(ops, calibration.hoped), calibration.graph
    couplers = max(map(graph.degree, graph.node_indices()), default=math.inf)
    swaps = sum(max(0, len(partners) - couplers) for partners in needs.partners().values()) / 2
    return needs.loss(calibration.hoped) + swaps * calibration.hoped.of("swap", (0, 1)).loss


def estimate(ops: Sequence[Op], costs: Costs) -> dict[str, float]:
    return {"duration": duration(schedule(ops, costs)), "success": math.exp(-loss(ops, costs))}
