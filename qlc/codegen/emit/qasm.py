"""Prints a target circuit as OpenQASM 3. Qiskit reads all of it except classical expressions and stores."""

from __future__ import annotations

import math
from collections.abc import Sequence

from qlc_runtime.ir.angles import Angle, Polynomial, parameter_names
from qlc_runtime.ir.circuit import Assign, Barrier, Circuit, Delay, Gate, If, Measure, Op, Reset, While, walk
from qlc_runtime.ir.formula import And, Clbit, Formula, Not, Operand, Xor, alternatives, literal
from qlc_runtime.ir.native_gates import NativeGate
from qlc_runtime.results.decoder import ResultDecoder

DECODER_PREFIX = "// qlc readout: "
_AER_NOTE = "// On Aer, use AerSimulator(enable_truncation=False): by default it fails on some dynamic circuits."


def to_qasm(circuit: Circuit, decoder: ResultDecoder, remark: str = "") -> str:
    body = Printer(circuit).block(circuit.ops)
    lines = ["OPENQASM 3.0;", 'include "stdgates.inc";', ""]
    if not {If, While}.isdisjoint(map(type, circuit.ops)):
        lines += [_AER_NOTE, ""]
    lines += [f"// {remark}.", ""] if remark else []
    for kind in dict.fromkeys(op.kind for op in walk(circuit.ops) if type(op) is Gate) if circuit.is_laid_out else ():
        lines += [kind.definition(), ""] if type(kind) is NativeGate else []
    lines += [f"input float[64] {name};" for name in parameter_names(circuit.parameters)]
    lines += qubits_line(circuit)
    lines += [f"bit[{len(register.bits)}] {register.name};" for register in circuit.registers]
    return "\n".join([*lines, "", *phase_line(circuit), *body, "", DECODER_PREFIX + decoder.to_json(), ""])


def qubits_line(circuit: Circuit) -> list[str]:
    return [f"qubit[{circuit.qubits}] q;"] if circuit.qubits else []


def phase_line(circuit: Circuit) -> list[str]:
    """Return the `gphase` statement, if the global phase is known and matters.

    A circuit that measures cannot be controlled, so its phase means nothing, and some readers refuse one. The phase of
    a loop body is not tracked.
    """
    matters = circuit.phase and circuit.qubits and not (circuit.has(Measure) or circuit.has(While))
    return [f"gphase({angle_text(circuit.phase)});"] if matters else []


def angle_text(angle: Angle, parameters: Sequence[str] = ()) -> str:
    """Print an angle as a simple fraction of pi if that reads back exactly, and otherwise with all its digits."""
    if isinstance(angle, Polynomial):
        terms = []
        for monomial, factor in angle.terms.items():
            names = [parameters[number] for number in monomial]
            terms.append(" * ".join(names if names and factor == 1 else [repr(factor), *names]))
        return " + ".join(terms).replace("+ -", "- ")
    if 0.003 < abs(angle) < 13:
        for denominator in (1, 2, 3, 4, 6, 8, 16, 32, 64, 128, 256, 512, 1024):
            numerator = round(angle * denominator / math.pi)
            if numerator * math.pi / denominator == angle:
                multiple = {1: "pi", -1: "-pi"}.get(numerator, f"{numerator} * pi")
                return multiple if denominator == 1 else f"{multiple} / {denominator}"
    return repr(angle)


def duration_text(seconds: float) -> str:
    """Print a duration as a whole number of ms, us or ns if that is exact, and otherwise with all its digits."""
    for unit, scale in (("ms", 1e3), ("us", 1e6), ("ns", 1e9)):
        if seconds < 1e3 and round(seconds * scale) / scale == seconds:
            return f"{round(seconds * scale)}{unit}"
    return f"{seconds!r}s"


class Printer:
    def __init__(self, circuit: Circuit) -> None:
        self.qubits = [f"q[{wire}]" for wire in range(circuit.qubits)]
        self.bits = {bit: f"{each.name}[{i}]" for each in circuit.registers for i, bit in enumerate(each.bits)}
        self.parameters, self.tick = parameter_names(circuit.parameters), circuit.tick
        self.has_one_register = len(circuit.registers) == 1
        self.angles: dict[tuple[Angle, ...], str] = {(): ""}

    def block(self, ops: Sequence[Op]) -> list[str]:
        lines = []
        qubits, angles = self.qubits, self.angles
        for op in ops:
            if type(op) is Gate:
                if (arguments := angles.get(op.angles)) is None:
                    arguments = angles[op.angles] = f"({', '.join(map(self.angle, op.angles))})"
                if len(wires := op.wires) == 1:
                    lines.append(f"{op.kind.qasm}{arguments} {qubits[wires[0]]};")
                elif len(wires) == 2:
                    lines.append(f"{op.kind.qasm}{arguments} {qubits[wires[0]]}, {qubits[wires[1]]};")
                else:
                    lines.append(f"{op.kind.qasm}{arguments} {self.listed(wires)};")
            elif type(op) is Measure:
                lines.append(f"{self.target(op.bit)} = measure {qubits[op.wire]};")
            elif type(op) is Reset:
                lines.append(f"reset {qubits[op.wire]};")
            elif type(op) is Delay:
                length = f"{round(op.seconds / self.tick)}dt" if self.tick else duration_text(op.seconds)
                lines.append(f"delay[{length}] {qubits[op.wire]};")
            elif type(op) is Barrier:
                lines.append(f"barrier {self.listed(op.wires)};")
            elif type(op) is Assign:
                lines.append(self.assignment(op.bits[0], op.values[0]))
            elif type(op) is If:
                lines += self.branch(op)
            elif type(op) is While:
                lines += self.loop(op)
            else:
                raise TypeError(f"OpenQASM has no {op}")
        return lines

    def listed(self, wires: Sequence[int]) -> str:
        return ", ".join([self.qubits[wire] for wire in wires])

    def angle(self, angle: Angle) -> str:
        return angle_text(angle, self.parameters)

    def target(self, bit: Clbit) -> str:
        return self.bits[bit]

    def assignment(self, bit: Clbit, value: Operand) -> str:
        return f"{self.target(bit)} = {self.test(value)};"

    def loop(self, op: While) -> list[str]:
        return [f"while ({self.head(op.condition)}) {{", *indented(self.block(op.body)), "}"]

    def head(self, condition: Formula) -> str:
        """Print the test of an `if` or `while`. Braket (one register only) needs a bit compared, and MQT bare."""
        if type(condition) is Clbit and not self.has_one_register:
            return self.bits[condition]
        test = self.has_one_register and literal(condition)
        return f"{self.bits[test.bit]} == {'true' if test.value else 'false'}" if test else self.test(condition)

    def branch(self, op: If) -> list[str]:
        head, body = f"if ({self.head(op.condition)})", self.block(op.then)
        if op.otherwise:
            return [f"{head} {{", *indented(body), "} else {", *indented(self.block(op.otherwise)), "}"]
        return [f"{head} {{ {body[0]} }}"] if len(body) == 1 else [f"{head} {{", *indented(body), "}"]

    def test(self, condition: Operand) -> str:
        match condition:
            case Clbit():
                return self.bits[condition]
            case Not(operand):
                either = alternatives(condition)
                return " || ".join(map(self.operand, either)) if either else f"!{self.operand(operand)}"
            case And(left, right) | Xor(left, right):
                return f"{self.operand(left)} {'&&' if type(condition) is And else '^'} {self.operand(right)}"
        return "true" if condition else "false"

    def operand(self, formula: Formula) -> str:
        return self.test(formula) if literal(formula) else f"({self.test(formula)})"


def indented(lines: list[str]) -> list[str]:
    return [f"  {line}" for line in lines]
