"""Liveness analysis for branches: finds the wires of a branch that are dead in the shots which skip it.

An operation on such wires may run in every shot: it acts on qubits that those shots have dropped, and every formula
masks a bit that its shot has not measured.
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
from qlc_runtime.ir.formula import Clbit, Condition, Term, bits_of, evaluate

_EXACT_WORK = 5000
"""The budget for BDD operations. It is far below the stager's, since a missed fact costs only a few gates."""


class _Shots:
    """Converts conditions to BDDs, which show when one excludes another."""

    def __init__(self, flat: FlatCircuit) -> None:
        self._ops, self._bdd = flat.ops, Bdd(lambda _: None, _EXACT_WORK)

    @cached_property
    def _truths(self) -> dict[Term, Truth]:
        """A BDD variable for each bit, in the order of the measurements, as in the stager."""
        return {bit: self._bdd.variable(bit) for bit in written_bits(self._ops)}

    def where(self, condition: Condition) -> Truth:
        if isinstance(condition, bool):
            return condition
        return evaluate(condition, self._truths, cast(Truth, True), lambda: self._bdd.variable(None))


class _Uses:
    """The shots that use each wire later on. Most wires are used in all, so BDDs are built only on demand."""

    def __init__(self, shots: _Shots) -> None:
        self.shots = shots
        self.in_all: set[int] = set()
        self.in_some: dict[int, list[Condition]] = defaultdict(list)
        self.as_bdd: dict[int, Truth] = defaultdict(bool)

    def add(self, wire: int, condition: Condition) -> None:
        if condition is True:
            self.in_all.add(wire)
        else:
            self.in_some[wire].append(condition)

    def forget(self, wire: int) -> None:
        self.in_all.discard(wire)
        self.in_some.pop(wire, None)
        self.as_bdd.pop(wire, None)

    def are_within(self, wire: int, condition: Condition) -> bool:
        """Whether only shots that meet the condition use the wire later. The wire must not be in `in_all`."""
        for each in self.in_some.pop(wire, ()):
            self.as_bdd[wire] |= self.shots.where(each)
        return self.as_bdd[wire] is False or excludes(self.as_bdd[wire], negate(self.shots.where(condition)))


def dead_in_other_shots(flat: FlatCircuit) -> dict[If, set[int]]:
    """Return, for each branch outside loops that has any, the wires on which it may run in every shot."""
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
    """Return the condition under which the returned value has each node, except tags and operands of numbers."""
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
    """Map each bit that is read only as an item of the returned value to the shots whose value contains it."""
    if all(when is True for when in present.values()):
        return {}
    returned: dict[Clbit, Condition] = {}
    computed = [flat.unfinished, flat.discarded, *[each for op in walk(flat.ops) for each in conditions_of(op)]]
    bits = {index: flat.value.bits[node.place] for index, node in enumerate(flat.value.nodes) if node.kind == "bit"}
    for index, bit in bits.items():
        if isinstance(bit, Clbit) and index in present:
            returned[bit] = returned.get(bit, False) | present[index]
        else:
            computed.append(bit)
    return returned | dict.fromkeys(bits_of(*computed), True)
