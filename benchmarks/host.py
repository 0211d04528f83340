"""Times sampling on the host, and exact runs. docs/benchmarks.md gives the method."""

import sys
import tempfile
from pathlib import Path

from processes import PROGRAMS, QLC, measure, number_of_runs
from tables import print_table, print_versions

STATIC = [Path(__file__).parent / "programs/entangled.ql", "--arg", 20, "--arg", 4]
STATE_VECTOR = """
import sys
from qiskit import qpy
from qiskit_aer import AerSimulator

with open(sys.argv[1], "rb") as file:
    [circuit] = qpy.load(file)
circuit.remove_final_measurements()
circuit.save_statevector()
AerSimulator(method="statevector").run(circuit, shots=1).result().get_statevector()
"""


def main() -> None:
    runs = number_of_runs(__doc__)
    print_versions("qiskit", "qiskit-aer")
    sample = [QLC, "run", PROGRAMS / "host/random_hadamards.ql", "--seed", 1, "--shots"]
    exact = [QLC, "run", "--exact"]
    with tempfile.TemporaryDirectory() as folder:
        circuit = Path(folder, "static.qpy")
        measure([QLC, "compile", *STATIC, "-o", circuit], 1, warm_up=False)
        commands = {
            "`random_hadamards`, 1,000 shots": [*sample, 1000],
            "`random_hadamards`, 100,000 shots": [*sample, 100_000],
            "`hops` at 200, `--exact`": [*exact, PROGRAMS / "dynamic/hops.ql", "--arg", 200],
            "`nested_loops`, `--exact`": [*exact, PROGRAMS / "dynamic/nested_loops.ql"],
            "`entangled` on 20 qubits, `--exact`": [*exact, *STATIC],
            "The same circuit, one Aer state vector": [sys.executable, "-c", STATE_VECTOR, circuit],
        }
        costs = {title: measure(command, runs) for title, command in commands.items()}
    print_table(
        ["Run", "Wall time, s", "CPU time, s", "Peak memory, MB"],
        ([title, f"{cost.wall:.2f}", f"{cost.cpu:.2f}", f"{cost.megabytes:,.0f}"] for title, cost in costs.items()),
    )
    few, many, _, _, ours, aers = (cost.wall for cost in costs.values())
    print(f"In wall time, 100 times the shots take {many / few:.2f} times as long,")
    print(f"and the exact run on 20 qubits takes {ours / aers:.2f} times as long as the state vector.")


if __name__ == "__main__":
    main()
