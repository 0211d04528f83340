"""Merges the values of two paths into one value for both.

Bits and numbers become choices, data merges part by part, and different closures become a `CHOICE` that is opened when
it is called. A qubit has to be on the same wire either way, so one of the paths moves its qubits first.
"""

from __future__ import annotations

from collections.abc import Sequence

from qlc.stage.paths import Path, union
from qlc.stage.shapes import CHOICE, alternatives, choice
from qlc.stage.symbolic import SymbolicMachine
from qlc.stage.unknown import numbers
from qlc.stage.unknown.logic import Bit, Truth, choose, negate
from qlc_runtime.base.deep import Deep, complete
from qlc_runtime.base.errors import Conditional
from qlc_runtime.ir.circuit import Move
from qlc_runtime.machine.values import (
    ABSENT,
    BUNDLE,
    PAIR,
    SUM,
    Value,
    Wire,
    either,
    is_left,
    left,
    right,
    same_constant,
)

_Place = tuple[list[Wire], list[Wire]]
"""The wires that each of two values has at one place."""


def join(machine: SymbolicMachine, arrivals: Sequence[tuple[Path, Value]]) -> tuple[Path, Value]:
    """The deepest paths merge first, as the innermost branches of the source would."""
    (path, value), *others = sorted(arrivals, key=lambda arrival: -arrival[0].depth)
    for other_path, other in others:
        machine.spend(20)
        merged, which = union(path, other_path)
        if value is not other:
            value = complete(_Join(machine, which).values(path, value, other_path, other))
        path = merged
    return path, value


class _Join:
    def __init__(self, machine: SymbolicMachine, which: Truth) -> None:
        self.machine = machine
        self.shapes = machine.shapes
        self.which = which
        self.merged: dict[tuple[int, int], tuple[Value, Value, Value]] = {}

    def values(self, path_a: Path, a: Value, path_b: Path, b: Value) -> Deep[Value]:
        places = self.places(a, b)
        # Older wires stay. A qubit that was made on one path can then often be made in the right place.
        if sum(x - y for place in places for x, y in zip(*place, strict=False)) <= 0:
            b = self.move(path_b, b, places)
        else:
            a = self.move(path_a, a, [(ours, theirs) for theirs, ours in places])
        return (yield from self.parts(path_a, a, path_b, b))

    def places(self, first: Value, second: Value) -> list[_Place]:
        """Closures count as one place, and so do sums with qubits on both sides."""
        places, quantum = [], self.shapes.quantum
        todo = [(first, second)]
        while todo:
            a, b = todo.pop()
            if a is b or not (quantum(a) or quantum(b)):
                continue
            if _head(a) in (PAIR, BUNDLE) and _head(a) is _head(b):
                todo += zip(a[:0:-1], b[:0:-1], strict=True)
            elif _head(a) is SUM and _head(b) is SUM and not self.two_sided(a, b):
                todo += [(right(a), right(b)), (left(a), left(b))]
            else:
                places.append((list(self.shapes.wires(a)), list(self.shapes.wires(b))))
        return places

    def two_sided(self, a: Value, b: Value) -> bool:
        return all(self.shapes.quantum(side(a)) or self.shapes.quantum(side(b)) for side in (left, right))

    def move(self, path: Path, value: Value, places: list[_Place]) -> Value:
        """Put the value's qubits, the second of each place, on wires that belong to that place alone."""
        taken = {wire for staying, _ in places for wire in staying}
        renaming = {}
        for staying, moving in places:
            common = set(staying).intersection(moving)
            vacant = (wire for wire in staying if wire not in common)
            for wire in moving:
                if wire not in common and (target := next(vacant, None if wire in taken else wire)) != wire:
                    renaming[wire] = self.machine.fresh_wire() if target is None else target
        if not renaming:
            return value
        self.machine.buffer += [path, Move(tuple(renaming), tuple(renaming.values()))]
        return self.shapes.renamed(value, renaming)

    def parts(self, path_a: Path, a: Value, path_b: Path, b: Value) -> Deep[Value]:
        if a is b or a is ABSENT or b is ABSENT:
            return b if a is ABSENT else a
        head = _head(a)
        if head is not _head(b) or (head is Wire and a != b):
            message = "values of different types meet here, in closures that a measurement chose"
            raise Conditional("needs-host", message, self.machine.main, help="`qlc run` lets the host run this")
        if head is Wire:
            return a
        if head in (int, float):
            return numbers.select(self.which, a, b, self.machine.logic.tick())
        if type(a) is not tuple and type(b) is not tuple:
            return choose(self.which, a, b)
        if head is CHOICE:
            return self.closures(a, b)
        if (id(a), id(b)) in self.merged:
            return self.merged[id(a), id(b)][0]
        self.machine.spend(8)
        if head is SUM:
            result = yield from self.sums(path_a, a, path_b, b)
        else:
            items = [head]
            for x, y in zip(a[1:], b[1:], strict=True):
                items.append((yield self.parts(path_a, x, path_b, y)))
            result = tuple(items)
        self.merged[id(a), id(b)] = result, a, b
        return result

    def sums(self, path_a: Path, a: Value, path_b: Path, b: Value) -> Deep[Value]:
        sides = []
        for side, flip in ((left, False), (right, True)):
            if self.two_sided(a, b) and side(a) is not ABSENT and side(b) is not ABSENT:
                on_a, on_b = path_a.narrowed(is_left(a) ^ flip), path_b.narrowed(is_left(b) ^ flip)
                sides.append((yield self.values(on_a, side(a), on_b, side(b))))
            else:
                sides.append((yield self.parts(path_a, side(a), path_b, side(b))))
        return either(choose(self.which, is_left(a), is_left(b)), *sides)

    def closures(self, a: Value, b: Value) -> Value:
        """Choices among the same closures stay one choice. Others nest, which keeps what they share."""
        if a[0] is b[0] and all(
            x is y or (type(x) is not tuple and same_constant(x, y)) for x, y in zip(a, b, strict=False)
        ):
            return a
        ours, theirs = _options(a), _options(b)
        if ours.keys().isdisjoint(theirs):
            return choice(self.machine.logic.tick(), [(self.which, a), (negate(self.which), b)])
        age, options = self.machine.logic.tick(), []
        for key, (_, closure) in (ours | theirs).items():
            self.machine.spend(4)
            options.append((choose(self.which, ours.get(key, (False,))[0], theirs.get(key, (False,))[0]), closure))
        return choice(age, options)


def _options(closure: Value) -> dict[int, tuple[Truth, Value]]:
    return {id(option): (bit, option) for bit, option in alternatives(closure)}


def _head(value: Value) -> object:
    """What kind of thing a value is. All closures are one kind, and a bit is a sum."""
    if type(value) is tuple:
        return value[0] if value[0] in (PAIR, BUNDLE, SUM) else CHOICE
    if isinstance(value, numbers.Unknown):
        return type(value.low)
    return SUM if isinstance(value, Bit | bool) else type(value)
