"""Times `qlc compile` beside Qiskit and Q#, and as its circuit grows. docs/benchmarks.md gives the method."""

import sys
import tempfile
from pathlib import Path

from processes import PROGRAMS, QLC, measure, number_of_runs
from tables import print_table, print_versions

HERE = Path(__file__).parent
SOURCES = {
    "hops": PROGRAMS / "dynamic/hops.ql",
    "fourier": PROGRAMS / "optimize/fourier_then_measure.ql",
    "ising": HERE / "programs/ising.ql",
}
WORKLOADS = {
    "Teleportation, 1 hop": ("hops", 1),
    "Teleportation, 1,000 hops": ("hops", 1000),
    "Fourier transform on 256": ("fourier", 256),
    "Ising chain of 100 by position, 100 different steps": ("ising", 100),
}
BODY = "(fun q -> T (H q))"


def live_lets(n: int) -> str:
    lets = "".join(f"let q{k} = H (new 0) in\n" for k in range(n))
    return f"{lets}[{', '.join(f'meas q{k}' for k in range(n))}]"


GROWING = {
    "Fourier transform, qubits": ((316, 1000), "qft (map H (qubits {})) |> map meas".format),
    "Teleportations": ((10_000, 100_000), lambda n: f"{SOURCES['hops'].read_text()}let main = main {n}"),
    "`let`s that all stay live": ((5000, 50_000), live_lets),
    "Coins that count the iterations of `repeat`": (
        (300, 3000),
        lambda n: f"new 0 |> repeat (repeat {n} (fun k -> if coin () then k + 1 else k) 0) {BODY} |> meas",
    ),
    "Qubits in the body of a loop": (
        (2000, 20_000),
        lambda n: f"(mu go qs. let qs = map {BODY} qs in if coin () then qs else go qs) (qubits {n}) |> map meas",
    ),
    "Depth of a returned value": (
        (5000, 50_000),
        "type t = End | More of bit * t let main = repeat {} (fun t -> More (coin (), t)) End".format,
    ),
    "Terms of a condition": (
        (2000, 20_000),
        "new (repeat {} (fun a -> let (b, c) = (coin (), coin ()) in a && b xor c) 1) |> meas".format,
    ),
}
"""For each workload: two sizes, the second with ten times the output, and a function from size to program."""


def against_peers(runs: int) -> None:
    rows = []
    for title, (name, size) in WORKLOADS.items():
        ours = measure([QLC, "compile", SOURCES[name], "--arg", size], runs).cpu
        scripts = (HERE / "writers/qiskit_qasm.py", HERE / "writers/qsharp_qir.py")
        theirs = [measure([sys.executable, script, name, size], runs).cpu for script in scripts]
        rows.append([title, *(f"{seconds:.3f}" for seconds in (ours, *theirs)), f"{min(theirs) / ours:.1f}"])
    print_table(["CPU time, s", "qlc", "Qiskit", "Q#", "Fastest peer / qlc"], rows)


def growth(folder: Path) -> None:
    rows, source, output = [], folder / "program.ql", folder / "circuit.qasm"
    for title, (sizes, program) in GROWING.items():
        figures = []
        for size in sizes:
            source.write_text(program(size))
            cost = measure([QLC, "compile", source, "-o", output], 1, warm_up=False)
            figures.append((size, output.stat().st_size / 1000, cost.cpu, cost.megabytes))
        columns = zip(zip(*figures, strict=True), (0, 0, 1, 0), strict=True)
        rows.append([title, *(" to ".join(f"{each:,.{digits}f}" for each in pair) for pair, digits in columns)])
    print_table(["What grows", "Size", "Output, kB", "CPU time, s", "Peak memory, MB"], rows)


def main() -> None:
    runs = number_of_runs(__doc__)
    print_versions("qiskit", "qdk")
    against_peers(runs)
    with tempfile.TemporaryDirectory() as folder:
        growth(Path(folder))


if __name__ == "__main__":
    main()
