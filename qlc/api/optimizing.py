"""`qlc.optimize`, from a Qiskit circuit to a better one that can take its place."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count
from typing import Any

from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Clbit, ControlFlowOp, Parameter, ParameterExpression

from qlc.api.program import Program
from qlc.api.request import make_request
from qlc.front.foreign.reading import of_circuit
from qlc.options import Options, log_remarks
from qlc_runtime.base.errors import Source, UsageError
from qlc_runtime.ir.capabilities import EVERYTHING
from qlc_runtime.ir.to_qiskit import append_to, with_layout
from qlc_runtime.machine.machine import MAX_STEPS


def optimize(
    circuit: QuantumCircuit,
    *,
    optimize: int = 1,
    minimize: str = "gates",
    precision: float | None = None,
    target: Any = None,
    decouple: bool = False,
    qubits: Any = None,
    unroll: int | None = None,
    max_steps: int = MAX_STEPS,
) -> QuantumCircuit:
    """Return a circuit with the same classical registers and parameters, and the same distribution in them.

    A circuit that writes no bit keeps its unitary. The keywords are those of `compile`.
    """
    if not isinstance(circuit, QuantumCircuit):
        raise UsageError(f"`optimize` takes a QuantumCircuit, not a {type(circuit).__name__}; use `compile`")
    if circuit.num_input_vars:
        raise UsageError("`optimize` takes no circuit with input variables; give them to `compile` as `args`")
    options = Options(
        max_steps, optimize, minimize, precision, decouple, unroll, without_target=EVERYTHING, qubits=qubits
    )
    is_open = not any(
        operation.name == "store" or (operation.num_clbits and not isinstance(operation, ControlFlowOp))
        for operation in _operations(circuit)
    )
    plain, angles = _with_plain_angles(circuit)
    if is_open:
        source = Source("<circuit>", "let main f = f")
        request = make_request(source, "main", ["f"], options.replace(inputs=[circuit.num_qubits]), target)
        request = request.replace(circuits={"f": of_circuit(plain, "none", is_open=True)})
    else:
        request = make_request(of_circuit(plain, "bits"), "main", [], options, target)
    if is_open and request.options.device:
        raise UsageError("a device needs a circuit that measures; add the measurements, or leave out the `target`")
    program = log_remarks(request, Program(request))
    program._require_qiskit("a Qiskit circuit")
    if program._flat.unfinished is not False:
        raise UsageError("the loops of this circuit would be cut short, which changes its distribution")
    return _in_place_of(circuit, program, angles)


def _operations(circuit: Any) -> Iterator[Any]:
    for item in circuit.data:
        yield item.operation
        for block in getattr(item.operation, "blocks", ()):
            yield from _operations(block)


def _with_plain_angles(circuit: Any) -> tuple[Any, list[Any]]:
    """Give each angle that is not linear a parameter of its own. Return the circuit, and what each parameter means."""
    meanings: dict[Any, Any] = {}

    def plain(angle: Any) -> Any:
        if not isinstance(angle, ParameterExpression) or all(_is_linear(angle, each) for each in angle.parameters):
            return angle
        meanings[parameter := Parameter(f"{angle} #{len(meanings)}")] = angle
        return parameter

    result = circuit.copy_empty_like()
    result.global_phase = plain(circuit.global_phase)
    for item in circuit.data:
        if item.is_standard_gate() and item.is_parameterized():
            gate = item.operation.copy()  # To replace only the `params` would leave those of an appended gate.
            gate.params = list(map(plain, item.params))
            item = item.replace(operation=gate)
        result._append(item)
    return result, [meanings.get(parameter, parameter) for parameter in result.parameters]


def _is_linear(angle: Any, parameter: Any) -> bool:
    return "(" not in str(angle) and not isinstance(angle.gradient(parameter), ParameterExpression)


def _in_place_of(original: Any, program: Program, angles: list[Any]) -> Any:
    """Build the program's circuit on the bits of the original, with any others in a register of their own."""
    circuit = program._circuit
    registers = {register.name: register.bits for register in circuit.registers}
    own = registers.get("c", ())
    bits = dict(zip(registers.get("result", ()), original.clbits, strict=False)) | {bit: Clbit() for bit in own}
    taken = {register.name for register in (*original.qregs, *original.cregs)}

    def unused(stem: str) -> str:
        return next(name for n in count() if (name := stem + "_" * n) not in taken)

    is_as_wide = circuit.qubits == original.num_qubits and not circuit.is_laid_out
    taken -= set() if is_as_wide else {register.name for register in original.qregs}
    quantum = [original.qubits, *original.qregs] if is_as_wide else [QuantumRegister(circuit.qubits, unused("q"))]
    added = [ClassicalRegister(name=unused("qlc"), bits=[bits[bit] for bit in own])] if own else []
    result = QuantumCircuit(*quantum, original.clbits, *original.cregs, *added, name=original.name)
    result.metadata = dict(original.metadata)
    result.global_phase = sum([0 * parameter for parameter in original.parameters], circuit.phase)
    result = append_to(result, circuit, bits, angles)
    return with_layout(result, program.layout) if program.layout else result
