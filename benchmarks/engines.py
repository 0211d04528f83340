"""Times every engine on the workload that suits each, and the one that qlc picks. docs/benchmarks.md has the method."""

import json
import math
import sys
from pathlib import Path

from processes import QLC, Cost, attempt
from tables import print_table, print_versions

HERE = Path(__file__).parent
OWN = HERE / "programs/engines.ql"
GIGABYTES, SECONDS = 2, 60
WORKLOADS = {
    "stim": ("Steane memory, noisy", HERE.parent / "examples/steane_code.ql", "--arg 10 --noise 0.001", 10**6),
    "near_clifford": ("Logical T gates, noisy", HERE.parent / "examples/logical_t.ql", "--noise 0.001", 10**5),
    "paths": ("12 watched qubits", HERE / "programs/watched.ql", "--arg 20", 1000),
    "sparse": ("100 sums of 128 bits", HERE / "programs/wide_sums.ql", "--arg 128 --arg 100 --arg 4", 1000),
    "host": ("Unbounded recursion on 16 qubits", OWN, "--entry unbounded --arg 16 --arg 8", 1000),
    "stabilizer": ("Random Clifford gates on 40 qubits", OWN, "--entry scrambled --arg 40 --arg 10", 2000),
    "statevector": ("Dense state on 24 qubits", OWN, "--entry dense --arg 24 --arg 4", 1000),
    "matrix_product_state": ("Fourier transform on 30", OWN, "--entry fourier --arg 30", 1000),
    "density_matrix": ("Ansatz on 8 qubits, noisy", OWN, "--entry ansatz --arg 8 --arg 10 --noise 0.01", 10**5),
}
"""For each engine a title, a program, its flags and its shots."""


def row(own: str, title: str, program: Path, flags: str, shots: int) -> list[str]:
    command = [QLC, "run", program, *flags.split(), "--shots", shots, "--json"]
    if not (best := attempt([*command, "--engine", own], SECONDS, GIGABYTES)):
        sys.exit(f"the engine `{own}` cannot run its own workload")
    limit = math.ceil(1 + 3 * best.cpu)
    others = {name: attempt([*command, "--engine", name], limit, GIGABYTES) for name in WORKLOADS if name != own}
    rivals = sorted((cost.cpu, name) for name, cost in others.items() if cost)
    rival = f"`{rivals[0][1]}`, {rivals[0][0]:.2f}" if rivals else f"none in {limit}"
    return [f"`{own}`", title, f"{shots:,}", f"{best.cpu:.2f}", rival, _picked(attempt(command, SECONDS, GIGABYTES))]


def _picked(cost: Cost | None) -> str:
    return f"`{json.loads(cost.output)['engine']}`, {cost.cpu:.2f}" if cost else "none"


def main() -> None:
    print_versions("qiskit-aer", "stim")
    headings = ["Engine", "Workload", "Shots", "CPU time, s", "Best of the others", "qlc's choice"]
    print_table(headings, (row(engine, *work) for engine, work in WORKLOADS.items()))


if __name__ == "__main__":
    main()
