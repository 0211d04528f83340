"""Times exact energies of a compiled program, beside Aer's estimator. docs/benchmarks.md gives the method."""

import time
from functools import partial
from itertools import combinations
from statistics import median

import numpy as np
from processes import number_of_runs
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector
from qiskit.quantum_info import SparsePauliOp
from qiskit_aer.primitives import EstimatorV2
from tables import print_table, print_versions

import qlc

LAYERS, POINTS = 4, 10
ANSATZ = """let rec chain qs = match qs with a :: b :: rest -> CZ @ (a, b); a :: chain (b :: rest) | short -> short
let layer qs (s, t) = map (fun q -> RY t (RX s q)) qs |> chain
let main n angles = foldl layer (qubits n) angles"""


def ansatz(width: int) -> QuantumCircuit:
    circuit, angles = QuantumCircuit(width), ParameterVector("a", 2 * LAYERS)
    for s, t in zip(angles[::2], angles[1::2], strict=True):
        circuit.rx(s, range(width))
        circuit.ry(t, range(width))
        circuit.cz(range(width - 1), range(1, width))
    return circuit


def heisenberg(width: int) -> SparsePauliOp:
    """All pairs are coupled, by the inverse of their distance."""
    pairs = combinations(range(width), 2)
    return SparsePauliOp.from_sparse_list([(2 * p, [i, j], 1 / (j - i)) for i, j in pairs for p in "XYZ"], width)


def by_qlc(program: qlc.Program, energy: SparsePauliOp, points: np.ndarray) -> list[float]:
    return [program.run(point, observe=energy, exact=True).expectations[0].value for point in points]


def by_aer(circuit: QuantumCircuit, energy: SparsePauliOp, points: np.ndarray) -> list[float]:
    estimator = EstimatorV2(options={"backend_options": {"max_parallel_threads": 1}})
    return [float(estimator.run([(circuit, energy, point)]).result()[0].data.evs) for point in points]


def main() -> None:
    runs, rows = number_of_runs(__doc__), []
    print_versions("qiskit", "qiskit-aer")
    points = np.random.default_rng(0).uniform(0, 3, (POINTS, 2 * LAYERS))
    for width in (8, 12, 16):
        energy, program = heisenberg(width), qlc.compile(ANSATZ, args=[width], inputs=LAYERS)
        tools = partial(by_aer, ansatz(width), energy, points), partial(by_qlc, program, energy, points)
        np.testing.assert_allclose(*(tool() for tool in tools), atol=1e-8)
        times = [median(seconds(tool) for _ in range(runs)) / POINTS for tool in tools]
        rows.append([f"{width} qubits, {len(energy)} terms", *(f"{each * 1e3:.1f}" for each in times)])
    print_table(["CPU time for an energy, ms", "Aer", "qlc"], rows)


def seconds(work: partial[list[float]]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


if __name__ == "__main__":
    main()
