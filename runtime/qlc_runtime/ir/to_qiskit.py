"""Converts a target circuit to a Qiskit `QuantumCircuit`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from itertools import count
from math import inf, prod
from typing import Any
from uuid import NAMESPACE_OID, uuid5

from qiskit import circuit as qiskit
from qiskit.circuit.classical import expr
from qiskit.circuit.library import get_standard_gate_name_mapping

from qlc_runtime.ir.angles import Angle, Polynomial, parameter_names
from qlc_runtime.ir.channels import pauli_errors
from qlc_runtime.ir.circuit import Assign, Barrier, Channel, Circuit, Delay, Gate, If, Measure, Op, Reset, While, walk
from qlc_runtime.ir.effects import conditions_of, used_wires, wires_of, written_bits
from qlc_runtime.ir.formula import And, Clbit, Not, Operand, Xor, alternatives, bits_of, literal
from qlc_runtime.ir.gates import GateKind
from qlc_runtime.ir.native_gates import NativeGate


def to_qiskit(circuit: Circuit, metadata: Mapping[str, str] | None = None, *, for_qpy: bool = False) -> Any:
    """Build the circuit. `for_qpy` writes durations as expressions, since QPY otherwise loses a delay's unit."""
    registers = [qiskit.ClassicalRegister(len(register.bits), register.name) for register in circuit.registers]
    quantum = [qiskit.QuantumRegister(circuit.qubits, "q")] if circuit.qubits else []
    result = qiskit.QuantumCircuit(*quantum, *registers, name="qlc")
    result.metadata = dict(metadata or {})
    ours = [bit for register in circuit.registers for bit in register.bits]
    names = parameter_names(circuit.parameters)
    parameters = [qiskit.Parameter(name, uuid=uuid5(NAMESPACE_OID, name)) for name in names]
    # A parameter that no gate uses would be missing, and a list of values would then not fit.
    result.global_phase = sum([0 * parameter for parameter in parameters], circuit.phase)
    bits = dict(zip(ours, result.clbits, strict=True))
    return _Builder(result, bits, parameters, circuit.tick, for_qpy).fill(result, circuit.ops)


def with_layout(converted: Any, used: Sequence[int]) -> Any:
    """Mark a circuit as laid out. Its virtual qubits are those that it uses, as qlc's wires mean nothing outside."""
    from qiskit.transpiler import Layout, TranspileLayout

    others = sorted(set(range(converted.num_qubits)) - set(used))
    virtual = [*qiskit.QuantumRegister(len(used), "q"), *qiskit.AncillaRegister(len(others), "ancilla")]
    places, numbers = Layout(dict(zip(virtual, [*used, *others], strict=True))), dict(zip(virtual, count()))
    converted._layout = TranspileLayout(places, numbers, None, len(used), list(converted.qubits))
    return converted


def append_to(target: Any, circuit: Circuit, bits: Mapping[Clbit, Any], parameters: Sequence[Any]) -> Any:
    """Append the operations to a Qiskit circuit, given its bit for each of ours and an angle for each parameter."""
    return _Builder(target, bits, parameters, circuit.tick, False).fill(target, circuit.ops)


def standard_gate(kind: GateKind, angles: Sequence[object]) -> Any:
    return kind.make(*angles) if type(kind) is NativeGate else _gate_classes()[kind.qasm.lower()](*angles)


@cache
def _gate_classes() -> dict[str, Any]:
    return {name: gate.base_class for name, gate in get_standard_gate_name_mapping().items()}


@lru_cache(maxsize=4096)
def _channel(kind: str, qubits: int, strengths: tuple[float, ...], *, in_a_loop: bool) -> Any:
    """Make a channel for Aer. It draws an error once for all iterations of a loop, but a Kraus operator in each."""
    from qiskit.quantum_info import Kraus
    from qiskit_aer import noise

    if kind == "relaxation":
        t1, t2 = (1 / strength if strength else inf for strength in strengths)
        error = noise.thermal_relaxation_error(t1, t2, 1)
    else:
        errors = [(string[::-1], p) for string, p in pauli_errors(Channel(kind, tuple(range(qubits)), strengths))]
        error = noise.pauli_error([*errors, ("I" * qubits, max(0, 1 - sum(p for _, p in errors)))])
    instruction = (Kraus(error) if in_a_loop else error).to_instruction()
    instruction.label = f"{kind}({', '.join(f'{strength:.3g}' for strength in strengths)})"
    return instruction


class _Builder:
    def __init__(
        self, whole: Any, clbits: Mapping[Clbit, Any], parameters: Sequence[Any], tick: float | None, for_qpy: bool
    ) -> None:
        self.qubits, self.clbits, self.parameters, self.tick = list(whole.qubits), clbits, parameters, tick
        self.for_qpy = for_qpy
        self.stretch = cache(whole.add_stretch)
        self.loops = 0
        """The number of loops around the operation that is being converted."""

    def angle(self, angle: Angle) -> Any:
        if not isinstance(angle, Polynomial):
            return angle
        terms = angle.terms.items()
        return sum(prod([self.parameters[n] for n in monomial], start=factor) for monomial, factor in terms)

    def fill(self, target: Any, ops: Sequence[Op]) -> Any:
        for op in ops:
            target._append(self.instruction(op))
        return target

    def instruction(self, op: Op) -> Any:
        qubits = [self.qubits[wire] for wire in wires_of(op)]
        match op:
            case Gate(kind, _, angles):
                return qiskit.CircuitInstruction(standard_gate(kind, [self.angle(angle) for angle in angles]), qubits)
            case Measure(bit=bit, instruction=name):
                measure = qiskit.Measure() if name == "measure" else qiskit.Instruction(name, 1, 1, [])
                return qiskit.CircuitInstruction(measure, qubits, [self.clbits[bit]])
            case Reset(instruction=name):
                reset = qiskit.Reset() if name == "reset" else qiskit.Instruction(name, 1, 0, [])
                return qiskit.CircuitInstruction(reset, qubits)
            case Delay(stretch=(name, multiple)):
                return qiskit.CircuitInstruction(qiskit.Delay(expr.mul(self.stretch(name), multiple)), qubits)
            case Delay(_, seconds) if self.for_qpy and not self.tick:
                return qiskit.CircuitInstruction(qiskit.Delay(expr.lift(qiskit.Duration.s(seconds))), qubits)
            case Delay(_, seconds):
                delay = qiskit.Delay(round(seconds / self.tick), "dt") if self.tick else qiskit.Delay(seconds, "s")
                return qiskit.CircuitInstruction(delay, qubits)
            case Barrier():
                return qiskit.CircuitInstruction(qiskit.Barrier(len(qubits)), qubits)
            case Channel(kind, _, strengths):
                return qiskit.CircuitInstruction(
                    _channel(kind, len(qubits), strengths, in_a_loop=self.loops > 0), qubits
                )
            case Assign([bit], [value]):
                return qiskit.CircuitInstruction(qiskit.Store(self.expression(bit), self.expression(value)))
            case If(_, then, otherwise):
                return self.control(qiskit.IfElseOp, op, [then, otherwise] if otherwise else [then])
            case While(_, body):
                self.loops += 1
                loop = self.control(qiskit.WhileLoopOp, op, [body])
                self.loops -= 1
                return loop
        raise TypeError(f"{op} is not an operation of a target circuit")

    def control(self, kind: Any, op: If | While, blocks: list[list[Op]]) -> Any:
        inside = list(walk([op]))
        bits = bits_of(*[each for inner in inside for each in conditions_of(inner)], *written_bits([op]))
        qubits, clbits = [self.qubits[wire] for wire in used_wires([op])], [self.clbits[bit] for bit in bits]
        bodies = [self.fill(qiskit.QuantumCircuit(qubits, clbits, name="block"), block) for block in blocks]
        test = literal(op.condition)
        condition = (self.clbits[test.bit], test.value) if test else self.expression(op.condition)
        return qiskit.CircuitInstruction(kind(condition, *bodies), qubits, clbits)

    def expression(self, condition: Operand) -> Any:
        """Convert a formula. Aer has no `bit_not` of a single bit, so all but XOR use the logical operators."""
        match condition:
            case Not(operand):
                if either := alternatives(condition):
                    return expr.logic_or(*map(self.expression, either))
                return expr.logic_not(self.expression(operand))
            case And(left, right):
                return expr.logic_and(self.expression(left), self.expression(right))
            case Xor(left, right):
                return expr.bit_xor(self.expression(left), self.expression(right))
        return expr.lift(self.clbits[condition] if isinstance(condition, Clbit) else condition)
