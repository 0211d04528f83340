"""The stager's main loop: symbolic execution of the arms of a measured branch, up to their join.

It takes threads, writes what they do on the tape, and gives the threads in which they end. Afterwards each of their
shots belongs to exactly one of those, or is lost.

A *region* is the set of threads that share one continuation. A branch in tail position adds threads to its region, and
any other starts a region of its own. A thread runs until it returns or until it calls a function that the branch was
part of, or a chosen closure. There it waits for the others, because they may be about to make the same call, which is
then staged once (`calls`), or a call that was made before, which closes a loop (`loops`).
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING

from qlc.stage import growth
from qlc.stage.join import Returned, join_threads
from qlc.stage.path_conditions import Iteration, Iterations, PathCondition, Thread, max_counts, tail_call
from qlc.stage.replays import Replays
from qlc.stage.shapes import Choice, Option
from qlc.stage.stager import Stager
from qlc.stage.symbolic import Lost
from qlc.stage.threads import Catcher, Worklist
from qlc.stage.unknown.bdd import excludes, negate
from qlc_runtime.base.errors import Conditional, Error, Span
from qlc_runtime.base.trampoline import Trampoline
from qlc_runtime.ir.data import Pair, Value
from qlc_runtime.ir.origin import Origin
from qlc_runtime.machine.control import STOP, Builtin, Callee, Entry, Fork, Frame, State
from qlc_runtime.machine.services import Discarded, OutOfSteps

if TYPE_CHECKING:
    from qlc.stage.loops.finding import LoopFinder

_STEPS_PER_DECISION = 40


class Region:
    def __init__(self, stager: Stager, nesting: int = 0, watched: Iterable[int] = (), catches: Catcher | None = None):
        self.stager, self.machine, self.nesting = stager, stager.machine, nesting
        self.catches: Catcher = catches or (lambda _: False)
        self.worklist = Worklist(self.machine, watched)

    @cached_property
    def loops(self) -> LoopFinder:
        from qlc.stage.loops.finding import LoopFinder

        return LoopFinder(self.stager, self.worklist, self.run_iteration, self.catches)

    @cached_property
    def replays(self) -> Replays:
        return Replays(self.machine, self.worklist, self.evaluate)

    def run(self, *threads: Thread) -> Trampoline[list[Thread]]:
        """Run threads to their end, and return those that returned or that an enclosing loop caught."""
        worklist = self.worklist
        worklist.running += threads
        while worklist.running or worklist.waiting:
            thread = worklist.running.pop() if worklist.running else (yield from self.next_call())
            if thread:
                yield from self.advance(thread)
        return worklist.ended

    def result(self, *threads: Thread) -> Trampoline[Returned | None]:
        """Run threads, and return their merged result, or None if none of them returns."""
        ended = yield from self.run(*threads)
        return join_threads(self.machine, ended) if ended else None

    def inner(self, watched: Iterable[int] = ()) -> Region:
        return Region(self.stager, self.nesting + 1, watched)

    def evaluate(self, thread: Thread) -> Trampoline[Returned | None]:
        return self.inner().result(thread)

    def run_iteration(self, thread: Thread, catches: Catcher) -> Trampoline[list[Thread]]:
        return Region(self.stager, self.nesting, {*self.worklist.watched, thread.group}, catches).run(thread)

    def advance(self, thread: Thread) -> Trampoline[None]:
        """Run a thread until it ends, waits or splits. It has already waited for the first thing that it does."""
        worklist, path, has_waited = self.worklist, thread.path, True
        worklist.resume(thread)
        state: State | None = thread.state
        while state:
            callee, argument, k = state
            if callee is STOP:
                worklist.ended.append(Thread(path, state))
                return
            if isinstance(callee, Fork) or (isinstance(callee, Choice) and (has_waited or worklist.is_idle)):
                state = yield from self.decide(path, callee, argument, k)
            elif isinstance(callee, Builtin):
                from qlc.stage import operators

                state = yield operators.apply(self.machine, path, state, self.evaluate)
                self.machine.enter(path)
            elif worklist.must_wait(callee) and not has_waited:
                worklist.pause(Thread(path, state))
                return
            else:
                if self.machine.counts_iterations and self.is_unwatched_iteration(callee, k):
                    state = yield from self.loops.at_back_edge(Thread(path, state))
                elif callee.code is self.machine.repeat and self.is_unwatched_iteration(callee, k):
                    state = yield from self.replays.after_iteration(path, state)
                state = state and self.step(path, state)
            has_waited = False

    def is_unwatched_iteration(self, callee: Callee, k: Frame) -> bool:
        return not (k.is_last and self.worklist.must_wait(callee)) and self.machine.is_back_edge(callee.code, k)

    def step(self, path: PathCondition, state: State) -> State | None:
        steps_left = self.machine.steps_left
        try:
            return self.machine.run(state, self.worklist.watched)
        except Discarded:
            self.machine.lose(Lost(discarded=path.guard))
            return None
        except OutOfSteps:
            if path.guard is True or not self.stager.refunds(steps_left):
                raise
        except Error as error:
            is_certain = path is self.machine.scope or path.guard is True
            if is_certain or not (self.machine.fails_at_run_time(error) or self.is_all_lost(path)):
                raise
        self.abandon(path)
        return None

    def is_all_lost(self, path: PathCondition) -> bool:
        return not self.machine.operators and excludes(path.guard, negate(self.machine.lost.shots))

    def abandon(self, path: PathCondition) -> None:
        self.machine.rewind(self.worklist.since)
        self.machine.lose(Lost(unfinished=path.guard))

    def decide(self, path: PathCondition, callee: Fork | Choice, argument: Value, k: Frame) -> Trampoline[State | None]:
        """Fork a thread for each arm. Return the state after their join, if that comes before the region's."""
        machine = self.machine
        machine.spend(_STEPS_PER_DECISION)
        if machine.bdd.work > self.stager.limits.most_bdd_work and not (machine.operators or machine.is_noisy):
            raise Conditional("needs-host", "the circuit would be mostly classical logic", machine.main)
        options = _options(callee, path)
        if len(options) == 1:
            return State(options[0].closure, argument, k)
        if isinstance(callee, Fork):
            iterations = self.count_iteration(path, callee.span, k)
        else:
            iterations = max_counts(path.iterations, callee.birth.iterations)
        if iterations is None:
            self.abandon(path)
            return None
        region = self if k.is_last else self.inner()
        if entry := k.call:
            region.note_entry(path, entry, k.origin, undoable=entry.position >= self.worklist.since)
        branch = k.origin.inner[callee.span] if isinstance(callee, Fork) else k.origin
        region.start(callee, list(_arms(path, iterations, options, argument, k.origin, branch)))
        if region is self or not (result := (yield region.result())):
            return None
        machine.enter(path)
        return k.returning(result.value)

    def count_iteration(self, path: PathCondition, site: Span, k: Frame) -> Iterations | None:
        """Return the iteration counts after deciding this `if` once more, or None if that is beyond `--unroll`."""
        now = last = path.iterations.get(site)
        self.machine.spend(len(path.iterations) // 16)
        if not now or now.measurements != self.machine.measurements:
            previous = last and Iteration(last.count, last.measurements, last.call, last.nesting, None)
            now = Iteration(last.count + 1 if last else 1, self.machine.measurements, k.call, self.nesting, previous)
        if not self.stager.gives_up(site, now.count):
            return {**path.iterations, site: now}
        if self.stager.limits.unroll is None:
            raise growth.needs_host(self.machine, site, last or now)
        return None

    def note_entry(self, path: PathCondition, entry: Entry, origin: Origin, *, undoable: bool) -> None:
        """Note the recursive call that ends in this branch, so that a loop from there needs no peeled iteration."""
        thread = tail_call(path, Pair(entry.function, entry.argument), origin)
        self.worklist.note_call(thread)
        if undoable:
            self.loops.note_past_call(thread, entry.position)

    def start(self, callee: Fork | Choice, arms: list[Thread]) -> None:
        worklist = self.worklist
        if isinstance(callee, Choice):
            worklist.waiting += [arm for arm in arms if worklist.must_wait(arm.state.callee)]
            arms = [arm for arm in arms if not worklist.must_wait(arm.state.callee)]
        elif group := callee.then.code.home:
            worklist.watched.add(group)
        worklist.running += arms[::-1]

    def next_call(self) -> Trampoline[Thread | None]:
        """Choose the thread to go on with when all are waiting. It may be several merged."""
        worklist = self.worklist
        self.machine.spend(_STEPS_PER_DECISION + 2 * len(worklist.waiting))
        if threads := worklist.at_newest_choice():
            return worklist.take(threads)
        if worklist.catch(self.catches):
            return None
        threads = worklist.at_first_call()
        if (yield from self.loops.close_at(threads)):
            return None
        thread = worklist.take(threads)
        if not thread.is_in_tail_position and self.loops.is_known(thread):
            return (yield from self.call_loop(thread))
        worklist.note_call(thread)
        return thread

    def call_loop(self, thread: Thread) -> Trampoline[Thread | None]:
        """Stage a call that is known to loop. In a new region it is in tail position, so the loop closes at once."""
        region = self.inner([thread.group])
        region.worklist.waiting.append(tail_call(thread.path, thread.call, thread.origin))
        if not (result := (yield region.result())):
            return None
        after = Thread(thread.path, thread.state.k.returning(result.value))
        self.worklist.succeed(thread, after)
        return after


def _options(callee: Fork | Choice, path: PathCondition) -> list[Option]:
    """Return the feasible arms. Each is taken if its bit holds and no earlier one's did."""
    if isinstance(callee, Fork):
        bit = path.decide(callee.bit)
        if isinstance(bit, bool):
            return [Option(True, callee.arm(bit))]
        return [Option(bit, callee.then), Option(True, callee.otherwise)]
    decided = [Option(path.decide(bit), closure) for bit, closure in callee.options]
    if certain := [option for option in decided if option.bit is True]:
        return certain[:1]
    *others, last = [option for option in decided if option.bit is not False] or decided[-1:]
    return [*others, Option(True, last.closure)]


def _arms(
    path: PathCondition, iterations: Iterations, options: list[Option], argument: Value, call: Origin, branch: Origin
) -> Iterator[Thread]:
    for bit, closure in options:
        yield tail_call(path.narrowed(bit, iterations, branch), Pair(closure, argument), call)
        if bit is not True:
            path = path.narrowed(negate(bit), iterations, branch)
