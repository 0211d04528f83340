"""Plots the logical error rate of the repetition code in memory.ql against the physical one, for several distances.

The curves cross at the threshold of 1/2. The program is Clifford with Pauli noise, so Stim can sample it.
"""

from pathlib import Path

from matplotlib.figure import Figure

import qlc

PROGRAM = Path(__file__).with_suffix(".ql")


def logical_rate(distance, rate, shots):
    return qlc.run(PROGRAM, args=[distance, rate], shots=shots, seed=1).counts[1] / shots


def main(distances=(3, 5, 9, 15), rates=(0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6), shots=1_000_000, path="memory.png"):
    curves = {distance: [logical_rate(distance, rate, shots) for rate in rates] for distance in distances}
    figure = Figure(layout="constrained")
    axes = figure.subplots()
    for distance, curve in curves.items():
        axes.plot(rates, curve, "o-", label=f"distance {distance}")
    axes.set_yscale("log", nonpositive="mask")
    axes.set(xscale="log", xlabel="physical error rate", ylabel="logical error rate")
    axes.legend()
    figure.savefig(path)
    print(f"saved {path}")
    return curves


if __name__ == "__main__":
    main()
