"""The programs of the device benchmark, each beside the circuit that someone who knows Qiskit would write.

A circuit's register `out` has the bits of the program's value, in order.
"""

import math
from collections.abc import Sequence
from functools import reduce
from pathlib import Path
from typing import NamedTuple

import problems
import with_qiskit
from problems import OURS
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit.classical import expr

ROOT = OURS.parent.parent


class Family(NamedTuple):
    title: str
    program: Path
    args: list[int]
    circuits: Sequence[QuantumCircuit]
    """Alternative ways to write the circuit in Qiskit."""


def _blank(qubits: int, results: int, others: int = 0) -> tuple[QuantumCircuit, ClassicalRegister, ClassicalRegister]:
    out, seen = ClassicalRegister(results, "out"), ClassicalRegister(others, "seen")
    return QuantumCircuit(QuantumRegister(qubits), *([seen, out] if others else [out])), out, seen


def _conditional(circuit: QuantumCircuit, condition: expr.Expr, gate: str, *arguments: float) -> None:
    with circuit.if_test(expr.lift(condition)):
        getattr(circuit, gate)(*arguments)


def _bell_pair(circuit: QuantumCircuit, first: int) -> None:
    circuit.h(first)
    circuit.cx(first, first + 1)


def hops(n: int) -> Family:
    circuit, out, seen = _blank(2 * n + 1, 1, 2 * n)
    circuit.u(1.1, 0.7, 0, 0)
    for sender in range(0, 2 * n, 2):
        _bell_pair(circuit, sender + 1)
    for sender in range(0, 2 * n, 2):
        circuit.cx(sender, sender + 1)
        circuit.h(sender)
    circuit.measure(range(2 * n), seen)
    _conditional(circuit, reduce(expr.bit_xor, seen[1::2]), "x", 2 * n)
    _conditional(circuit, reduce(expr.bit_xor, seen[::2]), "z", 2 * n)
    circuit.u(-1.1, 0, -0.7, 2 * n)
    circuit.measure(2 * n, out)
    return Family(f"Teleportation, {n} hops", ROOT / "tests/programs/dynamic/hops.ql", [n], [circuit])


def distant_cnot(pairs: int) -> Family:
    target = 2 * pairs + 1
    circuit, out, seen = _blank(target + 1, 2, 2 * pairs)
    circuit.h(0)
    for near in range(1, target, 2):
        _bell_pair(circuit, near)
    circuit.cx(range(0, target, 2), range(1, target + 1, 2))
    circuit.h(range(2, target, 2))
    circuit.measure(range(1, target), seen)
    _conditional(circuit, reduce(expr.bit_xor, seen[::2]), "x", target)
    _conditional(circuit, reduce(expr.bit_xor, seen[1::2]), "z", 0)
    circuit.sx([0, target])
    circuit.measure([0, target], out)
    return Family(f"CNOT across {pairs} Bell pairs", OURS / "distant_cnot.ql", [pairs], [circuit])


def fused_ghz(n: int) -> Family:
    circuit, out, seen = _blank(2 * n - 1, n, n - 1)
    circuit.h(range(n))
    for side in (0, 1):
        circuit.cx(range(side, n - 1 + side), range(n, 2 * n - 1))
    circuit.measure(range(n, 2 * n - 1), seen)
    for qubit in range(1, n):
        _conditional(circuit, reduce(expr.bit_xor, seen[:qubit]), "x", qubit)
    circuit.ry(0.9, range(n))
    circuit.measure(range(n), out)
    return Family(f"GHZ state on {n}, by measurement", OURS / "fused_ghz.ql", [n], [circuit])


def memory(rounds: int) -> Family:
    circuit, out, seen = _blank(5, 1, 2 * rounds)
    circuit.ry(0.8, 2)
    circuit.cx(2, [4, 0])
    for ab, bc in zip(seen[::2], seen[1::2], strict=True):
        if ab != seen[0]:
            circuit.reset([1, 3])
        circuit.cx([0, 2, 2, 4], [1, 3, 1, 3])
        circuit.measure([1, 3], [ab, bc])
        for qubit, left, right in ((0, ab, expr.logic_not(bc)), (2, ab, bc), (4, expr.logic_not(ab), bc)):
            _conditional(circuit, expr.logic_and(left, right), "x", qubit)
    circuit.cx(2, [4, 0])
    circuit.ry(-0.8, 2)
    circuit.measure(2, out)
    return Family(f"Bit-flip code, {rounds} rounds", OURS / "memory.ql", [rounds], [circuit])


def syndromes(n: int, rounds: int) -> Family:
    circuit, out, _ = _blank(2 * n - 1, rounds * (n - 1) + n)
    checks = range(n, 2 * n - 1)
    for left in reversed(range(rounds)):
        if left < rounds - 1:
            circuit.reset(checks)
        circuit.rx(0.1, range(n))
        for side in (0, 1):
            circuit.cx(range(side, n - 1 + side), checks)
        circuit.measure(checks, out[left * (n - 1) : (left + 1) * (n - 1)])
    circuit.measure(range(n), out[-n:])
    return Family(f"Syndromes of {n} qubits, {rounds} rounds", OURS / "syndromes.ql", [n, rounds], [circuit])


def injections(n: int) -> Family:
    def written(fresh: bool) -> QuantumCircuit:
        circuit, out, seen = _blank(1 + (n if fresh else 1), 1, n)
        circuit.h(0)
        for iteration, bit in enumerate(seen):
            state = 1 + iteration if fresh else 1
            if iteration and not fresh:
                circuit.reset(state)
            circuit.u(math.pi / 2, math.pi / 4, 0, state)
            circuit.cx(0, state)
            circuit.measure(state, bit)
        for bit in seen:
            _conditional(circuit, bit, "s", 0)
        circuit.h(0)
        circuit.measure(0, out)
        return circuit

    return Family(f"{n} injections of T", ROOT / "examples/magic_state.ql", [n], [written(False), written(True)])


def iterative_phase(n: int) -> Family:
    circuit, out, _ = _blank(2, n)
    circuit.rx(0.6, 1)
    for digit in reversed(range(n)):
        if digit < n - 1:
            circuit.reset(0)
        circuit.h(0)
        circuit.cry(4 * math.pi / 5 * 2**digit, 0, 1)
        for lower in range(digit + 1, n):
            _conditional(circuit, out[lower], "p", -math.pi / 2 ** (lower - digit), 0)
        circuit.h(0)
        circuit.measure(0, out[digit])
    return Family(f"Iterative phase estimation, {n} digits", OURS / "iterative_phase.ql", [n], [circuit])


def swap_test(n: int) -> Family:
    circuit, out, _ = _blank(2 * n + 1, 1)
    circuit.h(2 * n)
    for k in range(n):
        circuit.ry(0.3 + k, k)
        circuit.rx(0.5 + k, n + k)
        circuit.cswap(2 * n, k, n + k)
    circuit.h(2 * n)
    circuit.measure(2 * n, out)
    return Family(f"Swap test of {n} pairs", OURS / "swap_test.ql", [n], [circuit])


def ansatz(n: int, layers: int) -> Family:
    circuit, out, _ = _blank(n, n)
    for layer in range(layers):
        for qubit in range(n):
            angle = 0.3 + layer + 0.37 * qubit
            circuit.u(angle, angle, 0, qubit)
        circuit.cx(range(n - 1), range(1, n))
    circuit.measure(range(n), out)
    return Family(f"Ansatz on {n}, {layers} layers", OURS / "ansatz.ql", [n, layers], [circuit])


def static(problem: problems.Problem) -> Family:
    circuits = []
    for form in problem.forms:
        circuit, out, _ = _blank(problems.width(form), len(problem.result))
        circuit.compose(with_qiskit.build(form), inplace=True)
        circuit.measure(problem.result, out)
        circuits.append(circuit)
    return Family(problem.title.removesuffix(", then measured"), problem.program, problem.args, circuits)


FAMILIES = {
    "hops": hops(3),
    "distant_cnot": distant_cnot(3),
    "fused_ghz": fused_ghz(4),
    "memory": memory(3),
    "syndromes": syndromes(3, 3),
    "injections": injections(4),
    "iterative_phase": iterative_phase(5),
    "phase_estimation": static(problems.phase_estimation(5)),
    "fourier": static(problems.fourier_then_measure(6)),
    "bernstein_vazirani": static(problems.bernstein_vazirani(6)),
    "grover": static(problems.grover(4)),
    "adder": static(problems.adder(2)),
    "swap_test": swap_test(3),
    "ansatz": ansatz(6, 4),
    "qaoa": static(problems.qaoa(6, 2)),
    "heisenberg": static(problems.heisenberg(6, 3)),
    "excitations": static(problems.excitations(5)),
    "clifford": static(problems.clifford(5, 20)),
}
