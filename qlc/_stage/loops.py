"""Closes a `while` loop over tail calls that come back to where they were.

The loop is a small state machine. A state is a call up to its wires and bits: the wires are fixed, and the bits that
change from turn to turn are registers. The body runs the selected state up to its next call in the same group of
functions, and ends by loading the registers and the selector for that call.
"""

from __future__ import annotations

import graphlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

from qlc._stage.forms import TooManyCases
from qlc._stage.join import join
from qlc._stage.logic import Bit, Truth, excludes, formula, given, negate
from qlc._stage.numbers import Unknown
from qlc._stage.paths import Path, Thread, outermost
from qlc._stage.shapes import CHOICE, rebuilt
from qlc._stage.symbolic import SymbolicMachine
from qlc_runtime.circuit import Assign, Measure, Move, While
from qlc_runtime.deep import Deep, complete
from qlc_runtime.formula import Clbit, Condition, Formula, literal
from qlc_runtime.machine.values import FINISH, PAIR, STOP, Value, Wire
from qlc_runtime.record import Record

MOST_STATES = 1024
Catcher: TypeAlias = Callable[[Thread], bool]
"""Says whether a tail call ends a turn of some loop that is under construction."""
Runner: TypeAlias = Callable[[Thread, Catcher], Deep[list[Thread]]]
"""Runs a thread, and gives those that it ends in: the ones that returned, and the ones that were caught."""


class NoLoop(Exception):
    """The calls have too many states, or else (`explored` has their coarse keys) none of them comes back."""

    def __init__(self, explored: set[int] | None = None) -> None:
        self.explored = explored


class _Arrival(Record):
    path: Path
    state: int
    registers: dict[Bit, Truth]


def call_of(thread: Thread) -> Value:
    return PAIR, thread.state[0], thread.state[1]


class Loop:
    def __init__(self, machine: SymbolicMachine, group: int, run: Runner, outer: Catcher) -> None:
        self.machine, self.shapes = machine, machine.shapes
        self.group, self.run, self.outer = group, run, outer
        self.born = machine.logic.tick()
        """What is older than this is the same on every turn."""
        self.calls: list[Value] = []
        self.states: dict[Any, int] = {}
        self.coarse: set[int] = set()
        self.registers: list[set[Bit]] = []
        self.selector: list[Bit] = []
        self.settled = False

    def close(self, entries: Sequence[Thread]) -> Deep[list[Thread]]:
        """Write the loop, and give the threads that leave it."""
        machine, start, scope = self.machine, len(self.machine.buffer), self.machine.scope
        while not self.settled:
            self.settled = True
            machine.rewind(start)
            arrivals = [arrival for thread in entries for arrival in self.arrive(thread)]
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
        carried = tuple(dict.fromkeys(wire for call in self.calls for wire in self.shapes.wires(call)))
        setup = Assign((*loads.bits, bit), (*loads.values, entered ^ (not value)))
        machine.buffer += [scope, setup, While(flag, body, carried)]
        if lost is not False:
            machine.lose(lost)
        return [Thread(entry.narrowed(len(exits) == 1 or end.path.steps_since(root)), end.state) for end in exits]

    def turn(self, root: Path) -> Deep[tuple[list[_Arrival], list[Thread]]]:
        """Stage the body once. If that finds new states or new registers, it has to be staged again."""
        again, exits = [], []
        successors: dict[int, set[int]] = {}
        for state, _ in enumerate(self.calls):
            path = root.narrowed(self.selects(state))
            successors[state] = set()
            _, closure, argument = self.calls[state]
            for end in (yield self.run(Thread(path, (closure, argument, FINISH)), self.catcher(path))):
                if end.state[0][0].group == self.group:
                    arrivals = list(self.arrive(end))
                    successors[state].update(arrival.state for arrival in arrivals)
                    again += arrivals
                else:
                    exits.append(end)
        try:
            graphlib.TopologicalSorter(successors).prepare()
        except graphlib.CycleError:
            return again, exits
        if self.settled:
            raise NoLoop(self.coarse)
        return again, exits

    def catcher(self, start: Path) -> Catcher:
        """Calls that come before any decision on a measurement are followed, unless they are known."""
        followed: set[int] = set()

        def catches(thread: Thread) -> bool:
            if thread.state[0][0].group != self.group:
                return self.outer(thread)
            key = self.shapes.facts(call_of(thread)).coarse
            if thread.path is not start or key in self.coarse or key in followed:
                return True
            followed.add(key)
            return False

        return catches

    def selects(self, state: int) -> Truth:
        selected: Truth = True
        for place, bit in enumerate(self.selector):
            selected &= bit ^ (not state >> place & 1)
        return selected

    def joined(self, exits: list[Thread]) -> list[Thread]:
        returned = [(end.path, end.state[1]) for end in exits if end.state[0][0] is STOP]
        others = [end for end in exits if end.state[0][0] is not STOP]
        if not returned:
            return others
        path, value = join(self.machine, returned)
        return [Thread(path, (FINISH[0], value, FINISH)), *others]

    def end_turn(self, root: Path, again: list[_Arrival], lost: Truth, body: int) -> Formula:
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

    def loads(self, arrivals: list[_Arrival]) -> Assign:
        """The registers of a state that is not entered, like everything in a shot that does not arrive, are free."""
        values: dict[Bit, list[tuple[Path, Truth]]] = {}
        for arrival in arrivals:
            for register in sorted(self.registers[arrival.state], key=lambda bit: bit.age):
                values.setdefault(register, []).append((arrival.path, arrival.registers.get(register, register)))
            for place, bit in enumerate(self.selector):
                values.setdefault(bit, []).append((arrival.path, bool(arrival.state >> place & 1)))
        loads = {formula(bit): _whichever(cases) for bit, cases in values.items()}
        changed = {bit: value for bit, value in loads.items() if isinstance(bit, Clbit) and value is not bit}
        return Assign(tuple(changed), tuple(changed.values()))

    def arrive(self, thread: Thread) -> Iterator[_Arrival]:
        """Find or make the states of a call, and move its qubits to their wires."""
        for path, call in self.cases(thread.path, call_of(thread)):
            wires = list(self.shapes.wires(call, repeats=True))
            first: dict[Wire, int] = {}
            key = self.shapes.facts(call).exact, tuple([first.setdefault(wire, len(first)) for wire in wires])
            state = self.states.get(key)
            if state is None:
                state = self.states[key] = self.add_state(call)
            loaded: dict[Bit, Truth] = {}
            self.calls[state] = complete(self.fit(state, self.calls[state], call, path, loaded))
            moves = zip(wires, self.shapes.wires(self.calls[state], repeats=True), strict=True)
            if moving := {source: target for source, target in moves if source != target}:
                self.machine.buffer += [path, Move(tuple(moving), tuple(moving.values()))]
            yield _Arrival(path, state, loaded)

    def add_state(self, call: Value) -> int:
        if len(self.calls) == MOST_STATES:
            raise NoLoop
        self.settled = self.settled and not self.calls
        if len(self.calls) >> len(self.selector):
            self.selector.append(self.machine.logic.variable(Clbit(), on_top=True))
        self.calls.append(call)
        self.registers.append(set())
        self.coarse.add(self.shapes.facts(call).coarse)
        return len(self.calls) - 1

    def fit(self, state: int, known: Value, value: Value, path: Path, loaded: dict[Bit, Truth]) -> Deep[Value]:
        """The state's call, with a register wherever a bit of this one shows that it needs one."""
        registers = self.registers[state]
        if isinstance(known, Bit | bool):
            if known not in registers:
                invariant = isinstance(known, bool) or known.age < self.born
                if invariant and (known is value or known is given(value, path.guard)):
                    return known
                known, self.settled = self.machine.logic.variable(Clbit()), False
                registers.add(known)
            assert isinstance(known, Bit)
            loaded[known] = value
            return known
        if type(known) is not tuple or (known is value and self.shapes.facts(known).age < self.born):
            return known
        self.machine.spend(4 * len(known))
        parts = []
        for old, new in zip(known, value, strict=True):
            parts.append((yield self.fit(state, old, new, path, loaded)))
        return rebuilt(known, parts)

    def cases(self, path: Path, call: Value) -> Iterator[tuple[Path, Value]]:
        """Split a call by the numbers and closures that measurements in the loop have chosen."""
        todo = [(path, call)]
        while todo:
            path, call = todo.pop()
            chosen = self.first_chosen(call)
            if chosen is None:
                yield path, call
                continue
            try:
                options = (
                    list(complete(self.machine.forms.cases(chosen, MOST_STATES)).items())
                    if isinstance(chosen, Unknown)
                    else list(zip(chosen[3::2], chosen[2::2], strict=True))
                )
            except TooManyCases:
                raise NoLoop from None
            for option, bit in reversed(options):
                if not excludes(path.guard, bit):
                    todo.append((path.narrowed(bit), complete(self.replaced(call, chosen, option))))

    def first_chosen(self, call: Value) -> Value:
        todo = [call]
        while todo:
            value = todo.pop()
            self.machine.spend(2)
            if isinstance(value, Unknown | tuple) and self.shapes.facts(value).age > self.born:
                if isinstance(value, Unknown) or value[0] is CHOICE:
                    return value
                todo += value[1:]
        return None

    def replaced(self, value: Value, old: Value, new: Value) -> Deep[Value]:
        if value is old or type(value) is not tuple or self.shapes.facts(value).age < self.born:
            return new if value is old else value
        self.machine.spend(4 * len(value))
        parts = []
        for part in value:
            parts.append((yield self.replaced(part, old, new)))
        return rebuilt(value, parts)


def _whichever(cases: list[tuple[Path, Truth]]) -> Condition:
    """The value of whichever of these exclusive paths is taken."""
    if all(value is cases[0][1] for _, value in cases):
        return formula(cases[0][1])
    result: Condition = False
    for path, value in cases:
        result ^= path.condition & formula(value)
    return result
