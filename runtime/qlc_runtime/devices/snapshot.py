"""Runs a circuit locally with the noise of a device's snapshot. Only the qubits that the circuit uses are simulated."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Any

from qiskit.transpiler import Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel
from qiskit_aer.noise.device import basic_device_gate_errors, basic_device_readout_errors

from qlc_runtime.base.listener import Listener
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.devices.device import Device
from qlc_runtime.ir.circuit import Circuit, rewire, walk, wires_of
from qlc_runtime.readout.readout import Readout
from qlc_runtime.simulate import aer


class Snapshot(Device):
    def experiment(self, circuit: Circuit) -> aer.Experiment:
        used = sorted({wire for op in walk(circuit.ops) for wire in wires_of(op)})
        numbers = {wire: number for number, wire in enumerate(used)}
        small = circuit.but(ops=rewire(circuit.ops, numbers.__getitem__), qubits=len(used))
        return aer.Experiment(small, _noise(self.backend.target, numbers))

    def _sample(
        self, circuit: Circuit, readout: Readout, shots: int, seeds: Seeds, listener: Listener
    ) -> tuple[Counter[int], int]:
        return self.experiment(circuit).sample(shots, seeds, listener)


def _noise(whole: Any, numbers: Mapping[int, int]) -> Any:
    properties = whole.qubit_properties and [whole.qubit_properties[wire] for wire in numbers]
    part = Target(num_qubits=len(numbers), qubit_properties=properties)
    for name in sorted(set(whole.operation_names) & {*AerSimulator().operation_names} - {"delay"}):
        on = {
            tuple(numbers[q] for q in qubits): p
            for qubits, p in whole[name].items()
            if qubits and numbers.keys() >= set(qubits)
        }
        if on:
            part.add_instruction(whole.operation_from_name(name), on)
    model = NoiseModel()
    for name, qubits, error in basic_device_gate_errors(target=part):
        model.add_quantum_error(error, name, qubits, warnings=False)
    for qubits, error in basic_device_readout_errors(target=part):
        model.add_readout_error(error, qubits, warnings=False)
    return model
