"""Times the surface code's detectors and its decoding, beside Stim. docs/benchmarks.md gives the method."""

import math
import sys
from pathlib import Path

from processes import measure, number_of_runs
from tables import print_table, print_versions

SCRIPT = Path(__file__).parent / "samplers/surface.py"
SHOTS = 1_000_000
TASKS = {"Detectors, as an array": ("detectors", 11, 0.001), "Logical error rate": ("decoded", 7, 0.003)}


def main() -> None:
    runs, rows = number_of_runs(__doc__), []
    print_versions("stim", "pymatching")
    for title, (task, distance, rate) in TASKS.items():
        theirs, ours = (
            measure([sys.executable, SCRIPT, tool, task, distance, rate, SHOTS], runs) for tool in ("stim", "qlc")
        )
        assert math.isclose(float(ours.output), float(theirs.output), rel_tol=0.2), f"qlc and Stim disagree on {task}"
        figures = f"{theirs.cpu:.2f}", f"{ours.cpu:.2f}", f"{theirs.cpu / ours.cpu:.2f}", f"{ours.megabytes:,.0f}"
        rows.append([title, f"{distance}", f"{rate}", *figures])
    print_table(["CPU time, s", "Distance", "Rate", "Stim", "qlc", "Stim / qlc", "qlc's memory, MB"], rows)


if __name__ == "__main__":
    main()
