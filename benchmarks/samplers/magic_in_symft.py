"""`magic_in_symft.py RATE SHOTS` runs `once` of examples/logical_t.ql on SymFT, with noise on the gates.

It prints the shots that are kept and wrong, those that are discarded, and the CPU seconds of the sampling alone.
"""

import sys
import time

import symft

RATE, SHOTS = float(sys.argv[1]), int(sys.argv[2])
CHECKS = [[3, 4, 5, 6], [1, 2, 5, 6], [0, 2, 4, 6]]
BLOCK, PROBE = range(7), 7
lines: list[str] = []


def gate(name: str, *qubits: int, rate: float) -> None:
    targets = " ".join(map(str, qubits))
    lines.extend([f"{name} {targets}", *([f"DEPOLARIZE{len(qubits)}({rate}) {targets}"] if rate else [])])


def check(coupling: str, qubits: range | list[int], use: str, rate: float) -> None:
    lines.append(f"R {PROBE}")
    gate("H", PROBE, rate=rate)
    for qubit in qubits:
        gate(coupling, PROBE, qubit, rate=rate)
    gate("H", PROBE, rate=rate)
    lines.extend([f"M {PROBE}", f"{use} rec[-1]"])


def magic_check(use: str, rate: float) -> None:
    for qubit in BLOCK:
        gate("T", qubit, rate=rate)
    check("CX", BLOCK, use, rate)
    for qubit in BLOCK if rate else ():
        gate("T_DAG", qubit, rate=rate)


gate("H", 2, rate=RATE)
gate("T", 2, rate=RATE)
for source, *targets in [2, 4, 5], *CHECKS:
    if source != 2:
        gate("H", source, rate=RATE)
    for target in targets:
        gate("CX", source, target, rate=RATE)
magic_check("DETECTOR", RATE)
for each_rate in RATE, 0:
    for coupling in "CX", "CZ":
        for support in CHECKS:
            check(coupling, support, "DETECTOR", each_rate)
magic_check("OBSERVABLE_INCLUDE(0)", 0)

sampler = symft.Circuit("\n".join(lines)).compile_counts_sampler(postselect_detectors=True, cpu_backend="compiled")
start = time.process_time()
found = sampler.sample(SHOTS)
print(found["logical_errors"], found["discarded"], time.process_time() - start)
