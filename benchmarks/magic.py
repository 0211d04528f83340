"""Times a magic-state protocol under `--noise`, beside SymFT and Q#. docs/benchmarks.md gives the method."""

import json
import math
import sys
from pathlib import Path

from processes import QLC, measure, number_of_runs
from tables import print_table, print_versions

HERE = Path(__file__).parent
PROGRAM, RATE = HERE.parent / "examples/logical_t.ql", 0.002
WORK = [
    ("One attempt, with post-selection", ["--entry", "once", "--arg", "()"], 10**7, "SymFT", "symft", 10**7),
    ("Four logical T gates, with retries", [], 10**6, "Q#", "qsharp", 4000),
]
"""A title, qlc's flags and its shots, and the peer's name, script and shots."""


def main() -> None:
    runs, rows = number_of_runs(__doc__), []
    print_versions("symft", "qdk")
    for title, flags, shots, peer, script, few in WORK:
        ours = measure(
            [QLC, "run", PROGRAM, *flags, "--noise", f"one={RATE},two={RATE}", "--shots", shots, "--json"], runs
        )
        theirs = measure([sys.executable, HERE / f"samplers/magic_in_{script}.py", RATE, few], 1, warm_up=False)
        report, (*counts, sampling) = json.loads(ours.output), map(float, theirs.output.split())
        for our_count, their_count in zip((report["counts"]["1"], report["discarded"]), counts, strict=True):
            deviation = math.sqrt(our_count / shots * (1 / shots + 1 / few))
            assert abs(our_count / shots - their_count / few) <= 5 * deviation, f"qlc and {peer} disagree"
        scaled = theirs.cpu + sampling * (shots / few - 1)
        figures = f"{scaled:,.2f}", f"{ours.cpu:.2f}", f"{scaled / ours.cpu:.1f}", f"{ours.megabytes:.0f}"
        rows.append([title, f"{shots:,}", peer, *figures])
    print_table(["CPU time, s", "Shots", "Peer", "Its time", "qlc", "Peer / qlc", "qlc's memory, MB"], rows)


if __name__ == "__main__":
    main()
