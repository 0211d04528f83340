"""The gates that a device has and the language lacks, such as `ecr` or a provider's own."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from qlc_runtime.base.errors import UsageError
from qlc_runtime.ir.gates import GateKind, Matrix

_STANDARD = "u", "cx", "cz", "x", "y", "z", "h", "s", "sdg", "t", "tdg", "sx", "rx", "ry", "rz", "p"
"""The gates that a definition may use: `U`, and those of `stdgates.inc` that Qiskit gives the same phase."""


class NativeGate(GateKind):
    __slots__ = ("make",)

    def __init__(self, example: Any) -> None:
        """`example` is one of Qiskit's gates."""

        make = partial(_with_angles, example)

        def matrix(*angles: float) -> Matrix:
            from qiskit.quantum_info import Operator

            found: Matrix = Operator(make(*angles)).reverse_qargs().data
            return found

        super().__init__(example.name.upper(), example.name, example.num_qubits, matrix, len(example.params))
        self.make: Callable[..., Any] = make

    def definition(self) -> str:
        """Return the gate's declaration in OpenQASM 3, up to a phase. A circuit for a device has no use for that."""
        from qiskit import QuantumCircuit, transpile
        from qiskit.circuit import Parameter
        from qiskit.transpiler import TranspilerError

        angles, circuit = [Parameter(f"p{n}") for n in range(self.angles)], QuantumCircuit(self.qubits)
        circuit.append(self.make(*angles), range(self.qubits))
        try:
            plain, body = transpile(circuit.decompose(), basis_gates=_STANDARD, optimization_level=0), []
        except TranspilerError:
            message = f"the device does not say what its gate `{self.qasm}` is, so this circuit has no form as OpenQASM"
            raise UsageError(f"{message}; write a .qpy file") from None
        for item in plain.data:
            qubits = ", ".join(f"q{plain.find_bit(qubit).index}" for qubit in item.qubits)
            body.append(f"{_applied('U' if item.name == 'u' else item.name, item.params)} {qubits};")
        qubits = ", ".join(f"q{n}" for n in range(self.qubits))
        return f"gate {_applied(self.qasm, angles)} {qubits} {{ {' '.join(body)} }}"


def _applied(name: str, angles: list[Any]) -> str:
    return f"{name}({', '.join(map(str, angles))})" if angles else name


def _with_angles(example: Any, *angles: object) -> Any:
    """Copy a gate with other angles. One without a class of its own has them bound in its definition."""
    if not angles:
        return example
    from qiskit.circuit import Gate, QuantumCircuit

    if type(example) is not Gate:
        return example.base_class(*angles)
    circuit = QuantumCircuit(example.num_qubits)
    circuit.append(example, circuit.qubits)
    return circuit.assign_parameters(dict(zip(example.params, angles, strict=True))).data[0].operation
