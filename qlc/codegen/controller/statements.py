"""Turns an allocated circuit into a controller's routine: statements with small expressions over variables.

This is common subexpression elimination: a subexpression that is large, or is used again, gets a variable, which is
valid until its block ends or one of its bits changes.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, TypeGuard

from qlc.codegen.allocation import Allocation
from qlc.codegen.controller.arithmetic import CheckedArithmetic, rounded_down, store, when
from qlc.codegen.controller.nesting import nested
from qlc.codegen.controller.recording import Recording
from qlc.front.core.entry import Interface
from qlc_runtime.ir.circuit import Assign, Circuit, Group, If, Op, While, walk
from qlc_runtime.ir.effects import conditions_of, written_bits
from qlc_runtime.ir.flat import Expression, FlatCircuit, Node
from qlc_runtime.ir.formula import (
    INTS,
    REALS,
    And,
    Clbit,
    Comparison,
    Not,
    NumericRegister,
    Quantity,
    Term,
    Xor,
    bits_of,
    bottom_up,
    bounds_of,
)
from qlc_runtime.ir.rewriting import attributed, attributed_to_next
from qlc_runtime.results.decoder import ResultDecoder
from qlc_runtime.results.linking import link

_SMALL, _LARGE = 3, 12
"""A subexpression with more operations and variables gets a variable: `_SMALL` if it is shared, else `_LARGE`."""


def controller_circuit(wires: Allocation, flat: FlatCircuit, interface: Interface) -> tuple[Circuit, ResultDecoder]:
    if flat.decodes:
        return _for_decoding(wires, flat, interface)
    ops, value = nested(wires.ops), flat.value
    inputs = [Quantity("parameter", (number,), REALS) for number in range(flat.parameters)]
    statements = Statements(ops, flat.results)
    for op in ops:
        statements.add(op)
    output = Recording(value, flat.unfinished | statements.fault, flat.discarded)
    recorded = [each if isinstance(each, Group) else statements.expression(each) for each in output.recorded]
    nodes = len(value.nodes) - 1, output.unfinished, output.discarded
    decoder = ResultDecoder(interface.type, interface.output, [], output.nodes, *nodes, outputs=output.kinds)
    ops, variables = attributed_to_next(statements.out, flat.origin), [*inputs, *flat.angles]
    circuit = Circuit(ops, wires.width, [], math.remainder(flat.phase, math.tau), flat.parameters, origin=flat.origin)
    return circuit.replace(recorded=recorded, inputs=len(flat.inputs), variables=variables), decoder


def _for_decoding(wires: Allocation, flat: FlatCircuit, interface: Interface) -> tuple[Circuit, ResultDecoder]:
    """A controller cannot know a corrected bit, so it gives out a list of what the result decoder needs."""
    flips = {bit for call in flat.decodes for bit in call.flips}
    fired = [each for call in flat.decodes for each in call.fired]
    bits = [bit for bit in bits_of(*fired, *flat.results) if bit not in flips]
    nodes = [*(Node("bit", place=place) for place in range(len(bits))), Node("list", tuple(range(len(bits))))]
    listing = flat.replace(value=Expression(nodes, [*bits]), unfinished=False, discarded=False, detection=None)
    circuit, plain = controller_circuit(wires, listing, interface)
    fault = Clbit()
    places = dict(zip([*bits, fault], range(len(plain.outputs or ())), strict=False))
    linked = link(flat.replace(unfinished=flat.unfinished | fault), places, source="output")
    return circuit, ResultDecoder(interface.type, interface.output, [], *linked, outputs=plain.outputs)


def _operands(term: Term) -> tuple[Term | float, ...]:
    """Return a term's operands. A comparison of numbers that the controller cannot compute uses its Boolean form."""
    if isinstance(term, Comparison) and term.logic and not all(map(bounds_of, term.operands)):
        return (term.logic,)
    return term.operands


def _is_checked(value: object) -> TypeGuard[Quantity]:
    return isinstance(value, Quantity) and not value.bounds


class Statements:
    def __init__(self, ops: Sequence[Op], results: Sequence[Term | float]) -> None:
        self._checks = CheckedArithmetic()
        roots = [*(root for op in walk(ops) for root in conditions_of(op)), *results]
        self.fault = any(map(_is_checked, roots)) and self._checks.fault
        """The condition that some operation has had no value, as on overflow. It ends every loop."""
        inner = (operand for term in bottom_up(roots, within=_operands) for operand in _operands(term))
        self._uses = Counter(term for term in (*roots, *inner) if isinstance(term, Term))
        self._variables: dict[Term, Clbit] = {}
        self._readers: dict[Term, list[Term]] = defaultdict(list)
        self._defined: list[Term] = []
        self.out: list[Op] = []

    def add(self, op: Op) -> None:
        start = len(self.out)
        match op:
            case Assign(variables, values):
                self._assign(variables, values)
            case If(condition, then, otherwise):
                test = self.expression(condition)
                self.out += when(test, self._block(then), self._block(otherwise))
            case While(condition, body):
                self._invalidate(written_bits([op]))
                self.out.append(op.replace(condition=condition & (self.fault ^ True), body=self._block(body)))
            case _:
                self._invalidate(written_bits([op]))
                self.out.append(op)
        if type(op) is not If:  # The statements for a test get their origin from the branch that follows them.
            self.out[start:] = attributed(self.out[start:], op.origin)

    def expression(self, root: Any) -> Any:
        """Return a small expression for `root`, valid until a variable changes. Its statements are added to `out`."""
        found: dict[Term, tuple[Any, int]] = {}

        def known(part: Any) -> tuple[Any, int]:
            return (found.get(part) or (self._variables[part], 1)) if isinstance(part, Term) else (part, 1)

        for term in bottom_up([root], self._variables, _operands):
            operands = [known(operand) for operand in _operands(term)]
            for operand in _operands(term):
                if isinstance(operand, Term):
                    self._readers[operand].append(term)
            value, size = self._value(term, [value for value, _ in operands]), sum(size for _, size in operands)
            size += not isinstance(term, Not)
            if size > (_SMALL if self._uses[term] > 1 else _LARGE) or (operands and isinstance(value, Clbit)):
                value, size = self._atom(value), 1
                if isinstance(value, Clbit):
                    self._variables[term] = value
                    self._defined.append(term)
            found[term] = value, size
        return known(root)[0]

    def _value(self, term: Term, operands: list[Any]) -> Any:
        match term, operands:
            case (Not(), [operand]):
                return operand ^ True
            case (And() | Xor(), [left, right]):
                return left & right if isinstance(term, And) else left ^ right
            case (Comparison(relation), [left, right]):
                return Comparison(relation, left, right, None)
            case (Comparison(), [logic]):
                return logic
            case (Quantity("if"), [Term() as condition, int(1), int(0)]):
                return Quantity("count", (condition,), (0, 1))
            case (Quantity("if", _, bounds), [condition, then, otherwise]):
                register = NumericRegister(bounds or INTS)
                self.out += when(condition, store(register, then), store(register, otherwise))
                return register
            case (Quantity("div" | "mod" | "floor" as name, _, bounds), _):
                atoms = list(map(self._atom, operands))
                self.out += rounded_down(register := NumericRegister(bounds or INTS), name, *atoms)
                return register
            case (Quantity(), _):
                return term.replace(operands=tuple(operands))
        return term

    def _atom(self, value: Any) -> Any:
        return value if isinstance(value, Clbit) or not isinstance(value, Term) else self._copy(value)

    def _copy(self, value: Term) -> Clbit:
        variable = NumericRegister(value.bounds or INTS) if isinstance(value, NumericRegister | Quantity) else Clbit()
        self.out += store(variable, value)
        return variable

    def _assign(self, variables: Sequence[Clbit], values: Sequence[Term | float]) -> None:
        if (
            len(values) == 1
            and _is_checked(value := values[0])
            and isinstance(register := variables[0], NumericRegister)
        ):
            atoms = [self._atom(self.expression(operand)) for operand in value.operands]
            self.out += self._checks.checked(register, value.kind, *atoms)
        else:
            plain, changed = list(map(self.expression, values)), set[Term]()
            for index, variable in enumerate(variables):
                if not changed.isdisjoint(bottom_up([plain[index]])):
                    plain[index] = self._copy(plain[index])
                changed.add(variable)
            self.out += [op for pair in zip(variables, plain, strict=True) for op in store(*pair)]
        self._invalidate(variables)

    def _block(self, ops: Sequence[Op]) -> list[Op]:
        outside, defined, self.out = self.out, len(self._defined), []
        for op in ops:
            self.add(op)
        while len(self._defined) > defined:
            self._variables.pop(self._defined.pop(), None)
        inside, self.out = self.out, outside
        return inside

    def _invalidate(self, variables: Iterable[Term]) -> None:
        todo = list(variables)
        while todo:
            self._variables.pop(term := todo.pop(), None)
            todo += self._readers.pop(term, ())
