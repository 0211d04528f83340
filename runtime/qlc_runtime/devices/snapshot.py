"""Runs a circuit locally with the noise of a device's snapshot: of gates, measurements, resets and idle time.

Only the qubits that the circuit uses are simulated, and if those are many, each only for as long as it is in use.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence

from qlc_runtime.base.listener import Listener, PartOfRun
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.devices import cluster
from qlc_runtime.devices.calibration import Calibration, instruction
from qlc_runtime.devices.device import IBMHardware, JobCircuit
from qlc_runtime.devices.timeline import schedule, stakes, with_waits
from qlc_runtime.engines.aer.engine import SMALL_STATE
from qlc_runtime.engines.aer.jobs import AerSampler
from qlc_runtime.engines.narrow import narrowed
from qlc_runtime.engines.program.liveness import without_dead_steps
from qlc_runtime.engines.program.writing import sim_program
from qlc_runtime.engines.protocol import Sampler, refuse_if_hopeless
from qlc_runtime.engines.stim.engine import StimEngine, first_obstacle
from qlc_runtime.ir.circuit import Barrier, Channel, Circuit, Delay, Gate, If, Measure, Op, Reset
from qlc_runtime.ir.dependencies import final_measurements
from qlc_runtime.ir.effects import used_wires
from qlc_runtime.ir.gates import CX
from qlc_runtime.results.decoder import ResultDecoder
from qlc_runtime.results.samples import Samples


class Snapshot(IBMHardware):
    simulates_every_qubit, takes_a_seed, runs_on_clusters = False, True, True
    _address: str | None = None

    def on_cluster(self, address: str) -> Snapshot:
        """Return a copy of the device that spreads its shots over a Dask cluster."""
        spread = copy.copy(self)
        spread._address = address
        return spread

    def circuits_per_job(self, shots: int) -> float:
        return math.inf

    def sampler(self, circuit: Circuit, decoder: ResultDecoder) -> Sampler:
        """Choose the engine. Stim has no amplitude damping, so it gets only Clifford circuits too wide for Aer."""
        ops = narrowed(_Noisy(circuit.ops, self.calibration).ops)
        noisy = circuit.replace(ops=ops, qubits=len(used_wires(ops)))
        if noisy.qubits > SMALL_STATE and not first_obstacle(steps := without_dead_steps(sim_program(noisy, decoder))):
            return StimEngine(steps, max_iterations=0)
        return AerSampler(noisy, decoder, max_iterations=0)

    def _sample(self, circuits: Sequence[JobCircuit], shots: int, seeds: Seeds, listener: Listener) -> list[Samples]:
        found = []
        for number, each in enumerate(circuits):
            refuse_if_hopeless(sampler := self.sampler(each.circuit, each.decoder), shots, seeds, each.decoder)
            found.append(
                cluster.sample(self._address, sampler, shots, seeds, PartOfRun(listener, number, len(circuits)))
            )
        return found


class _Noisy:
    def __init__(self, ops: Sequence[Op], calibration: Calibration) -> None:
        waiting = with_waits(schedule(ops, calibration), calibration)
        self.calibration, self.at_stake, self.final = calibration, stakes(waiting), final_measurements(waiting)
        self.ops = self.block(waiting)

    def block(self, ops: Sequence[Op]) -> list[Op]:
        return [each for op in ops for each in self.with_noise(op)]

    def with_noise(self, op: Op) -> list[Op]:
        match op:
            case Gate(_, wires):
                size = 2 ** len(wires)  # The error is an average infidelity, at most that of a fully mixed state.
                probability = min(1 - 1 / size**2, self.error(op, wires) * (size + 1) / size)
                return [op, *_noise("depolarize", wires, probability)]
            case Reset(wire):
                return [op, *_noise("bit_flip", (wire,), self.error(op, (wire,)))]
            case Measure(wire) if op in self.final:
                return [*_noise("bit_flip", (wire,), self.error(op, (wire,))), op]
            case Measure(wire, bit):
                # A readout error leaves the qubit as it is, so a copy is flipped and measured.
                spare = self.calibration.size
                flip = _noise("bit_flip", (spare,), self.error(op, (wire,)))
                return [Reset(spare), Gate(CX, (wire, spare)), *flip, Measure(spare, bit)]
            case Delay(wire, seconds):
                strengths = (seconds * rate for rate in self.calibration.rates(wire))
                return _noise("relaxation", (wire,), *strengths) if self.at_stake[op] else []
            case Barrier():
                return []
            case If(condition, then, otherwise):
                return [If(condition, self.block(then), self.block(otherwise))]
        return [op]

    def error(self, op: Op, wires: tuple[int, ...]) -> float:
        return self.calibration.of(instruction(op), wires).error


def _noise(kind: str, wires: tuple[int, ...], *strengths: float) -> list[Op]:
    return [Channel(kind, wires, strengths)] if any(strengths) else []
