"""Runs a laid-out Qiskit circuit on Aer with the noise of a calibration. It uses nothing of qlc.

Scheduling is as soon as possible (ASAP), and delays are left out, so no circuit gains by starting a qubit late.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit.classical import expr
from qiskit_aer import AerSimulator, noise

FEED_FORWARD = 600e-9
_MAX_DENSITY_QUBITS = 8
"""Up to this many qubits, a circuit without mid-circuit measurements is sampled from one density matrix."""


def counts(circuit: QuantumCircuit, target: Any, shots: int) -> dict[str, int]:
    steps = list(_steps(circuit, range(circuit.num_qubits)))
    noisy = _Noisy(circuit, sorted({qubit for _, qubits in steps for qubit in qubits}), target)
    final_measurements: list[Any] = []
    later: set[Any] = set()
    for step in reversed(steps):
        item, qubits = step
        if item.name == "measure" and later.isdisjoint([*qubits, *item.clbits]):
            final_measurements.append(item)
        later.update(qubits, _bits_read(item))
    for item, qubits in sorted(steps, key=lambda step: any(step[0] is last for last in final_measurements)):
        noisy.add(item, qubits)
    measures_and_resets = sum(item.name in ("measure", "reset") for item, _ in steps)
    is_static = len(final_measurements) == measures_and_resets and len(noisy.wires) <= _MAX_DENSITY_QUBITS
    simulator = AerSimulator(method="density_matrix" if is_static else "statevector", enable_truncation=False)
    shots *= 20 if is_static else 1
    job = simulator.run(noisy.circuit, shots=shots, noise_model=noisy.readout_noise, seed_simulator=1)
    return job.result().get_counts()


def fidelity(found: Counter[Any], ideal: Counter[Any]) -> float:
    """Return the Hellinger fidelity. If only one answer is right, that is the probability of this answer."""
    return sum(math.sqrt(found[value] * ideal[value]) for value in ideal) ** 2 / found.total() / ideal.total()


def _steps(circuit: QuantumCircuit, qubits: Sequence[int]) -> Iterator[tuple[Any, tuple[int, ...]]]:
    for item in circuit.data:
        if item.name not in ("delay", "barrier"):
            yield item, tuple(qubits[circuit.find_bit(qubit).index] for qubit in item.qubits)


def _bits_read(item: Any) -> list[Any]:
    if item.name == "store":
        return [each.var for each in expr.iter_vars(item.operation.rvalue)]
    return list(item.clbits) if item.name == "if_else" else []


class _Noisy:
    def __init__(self, original: QuantumCircuit, qubits: Sequence[int], target: Any) -> None:
        self.target, self.wires = target, {qubit: wire for wire, qubit in enumerate(qubits)}
        self.circuit = QuantumCircuit(QuantumRegister(len(qubits)), *original.cregs)
        self.times: dict[Any, float] = defaultdict(float)
        """When each qubit is free, and when each bit is known."""
        self.readout_noise = noise.NoiseModel()
        for qubit, wire in self.wires.items():
            wrong = target["measure"][qubit,].error
            self.readout_noise.add_readout_error([[1 - wrong, wrong], [wrong, 1 - wrong]], [wire])

    def add(self, item: Any, qubits: tuple[int, ...]) -> None:
        known = max((self.times[bit] for bit in _bits_read(item)), default=0)
        if item.name == "store":
            self.circuit.store(item.operation.lvalue, item.operation.rvalue)
            self.times[item.operation.lvalue.var] = known
        elif item.name == "if_else":
            self.idle(qubits, max(known + FEED_FORWARD, *map(self.times.__getitem__, qubits)))
            self.branch(item.operation, qubits)
        else:
            self.apply(item, qubits)

    def apply(self, item: Any, qubits: tuple[int, ...]) -> None:
        properties, wires = self.target[item.name][qubits], [self.wires[qubit] for qubit in qubits]
        self.idle(qubits, start := max(map(self.times.__getitem__, qubits)))
        self.times.update(dict.fromkeys([*qubits, *item.clbits], start + properties.duration))
        self.circuit.append(item.operation, wires, item.clbits)
        if item.name == "reset":
            wrong = properties.error or self.target["measure"][qubits].error
            self.circuit.append(noise.pauli_error([("X", wrong), ("I", 1 - wrong)]), wires)
        elif item.name != "measure" and properties.error:
            strength = min(1, properties.error / (1 - 0.5 ** len(wires)))
            self.circuit.append(noise.depolarizing_error(strength, len(wires)), wires)

    def branch(self, operation: Any, qubits: tuple[int, ...]) -> None:
        """Add a conditional block. Its qubits are busy for as long as its gates take, whether they run or not."""
        (body,), before = operation.blocks, {qubit: self.times[qubit] for qubit in qubits}
        with self.circuit.if_test(operation.condition) as otherwise:
            for item, inner in _steps(body, qubits):
                self.apply(item, inner)
            self.idle(qubits, end := max(map(self.times.__getitem__, qubits)))
        self.times.update(before)
        with otherwise:
            self.idle(qubits, end)

    def idle(self, qubits: Sequence[int], until: float) -> None:
        for qubit in qubits:
            if 0 < self.times[qubit] < until - 1e-12:
                t1, t2 = (getattr(self.target.qubit_properties[qubit], name) for name in ("t1", "t2"))
                decay = noise.thermal_relaxation_error(t1, min(t2, 2 * t1), until - self.times[qubit])
                self.circuit.append(decay, [self.wires[qubit]])
            self.times[qubit] = until
