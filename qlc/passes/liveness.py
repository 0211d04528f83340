"""Finds the wires of each branch of a flat circuit that the shots which skip it have no further use for.

To run an operation on those in every shot changes nothing: it acts on qubits that those shots have dropped, and every
formula masks a bit that its shot has not measured.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property, reduce
from operator import or_
from typing import cast

from qlc.stage.unknown.bdd import Bdd, Truth, excludes, negate
from qlc_runtime.ir.circuit import Assign, Gate, If, Measure, New, While, walk
from qlc_runtime.ir.effects import all_wires, conditions_of, wires_of, written_bits
from qlc_runtime.ir.flat import Expression, FlatCircuit
from qlc_runtime.ir.formula import (
    Clbit,
    Condition,
    Term,
    bits_of,
    evaluate,
)

_EXACT_WORK = 5000
"""Far less than the stager has, since a fact that is missed costs only a few gates."""


class _Shots:
    """Conditions as decision diagrams, which show when one excludes another."""

    def __init__(self, flat: FlatCircuit) -> None:
        self._ops, self._logic = flat.ops, Bdd(lambda _: None, _EXACT_WORK)

    @cached_property
    def _truths(self) -> dict[Term, Truth]:
        """The order of the variables is that of the measurements, as it was in the stager."""
        return {bit: self._logic.variable(bit) for bit in written_bits(self._ops)}

    def where(self, condition: Condition) -> Truth:
        if isinstance(condition, bool):
            return condition
        return evaluate(condition, self._truths, cast(Truth, True), lambda: self._logic.variable(None))


class _Uses:
    """The shots that use each wire later on. Most wires are used in all, so diagrams are made only when asked for."""

    def __init__(self, shots: _Shots) -> None:
        self.shots = shots
        self.in_all: set[int] = set()
        self.in_some: dict[int, list[Condition]] = defaultdict(list)
        self.settled: dict[int, Truth] = defaultdict(bool)

    def add(self, wire: int, condition: Condition) -> None:
        if condition is True:
            self.in_all.add(wire)
        else:
            self.in_some[wire].append(condition)

    def forget(self, wire: int) -> None:
        self.in_all.discard(wire)
        self.in_some.pop(wire, None)
        self.settled.pop(wire, None)

    def are_within(self, wire: int, condition: Condition) -> bool:
        """Of a wire that is not used in all shots."""
        for each in self.in_some.pop(wire, ()):
            self.settled[wire] |= self.shots.where(each)
        return self.settled[wire] is False or excludes(self.settled[wire], negate(self.shots.where(condition)))


def dead_in_other_shots(flat: FlatCircuit) -> dict[If, set[int]]:
    """For the branches outside loops, the wires on which they may run in every shot, if there are any."""
    later, present = _Uses(_Shots(flat)), _presence(flat.value)
    readers = _only_returned(flat, present)
    with_qubits = reduce(or_, [present[node] for node in flat.value.qubits] or [True])
    for wire in flat.outputs:
        later.add(wire, with_qubits)
    found: dict[If, set[int]] = {}
    for op in reversed(flat.ops):
        if type(op) is Gate:
            later.in_all.update(op.wires)
        elif type(op) is If:
            for wire in {wire for inner in op.only_arm() for wire in wires_of(inner) if wire not in later.in_all}:
                if later.are_within(wire, op.condition):
                    found.setdefault(op, set()).add(wire)
                later.add(wire, op.condition)
        elif type(op) is New:
            later.forget(op.wire)
        elif type(op) is Measure:
            later.add(op.wire, readers.get(op.bit, True))
        elif type(op) is While or type(op) is Assign:
            # Bits change here, so a later condition says nothing about earlier shots.
            later.in_all.update(later.in_some, all_wires(op))
        else:
            later.in_all.update(wires_of(op))
    return found


def _presence(value: Expression) -> dict[int, Condition]:
    """The shots whose alternative of the value has each part. Tags, and the operands of numbers, are no parts."""
    present: dict[int, Condition] = {len(value.nodes) - 1: True}
    for index, (kind, fields, *_) in reversed(list(enumerate(value.nodes))):
        if kind == "sum":
            tag, left, right = fields
            is_left = cast(Condition, value.bits[value.nodes[tag].place])
            present[left], present[right] = present[index] & is_left, present[index] & (is_left ^ True)
        elif kind in ("pair", "list", "prepend"):
            present.update(dict.fromkeys(fields, present[index]))
    return present


def _only_returned(flat: FlatCircuit, present: Mapping[int, Condition]) -> dict[Clbit, Condition]:
    """The bits that are read only as parts of some alternatives of the value, with the shots that have those."""
    if all(when is True for when in present.values()):
        return {}
    returned: dict[Clbit, Condition] = {}
    computed = [flat.unfinished, *[each for op in walk(flat.ops) for each in conditions_of(op)]]
    bits = {index: flat.value.bits[node.place] for index, node in enumerate(flat.value.nodes) if node.kind == "bit"}
    for index, bit in bits.items():
        if isinstance(bit, Clbit) and index in present:
            returned[bit] = returned.get(bit, False) | present[index]
        else:
            computed.append(bit)
    return returned | dict.fromkeys(bits_of(*computed), True)
