"""Prints a flat circuit or a target circuit as a listing, for `--emit`. Wires keep their numbers."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import count

from qlc.codegen.emit.qasm import angle_text
from qlc_runtime.ir.angles import Angle, Polynomial, parameter_names
from qlc_runtime.ir.circuit import (
    Assign,
    Channel,
    Circuit,
    Correction,
    Decode,
    Delay,
    Detector,
    Gate,
    If,
    Measure,
    Move,
    Op,
    While,
)
from qlc_runtime.ir.effects import wires_of
from qlc_runtime.ir.flat import FlatCircuit
from qlc_runtime.ir.formula import And, Clbit, Comparison, Not, NumericRegister, Operand, Quantity, Term, Xor, bottom_up
from qlc_runtime.results.values import show

_LONGEST_FORMULA = 60
"""A formula of more characters gets a name, so that shared subexpressions do not blow the listing up."""


def show_flat(flat: FlatCircuit) -> str:
    listing = _Listing(flat.parameters, {})
    listing.parameters += [listing.expressions([register]) for register in flat.angles]
    lines = [f"inputs {_wires(flat.inputs)}"] if flat.inputs else []
    lines += listing.block(flat.ops)
    lines += [f"phase {angle_text(flat.phase)}"] if flat.phase else []
    lines += [f"outputs {_wires(flat.outputs)}"] if flat.outputs else []
    lines += [f"value from {listing.expressions(flat.value.bits)}"] if flat.value.bits else []
    for name, shots in ("unfinished", flat.unfinished), ("discarded", flat.discarded):
        lines += [f"{name} if {listing.expressions([shots])}"] if shots is not False else []
    return "".join(f"{line}\n" for line in (*lines, *listing.abbreviations))


def show_circuit(circuit: Circuit) -> str:
    names: dict[Term, str] = {
        bit: f"{register.name}[{index}]" for register in circuit.registers for index, bit in enumerate(register.bits)
    }
    listing = _Listing(circuit.parameters, names, circuit.variables)
    lines = [f"qubits {circuit.qubits}", *listing.block(circuit.ops)]
    lines += [f"phase {angle_text(circuit.phase)}"] if circuit.phase else []
    return "".join(f"{line}\n" for line in (*lines, *listing.abbreviations))


def _wires(wires: Iterable[int]) -> str:
    return ", ".join(f"q{wire}" for wire in wires)


def _constant(value: float) -> str:
    return show(int(value) if isinstance(value, bool) else value)


class _Listing:
    def __init__(self, parameters: int, texts: dict[Term, str], variables: Sequence[Term] = ()) -> None:
        self.parameters, self.texts, self.variables = parameter_names(parameters), texts, variables
        self.bits = count()
        self.abbreviations: list[str] = []

    def block(self, ops: Sequence[Op], indent: str = "") -> Iterator[str]:
        for op in ops:
            yield indent + self.line(op)
            if isinstance(op, If | While):
                yield from self.block(op.then if isinstance(op, If) else op.body, indent + "  ")
            if isinstance(op, If) and op.otherwise:
                yield indent + "else:"
                yield from self.block(op.otherwise, indent + "  ")

    def line(self, op: Op) -> str:
        match op:
            case Gate(kind, wires, angles):
                texts = ", ".join(map(self.angle, angles))
                return f"{kind.name}{f'({texts})' if angles else ''} {_wires(wires)}"
            case Measure(wire, bit):
                return f"{self.expressions([bit])} = measure q{wire}"
            case Delay(wire, seconds):
                return f"delay q{wire} by {seconds * 1e9:.12g} ns"
            case Channel(name, wires, strengths):
                return f"{name}({', '.join(f'{each:.12g}' for each in strengths)}) {_wires(wires)}"
            case Move(sources, targets):
                return f"move {_wires(sources)} to {_wires(targets)}"
            case Assign(bits, values):
                return f"{self.expressions(bits)} = {self.expressions(values)}"
            case Detector(parity):
                return f"detector {self.expressions([parity])}"
            case Correction(parity, flip):
                return f"{self.expressions([flip])} = the flip of {self.expressions([parity])}"
            case Decode(_, fired, flips):
                return f"{self.expressions(flips)} = decode {self.expressions(fired)}"
            case If(condition):
                return f"if {self.expressions([condition])}:"
            case While(condition, _, carried, counter):
                test, carrying = self.expressions([condition]), f", carrying {_wires(carried)}" if carried else ""
                if counter:
                    return f"if {test}, for {self.expressions([counter])} below {op.trip_count}{carrying}:"
                return f"while {test}{carrying}:"
        return f"{type(op).__name__.lower()} {_wires(wires_of(op))}"

    def angle(self, angle: Angle) -> str:
        if self.variables and isinstance(angle, Polynomial):
            return self.expressions([angle.as_term(self.variables)])
        return angle_text(angle, self.parameters)

    def expressions(self, expressions: Sequence[Operand]) -> str:
        for term in bottom_up(expressions, self.texts, lambda term: term.operands):
            self.texts[term] = self.abbreviated(self.text(term))
        return ", ".join(self.texts[each] if isinstance(each, Term) else _constant(each) for each in expressions)

    def text(self, term: Term) -> str:
        operands = [self.operand(each, term) for each in term.operands]
        match term:
            case Clbit():
                return f"{'n' if type(term) is NumericRegister else 'b'}{next(self.bits)}"
            case Quantity("if"):
                return "if {} then {} else {}".format(*operands)
            case Quantity(sign) | Comparison(sign):
                return " ".join([*operands[:-1], sign, operands[-1]])
            case Not():
                return f"!{operands[0]}"
        return (" & " if isinstance(term, And) else " ^ ").join(operands)

    def abbreviated(self, text: str) -> str:
        if len(text) <= _LONGEST_FORMULA:
            return text
        name = f"f{len(self.abbreviations)}"
        self.abbreviations.append(f"where {name} stands for {text}")
        return name

    def operand(self, part: Operand, whole: Term) -> str:
        if not isinstance(part, Term):
            return _constant(part)
        is_bare = isinstance(part, Not) or (isinstance(part, And | Xor) and type(part) is type(whole))
        return f"({self.texts[part]})" if " " in self.texts[part] and not is_bare else self.texts[part]
