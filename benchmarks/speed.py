"""Times `qlc compile` beside Qiskit and Q#, and as its circuit grows. docs/benchmarks.md gives the method."""

import sys
from pathlib import Path

from processes import PROGRAMS, QLC, measure, number_of_runs
from tables import print_table, print_versions

HERE = Path(__file__).parent
SOURCES = {"hops": PROGRAMS / "dynamic/hops.ql", "fourier": PROGRAMS / "optimize/fourier_then_measure.ql"}
WORKLOADS = {
    "Teleportation, 1 hop": ("hops", 1),
    "Teleportation, 1,000 hops": ("hops", 1000),
    "Fourier transform on 256": ("fourier", 256),
}


def against_peers(runs: int) -> None:
    rows = []
    for title, (name, size) in WORKLOADS.items():
        ours = measure([QLC, "compile", SOURCES[name], "--arg", size], runs).cpu
        scripts = (HERE / "writers/qiskit_qasm.py", HERE / "writers/qsharp_qir.py")
        theirs = [measure([sys.executable, script, name, size], runs).cpu for script in scripts]
        rows.append([title, *(f"{seconds:.3f}" for seconds in (ours, *theirs)), f"{ours / min(theirs):.2f}"])
    print_table(["CPU time, s", "qlc", "Qiskit", "Q#", "qlc / fastest peer"], rows)


def growth(runs: int) -> None:
    figures = {}
    for n in (316, 1000):
        cost = measure([QLC, "compile", SOURCES["fourier"], "--arg", n], runs, warm_up=False)
        figures[n] = (n * (n - 1) // 2 + 2 * n, cost.cpu, cost.megabytes)
    rows = [[f"{n:,} qubits", f"{gates:,}", f"{cpu:.2f}", f"{peak:,.0f}"] for n, (gates, cpu, peak) in figures.items()]
    rows.append(["Ratio", *(f"{large / small:.1f}" for small, large in zip(*figures.values(), strict=True))])
    print_table(["qlc on the Fourier transform", "Gates as written", "CPU time, s", "Peak memory, MB"], rows)


def main() -> None:
    runs = number_of_runs(__doc__)
    print_versions("qiskit", "qdk")
    against_peers(runs)
    growth(runs)


if __name__ == "__main__":
    main()
