"""Plots the logical error rate of the memory in steane_code.ql against the physical one, with 95% intervals.

It takes two faults to cause a logical error, so on logarithmic axes the points lie on a line of slope 2.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import qlc

PROGRAM = Path(__file__).with_suffix(".ql")


def main(rates=(5e-5, 1e-4, 2e-4, 5e-4, 1e-3, 2e-3), rounds=1, shots=10_000_000, path="steane_code.png"):
    results = [qlc.run(PROGRAM, args=[rounds], noise=rate, shots=shots, seed=1) for rate in rates]
    logical = np.array([result.counts[1] / shots for result in results])
    low, high = np.transpose([result.interval(1) for result in results])
    slope, _ = np.polyfit(np.log(rates), np.log(logical), 1)

    figure = Figure(figsize=(5.5, 4), layout="constrained")
    axes = figure.subplots()
    axes.errorbar(rates, logical, (logical - low, high - logical), fmt=".-", capsize=3, label=f"slope {slope:.2f}")
    axes.plot(rates, rates, ":", color="grey", label="logical = physical")
    axes.set(xscale="log", yscale="log", xlabel="physical error rate", ylabel="logical error rate")
    axes.legend()
    figure.savefig(path)
    print(f"saved {path}; the slope is {slope:.2f}")
    return slope


if __name__ == "__main__":
    main()
