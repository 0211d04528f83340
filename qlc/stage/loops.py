"""Closes a `while` loop over tail calls that come back to where they were.

The loop is a small state machine. The body runs the selected state up to its next call in the same group of functions,
and ends by loading the registers and the selector for that call.
"""

from __future__ import annotations

import graphlib
from collections.abc import Callable, Sequence
from typing import TypeAlias

from qlc.stage.join import join
from qlc.stage.loop_states import Arrival, NoLoop, Plan, States, call_of
from qlc.stage.paths import Path, Thread, outermost
from qlc.stage.symbolic import SymbolicMachine
from qlc.stage.unknown.forms import TooManyCases
from qlc.stage.unknown.logic import Bit, Truth, formula, negate
from qlc_runtime.base.deep import Deep
from qlc_runtime.base.errors import Error
from qlc_runtime.ir.circuit import Assign, Measure, While
from qlc_runtime.ir.formula import Clbit, Condition, Formula, literal
from qlc_runtime.machine.values import FINISH, STOP

PLANS = Plan(16), Plan(16, number_registers=True), Plan(1024)
"""In the order in which they are tried."""
Catcher: TypeAlias = Callable[[Thread], bool]
"""Says whether a tail call ends a turn of some loop that is under construction."""
Runner: TypeAlias = Callable[[Thread, Catcher], Deep[list[Thread]]]
"""Runs a thread, and gives those that it ends in: the ones that returned, and the ones that were caught."""


def close(
    machine: SymbolicMachine, start: int, calls: Sequence[Thread], run: Runner, outer: Catcher
) -> Deep[list[Thread]]:
    """Rewrite the tape from `start` as a loop that these calls enter. Gives the threads that leave it."""
    for plan in PLANS:
        machine.rewind(start)
        try:
            return (yield from _Loop(machine, plan, calls[0].state[0][0].group, run, outer).close(calls))
        except NoLoop as failure:
            if failure.explored is not None and not plan.number_registers:
                raise
        except (Error, TooManyCases) as failure:
            # A register may seem to hold numbers that it never does, and states that never repeat may overflow.
            if not (plan.number_registers or (isinstance(failure, Error) and failure.code == "limit")):
                raise
    raise NoLoop


class _Loop:
    def __init__(self, machine: SymbolicMachine, plan: Plan, group: int, run: Runner, outer: Catcher) -> None:
        self.machine, self.shapes, self.states = machine, machine.shapes, States(machine, plan)
        self.group, self.run, self.outer = group, run, outer

    def close(self, entries: Sequence[Thread]) -> Deep[list[Thread]]:
        machine, start, scope = self.machine, len(self.machine.buffer), self.machine.scope
        while not self.states.settled:
            self.states.settled = True
            machine.rewind(start)
            arrivals = [arrival for thread in entries for arrival in self.states.arrive(thread)]
            entry, _ = join(machine, [(arrival.path, None) for arrival in arrivals])
            entered, loads = entry.condition & formula(negate(machine.lost)), self.loads(arrivals)
            position = len(machine.buffer)
            root = machine.scope = outermost(entry.guard, entry.turns)
            try:
                again, exits = yield from self.turn(root)
            finally:
                machine.scope = scope
        if not exits:
            machine.rewind(start)
            machine.lose(entry.guard)
            return []
        exits = self.joined(exits)
        lost = machine.lost_since(position)
        flag = self.end_turn(root, again, lost, position)
        body = machine.buffer[position:]
        machine.rewind(position)
        bit, value = literal(flag) or (Clbit(), True)
        carried = tuple(dict.fromkeys(wire for call in self.states.calls for wire in self.shapes.wires(call)))
        setup = Assign((*loads.bits, bit), (*loads.values, entered ^ (not value)))
        machine.buffer += [scope, setup, While(flag, body, carried)]
        if lost is not False:
            machine.lose(lost)
        return [Thread(entry.narrowed(len(exits) == 1 or end.path.steps_since(root)), end.state) for end in exits]

    def turn(self, root: Path) -> Deep[tuple[list[Arrival], list[Thread]]]:
        """Stage the body once. If that finds new states or new registers, it has to be staged again."""
        again, exits = [], []
        successors: dict[int, set[int]] = {}
        for state, _ in enumerate(self.states.calls):
            path = root.narrowed(self.states.selects(state))
            successors[state] = set()
            _, closure, argument = self.states.calls[state]
            for end in (yield self.run(Thread(path, (closure, argument, FINISH)), self.catcher(path))):
                if end.state[0][0].group == self.group:
                    arrivals = list(self.states.arrive(end))
                    successors[state].update(arrival.state for arrival in arrivals)
                    again += arrivals
                else:
                    exits.append(end)
        try:
            graphlib.TopologicalSorter(successors).prepare()
        except graphlib.CycleError:
            return again, exits
        if self.states.settled:
            raise NoLoop(self.states.coarse)
        return again, exits

    def catcher(self, start: Path) -> Catcher:
        """Calls that come before any decision on a measurement are followed, unless they are known."""
        followed: set[int] = set()

        def catches(thread: Thread) -> bool:
            if thread.state[0][0].group != self.group:
                return self.outer(thread)
            key = self.shapes.facts(call_of(thread)).coarse
            if thread.path is not start or key in self.states.coarse or key in followed:
                return True
            followed.add(key)
            return False

        return catches

    def joined(self, exits: list[Thread]) -> list[Thread]:
        returned = [(end.path, end.state[1]) for end in exits if end.state[0][0] is STOP]
        others = [end for end in exits if end.state[0][0] is not STOP]
        if not returned:
            return others
        path, value = join(self.machine, returned)
        return [Thread(path, (FINISH[0], value, FINISH)), *others]

    def end_turn(self, root: Path, again: list[Arrival], lost: Truth, body: int) -> Formula:
        """Gives the loop's condition. On the last turn nothing is loaded, so the bits keep what the exits read."""
        buffer = self.machine.buffer
        path, _ = join(self.machine, [(arrival.path, None) for arrival in again])
        flag = path.condition & formula(negate(lost))
        test = literal(flag)
        if not (test and any(type(op) is Measure and op.bit is test[0] for op in buffer[body:])):
            bit = Clbit()
            buffer += [root, Assign((bit,), (flag,))]
            flag = bit
        assert isinstance(flag, Formula)
        loads = self.loads(again)
        if loads.bits:
            buffer += [Path(root, True, root.guard, flag, 1, {}), loads]
        return flag

    def loads(self, arrivals: list[Arrival]) -> Assign:
        """The registers of a state that is not entered, like everything in a shot that does not arrive, are free."""
        values: dict[Bit, list[tuple[Path, Truth]]] = {}
        for arrival in arrivals:
            for register, value in arrival.loads.items():
                values.setdefault(register, []).append((arrival.path, value))
            for place, bit in enumerate(self.states.selector):
                values.setdefault(bit, []).append((arrival.path, bool(arrival.state >> place & 1)))
        loads = {formula(bit): _whichever(cases) for bit, cases in values.items()}
        changed = {bit: value for bit, value in loads.items() if isinstance(bit, Clbit) and value is not bit}
        return Assign(tuple(changed), tuple(changed.values()))


def _whichever(cases: list[tuple[Path, Truth]]) -> Condition:
    """The value of whichever of these exclusive paths is taken."""
    if all(value is cases[0][1] for _, value in cases):
        return formula(cases[0][1])
    result: Condition = False
    for path, value in cases:
        result ^= path.condition & formula(value)
    return result
