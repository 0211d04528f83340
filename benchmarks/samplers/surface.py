"""One side of benchmarks/decoding.py. The arguments are the tool, the task, the distance, the rate and the shots.

It prints the share of the detectors that fired in the first shots, or that of the shots with a logical error.
"""

import sys
from pathlib import Path

PROGRAM = Path(__file__).parents[2] / "examples/surface_code.ql"
BATCH = 4096
"""Stim is fastest on this many shots at a time."""


def in_qlc(task: str, distance: int, rate: float, shots: int) -> float:
    import qlc

    if task == "detectors":
        result = qlc.run(PROGRAM, entry="memory", args=[distance, distance], noise=rate, shots=shots, memory=True)
        return result.detectors[:BATCH].mean()
    return qlc.run(PROGRAM, args=[distance, distance], noise=rate, shots=shots).counts[1] / shots


def in_stim(task: str, distance: int, rate: float, shots: int) -> float:
    import stim

    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_z",
        distance=distance,
        rounds=distance,
        after_clifford_depolarization=rate,
        before_round_data_depolarization=rate,
        before_measure_flip_probability=rate,
        after_reset_flip_probability=rate,
    )
    sampler, sizes = circuit.compile_detector_sampler(), [min(BATCH, shots - done) for done in range(0, shots, BATCH)]
    if task == "detectors":
        first, *_ = [sampler.sample(size) for size in sizes]
        return first.mean()
    import pymatching

    matching, errors = pymatching.Matching(circuit.detector_error_model(decompose_errors=True)), 0
    for size in sizes:
        fired, flipped = sampler.sample(size, separate_observables=True, bit_packed=True)
        errors += int((matching.decode_batch(fired, bit_packed_shots=True) != flipped).sum())
    return errors / shots


if __name__ == "__main__":
    tool, task, distance, rate, shots = sys.argv[1:]
    print({"qlc": in_qlc, "stim": in_stim}[tool](task, int(distance), float(rate), int(shots)))
