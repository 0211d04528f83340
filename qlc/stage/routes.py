"""Moves qubits, by conditional swaps, to wires that depend on measurements.

The alternatives of a sum or of a chosen closure share their wires, so where a qubit belongs differs from shot to shot.
That matters for what `adjoint` and `ctrl` give back, and for the order in which a circuit returns its qubits. A *route*
says in which shots what is now on one wire belongs on another. This is unrelated to routing on a device.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import TypeAlias

from qlc.stage.shapes import Choice
from qlc.stage.symbolic import SymbolicMachine
from qlc.stage.unknown.bdd import BddNode, Truth, choose, given, negate
from qlc.stage.unknown.numbers import Unknown
from qlc_runtime.base.errors import Span
from qlc_runtime.ir.circuit import Gate, Op
from qlc_runtime.ir.data import ABSENT, Compound, Sum, Value, Wire, are_alike, is_left, left, right
from qlc_runtime.ir.effects import wires_of
from qlc_runtime.ir.gates import SWAP
from qlc_runtime.ir.origin import Origin

_Pair: TypeAlias = tuple[Value, Value]
"""What the argument and the result have in the same place."""
_Parts: TypeAlias = list[tuple[Truth, _Pair]]
"""The pairs inside a pair, each with the shots in which it is there."""


class Routes:
    def __init__(self, machine: SymbolicMachine, guard: Truth) -> None:
        """Only the shots in which the guard holds count."""
        self.machine, self.guard = machine, guard
        self.targets: dict[int, dict[int, Truth]] = defaultdict(dict)
        """The condition of each route, by source wire and then by target wire."""
        self.has_unused = False

    def add_unused(self, argument: Value, moves: Iterable[tuple[Truth, Op]]) -> None:
        """Follow what the argument's wires hold in the shots that have no use for them, through the swaps of joins.

        It is a qubit that was dropped. To swap two of those under a control would still entangle the control with them.
        """
        used: dict[int, Truth] = defaultdict(bool)
        for (value, _), when in self._reached((argument, argument), self._own_parts):
            if type(value) is Wire:
                used[value] |= when
        for wire in self.machine.shapes.wires(argument):
            self.add(wire, wire, negate(used[wire]))
        self.has_unused = bool(self.targets)
        for when, swap in moves if self.has_unused else ():
            self._exchange(when, *wires_of(swap))

    def add_returned(self, argument: Value, result: Value, span: Span) -> Truth:
        """Add routes from the result's wires to the argument's. Return the shots in which more than wires differ."""
        differ: Truth = False
        for (a, b), when in self._reached((argument, result), _common_parts):
            if type(a) is Wire and type(b) is Wire:
                self.add(b, a, a != b and when)
            elif a is not b:
                differ |= when & self._difference(a, b, span)
        return given(differ, self.guard)

    def fixed(self) -> dict[int, int] | None:
        """Return the target of each qubit, if they are the same in all shots and nothing else has moved."""
        routes = [(source, *route) for source, row in self.targets.items() for route in row.items()]
        is_fixed = not self.has_unused and all(when is True for *_, when in routes)
        return {source: target for source, target, _ in reversed(routes)} if is_fixed else None

    def swaps(self, origin: Origin) -> Iterator[tuple[Truth, Gate]]:
        """Yield the conditional swaps that carry out the routes, filling one target after the other."""
        self.targets = defaultdict(dict, {wire: row for wire, row in self.targets.items() if row != {wire: True}})
        for target in dict.fromkeys(target for row in self.targets.values() for target in row):
            self.machine.spend(len(self.targets) // 8)
            sources = [(source, row.pop(target)) for source, row in self.targets.items() if target in row]
            for source, when in sources:
                if source != target:
                    yield when, Gate(SWAP, (source, target), (), origin)
                    self._exchange(when, source, target)

    def add(self, source: int, target: int, when: Truth) -> None:
        if (when := given(when, self.guard)) is not False:
            self.targets[source][target] = given(self.targets[source].get(target, False) | when, self.guard)

    def _exchange(self, when: Truth, a: int, b: int) -> None:
        from_a, from_b = self.targets.pop(a, {}), self.targets.pop(b, {})
        for wire, staying, coming in ((a, from_a, from_b), (b, from_b, from_a)):
            for target in staying | coming:
                self.add(wire, target, choose(when, coming.get(target, False), staying.get(target, False)))

    def _reached(self, root: _Pair, parts_of: Callable[[Value, Value], _Parts]) -> Iterator[tuple[_Pair, Truth]]:
        """Yield each pair that some shot has, with its condition, once however many alternatives share it."""
        parts: dict[tuple[int, int], _Parts] = {}
        order, todo = [], [(root, False)]
        while todo:
            pair, parts_done = todo.pop()
            if parts_done:
                order.append(pair)
            elif _key(pair) not in parts:
                parts[_key(pair)] = inside = parts_of(*pair)
                todo += [(pair, True), *[(part, False) for _, part in inside]]
        self.machine.spend(len(order) // 4)
        shots: dict[tuple[int, int], Truth] = defaultdict(bool, {_key(root): True})
        for pair in order[::-1]:
            if (when := given(shots[_key(pair)], self.guard)) is not False:
                yield pair, when
                for bit, part in parts[_key(pair)]:
                    shots[_key(part)] |= when & bit

    def _own_parts(self, value: Value, _: Value) -> _Parts:
        if not isinstance(value, Compound) or not self.machine.shapes.quantum(value):
            return []
        if type(value) is Choice:
            return [(bit, (option, option)) for bit, option in value.options]
        return _parts_alike(value, value)

    def _difference(self, a: Value, b: Value, span: Span) -> Truth:
        """Return the condition under which two values differ, leaving their parts aside."""
        if type(a) is Choice or type(b) is Choice:
            return False
        if _is_sum(a) and _is_sum(b):
            differ: Truth = is_left(a) ^ is_left(b)
        elif type(a) in (Unknown, int, float) and type(b) in (Unknown, int, float):
            differ = self.machine.compare("!=", span, a, b)
        else:
            differ = not are_alike(a, b)
        return differ


def _common_parts(a: Value, b: Value) -> _Parts:
    if a is b:
        return []
    if type(a) is Choice:
        return [(bit, (option, b)) for bit, option in a.options]
    if type(b) is Choice:
        return [(bit, (a, option)) for bit, option in b.options]
    return _parts_alike(a, b) if are_alike(a, b) else []


def _parts_alike(a: Value, b: Value) -> _Parts:
    if not _is_sum(a):
        return [(True, pair) for pair in zip(a.parts, b.parts, strict=True)]
    sides = (is_left(a), (left(a), left(b))), (negate(is_left(a)), (right(a), right(b)))
    return [(bit, (x, y)) for bit, (x, y) in sides if x is not ABSENT and y is not ABSENT]


def _is_sum(value: Value) -> bool:
    return isinstance(value, Sum | BddNode | bool)


def _key(pair: _Pair) -> tuple[int, int]:
    a, b = pair
    return id(a), id(b)
