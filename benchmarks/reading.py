"""Times the way from a large OpenQASM file to a file and to shots. docs/benchmarks.md gives the method."""

import random
import sys
import tempfile
from pathlib import Path

from processes import QLC, measure, number_of_runs
from tables import print_table, print_versions

WIDTH, SHOTS = 10, 100
IN_QISKIT = "import sys; from qiskit import qasm3; c = qasm3.load(sys.argv[1]); "
IN_QSHARP = "import sys; from qdk import openqasm, TargetProfile; text = open(sys.argv[1]).read(); "
PEERS = {
    "a file": [
        IN_QISKIT + "qasm3.dumps(c)",
        IN_QSHARP + "str(openqasm.compile(text, target_profile=TargetProfile.Adaptive_RIF))",
    ],
    "shots": [
        IN_QISKIT + f"from qiskit_aer import AerSimulator; AerSimulator().run(c, shots={SHOTS}).result()",
        IN_QSHARP + f"openqasm.run(text, {SHOTS})",
    ],
}


def brickwork(layers: int) -> str:
    """Layers of random rotations and of CZ, with a measurement and a correction in every fifth."""
    angles = random.Random(0)
    lines = ["OPENQASM 3.0;", 'include "stdgates.inc";', f"qubit[{WIDTH}] q;", f"bit[{WIDTH}] c;"]
    for layer in range(layers):
        lines += [f"ry({angles.uniform(0, 3):.5f}) q[{n}];" for n in range(WIDTH)]
        lines += [f"cz q[{n}], q[{n + 1}];" for n in range(layer % 2, WIDTH - 1, 2)]
        lines += ["c[0] = measure q[0];", "if (c[0]) x q[0];"] * (layer % 5 == 4)
    return "\n".join([*lines, "c = measure q;"])


def main() -> None:
    runs, rows = number_of_runs(__doc__), []
    print_versions("qiskit", "qiskit-aer", "qdk")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "in.qasm")
        ours = {"a file": ["compile", path, "-o", Path(folder, "out.qasm")], "shots": ["run", path, "--shots", SHOTS]}
        for layers in (100, 1000):
            path.write_text(text := brickwork(layers))
            for goal, scripts in PEERS.items():
                times = [measure([sys.executable, "-c", script, path], runs, warm_up=False).cpu for script in scripts]
                own = measure([QLC, *ours[goal]], runs, warm_up=False)
                figures = [f"{seconds:.2f}" for seconds in (*times, own.cpu)]
                rows.append([f"{text.count(';'):,} statements to {goal}", *figures, f"{own.megabytes:.0f}"])
    print_table(["CPU time, s", "Qiskit", "Q#", "qlc", "qlc's memory, MB"], rows)


if __name__ == "__main__":
    main()
