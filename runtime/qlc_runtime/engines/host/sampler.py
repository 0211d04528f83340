"""The host as a sampler, which needs no circuit: of a whole program, or of one shot from a given quantum state."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import cast

from qlc_runtime.base.listener import Listener
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.engines.host.debugging import Debugger
from qlc_runtime.engines.host.driver import Host, Path
from qlc_runtime.engines.host.machine import HostMachine
from qlc_runtime.engines.host.qubits import DenseSimulator, Qubits
from qlc_runtime.engines.host.weighing import Probabilities, Shots, Weighing
from qlc_runtime.engines.paulis import PauliStrings
from qlc_runtime.engines.protocol import Batches, Sampler
from qlc_runtime.ir.data import Value
from qlc_runtime.ir.value_types import ValueType
from qlc_runtime.machine.control import State
from qlc_runtime.machine.services import Discarded
from qlc_runtime.results.samples import Samples


class HostSampler(Sampler):
    """Runs a program on the host. A run shares the machine and the simulator with its pilots, to reuse their caches."""

    def __init__(self, machine: HostMachine, inputs: Sequence[ValueType], output: ValueType) -> None:
        self._machine, self._simulator = machine, DenseSimulator()
        self._inputs, self._output = inputs, output

    def batches(self, shots: int, seeds: Seeds, listener: Listener) -> Batches:
        return Batches(self._run(Shots(shots, seeds.next()), listener))

    def probabilities(
        self, listener: Listener, *, density: bool = False, strings: PauliStrings | None = None
    ) -> Samples:
        return self._run(Probabilities(), listener, density=density, strings=strings)

    def _run(
        self, weighing: Weighing, listener: Listener, *, density: bool = False, strings: PauliStrings | None = None
    ) -> Samples:
        host = Host(self._machine, self._output, weighing, self._simulator, density=density, strings=strings)
        return host.run(self._inputs, listener)


def one_shot(
    machine: HostMachine, state: State, qubits: Qubits, seed: int, say: Callable[[str], None]
) -> tuple[Value, Qubits] | None:
    """Return the value and its qubits, on renumbered wires, or None if a bound was reached. May raise `Discarded`."""
    host = _Keeper(machine, ValueType("unit"), Shots(1, seed), density=True)  # For a density, nothing is measured.
    host.say = say
    if host.run_from(state, qubits).discarded:
        raise Discarded
    return host.kept


class _Keeper(Debugger):
    kept: tuple[Value, Qubits] | None = None

    def finish(self, path: Path) -> None:
        self.kept = path.state.argument, cast(Qubits, path.shares[0].qubits)
