"""Finds a device by its name, or wraps a Qiskit backend as one."""

from __future__ import annotations

from typing import Any

from qiskit.providers import BackendV2
from qiskit_aer import AerSimulator

from qlc_runtime.base.errors import BackendError, UsageError, need_extra
from qlc_runtime.devices.device import Device, Simulator


def find(wanted: Any) -> Device:
    backend = _by_name(wanted) if isinstance(wanted, str) else wanted
    if not isinstance(backend, BackendV2):
        raise UsageError(f"a backend is a name or a Qiskit BackendV2, not a {type(wanted).__name__}")
    ancestors = {ancestor.__name__ for ancestor in type(backend).__mro__}
    if "IBMBackend" in ancestors:
        from qlc_runtime.devices.ibm import IBMDevice

        return IBMDevice(backend)
    if "FakeBackendV2" in ancestors:
        from qlc_runtime.devices.snapshot import Snapshot

        return Snapshot(backend)
    return Simulator(backend) if isinstance(backend, AerSimulator) else Device(backend)


def _by_name(name: str) -> Any:
    if not name.startswith(("fake_", "ibm_")):
        raise BackendError(f"there is no device {name!r}; name one as ibm_NAME, or its snapshot as fake_NAME")
    need_extra("qiskit_ibm_runtime", "ibm", name)
    if name.startswith("ibm_"):
        from qlc_runtime.devices.ibm import find_backend

        return find_backend(name)
    from qiskit_ibm_runtime import fake_provider

    kinds = vars(fake_provider).values()
    snapshots = {kind.backend_name: kind for kind in kinds if getattr(kind, "backend_name", None)}
    if name not in snapshots:
        raise BackendError(f"there is no snapshot {name!r}; there are {', '.join(sorted(snapshots))}")
    return snapshots[name]()
