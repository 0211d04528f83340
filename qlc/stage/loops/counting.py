"""Stages a counted (`for`) loop over the tail calls of one function, by induction variable analysis.

It runs one iteration to see which integers change, and guesses that they take the same step in every iteration. The
body is then staged again with a symbolic counter, which confirms the guess. Each comparison of those integers cuts the
trip count to the first iteration that would answer it otherwise.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TypeAlias

from qlc.stage.controller import ControllerMachine, ShorterLoop
from qlc.stage.join import Returned, join
from qlc.stage.loops.states import States
from qlc.stage.loops.strategies import LoopStrategy, NoLoop
from qlc.stage.path_conditions import PathCondition, Tape, Thread, outermost, tail_call
from qlc.stage.shapes import size
from qlc.stage.symbolic import SymbolicMachine
from qlc.stage.tape import to_circuit
from qlc.stage.threads import Catcher, Runner
from qlc.stage.unknown.bdd import formula, negate
from qlc.stage.unknown.forms import TooManyCases
from qlc.stage.unknown.numbers import Unknown
from qlc_runtime.base.errors import Error
from qlc_runtime.base.record import Record
from qlc_runtime.base.trampoline import Trampoline
from qlc_runtime.ir.circuit import Assign, Move, While
from qlc_runtime.ir.data import Compound, Pair, Value
from qlc_runtime.ir.formula import INTS, Clbit
from qlc_runtime.machine.services import OutOfSteps

_Place: TypeAlias = tuple[int, ...]
"""The indices that lead to a part of a value."""
_FEWEST_ITERATIONS, _LONGEST_BODY = 4, 6
_FUEL_FACTOR = 40
"""To stage an iteration with a symbolic counter may take this many times the steps of the first one."""
_ONE_STATE = LoopStrategy(1, int_registers=True, on_controller=True)


class _Induction(Record):
    start: int
    step: int


class _Loop(Record):
    tape: Tape
    left: Pair
    swaps: bool
    """Whether the body ends by moving qubits back to their wires."""


def count(
    machine: ControllerMachine, start: int, call: Thread, run: Runner, outer: Catcher
) -> Trampoline[Thread | None]:
    """Stage a loop and return the call that is left after it. If there is none, return None and restore the tape."""
    if call.group in machine.unrolled:
        return None
    saved = machine.save(start)
    try:
        loop = yield from _Counting(machine, start, call, run, outer).best()
    except NoLoop:
        machine.restore(saved)
        return None
    machine.rewind(start)
    machine.buffer += loop.tape
    return tail_call(call.path, loop.left, call.origin)


def changes_only_unknowns(machine: SymbolicMachine, before: Pair, after: Pair) -> bool:
    """Whether an iteration has changed only numbers that measurements decide. Then no count can end the recursion."""
    old, new = machine.shapes.facts(before), machine.shapes.facts(after)
    return old.numeric == new.numeric and old.age < new.age and not any(_changes(machine, before, after))


def _changes(machine: SymbolicMachine, before: Value, after: Value) -> Iterator[tuple[_Place, _Induction]]:
    todo: list[tuple[_Place, Value, Value]] = [((), before, after)]
    while todo:
        place, old, new = todo.pop()
        if type(old) is int is type(new) and old != new:
            yield place, _Induction(old, new - old)
        elif isinstance(old, Compound) and old is not new:
            machine.spend(size(old) * (1 + len(place)))
            todo += [((*place, n), *parts) for n, parts in enumerate(zip(old.parts, new.parts, strict=True))]


class _Counting:
    def __init__(self, machine: ControllerMachine, start: int, call: Thread, run: Runner, outer: Catcher) -> None:
        self.machine, self.start, self.path, self.call = machine, start, call.path, call.call
        self.run, self.outer, self.code, self.origin = run, outer, call.state.callee.code, call.origin
        self.counters: dict[_Place, _Induction] = {}
        self.fuel = 0

    def best(self) -> Trampoline[_Loop]:
        """Stage the loop. If an iteration permutes its wires, unroll by a factor that leaves them where they were."""
        machine, steps = self.machine, self.machine.steps_left
        machine.rewind(self.start)
        following = yield from self.iteration(self.path, self.call)
        self.fuel = _FUEL_FACTOR * (steps - machine.steps_left + 100)
        is_classical = all(type(op) in (PathCondition, Assign) for op in machine.buffer[self.start :])
        if is_classical or len({machine.shapes.facts(each).numeric for each in (self.call, following)}) > 1:
            raise NoLoop
        self.counters = dict(_changes(machine, self.call, following))
        first = loop = yield from self.within_fuel(1)
        for factor in range(2, _LONGEST_BODY + 1):
            loop = (yield from self.within_fuel(factor)) if loop.swaps else loop
        return first if loop.swaps else loop

    def within_fuel(self, factor: int) -> Trampoline[_Loop]:
        """Call `loop` with limited fuel: a number that is no longer known may make the body fail, or never end."""
        machine = self.machine
        withheld = max(0, machine.steps_left - factor * self.fuel)
        machine.steps_left -= withheld
        try:
            return (yield from self.loop(factor))
        except (Error, TooManyCases, OutOfSteps):
            raise NoLoop from None
        finally:
            machine.steps_left += withheld

    def loop(self, factor: int) -> Trampoline[_Loop]:
        """Stage a loop whose body is `factor` iterations of the recursion."""
        machine = self.machine
        endless = trip_count = INTS[1] // 2 // factor // max([1, *(abs(each.step) for each in self.counters.values())])
        states, extent = States(machine, _ONE_STATE, self.code.group), None
        while extent != (extent := (states.extent, trip_count, len(self.counters))):
            if not self.counters or trip_count < 2 or trip_count * factor < _FEWEST_ITERATIONS:
                raise NoLoop
            machine.rewind(self.start)
            setup = states.loads(list(states.arrive(self.without_counters(self.path, self.call))), self.origin)
            counter = machine.numeric_register(0, trip_count - 1, self.code.group)
            try:
                loads = yield from self.body(states, counter, factor)
            except ShorterLoop as stop:
                if stop.counter is not counter:
                    raise
                trip_count = stop.trip_count
            except _NotInduction as failure:
                del self.counters[failure.place]
                states = States(machine, _ONE_STATE, self.code.group)
        if trip_count == endless:
            raise NoLoop
        body, flag = machine.buffer[self.start :], Clbit()
        enters = self.path.condition & formula(negate(machine.lost.shots))
        setup = Assign((*setup.bits, flag), (*setup.values, enters), self.origin)
        wires, body = states.wires, [*body, loads] if loads.bits else body
        loop = While(flag, to_circuit(body, wires), wires, counter.operands[0], self.origin)
        swaps = any(type(op) is Move for op in (loop.body[:-1] if loads.bits else loop.body)[-1:])
        ends = {place: each.start + trip_count * factor * each.step for place, each in self.counters.items()}
        return _Loop([machine.scope, setup, loop], self.replaced(states.calls[0], ends), swaps)

    def body(self, states: States, counter: Unknown, factor: int) -> Trampoline[Assign]:
        """Stage the body with a symbolic counter, and return the register loads that end it."""
        machine, root = self.machine, outermost(self.origin, self.path.guard, self.path.iterations)
        outside, machine.scope, machine.counters[counter] = machine.scope, root, {}
        try:
            machine.enter(root)
            values = {place: self.value(each, counter, factor) for place, each in self.counters.items()}
            call = self.replaced(states.calls[0], values)
            for _ in range(factor):
                call = yield from self.iteration(root, call)
            if machine.shapes.facts(call).numeric != machine.shapes.facts(self.call).numeric:
                raise NoLoop
            for place, each in self.counters.items():
                stride = factor * each.step
                if machine.affine_form(counter, _at(call, place)) != (stride, each.start + stride):
                    raise _NotInduction(place)
            loads = states.loads(list(states.arrive(self.without_counters(root, call))), self.origin)
            machine.enter(root)
            return loads
        finally:
            machine.scope = outside
            del machine.counters[counter]

    def value(self, number: _Induction, counter: Unknown, factor: int) -> Value:
        calculate, span, slope = self.machine.calculate, self.machine.main, abs(factor * number.step)
        change = counter if slope == 1 else calculate("*", span, slope, counter)
        if not number.start and number.step > 0:
            return change
        return calculate("+" if number.step > 0 else "-", span, number.start, change)

    def iteration(self, path: PathCondition, call: Pair) -> Trampoline[Pair]:
        """Run one iteration, perhaps through a few other functions. Return the call that every shot makes next."""
        detours = iter(range(_LONGEST_BODY))

        def catches(end: Thread) -> bool:
            if end.group != self.code.group:
                return self.outer(end)
            return self.is_ours(end) or next(detours, None) is None

        ends = yield self.run(tail_call(path, call, self.origin), catches)
        if not ends or not all(map(self.is_ours, ends)) or self.machine.lost_since(self.start).shots is not False:
            raise NoLoop
        following: Pair = join(self.machine, [Returned(end.path, end.call) for end in ends]).value
        return following

    def is_ours(self, thread: Thread) -> bool:
        return thread.state.callee.code is self.code

    def without_counters(self, path: PathCondition, call: Pair) -> Thread:
        return tail_call(path, self.replaced(call, dict.fromkeys(self.counters)), self.origin)

    def replaced(self, call: Pair, values: Mapping[_Place, Value]) -> Pair:
        for place, value in values.items():
            self.machine.spend(4 * len(place))
            wholes: list[Compound] = [call]
            for index in place[:-1]:
                wholes.append(wholes[-1].parts[index])
            for whole, index in zip(wholes[::-1], place[::-1], strict=True):
                value = whole.with_parts([*whole.parts[:index], value, *whole.parts[index + 1 :]])
            call = value
        return call


class _NotInduction(Exception):
    """The number at this place is no induction variable: its step differs between iterations."""

    def __init__(self, place: _Place) -> None:
        self.place = place


def _at(value: Value, place: _Place) -> Value:
    for index in place:
        value = value.parts[index]
    return value
