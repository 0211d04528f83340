"""Expected errors on 40 to 100 qubits of a snapshot: qlc beside Qiskit. docs/benchmarks.md has the method."""

import argparse
import copy
import logging
import math
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from statistics import geometric_mean
from typing import Any

import networkx
from device_judge import FEED_FORWARD
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.classical import expr
from qiskit_ibm_runtime import fake_provider
from tables import print_table, print_versions
from wide_families import FAMILIES, ising, lattice

import qlc


def expected_errors(circuit: QuantumCircuit, target: Any) -> float:
    """Add up the errors of the operations and of the waits between them, from the calibration alone."""
    clock, first, last, busy = defaultdict[Any, float](float), {}, {}, defaultdict[int, float](float)

    def play(block: QuantumCircuit, qubits: Sequence[int], weight: float) -> float:
        errors = 0.0
        for item in block.data:
            on = tuple(qubits[block.find_bit(qubit).index] for qubit in item.qubits)
            start = max((clock[qubit] for qubit in on), default=0)
            if item.name == "store":
                clock[item.operation.lvalue.var] = max(
                    clock[each.var] for each in expr.iter_vars(item.operation.rvalue)
                )
            elif item.name == "if_else":
                clock.update(dict.fromkeys(on, max(start, *(clock[bit] + FEED_FORWARD for bit in item.clbits))))
                errors += sum(play(arm, on, weight / 2) for arm in item.operation.blocks)
            elif item.name == "barrier":
                clock.update(dict.fromkeys(on, start))
            elif item.name != "delay":
                known = target[item.name][on]
                error = known.error or (target["measure"][on].error if item.name == "reset" else 0)
                errors -= weight * math.log1p(-error)
                clock.update(dict.fromkeys([*on, *item.clbits], start + known.duration))
                for qubit in on:
                    first.setdefault(qubit, start)
                    last[qubit], busy[qubit] = start + known.duration, busy[qubit] + weight * known.duration
        return errors

    errors, memories = play(circuit, range(circuit.num_qubits), 1), target.qubit_properties
    waits = {qubit: last[qubit] - start - busy[qubit] for qubit, start in first.items()}
    return errors + sum(wait * (1 / memories[q].t1 + 2 / memories[q].t2) / 4 for q, wait in waits.items())


def without_dead_couplers(target: Any) -> Any:
    """Qiskit would route over them."""
    dead = {qubit for (qubit,), known in target["sx"].items() if known.error >= 1}
    working = type(target)(num_qubits=target.num_qubits, dt=target.dt, qubit_properties=target.qubit_properties)
    for name in ("cz", "rz", "sx", "x", "measure", "reset"):
        places = {
            on: each for on, each in target[name].items() if name != "cz" or (each.error < 1 and dead.isdisjoint(on))
        }
        working.add_instruction(target.operation_from_name(name), copy.deepcopy(places))
    working.add_instruction(target.operation_from_name("if_else"), name="if_else")
    return working


def by_qlc(circuit: QuantumCircuit, device: Any, level: int) -> QuantumCircuit:
    return qlc.compile(circuit, target=device, optimize=level, raw=True).to_qiskit()


def judged(tool: Callable[[], QuantumCircuit], target: Any) -> tuple[float, float]:
    """Return the expected errors of a tool's circuit, and the seconds that it took."""
    start = time.process_time()
    circuit = tool()
    return expected_errors(circuit, target), time.process_time() - start


def compare(device: Any) -> list[list[str]]:
    target, working, rows, ratios = device.target, without_dead_couplers(device.target), [], []
    for title, build in FAMILIES.items():
        theirs = partial(transpile, circuit := build(), target=working, optimization_level=3, seed_transpiler=1)
        found = [judged(tool, target) for tool in (theirs, *(partial(by_qlc, circuit, device, n) for n in (1, 2)))]
        rows.append([title, *(f"{errors:.1f}" for errors, _ in found), *(f"{seconds:.1f}" for _, seconds in found)])
        ratios.append([errors / found[0][0] for errors, _ in found[1:]])
    means = [f"{geometric_mean(column):.2f}" for column in zip(*ratios, strict=True)]
    worst = [f"{max(column):.2f}" for column in zip(*ratios, strict=True)]
    return [*rows, ["Mean ratio to Qiskit", "", *means, "", "", ""], ["Worst ratio", "", *worst, "", "", ""]]


def growth(device: Any) -> list[list[str]]:
    edges, rows = lattice(networkx.grid_2d_graph(10, 10)), []
    for steps in (2, 20):
        _, seconds = judged(partial(by_qlc, ising(edges, steps), device, 1), device.target)
        rows.append([f"{steps * len(edges):,} couplings", f"{seconds:.1f}"])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--device", default="Kingston", help="the snapshot (default Kingston)")
    device = getattr(fake_provider, f"Fake{parser.parse_args().device}")()
    logging.getLogger("qlc").setLevel(logging.ERROR)
    print_versions("qiskit", "qiskit-ibm-runtime")
    print_table(["Circuit", "Qiskit", "qlc -O1", "qlc -O2", "Qiskit, s", "-O1, s", "-O2, s"], compare(device))
    print_table(["Ising model on 10 by 10", "-O1, s"], growth(device))


if __name__ == "__main__":
    main()
