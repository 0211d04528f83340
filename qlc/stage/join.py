"""State merging: combines the values of two path conditions into one value for both, as a phi node would.

Bits and numbers become if-then-else terms, data merges part by part, and different closures become a `Choice`, which
branches when it is called. A qubit has to be on the same wire either way, so one side moves its qubits first. That is
safe because each wire belongs to one value. Arms that each allocate a qubit allocate it once, on one wire.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from qlc.stage.path_conditions import PathCondition, Thread, union
from qlc.stage.shapes import Birth, Choice, Option
from qlc.stage.symbolic import SymbolicMachine
from qlc.stage.unknown import numbers
from qlc.stage.unknown.bdd import BddNode, Truth, choose, negate
from qlc_runtime.base.errors import Conditional
from qlc_runtime.base.trampoline import Trampoline, run_trampoline
from qlc_runtime.ir import data
from qlc_runtime.ir.circuit import Move
from qlc_runtime.ir.data import ABSENT, Compound, Pair, Sum, Value, Wire, either, is_left, left, right
from qlc_runtime.machine.control import Bundle, Callee

_Place = tuple[list[Wire], list[Wire]]
"""The wires that each of two values has at one place."""


class Returned(NamedTuple):
    """A value, and the path condition of the shots that have it."""

    path: PathCondition
    value: Value = None


def join_threads(machine: SymbolicMachine, threads: Sequence[Thread]) -> Returned:
    """Merge the results of threads that have returned."""
    return join(machine, [Returned(thread.path, thread.state.argument) for thread in threads])


def join(machine: SymbolicMachine, arrivals: Sequence[Returned]) -> Returned:
    """Merge values, the deepest path conditions first, as the innermost branches of the source would."""
    (path, value), *others = sorted(arrivals, key=lambda arrival: -arrival.path.depth)
    for other_path, other in others:
        machine.spend(20)
        merged, which = union(path, other_path)
        if value is not other:
            value = run_trampoline(_Join(machine, which).values(path, value, other_path, other))
        path = merged
    return Returned(path, value)


class _Join:
    def __init__(self, machine: SymbolicMachine, which: Truth) -> None:
        self.machine = machine
        self.shapes = machine.shapes
        self.which = which
        self.merged: dict[tuple[Value, Value], Value] = {}

    def values(self, path_a: PathCondition, a: Value, path_b: PathCondition, b: Value) -> Trampoline[Value]:
        places = self.places(a, b)
        # Older wires stay. A qubit that was made on one path can then often be made in the right place.
        if sum(x - y for place in places for x, y in zip(*place, strict=False)) <= 0:
            b = self.move(path_b, b, places)
        else:
            a = self.move(path_a, a, [(ours, theirs) for theirs, ours in places])
        return (yield from self.parts(path_a, a, path_b, b))

    def places(self, first: Value, second: Value) -> list[_Place]:
        """Pair up the wires of two values. A closure is one place, and so is a sum with qubits on both sides."""
        places, quantum = [], self.shapes.quantum
        todo = [(first, second)]
        while todo:
            a, b = todo.pop()
            if a is b or not (quantum(a) or quantum(b)):
                continue
            if type(a) in (Pair, Bundle) and type(a) is type(b):
                todo += zip(a.parts[::-1], b.parts[::-1], strict=True)
            elif _kind(a) is Sum and _kind(b) is Sum and not self.two_sided(a, b):
                todo += [(right(a), right(b)), (left(a), left(b))]
            else:
                places.append((list(self.shapes.wires(a)), list(self.shapes.wires(b))))
        return places

    def two_sided(self, a: Value, b: Value) -> bool:
        return all(self.shapes.quantum(side(a)) or self.shapes.quantum(side(b)) for side in (left, right))

    def move(self, path: PathCondition, value: Value, places: list[_Place]) -> Value:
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
        self.machine.buffer += [path, Move(tuple(renaming), tuple(renaming.values()), path.origin)]
        return self.shapes.renamed(value, renaming)

    def parts(self, path_a: PathCondition, a: Value, path_b: PathCondition, b: Value) -> Trampoline[Value]:
        if a is b or a is ABSENT or b is ABSENT:
            return b if a is ABSENT else a
        kind = _kind(a)
        if kind is not _kind(b) or (kind is Wire and a != b):
            message = "values of different types meet here, in closures that a measurement chose"
            raise Conditional("needs-host", message, self.machine.main, help="`qlc run` lets the host run this")
        if kind is Wire:
            return a
        if kind in (int, float):
            return numbers.select(self.which, a, b, self.machine.bdd.tick())
        if not isinstance(a, Compound) and not isinstance(b, Compound):
            return choose(self.which, a, b)
        if kind is Callee:
            return self.closures(a, b)
        if (a, b) not in self.merged:
            self.machine.spend(8)
            self.merged[a, b] = yield from (self.sums if kind is Sum else self.products)(path_a, a, path_b, b)
        return self.merged[a, b]

    def products(self, path_a: PathCondition, a: Compound, path_b: PathCondition, b: Compound) -> Trampoline[Value]:
        parts = []
        for x, y in zip(a.parts, b.parts, strict=True):
            parts.append((yield self.parts(path_a, x, path_b, y)))
        return a.with_parts(parts)

    def sums(self, path_a: PathCondition, a: Value, path_b: PathCondition, b: Value) -> Trampoline[Value]:
        sides = []
        for side, flip in ((left, False), (right, True)):
            if self.two_sided(a, b) and side(a) is not ABSENT and side(b) is not ABSENT:
                on_a, on_b = path_a.narrowed(is_left(a) ^ flip), path_b.narrowed(is_left(b) ^ flip)
                sides.append((yield self.values(on_a, side(a), on_b, side(b))))
            else:
                sides.append((yield self.parts(path_a, side(a), path_b, side(b))))
        return either(choose(self.which, is_left(a), is_left(b)), *sides)

    def closures(self, a: Callee, b: Callee) -> Callee:
        """Merge two closures. Choices that share an option become one choice. Others nest, which keeps sharing."""
        pairs = zip(a.parts, b.parts, strict=True)
        if data.are_alike(a, b) and all(x is y or data.same_constant(x, y) for x, y in pairs):
            return a
        birth, ours, theirs = Birth(self.machine.bdd.tick(), {}), _options(a), _options(b)
        if ours.keys().isdisjoint(theirs):
            return Choice(birth, [Option(self.which, a), Option(negate(self.which), b)])
        options = []
        for closure in ours | theirs:
            self.machine.spend(4)
            options.append(Option(choose(self.which, ours.get(closure, False), theirs.get(closure, False)), closure))
        return Choice(birth, options)


def _options(closure: Callee) -> dict[Callee, Truth]:
    """Return the closures that a callee may be, each with its condition."""
    return {option: bit for bit, option in closure.options} if type(closure) is Choice else {closure: True}


def _kind(value: Value) -> type:
    """Return the class by which a value merges. All closures are one kind, and a bit is a sum."""
    if isinstance(value, numbers.Unknown):
        return type(value.low)
    return Callee if isinstance(value, Callee) else Sum if isinstance(value, Sum | BddNode | bool) else type(value)
