"""The worklist of a region's threads, which decides which calls are made together.

It takes threads as they start, wait and end, and gives the waiting ones back, merged. Every thread of the region is in
one of its three lists, except for the one that is being run. A `Checkpoint` takes the lists back to an earlier time.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

from qlc.stage.calls import in_step, merge_calls
from qlc.stage.path_conditions import Thread
from qlc.stage.shapes import Choice
from qlc.stage.symbolic import SymbolicMachine
from qlc_runtime.base.record import Record
from qlc_runtime.base.trampoline import Trampoline
from qlc_runtime.ir.data import Value
from qlc_runtime.machine.control import Callee

Catcher: TypeAlias = Callable[[Thread], bool]
"""A test of whether a tail call ends an iteration of some loop that is under construction."""
Runner: TypeAlias = Callable[[Thread, Catcher], Trampoline[list[Thread]]]
"""A function that runs a thread, and gives those that it ends in: the ones that returned or were caught."""


class Checkpoint(Record):
    position: int
    """The length of the tape."""
    running: Sequence[Thread]
    waiting: Sequence[Thread]
    ended: int


class Worklist:
    def __init__(self, machine: SymbolicMachine, watched: Iterable[int]) -> None:
        self._machine = machine
        self.running: list[Thread] = []
        self.waiting: list[Thread] = []
        self.ended: list[Thread] = []
        self.watched = set(watched)
        """The groups of recursive functions before whose calls a thread waits."""
        self.since = 0
        """From this position on, the tape is the work of the current thread alone."""
        self._last_paused: Thread | None = None
        self._last_arguments: dict[int, Value] = {}

    @property
    def is_idle(self) -> bool:
        return not (self.running or self.waiting)

    def must_wait(self, callee: Callee) -> bool:
        return type(callee) is Choice or callee.code.group in self.watched

    def resume(self, thread: Thread) -> None:
        self._machine.enter(thread.path)
        if thread is not self._last_paused:
            self.since = len(self._machine.buffer)
        self._last_paused = None

    def pause(self, thread: Thread) -> None:
        self._last_paused = thread
        self.waiting.append(thread)

    def succeed(self, thread: Thread, successor: Thread) -> None:
        """Record that another region has made the thread's call, which counts as the thread's own work."""
        self._last_paused = successor if thread is self._last_paused else None

    def note_call(self, call: Thread) -> None:
        self.watched.add(call.group)
        self._last_arguments[call.group] = call.state.argument

    def catch(self, catches: Catcher) -> bool:
        """End the waiting threads that a loop catches, and return whether there are any."""
        caught = [thread for thread in self.waiting if thread.is_in_tail_position and catches(thread)]
        self.ended += caught
        self.waiting = _without(self.waiting, caught)
        return bool(caught)

    def at_newest_choice(self) -> list[Thread]:
        """Return the threads that wait at the newest choice. More may yet come to an older one, which it may hold."""
        choices = [thread.state.callee for thread in self.waiting if isinstance(thread.state.callee, Choice)]
        newest = max(choices, key=lambda choice: choice.birth.age) if choices else None
        return [thread for thread in self.waiting if thread.state.callee is newest]

    def at_first_call(self) -> list[Thread]:
        """The thread that has waited longest, and those that are about to make the same call."""
        return in_step(self._machine.shapes, self.waiting, self._last_arguments.get(self.waiting[0].group))

    def take(self, threads: Sequence[Thread]) -> Thread:
        self.waiting = _without(self.waiting, threads)
        return merge_calls(self._machine, threads)

    def checkpoint(self, position: int, *also_waiting: Thread) -> Checkpoint:
        return Checkpoint(position, list(self.running), [*self.waiting, *also_waiting], len(self.ended))

    def go_back(self, then: Checkpoint, entries: Sequence[Thread], exits: Sequence[Thread]) -> None:
        """Return to a checkpoint, with the threads that leave a loop in place of those that enter it."""
        self.running = list(then.running)
        self.waiting = [*_without(then.waiting, entries), *(thread for thread in exits if not thread.has_returned)]
        self.ended[then.ended :] = [thread for thread in exits if thread.has_returned]
        self._last_paused = None


def _without(threads: Sequence[Thread], some: Sequence[Thread]) -> list[Thread]:
    leaving = set(some)
    return [thread for thread in threads if thread not in leaving]
