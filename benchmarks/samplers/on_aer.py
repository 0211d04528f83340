"""`on_aer.py PROGRAM N SHOTS` builds the circuit in Qiskit, and prints how many shots on Aer gave 1."""

import math
import sys
from collections.abc import Callable

from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator, noise

Workload = tuple[QuantumCircuit, str, Callable[[str], int]]
"""The circuit, Aer's method, and the value of a key of its counts."""


def odd(key: str) -> int:
    return key.count("1") % 2


def teleport(circuit: QuantumCircuit, sender: int, helper: int, receiver: int) -> None:
    circuit.h(helper)
    circuit.cx([helper, sender], [receiver, helper])
    circuit.h(sender)
    for qubit, correction in ((helper, circuit.x), (sender, circuit.z)):
        circuit.measure(qubit, 0)
        circuit.reset(qubit)
        with circuit.if_test((0, True)):
            correction(receiver)


def hops(n: int) -> Workload:
    circuit = QuantumCircuit(3, 1)
    circuit.u(1.1, 0.7, 0, 0)
    for hop in range(n):
        teleport(circuit, hop % 2, 2, 1 - hop % 2)
    circuit.u(-1.1, 0, -0.7, n % 2)
    circuit.measure(n % 2, 0)
    return circuit, "statevector", odd


def relay(n: int) -> Workload:
    circuit = QuantumCircuit(4, 2)
    circuit.h(3)
    circuit.cx(3, 0)
    for hop in range(n - 1):
        teleport(circuit, hop % 2, 2, 1 - hop % 2)
    circuit.measure([3, (n - 1) % 2], [0, 1])
    return circuit, "stabilizer", odd


def patient(n: int) -> Workload:
    circuit = QuantumCircuit(2, 1)

    def flip_coin() -> None:
        circuit.reset(1)
        circuit.rx(1.5, 1)
        circuit.measure(1, 0)

    for _ in range(n):
        flip_coin()
        with circuit.while_loop((0, True)):
            circuit.rx(0.25, 0)
            flip_coin()
    circuit.measure(0, 0)
    return circuit, "statevector", odd


def noisy_code(n: int) -> Workload:
    circuit, p = QuantumCircuit(n + 1, n), math.sin(0.15) ** 2
    flip = noise.pauli_error([("I", 1 - p), ("X", p)]).to_instruction()
    for _ in range(n):
        for qubit in range(n):
            circuit.append(flip, [qubit])
        for right in range(1, n):
            circuit.cx([right - 1, right], n)
            circuit.measure(n, 0)
            circuit.reset(n)
            with circuit.if_test((0, True)):
                circuit.z(right)
    circuit.measure(range(n), range(n))
    return circuit, "stabilizer", lambda key: key.count("1") > n / 2


def watched(n: int) -> Workload:
    circuit = QuantumCircuit(12, 12)
    for layer in range(n):
        circuit.rx(0.5 + layer / 8, range(12))
        circuit.cz(range(11), range(1, 12))
        circuit.measure(layer % 12, 0)
    circuit.measure(range(12), range(12))
    return circuit, "statevector", odd


if __name__ == "__main__":
    circuit, method, value = globals()[sys.argv[1]](int(sys.argv[2]))
    simulator = AerSimulator(method=method, enable_truncation=False, shot_branching_enable=circuit.num_qubits == 12)
    counts = simulator.run(circuit, shots=int(sys.argv[3])).result().get_counts()
    print(sum(count * value(key) for key, count in counts.items()))
