"""`qiskit_qasm.py NAME N` builds the circuit in Qiskit and prints it as OpenQASM 3, without transpiling."""

import sys

from qiskit import QuantumCircuit, qasm3
from qiskit.synthesis import synth_qft_full


def hops(n: int) -> QuantumCircuit:
    circuit = QuantumCircuit(3, 3)
    q, a, b = range(3)
    circuit.ry(1.1, q)
    circuit.rz(0.7, q)
    for _ in range(n):
        circuit.h(a)
        circuit.cx(a, b)
        circuit.cx(q, a)
        circuit.h(q)
        circuit.measure([a, q], [0, 1])
        with circuit.if_test((circuit.clbits[0], 1)):
            circuit.x(b)
        with circuit.if_test((circuit.clbits[1], 1)):
            circuit.z(b)
        circuit.reset([a, q])
        q, b = b, q
    circuit.rz(-0.7, q)
    circuit.ry(-1.1, q)
    circuit.measure(q, 2)
    return circuit


def fourier(n: int) -> QuantumCircuit:
    circuit = QuantumCircuit(n, n)
    for k in range(n):
        circuit.ry(0.3 + k, n - 1 - k)
    circuit.compose(synth_qft_full(n, do_swaps=False), inplace=True)
    circuit.measure(range(n), range(n))
    return circuit


def ising(n: int) -> QuantumCircuit:
    circuit = QuantumCircuit(100, 100)
    for step in range(1, n + 1):
        for a in range(99):
            circuit.cx(a, a + 1)
            circuit.rz(0.2, a + 1)
            circuit.cx(a, a + 1)
        circuit.rx(step / 500, circuit.qubits)
    circuit.measure(circuit.qubits, circuit.clbits)
    return circuit


if __name__ == "__main__":
    print(qasm3.dumps({"hops": hops, "fourier": fourier, "ising": ising}[sys.argv[1]](int(sys.argv[2]))))
