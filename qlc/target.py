"""A target: what a circuit is compiled for. The compiler reads its fields, and never tells targets apart by name."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from qlc_runtime.base.record import Record
from qlc_runtime.ir.capabilities import CONTROLLER, DEFAULT, IBM, Capabilities

if TYPE_CHECKING:
    from qlc_runtime.devices.device import Device


class Target(Record):
    name: str
    capabilities: Capabilities
    device: Device | None = None
    emitter: Literal["qiskit", "openqasm3", "qir", "stim"] = "qiskit"
    """`qiskit` gives Qiskit circuits, and the OpenQASM that Qiskit reads."""
    limits_broadcasts: bool = False
    """IBM's limit on the measured bits that a job sends to the controller applies."""
    is_noisy: bool = False
    """Its qubits have errors, so the user is told if the optimiser removes measurements such as syndrome checks."""
    must_measure: bool = False
    """The qubits that a program returns are measured, because they cannot leave the target."""
    takes_inputs: bool = True
    """A circuit may take qubits and parameters."""
    has_delays: bool = True


IBM_HARDWARE = Target("IBM's hardware", IBM, limits_broadcasts=True, is_noisy=True)
OPENQASM3 = Target("openqasm3", CONTROLLER, emitter="openqasm3")
QIR = Target("qir", CONTROLLER, emitter="qir", must_measure=True, takes_inputs=False, has_delays=False)
STIM = Target("stim", DEFAULT.replace(channels=True), emitter="stim")
_BY_NAME = {"ibm": IBM_HARDWARE, "openqasm3": OPENQASM3, "qir": QIR, "stim": STIM}


def device_target(device: Device) -> Target:
    """The target for a device that circuits are laid out on."""
    return Target(
        device.name,
        device.capabilities,
        device,
        limits_broadcasts=device.limits_broadcasts,
        is_noisy=device.has_hardware_rules or device.calibration.has_errors,
        must_measure=True,
    )


def find_target(wanted: object, *, to_run: bool = False) -> Target:
    """The target for `ibm`, `openqasm3`, `qir`, `stim`, a device's name or a Qiskit backend. Nothing runs on `ibm`."""
    if isinstance(wanted, Target):
        return wanted
    if isinstance(wanted, str) and wanted in _BY_NAME and not (to_run and wanted == "ibm"):
        return _BY_NAME[wanted]
    from qlc_runtime.devices.catalog import find

    return device_target(find(wanted))
