"""Samples a target circuit on Aer, in batches, with a bound on the iterations of its loops."""

from __future__ import annotations

import copy
import logging
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from qiskit_aer import AerSimulator

from qlc_runtime.base.errors import BackendError
from qlc_runtime.base.listener import Listener
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.engines.aer.engine import SMALL_STATE, method
from qlc_runtime.engines.protocol import Batches, GaveUp, Sampler, pilot_shots
from qlc_runtime.ir.circuit import Assign, Channel, Circuit, Gate, If, Measure, Op, Register, Reset, While
from qlc_runtime.ir.formula import Clbit, Not, literal
from qlc_runtime.ir.gates import CX, GATES, X
from qlc_runtime.ir.rewriting import replace_gates
from qlc_runtime.ir.to_qiskit import to_qiskit
from qlc_runtime.results.decoder import ResultDecoder
from qlc_runtime.results.samples import Samples

_SECONDS_PER_BATCH = 1.0
_FIRST_JOB_WITH_LOOPS = 8
"""A shot that never ends is slow, so jobs start small."""


class AerSampler(Sampler):
    """A circuit that is converted for Aer. It holds none of qlc's IR, so it can be sent to another process."""

    def __init__(
        self,
        circuit: Circuit,
        decoder: ResultDecoder,
        max_iterations: int,
        *,
        may_give_up: bool = False,
        named_method: str | None = None,
        simulator: Any = None,
    ) -> None:
        """Give each shot `max_iterations` for all its loops. Aer cannot be interrupted, so the circuit counts them.

        With `may_give_up`, sampling raises `GaveUp` if a shot of the pilot reaches that bound. `simulator` is the
        user's own `AerSimulator`, if any.
        """
        self.decoder, self.measures, self.loops = decoder, circuit.has(Measure), circuit.has(While)
        self.has_pilot = may_give_up and self.loops
        self.simulator = _with_fresh_errors(simulator) if simulator and self.loops else simulator
        circuit = _bounded(circuit, (max_iterations - 1).bit_length()) if self.loops else circuit
        self.method = method(circuit, named_method)
        if self.method.name == "density_matrix":
            circuit = circuit.replace(ops=replace_gates(circuit.ops, _without_cswap))
        self.circuit = to_qiskit(circuit)
        self.name = simulator.name if simulator else self.method.name
        # With shot branching, a store crashes Aer.
        self.branches = circuit.qubits > SMALL_STATE // 2 and not (circuit.has(Assign) or circuit.has(Channel))

    def batches(self, shots: int, seeds: Seeds, listener: Listener) -> Batches:
        found = Samples(self.name)
        if not self.measures:
            found.add_outcomes(self.decoder, {0: shots})
            return Batches(found)
        if self.has_pilot and any(cut for _, cut in self._jobs(pilot_shots(shots), seeds, _FIRST_JOB_WITH_LOOPS)):
            raise GaveUp
        count = -(-shots // self._most_shots)
        return Batches(found, count, partial(self._draw, shots, count, seeds.split()))

    @property
    def _most_shots(self) -> int:
        _, once, per_shot = self.method
        return math.ceil(max(_SECONDS_PER_BATCH, 10 * once) / per_shot)

    def _draw(self, shots: int, count: int, seeds: Seeds, number: int, listener: Listener) -> Samples:
        found, size = Samples(self.name), (shots + number) // count
        first = _FIRST_JOB_WITH_LOOPS if self.loops and not number else size
        for outcomes, cut in self._jobs(size, Seeds(seeds.numbered(number)), first):
            found.add_outcomes(self.decoder, outcomes)
            found.unfinished += cut
            listener.progress(found.total / size, f"on Aer's {self.method.name}")
        return found

    def _jobs(self, shots: int, seeds: Seeds, size: int) -> Iterator[tuple[Counter[int], int]]:
        """Yield, for each job, its outcomes and the number of its shots that were cut off in a loop."""
        name, width = self.method.name, self.decoder.width
        branches = self.branches and name == "statevector"
        simulator = self.simulator or AerSimulator(method=name, shot_branching_enable=branches)
        while size := min(shots, size, self._most_shots):
            outcomes, cut = Counter[int](), 0
            for key, count in run(simulator, self.circuit, size, seeds.next()).data(0)["counts"].items():
                if (outcome := int(key, 16)) >> width & 1:
                    cut += count
                else:
                    outcomes[outcome & ((1 << width) - 1)] += count
            yield outcomes, cut
            shots, size = shots - size, 4 * size


def run(simulator: Any, circuit: Any, shots: int, seed: int) -> Any:
    logging.getLogger("qiskit_aer").setLevel(logging.ERROR)
    try:
        result = simulator.run(circuit, shots=shots, seed_simulator=seed, enable_truncation=False).result()
    except Exception as error:
        raise BackendError(f"Aer failed: {error}") from None
    if not result.success:
        raise BackendError(f"Aer failed: {result.status}")
    return result


def _with_fresh_errors(simulator: Any) -> Any:
    """Copy a simulator, with Kraus operators as its noise. Aer draws other errors once for a whole loop."""
    if (model := simulator.options.noise_model) is None:
        return simulator
    from qiskit.quantum_info import Kraus
    from qiskit_aer.noise import QuantumError
    from qiskit_aer.utils import transform_noise_model

    simulator = copy.deepcopy(simulator)
    simulator.set_options(noise_model=transform_noise_model(model, lambda error: QuantumError(Kraus(error))))
    return simulator


def _without_cswap(gate: Gate) -> list[Op]:
    """Aer's density matrices lack this one gate."""
    if gate.kind.name != "CSWAP":
        return [gate]
    outer = Gate(CX, (gate.wires[2], gate.wires[1]))
    return [outer, Gate(GATES["CCX"], gate.wires), outer]


def _bounded(circuit: Circuit, counter_bits: int) -> Circuit:
    """Add an iteration counter whose overflow ends every loop. The overflow flag is the first new classical bit."""
    ancilla, overflow, digits = circuit.qubits, Clbit(), [Clbit() for _ in range(counter_bits)]

    def write(bit: Clbit, value: bool) -> list[Op]:
        flip = [Gate(X, (ancilla,))] if value else []
        return [Reset(ancilla), *flip, Measure(ancilla, bit)]

    increment = write(overflow, True)
    for digit in reversed(digits):
        increment = [If(Not(digit), write(digit, True), [*write(digit, False), *increment])]

    def bound(ops: Sequence[Op]) -> list[Op]:
        out: list[Op] = []
        for op in ops:
            if isinstance(op, While) and (test := literal(op.condition)):
                stop = If(overflow, write(test.bit, not test.value), [])
                op = While(op.condition, [*bound(op.body), *increment, stop])
            out.append(op)
        return out

    registers = [*circuit.registers, Register("iterations", [overflow, *digits])]
    return Circuit(bound(circuit.ops), ancilla + 1, registers, circuit.phase)
