"""Hash consing of machine states: equal states get the same key, so that the paths that reach them can merge."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from qlc_runtime.ir.data import Compound, Value, Wire
from qlc_runtime.ir.formula import Clbit, Formula, Substitution, bottom_up
from qlc_runtime.machine.control import Bundle, Frame, State

_MOST_REMEMBERED = 2_000_000


class Outline:
    """The unsettled parts of a value (see `Normalizer`) in post-order, and the wires and bits in them."""

    def __init__(self, root: Compound, settled: Mapping[int, Any]) -> None:
        self.root = root
        self.compounds: list[Compound] = []
        self.wires: dict[Wire, None] = {}
        formulas, seen = [], set()
        todo: list[tuple[Value, bool]] = [(root, False)]
        while todo:
            value, parts_done = todo.pop()
            if parts_done:
                self.compounds.append(value)
            elif type(value) is Wire:
                self.wires[value] = None
            elif isinstance(value, Formula):
                formulas.append(value)
            elif isinstance(value, Compound) and id(value) not in settled and id(value) not in seen:
                seen.add(id(value))
                todo += [(value, True), *[(part, False) for part in reversed(value.parts)]]
        self.bits = {formula for formula in bottom_up(formulas) if isinstance(formula, Clbit)}


class Normal(NamedTuple):
    key: int
    """A number that is the same for equal values."""
    value: Compound

    @property
    def state(self) -> State:
        """The machine state, if the value came from `bundled`."""
        return State(*self.value.parts[:3])


def bundled(state: State, *others: Value) -> Bundle:
    return Bundle((*state, *others))


class Normalizer:
    """The hash-consing table. A part that holds no wire is *settled*: it is interned once and never traversed again."""

    def __init__(self) -> None:
        self.settled: dict[int, Normal] = {}
        self._known: dict[tuple[object, ...], Normal] = {}

    def clear_if_large(self) -> None:
        """Empty the table if it has grown large. Keys from before and after that cannot be compared."""
        if len(self._known) > _MOST_REMEMBERED:
            self.settled, self._known = {}, {}

    def classical(self, value: Compound) -> Normal:
        """Intern a value that has no wires or unknown bits."""
        return self.normal(Outline(value, self.settled), {}, {})

    def normal(self, outline: Outline, bits: Mapping[Clbit, bool], wires: Mapping[Wire, Wire]) -> Normal:
        """Intern a value, with its bits filled in and its wires renumbered."""
        done: dict[int, Normal] = {}
        filled_in = Substitution(bits)
        for value in outline.compounds:
            keys, parts, quantum = [value.head], [], False
            for part in value.parts:
                key: object
                if isinstance(part, Compound):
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
            if not (normal := self._known.get(description := tuple(keys))):
                normal = self._known[description] = Normal(len(self._known), value.with_parts(parts))
            if type(value) is Frame or value is outline.root:
                normal = self._with_own_calls(normal, value, parts)
            done[id(value)] = normal
            if not quantum:
                self.settled[id(normal.value)] = normal
        return done.get(id(outline.root)) or self.settled[id(outline.root)]

    def _with_own_calls(self, normal: Normal, value: Compound, parts: list[Value]) -> Normal:
        """Keep the origins of a value's frames. They are no part of its key, but an error lists them."""
        calls = normal.key, value.origin if type(value) is Frame else None, *(p for p in parts if type(p) is Frame)
        if len(calls) == 2 and type(value) is not Frame:
            return normal
        if calls not in self._known:
            self._known[calls] = Normal(normal.key, value.with_parts(parts))
        return self._known[calls]
