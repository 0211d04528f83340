"""Describes the value that a program returns as an expression over classical bits, and a list of wires."""

from __future__ import annotations

from contextlib import suppress

from qlc.stage.symbolic import SymbolicMachine, needs_value
from qlc.stage.unknown.bdd import BddNode, Truth, formula, negate
from qlc.stage.unknown.numbers import Unknown, is_parametric
from qlc.stage.unknown.quantities import NotComputable
from qlc_runtime.base.errors import Conditional
from qlc_runtime.base.memory import in_words
from qlc_runtime.base.trampoline import Trampoline, call, each, run_trampoline
from qlc_runtime.ir.circuit import Measure
from qlc_runtime.ir.data import ABSENT, Value, Wire, is_left, left, right, unfolded_size
from qlc_runtime.ir.flat import Expression, Node
from qlc_runtime.ir.formula import Clbit, Operand
from qlc_runtime.ir.value_types import ValueType
from qlc_runtime.machine.machine import MAX_STEPS

_FEW_CASES = 256


class Describer:
    def __init__(self, machine: SymbolicMachine, *, measure: bool, on_controller: bool = False) -> None:
        self.machine = machine
        self.measure = measure
        self.on_controller = on_controller
        """Whether a controller computes the numbers that it can. The result decoder does the rest."""
        self.qubits: list[int] = []
        self.expression = Expression([], [], self.qubits)
        self.fixed_shape = True
        """Whether the value is made only of bits, in a shape that no measurement changes."""
        self.has_alternatives = False
        self.outputs: dict[Wire, Clbit] = {}
        self.numbers: dict[Unknown, int] = {}

    def describe(self, value: Value, value_type: ValueType) -> list[Wire]:
        """Build the expression, and measure the returned qubits or else put them in order. Return their wires."""
        if (parts := unfolded_size(value)) > max(MAX_STEPS, self.machine.steps_left):
            help = "return less, or raise `--max-steps`"
            raise Conditional("limit", in_words(parts), self.machine.main, help=help)
        run_trampoline(self.value(value, value_type))
        if self.measure:
            self.machine.buffer += [Measure(wire, bit, self.machine.entry) for wire, bit in self.outputs.items()]
        elif self.outputs and self.has_alternatives:
            return line_up(self.machine, value, list(self.outputs))
        return list(self.outputs)

    def node(self, kind: str, *operands: int, place: int = 0, constant: float | None = None) -> int:
        self.machine.spend(6)
        self.expression.nodes.append(Node(kind, operands, place, constant))
        return len(self.expression.nodes) - 1

    def bit(self, bit: Truth | Operand) -> int:
        self.expression.bits.append(formula(bit) if isinstance(bit, BddNode) else bit)
        return self.node("bit", place=len(self.expression.bits) - 1)

    def value(self, value: Value, value_type: ValueType) -> Trampoline[int]:
        form, parts = value_type.form, value_type.parts
        if value is ABSENT or form in ("unit", "->", "'"):
            return self.node("constant")
        if form == "bit":
            return self.bit(value)
        if form == "data":
            return (yield from call(self.value(value, value_type.opened())))
        if form == "*":
            return self.node("pair", *(yield each(map(self.value, value.parts, parts))))
        if form == "list":
            return (yield from self.items(value, value_type))
        if form == "qbit":
            bit = self.outputs.setdefault(value, Clbit())
            self.fixed_shape &= self.measure
            self.qubits.append(node := self.bit(bit) if self.measure else self.node("constant"))
            return node
        self.fixed_shape = False
        if form == "+":
            self.has_alternatives = True
            sides = yield each(map(self.value, (left(value), right(value)), parts))
            return self.node("sum", self.bit(is_left(value)), *sides)
        return (yield from self.number(value))

    def items(self, value: Value, value_type: ValueType) -> Trampoline[int]:
        items: list[int] = []
        while is_left(value) is False:
            head, value = right(value).parts
            items.append((yield self.value(head, value_type.item(len(items)))))
        if value is True:
            return self.node("list", *items)
        self.fixed_shape, self.has_alternatives = False, True
        head, tail = right(value).parts
        cell = self.node("pair", (yield self.value(head, value_type.parts[0])), (yield self.items(tail, value_type)))
        rest = self.node("sum", self.bit(is_left(value)), self.node("constant"), cell)
        return self.node("prepend", rest, *items) if items else rest

    def number(self, number: Value) -> Trampoline[int]:
        if isinstance(number, BddNode):
            return self.bit(number)
        if not isinstance(number, Unknown):
            return self.node("constant", constant=number)
        if is_parametric(number):
            raise needs_value(self.machine.main)
        if self.on_controller and number not in self.numbers:
            with suppress(NotComputable):
                self.numbers[number] = self.bit(self.machine.quantities.computed(number, _FEW_CASES))
        if number not in self.numbers:
            self.numbers[number] = self.node(number.operation, *(yield each(map(self.number, number.operands))))
        return self.numbers[number]


def line_up(machine: SymbolicMachine, root: Value, wires: list[Wire]) -> list[Wire]:
    """Swap the value's first qubit to the first wire in every shot, and so on. Return the wires in use."""
    from qlc.stage.routes import Routes

    routes = Routes(machine, negate(machine.lost.shots))
    places, counts = machine.shapes.places(root)
    for when, place, wire in places:
        routes.add(wire, wires[place], when)
    for when, swap in routes.swaps(machine.entry):
        machine.unknown_gate(when, swap)
    return wires[: max(counts, default=0)]
