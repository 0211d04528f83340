"""Translates the statements of a controller's circuit to LLVM instructions in static single assignment (SSA) form."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator, Sequence
from itertools import count

from qlc.codegen.controller.recording import kind_of
from qlc_runtime.ir.angles import Angle, Polynomial
from qlc_runtime.ir.circuit import Assign, Barrier, Gate, If, Measure, Op, Reset, While
from qlc_runtime.ir.effects import written_bits
from qlc_runtime.ir.formula import And, Clbit, Comparison, Not, Operand, Quantity, Term, Xor
from qlc_runtime.ir.unitary import cp_as_cx

_TYPES = {"bit": "i1", "int": "i64", "real": "double"}
_ZEROS = {"bit": False, "int": 0, "real": 0.0}
_ARITHMETIC = {"+": "add", "-": "sub", "*": "mul", "/": "div", "quot": "sdiv", "rem": "srem"}
_CONVERSIONS = {"real": "sitofp", "trunc": "fptosi", "count": "zext"}
_RELATIONS = {"==": ("eq", "oeq"), "!=": ("ne", "one"), "<": ("slt", "olt"), "<=": ("sle", "ole")}
_RENAMED = {"Sdg": "s__adj", "Tdg": "t__adj", "P": "rz__body"}


def pointer(number: int, access: str = "") -> str:
    """Print a qubit or a result. QIR wants a result `writeonly` where it is measured, and `readonly` where read."""
    return " ".join(filter(None, ["ptr", access, f"inttoptr (i64 {number} to ptr)"]))


class Function:
    def __init__(self, variables: Sequence[Term]) -> None:
        self._variables = variables
        """The term that each parameter in an angle stands for."""
        self.lines: list[str] = []
        self.signatures: dict[str, str] = {}
        self.results: dict[Clbit, int] = {}
        self._values: dict[Clbit, str] = {}
        self._numbers, self._block = count(), "entry"

    def live_lines(self) -> list[str]:
        """Return the instructions after dead code elimination."""
        definitions = {line.partition(" ")[0]: line for line in self.lines if line.startswith("%")}
        needed: set[str] = set()
        todo = [line for line in self.lines if not line.startswith("%")]
        while todo:
            fresh = set(re.findall(r"%v\d+", todo.pop())) - needed
            needed |= fresh
            todo += map(definitions.__getitem__, fresh)
        return [line for line in self.lines if not line.startswith("%") or line.partition(" ")[0] in needed]

    def call(self, name: str, *arguments: str, returns: str = "void") -> str:
        """Declare a function and return a call of it. Without `zeroext`, qir-runner reads stray bits with an `i1`."""
        types = [re.split(r" (?!(?:read|write)only)", each)[0].replace("i1", "i1 zeroext") for each in arguments]
        self.signatures[name] = f"{returns} @{name}({', '.join(types)})"
        return f"call {returns} @{name}({', '.join(arguments)})"

    def emit_call(self, name: str, *arguments: str) -> None:
        self.lines.append(self.call(f"__quantum__{name}", *arguments))

    def go_to(self, label: str) -> None:
        self._start(label, after=f"br label %{label}")

    def add(self, ops: Sequence[Op]) -> None:
        for op in ops:
            match op:
                case Gate():
                    for name, angles, on in _decomposed(op.kind.name, op.angles, op.wires):
                        name = _RENAMED.get(name, f"{name.lower()}__body")
                        self.emit_call(f"qis__{name}", *map(self._angle, angles), *map(pointer, on))
                case Measure(wire, bit):
                    result = self.results.setdefault(bit, len(self.results))
                    self.emit_call("qis__mz__body", pointer(wire), pointer(result, "writeonly"))
                    reading = self.call("__quantum__rt__read_result", pointer(result, "readonly"), returns="i1")
                    self._values[bit] = self._let(reading)
                case Reset(wire):
                    self.emit_call("qis__reset__body", pointer(wire))
                case Barrier():
                    self.emit_call("qis__barrier__body")
                case Assign([variable], [value]):
                    self._values[variable] = self._value(value)
                case If():
                    self._branch(op)
                case While():
                    self._loop(op)
                case _:
                    raise TypeError(f"QIR has no {op}")

    def typed(self, term: Operand) -> str:
        return f"{_TYPES[kind_of(term)]} {self._value(term)}"

    def _angle(self, angle: Angle) -> str:
        return self.typed(angle.as_term(self._variables) if isinstance(angle, Polynomial) else angle)

    def _value(self, term: Operand) -> str:
        match term:
            case Clbit():
                return self._values.get(term) or self._value(_ZEROS[kind_of(term)])
            case Not(operand):
                return self._let(f"xor {self.typed(operand)}, true")
            case And(left, right) | Xor(left, right):
                return self._binary("and" if isinstance(term, And) else "xor", left, right)
            case Comparison(relation, left, right):
                on_ints, on_reals = _RELATIONS[relation]
                return self._binary(f"icmp {on_ints}" if kind_of(left) == "int" else f"fcmp {on_reals}", left, right)
            case Quantity("negate", [operand]):
                return self._value(term.replace(kind="-", operands=(_ZEROS[kind_of(term)], operand)))
            case Quantity(name, [operand]):
                return self._let(f"{_CONVERSIONS[name]} {self.typed(operand)} to {_TYPES[kind_of(term)]}")
            case Quantity(name, [left, right]):
                return self._binary(("f" if kind_of(term) == "real" else "") + _ARITHMETIC[name], left, right)
        assert not isinstance(term, Term)
        return f"0x{struct.pack('>d', term).hex()}" if type(term) is float else str(term).lower()

    def _binary(self, instruction: str, left: Operand, right: Operand) -> str:
        return self._let(f"{instruction} {self.typed(left)}, {self._value(right)}")

    def _let(self, instruction: str) -> str:
        name = f"%v{next(self._numbers)}"
        self.lines.append(f"{name} = {instruction}")
        return name

    def _start(self, label: str, after: str) -> None:
        self.lines += [after, f"{label}:"]
        self._block = label

    def _phi_inputs(self, variables: Sequence[Clbit]) -> list[str]:
        """Return the operand that each variable contributes to a `phi` from the current block."""
        return [f"[{self._value(variable)}, %{self._block}]" for variable in variables]

    def _branch(self, op: If) -> None:
        number, changed, test = next(self._numbers), written_bits([op]), self.typed(op.condition)
        then, join = f"then{number}", f"join{number}"
        otherwise = f"else{number}" if op.otherwise else join
        before, skipped = {variable: self._value(variable) for variable in changed}, self._phi_inputs(changed)
        self._start(then, after=f"br {test}, label %{then}, label %{otherwise}")
        self.add(op.then)
        taken = self._phi_inputs(changed)
        if op.otherwise:
            self._values |= before
            self._start(otherwise, after=f"br label %{join}")
            self.add(op.otherwise)
            skipped = self._phi_inputs(changed)
        self.go_to(join)
        for variable, one, other in zip(changed, taken, skipped, strict=True):
            self._values[variable] = self._let(f"phi {_TYPES[kind_of(variable)]} {one}, {other}")

    def _loop(self, op: While) -> None:
        number, changed, counter = next(self._numbers), written_bits([op]), op.counter
        head, body, end = (f"{word}{number}" for word in ("loop", "turn", "done"))
        self._values |= {counter: "0"} if counter else {}
        entering = self._phi_inputs(changed)
        self.go_to(head)
        first = len(self.lines)
        at_head = {
            variable: self._let(f"phi {_TYPES[kind_of(variable)]} {value}")
            for variable, value in zip(changed, entering, strict=True)
        }
        self._values |= at_head
        test = self.typed(Comparison("<", counter, op.trip_count, None) if counter else op.condition)
        self._start(body, after=f"br {test}, label %{body}, label %{end}")
        self.add(op.body)
        if counter:
            self._values[counter] = self._binary("add", counter, 1)
        for position, value in enumerate(self._phi_inputs(changed), first):
            self.lines[position] += f", {value}"
        self._start(end, after=f"br label %{head}")
        self._values |= at_head


def _decomposed(
    name: str, angles: Sequence[Angle], wires: Sequence[int]
) -> Iterator[tuple[str, Sequence[Angle], Sequence[int]]]:
    """Decompose a gate, up to a global phase, into gates that every reader of QIR has."""
    last, back = wires[-1:], wires[::-1]
    match name, angles:
        case "RX", _:  # qir-runner gets an `rx` by pi wrong after an `ry`.
            yield from (("S", [], wires), ("RY", angles, wires), ("Sdg", [], wires))
        case "SX", _:
            yield from (("H", [], wires), ("S", [], wires), ("H", [], wires))
        case "U", [theta, phi, lam]:
            yield from (("RZ", [lam], wires), ("RY", [theta], wires), ("RZ", [phi], wires))
        case "CY", _:
            yield from (("Sdg", [], last), ("CX", [], wires), ("S", [], last))
        case "CP", [angle]:
            yield from ((gate.kind.name, gate.angles, gate.wires) for gate in cp_as_cx(tuple(wires), angle))
        case "SWAP" | "CSWAP", _:
            yield from (("CX", [], back[:2]), ("C" * (len(wires) - 1) + "X", [], wires), ("CX", [], back[:2]))
        case _:
            yield name, angles, wires
