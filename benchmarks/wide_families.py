"""The circuits of the benchmark of wide layouts. qlc and Qiskit both get these, as they are."""

import math
import random
from itertools import combinations, pairwise

import networkx
from qiskit import QuantumCircuit
from qiskit.circuit.classical import expr
from qiskit.synthesis import adder_ripple_c04, synth_qft_full


def _prepared(width: int, bits: int = 0) -> QuantumCircuit:
    """Start in a product state that the barrier hides, so that no compiler can work the answer out."""
    circuit = QuantumCircuit(width, bits or width)
    for qubit in range(width):
        circuit.ry(0.3 + qubit, qubit)
    circuit.barrier()
    return circuit


def _measured(circuit: QuantumCircuit) -> QuantumCircuit:
    circuit.barrier()
    circuit.measure(circuit.qubits, circuit.clbits[-circuit.num_qubits :])
    return circuit


def ising(edges: list[tuple[int, int]], steps: int) -> QuantumCircuit:
    circuit, couplings = _prepared(1 + max(map(max, edges))), random.Random(0)
    for _ in range(steps):
        for edge in edges:
            circuit.rzz(couplings.uniform(0.4, 1.2), *edge)
        circuit.rx(0.7, circuit.qubits)
    return _measured(circuit)


def lattice(graph: networkx.Graph) -> list[tuple[int, int]]:
    return list(networkx.convert_node_labels_to_integers(graph).edges)


def _whole(unitary: QuantumCircuit) -> QuantumCircuit:
    return _measured(_prepared(unitary.num_qubits).compose(unitary))


def brickwork(width: int, layers: int) -> QuantumCircuit:
    """Random gates between neighbours on a ring."""
    circuit, angles = _prepared(width), random.Random(0)
    for layer in range(layers):
        for first in range(layer % 2, width, 2):
            circuit.cx(first, (first + 1) % width)
        for qubit in range(width):
            circuit.ry(angles.uniform(0.2, math.pi), qubit)
    return _measured(circuit)


def plaquettes(side: int, rounds: int) -> QuantumCircuit:
    """Measure the parity of each square of a lattice, with an ancilla that is reset after each round."""
    squares = [side * row + column for row in range(side - 1) for column in range(side - 1)]
    data, checks = range(side**2), range(side**2, side**2 + len(squares))
    circuit = QuantumCircuit(checks.stop, rounds * len(checks) + len(data))
    circuit.ry(0.8, data)
    for turn in range(rounds):
        circuit.barrier(data)
        for offset in (0, 1, side, side + 1):
            circuit.cx([corner + offset for corner in squares], checks)
        circuit.measure(checks, range(turn * len(checks), (turn + 1) * len(checks)))
        if turn < rounds - 1:
            circuit.reset(checks)
    circuit.barrier(data)
    circuit.measure(data, circuit.clbits[-len(data) :])
    return circuit


def fan_out(targets: int) -> QuantumCircuit:
    """A GHZ state in constant depth, by measured parities, and a rotation of each qubit that depends on them."""
    circuit = QuantumCircuit(2 * targets - 1, 2 * targets - 1)
    data, checks = range(0, 2 * targets, 2), range(1, 2 * targets - 1, 2)
    circuit.h(data)
    circuit.barrier()
    for side in (-1, 1):
        circuit.cx([check + side for check in checks], checks)
    circuit.measure(checks, checks)
    parity = expr.lift(False)
    for check in checks:
        parity = expr.lift(circuit.clbits[check]) if check == 1 else expr.bit_xor(parity, circuit.clbits[check])
        with circuit.if_test(parity):
            circuit.x(check + 1)
    circuit.barrier(data)
    circuit.ry(0.9, data)
    circuit.measure(data, data)
    return circuit


FAMILIES = {
    "Ising chain of 100, 5 steps": lambda: ising(list(pairwise(range(100))), 5),
    "Brickwork on a ring of 90, 10 layers": lambda: brickwork(90, 10),
    "Ising on 8 by 8 triangles, 2 steps": lambda: ising(lattice(networkx.triangular_lattice_graph(7, 14)), 2),
    "QAOA on a 4-regular graph of 80": lambda: ising(lattice(networkx.random_regular_graph(4, 80, seed=1)), 1),
    "Spin glass of 40, all pairs": lambda: ising(list(combinations(range(40), 2)), 1),
    "Fourier transform on 60": lambda: _whole(synth_qft_full(60, do_swaps=False)),
    "Ripple adder, 30 bits": lambda: _whole(adder_ripple_c04(30)),
    "Plaquettes of 6 by 6, 3 rounds": lambda: plaquettes(6, 3),
    "GHZ state on 45, by measurement": lambda: fan_out(45),
}
