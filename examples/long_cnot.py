"""Plots the fidelity of the long-range CNOTs of long_cnot.ql against their length, on a snapshot of a device.

Each should make a Bell pair of its ends. The fidelity is the overlap with that pair, readout errors included.
"""

from pathlib import Path

from matplotlib.figure import Figure

import qlc

PROGRAM = Path(__file__).with_suffix(".ql")
BELL_PAIR = "0.25 II + 0.25 XX - 0.25 YY + 0.25 ZZ"


def fidelity(way, length, backend, shots):
    result = qlc.run(PROGRAM, args=[way, length], observe=BELL_PAIR, backend=backend, shots=shots, seed=1)
    return result.expectations[0]


def main(lengths=(2, 4, 8, 12, 16), backend="fake_kingston", shots=2000, path="long_cnot.png"):
    curves = {way: [fidelity(way, length, backend, shots) for length in lengths] for way in ("unitary", "dynamic")}
    figure = Figure(layout="constrained")
    axes = figure.subplots()
    for way, curve in curves.items():
        axes.errorbar(lengths, [each.value for each in curve], [each.error for each in curve], fmt="o-", label=way)
    axes.set(xlabel="qubits in between", ylabel="fidelity of the Bell pair", title=backend)
    axes.legend()
    figure.savefig(path)
    print(f"saved {path}")
    return curves


if __name__ == "__main__":
    main()
