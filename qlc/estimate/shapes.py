"""The *shape* of a value is all of it but which qubits it holds. Shapes are interned, so equal ones are one object.

In a shape each qubit is the wire 0. Only under `ctrl` does it matter where qubits are, since to exchange two then takes
a gate. There they have numbers, and a call is made on those from 1 up.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from qlc.estimate.unknowns import ANY, MEASURED, Counter, Numbers, one_of, values_of
from qlc_runtime.base.trampoline import Trampoline, each, run_trampoline
from qlc_runtime.ir.data import ABSENT, Compound, Sum, Value, Wire, either, is_left, left, right
from qlc_runtime.machine.control import Callee

QUBIT = Wire(0)
_LEAVES = {int, float, bool, type(None), Wire, Numbers, Counter, type(MEASURED), type(ABSENT)}


class Either(Callee):
    """One of two functions, as a measurement decides."""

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
            else:
                inner = value.parts
                todo += [(value, len(inner)), *inner[::-1]]
        self._spend(len(seen))
        return found[0]

    def wires(self, root: Value) -> tuple[Wire, ...]:
        """Return the wire in each place of a value."""
        found: list[Wire] = []
        todo = [root]
        while todo:
            if type(value := todo.pop()) is Wire:
                found.append(value)
            elif type(value) not in _LEAVES and value in self._wires:
                found += self._wires[value]
            elif type(value) not in _LEAVES and (value not in self._known or self._known[value].places):
                self._spend(1)
                todo += value.parts[::-1]
        return tuple(found)

    def filled(self, shape: Shape, wires: tuple[Wire, ...]) -> Value:
        """Return the value of a shape that has these wires."""
        if (shape, wires) not in self._filled:
            value = self._filled[shape, wires] = run_trampoline(self._fill(shape, iter(wires)))
            if type(value) not in _LEAVES:
                self._wires[value] = wires
        return self._filled[shape, wires]

    def _fill(self, shape: Shape, wires: Iterator[Wire]) -> Trampoline[Value]:
        if not shape.places or shape.value is QUBIT:
            return next(wires) if shape.places else shape.value
        self._spend(4)
        value = shape.value.with_parts((yield from each(self._fill(part, wires) for part in shape.parts)))
        self._known[value] = shape
        return value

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

    def without_numbers(self, shape: Shape) -> Shape:
        return self.mapped(shape, lambda leaf: ANY if type(leaf) in (int, float, Numbers, Counter) else leaf, bool)


def joined(a: Value, b: Value, exchanges: list[Wire]) -> Trampoline[Value]:
    """Return a value that stands for both. `exchanges` gets a wire for each place in which they hold different ones."""
    if a is b or b is ABSENT or (type(a) is type(b) and type(a) in _LEAVES and a == b):
        return a
    if a is ABSENT:
        return b
    if type(a) is Wire:
        exchanges.append(b)
        return a
    if isinstance(a, Sum | bool) or a is MEASURED:
        tag = is_left(a) if is_left(a) is is_left(b) else MEASURED
        return either(tag, (yield joined(left(a), left(b), exchanges)), (yield joined(right(a), right(b), exchanges)))
    if not isinstance(a, Compound):
        return one_of([*values_of(a), *values_of(b)]) if values_of(a) and values_of(b) else ANY
    if a.head == b.head and len(a.parts) == len(b.parts):
        return a.with_parts((yield from each(joined(x, y, exchanges) for x, y in zip(a.parts, b.parts, strict=True))))
    return Either(a, b)
