"""Optimises the angles of qaoa.ql. The program is compiled once, and each step only binds its parameters.

On a ring, the best mean cut with p layers is (2p + 1) / (2p + 2) of the edges, which is 5 of the 6 here. See Farhi,
Goldstone and Gutmann, "A quantum approximate optimization algorithm".
"""

from pathlib import Path

from qiskit_aer import AerSimulator
from scipy.optimize import minimize

import qlc

LAYERS, SHOTS = 2, 4096
START = [0.5, 0.6, 1.0, 0.3]  # as in annealing, gamma rises and beta falls

program = qlc.compile(Path(__file__).with_suffix(".ql"), inputs=LAYERS)
circuit = program.to_qiskit()
simulator = AerSimulator(enable_truncation=False)


def sample(angles, seed=1):
    """The angles are gamma and beta of the first layer, then of the second."""
    bound = circuit.assign_parameters(dict(zip(program.parameters, angles, strict=True)))
    return program.decode(simulator.run(bound, shots=SHOTS, seed_simulator=seed).result().get_counts())


def mean_cut(counts):
    return sum(size * count for (size, _), count in counts.items()) / SHOTS


best = minimize(lambda angles: -mean_cut(sample(angles)), START, method="COBYLA", options={"rhobeg": 0.2, "tol": 0.01})
# New shots, because the optimiser has also fitted the noise of the old ones.
counts = sample(best.x, seed=1_000_000)
(size, sides), _ = counts.most_common(1)[0]
print("angles:", best.x.round(2))
print(f"mean cut: {mean_cut(counts):.2f}")
print(f"most frequent: {qlc.show(sides)}, which cuts {size} edges")
