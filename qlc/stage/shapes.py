"""Questions about whole values: what they hold, and whether two are the same up to wires and bits.

Answers are kept for each tuple, so a value that grows by one cell costs one step.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from qlc.stage.paths import Turn
from qlc.stage.unknown.logic import Bit, Truth
from qlc.stage.unknown.numbers import Unknown
from qlc_runtime.base.deep import Deep, complete
from qlc_runtime.base.errors import Span
from qlc_runtime.base.record import Record
from qlc_runtime.machine.values import SUM, Code, Value, Wire

CHOICE = Code("choice")
"""`(CHOICE, birth, bit, closure, bit, closure, ...)` is the one of these closures whose bit holds."""


class Birth(Record):
    """When a choice was made. It is no `int`, or a walk over a value would take it for a number of the program."""

    age: int
    turns: Mapping[Span, Turn]
    """A choice among continuations parts paths that a call has merged. These are the turns that they had taken."""


def choice(age: int, options: Iterable[tuple[Truth, Value]], turns: Mapping[Span, Turn] | None = None) -> Value:
    return CHOICE, Birth(age, turns or {}), *[part for option in options for part in option]


def birth(closure: Value) -> Birth:
    found: Birth = closure[1]
    return found


def alternatives(closure: Value) -> list[tuple[Truth, Value]]:
    """What a closure may be, and when. The bits exclude each other."""
    return list(zip(closure[2::2], closure[3::2], strict=True)) if closure[0] is CHOICE else [(True, closure)]


class Facts(Record):
    value: Value
    """Kept so that its address is not used again."""
    quantum: bool
    age: int
    """Of the newest unknown in it."""
    exact: int
    """The same for values that differ only in their wires and bits. The known side of a sum counts as its shape."""
    coarse: int
    """As `exact`, but all unknown numbers are alike, and so are all chosen closures."""
    numeric: int
    """As `exact`, but all whole numbers are alike."""


class Shapes:
    def __init__(self, spend: Callable[[int], None]) -> None:
        self.spend = spend
        self._facts: dict[int, Facts] = {}
        self._keys: dict[Any, int] = {}

    def facts(self, value: Value) -> Facts:
        if type(value) is tuple:
            return self._facts.get(id(value)) or complete(self._learn(value))
        if isinstance(value, Unknown):
            key = self._key(value)
            return Facts(value, False, value.age, key, self._key(Unknown), -3 if value.is_int else key)
        if isinstance(value, Bit | bool):
            return Facts(value, False, value.age if isinstance(value, Bit) else 0, -1, -1, -1)
        if type(value) is Wire:
            return Facts(value, True, 0, -2, -2, -2)
        key = self._key((type(value), value))
        return Facts(value, False, 0, key, key, -3 if type(value) is int else key)

    def _key(self, description: object) -> int:
        return self._keys.setdefault(description, len(self._keys))

    def _learn(self, value: tuple[Value, ...]) -> Deep[Facts]:
        self.spend(4 * len(value))
        parts = []
        for part in value[1:]:
            parts.append(
                (yield self._learn(part)) if type(part) is tuple and id(part) not in self._facts else self.facts(part)
            )
        head = (value[0], value[1]) if value[0] is SUM and type(value[1]) is bool else value[0]
        chosen = head is CHOICE
        facts = self._facts[id(value)] = Facts(
            value,
            any(part.quantum for part in parts),
            max([birth(value).age if chosen else 0, *[part.age for part in parts]]),
            self._key((head, *[part.exact for part in parts])),
            self._key(CHOICE if chosen else (head, *[part.coarse for part in parts])),
            self._key((head, *[part.numeric for part in parts])),
        )
        return facts

    def quantum(self, value: Value) -> bool:
        return self.facts(value).quantum if type(value) is tuple else type(value) is Wire

    def wires(self, root: Value, *, repeats: bool = False) -> Iterator[Wire]:
        """From left to right. A wire may occur in several alternatives of one sum or choice, and nowhere else twice."""
        seen: set[Any] = set()
        todo = [root]
        while todo:
            value = todo.pop()
            self.spend(1)
            mark = (id(value),) if type(value) is tuple else value
            if self.quantum(value) and (repeats or mark not in seen):
                seen.add(mark)
                if type(value) is tuple:
                    todo += value[:0:-1]
                else:
                    yield value

    def renamed(self, root: Value, renaming: Mapping[Wire, Wire]) -> Value:
        done: dict[int, Value] = {}

        def rename(value: Value) -> Deep[Value]:
            if type(value) is Wire:
                return renaming.get(value, value)
            if id(value) not in done:
                self.spend(2 * len(value))
                parts = []
                for part in value:
                    parts.append((yield rename(part)) if self.quantum(part) else part)
                done[id(value)] = rebuilt(value, parts)
            return done[id(value)]

        return complete(rename(root))


def rebuilt(value: Value, parts: list[Value]) -> Value:
    """The tuple of these parts, which is `value` itself if nothing has changed."""
    return value if all(new is old for new, old in zip(parts, value, strict=True)) else tuple(parts)
