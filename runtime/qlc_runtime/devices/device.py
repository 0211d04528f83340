"""Wraps a Qiskit backend as a `Device`, which says what circuits it accepts, and samples them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from qlc_runtime.base.errors import BackendError, UsageError
from qlc_runtime.base.listener import Listener
from qlc_runtime.base.memory import MOST_SHOTS_IN_MEMORY
from qlc_runtime.base.record import Record
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.devices.calibration import Calibration
from qlc_runtime.devices.rules import check
from qlc_runtime.engines.aer.jobs import AerSampler
from qlc_runtime.ir.capabilities import EVERYTHING, IBM, STATIC, Capabilities
from qlc_runtime.ir.circuit import Circuit, Gate, Measure, walk
from qlc_runtime.ir.to_qiskit import to_qiskit
from qlc_runtime.results.counts import outcomes
from qlc_runtime.results.decoder import ResultDecoder
from qlc_runtime.results.observables import Observation
from qlc_runtime.results.samples import Samples

_ROOM_OF_A_SIMULATOR = 12
_SEED_BITS = 31
"""Some simulators take no larger seed."""


class JobCircuit(Record):
    circuit: Circuit
    decoder: ResultDecoder
    max_iterations: int
    """The bound at which a simulator cuts off the loops of a shot."""
    observation: Observation | None = None
    """The observables that the job estimates, if it has one circuit for each measurement basis."""


class Device:
    most_shots = 100_000
    """A job sequence asks for no spare shots beyond this."""
    runs_on_clusters = False
    has_job_instructions = False
    """Whether a job may have stretches and fast mid-circuit instructions. Aer takes neither, so no file has them."""

    def __init__(self, backend: Any) -> None:
        self.backend = backend
        self.name: str = backend.name

    @property
    def capabilities(self) -> Capabilities:
        """What circuits may hold. IBM's devices allow less than some snapshots claim, so only simulators get loops."""
        offered = self.backend.target.operation_names
        return (IBM if "if_else" in offered else STATIC).replace(resets="reset" in offered)

    @property
    def has_hardware_rules(self) -> bool:
        """Whether its jobs have to keep the rules of IBM's hardware, which qlc assumes of any backend but Aer."""
        return True

    @cached_property
    def calibration(self) -> Calibration:
        return Calibration(self.backend.target)

    @property
    def room(self) -> int:
        """The number of qubits that a circuit may use to save time and resets. A simulator pays dearly for each."""
        connected = self.calibration.most_connected
        return min(connected, _ROOM_OF_A_SIMULATOR) if self.simulates_every_qubit else connected

    @property
    def takes_a_seed(self) -> bool:
        return hasattr(self.backend.options, "seed_simulator")

    @property
    def simulates_every_qubit(self) -> bool:
        return self.takes_a_seed

    @property
    def has_fixed_width(self) -> bool:
        return True

    def takes_as_it_is(self, circuit: Circuit) -> bool:
        """Whether the circuit needs no layout and no translation to other gates."""
        return False

    def check(self, job: Sequence[JobCircuit]) -> None:
        """Refuse circuits that break the rules of hardware, alone or together."""
        if self.has_hardware_rules:
            check(((to_qiskit(each.circuit), each.decoder.places) for each in job), self.backend.target)

    def sample(self, circuits: Sequence[JobCircuit], shots: int, seeds: Seeds, listener: Listener) -> list[Samples]:
        """Run the laid-out circuits in one job, with `shots` each. Some providers return a few more or fewer."""
        self.check(sent := [each for each in circuits if each.circuit.has(Measure)])
        found = iter(self._sample(sent, shots, seeds, listener) if sent else ())
        return [next(found) if each in sent else self._decoded(Counter({0: shots}), each.decoder) for each in circuits]

    def _sample(self, circuits: Sequence[JobCircuit], shots: int, seeds: Seeds, listener: Listener) -> list[Samples]:
        if not self.takes_a_seed:
            return self._job(circuits, shots)
        # Within one job, Aer gives the circuits seeds so close that they share random numbers.
        return [found for each in circuits for found in self._job([each], shots, seed_simulator=seeds.next(_SEED_BITS))]

    def _job(self, circuits: Sequence[JobCircuit], shots: int, **options: int) -> list[Samples]:
        if shots > MOST_SHOTS_IN_MEMORY:
            raise UsageError(f"a job on {self.name} takes at most {MOST_SHOTS_IN_MEMORY:,} shots; give fewer `--shots`")
        try:
            result = self.backend.run([to_qiskit(each.circuit) for each in circuits], shots=shots, **options).result()
            counts = [result.get_counts(number) for number in range(len(circuits))] if result.success else [{}]
        except Exception as error:
            raise BackendError(f"{self.name} failed: {error}") from None
        if not all(any(each.values()) for each in counts):
            raise BackendError(f"{self.name} gave no shots: {result.status}")
        decoders = [each.decoder for each in circuits]
        return [self._decoded(outcomes(c, r.registers), r) for c, r in zip(counts, decoders, strict=True)]

    def _decoded(self, seen: Counter[int], decoder: ResultDecoder) -> Samples:
        found = Samples(self.name)
        found.add_outcomes(decoder, seen)
        return found


class Simulator(Device):
    """An `AerSimulator` of the user's own, perhaps with noise."""

    @property
    def has_hardware_rules(self) -> bool:
        """Whether the simulator has a coupling map, and so stands for a device."""
        return self.backend.coupling_map is not None

    @property
    def capabilities(self) -> Capabilities:
        """What circuits may hold. With shot branching they get no stores, which would crash Aer."""
        offered = super().capabilities if self.has_hardware_rules else EVERYTHING
        return offered.replace(stores=False) if self.backend.options.shot_branching_enable else offered

    @property
    def has_fixed_width(self) -> bool:
        """Whether there is a coupling map. Otherwise Aer's width is a guess, and Aer itself refuses too many qubits."""
        return self.backend.coupling_map is not None

    def takes_as_it_is(self, circuit: Circuit) -> bool:
        gates = {op.kind.qasm.lower() for op in walk(circuit.ops) if type(op) is Gate}
        is_ideal = self.backend.coupling_map is None and self.backend.options.noise_model is None
        return is_ideal and gates <= set(self.backend.target.operation_names)

    def _sample(self, circuits: Sequence[JobCircuit], shots: int, seeds: Seeds, listener: Listener) -> list[Samples]:
        if self.backend.coupling_map is not None:
            return super()._sample(circuits, shots, seeds, listener)
        experiments = (
            AerSampler(each.circuit, each.decoder, each.max_iterations, simulator=self.backend) for each in circuits
        )
        return [each.sample(shots, seeds, listener) for each in experiments]
