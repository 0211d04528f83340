"""Brings states of the machine into a normal form, in which paths that have reached the same state can be seen to."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qlc_runtime.ir.formula import Clbit, Formula, Substitution, bottom_up
from qlc_runtime.machine.values import Value, Wire, contents

_MOST_REMEMBERED = 2_000_000


class Outline:
    """The parts of a value that are not settled yet, each after its own parts, and the wires and bits in them."""

    def __init__(self, root: Value, settled: Mapping[int, Any]) -> None:
        self.root = root
        self.tuples: list[tuple[Value, ...]] = []
        self.wires: dict[Wire, None] = {}
        formulas, seen = [], set()
        todo = [(root, False)]
        while todo:
            value, parts_done = todo.pop()
            if parts_done:
                self.tuples.append(value)
            elif type(value) is Wire:
                self.wires[value] = None
            elif isinstance(value, Formula):
                formulas.append(value)
            elif type(value) is tuple and id(value) not in settled and id(value) not in seen:
                seen.add(id(value))
                todo += [(value, True), *[(part, False) for part in reversed(contents(value))]]
        self.bits = {formula for formula in bottom_up(formulas) if isinstance(formula, Clbit)}


class Normalizer:
    """Equal values get the same key. A part that holds no wire is *settled*, and is never looked into again."""

    def __init__(self) -> None:
        self.settled: dict[int, tuple[int, Value]] = {}
        self._known: dict[tuple[Any, ...], tuple[int, Value]] = {}

    def forget_if_large(self) -> None:
        """Keys from before and after this cannot be compared."""
        if len(self._known) > _MOST_REMEMBERED:
            self.settled, self._known = {}, {}

    def normal(self, outline: Outline, bits: Mapping[Clbit, bool], wires: Mapping[Wire, Wire]) -> tuple[int, Value]:
        """The key and the value, with its bits filled in and its wires renumbered."""
        done: dict[int, tuple[int, Value]] = {}
        filled_in = Substitution(bits)
        for value in outline.tuples:
            keys, parts, quantum = [], [], False
            for part in contents(value):
                key: Any
                if type(part) is tuple:
                    key, part = done.get(id(part)) or self.settled[id(part)]
                    quantum |= id(part) not in self.settled
                else:
                    if type(part) is Wire:
                        part, quantum = wires.get(part), True
                    elif isinstance(part, Formula):
                        part = filled_in(part)
                    key = type(part), part
                keys.append(key)
                parts.append(part)
            entry = done[id(value)] = self._known.setdefault(tuple(keys), (len(self._known), tuple(parts)))
            if not quantum:
                self.settled[id(entry[1])] = entry
        return done.get(id(outline.root)) or self.settled[id(outline.root)]
