"""Turns a Boolean function into reversible gates.

A parity is kept as a set of wires, and costs no qubit until it gets long. Each conjunction takes one scratch qubit. The
answer is added to the target or to the phase, and then everything is undone.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from qlc.back.expand.scratch import Scratch
from qlc_runtime.ir.circuit import Gate, If, Op
from qlc_runtime.ir.formula import (
    And,
    BooleanFunction,
    Clbit,
    Comparison,
    Formula,
    Not,
    Term,
    Xor,
    bottom_up,
    unwrapped,
)
from qlc_runtime.ir.gates import AND, CX, GATES, X, controlled_kind

_LONGEST_PARITY = 4
_ONE = -1
Parity = frozenset[int]
"""Wires whose values are added modulo 2. `_ONE` stands for the constant."""


def expand_oracle(
    function: BooleanFunction, controls: Sequence[int], wires: Sequence[int], spare: Iterator[int]
) -> list[Op]:
    """`wires` are the inputs, and then the target if there is one. The gates may still have many controls."""
    out: list[Op] = []
    compiler = _Compiler(Scratch(spare, out), dict(zip(function.inputs, wires, strict=False)))
    target = wires[len(function.inputs) :]

    def add(*ones: int) -> None:
        """Flip where all these wires, and the controls, are 1."""
        touched, kind = (*controls, *ones, *target), X if target else GATES["Z"]
        if touched:
            out.append(Gate(controlled_kind(kind, len(touched) - 1), touched))
        elif wires:
            out.extend([Gate(GATES[name], (wires[0],)) for name in "XZXZ"])

    output, is_negated = unwrapped(function.output)
    if is_negated:
        add()
    if isinstance(output, Formula):
        factors = compiler.factors(output)
        if len(factors) > 1:
            if (ones := compiler.separately(factors)) is not None:
                add(*ones)
        else:
            for wire in sorted(factors[0]):
                add(*[wire] * (wire != _ONE))
        compiler.scratch.clear()
    return out


class _Compiler:
    def __init__(self, scratch: Scratch, inputs: dict[Clbit, int]) -> None:
        self.scratch = scratch
        self.values: dict[Term, list[Parity]] = {bit: [frozenset([wire])] for bit, wire in inputs.items()}
        """Each formula as a conjunction of parities. A conjunction is left open if only another one uses it."""

    def factors(self, root: Formula) -> list[Parity]:
        order = list(bottom_up([root]))
        uses = Counter(part for formula in order for part in formula.parts)
        for formula in order:
            match formula:
                case Clbit() if formula not in self.values:
                    wire = self.scratch.qubit()
                    self.scratch.do(If(formula, [Gate(X, (wire,))], []))
                    self.values[formula] = [frozenset([wire])]
                case Not(operand):
                    self.values[formula] = [self.parity(operand) ^ {_ONE}]
                case Comparison(logic=Formula() as logic):
                    self.values[formula] = self.values[logic] if uses[logic] == 1 else [self.parity(logic)]
                case Xor(left, right):
                    parity = self.parity(left) ^ self.parity(right)
                    too_long = len(parity - {_ONE}) > _LONGEST_PARITY and formula is not root
                    self.values[formula] = [
                        frozenset([self.stored(parity)]) if too_long and uses[formula] > 1 else parity
                    ]
                case And():
                    opened = [self.values[part] if uses[part] == 1 else [self.parity(part)] for part in formula.parts]
                    self.values[formula] = list(dict.fromkeys(opened[0] + opened[1]))
        return self.values[root]

    def parity(self, formula: Term) -> Parity:
        factors = self.values[formula]
        while len(factors) > 1:
            factors = [*factors[2:], self.product(*factors[:2])]
        self.values[formula] = factors
        return factors[0]

    def product(self, a: Parity, b: Parity) -> Parity:
        """Each parity is gathered on one of its own wires for the moment."""
        only_a, only_b = sorted(a - b - {_ONE}), sorted(b - a - {_ONE})
        if not only_a and not only_b:
            return a if a == b else frozenset()
        if a <= {_ONE} or b <= {_ONE}:
            return b if a == {_ONE} else a if b == {_ONE} else frozenset()
        if not only_b:
            a, b, only_a, only_b = b, a, only_b, only_a
        # If all wires of `a` are in `b`, then `b` is gathered first, before one of them changes.
        first, second = (only_a or sorted(a - {_ONE}))[0], only_b[0]
        gather, wire = [*_gather(b, second), *_gather(a, first)], self.scratch.qubit()
        self.scratch.do(*gather, Gate(AND, (first, second, wire)), *gather[::-1])
        return frozenset([wire])

    def stored(self, parity: Parity) -> int:
        wire = self.scratch.qubit()
        self.scratch.do(*_gather(parity, wire))
        return wire

    def separately(self, factors: list[Parity]) -> list[int] | None:
        """A wire for each parity, which spoils the others' values. None if they cannot all hold."""
        if frozenset() in factors:
            return None
        factors = [parity for parity in factors if parity != {_ONE}]
        counts = Counter(wire for parity in factors for wire in parity)
        own = [next((wire for wire in sorted(parity - {_ONE}) if counts[wire] == 1), None) for parity in factors]
        wires = [self.stored(parity) if wire is None else wire for parity, wire in zip(factors, own, strict=True)]
        for parity, wire in zip(factors, own, strict=True):
            self.scratch.do(*([] if wire is None else _gather(parity, wire)))
        return wires


def _gather(parity: Parity, onto: int) -> list[Gate]:
    return [Gate(X, (onto,)) if wire == _ONE else Gate(CX, (wire, onto)) for wire in sorted(parity) if wire != onto]
