"""Compiles the problems with pytket: its boxes, then FullPeepholeOptimise, alone and with each pass that suits them."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from counting import Size, count
from problems import Problem, Step, width
from pytket import Circuit, OpType, Qubit, passes
from pytket.circuit import PauliExpBox, Unitary3qBox
from pytket.pauli import Pauli

_GATES = {name.lower(): getattr(OpType, name) for name in ("H", "X", "S", "Rx", "Ry", "CX", "CCX")}
_GATES |= {"cp": OpType.CU1, "mcx": OpType.CnX, "mcz": OpType.CnZ}
_LACKING = {"add", "clifford"}


def sizes(problem: Problem) -> Iterator[Size]:
    for circuit in circuits(problem):
        yield count((command.op.type.name.lower(), command.qubits) for command in circuit if command.qubits)


def circuits(problem: Problem) -> Iterator[Circuit]:
    peephole = passes.FullPeepholeOptimise()
    rebase = passes.AutoRebase({OpType.CX, OpType.Rz, OpType.Rx, OpType.H}, allow_swaps=True)
    plain = [passes.DecomposeBoxes(), passes.CnXPairwiseDecomposition(), rebase]
    pipelines = [
        [*plain, peephole],
        [*plain, peephole, passes.CliffordResynthesis(), peephole],
        [*plain, passes.GreedyPauliSimp(), peephole],
    ]
    for form in problem.forms:
        names = {step.name for step in form}
        if names & _LACKING:
            continue
        on_boxes = [[passes.PauliSimp(), *plain, peephole], [passes.GreedyPauliSimp(), *plain, peephole]]
        for pipeline in pipelines + on_boxes if "evolve" in names else pipelines:
            circuit = build(form)
            passes.SequencePass(pipeline, strict=False).apply(circuit)
            yield _in_context(circuit, problem)


def build(form: Sequence[Step]) -> Circuit:
    circuit = Circuit(width(form))
    for step in form:
        _append(circuit, step.name, list(step.wires), step.value)
    return circuit


def _in_context(circuit: Circuit, problem: Problem) -> Circuit:
    """Tells pytket that qubits start in state 0, and which are measured or dropped."""
    wires = range(circuit.n_qubits)
    if problem.measured:
        circuit.add_c_register("c", len(wires))
        for wire in problem.result:
            circuit.Measure(wire, wire)
    circuit.qubit_create_all()
    for wire in wires:
        if problem.measured or wire not in problem.result:
            circuit.qubit_discard(Qubit(wire))
    passes.ContextSimp().apply(circuit)
    return circuit


def _append(circuit: Circuit, name: str, wires: list[int], value: Any) -> None:
    match name:
        case "qft":
            circuit.add_circuit(_fourier(len(wires)), wires)
        case "iqft":
            circuit.add_circuit(_fourier(len(wires)).dagger(), wires)
        case "evolve":
            for string, angle in value:
                box = PauliExpBox([Pauli[letter] for letter in string if letter != "I"], angle / math.pi)
                circuit.add_gate(box, [wire for wire, letter in zip(wires, string, strict=True) if letter != "I"])
        case "unitary":
            circuit.add_gate(Unitary3qBox(value), wires)
        case _:
            circuit.add_gate(_GATES[name], [] if value is None else [value / math.pi], wires)


def _fourier(n: int) -> Circuit:
    circuit = Circuit(n)
    for target in range(n):
        circuit.H(target)
        for control in range(target + 1, n):
            circuit.CU1(0.5 ** (control - target), control, target)
    for k in range(n // 2):
        circuit.SWAP(k, n - 1 - k)
    return circuit
