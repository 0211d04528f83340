"""Writes a Qiskit circuit as text for the front end of OpenQASM, with Qiskit's own meaning.

Qiskit's exporter would lose phases. Here a gate that the language lacks is replaced by its definition, with its phase.
"""

from __future__ import annotations

import cmath
from collections import ChainMap
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from typing import Any, Literal
from urllib.parse import quote

import numpy as np
from qiskit import QiskitError, QuantumCircuit
from qiskit import circuit as qiskit
from qiskit.circuit import library
from qiskit.quantum_info import Statevector

from qlc.front.foreign.errors import Untranslatable
from qlc.front.foreign.qiskit_expressions import condition, duration, expression, joined, place, real, type_name
from qlc_runtime.ir.gates import BY_QASM

_STANDARD = library.get_standard_gate_name_mapping()
_BUILT_IN = {name: _STANDARD[name].base_class for name in (*BY_QASM, "u", "u1", "u3", "cu1", "id")}
_WIDEST_MATRIX, _WIDEST_STATE, _MOST_STEPS = 6, 12, 1_000_000


def to_openqasm(circuit: Any, outputs: Literal["registers", "bits", "none"], *, is_open: bool = False) -> str:
    """Return the text of a circuit. Its inputs are its parameters, in Qiskit's order, and then its input `Var`s.

    The `outputs` are a field for each classical register, or one with all bits, or none. An open circuit is to keep its
    unitary: its bits are local, and no gate is written in a form that may get ancillas.
    """
    fields = _fields(circuit) if outputs == "registers" else {"bits": circuit.clbits} if outputs == "bits" else {}
    writer = _Writer(set(fields), is_open)
    q, c = writer.name("q"), writer.name("c")
    names = {parameter: writer.name("theta") for parameter in circuit.parameters}
    inputs = [f"input float {name};" for name in names.values()]
    for variable in circuit.iter_input_vars():
        names[variable] = writer.name("given")
        inputs.append(f"input {type_name(variable.type)} {names[variable]};")
    if circuit.num_captured_vars or circuit.num_captured_stretches:
        raise Untranslatable("it captures variables, as only the body of a branch or a loop can")
    qubits, bits = (
        [f"{name}[{n}]" for n in range(size)] for name, size in ((q, circuit.num_qubits), (c, circuit.num_clbits))
    )
    try:
        body = list(writer.block(circuit, [*qubits, *bits], names))
    except (QiskitError, RecursionError) as error:
        raise Untranslatable(str(error)) from None
    body[:0] = [f"bit[{len(bits)}] {c};"] * bool(bits)
    lines = [*inputs, f"qubit[{len(qubits)}] {q};", *writer.gates, *(["{", *body, "}"] if is_open else body)]
    for name, owned in fields.items():
        value = f" = {joined([bits[circuit.find_bit(bit).index] for bit in owned])}" if len(owned) else ""
        lines.append(f"output bit[{len(owned)}] `{quote(name)}`{value};")
    return "\n".join(lines)


def _fields(circuit: Any) -> dict[str, Sequence[Any]]:
    """Return the bits of each register by its name. Those that are in no register come last, as `bits`."""
    fields = {each.name if each.name.isprintable() else ascii(each.name): each for each in circuit.cregs}
    if loose := [bit for bit in circuit.clbits if not circuit.find_bit(bit).registers]:
        fields[next(name for n in count() if (name := "bits" + "_" * n) not in fields)] = loose
    return fields


class _Writer:
    def __init__(self, taken: set[str], is_open: bool) -> None:
        self.taken, self.is_open = taken, is_open
        self.gates: list[str] = []
        self.numbers = count()
        self.fuel = _MOST_STEPS

    def name(self, stem: str) -> str:
        name = stem
        while name in self.taken:
            name = f"{stem}_{next(self.numbers)}"
        self.taken.add(name)
        return name

    def block(self, circuit: Any, operands: Sequence[str], outer: Mapping[Any, str]) -> Iterator[str]:
        names = ChainMap(dict(zip((*circuit.qubits, *circuit.clbits), operands, strict=True)), outer)  # type: ignore[arg-type]
        for variable in circuit.iter_declared_vars():
            names[variable] = self.name("variable")
            yield f"{type_name(variable.type)} {names[variable]};"
        for stretch in circuit.iter_declared_stretches():
            names[stretch] = self.name("slack")
            yield f"stretch {names[stretch]};"
        if (phase := real(circuit.global_phase, names)) != "0.0":
            yield f"gphase({phase});"
        for item in circuit.data:
            self.fuel -= 1
            if self.fuel < 0:
                raise Untranslatable(f"it has more than {_MOST_STEPS:,} operations")
            yield from self.operation(item.operation, [names[each] for each in (*item.qubits, *item.clbits)], names)

    def operation(self, operation: Any, operands: Sequence[str], names: Mapping[Any, str]) -> Iterator[str]:
        name, listed = operation.name, ", ".join(operands)
        is_bare = type(operation) is qiskit.Instruction or type(operation).__name__.startswith("MidCircuit")
        shape = operation.num_qubits, operation.num_clbits
        if name in _BUILT_IN and getattr(operation, "base_class", None) is _BUILT_IN[name]:
            angles = ", ".join(real(each, names) for each in operation.params)
            yield f"{name}({angles}) {listed};" if angles else f"{name} {listed};"
        elif isinstance(operation, qiskit.Measure) or (
            is_bare and _is_variant(operation, "measure") and shape == (1, 1)
        ):
            yield "{1} = measure {0};".format(*operands)
        elif isinstance(operation, qiskit.Reset) or (is_bare and _is_variant(operation, "reset") and shape == (1, 0)):
            yield f"reset {listed};"
        elif isinstance(operation, qiskit.Barrier):
            yield from [f"barrier {listed};"] * bool(operands)
        elif isinstance(operation, qiskit.Delay):
            yield f"delay[{duration(operation.duration, operation.unit, names)}] {listed};"
        elif isinstance(operation, qiskit.Store):
            yield f"{place(operation.lvalue, names)} = {expression(operation.rvalue, names)};"
        elif isinstance(operation, qiskit.ControlFlowOp):
            yield from self.control_flow(operation, operands, names)
        elif isinstance(operation, qiskit.BreakLoopOp | qiskit.ContinueLoopOp):
            yield f"{name.removesuffix('_loop')};"
        elif isinstance(operation, library.UnitaryGate) and 0 < len(operands) <= _WIDEST_MATRIX:
            parts = (real(part, {}) for z in _exactly_unitary(operation.to_matrix()).flat for part in (z.real, z.imag))
            yield f"unitary({', '.join(parts)}) {', '.join(reversed(operands))};"
        elif not self.is_open and (controlled := _controlled(operation)):
            yield f"{controlled[0]}{self.gate(controlled[1])} {listed};"
        else:
            yield from self.block(_definition(operation), operands, names)

    def gate(self, operation: Any) -> str:
        """Define a gate for an operation that has no parameter, and return its name."""
        name, qubits = self.name("base"), [self.name("a") for _ in range(operation.num_qubits)]
        body = " ".join(self.operation(operation, qubits, {}))
        self.gates.append(f"gate {name} {', '.join(qubits)} {{ {body} }}")
        return name

    def control_flow(self, operation: Any, operands: Sequence[str], names: Mapping[Any, str]) -> Iterator[str]:
        def braces(head: str, body: Any, inner: Mapping[Any, str] = names) -> Iterator[str]:
            yield f"{head} {{"
            yield from self.block(body, operands, inner)
            yield "}"

        match operation.name, operation.blocks:
            case "box", [body]:
                yield from braces("box", body)
            case "for_loop", [body]:
                (values, counter, _), name = operation.params, self.name("counter")
                type_ = type_name(counter.type) if isinstance(counter, qiskit.classical.expr.Var) else "int"
                inner = names if counter is None else ChainMap({counter: name}, names)  # type: ignore[arg-type]
                yield from braces(f"for {type_} {name} in {_values(values)}", body, inner)
            case "if_else", [then, *otherwise]:
                yield from braces(f"if ({condition(operation.condition, names)})", then)
                yield from braces("else", *otherwise) if otherwise else ()
            case "while_loop", [body]:
                yield from braces(f"while ({condition(operation.condition, names)})", body)
            case "switch_case", [_, *_]:
                yield f"switch ({expression(operation.target, names)}) {{"
                for labels, body in operation.cases_specifier():
                    is_default = qiskit.CASE_DEFAULT in labels
                    yield from braces(
                        "default" if is_default else f"case {', '.join(str(int(n)) for n in labels)}", body
                    )
                yield "}"
            case name, [_, *_]:
                raise Untranslatable(f"it has a `{name}`")


def _values(values: Any) -> str:
    if isinstance(values, range) and values:
        return f"[{values[0]}:{values.step}:{values[-1]}]"
    if any(int(value) != value for value in values):
        raise Untranslatable("a loop runs over numbers that are not whole")
    return f"{{{', '.join(str(int(value)) for value in values)}}}"


def _is_variant(operation: Any, name: str) -> bool:
    """Whether an operation is one of a device's other ways to measure or reset, such as `measure_2`."""
    return bool(operation.name.startswith(f"{name}_") and operation.definition is None)


def _controlled(operation: Any) -> tuple[str, Any] | None:
    """Return the modifiers and the base of a gate that qlc controls better, or more exactly, than its definition."""
    if isinstance(operation, qiskit.AnnotatedOperation) and len(operation.modifiers) == 1:
        control, base = operation.modifiers[0], operation.base_op
    else:
        control, base = operation, getattr(operation, "base_gate", None)
    is_wanted = type(operation) is library.MCXGate or type(base) is library.StatePreparation
    if not (is_wanted and hasattr(control, "ctrl_state")):
        return None
    states = [control.ctrl_state >> place & 1 for place in range(control.num_ctrl_qubits)]
    return "".join("ctrl @ " if state else "negctrl @ " for state in states), base


def _exactly_unitary(matrix: Any) -> Any:
    left, sizes, right = np.linalg.svd(matrix)
    if abs(sizes - 1).max() > 1e-6:
        raise Untranslatable("a matrix is not unitary")
    return matrix if abs(sizes - 1).max() < 1e-14 else left @ right


def _definition(operation: Any) -> Any:
    from qiskit.transpiler.passes import HighLevelSynthesis

    try:
        definition = getattr(operation, "definition", None)
    except TypeError:
        raise Untranslatable(f"`{operation.name}` has no definition until its parameters are assigned") from None
    if definition is not None:
        return _with_its_sign(operation, definition) if type(operation) is library.StatePreparation else definition
    alone = QuantumCircuit(operation.num_qubits, operation.num_clbits)
    alone.append(operation, alone.qubits, alone.clbits)
    synthesised = HighLevelSynthesis(qubits_initially_zero=False)(alone)
    if synthesised == alone:
        raise Untranslatable(f"`{operation.name}` has no definition")
    return synthesised


def _with_its_sign(operation: Any, definition: Any) -> Any:
    """Qiskit prepares amplitudes only up to a phase. Return a definition that gives just those amplitudes."""
    amplitudes = operation.params
    if len(amplitudes) != 1 << operation.num_qubits or operation.num_qubits > _WIDEST_STATE:
        return definition
    is_inverse, definition = operation.name.endswith("_dg"), definition.copy()
    prepared = Statevector(definition.inverse() if is_inverse else definition).data
    missing = cmath.phase(np.vdot(prepared, np.array(amplitudes, complex)))
    definition.global_phase += -missing if is_inverse else missing
    return definition
