"""Times `qlc faults` as the places for a fault and the order grow. docs/benchmarks.md gives the method."""

import sys
from pathlib import Path

from processes import measure, number_of_runs
from tables import print_table, print_versions

from qlc.api.request import request
from qlc.execute.faults import Protocol
from qlc_runtime.machine.machine import MAX_STEPS

EXAMPLES = Path(__file__).parents[1] / "examples"
WORK = [
    *(("steane_code", [rounds], order) for order in (1, 2) for rounds in (1, 10, 100)),
    *(("surface_code", [d, d], order) for d, order in ((3, 1), (5, 1), (7, 1), (3, 2), (5, 2))),
]
SEARCH = "import pathlib, qlc; print(qlc.faults(pathlib.Path({!r}), args={}, order={}).faults)"


def main() -> None:
    runs, rows = number_of_runs(__doc__), []
    print_versions("stim", "pymatching")
    for name, args, order in WORK:
        path = EXAMPLES / f"{name}.ql"
        places = len(Protocol(request(path, "main", args, MAX_STEPS, measure=True, standalone=False), order).sites)
        cost = measure([sys.executable, "-c", SEARCH.format(str(path), args, order)], runs, warm_up=False)
        figures = f"{places:,}", f"{order}", cost.output.strip().lower(), f"{cost.cpu:.2f}", f"{cost.megabytes:,.0f}"
        rows.append([f"`{name}.ql` {' '.join(map(str, args))}", *figures])
    print_table(["Program and arguments", "Places", "Order", "Faults", "CPU time, s", "Peak memory, MB"], rows)


if __name__ == "__main__":
    main()
