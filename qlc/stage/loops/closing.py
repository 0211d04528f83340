"""Stages a `while` loop over tail calls.

It takes the calls that enter the loop, rewrites the tape from where they were made, and gives the threads that leave.
If there is no such loop, it raises `NoLoop` and the tape is as it was.

The loop is a small state machine, found by iterating to a fixed point. The body runs the selected state up to its next
call in the same recursion group, and ends by loading the registers and the selector for that call.
"""

from __future__ import annotations

import graphlib
from collections.abc import Sequence

from qlc.stage.join import Returned, join, join_threads
from qlc.stage.loops.registers import Arrival
from qlc.stage.loops.states import States
from qlc.stage.loops.strategies import CONTROLLER_STRATEGIES, STRATEGIES, NoLoop
from qlc.stage.path_conditions import PathCondition, Thread, outermost, tail_call
from qlc.stage.symbolic import Lost, SymbolicMachine
from qlc.stage.tape import to_circuit
from qlc.stage.threads import Catcher, Runner
from qlc.stage.unknown.bdd import Truth, formula, negate
from qlc.stage.unknown.forms import TooManyCases
from qlc_runtime.base.errors import Error
from qlc_runtime.base.record import Record
from qlc_runtime.base.trampoline import Trampoline
from qlc_runtime.ir.circuit import Assign, Measure, While
from qlc_runtime.ir.formula import Clbit, Condition, Formula, literal
from qlc_runtime.machine.control import stopped


def close(
    machine: SymbolicMachine, start: int, calls: Sequence[Thread], run: Runner, outer: Catcher
) -> Trampoline[list[Thread]]:
    saved, explored = machine.save(start), None
    for strategy in CONTROLLER_STRATEGIES if machine.has_registers else STRATEGIES:
        if strategy.on_controller and calls[0].group in machine.unrolled:
            break
        states = States(machine, strategy, calls[0].group)
        try:
            return (yield from _Loop(machine, states, calls[0], run, outer).close(start, calls))
        except NoLoop as failure:
            if failure.explored is not None and not strategy.int_registers:
                explored = failure.explored
                break
        except (Error, TooManyCases) as failure:
            # A register may seem to hold numbers that it never does, and states that never repeat may overflow.
            if not (strategy.int_registers or (isinstance(failure, Error) and failure.code == "limit")):
                raise
    machine.restore(saved)
    raise NoLoop(explored)


class _Entrance(Record):
    path: PathCondition
    condition: Condition
    """The condition for entering: the shots of `path` that are not lost."""
    loads: Assign
    position: int
    """Where the body starts on the tape."""


class _Body(Record):
    root: PathCondition
    again: list[Arrival]
    exits: list[Thread]
    successors: dict[int, set[int]]
    """The states that can follow each state."""

    def has_cycle(self) -> bool:
        try:
            graphlib.TopologicalSorter(self.successors).prepare()
        except graphlib.CycleError:
            return True
        return False


class _Loop:
    def __init__(self, machine: SymbolicMachine, states: States, first: Thread, run: Runner, outer: Catcher) -> None:
        self.machine, self.shapes, self.states = machine, machine.shapes, states
        self.group, self.origin, self.run, self.outer = first.group, first.origin, run, outer

    def close(self, start: int, calls: Sequence[Thread]) -> Trampoline[list[Thread]]:
        """Stage the entrance and the body until doing so finds no new state and no new register."""
        extent = None
        while extent != self.states.extent:
            extent = self.states.extent
            self.machine.rewind(start)
            entrance = self.enter(calls)
            body = yield from self.body(outermost(self.origin, entrance.path.guard, entrance.path.iterations))
        if not body.has_cycle():
            raise NoLoop(self.states.coarse)
        if body.exits or self.machine.lost_since(entrance.position).discarded is not False:
            return self.wrap(entrance, body)
        self.machine.rewind(start)
        self.machine.lose(Lost(unfinished=entrance.path.guard))
        return []

    def enter(self, calls: Sequence[Thread]) -> _Entrance:
        arrivals = [arrival for thread in calls for arrival in self.states.arrive(thread)]
        path = self.any_of(arrivals)
        condition = path.condition & formula(negate(self.machine.lost.shots))
        return _Entrance(path, condition, self.states.loads(arrivals, self.origin), len(self.machine.buffer))

    def body(self, root: PathCondition) -> Trampoline[_Body]:
        """Stage one iteration from each state, and from those that are found on the way."""
        body = _Body(root, [], [], {})
        outside, self.machine.scope = self.machine.scope, root
        try:
            for state, call in enumerate(self.states.calls):
                path = root.narrowed(self.states.selects(state))
                ends = yield self.run(tail_call(path, call, self.origin), self.catcher(path))
                arrivals = [arrival for end in ends if end.group == self.group for arrival in self.states.arrive(end)]
                body.again.extend(arrivals)
                body.exits.extend(end for end in ends if end.group != self.group)
                body.successors[state] = {arrival.state for arrival in arrivals}
        finally:
            self.machine.scope = outside
        return body

    def wrap(self, entrance: _Entrance, body: _Body) -> list[Thread]:
        """Put the end of the tape in a `While`, and return the exits as they look from outside."""
        machine, position = self.machine, entrance.position
        exits = self.joined(body.exits)
        lost = machine.lost_since(position)
        flag = self.end_iteration(body, lost.shots, position)
        tape = machine.buffer[position:]
        machine.rewind(position)
        bit, value = literal(flag) or (Clbit(), True)
        loads = entrance.loads
        setup = Assign((*loads.bits, bit), (*loads.values, entrance.condition ^ (not value)), self.origin)
        wires = self.states.wires
        machine.buffer += [machine.scope, setup, While(flag, to_circuit(tape, wires), wires, None, self.origin)]
        if lost.shots is not False:
            machine.lose(lost)
        narrowed = entrance.path.narrowed
        return [Thread(narrowed(len(exits) == 1 or end.path.steps_since(body.root)), end.state) for end in exits]

    def any_of(self, arrivals: list[Arrival]) -> PathCondition:
        return join(self.machine, [Returned(arrival.path) for arrival in arrivals]).path

    def catcher(self, start: PathCondition) -> Catcher:
        """Return the test for the back edge. A new call that precedes any measured decision is inlined instead."""
        followed: set[int] = set()

        def catches(thread: Thread) -> bool:
            if thread.group != self.group:
                return self.outer(thread)
            key = self.shapes.facts(thread.call).coarse
            if thread.path is not start or key in self.states.coarse or key in followed:
                return True
            followed.add(key)
            return False

        return catches

    def joined(self, exits: list[Thread]) -> list[Thread]:
        returned = [end for end in exits if end.has_returned]
        others = [end for end in exits if not end.has_returned]
        if not returned:
            return others
        path, value = join_threads(self.machine, returned)
        return [Thread(path, stopped(value)), *others]

    def end_iteration(self, body: _Body, lost: Truth, position: int) -> Formula:
        """Load the registers and return the loop's condition. The last iteration loads none, as exits read them."""
        buffer, root = self.machine.buffer, body.root
        flag = self.any_of(body.again).condition & formula(negate(lost))
        test = literal(flag)
        if not (test and any(type(op) is Measure and op.bit is test.bit for op in buffer[position:])):
            bit = Clbit()
            buffer += [root, Assign((bit,), (flag,), self.origin)]
            flag = bit
        assert isinstance(flag, Formula)
        loads = self.states.loads(body.again, self.origin)
        if loads.bits:
            buffer += [PathCondition(self.origin, root, True, root.guard, flag, 1, {}), loads]
        return flag
