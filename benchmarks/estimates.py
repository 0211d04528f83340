"""Times `qlc estimate` beside Q#'s logical counts. docs/benchmarks.md gives the method."""

import json
import sys
from pathlib import Path

from processes import QLC, measure, number_of_runs
from tables import print_table, print_versions

HERE = Path(__file__).parent
WORK = [(10_000, 1), (1024, 100), (1024, 1000), (1024, 10**12)]
"""The width of the numbers, and the number of sums."""
_MOST_FOR_THE_PEER = 10**7
"""Q# visits every gate, so it gets no program of more Toffolis than this."""


def seconds(command: list[object], toffolis: int, runs: int) -> float:
    cost = measure(command, runs)
    assert json.loads(cost.output)["toffolis"] == toffolis, "a count is wrong"
    return cost.cpu


def main() -> None:
    runs, rows = number_of_runs(__doc__), []
    print_versions("qdk")
    for width, sums in WORK:
        toffolis, arguments = 2 * width * sums, ["--arg", width, "--arg", sums, "--arg", 0]
        ours = seconds([QLC, "estimate", HERE / "programs/wide_sums.ql", *arguments, "--json"], toffolis, runs)
        times = ["-", f"{ours:.2f}", "-"]
        if toffolis <= _MOST_FOR_THE_PEER:
            theirs = seconds([sys.executable, HERE / "samplers/counts_in_qsharp.py", width, sums], toffolis, runs)
            times = [f"{theirs:.2f}", f"{ours:.2f}", f"{theirs / ours:.1f}"]
        rows.append([f"{width:,} bits", f"{sums:,}", *times])
    print_table(["CPU time, s", "Sums", "Q#", "qlc", "Q# / qlc"], rows)


if __name__ == "__main__":
    main()
