"""Compares qlc's circuits with those of Qiskit, pytket and Q#. docs/benchmarks.md gives the method."""

import sys
from typing import NamedTuple

import with_pytket
import with_qiskit
import with_qsharp
from counting import Size, count_qiskit
from problems import PROBLEMS, Problem
from tables import print_table, print_versions

import qlc

PEERS = {"Qiskit": with_qiskit, "pytket": with_pytket, "Q#": with_qsharp}
OBJECTIVES = {
    "gates": ("cx", "Fewest CX"),
    "depth": ("cx_depth", "Least CX depth"),
    "qubits": ("qubits", "Fewest qubits"),
}


class Ours(NamedTuple):
    size: Size
    measurements: int
    rounds: int


def with_qlc(problem: Problem, optimize: int, minimize: str = "gates") -> Ours:
    program = qlc.compile(problem.program, args=problem.args, optimize=optimize, minimize=minimize)
    size, stats = count_qiskit(program.to_qiskit()), program.stats()
    assert size[:3] == (stats["two_qubit_gates"], stats["two_qubit_depth"], stats["qubits"]), problem.title
    return Ours(size, stats["mid_circuit_measurements"], stats["feed_forward_rounds"])


def row(problem: Problem, theirs: list[list[Size]], objective: str, metric: str) -> list[str]:
    best = [min(sizes, key=lambda size: (getattr(size, metric), size), default=None) for sizes in theirs]
    ours = [with_qlc(problem, 1), with_qlc(problem, 2, objective)]
    peer, own = min(getattr(size, metric) for size in best if size), getattr(ours[1].size, metric)
    verdict = "tie" if own == peer else f"win, {own} to {peer}" if own < peer else f"**loss, {own} to {peer}**"
    return [
        problem.title,
        *(_show(size) + (" †" if size.adaptive else "") if size else "-" for size in best),
        *(_show(size) + (f" ({mid}, {rounds})" if mid or rounds else "") for size, mid, rounds in ours),
        verdict,
    ]


def _show(size: Size) -> str:
    return f"{size.cx} / {size.cx_depth} / {size.qubits}"


def main() -> None:
    print_versions("qiskit", "pytket", "qdk")
    measured = []
    for problem in PROBLEMS:
        print(problem.title, file=sys.stderr)
        measured.append((problem, [list(peer.sizes(problem)) for peer in PEERS.values()]))
    print("A cell is CX / CX depth / qubits. In brackets are qlc's mid-circuit measurements and feed-forward rounds,")
    print("if it has any. † marks a peer's circuit that has feed-forward.\n")
    for objective, (metric, title) in OBJECTIVES.items():
        print(f"### {title}\n")
        headings = ["Program", *PEERS, "qlc -O1", f"qlc -O2, {objective}", "-O2 against the best peer"]
        print_table(headings, [row(problem, theirs, objective, metric) for problem, theirs in measured])


if __name__ == "__main__":
    main()
