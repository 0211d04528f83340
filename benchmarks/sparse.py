"""Times wide arithmetic on the engine `sparse`, beside Q#'s sparse simulator. docs/benchmarks.md gives the method."""

import re
import sys
from pathlib import Path

from processes import QLC, measure, number_of_runs
from tables import print_table, print_versions

HERE = Path(__file__).parent
WORK = [(64, 10, 0), (128, 100, 4), (1024, 100, 0), (128, 20, 10)]
"""The width of the numbers, the number of sums, and the qubits that start in superposition."""
_FEW = 10
"""The shots of Q# from which its time for a thousand is worked out. It runs each shot by itself."""


def possible(width: int, sums: int, spread: int) -> set[int]:
    def end(a: int, b: int = 1) -> int:
        for _ in range(sums):
            a, b = (a + b) % 2**width, a
        return a

    return set(map(end, range(2**spread)))


def main() -> None:
    runs, rows = number_of_runs(__doc__), []
    print_versions("qdk")
    for sizes in WORK:
        for shots in (1, 1000):
            arguments, few = [word for size in sizes for word in ("--arg", size)], min(shots, _FEW)
            ours = measure([QLC, "run", HERE / "programs/wide_sums.ql", *arguments, "--shots", shots, "--json"], runs)
            theirs = measure([sys.executable, HERE / "samplers/sums_in_qsharp.py", *sizes, few], runs)
            sampling, *values = theirs.output.split()
            found = [*values, *re.findall(r'"(\d+)":', ours.output)]
            assert len(found) > few and {*map(int, found)} <= possible(*sizes), "a sum is wrong"
            scaled = theirs.cpu + float(sampling) * (shots / few - 1)
            size = f"{sizes[1]} sums of {sizes[0]:,} bits", f"{2 ** sizes[2]:,}", f"{shots:,}"
            rows.append([*size, f"{scaled:,.2f}", f"{ours.cpu:.2f}", f"{scaled / ours.cpu:,.1f}"])
    print_table(["CPU time, s", "Amplitudes", "Shots", "Q#", "qlc", "Q# / qlc"], rows)


if __name__ == "__main__":
    main()
