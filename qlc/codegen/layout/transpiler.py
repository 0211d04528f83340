"""Wraps Qiskit's passes for layout, routing, translation to native gates and peephole optimisation.

Routing is SABRE (Li, Ding and Xie, "Tackling the qubit mapping problem for NISQ-era quantum devices"). The passes are
named one by one, because the preset levels also choose a layout, and some of their passes take the end of a branch for
the end of the program.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import Gate as QiskitGate
from qiskit.circuit import IfElseOp, Measure, SessionEquivalenceLibrary, WhileLoopOp
from qiskit.circuit.library import CZGate, get_standard_gate_name_mapping
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import (
    InstructionProperties,
    PassManager,
    Target,
    TranspilerError,
    generate_preset_pass_manager,
    passes,
)

from qlc.codegen.layout.cliffords import CliffordPairs
from qlc.codegen.layout.from_qiskit import FOR_ROUTING, Kinds, from_qiskit
from qlc.codegen.layout.regions import Region
from qlc_runtime.devices.calibration import Calibration
from qlc_runtime.devices.refusals import DoesNotFit
from qlc_runtime.ir.angles import Angle, Polynomial, reduced
from qlc_runtime.ir.circuit import Circuit, Delay, Gate
from qlc_runtime.ir.effects import used_wires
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

    def read_back(self, dag: DAGCircuit, kinds: Kinds) -> Circuit:
        return from_qiskit(dag_to_circuit(dag, False), self._circuit, list(self._angles), kinds)


def native_gates(gates: Sequence[Gate], target: Target) -> list[Gate]:
    """Translate gates on wire 0 to those of a device, up to a phase. Z becomes `RZ` wherever the device has that."""
    if "rz" in target.operation_names:
        gates = [Gate(GATES["RZ"], (0,), (math.pi,)) if each.kind is GATES["Z"] else each for each in gates]
    transpiler = Transpiler(target, optimise=False)
    return [op for op in transpiler.run(transpiler.to_own_gates, Circuit([*gates], 1, [])).ops if type(op) is Gate]


def through_own_stages(circuit: Circuit, backend: Any) -> Circuit:
    """Run the translation and scheduling stages that a backend names. Only they may know the bounds on its angles."""
    try:
        stages = generate_preset_pass_manager(1, backend=backend, seed_transpiler=0)
        managers = list(filter(None, [stages.translation, stages.scheduling]))
        converted = QiskitCircuit(circuit)
        dag = reduce(lambda so_far, each: _run_manager(each, so_far), managers, converted.dag)
        found, used = converted.read_back(dag, Kinds(backend.target)), set(used_wires(circuit.ops))
        return found.replace(ops=[op for op in found.ops if type(op) is not Delay or op.wire in used])
    except TranspilerError as error:
        raise DoesNotFit(f"the transpiler of {backend.name} has failed: {error}", "try another device") from None


class Transpiler:
    """Qiskit's passes, set up for one device. Without `optimise`, each gate is translated on its own."""

    def __init__(self, target: Target, *, optimise: bool, keeps_cliffords: bool = False) -> None:
        """With `keeps_cliffords`, a circuit of Clifford gates gets no angle that is not a multiple of pi/2."""
        names = sorted(set(target.operation_names) & get_standard_gate_name_mapping().keys())
        gates = [name for name in names if not target.gate_has_angle_bounds(name)]
        own = [name for name in sorted(target.operation_names) if _is_own_gate(target.operation_from_name(name))]
        self.kinds, self._native = Kinds(target), [*gates, *own]
        if own:  # Qiskit's optimisers do not know those, so they come only at the end.
            gates = sorted({*gates, "u", "cx"})
        anywhere = Target.from_configuration([*gates, *_BLOCKS], custom_name_mapping=_BLOCKS)
        self._optimise, self._gates = optimise, gates
        self._to_basis = generate_preset_pass_manager(0, target=anywhere).translation
        self._to_target = generate_preset_pass_manager(0, target=target).translation
        merge = CliffordPairs() if keeps_cliffords else passes.TwoQubitPeepholeOptimization(anywhere)
        self._merges = [merge] if optimise else []
        fuses = optimise and not (keeps_cliffords and "r" in gates)  # Qiskit makes a phase of two `r` at any angle.
        self._fusions = [passes.Optimize1qGatesDecomposition(target=anywhere)] if fuses else []
        self._cancellations = [passes.InverseCancellation(), passes.CommutativeCancellation()] if optimise else []
        self._clean_ups = [
            *self._merges,
            passes.RemoveIdentityEquivalent(),
            *self._fusions,
            passes.CommutativeCancellation(target=anywhere),
            passes.ContractIdleWiresInControlFlow(),
        ]

    def run(self, step: Callable[[DAGCircuit], DAGCircuit], circuit: Circuit) -> Circuit:
        converted = QiskitCircuit(circuit)
        return converted.read_back(step(converted.dag), self.kinds)

    def to_own_gates(self, dag: DAGCircuit) -> DAGCircuit:
        """Translate gate by gate, ignoring which qubits have which."""
        return _run_passes([passes.BasisTranslator(SessionEquivalenceLibrary, self._native)], dag)

    def on_pairs(self, dag: DAGCircuit) -> DAGCircuit:
        """Decompose the gates on more than two qubits."""
        return _run_passes([passes.Unroll3qOrMore(), *self._cancellations], dag)

    def prepared(self, dag: DAGCircuit) -> DAGCircuit:
        """Prepare for SABRE, so that no swap can follow a final measurement."""
        return _run_passes([*self._cancellations, passes.BarrierBeforeFinalMeasurements(FOR_ROUTING)], dag)

    def routed(self, dag: DAGCircuit, region: Region, seed: int) -> DAGCircuit:
        """Lay out and route in `region` with SABRE. When optimising, swaps are merged into neighbouring gates."""
        target = _coupling_target(region)
        sabre = passes.SabreLayout(target, seed=seed, max_iterations=3, swap_trials=1, layout_trials=1)
        return _run_passes([sabre, *self._merges], dag)

    def translated_with_swaps(self, dag: DAGCircuit) -> DAGCircuit:
        """Merge swaps into their neighbours while they are still single gates, which is quicker, and translate."""
        return self.translated(_run_passes(self._merges, dag))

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


def _is_own_gate(operation: Any) -> bool:
    """Whether a device's operation is a gate that Qiskit does not know."""
    return isinstance(operation, QiskitGate) and operation.name not in get_standard_gate_name_mapping()


def vf2_layout(
    pairs: Sequence[tuple[int, int]], width: int, region: Region, calibration: Calibration
) -> list[int] | None:
    """Find a layout without swaps by subgraph isomorphism, or None. VF2 backtracks, so it copes with a tight fit."""
    circuit = QuantumCircuit(width, width)
    for pair in pairs:
        circuit.cz(*pair)
    circuit.measure(range(width), range(width))
    dag = circuit_to_dag(circuit)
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
