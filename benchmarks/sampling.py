"""Times `qlc run` beside Aer, Q# and Stim, from source to counts. docs/benchmarks.md gives the method."""

import json
import math
import sys
from pathlib import Path

from processes import PROGRAMS, QLC, Cost, measure, number_of_runs
from tables import print_table, print_versions

HERE = Path(__file__).parent
PEERS = {"Aer": "on_aer", "Q#": "in_qsharp", "Stim": "in_stim"}
WORKLOADS = [
    ("100 teleportations", PROGRAMS / "dynamic/hops.ql", 100, 20_000, ["Aer", "Q#"]),
    ("5 loops", HERE / "programs/patient.ql", 5, 500_000, ["Aer", "Q#"]),
    ("Relay of 100 Bell pairs", HERE / "programs/relay.ql", 100, 20_000, ["Aer", "Q#"]),
    ("Noisy code of 15", HERE / "programs/noisy_code.ql", 15, 10_000, ["Aer", "Q#"]),
    ("12 watched qubits", HERE / "programs/watched.ql", 20, 1000, ["Aer", "Q#"]),
    ("Relay of 100 Bell pairs", HERE / "programs/relay.ql", 100, 1_000_000, ["Stim"]),
    ("Noisy code of 25", HERE / "programs/noisy_code.ql", 25, 1_000_000, ["Stim"]),
    ("Noisy code of 25", HERE / "programs/noisy_code.ql", 25, 10_000_000, ["Stim"]),
]


def row(title: str, program: Path, size: int, shots: int, peers: list[str], runs: int) -> list[str]:
    ours = measure([QLC, "run", program, "--arg", size, "--shots", shots, "--json"], runs)
    report = json.loads(ours.output)
    theirs: dict[str, Cost] = {}
    for peer in peers:
        command = [sys.executable, HERE / f"samplers/{PEERS[peer]}.py", program.stem, size, shots]
        theirs[peer] = measure(command, 1, warm_up=False)
        ones = int(theirs[peer].output), report["counts"].get("1", 0)
        assert abs(ones[0] - ones[1]) <= 6 * math.sqrt(sum(ones)), f"qlc and {peer} disagree on {title}: {ones}"
    times = [f"{theirs[peer].cpu:.2f}" if peer in theirs else "-" for peer in PEERS]
    ratio = min(cost.cpu for cost in theirs.values()) / ours.cpu
    return [title, f"{shots:,}", *times, f"{ours.cpu:.2f}", f"{ratio:.1f}", report["engine"], f"{ours.megabytes:.0f}"]


def main() -> None:
    runs = number_of_runs(__doc__)
    print_versions("qiskit-aer", "qdk", "stim")
    headings = ["CPU time, s", "Shots", *PEERS, "qlc", "Fastest peer / qlc", "Engine", "qlc's memory, MB"]
    print_table(headings, [row(*workload, runs) for workload in WORKLOADS])


if __name__ == "__main__":
    main()
