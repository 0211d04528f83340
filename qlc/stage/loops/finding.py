"""Loop detection: notices that a region is about to repeat a tail call, and has a loop staged in place of both.

It takes each call before it is made, and keeps a checkpoint of the first with each *key*: what is left of a call
without its wires and all that is unknown in it. If a loop is closed, the tape and the worklist are as if the first call
had entered the loop and left it. If not, neither has changed, and the same loop is not tried again.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from qlc.stage import growth
from qlc.stage.calls import counter_has_advanced
from qlc.stage.path_conditions import Thread, tail_call
from qlc.stage.stager import Stager
from qlc.stage.threads import Catcher, Checkpoint, Runner, Worklist
from qlc_runtime.base import trampoline
from qlc_runtime.base.errors import Conditional
from qlc_runtime.base.trampoline import Trampoline
from qlc_runtime.ir.data import Pair
from qlc_runtime.machine.control import State

MOST_NESTED_LOOPS = 20
_MOST_UNROLLED = 1024
"""On a controller, the iterations after which a recursion that cannot be counted is tried as a `while` loop."""


class LoopFinder:
    def __init__(self, stager: Stager, worklist: Worklist, run: Runner, outer: Catcher) -> None:
        self._stager, self._machine, self._worklist = stager, stager.machine, worklist
        self._run, self._outer = run, outer
        self._first: dict[int, Checkpoint] = {}
        self._failed_keys: set[int] = set()
        self._failed_groups: set[int] = set()
        self._iterations: Counter[object] = Counter()

    def note_past_call(self, call: Thread, position: int) -> None:
        """Record a call that the current thread made when the tape had that length. No other has run since."""
        if self._stager.limits.unroll is None:
            self._machine.spend(len(self._worklist.running) + len(self._worklist.waiting))
            self._first.setdefault(self._key(call), self._worklist.checkpoint(position, call))

    def is_known(self, call: Thread) -> bool:
        """Whether such a call has started a loop in any region."""
        known = self._stager.loop_keys
        return bool(known) and not self._machine.operators and self._key(call) in known

    def close_at(self, calls: Sequence[Thread]) -> Trampoline[bool]:
        """Try to put a loop in place of these calls, the next of the waiting threads. Return whether it worked."""
        if self._stager.limits.unroll is not None or self._machine.operators:
            return False
        now = self._worklist.checkpoint(len(self._machine.buffer))
        keyed = {self._key(call): call for call in calls if call.is_in_tail_position}
        for key, call in keyed.items():
            if key in self._first and not self._machine.has_registers and self._is_further_on(call, key):
                del self._first[key]
            elif key in self._stager.loop_keys:
                self._first.setdefault(key, now)
            has_failed = key in self._failed_keys or call.group in self._failed_groups
            if key in self._first and not has_failed and (yield from self._close(key, call.group)):
                return True
        for key in keyed:
            self._first.setdefault(key, now)
        return False

    def at_back_edge(self, thread: Thread) -> Trampoline[State | None]:
        """Look for a loop where the current thread goes on with its recursion, and no branch ends the iteration.

        Return the state to go on from, which may be after a counted loop, or None if the thread now waits at the last
        call for a `while` loop. A search that has failed is tried again after twice as many iterations.
        """
        from qlc.stage.loops.counting import changes_only_unknowns

        (callee, _, k), entry = thread.state, thread.state.k.call
        self._iterations[recursion := (callee.code, k.callee, k.below)] += 1
        if not entry or entry.position < self._worklist.since or self._iterations[recursion].bit_count() > 1:
            return thread.state
        last, k = tail_call(thread.path, Pair(entry.function, entry.argument), k.origin), k.without_note()
        is_alike = self._key(last) == self._key(thread)
        if self._machine.operators or (callee.code is entry.function.code and not is_alike):
            return thread.state
        left = yield from self._count(entry.position, last)
        self._machine.enter(thread.path)
        if left:
            self._forget_since(entry.position)
            del self._iterations[recursion]
            return left.state._replace(k=k)
        is_long = self._iterations[recursion] == _MOST_UNROLLED
        needs_while = is_alike and (is_long or changes_only_unknowns(self._machine, last.call, thread.call))
        if needs_while and not self.is_known(last):
            self._stager.loop_keys.add(self._key(last))
            self._machine.rewind(entry.position)
            self._forget_since(entry.position)
            self._worklist.note_call(last)
            self._worklist.pause(Thread(thread.path, last.state._replace(k=k)))
            return None
        return thread.state

    def _forget_since(self, position: int) -> None:
        self._first = {key: then for key, then in self._first.items() if then.position < position}

    def _count(self, position: int, call: Thread) -> Trampoline[Thread | None]:
        from qlc.stage.controller import ControllerMachine
        from qlc.stage.loops.counting import count

        machine, stager = self._machine, self._stager
        if not isinstance(machine, ControllerMachine) or stager.open_loops == MOST_NESTED_LOOPS:
            return None
        stager.open_loops += 1
        try:
            return (yield from trampoline.call(count(machine, position, call, self._run, self._outer)))
        finally:
            stager.open_loops -= 1

    def _key(self, call: Thread) -> int:
        return self._machine.shapes.facts(call.call).coarse

    def _is_further_on(self, call: Thread, key: int) -> bool:
        earlier = (other.state.argument for other in self._first[key].waiting if self._key(other) == key)
        return any(counter_has_advanced(self._machine.shapes, argument, call.state.argument) for argument in earlier)

    def _close(self, key: int, group: int) -> Trampoline[bool]:
        from qlc.stage.loops.closing import close
        from qlc.stage.loops.strategies import NoLoop

        stager, machine, then = self._stager, self._machine, self._first[key]
        if stager.open_loops == MOST_NESTED_LOOPS:
            message = f"no circuit was found with loops nested at most {MOST_NESTED_LOOPS} deep"
            raise Conditional("needs-host", message, machine.main, help="`qlc run` lets the host drive it")
        entries = [thread for thread in then.waiting if thread.is_in_tail_position and thread.group == group]
        may_count = machine.counts_iterations and len(entries) == 1
        if may_count and (left := (yield from self._count(then.position, *entries))):
            self._worklist.go_back(then, entries, [left])
            self._first.clear()
            return True
        stager.open_loops += 1
        try:
            exits = yield close(machine, then.position, entries, self._run, self._outer)
        except NoLoop as failure:
            if failure.explored is None:
                self._failed_groups.add(group)
            self._failed_keys.update(failure.explored or (), [key])
            return False
        finally:
            stager.open_loops -= 1
        if not stager.limits.may_loop:
            raise growth.no_loops(machine, entries[0])
        stager.loop_keys.add(key)
        self._worklist.go_back(then, entries, exits)
        self._first.clear()
        return True
