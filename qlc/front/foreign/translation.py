"""Translates a Qiskit circuit into a `.ql` function, with a variable for each qubit and bit that is updated in place.

The function takes the circuit's parameters, then a list of qubits. It returns that list, and a list of its bits if it
has any. A gate that the language lacks is replaced by its definition, with its global phase.
"""

from __future__ import annotations

import cmath
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from qiskit import QiskitError, QuantumCircuit
from qiskit.circuit import CASE_DEFAULT, Barrier, ControlFlowOp, Delay, Measure, ParameterExpression, Reset, Store
from qiskit.circuit.library import UnitaryGate, get_standard_gate_name_mapping
from qiskit.quantum_info import Operator

from qlc.front.foreign.expressions import condition, digits, equals, real
from qlc.front.foreign.functions import Untranslatable, on_a_list
from qlc_runtime.ir.gates import GATES, U

_STANDARD = get_standard_gate_name_mapping()
_NAMES = {_STANDARD[kind.qasm.lower()].base_class: kind.name for kind in (*GATES.values(), U)}
_NAMES |= {
    _STANDARD[theirs].base_class: ours for theirs, ours in (("id", "I"), ("u1", "P"), ("u3", "U"), ("cu1", "CP"))
}
_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9, "ps": 1e12}
"""The number of each time unit in one second."""
_WIDEST_MATRIX, _MOST_STEPS = 6, 1_000_000


def to_ql(circuit: Any, inputs: Sequence[Any], title: str) -> str:
    if circuit.num_vars:
        raise Untranslatable("it has classical variables")
    qubits = [f"q{number}" for number in range(circuit.num_qubits)]
    bits = [f"c{number}" for number in range(circuit.num_clbits)]
    writer = _Writer({parameter: f"t{number}" for number, parameter in enumerate(inputs)})
    try:
        steps = writer.phased_block(circuit, [*qubits, *bits])
    except (QiskitError, RecursionError) as error:
        raise Untranslatable(str(error)) from None
    angles = "".join(f"(t{number} : real) " for number in range(len(inputs)))
    start, returned = "".join(f"let {bit} : bit = 0 in " for bit in bits), f"[{', '.join(bits)}]" if bits else ""
    return "\n".join([*writer.declarations.values(), on_a_list(title, angles, qubits, start + steps, returned)])


def _tuple(names: Sequence[str]) -> str:
    return f"({', '.join(names)})"


class _Writer:
    def __init__(self, parameters: Mapping[Any, str]) -> None:
        self.parameters = parameters
        self.declarations: dict[bytes, str] = {}
        self.phase: Any = 0.0
        self.fuel = _MOST_STEPS

    def phased_block(self, circuit: Any, names: Sequence[str]) -> str:
        """Translate a circuit, and apply the global phases of all the definitions in it together at its end."""
        outer, self.phase = self.phase, 0.0
        steps = list(self.block(circuit, names))
        phase, self.phase = self.phase, outer
        if circuit.num_qubits and isinstance(phase, ParameterExpression) and phase.parameters:
            twice = real(2 * phase, self.parameters)
            steps.append(f"RZ (-{twice}) @ {names[0]}; P {twice} @ {names[0]};")
        elif circuit.num_qubits and float(phase):
            factor = cmath.exp(1j * float(phase))
            steps.append(f"{self.declared([[factor, 0], [0, factor]])} @ {names[0]};")
        return "\n".join(steps)

    def block(self, circuit: Any, names: Sequence[str]) -> Iterator[str]:
        self.phase += circuit.global_phase
        ours = dict(zip((*circuit.qubits, *circuit.clbits), names, strict=True))
        for item in circuit.data:
            self.fuel -= 1
            if self.fuel < 0:
                raise Untranslatable(f"it has more than {_MOST_STEPS:,} operations")
            yield from self.steps(item.operation, [ours[each] for each in (*item.qubits, *item.clbits)], ours)

    def steps(self, operation: Any, names: Sequence[str], ours: Mapping[Any, str]) -> Iterator[str]:
        name = _NAMES.get(getattr(operation, "base_class", None))
        if name and _STANDARD.get(operation.name):  # A control on 0 changes the name, and not the class.
            angles = [real(each, self.parameters) for each in operation.params]
            yield " ".join([name, *angles, "@", f"{_tuple(names)};"])
        elif isinstance(operation, Measure):
            yield "let {1} = meas {0} in let {0} = new {1} in".format(*names)
        elif isinstance(operation, Reset | Barrier):
            yield f"{'reset' if isinstance(operation, Reset) else 'barrier'} @ {_tuple(names)};" if names else ""
        elif isinstance(operation, Delay):
            if operation.unit not in _PER_SECOND:
                raise Untranslatable(f"a delay is in `{operation.unit}`, which depends on the device")
            yield f"delay {real(operation.duration / _PER_SECOND[operation.unit], self.parameters)} @ {names[0]};"
        elif isinstance(operation, Store):
            yield f"let {_tuple(digits(operation.lvalue, ours))} = {_tuple(digits(operation.rvalue, ours))} in"
        elif isinstance(operation, ControlFlowOp):
            yield from self.control(operation, names, ours)
        elif isinstance(operation, UnitaryGate) and 0 < len(names) <= _WIDEST_MATRIX:
            yield f"{self.declared(operation.to_matrix())} @ {_tuple(names[::-1])};"
        else:
            yield from self.block(_definition(operation), names)

    def declared(self, matrix: Any) -> str:
        """Return the name of a gate with this matrix, and declare the gate if it is new."""
        entries = Operator(matrix).data
        if (key := entries.tobytes()) not in self.declarations:
            rows = (", ".join(f"{real(z.real, {})} + i * {real(z.imag, {})}" for z in row) for row in entries)
            self.declarations[key] = f"gate G{len(self.declarations)} = [{', '.join(f'[{row}]' for row in rows)}]"
        return self.declarations[key].split(None, 2)[1]

    def control(self, operation: Any, names: Sequence[str], ours: Mapping[Any, str]) -> Iterator[str]:
        state = _tuple(names)

        def arm(block: Any) -> str:
            return f"({self.phased_block(block, names)} {state})"

        match operation.name, operation.blocks:
            case "box", [body]:
                yield from self.block(body, names)
            case "for_loop", [body]:
                values, counter, _ = operation.params
                for value in values:
                    iteration = body.assign_parameters({counter: value}, strict=False) if counter else body
                    yield from self.block(iteration, names)
            case "if_else", [then, *otherwise]:
                other = arm(*otherwise) if otherwise else state
                yield f"let {state} = if {condition(operation.condition, ours)} then {arm(then)} else {other} in"
            case "while_loop", [body]:
                test = condition(operation.condition, ours)
                yield f"(let rec again {state} = if {test} then again {arm(body)} else {state} in again) @ {state};"
            case "switch_case", _:
                text = state
                for values, body in reversed(list(operation.cases_specifier())):
                    tests = ["1" if each is CASE_DEFAULT else equals(operation.target, each, ours) for each in values]
                    text = f"if {' || '.join(tests)} then {arm(body)} else {text}"
                yield f"let {state} = {text} in"
            case name, _:
                raise Untranslatable(f"it has a `{name}`")


def _definition(operation: Any) -> Any:
    from qiskit.transpiler.passes import HighLevelSynthesis

    if operation.name in ("break_loop", "continue_loop"):
        raise Untranslatable(f"a loop has a `{operation.name.removesuffix('_loop')}`")
    if (definition := getattr(operation, "definition", None)) is not None:
        return definition
    alone = QuantumCircuit(operation.num_qubits, operation.num_clbits)
    alone.append(operation, alone.qubits, alone.clbits)
    synthesised = HighLevelSynthesis(qubits_initially_zero=False)(alone)
    if synthesised == alone:
        raise Untranslatable(f"`{operation.name}` has no definition")
    return synthesised
