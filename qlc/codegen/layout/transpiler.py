"""Qiskit's passes: routing, translation to a device's gates, and clean-ups.

They are named one by one, because the preset levels also choose a layout, and some of their passes take the end of a
branch for the end of the program.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qiskit.circuit import IfElseOp, Measure, WhileLoopOp
from qiskit.circuit.library import CZGate, get_standard_gate_name_mapping
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.transpiler import InstructionProperties, Target, generate_preset_pass_manager, passes

from qlc.codegen.layout.from_qiskit import FOR_ROUTING, from_qiskit
from qlc.codegen.layout.regions import Region
from qlc_runtime.devices.calibration import Calibration
from qlc_runtime.ir.angles import Angle, Polynomial, reduced
from qlc_runtime.ir.circuit import Circuit, Gate
from qlc_runtime.ir.rewriting import replace_gates
from qlc_runtime.ir.to_qiskit import to_qiskit

_MOST_ROUNDS = 4
_MOST_CALLS = 5_000_000, 100_000
"""Steps of the search for a fit, before and after it has found one."""
_BLOCKS = {"if_else": IfElseOp, "while_loop": WhileLoopOp}


class Draft:
    """A circuit in Qiskit's hands."""

    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        self._angles: dict[Angle, int] = {}
        """Each angle that has parameters becomes a parameter itself, so that Qiskit's sums can be read back."""
        ops = replace_gates(
            circuit.ops, lambda gate: [Gate(gate.kind, gate.wires, tuple(map(self._plain, gate.angles)))]
        )
        self.dag = circuit_to_dag(to_qiskit(circuit.replace(ops=ops, parameters=len(self._angles))), False)

    def _plain(self, angle: Angle) -> Angle:
        if isinstance(angle, Polynomial):
            return Polynomial({(self._angles.setdefault(angle, len(self._angles)),): 1.0})
        return reduced(angle)

    def read_back(self, dag: Any) -> Circuit:
        return from_qiskit(dag_to_circuit(dag, False), self._circuit, list(self._angles))


class Transpiler:
    """Unless it may `optimise`, each gate is translated on its own."""

    def __init__(self, target: Any, *, optimise: bool) -> None:
        names = sorted(set(target.operation_names) & get_standard_gate_name_mapping().keys())
        gates = [name for name in names if not target.gate_has_angle_bounds(name)]
        anywhere = Target.from_configuration([*gates, *_BLOCKS], custom_name_mapping=_BLOCKS)
        self._optimise, self._gates = optimise, gates
        self._to_basis, self._to_target = (
            generate_preset_pass_manager(0, target=each).translation for each in (anywhere, target)
        )
        self._merges = [passes.TwoQubitPeepholeOptimization(anywhere)] * optimise
        self._fusions = [passes.Optimize1qGatesDecomposition(target=anywhere)] * optimise
        self._clean_ups = [
            *self._merges,
            passes.RemoveIdentityEquivalent(),
            *self._fusions,
            passes.CommutativeCancellation(target=anywhere),
            passes.ContractIdleWiresInControlFlow(),
        ]

    def on_pairs(self, dag: Any) -> Any:
        """Ready for routing: no gate is on more than two qubits, and no swap can follow a final measurement."""
        cancelling = [passes.InverseCancellation(), passes.CommutativeCancellation()] * self._optimise
        return _after([passes.Unroll3qOrMore(), *cancelling, passes.BarrierBeforeFinalMeasurements(FOR_ROUTING)], dag)

    def routed(self, dag: Any, region: Region, seed: int) -> Any:
        """With gates only on the region's couplers. Swaps are merged into their neighbours."""
        sabre = passes.SabreLayout(_shape(region), seed=seed, max_iterations=3, swap_trials=1, layout_trials=1)
        return _after([sabre, *self._merges], dag)

    def routed_from_where_it_is(self, dag: Any, region: Region) -> Any:
        """Its wires are the region's qubits already."""
        return _after([passes.SabreSwap(_shape(region), "decay", seed=0, trials=4), *self._merges], dag)

    def translated(self, dag: Any) -> Any:
        """In the device's gates, wherever and whichever way round it has them."""
        dag = _by(self._to_basis, dag)
        for _ in range(_MOST_ROUNDS * self._optimise):
            size = dag.size(recurse=True)
            dag = _by(self._to_basis, _after(self._clean_ups, dag))
            if dag.size(recurse=True) == size:
                break
        return dag

    def with_only_cz(self, dag: Any) -> Any:
        """With no other gate on two qubits. A `cz` is the same either way round."""
        on_one = [name for name in self._gates if get_standard_gate_name_mapping()[name].num_qubits == 1]
        basis = Target.from_configuration([*on_one, "cz", *_BLOCKS], custom_name_mapping=_BLOCKS)
        return _by(generate_preset_pass_manager(0, target=basis).translation, dag)

    def directed(self, dag: Any) -> Any:
        """In the gates that each qubit and coupler has."""
        return _by(self._to_target, _after(self._fusions, _by(self._to_target, dag)))


def exact_fit(dag: Any, region: Region, calibration: Calibration) -> list[int] | None:
    """A qubit for each wire, so that no gate needs a swap. It backtracks, and so gets through where room is tight."""
    shape, qubits = Target(num_qubits=len(region.qubits)), region.qubits

    def known(name: str, wires: tuple[int, ...]) -> Any:
        return InstructionProperties(error=calibration.of(name, tuple(qubits[wire] for wire in wires)).error)

    shape.add_instruction(CZGate(), {pair: known("cz", pair) for pair in region.couplers})
    shape.add_instruction(Measure(), {(wire,): known("measure", (wire,)) for wire in range(len(qubits))})
    search = passes.VF2Layout(target=shape, seed=-1, call_limit=_MOST_CALLS)
    search.run(dag)
    layout = search.property_set["layout"]
    return [qubits[layout[qubit]] for qubit in dag.qubits] if layout else None


def _shape(region: Region) -> Any:
    shape = Target(num_qubits=len(region.qubits))
    shape.add_instruction(CZGate(), dict.fromkeys(region.couplers))
    return shape


def _after(steps: Sequence[Any], dag: Any) -> Any:
    for step in steps:
        dag = step.run(dag)
    return dag


def _by(manager: Any, dag: Any) -> Any:
    return circuit_to_dag(manager.run(dag_to_circuit(dag, False)), False)
