"""What a circuit has to fit."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qlc_runtime.base.record import Record

if TYPE_CHECKING:
    from qlc_runtime.devices.device import Device


class Target(Record):
    name: str
    control: str
    """`any`; `flat` for a single `if` around gates, as on IBM's hardware; or `none`."""
    resets: bool = True
    device: Device | None = None


def named(target: object, *, to_run: bool = False) -> Target:
    """From `ibm`, the name of a device, or a Qiskit backend."""
    if isinstance(target, Target):
        return target
    if target == "ibm" and not to_run:
        return Target("IBM's hardware", "flat")
    from qlc_runtime.devices.catalog import find

    device = find(target)
    return Target(device.name, device.control, "reset" in device.backend.target.operation_names, device)
