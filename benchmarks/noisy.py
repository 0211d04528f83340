"""Times an adaptive protocol under `--noise`, beside Stim's tableau simulator. docs/benchmarks.md gives the method."""

import json
import math
import sys
from pathlib import Path

from processes import QLC, Cost, measure, number_of_runs
from tables import print_table, print_versions

HERE = Path(__file__).parent
PROGRAM = HERE.parent / "examples/steane_code.ql"
RATE, ROUNDS, SHOTS = 0.001, 10, 1_000_000
PEER_SHOTS = 100_000
"""Enough for about 900 logical errors, so that the comparison would notice a difference of a fifth."""


def on_qlc(rounds: int, shots: int, runs: int) -> tuple[Cost, int]:
    """Return the cost, and the number of logical errors."""
    cost = measure([QLC, "run", PROGRAM, "--arg", rounds, "--noise", RATE, "--shots", shots, "--json"], runs)
    return cost, json.loads(cost.output)["counts"]["1"]


def on_tableau() -> tuple[Cost, int]:
    """Return the cost that `SHOTS` shots would have, and the logical errors in `PEER_SHOTS`."""
    cost = measure([sys.executable, HERE / "samplers/on_tableau.py", ROUNDS, RATE, PEER_SHOTS], 1, warm_up=False)
    errors, sampling = cost.output.split()
    return cost._replace(cpu=cost.cpu + float(sampling) * (SHOTS / PEER_SHOTS - 1)), int(errors)


def row(tool: str, rounds: int, shots: int, cost: Cost, rate: float) -> list[str]:
    return [tool, f"{rounds}", f"{shots:,}", f"{cost.cpu:.2f}", f"{cost.megabytes:.0f}", f"{rate:.4f}"]


def main() -> None:
    runs = number_of_runs(__doc__)
    print_versions("stim")
    (theirs, their_errors), (ours, our_errors) = on_tableau(), on_qlc(ROUNDS, SHOTS, runs)
    their_rate, our_rate = their_errors / PEER_SHOTS, our_errors / SHOTS
    deviation = math.sqrt(our_rate * (1 / PEER_SHOTS + 1 / SHOTS))
    assert abs(our_rate - their_rate) <= 5 * deviation, f"qlc and Stim disagree: {our_rate} and {their_rate}"
    rows = [row("Stim's tableau, scaled", ROUNDS, SHOTS, theirs, their_rate), row("qlc", ROUNDS, SHOTS, ours, our_rate)]
    for rounds, shots in (ROUNDS, 10 * SHOTS), (10 * ROUNDS, SHOTS):
        cost, errors = on_qlc(rounds, shots, runs)
        rows.append(row("qlc", rounds, shots, cost, errors / shots))
    print_table(["Tool", "Rounds", "Shots", "CPU time, s", "Peak memory, MB", "Logical error rate"], rows)
    print(f"qlc is {theirs.cpu / ours.cpu:.0f} times as fast.")


if __name__ == "__main__":
    main()
