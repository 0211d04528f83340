"""The *shape* of a value is all of it but which qubits it holds. Shapes are interned, so equal ones are one object.

In a shape each qubit is the wire 0. Only under `ctrl` does it matter where qubits are, since to exchange two then takes
a gate. There they have numbers, and a call is made on those from 1 up.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import accumulate, pairwise

from qlc.estimate.unknowns import ANY, MEASURED, Counter, Numbers, one_of, values_of
from qlc_runtime.base.trampoline import Trampoline, each, run_trampoline
from qlc_runtime.ir.data import ABSENT, Compound, Pair, Sum, Value, Wire, either, is_left, left, right
from qlc_runtime.machine.control import Callee

QUBIT, _OUTER = Wire(0), 8
_NUMBERS = int, float, Numbers, Counter
_LEAVES = {*_NUMBERS, bool, type(None), Wire, type(MEASURED), type(ABSENT)}


class Either(Callee):
    """One of several functions, as a measurement decides."""

    __slots__ = ("functions",)

    def __init__(self, *functions: Value) -> None:
        self.functions = functions

    @property
    def parts(self) -> tuple[Value, ...]:
        return self.functions


class Shape:
    __slots__ = ("has_counters", "parts", "places", "qubits", "size", "value")

    def __init__(self, value: Value, parts: Sequence[Shape] = ()) -> None:
        self.value, self.parts = value, parts
        self.size, self.has_counters = 1, type(value) is Counter
        self.places = int(value is QUBIT)
        """Its wires. If it has alternatives, it holds fewer `qubits` at once."""
        qubits = self.places
        for part in parts:
            self.size += part.size
            self.places += part.places
            self.has_counters |= part.has_counters
            qubits = max(qubits, part.qubits) if isinstance(value, Sum | Either) else qubits + part.qubits
        self.qubits: int = qubits


class Shapes:
    def __init__(self, spend: Callable[[int], None]) -> None:
        self._spend = spend
        self._interned: dict[object, Shape] = {(Wire, QUBIT): Shape(QUBIT)}
        self._known: dict[Compound, Shape] = {}
        """The shapes of their own values, and of those that `filled` has made."""
        self._filled: dict[tuple[Shape, tuple[Wire, ...]], Value] = {}
        self._erased: dict[Shape, Shape] = {}
        self._rows: dict[Shape, list[Shape]] = {}
        self._wires: dict[Compound, tuple[Wire, ...]] = {}

    def of(self, root: Value) -> Shape:
        """Return the shape of a value. Only its parts that are new take time."""
        known, interned, found = self._known, self._interned, list[Shape]()
        todo: list[Value] = [root]
        seen: dict[Compound, Shape] = {}
        while todo:
            value = todo.pop()
            if (kind := type(value)) in _LEAVES:
                key: object = kind, QUBIT if kind is Wire else value
                found.append(interned.get(key) or interned.setdefault(key, Shape(value)))
            elif kind is range:
                found.append(self._with_qubits(found.pop(), len(value)))
            elif kind is tuple:
                value, count = value
                parts = found[len(found) - count :]
                del found[len(found) - count :]
                key = Sum if isinstance(value, Sum) else value.head, *parts
                if not (shape := interned.get(key)):
                    shape = interned[key] = Shape(value.with_parts([part.value for part in parts]), parts)
                    known[shape.value] = shape
                found.append(seen.setdefault(value, shape))
            elif shape := known.get(value) or seen.get(value):
                found.append(shape)
            elif kind is Sum and (run := self._leading_qubits(value))[0]:
                todo += range(len(run[0])), run[1]
            else:
                inner = value.parts
                todo += [(value, len(inner)), *inner[::-1]]
        self._spend(len(seen))
        return found[0]

    def _leading_qubits(self, rest: Value) -> tuple[list[Wire], Value]:
        """Split a list where it stops being a new list of qubits. Most data is such a list, so this is a fast path."""
        wires, known = [], self._known
        while type(rest) is Sum and rest.is_left is False and rest not in known:
            if type(cell := rest.right) is not Pair or type(cell.first) is not Wire:
                break
            wires.append(cell.first)
            rest = cell.second
        self._spend(len(wires) // 4)
        return wires, rest

    def _with_qubits(self, tail: Shape, count: int) -> Shape:
        """Return the shape of `count` qubits in front of a tail."""
        row = self._rows.setdefault(tail, [tail])
        while len(row) <= count:
            parts = self.of(False), self.of(ABSENT), self.of(Pair(QUBIT, row[-1].value))
            if not (shape := self._interned.get(key := (Sum, *parts))):
                shape = self._interned[key] = Shape(Sum(*(part.value for part in parts)), parts)
                self._known[shape.value] = shape
            row.append(shape)
        return row[count]

    def wires(self, root: Value) -> tuple[Wire, ...]:
        """Return the wire in each place of a value."""
        found: list[Wire] = []
        todo = [root]
        while todo:
            if type(value := todo.pop()) is Wire:
                found.append(value)
            elif type(value) in _LEAVES or (value in self._known and not self._known[value].places):
                continue
            elif value in self._wires:
                found += self._wires[value]
            elif (run := self._leading_qubits(value))[0]:
                found += run[0]
                todo.append(run[1])
            else:
                self._spend(1)
                todo += value.parts[::-1]
        return tuple(found)

    def filled(self, shape: Shape, wires: tuple[Wire, ...], depth: int = 0) -> Value:
        """Return the value of a shape that has these wires. Its outer parts are remembered too, as calls share them."""
        if not shape.places or shape.value is QUBIT:
            return wires[0] if wires else shape.value
        if (value := self._filled.get((shape, wires))) is None:
            if isinstance(shape.value, Sum) or depth == _OUTER:
                value = run_trampoline(self._fill(shape, iter(wires)))
            else:
                ends = pairwise(accumulate((part.places for part in shape.parts), initial=0))
                parts = zip(shape.parts, ends, strict=True)
                value = shape.value.with_parts([self.filled(part, wires[a:b], depth + 1) for part, (a, b) in parts])
            self._filled[shape, wires], self._known[value], self._wires[value] = value, shape, wires
        return value

    def _fill(self, shape: Shape, wires: Iterator[Wire]) -> Trampoline[Value]:
        if not shape.places or shape.value is QUBIT:
            return next(wires) if shape.places else shape.value
        self._spend(4)
        return shape.value.with_parts((yield from each(self._fill(part, wires) for part in shape.parts)))

    def mapped(self, shape: Shape, leaf: Callable[[Value], Value], among: Callable[[Shape], bool]) -> Shape:
        """Replace the leaves in those parts of a shape that are `among` the wanted."""
        done: dict[Shape, Value] = {}

        def value(part: Shape) -> Trampoline[Value]:
            if part not in done:
                self._spend(1)
                if not among(part) or not part.parts:
                    done[part] = leaf(part.value) if among(part) else part.value
                else:
                    done[part] = part.value.with_parts((yield from each(map(value, part.parts))))
            return done[part]

        return self.of(run_trampoline(value(shape)))

    def widened(self, before: Shape, now: Shape) -> Shape:
        """Return a shape that stands for both, in which a number that differs may be any."""
        return self.of(run_trampoline(joined(before.value, now.value, [], widens=True)))

    def without_numbers(self, shape: Shape) -> Shape:
        if shape not in self._erased:
            self._erased[shape] = self.mapped(shape, lambda leaf: ANY if type(leaf) in _NUMBERS else leaf, bool)
        return self._erased[shape]


def joined(a: Value, b: Value, exchanges: list[Wire], *, widens: bool = False) -> Trampoline[Value]:
    """Return a value that stands for both. `exchanges` gets a wire for each place in which they hold different ones."""
    if a is b or b is ABSENT or (type(a) is type(b) and type(a) in _LEAVES and a == b):
        return a
    if a is ABSENT:
        return b
    if type(a) is Wire:
        exchanges.append(b)
        return a
    join = partial(joined, exchanges=exchanges, widens=widens)
    if isinstance(a, Sum | bool) or a is MEASURED:
        tag = is_left(a) if is_left(a) is is_left(b) else MEASURED
        return either(tag, (yield join(left(a), left(b))), (yield join(right(a), right(b))))
    if not isinstance(a, Compound):
        return one_of([*values_of(a), *values_of(b)]) if values_of(a) and values_of(b) and not widens else ANY
    if type(a) is Either and b in a.parts:
        return a
    if a.head == b.head and len(a.parts) == len(b.parts):
        return a.with_parts((yield from each(map(join, a.parts, b.parts))))
    return Either(*(a.parts if type(a) is Either else [a]), b)
