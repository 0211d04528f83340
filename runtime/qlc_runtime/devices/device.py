"""Wraps a Qiskit backend as a `Device`, which says what circuits it accepts, and samples them."""

from __future__ import annotations

import copy
import math
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from itertools import islice
from typing import Any, Self

import numpy as np

from qlc_runtime.base.errors import BackendError, UsageError
from qlc_runtime.base.listener import Listener, PartOfRun
from qlc_runtime.base.memory import MOST_SHOTS_IN_MEMORY
from qlc_runtime.base.record import Record
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.devices.calibration import Calibration
from qlc_runtime.devices.rules import check
from qlc_runtime.engines.aer.jobs import AerSampler
from qlc_runtime.experiments.collecting import JobResult
from qlc_runtime.experiments.design import Design, Point
from qlc_runtime.experiments.outcomes import samples_of, thinned
from qlc_runtime.ir.binding import bound
from qlc_runtime.ir.capabilities import EVERYTHING, IBM, STATIC, Capabilities
from qlc_runtime.ir.circuit import Circuit, Gate, walk
from qlc_runtime.ir.to_qiskit import to_qiskit
from qlc_runtime.results.counts import outcomes
from qlc_runtime.results.decoder import ResultDecoder
from qlc_runtime.results.samples import Samples

_ROOM_OF_A_SIMULATOR = 12
_SEED_BITS = 31
"""Some simulators take no larger seed."""
_SEED_SPACING, _MOST_COPIES = 2113, 64
"""In one job, Aer's seed for a circuit is this much above the last, and that for a shot is 1 above the last."""


class JobCircuit(Record):
    circuit: Circuit
    decoder: ResultDecoder
    max_iterations: int
    """The bound at which a simulator cuts off the loops of a shot."""
    points: Sequence[Point] = ((),)
    """It runs at each of these."""

    def bound(self) -> list[JobCircuit]:
        return [JobCircuit(bound(self.circuit, point), self.decoder, self.max_iterations) for point in self.points]


class Order(Record):
    """What a device is asked to run: the circuits of each job of a design."""

    design: Design
    jobs: Sequence[Sequence[JobCircuit]]
    shots: int
    """The shots of each circuit at each of its points."""


class Device:
    most_shots = 100_000
    """A job sequence asks for no spare shots beyond this."""
    runs_on_clusters = False
    keeps_jobs = False
    """Whether a job can be sent without waiting, and fetched later."""
    has_job_instructions = False
    """Whether a job may have stretches and fast mid-circuit instructions. Aer takes neither, so no file has them."""

    def __init__(self, backend: Any) -> None:
        self.backend = backend
        self.name: str = backend.name
        self.chosen: Sequence[int] | None = None

    def on_qubits(self, qubits: Sequence[int]) -> Self:
        """Return the device as one that has only these qubits."""
        device = copy.copy(self)
        device.chosen = qubits
        vars(device).pop("calibration", None)
        return device

    @property
    def capabilities(self) -> Capabilities:
        """What circuits may hold. IBM's devices allow less than some snapshots claim, so only simulators get loops."""
        offered = self.backend.target.operation_names
        return (IBM if "if_else" in offered else STATIC).replace(resets="reset" in offered)

    @property
    def has_hardware_rules(self) -> bool:
        """Whether its circuits may have only its own instructions and the branches that IBM's hardware has."""
        return True

    @property
    def limits_broadcasts(self) -> bool:
        """Whether IBM's limit on the feed-forward of a job applies."""
        return False

    @property
    def has_own_stages(self) -> bool:
        """Whether the backend names transpiler stages of its own, which have to run on each circuit."""
        return any(hasattr(self.backend, f"get_{stage}_stage_plugin") for stage in ("translation", "scheduling"))

    @cached_property
    def calibration(self) -> Calibration:
        return Calibration(self.backend.target, self.chosen)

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

    def circuits_per_job(self, shots: int) -> float:
        """How many circuits a job may have, each with so many shots. One counts again at each of its points."""
        return self.backend.max_circuits or math.inf

    def check(self, order: Order) -> list[list[Any]]:
        """Refuse jobs that break the rules of hardware. Return their circuits as Qiskit's."""
        converted = [[to_qiskit(each.circuit) for each in job] for job in order.jobs]
        for job, circuits in zip(order.jobs, converted, strict=True):
            check(
                zip(circuits, (each.decoder.places for each in job), strict=True),
                self.backend.target,
                limits_broadcasts=self.limits_broadcasts,
            )
        return converted

    def run(self, order: Order, seeds: Seeds, listener: Listener) -> list[JobResult]:
        """Run laid-out circuits. Some providers return a few more or fewer shots than they were asked for."""
        if self.has_hardware_rules:
            self.check(order)
        results: list[JobResult] = []
        for number, job in enumerate(order.jobs):
            circuits = [at_a_point for each in job for at_a_point in each.bound()]
            try:
                results.append(self._sample(circuits, order.shots, seeds, PartOfRun(listener, number, len(order.jobs))))
            except BackendError as failure:
                results.append(failure)
        return results

    def _sample(self, circuits: Sequence[JobCircuit], shots: int, seeds: Seeds, listener: Listener) -> list[Samples]:
        """Run one job. On a simulator it has copies of each circuit, so that no two shots get the same seed."""
        if shots > MOST_SHOTS_IN_MEMORY:
            raise UsageError(f"a job on {self.name} takes at most {MOST_SHOTS_IN_MEMORY:,} shots; give fewer `--shots`")
        copies = math.ceil(shots / _SEED_SPACING) if self.takes_a_seed and len(circuits) > 1 else 1
        if copies > 1 and (copies > _MOST_COPIES or copies * len(circuits) > self.circuits_per_job(shots)):
            return [found for each in circuits for found in self._sample([each], shots, seeds, listener)]
        options = {"seed_simulator": seeds.next(_SEED_BITS)} if self.takes_a_seed else {}
        converted = [to_qiskit(each.circuit) for each in circuits]
        counts = iter(self._job([each for each in converted for _ in range(copies)], -(-shots // copies), **options))
        found, random = [], np.random.default_rng(seeds.next())
        for each in circuits:
            seen = sum((outcomes(own, each.decoder.registers) for own in islice(counts, copies)), Counter[int]())
            found.append(samples_of(thinned(seen, -shots % copies, random), each.decoder, self.name))
        return found

    def _job(self, circuits: list[Any], shots: int, **options: int) -> list[Any]:
        try:
            result = self.backend.run(circuits, shots=shots, **options).result()
            counts = [result.get_counts(number) for number in range(len(circuits))] if result.success else [{}]
        except Exception as error:
            raise BackendError(f"{self.name} failed: {error}") from None
        if not all(any(each.values()) for each in counts):
            raise BackendError(f"{self.name} gave no shots: {result.status}")
        return counts


class IBMHardware(Device):
    """One of IBM's devices, or its snapshot. IBM's own stages only replace `id` where it is lacking, so none is run."""

    @property
    def limits_broadcasts(self) -> bool:
        return True

    @property
    def has_own_stages(self) -> bool:
        return False


class Simulator(Device):
    """An `AerSimulator` of the user's own, perhaps with noise."""

    @property
    def has_hardware_rules(self) -> bool:
        """Whether the simulator has a coupling map, and so stands for a device."""
        return self.backend.coupling_map is not None

    @property
    def limits_broadcasts(self) -> bool:
        """Whether it was made from one of IBM's devices, whose name it then has in its own."""
        return any(prefix in self.name for prefix in ("(ibm_", "(fake_"))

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
        samplers = (
            AerSampler(each.circuit, each.decoder, each.max_iterations, simulator=self.backend) for each in circuits
        )
        return [each.sample(shots, seeds, PartOfRun(listener, n, len(circuits))) for n, each in enumerate(samplers)]
