"""Wraps Qiskit's passes for layout, routing, translation to native gates and peephole optimisation.

Routing is SABRE (Li, Ding and Xie, "Tackling the qubit mapping problem for NISQ-era quantum devices"). The passes are
named one by one, because the preset levels also choose a layout, and some of their passes take the end of a branch for
the end of the program.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

from qiskit.circuit import IfElseOp, Measure, WhileLoopOp
from qiskit.circuit.library import CZGate, get_standard_gate_name_mapping
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import InstructionProperties, PassManager, Target, generate_preset_pass_manager, passes

from qlc.codegen.layout.from_qiskit import FOR_ROUTING, from_qiskit
from qlc.codegen.layout.regions import Region
from qlc_runtime.devices.calibration import Calibration
from qlc_runtime.ir.angles import Angle, Polynomial, reduced
from qlc_runtime.ir.circuit import Circuit, Gate
from qlc_runtime.ir.gates import GATES
from qlc_runtime.ir.rewriting import replace_gates
from qlc_runtime.ir.to_qiskit import to_qiskit

_MOST_ROUNDS = 4
"""A bound on the rounds of clean-up after translation, which otherwise repeat until the size stays the same."""
_MOST_CALLS = 5_000_000, 100_000
"""Bounds on the steps of VF2, before and after it has found a layout."""
_BLOCKS = {"if_else": IfElseOp, "while_loop": WhileLoopOp}


class QiskitCircuit:
    """A circuit as Qiskit's DAG, with what it takes to convert the transpiled DAG back."""

    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        self._angles: dict[Angle, int] = {}
        """Each angle that has parameters becomes a parameter itself, so that Qiskit's sums can be read back."""
        ops = replace_gates(circuit.ops, self._with_plain_angles)
        self.dag = circuit_to_dag(to_qiskit(circuit.replace(ops=ops, parameters=len(self._angles))), False)

    def _with_plain_angles(self, gate: Gate) -> list[Gate]:
        return [Gate(gate.kind, gate.wires, tuple(map(self._plain, gate.angles)))]

    def _plain(self, angle: Angle) -> Angle:
        if isinstance(angle, Polynomial):
            return Polynomial({(self._angles.setdefault(angle, len(self._angles)),): 1.0})
        return reduced(angle)

    def read_back(self, dag: DAGCircuit) -> Circuit:
        return from_qiskit(dag_to_circuit(dag, False), self._circuit, list(self._angles))


def transpiled(circuit: Circuit, step: Callable[[DAGCircuit], DAGCircuit]) -> Circuit:
    converted = QiskitCircuit(circuit)
    return converted.read_back(step(converted.dag))


def native_gates(gates: Sequence[Gate], target: Target) -> list[Gate]:
    """Translate gates on wire 0 to those of a device, up to a phase. Z becomes `RZ` wherever the device has that."""
    if "rz" in target.operation_names:
        gates = [Gate(GATES["RZ"], (0,), (math.pi,)) if each.kind is GATES["Z"] else each for each in gates]
    found = transpiled(Circuit([*gates], 1, []), Transpiler(target, optimise=False).translated)
    return [op for op in found.ops if type(op) is Gate]


class Transpiler:
    """Qiskit's passes, set up for one device. Without `optimise`, each gate is translated on its own."""

    def __init__(self, target: Target, *, optimise: bool) -> None:
        names = sorted(set(target.operation_names) & get_standard_gate_name_mapping().keys())
        gates = [name for name in names if not target.gate_has_angle_bounds(name)]
        anywhere = Target.from_configuration([*gates, *_BLOCKS], custom_name_mapping=_BLOCKS)
        self._optimise, self._gates = optimise, gates
        self._to_basis = generate_preset_pass_manager(0, target=anywhere).translation
        self._to_target = generate_preset_pass_manager(0, target=target).translation
        self._merges = [passes.TwoQubitPeepholeOptimization(anywhere)] if optimise else []
        self._fusions = [passes.Optimize1qGatesDecomposition(target=anywhere)] if optimise else []
        self._clean_ups = [
            *self._merges,
            passes.RemoveIdentityEquivalent(),
            *self._fusions,
            passes.CommutativeCancellation(target=anywhere),
            passes.ContractIdleWiresInControlFlow(),
        ]

    def prepared(self, dag: DAGCircuit) -> DAGCircuit:
        """Prepare for routing: no gate is on more than two qubits, and no swap can follow a final measurement."""
        cancelling = [passes.InverseCancellation(), passes.CommutativeCancellation()] if self._optimise else []
        barrier = passes.BarrierBeforeFinalMeasurements(FOR_ROUTING)
        return _run_passes([passes.Unroll3qOrMore(), *cancelling, barrier], dag)

    def routed(self, dag: DAGCircuit, region: Region, seed: int) -> DAGCircuit:
        """Lay out and route in `region` with SABRE. When optimising, swaps are merged into neighbouring gates."""
        target = _coupling_target(region)
        sabre = passes.SabreLayout(target, seed=seed, max_iterations=3, swap_trials=1, layout_trials=1)
        return _run_passes([sabre, *self._merges], dag)

    def routed_in_place(self, dag: DAGCircuit, region: Region) -> DAGCircuit:
        """Route with SABRE a circuit whose wires are already the region's qubits."""
        return _run_passes([passes.SabreSwap(_coupling_target(region), "decay", seed=0, trials=4), *self._merges], dag)

    def translated(self, dag: DAGCircuit) -> DAGCircuit:
        """Translate to the device's gates, ignoring which qubits have them and in which direction."""
        dag = _run_manager(self._to_basis, dag)
        for _ in range(_MOST_ROUNDS if self._optimise else 0):
            size = dag.size(recurse=True)
            dag = _run_manager(self._to_basis, _run_passes(self._clean_ups, dag))
            if dag.size(recurse=True) == size:
                break
        return dag

    def with_only_cz(self, dag: DAGCircuit) -> DAGCircuit:
        """Translate every two-qubit gate to `cz`, which is symmetric."""
        on_one = [name for name in self._gates if get_standard_gate_name_mapping()[name].num_qubits == 1]
        basis = Target.from_configuration([*on_one, "cz", *_BLOCKS], custom_name_mapping=_BLOCKS)
        return _run_manager(generate_preset_pass_manager(0, target=basis).translation, dag)

    def directed(self, dag: DAGCircuit) -> DAGCircuit:
        """Translate to the gates that each qubit and coupler has, in the direction in which it has them."""
        return _run_manager(self._to_target, _run_passes(self._fusions, _run_manager(self._to_target, dag)))


def vf2_layout(dag: DAGCircuit, region: Region, calibration: Calibration) -> list[int] | None:
    """Find a layout without swaps by subgraph isomorphism, or None. VF2 backtracks, so it copes with a tight fit."""
    shape, qubits = Target(num_qubits=len(region.qubits)), region.qubits

    def properties(name: str, wires: tuple[int, ...]) -> InstructionProperties:
        return InstructionProperties(error=calibration.of(name, tuple(qubits[wire] for wire in wires)).error)

    shape.add_instruction(CZGate(), {pair: properties("cz", pair) for pair in region.couplers})
    shape.add_instruction(Measure(), {(wire,): properties("measure", (wire,)) for wire in range(len(qubits))})
    search = passes.VF2Layout(target=shape, seed=-1, call_limit=_MOST_CALLS)
    search.run(dag)
    layout = search.property_set["layout"]
    return [qubits[layout[qubit]] for qubit in dag.qubits] if layout else None


def _coupling_target(region: Region) -> Target:
    shape = Target(num_qubits=len(region.qubits))
    shape.add_instruction(CZGate(), dict.fromkeys(region.couplers))
    return shape


def _run_passes(steps: Sequence[Any], dag: DAGCircuit) -> DAGCircuit:
    for step in steps:
        dag = step.run(dag)
    return dag


def _run_manager(manager: PassManager, dag: DAGCircuit) -> DAGCircuit:
    return circuit_to_dag(manager.run(dag_to_circuit(dag, False)), False)
