"""Prints a controller's circuit in the full OpenQASM 3 of the specification, initialising every qubit and variable."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby

from qlc.codegen.controller.recording import kind_of
from qlc.codegen.emit.qasm import DECODER_PREFIX, Printer, indented, phase_line, qubits_line
from qlc_runtime.ir.angles import Angle, Polynomial
from qlc_runtime.ir.circuit import Circuit, Gate, Group, Measure, Op, While, walk
from qlc_runtime.ir.formula import INTS, And, Clbit, Comparison, Not, Operand, Quantity, Term, Xor, alternatives
from qlc_runtime.ir.gates import U
from qlc_runtime.results.decoder import ResultDecoder

_TYPES = {"measured": "bit", "bit": "bool", "int": "int[64]", "real": "float[64]"}
_LETTERS = {"measured": "m", "bit": "b", "int": "n", "real": "x"}
_ZEROS = {"measured": "0", "bit": "false", "int": "0", "real": "0.0"}
_CASTS = {"real": "float[64]", "trunc": "int[64]", "count": "int[64]"}
_OPPOSITES = {"==": "!=", "!=": "==", "<": ">=", "<=": ">", ">": "<=", ">=": "<"}
_MIRRORED = {"==": "==", "!=": "!=", "<": ">", "<=": ">="}
_ATOM, _PRODUCT, _SUM, _RELATION, _AND, _OR = range(6)
"""Precedence levels, from the tightest to the loosest."""


def to_openqasm3(circuit: Circuit, decoder: ResultDecoder) -> str:
    printer = _Printer(circuit)
    body = printer.block(circuit.ops)
    outputs, assignments = printer.outputs(circuit, decoder)
    fresh = ["q"] if not circuit.inputs else printer.qubits[circuit.inputs :]
    paragraphs = [
        ["OPENQASM 3.0;", 'include "stdgates.inc";'],
        [*(f"input float[64] {name};" for name in printer.parameters), *outputs],
        [*qubits_line(circuit), *printer.declarations],
        [*(f"reset {qubits};" for qubits in fresh if circuit.qubits), *phase_line(_with_phases_of_u(circuit)), *body],
        assignments,
        [DECODER_PREFIX + decoder.to_json()],
    ]
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines) + "\n"


def _with_phases_of_u(circuit: Circuit) -> Circuit:
    """Take out the phase e^(i theta / 2) that the specification's `U` has, and ours and Qiskit's lack."""
    angles = [op.angles[0] for op in circuit.ops if type(op) is Gate and op.kind is U]
    return circuit.replace(phase=circuit.phase - sum(angle for angle in angles if isinstance(angle, float)) / 2)


class _Printer(Printer):
    def __init__(self, circuit: Circuit) -> None:
        super().__init__(circuit)
        self.variables = circuit.variables
        self.measured = {op.bit for op in walk(circuit.ops) if type(op) is Measure}
        self.declarations: list[str] = []
        """The declarations hoisted to the top, for variables that first occur inside a block."""
        self.counts, self.depth = Counter[str](), 0

    def outputs(self, circuit: Circuit, decoder: ResultDecoder) -> tuple[list[str], list[str]]:
        """Return the declarations of the outputs, and the assignments to them. Adjacent bits share a register."""
        values = [each for each in circuit.recorded if not isinstance(each, Group)]
        nodes = {"discarded": decoder.discarded, "unfinished": decoder.unfinished}
        flags = {name: values.pop() for name, node in nodes.items() if node and decoder.nodes[node].kind != "constant"}
        declarations, lines = [], []
        for number, (type_, run) in enumerate(self.runs(values)):
            name = f"result_{number}" if number else "result"
            declarations.append(f"output {type_} {name};")
            if type_.startswith("bit"):
                lines += [f"{name}[{index}] = {self.as_bit(value)};" for index, value in enumerate(run)]
            else:
                lines.append(f"{name} = {self.test(*run)};")
        for name, flag in reversed(flags.items()):
            declarations.append(f"output bool {name};")
            lines.append(f"{name} = {self.test(flag)};")
        return declarations, lines

    def runs(self, values: list[Operand]) -> Iterator[tuple[str, list[Operand]]]:
        for kind, group in groupby(values, kind_of):
            run = list(group)
            yield from [(f"bit[{len(run)}]", run)] if kind == "bit" else [(_TYPES[kind], [each]) for each in run]

    def kind(self, variable: Clbit) -> str:
        return "measured" if variable in self.measured else kind_of(variable)

    def new_name(self, variable: Clbit, letter: str) -> str:
        self.bits[variable] = f"{letter}{self.counts[letter]}"
        self.counts[letter] += 1
        return self.bits[variable]

    def name(self, variable: Clbit) -> str:
        if variable not in self.bits:
            kind = self.kind(variable)
            self.declarations.append(f"{_TYPES[kind]} {self.new_name(variable, _LETTERS[kind])} = {_ZEROS[kind]};")
        return self.bits[variable]

    def target(self, bit: Clbit) -> str:
        if bit in self.bits or self.depth > 1:
            return self.name(bit)
        return f"{_TYPES[self.kind(bit)]} {self.new_name(bit, _LETTERS[self.kind(bit)])}"

    def assignment(self, bit: Clbit, value: Operand) -> str:
        text = self.as_bit(value) if bit in self.measured else self.test(value)
        return f"{self.target(bit)} = {text};"

    def as_bit(self, value: Operand) -> str:
        if isinstance(value, bool):
            return str(int(value))
        return self.name(value) if value in self.measured else f"bit({self.test(value)})"

    def block(self, ops: Sequence[Op]) -> list[str]:
        self.depth += 1
        lines = super().block(ops)
        self.depth -= 1
        return lines

    def loop(self, op: While) -> list[str]:
        if not op.counter:
            return super().loop(op)
        head = f"for int[64] {self.new_name(op.counter, 'i')} in [0:{op.trip_count - 1}] {{"
        return [head, *indented(self.block(op.body)), "}"]

    def angle(self, angle: Angle) -> str:
        return self.test(angle.as_term(self.variables)) if isinstance(angle, Polynomial) else super().angle(angle)

    def head(self, condition: Operand) -> str:
        return self.test(condition)

    def test(self, condition: Operand) -> str:
        return self.parenthesised(_OR, condition)

    def parenthesised(self, loosest: int, term: Operand) -> str:
        text, precedence = self.expression(term)
        return text if precedence <= loosest else f"({text})"

    def expression(self, term: Operand) -> tuple[str, int]:
        match term:
            case Clbit():
                return self.name(term), _ATOM
            case (Comparison() as comparison) | Not(Comparison() as comparison):
                return self.relation(comparison, negated=comparison is not term), _RELATION
            case Not(operand):
                if either := alternatives(term):
                    return " || ".join(self.parenthesised(_RELATION, each) for each in either), _OR
                return f"!{self.parenthesised(_ATOM, operand)}", _ATOM
            case And(left, right):
                return f"{self.parenthesised(_AND, left)} && {self.parenthesised(_AND, right)}", _AND
            case Xor(left, right):
                return f"{self.parenthesised(_ATOM, left)} != {self.parenthesised(_ATOM, right)}", _RELATION
            case Quantity("parameter", [int(number)]):
                return self.parameters[number], _ATOM
            case Quantity("negate", [operand]):
                return f"-{self.parenthesised(_ATOM, operand)}", _SUM
            case Quantity(name, [operand]):
                return f"{_CASTS[name]}({self.test(operand)})", _ATOM
            case Quantity(name, [left, right]):
                precedence, sign = _SUM if name in "+-" else _PRODUCT, {"quot": "/", "rem": "%"}.get(name, name)
                first, second = self.parenthesised(precedence, left), self.parenthesised(precedence - 1, right)
                return f"{first} {sign} {second}", precedence
        text = f"{term + 1} - 1" if type(term) is int and term == INTS[0] else repr(term).lower()
        return text, _SUM if text.startswith("-") else _ATOM

    def relation(self, comparison: Comparison, *, negated: bool) -> str:
        """Print a comparison, with any constant on the right."""
        sign, left, right = comparison.kind, comparison.left, comparison.right
        if not isinstance(left, Term):
            sign, left, right = _MIRRORED[sign], right, left
        sign = _OPPOSITES[sign] if negated else sign
        return f"{self.parenthesised(_SUM, left)} {sign} {self.parenthesised(_SUM, right)}"
