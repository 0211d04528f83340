"""The loop-carried bits and numbers of a loop's states. They start as constants, and become registers if they change.

This is widening, as in abstract interpretation. No register belongs to two states.
"""

from __future__ import annotations

from qlc.stage.loops.strategies import LoopStrategy, NoLoop
from qlc.stage.path_conditions import PathCondition
from qlc.stage.shapes import rebuilt, size
from qlc.stage.symbolic import SymbolicMachine
from qlc.stage.unknown import numbers, words
from qlc.stage.unknown.bdd import BddNode, Truth, given
from qlc.stage.unknown.numbers import Number, Unknown, bounds
from qlc_runtime.base.record import Record
from qlc_runtime.base.trampoline import Trampoline, each, run_trampoline
from qlc_runtime.ir.data import Compound, Value
from qlc_runtime.ir.formula import INTS, REALS, Clbit

_MOST_WIDENINGS = 8
"""A loop is given up when the intervals of its integer registers have grown more often than this."""


class Arrival(Record):
    path: PathCondition
    state: int
    loads: dict[BddNode | Unknown, Value]
    """The new value of each register of the state."""


class Registers:
    def __init__(self, machine: SymbolicMachine, strategy: LoopStrategy, group: int, born: int) -> None:
        self._machine, self._strategy, self._group, self._born = machine, strategy, group, born
        self._owners: dict[BddNode | Unknown, int] = {}
        self._digits: dict[Unknown, list[BddNode]] = {}
        self._widenings = 0

    @property
    def made(self) -> int:
        """The number of registers, including those that wider ones have replaced."""
        return len(self._owners)

    def widened(self, known: Value, value: Value, arrival: Arrival) -> Trampoline[Value]:
        """Return a value that covers both a state's `known` one and one that arrives. Add the loads to `arrival`."""
        if known is value and self._machine.shapes.facts(known).age < self._born:
            return known
        if isinstance(known, BddNode | bool):
            return self._bit(known, value, arrival)
        if self._strategy.has_register_for(known):
            return (self._numeric if self._strategy.on_controller else self._integer)(known, value, arrival)
        if not isinstance(known, Compound):
            return known
        self._machine.spend(4 * size(known))
        pairs = zip(known.parts, value.parts, strict=True)
        return rebuilt(known, (yield from each(self.widened(old, new, arrival) for old, new in pairs)))

    def _bit(self, known: Truth, value: Truth, arrival: Arrival) -> Truth:
        if isinstance(known, bool) or self._owners.get(known) != arrival.state:
            if known is given(value, arrival.path.guard) and isinstance(known, bool):
                return known
            known = self._machine.bdd.variable(Clbit())
            self._owners[known] = arrival.state
        arrival.loads[known] = value
        return known

    def _numeric(self, known: Number, value: Number, arrival: Arrival) -> Number:
        if not isinstance(known, Unknown) and known == value:
            return known
        if not isinstance(known, Unknown) or self._owners.get(known) != arrival.state:
            low, high = INTS if type(bounds(known)[0]) is int else REALS
            known = self._machine.numeric_register(low, high, self._group)
            self._owners[known] = arrival.state
        arrival.loads[known] = value
        return known

    def _integer(self, known: Number, value: Number, arrival: Arrival) -> Number:
        if isinstance(known, int) and known == value:
            return known
        ends = *bounds(known), *bounds(value)
        low, high = int(min(ends)), int(max(ends))
        if not isinstance(known, Unknown) or self._owners.get(known) != arrival.state or bounds(known) != (low, high):
            self._widenings += known in self._digits
            if self._widenings > _MOST_WIDENINGS:
                raise NoLoop
            known = self._new_integer(low, high)
            self._owners[known] = arrival.state
        digits = self._digits[known]
        offset = words.subtract(run_trampoline(self._machine.forms.word(value)), words.constant(low))
        arrival.loads.update(zip(digits, words.resize(offset, len(digits)), strict=True))
        return known

    def _new_integer(self, low: int, high: int) -> Unknown:
        """Return a new integer register, whose binary digits hold how far it is above `low`."""
        bdd = self._machine.bdd
        self._machine.spend(40 * (high - low).bit_length())
        digits = [bdd.variable(Clbit()) for _ in range((high - low).bit_length())]
        total: Number = low
        for place, digit in enumerate(digits):
            term = numbers.select(digit, 1 << place, 0, bdd.tick())
            total = Unknown("+", (total, term), low, low + (2 << place) - 1, bdd.tick())
        register = Unknown("+", (total, 0), low, high, bdd.tick())
        self._digits[register] = digits
        return register
