"""What a circuit has to fit."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qlc_runtime.base.record import Record
from qlc_runtime.ir.capabilities import IBM, Capabilities

if TYPE_CHECKING:
    from qlc_runtime.devices.device import Device


class Target(Record):
    name: str
    capabilities: Capabilities
    device: Device | None = None

    @property
    def limits_broadcasts(self) -> bool:
        """Only simulators have loops, and they have no control electronics to run out of memory."""
        return not self.capabilities.loops

    @property
    def is_noisy(self) -> bool:
        return self.limits_broadcasts or bool(self.device and self.device.calibration.has_errors)


def named(target: object, *, to_run: bool = False) -> Target:
    """From `ibm`, the name of a device, or a Qiskit backend."""
    if isinstance(target, Target):
        return target
    if target == "ibm" and not to_run:
        return Target("IBM's hardware", IBM)
    from qlc_runtime.devices.catalog import find

    device = find(target)
    return Target(device.name, device.capabilities, device)
