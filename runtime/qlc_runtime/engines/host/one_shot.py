"""Runs one shot from a given quantum state, and leaves its qubits alive for whatever comes next."""

from __future__ import annotations

from qlc_runtime.engines.host.driver import Host
from qlc_runtime.engines.host.machine import HostMachine
from qlc_runtime.engines.host.qubits import Qubits
from qlc_runtime.engines.host.weighing import Share, Shots
from qlc_runtime.ir.data import Value
from qlc_runtime.ir.value_types import ValueType
from qlc_runtime.machine.control import State


def one_shot(machine: HostMachine, state: State, qubits: Qubits, seed: int) -> tuple[Value, Qubits] | None:
    """Return the value and the state of its qubits, on renumbered wires, or None if a bound was reached."""
    host = _Keeper(machine, ValueType("unit"), Shots(1, seed), density=True)  # For a density, nothing is measured.
    host.run_from(state, qubits)
    return host.kept


class _Keeper(Host):
    kept: tuple[Value, Qubits] | None = None

    def finish(self, value: Value, shares: list[Share]) -> None:
        self.kept = value, shares[0].qubits
