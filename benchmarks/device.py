"""Fidelities on a model of a noisy device: qlc beside Qiskit at level 3. docs/benchmarks.md gives the method."""

import argparse
import math
import statistics
from collections import Counter
from collections.abc import Iterator
from itertools import combinations
from typing import Any
from unittest.mock import patch

import device_judge
from device_families import FAMILIES, Family
from qiskit import transpile
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import fake_provider
from tables import print_table, print_versions

import qlc
from qlc.codegen.on_target import laid_out
from qlc_runtime.ir.stats import stats
from qlc_runtime.ir.to_qiskit import to_qiskit
from qlc_runtime.results.counts import outcomes

_LEAST_ERROR = 0.01
"""Smaller errors count as this, so that a circuit that is compiled away cannot carry the mean. So do differences."""
_MOST_CANDIDATES, _MOST_QUBITS = 8, 10


def flat(value: Any) -> Iterator[int]:
    if isinstance(value, tuple):
        for part in value:
            yield from flat(part)
    else:
        yield value.value if isinstance(value, qlc.Ket) else value


def ours(values: Counter[Any]) -> Counter[tuple[int, ...]]:
    return Counter({tuple(flat(value)): count for value, count in values.items()})


def theirs(counts: dict[str, int]) -> Counter[tuple[int, ...]]:
    values: Counter[tuple[int, ...]] = Counter()
    for key, count in counts.items():
        values[tuple(map(int, reversed(key.split()[0])))] += count
    return values


def ideal(family: Family) -> Counter[tuple[int, ...]]:
    """Return the counts of Qiskit's circuit without noise. The program has to agree."""
    simulator = AerSimulator(enable_truncation=False, shot_branching_enable=True, method="statevector")
    circuit = transpile(family.circuits[0], basis_gates=["u", "cx", "if_else", "reset"], optimization_level=0)
    found = theirs(simulator.run(circuit, shots=200_000, seed_simulator=1).result().get_counts())
    exact = ours(Counter(qlc.run(family.program, args=family.args, exact=True).probabilities))
    assert device_judge.fidelity(exact, found) > 0.999, family.title
    return found


def fidelities(family: Family, device: Any, shots: int) -> list[float]:
    """Return the fidelities of Qiskit's best circuit, and of qlc's at `-O1` and `-O2`."""
    wanted = ideal(family)
    circuits = (transpile(each, device, optimization_level=3, seed_transpiler=1) for each in family.circuits)
    samples = (theirs(device_judge.counts(each, device.target, shots)) for each in circuits)
    found = [max(device_judge.fidelity(each, wanted) for each in samples)]
    for level in (1, 2):
        program = qlc.compile(family.program, args=family.args, target=device, optimize=level, raw=True)
        values = program.decode(device_judge.counts(program.to_qiskit(), device.target, shots))
        found.append(device_judge.fidelity(ours(values), wanted))
    return found


def compare(families: list[Family], device: Any, shots: int) -> None:
    rows = [fidelities(family, device, shots) for family in families]
    cells = ([family.title, *(f"{each:.3f}" for each in row)] for family, row in zip(families, rows, strict=True))
    print_table(["Program", "Qiskit", "qlc -O1", "qlc -O2"], cells)
    for level in (1, 2):
        gains = [row[level] - row[0] for row in rows]
        wins, losses = (sum(sign * gain > _LEAST_ERROR for gain in gains) for sign in (1, -1))
        errors = [[max(_LEAST_ERROR, 1 - fidelity) for fidelity in row] for row in rows]
        ratio = statistics.geometric_mean(row[level] / row[0] for row in errors)
        ties = len(rows) - wins - losses
        print(f"-O{level}: {wins} wins, {ties} ties, {losses} losses, {ratio:.2f} of Qiskit's error")


def judged_candidates(family: Family, device: Any, shots: int) -> list[tuple[float, float]]:
    """Return the estimate and the fidelity of some layouts that `-O2` weighs, with the best estimate first."""
    weighed = {}

    def spy(*arguments: Any) -> Any:
        candidate = laid_out(*arguments)
        if stats(candidate.compiled.circuit)["qubits"] <= _MOST_QUBITS:
            weighed[candidate.loss] = candidate.compiled
        return candidate

    with patch("qlc.codegen.layout.selection.laid_out", spy):
        qlc.compile(family.program, args=family.args, target=device, optimize=2, raw=True)
    found, wanted = [], ideal(family)
    for loss in sorted(weighed)[:: math.ceil(len(weighed) / _MOST_CANDIDATES)]:
        _, circuit, decoder = weighed[loss]
        counts = device_judge.counts(to_qiskit(circuit), device.target, shots)
        values, *_ = decoder.decode_bits(outcomes(counts, decoder.registers))
        found.append((math.exp(-loss), device_judge.fidelity(ours(values), wanted)))
    return found


def rank(families: list[Family], device: Any, shots: int) -> None:
    judged = [judged_candidates(family, device, shots) for family in families]
    gaps = [first - second for each in judged for (_, first), (_, second) in combinations(each, 2)]
    right, clear = sum(gap > _LEAST_ERROR for gap in gaps), sum(abs(gap) > _LEAST_ERROR for gap in gaps)
    regrets = [max(fidelity for _, fidelity in each) - each[0][1] for each in judged]
    pairs = f"{clear} pairs of candidates that differ by more than {_LEAST_ERROR}"
    print(f"Of {pairs}, the estimate orders {right} rightly.")
    print(f"Its choice is {statistics.mean(regrets):.3f} below the best on average, and {max(regrets):.3f} at most.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="FAMILY", help=f"some of {', '.join(FAMILIES)}")
    parser.add_argument("--device", default="Kingston")
    parser.add_argument("--shots", type=int, default=5000)
    parser.add_argument("--rank", action="store_true", help="judge the estimate instead: how well it orders candidates")
    options = parser.parse_args()
    print_versions("qiskit", "qiskit-aer", "qiskit-ibm-runtime")
    families = [FAMILIES[name] for name in options.names or FAMILIES]
    device = getattr(fake_provider, f"Fake{options.device}")()
    (rank if options.rank else compare)(families, device, options.shots)


if __name__ == "__main__":
    main()
