"""Runs the arms of a measured branch up to their join.

A *region* is the set of threads that share one continuation. A branch in tail position adds threads to its region, and
any other starts a region of its own. A thread runs until it returns or until it calls a function that the branch was
part of, or a chosen closure. There it waits for the others, because they may be about to make the same call, which is
then staged once, or a call that was made before, which closes a loop.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from qlc.stage import growth, loops, operators
from qlc.stage.calls import has_counted_on, in_step, is_tail, merge_calls
from qlc.stage.join import join
from qlc.stage.loop_states import NoLoop, call_of
from qlc.stage.loops import Catcher
from qlc.stage.paths import Path, Thread, Turn, most_turns
from qlc.stage.shapes import CHOICE, alternatives, birth
from qlc.stage.symbolic import SymbolicMachine
from qlc.stage.unknown.logic import Truth, negate
from qlc_runtime.base.deep import Deep
from qlc_runtime.base.errors import Conditional, Span
from qlc_runtime.base.record import Record
from qlc_runtime.machine.machine import OutOfSteps
from qlc_runtime.machine.values import (
    ADJOINT,
    BRANCH,
    CTRL,
    FINISH,
    ORACLE,
    PHASE_ORACLE,
    STOP,
    Continuation,
    Entry,
    State,
    Value,
)

MOST_TURNS = 10_000
MOST_NESTED_LOOPS = 20
_LONG_RECURSION = 16
_STEPS_PER_DECISION = 40


class Stager:
    """What all regions share."""

    def __init__(self, machine: SymbolicMachine, unroll: int | None, patience: int, *, loops: bool = True) -> None:
        self.machine = machine
        self.unroll = unroll
        self.may_loop = loops
        self.most_logic = math.inf
        self.loops = 0
        self.loop_keys: set[int] = set()
        """Calls that have started a loop. Not to find that out again saves a factor of two for each nested loop."""
        self.spare_budgets = 3
        """Under `--unroll`, how many more paths may run out of steps and be flagged."""
        self.patience = patience
        """The steps to spend on a recursion that has gone on for `_LONG_RECURSION` turns, in the hope that it ends."""
        self.deadlines: dict[Span, int] = {}

    def gives_up(self, site: Span, turns: int) -> bool:
        if self.unroll is not None:
            return turns > self.unroll
        if turns <= _LONG_RECURSION:
            self.deadlines[site] = self.machine.steps_left - self.patience
        return turns > MOST_TURNS or self.machine.steps_left < self.deadlines[site]


class _Snapshot(Record):
    """A region as it was just before a tail call."""

    position: int
    running: Sequence[Thread]
    waiting: Sequence[Thread]
    ended: int


class Region:
    def __init__(self, stager: Stager, nesting: int = 0, watched: Iterable[int] = (), catches: Catcher | None = None):
        self.stager, self.machine, self.nesting = stager, stager.machine, nesting
        self.watched = set(watched)
        self.catches: Catcher = catches or (lambda _: False)
        self.running: list[Thread] = []
        self.waiting: list[Thread] = []
        self.ended: list[Thread] = []
        self.since = 0
        """From this position on, the tape is the work of the current thread alone."""
        self.last_paused: Thread | None = None
        self.history: dict[int, _Snapshot] = {}
        self.previous: dict[int, Value] = {}
        """The argument of the last call in each watched group."""
        self.no_loop_at: set[int] = set()
        self.no_loop_in: set[int] = set()

    def run(self, *threads: Thread) -> Deep[list[Thread]]:
        """Gives the threads that returned or were caught."""
        self.running += threads
        while self.running or self.waiting:
            thread = self.running.pop() if self.running else (yield from self.next_call())
            if thread:
                yield from self.advance(thread)
        return self.ended

    def result(self, *threads: Thread) -> Deep[tuple[Value] | None]:
        """Gives nothing if no thread returns."""
        ended = yield from self.run(*threads)
        return join(self.machine, [(thread.path, thread.state[1]) for thread in ended])[1:] if ended else None

    def advance(self, thread: Thread) -> Deep[None]:
        machine, path = self.machine, thread.path
        machine.enter(path)
        if thread is not self.last_paused:
            self.since = len(machine.buffer)
        self.last_paused = None
        state: State | None = thread.state
        resumed = True
        while state:
            code = state[0][0]
            if code is STOP:
                self.ended.append(Thread(path, state))
                return
            if code is BRANCH or (code is CHOICE and (resumed or not (self.running or self.waiting))):
                state = yield from self.decide(path, state)
            elif code in (ADJOINT, CTRL, ORACLE, PHASE_ORACLE):
                result = yield operators.apply(machine, path, state, self.evaluate)
                machine.enter(path)
                state = result and (state[2][0], result[0], state[2][1])
            elif self.must_wait(state) and not resumed:
                self.last_paused = Thread(path, state)
                self.waiting.append(self.last_paused)
                return
            else:
                state = self.step(path, state)
            resumed = False

    def evaluate(self, thread: Thread) -> Deep[tuple[Value] | None]:
        return Region(self.stager, self.nesting + 1).result(thread)

    def must_wait(self, state: State) -> bool:
        return state[0][0] is CHOICE or state[0][0].group in self.watched

    def step(self, path: Path, state: State) -> State | None:
        machine, steps = self.machine, self.machine.steps_left
        try:
            return machine.run(state, self.watched)
        except OutOfSteps:
            if self.stager.unroll is None or path.guard is True or not self.stager.spare_budgets:
                raise
        self.stager.spare_budgets -= 1
        machine.steps_left = steps
        self.abandon(path)
        return None

    def abandon(self, path: Path) -> None:
        self.machine.rewind(self.since)
        self.machine.lose(path.guard)

    def decide(self, path: Path, state: State) -> Deep[State | None]:
        """Enter a branch or a choice. Gives the state in which this thread goes on, if it does."""
        machine = self.machine
        machine.spend(_STEPS_PER_DECISION)
        closure, argument, k = state
        if machine.logic.work > self.stager.most_logic and not machine.operators:
            raise Conditional("needs-host", "the circuit would be mostly classical logic", machine.main)
        options = _options(closure, path)
        if len(options) == 1:
            return options[0][1], argument, k
        turns = path.turns if closure[0] is BRANCH else most_turns(path.turns, birth(closure).turns)
        if closure[0] is BRANCH:
            turns = {**turns, closure[4]: self.count_turn(path, closure[4], k)}
            if self.stager.gives_up(closure[4], turns[closure[4]].count):
                if self.stager.unroll is None:
                    raise growth.needs_host(machine, closure[4], path.turns[closure[4]])
                self.abandon(path)
                return None
        region = self if is_tail(k) else Region(self.stager, self.nesting + 1)
        if closure[0] is BRANCH and closure[2][0].block.home:
            region.watched.add(closure[2][0].block.home)
        if k[2]:
            region.note_entry(path, k[2], undoable=k[2][2] >= self.since)
        rest, arms = path, []
        for bit, option in options:
            arms.append(Thread(rest.narrowed(bit, turns), (option, argument, FINISH)))
            rest = rest.narrowed(negate(bit), turns) if bit is not True else rest
        if closure[0] is CHOICE:
            region.waiting += [arm for arm in arms if region.must_wait(arm.state)]
            arms = [arm for arm in arms if not region.must_wait(arm.state)]
        region.running += arms[::-1]
        if region is self or not (result := (yield region.result())):
            return None
        machine.enter(path)
        return k[0], result[0], k[1]

    def count_turn(self, path: Path, site: Span, k: Continuation) -> Turn:
        last, measurements = path.turns.get(site), self.machine.measurements
        self.machine.spend(len(path.turns) // 16)
        if last and last.measurements == measurements:
            return last
        previous = last and Turn(last.count, last.measurements, last.call, last.nesting, None)
        return Turn(last.count + 1 if last else 1, measurements, k[2], self.nesting, previous)

    def note_entry(self, path: Path, entry: Entry, *, undoable: bool) -> None:
        """The branch is the last thing that this recursive call does. A loop that starts there needs no first copy."""
        closure, argument, position, _ = entry
        self.watched.add(closure[0].group)
        self.previous[closure[0].group] = argument
        if undoable and self.stager.unroll is None:
            thread = Thread(path, (closure, argument, FINISH))
            self.machine.spend(len(self.running) + len(self.waiting))
            snapshot = _Snapshot(position, list(self.running), [*self.waiting, thread], len(self.ended))
            self.history.setdefault(self.key(thread), snapshot)

    def key(self, thread: Thread) -> int:
        return self.machine.shapes.facts(call_of(thread)).coarse

    def next_call(self) -> Deep[Thread | None]:
        """All threads are waiting. Gives the one to go on with, which may be several merged."""
        self.machine.spend(_STEPS_PER_DECISION + 2 * len(self.waiting))
        if choices := [thread.state[0] for thread in self.waiting if thread.state[0][0] is CHOICE]:
            newest = max(choices, key=lambda choice: birth(choice).age)
            return self.take([thread for thread in self.waiting if thread.state[0] is newest])
        tail_calls = [thread for thread in self.waiting if is_tail(thread.state[2])]
        if caught := list(filter(self.catches, tail_calls)):
            self.ended += caught
            self.waiting = _without(self.waiting, caught)
            return None
        group = self.waiting[0].state[0][0].group
        threads = in_step(self.machine.shapes, self.waiting, self.previous.get(group))
        if self.stager.unroll is None and not self.machine.operators:
            now = _Snapshot(len(self.machine.buffer), (), list(self.waiting), len(self.ended))
            keys = {self.key(thread): thread for thread in threads if is_tail(thread.state[2])}
            for key, thread in keys.items():
                if key in self.history and self.is_further_on(thread, key):
                    del self.history[key]
                elif key in self.stager.loop_keys:
                    self.history.setdefault(key, now)
                repeated = key in self.history and key not in self.no_loop_at and group not in self.no_loop_in
                if repeated and (yield from self.close_loop(key, group)):
                    return None
            for key in keys:
                self.history.setdefault(key, now)
        thread = self.take(threads)
        if (
            not is_tail(thread.state[2])
            and self.stager.loop_keys
            and not self.machine.operators
            and self.key(thread) in self.stager.loop_keys
        ):
            return (yield from self.call_loop(thread))
        self.previous[group] = thread.state[1]
        return thread

    def is_further_on(self, thread: Thread, key: int) -> bool:
        earlier = (other for other in self.history[key].waiting if self.key(other) == key)
        return any(has_counted_on(self.machine.shapes, other.state[1], thread.state[1]) for other in earlier)

    def call_loop(self, thread: Thread) -> Deep[Thread | None]:
        closure, argument, k = thread.state
        region = Region(self.stager, self.nesting + 1, [closure[0].group])
        region.waiting.append(Thread(thread.path, (closure, argument, FINISH)))
        if not (result := (yield region.result())):
            return None
        after = Thread(thread.path, (k[0], result[0], k[1]))
        self.last_paused = after if thread is self.last_paused else None
        return after

    def take(self, threads: list[Thread]) -> Thread:
        self.waiting = _without(self.waiting, threads)
        return merge_calls(self.machine, threads)

    def close_loop(self, key: int, group: int) -> Deep[bool]:
        """Go back to the first call with this key, and stage a loop from there. If there is none, change nothing."""
        stager, machine, then = self.stager, self.machine, self.history[key]
        if stager.loops == MOST_NESTED_LOOPS:
            message = f"no circuit was found with loops nested at most {MOST_NESTED_LOOPS} deep"
            raise Conditional("needs-host", message, machine.main, help="`qlc run` lets the host drive it")
        tape, losses = machine.buffer[then.position :], list(machine.losses)
        machine.spend(len(tape) // 8)
        entries = [thread for thread in then.waiting if is_tail(thread.state[2]) and thread.state[0][0].group == group]

        def run(thread: Thread, catches: Catcher) -> Deep[list[Thread]]:
            return Region(stager, self.nesting, self.watched, catches).run(thread)

        stager.loops += 1
        try:
            exits = yield loops.close(machine, then.position, entries, run, self.catches)
        except NoLoop as failure:
            machine.buffer[then.position :], machine.losses = tape, losses
            if failure.explored is None:
                self.no_loop_in.add(group)
            self.no_loop_at.update(failure.explored or (), [key])
            return False
        finally:
            stager.loops -= 1
        if not stager.may_loop:
            raise growth.no_loops(machine, entries[0])
        stager.loop_keys.add(key)
        self.running, self.waiting = list(then.running), _without(then.waiting, entries)
        self.ended[then.ended :] = [thread for thread in exits if thread.state[0][0] is STOP]
        self.waiting += [thread for thread in exits if thread.state[0][0] is not STOP]
        self.history.clear()
        self.last_paused = None
        return True


def _options(closure: Value, path: Path) -> list[tuple[Truth, Value]]:
    """The closures that the path can reach. Each is taken if its bit holds and no earlier one's did."""
    if closure[0] is BRANCH:
        bit = path.decide(closure[1])
        return [(True, closure[2 if bit else 3])] if isinstance(bit, bool) else [(bit, closure[2]), (True, closure[3])]
    candidates = alternatives(closure)
    decided = [(path.decide(bit), option) for bit, option in candidates]
    options: list[tuple[Truth, Value]] = [(bit, option) for bit, option in decided if bit is not False]
    certain = [option for option in options if option[0] is True]
    return certain[:1] or [*options[:-1], (True, (options or candidates)[-1][1])]


def _without(threads: Sequence[Thread], some: Sequence[Thread]) -> list[Thread]:
    leaving = set(some)
    return [thread for thread in threads if thread not in leaving]
