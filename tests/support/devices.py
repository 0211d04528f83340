"""Made-up devices, and what a Qiskit circuit does on one. This shares nothing with qlc's own cost model."""

from collections import defaultdict

import numpy as np
from qiskit import QuantumCircuit
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap, InstructionProperties, QubitProperties
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, coherent_unitary_error

TICK, PULSE, PAIR, READOUT, LATENCY = 1e-9, 40e-9, 80e-9, 2000e-9, 600e-9
GATE_ERROR, PAIR_ERROR, READOUT_ERROR, T1, T2 = 1e-4, 2e-3, 1e-2, 200e-6, 100e-6


def grid(gate, branches, seed):
    """Return a device with a random calibration, one-way couplers, a dead coupler and a dead qubit."""
    couplers = CouplingMap.from_grid(4, 6, bidirectional=False)
    device = GenericBackendV2(24, ["rz", "sx", "x", gate], coupling_map=couplers, control_flow=branches, seed=seed)
    device.target[gate][8, 9].error = device.target["sx"][15,].error = 1.0
    return device


def line(size, **figures):
    """Return a line of identical qubits. A figure is named by its instruction, as `(error, seconds)`."""
    couplers = CouplingMap.from_line(size)
    device = GenericBackendV2(size, ["rz", "sx", "x", "cz"], coupling_map=couplers, control_flow=True, dt=TICK, seed=0)
    usual = dict.fromkeys(["sx", "x"], (GATE_ERROR, PULSE)) | {"rz": (0, 0), "cz": (PAIR_ERROR, PAIR)}
    usual |= {"measure": (READOUT_ERROR, READOUT), "reset": (None, READOUT)}
    for name, (error, seconds) in (usual | figures).items():
        for wires in list(device.target[name]):
            device.target.update_instruction_properties(name, wires, InstructionProperties(seconds, error))
    device.target.qubit_properties = [QubitProperties(T1, T2) for _ in range(size)]
    return device


class Misreading(GenericBackendV2):
    """A provider's backend that reads 0 as 1 at the rate `up` and 1 as 0 at `down`, and whose CZ turns too far."""

    def __init__(self, up=0, down=0, excess=0, most_circuits=None, failing=(), gates=("cz", "rz", "sx", "x")):
        super().__init__(4, list(gates), control_flow=True, noise_info=False)
        model = NoiseModel()
        model.add_all_qubit_readout_error([[1 - up, up], [down, 1 - down]])
        if excess:
            model.add_all_qubit_quantum_error(coherent_unitary_error(np.diag([1, 1, 1, np.exp(1j * excess)])), "cz")
        self.aer, self.jobs = AerSimulator(noise_model=model, enable_truncation=False, max_parallel_threads=1), []
        self.most_circuits, self.failing = most_circuits, failing

    @property
    def max_circuits(self):
        return self.most_circuits

    def run(self, circuits, **options):
        self.jobs.append(circuits)
        assert len(circuits) <= (self.most_circuits or len(circuits))
        if len(self.jobs) - 1 in self.failing:
            raise RuntimeError("the fridge is warm")
        return self.aer.run(circuits, **options)


def instructions(circuit, wires=None):
    """Yield each instruction with its physical qubits, in branches too."""
    for item in circuit.data:
        on = tuple((wires or range(circuit.num_qubits))[circuit.find_bit(qubit).index] for qubit in item.qubits)
        yield item, on
        for block in getattr(item.operation, "blocks", ()):
            yield from instructions(block, on)


def forbidden(circuit, target):
    """Return the instructions that the device does not have, or that use a dead part."""
    dead = {frozenset(on) for name in target for on, known in target[name].items() if known and known.error == 1}
    return [
        (item.name, on)
        for item, on in instructions(circuit)
        if item.name not in ("if_else", "store", "barrier")
        and (not target.instruction_supported(item.name, on) or any(each.issubset(on) for each in dead))
    ]


def timed(circuit, target):
    """Yield each instruction with its qubits, start and end, scheduled ASAP. No branch may hold a two-qubit gate."""
    free = defaultdict(float)
    for item in circuit.data:
        on = tuple(circuit.find_bit(qubit).index for qubit in item.qubits)
        start = max(free[wire] for wire in on)
        if item.name == "if_else":
            start = max(start, *(free[bit] + LATENCY for bit in item.clbits))
            inside = list(instructions(item.operation.blocks[0], on))
            length = max(sum(target[i.name][w].duration for i, w in inside if w == (wire,)) for wire in on)
        else:
            length = item.params[0] * target.dt if item.name == "delay" else target[item.name][on].duration
        free.update(dict.fromkeys([*on, *item.clbits] if item.name == "measure" else on, start + length))
        yield item, on, start, start + length


def detuned(circuit, target, rate):
    """Return the circuit in which each idle qubit rotates about Z, at `rate` radians a second."""
    out, busy_until = QuantumCircuit(*circuit.qregs, *circuit.cregs), defaultdict(float)
    for item, on, start, end in timed(circuit, target):
        if item.name != "delay":
            for wire in on:
                out.rz(rate * (start - busy_until[wire]), wire)
                busy_until[wire] = end
            out.append(item)
    return out
