"""The states of a loop: the calls that it can be about to make, up to their wires and bits.

A state's wires are fixed. Its bits start out as constants, and become registers once they are seen to change.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from qlc.stage.paths import Path, Thread
from qlc.stage.shapes import CHOICE, alternatives, birth, rebuilt
from qlc.stage.symbolic import SymbolicMachine
from qlc.stage.unknown import numbers, words
from qlc.stage.unknown.forms import TooManyCases
from qlc.stage.unknown.logic import Bit, Truth, excludes, given
from qlc.stage.unknown.numbers import Number, Unknown, bounds, is_parametric
from qlc_runtime.base.deep import Deep, complete
from qlc_runtime.base.record import Record
from qlc_runtime.ir.circuit import Move
from qlc_runtime.ir.formula import Clbit
from qlc_runtime.machine.values import PAIR, Value, Wire

_MOST_WIDENINGS = 8


class NoLoop(Exception):
    """The calls have too many states, or else (`explored` has their coarse keys) none of them comes back."""

    def __init__(self, explored: set[int] | None = None) -> None:
        self.explored = explored


class Plan(Record):
    most_states: int
    number_registers: bool = False
    """Whether whole numbers that change go in registers. Otherwise each value of one is a state."""


class Arrival(Record):
    path: Path
    state: int
    loads: dict[Bit, Truth]
    """The new value of each register of the state."""


def call_of(thread: Thread) -> Value:
    return PAIR, thread.state[0], thread.state[1]


class States:
    def __init__(self, machine: SymbolicMachine, plan: Plan) -> None:
        self.machine, self.shapes, self.plan = machine, machine.shapes, plan
        self.born = machine.logic.tick()
        """What is older than this is the same on every turn."""
        self.calls: list[Value] = []
        self.coarse: set[int] = set()
        self.selector: list[Bit] = []
        self.settled = False
        """Cleared by any change that makes what was staged so far wrong."""
        self._numbers: dict[Any, int] = {}
        self._owners: dict[Bit | Unknown, int] = {}
        self._digits: dict[Unknown, list[Bit]] = {}
        self._widenings = 0

    def selects(self, state: int) -> Truth:
        selected: Truth = True
        for place, bit in enumerate(self.selector):
            selected &= bit ^ (not state >> place & 1)
        return selected

    def arrive(self, thread: Thread) -> Iterator[Arrival]:
        """Find or make the states of a call, and move its qubits to their wires."""
        for path, call in self._cases(thread.path, call_of(thread)):
            wires, facts = list(self.shapes.wires(call, repeats=True)), self.shapes.facts(call)
            first: dict[Wire, int] = {}
            sharing = tuple([first.setdefault(wire, len(first)) for wire in wires])
            key = facts.numeric if self.plan.number_registers else facts.exact, sharing
            state = self._numbers.setdefault(key, len(self.calls))
            if state == len(self.calls):
                self._add(call)
            arrival = Arrival(path, state, {})
            self.calls[state] = complete(self._fit(self.calls[state], call, arrival))
            moves = zip(wires, self.shapes.wires(self.calls[state], repeats=True), strict=True)
            if moving := {source: target for source, target in moves if source != target}:
                self.machine.buffer += [path, Move(tuple(moving), tuple(moving.values()))]
            yield arrival

    def _add(self, call: Value) -> None:
        if len(self.calls) == self.plan.most_states:
            raise NoLoop
        self.settled = self.settled and not self.calls
        if len(self.calls) >> len(self.selector):
            self.selector.append(self.machine.logic.variable(Clbit(), on_top=True))
        self.calls.append(call)
        self.coarse.add(self.shapes.facts(call).coarse)

    def _fit(self, known: Value, value: Value, arrival: Arrival) -> Deep[Value]:
        """The state's call, with a register wherever this one shows that it needs one."""
        if known is value and self.shapes.facts(known).age < self.born:
            return known
        if isinstance(known, Bit | bool):
            return self._fit_bit(known, value, arrival)
        if self.plan.number_registers and (type(known) is int or (isinstance(known, Unknown) and known.is_int)):
            return self._fit_number(known, value, arrival)
        if type(known) is not tuple:
            return known
        self.machine.spend(4 * len(known))
        parts = []
        for old, new in zip(known, value, strict=True):
            parts.append((yield self._fit(old, new, arrival)))
        return rebuilt(known, parts)

    def _fit_bit(self, known: Truth, value: Truth, arrival: Arrival) -> Truth:
        if isinstance(known, bool) or self._owners.get(known) != arrival.state:
            if known is given(value, arrival.path.guard) and isinstance(known, bool):
                return known
            known, self.settled = self.machine.logic.variable(Clbit()), False
            self._owners[known] = arrival.state
        arrival.loads[known] = value
        return known

    def _fit_number(self, known: Number, value: Number, arrival: Arrival) -> Number:
        if isinstance(known, int) and known == value:
            return known
        low, high = (int(end(*ends)) for end, *ends in zip((min, max), bounds(known), bounds(value), strict=True))
        if not isinstance(known, Unknown) or self._owners.get(known) != arrival.state or bounds(known) != (low, high):
            self._widenings += known in self._digits
            if self._widenings > _MOST_WIDENINGS:
                raise NoLoop
            known, self.settled = self._number_register(low, high), False
            self._owners[known] = arrival.state
        digits = self._digits[known]
        offset = words.subtract(complete(self.machine.forms.word(value)), words.constant(low))
        arrival.loads.update(zip(digits, words.resize(offset, len(digits)), strict=True))
        return known

    def _number_register(self, low: int, high: int) -> Unknown:
        logic = self.machine.logic
        self.machine.spend(40 * (high - low).bit_length())
        digits = [logic.variable(Clbit()) for _ in range((high - low).bit_length())]
        total: Number = low
        for place, digit in enumerate(digits):
            term = numbers.select(digit, 1 << place, 0, logic.tick())
            total = Unknown("+", (total, term), low, low + (2 << place) - 1, logic.tick())
        register = Unknown("+", (total, 0), low, high, logic.tick())
        self._digits[register] = digits
        return register

    def _cases(self, path: Path, call: Value) -> Iterator[tuple[Path, Value]]:
        """Split a call by the numbers and closures that measurements in the loop have chosen."""
        todo = [(path, call)]
        while todo:
            path, call = todo.pop()
            chosen = self._first_chosen(call)
            if chosen is None:
                yield path, call
                continue
            for option, bit in reversed(self._options(chosen)):
                if not excludes(path.guard, bit):
                    todo.append((path.narrowed(bit), complete(self._replaced(call, chosen, option))))

    def _options(self, chosen: Value) -> list[tuple[Value, Truth]]:
        if not isinstance(chosen, Unknown):
            return [(option, bit) for bit, option in alternatives(chosen)]
        if is_parametric(chosen):
            raise NoLoop
        try:
            return list(complete(self.machine.forms.cases(chosen, self.plan.most_states)).items())
        except TooManyCases:
            raise NoLoop from None

    def _first_chosen(self, call: Value) -> Value:
        todo = [call]
        while todo:
            value = todo.pop()
            self.machine.spend(2)
            if isinstance(value, Unknown) and value.is_int and self.plan.number_registers:
                continue
            if isinstance(value, Unknown | tuple) and self.shapes.facts(value).age > self.born:
                if isinstance(value, Unknown) or (value[0] is CHOICE and birth(value).age > self.born):
                    return value
                todo += value[1:]
        return None

    def _replaced(self, value: Value, old: Value, new: Value) -> Deep[Value]:
        if value is old or type(value) is not tuple or self.shapes.facts(value).age < self.born:
            return new if value is old else value
        self.machine.spend(4 * len(value))
        parts = []
        for part in value:
            parts.append((yield self._replaced(part, old, new)))
        return rebuilt(value, parts)
