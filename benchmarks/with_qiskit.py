"""Compiles the problems with Qiskit at level 3: its library gates, each synthesis plugin, and optional ancillas."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

from counting import Size, count_qiskit
from problems import Problem, Step, width
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import library
from qiskit.quantum_info import Clifford, SparsePauliOp
from qiskit.transpiler import TranspilerError
from qiskit.transpiler.passes import HLSConfig
from qiskit.transpiler.passes.synthesis.plugin import high_level_synthesis_plugin_names

_OPTIONS: dict[str, Any] = {"basis_gates": ["cx", "u"], "optimization_level": 3, "seed_transpiler": 1}
_PLUGINS = {"mcx": "mcx", "mcz": "mcx", "add": "HalfAdder", "evolve": "PauliEvolution", "clifford": "clifford"}


def sizes(problem: Problem) -> Iterator[Size]:
    return map(count_qiskit, circuits(problem))


def circuits(problem: Problem) -> Iterator[QuantumCircuit]:
    for form in problem.forms:
        kinds = {_PLUGINS[step.name] for step in form if step.name in _PLUGINS}
        choices = [{kind: [method]} for kind in kinds for method in high_level_synthesis_plugin_names(kind)]
        ancilla_counts = (0, 1, 2, width(form)) if kinds & {"mcx", "HalfAdder"} else (0,)
        for ancillas, choice in product(ancilla_counts, [{}, *choices]):
            circuit = build(form, ancillas, problem.result if problem.measured else [])
            try:
                yield transpile(circuit, hls_config=HLSConfig(**choice), **_OPTIONS)
            except TranspilerError:
                if not choice:  # A synthesis may need more ancillas, but the default must work.
                    raise


def build(form: Sequence[Step], ancillas: int = 0, measured: Sequence[int] = ()) -> QuantumCircuit:
    circuit = QuantumCircuit(width(form) + ancillas, len(measured))
    for step in form:
        _append(circuit, step.name, list(step.wires), step.value)
    for bit, wire in enumerate(measured):
        circuit.measure(wire, bit)
    return circuit


def _append(circuit: QuantumCircuit, name: str, wires: list[int], value: Any) -> None:
    match name:
        case "qft":
            circuit.append(library.QFTGate(len(wires)), wires[::-1])
        case "iqft":
            circuit.append(library.QFTGate(len(wires)).inverse(annotated=True), wires[::-1])
        case "mcx":
            circuit.mcx(wires[:-1], wires[-1])
        case "mcz":
            circuit.h(wires[-1])
            circuit.mcx(wires[:-1], wires[-1])
            circuit.h(wires[-1])
        case "add":
            circuit.append(library.HalfAdderGate(len(wires) // 2), wires)
        case "evolve":
            circuit.append(library.PauliEvolutionGate(SparsePauliOp.from_list(value), 0.5), wires[::-1])
        case "unitary":
            circuit.unitary(value, wires[::-1])
        case "clifford":
            circuit.append(Clifford(build(value)), wires)
        case _:
            getattr(circuit, name)(*([] if value is None else [value]), *wires)
