"""A Qiskit backend, as something that circuits are laid out for and sampled on."""

from __future__ import annotations

from collections import Counter
from typing import Any

from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.transpiler import TranspilerError, generate_preset_pass_manager

from qlc_runtime.base.errors import BackendError
from qlc_runtime.base.listener import Listener
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.devices.from_qiskit import from_qiskit
from qlc_runtime.devices.refusals import DoesNotFit
from qlc_runtime.devices.rules import check
from qlc_runtime.ir.angles import reduced
from qlc_runtime.ir.capabilities import EVERYTHING, IBM, STATIC, Capabilities
from qlc_runtime.ir.circuit import Circuit, Gate, If, Measure, While, replace_gates, walk
from qlc_runtime.ir.to_qiskit import to_qiskit
from qlc_runtime.readout.counts import outcomes
from qlc_runtime.readout.readout import Readout
from qlc_runtime.simulate import aer


class Device:
    def __init__(self, backend: Any) -> None:
        self.backend = backend
        self.name: str = backend.name

    @property
    def capabilities(self) -> Capabilities:
        """IBM's devices allow less than some of their snapshots claim, so a loop is only trusted to a simulator."""
        offered = self.backend.target.operation_names
        return (IBM if "if_else" in offered else STATIC).but(resets="reset" in offered)

    def place(self, circuit: Circuit) -> Circuit:
        """The circuit on the device's own qubits and in its own gates."""
        target = self.backend.target
        if target.num_qubits is not None and circuit.qubits > target.num_qubits:
            message = f"the circuit needs {circuit.qubits:,} qubits, and {self.name} has {target.num_qubits:,}"
            raise DoesNotFit(message, "try `-O2 --minimize qubits`, or a larger device")
        return self._transpiled(circuit, target=target)

    def _transpiled(self, circuit: Circuit, **constraints: Any) -> Circuit:
        if not circuit.qubits:
            return circuit
        # Qiskit's higher levels take the end of a block for the end of the program in some passes.
        dynamic = any(isinstance(op, If | While) for op in circuit.ops)
        ops = replace_gates(circuit.ops, lambda gate: [gate.but(angles=tuple(map(reduced, gate.angles)))])
        try:
            manager = generate_preset_pass_manager(1 if dynamic else 2, seed_transpiler=0, **constraints)
            return from_qiskit(manager.run(to_qiskit(circuit.but(ops=ops))), circuit)
        except TranspilerError as error:
            raise DoesNotFit(f"Qiskit cannot fit the circuit to {self.name}: {error}", "try another device") from None

    def sample(
        self, circuit: Circuit, readout: Readout, shots: int, seeds: Seeds, listener: Listener
    ) -> tuple[Counter[int], int]:
        """Outcomes for a placed circuit, and how many shots were cut off in a loop."""
        if not circuit.has(Measure):
            return Counter({0: shots}), 0
        if not self.capabilities.loops:
            check(to_qiskit(circuit), self.backend.target, readout.places)
        return self._sample(circuit, readout, shots, seeds, listener)

    def _sample(
        self, circuit: Circuit, readout: Readout, shots: int, seeds: Seeds, listener: Listener
    ) -> tuple[Counter[int], int]:
        seed = {"seed_simulator": seeds.next() % (1 << 31)} if hasattr(self.backend.options, "seed_simulator") else {}
        try:
            result = self.backend.run(to_qiskit(circuit), shots=shots, **seed).result()
            counts = result.get_counts() if result.success else None
        except Exception as error:
            raise BackendError(f"{self.name} failed: {error}") from None
        if counts is None or sum(counts.values()) != shots:
            raise BackendError(f"{self.name} did not run all {shots:,} shots: {result.status}")
        return outcomes(counts, readout.registers), 0


class Simulator(Device):
    """An `AerSimulator` of the user's own, perhaps with noise."""

    @property
    def capabilities(self) -> Capabilities:
        """With shot branching, a store crashes Aer."""
        offered = EVERYTHING if self.backend.coupling_map is None else super().capabilities
        return offered.but(stores=False) if self.backend.options.shot_branching_enable else offered

    def place(self, circuit: Circuit) -> Circuit:
        """Without a coupling map it has no width: what it advertises is a guess, and Aer refuses what is too large."""
        if self.backend.coupling_map is not None:
            return super().place(circuit)
        offered = set(self.backend.target.operation_names)
        gates = {op.kind.qasm.lower() for op in walk(circuit.ops) if type(op) is Gate}
        if self.backend.options.noise_model is None and gates <= offered:
            return circuit
        return self._transpiled(circuit, basis_gates=sorted(offered & get_standard_gate_name_mapping().keys()))

    def _sample(
        self, circuit: Circuit, readout: Readout, shots: int, seeds: Seeds, listener: Listener
    ) -> tuple[Counter[int], int]:
        if self.backend.coupling_map is not None:
            return super()._sample(circuit, readout, shots, seeds, listener)
        return aer.Experiment(circuit).sample(shots, seeds, listener, self.backend, to_the_end=True)
