"""Plots the threshold of the surface code in surface_code.ql. qlc writes the circuits, and sinter does the rest.

Below the threshold a larger code fails less often, and above it more often, so the curves cross there.
"""

from pathlib import Path

import sinter
from matplotlib.figure import Figure

import qlc

PROGRAM = Path(__file__).with_suffix(".ql")


def main(distances=(3, 5, 7), rates=(0.002, 0.004, 0.006, 0.008, 0.01, 0.014), errors=1000, path="surface_code.png"):
    tasks = [
        sinter.Task(circuit=qlc.compile(PROGRAM, args=[d, d], noise=p, target="stim").to_stim(), json_metadata=[d, p])
        for d in distances
        for p in rates
    ]
    stats = sinter.collect(num_workers=2, tasks=tasks, decoders=["pymatching"], max_errors=errors, max_shots=10**7)

    figure = Figure(figsize=(5.5, 4), layout="constrained")
    axes = figure.subplots()
    sinter.plot_error_rate(
        ax=axes,
        stats=stats,
        x_func=lambda each: each.json_metadata[1],
        group_func=lambda each: f"distance {each.json_metadata[0]}",
    )
    axes.set(xscale="log", yscale="log", xlabel="physical error rate", ylabel="logical error rate, in d rounds")
    axes.legend()
    figure.savefig(path)
    print(f"saved {path}")
    return {tuple(each.json_metadata): each.errors / each.shots for each in stats}


if __name__ == "__main__":
    main()
