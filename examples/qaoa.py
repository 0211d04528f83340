"""Optimises the angles of qaoa.ql. The program is compiled once, and each step only binds its parameters.

On a ring, the best mean cut with p layers is (2p + 1) / (2p + 2) of the edges, which is 5 of the 6 here. See Farhi,
Goldstone and Gutmann, "A quantum approximate optimization algorithm".
"""

from pathlib import Path

from scipy.optimize import minimize

import qlc

LAYERS = 2
START = [0.5, 0.6, 1.0, 0.3]  # gamma and beta of each layer; as in annealing, gamma rises and beta falls

program = qlc.compile(Path(__file__).with_suffix(".ql"), inputs=LAYERS)


def mean_cut(result):
    return result.mean(lambda value: value[0]).value


best = minimize(lambda angles: -mean_cut(program.run(angles, exact=True)), START, method="COBYLA", tol=0.01)
result = program.run(best.x, shots=4096, seed=1)
(size, sides), _ = result.counts.most_common(1)[0]
print("angles:", best.x.round(2))
print(f"mean cut: {mean_cut(result):.2f}")
print(f"most frequent: {qlc.show(sides)}, which cuts {size} edges")
