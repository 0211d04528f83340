"""What a circuit has to fit."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qlc_runtime.base.record import Record
from qlc_runtime.ir.capabilities import CONTROLLER, IBM, Capabilities

if TYPE_CHECKING:
    from qlc_runtime.devices.device import Device

OPENQASM3, QIR = CONTROLLERS = "openqasm3", "qir"


class Target(Record):
    name: str
    capabilities: Capabilities
    device: Device | None = None

    @property
    def limits_broadcasts(self) -> bool:
        """Of the targets that qlc knows, only IBM's hardware has such a limit, and only that lacks loops."""
        return not self.capabilities.loops

    @property
    def must_measure(self) -> bool:
        """Qubits cannot leave it."""
        return self.device is not None or self.name == QIR

    @property
    def is_noisy(self) -> bool:
        return self.limits_broadcasts or bool(self.device and self.device.calibration.has_errors)


def named(target: object, *, to_run: bool = False) -> Target:
    """From `ibm`, a kind of controller, the name of a device, or a Qiskit backend."""
    if isinstance(target, Target):
        return target
    if target == "ibm" and not to_run:
        return Target("IBM's hardware", IBM)
    if isinstance(target, str) and target in CONTROLLERS:
        return Target(target, CONTROLLER)
    from qlc_runtime.devices.catalog import find

    device = find(target)
    return Target(device.name, device.capabilities, device)
