"""Merges the Clifford gates on a pair of qubits into as few as they need, all of them Clifford gates.

Qiskit's own pass goes through a matrix, and may give arbitrary angles that cancel only all together.
"""

from __future__ import annotations

from functools import lru_cache
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.converters import circuit_to_dag
from qiskit.dagcircuit import DAGCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford
from qiskit.synthesis import synth_clifford_bm
from qiskit.transpiler import TransformationPass
from qiskit.transpiler.passes.utils import control_flow

from qlc_runtime.ir.stats import CX_COSTS


class CliffordPairs(TransformationPass):  # type: ignore[misc]
    @control_flow.trivial_recurse  # type: ignore[untyped-decorator]
    def run(self, dag: DAGCircuit) -> DAGCircuit:
        for nodes in dag.collect_2q_runs():
            pairs = [node for node in nodes if len(node.qargs) == 2]
            if len(pairs) < 2:
                continue
            places = {qubit: place for place, qubit in enumerate(pairs[0].qargs)}
            gates = tuple((node.name, tuple(node.params), tuple(map(places.get, node.qargs))) for node in nodes)
            better = _synthesised(gates)
            if better is not None and better.count_ops().get("cx", 0) < sum(
                CX_COSTS.get(n.name.upper(), 1) for n in pairs
            ):
                whole = dag.replace_block_with_op(nodes, better.to_gate(), places, cycle_check=False)
                dag.substitute_node_with_dag(whole, circuit_to_dag(better))
        return dag


@lru_cache(maxsize=4096)
def _synthesised(gates: tuple[tuple[str, tuple[float, ...], tuple[int, ...]], ...]) -> Any:
    """Return a circuit with the fewest `cx`, or None if the gates are no Clifford operation."""
    circuit, standard = QuantumCircuit(2), get_standard_gate_name_mapping()
    for name, angles, qubits in gates:
        circuit.append(standard[name].base_class(*angles), qubits)
    try:
        return synth_clifford_bm(Clifford(circuit))
    except QiskitError:
        return None
