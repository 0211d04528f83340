"""Memoised facts about whole values: what they hold, and whether two are the same up to wires and bits.

Shapes are hash-consed to integer keys, and kept for each compound, so a list that grows by one cell costs one step.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from itertools import chain
from typing import NamedTuple, TypeAlias

from qlc.stage.path_conditions import Iterations
from qlc.stage.unknown.bdd import BddNode, Truth, excludes, negate
from qlc.stage.unknown.numbers import Unknown, bounds, is_parametric
from qlc_runtime.base.record import Record
from qlc_runtime.base.trampoline import Trampoline, call, run_trampoline
from qlc_runtime.ir.data import Compound, Pair, Sum, Value, Wire, returned_wires
from qlc_runtime.machine.control import Callee

_ANY_BIT, _ANY_WIRE, _ANY_INT, _ANY_REAL = -1, -2, -3, -4
_Counts: TypeAlias = dict[int, Truth]
"""For each number of qubits seen so far, the shots in which there have been that many."""


class Birth(Record):
    """When a choice was made, by the clock of the BDD."""

    age: int
    iterations: Iterations
    """For a choice among continuations, the iteration counts of the threads that a call has merged."""


class Option(NamedTuple):
    bit: Truth
    closure: Callee


class Choice(Callee):
    """A closure that measurements choose: the option whose bit holds. The bits exclude each other."""

    __slots__ = ("birth", "options")

    def __init__(self, birth: Birth, options: Sequence[Option]) -> None:
        self.birth, self.options = birth, options

    @property
    def head(self) -> Birth:
        return self.birth

    @property
    def parts(self) -> tuple[Value, ...]:
        return tuple(chain.from_iterable(self.options))

    def with_parts(self, parts: Sequence[Value]) -> Choice:
        return Choice(self.birth, list(map(Option, parts[::2], parts[1::2])))


class Facts(Record):
    value: Value
    """The value itself, kept so that its address is not used again."""
    quantum: bool
    age: int
    """The age of the newest unknown in the value."""
    exact: int
    """A key shared by values that differ only in wires and bits. The known side of a sum counts as its shape."""
    coarse: int
    """A key like `exact`, in which all unknown numbers are alike, and so are all chosen closures."""
    numeric: int
    """A key like `exact`, in which all integers are alike."""


class Shapes:
    def __init__(self, spend: Callable[[int], None], has_registers: bool = False) -> None:
        """If a loop `has_registers`, all ints are alike in the keys `coarse` and `numeric`, and so are all reals."""
        self.spend, self._has_registers = spend, has_registers
        self._facts: dict[int, Facts] = {}
        self._keys: dict[object, int] = {}

    def facts(self, value: Value) -> Facts:
        if isinstance(value, Compound):
            return self._facts.get(id(value)) or run_trampoline(self._learn(value))
        if self._has_registers and type(value) in (int, float, Unknown) and not is_parametric(value):
            kind = _ANY_INT if type(bounds(value)[0]) is int else _ANY_REAL
            return Facts(value, False, getattr(value, "age", 0), self._key((type(value), value)), kind, kind)
        if isinstance(value, Unknown):
            key = self._key(value)
            return Facts(value, False, value.age, key, self._key(Unknown), _ANY_INT if value.is_int else key)
        if isinstance(value, BddNode | bool):
            return Facts(value, False, value.age if isinstance(value, BddNode) else 0, _ANY_BIT, _ANY_BIT, _ANY_BIT)
        if type(value) is Wire:
            return Facts(value, True, 0, _ANY_WIRE, _ANY_WIRE, _ANY_WIRE)
        key = self._key((type(value), value))
        return Facts(value, False, 0, key, key, _ANY_INT if type(value) is int else key)

    def _key(self, description: object) -> int:
        return self._keys.setdefault(description, len(self._keys))

    def _learn(self, value: Compound) -> Trampoline[Facts]:
        self.spend(4 * size(value))
        parts = []
        for part in value.parts:
            is_new = isinstance(part, Compound) and id(part) not in self._facts
            parts.append((yield self._learn(part)) if is_new else self.facts(part))
        head = (Sum, value.is_left) if isinstance(value, Sum) and type(value.is_left) is bool else value.head
        facts = self._facts[id(value)] = Facts(
            value,
            any(part.quantum for part in parts),
            max([value.birth.age if type(value) is Choice else 0, *[part.age for part in parts]]),
            self._key((head, *[part.exact for part in parts])),
            self._key(Choice if type(value) is Choice else (head, *[part.coarse for part in parts])),
            self._key((head, *[part.numeric for part in parts])),
        )
        return facts

    def quantum(self, value: Value) -> bool:
        return self.facts(value).quantum if isinstance(value, Compound) else type(value) is Wire

    def wires(self, root: Value, *, repeats: bool = False) -> Iterator[Wire]:
        """Yield the wires from left to right. Only the alternatives of one sum or choice can share a wire."""
        seen: set[Compound | Wire] = set()
        todo = [root]
        while todo:
            value = todo.pop()
            self.spend(1)
            if self.quantum(value) and (repeats or value not in seen):
                seen.add(value)
                if type(value) is Wire:
                    yield value
                else:
                    todo += value.parts[::-1]

    def places(self, root: Value) -> tuple[list[tuple[Truth, int, Wire]], Collection[int]]:
        """Return (condition, position, wire) for each returned qubit, and the possible numbers of such qubits."""
        found, most = list[tuple[Truth, int, Wire]](), len(returned_wires(root))

        def place(value: Value, counts: _Counts) -> Trampoline[_Counts]:
            self.spend(len(counts))
            if type(value) is Wire:
                # Only a BDD with cut points can believe in more qubits than there are wires.
                counts = {count: when for count, when in counts.items() if count < most}
                found.extend((when, count, value) for count, when in counts.items())
                return {count + 1: when for count, when in counts.items()}
            if not counts or not self.quantum(value) or not isinstance(value, Pair | Sum):
                return counts
            if isinstance(value, Pair):
                return (yield from call(place(value.second, (yield place(value.first, counts)))))
            after: _Counts = {}
            for side, bit in ((value.left, value.is_left), (value.right, negate(value.is_left))):
                here = {count: when & bit for count, when in counts.items() if not excludes(when, bit)}
                for count, when in (yield place(side, here)).items():
                    after[count] = after.get(count, False) | when
            return after

        return found, run_trampoline(place(root, {0: True}))

    def renamed(self, root: Value, renaming: Mapping[Wire, Wire]) -> Value:
        done: dict[Compound, Compound] = {}

        def rename(value: Compound | Wire) -> Trampoline[Value]:
            if isinstance(value, Wire):
                return renaming.get(value, value)
            if value not in done:
                self.spend(2 * size(value))
                parts = []
                for part in value.parts:
                    parts.append((yield rename(part)) if self.quantum(part) else part)
                done[value] = rebuilt(value, parts)
            return done[value]

        return run_trampoline(rename(root)) if renaming else root


def size(value: Compound) -> int:
    """The steps that it costs to look at a compound's head and at each part."""
    return 1 + len(value.parts)


def rebuilt(value: Compound, parts: list[Value]) -> Compound:
    """The value with these parts, which is `value` itself if none has changed."""
    return value if all(new is old for new, old in zip(parts, value.parts, strict=True)) else value.with_parts(parts)
