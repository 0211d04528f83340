"""Merges threads that are about to make the same call, so that the call is staged once.

This is what keeps `if coin () then x :: f t else f t` linear. What each thread still has to do afterwards becomes a
closure, and the merged call returns to a choice among those.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

from qlc.stage.join import join
from qlc.stage.paths import Thread, most_turns
from qlc.stage.shapes import CHOICE, Facts, Shapes, alternatives, birth, choice
from qlc.stage.symbolic import SymbolicMachine
from qlc.stage.unknown.numbers import Unknown, bounds
from qlc_runtime.machine.values import BUNDLE, FINISH, PAIR, Code, Continuation, State, Value

_MANY_THREADS = 32
_NEARLY_IN_STEP = 3


def _then(closure: Value, value: Value, k: Continuation) -> State:
    return closure[1], value, (closure[2], k, None)


_THEN = Code("then", _then, notable=False)
_NOTHING = (Code("nothing", lambda _, value, k: (k[0], value, k[1]), notable=False),)


def is_tail(k: Continuation) -> bool:
    return k[1] is None


def merge_calls(machine: SymbolicMachine, threads: Sequence[Thread]) -> Thread:
    if len(threads) == 1:
        return threads[0]
    closure = threads[0].state[0]
    arrivals = [(thread.path, (PAIR, thread.state[1], _as_closure(thread.state[2]))) for thread in threads]
    path, (_, argument, rest) = join(machine, arrivals)
    if rest[0] is CHOICE:
        earlier = [birth(after).turns for _, (_, _, after) in arrivals if after[0] is CHOICE]
        turns = reduce(most_turns, [*(thread.path.turns for thread in threads), *earlier])
        rest = choice(birth(rest).age, alternatives(rest), turns)
    return Thread(path, (closure, argument, FINISH if rest is _NOTHING else (rest, FINISH, None)))


def _as_closure(k: Continuation) -> Value:
    frames = []
    while not is_tail(k):
        frames.append(k[0])
        k = k[1]
    closure = frames.pop() if frames else _NOTHING
    for frame in reversed(frames):
        closure = _THEN, frame, closure
    return closure


def in_step(shapes: Shapes, waiting: Sequence[Thread], previous: Value) -> list[Thread]:
    """The first of these recursive calls, and the others that are as far along as it is.

    They are if some argument has changed since the `previous` call, and in the same way: that is the counter, and the
    rest accumulate. To merge other calls would make the counter unknown, so that is left until there are too many.
    """
    closure, argument, _ = waiting[0].state
    same = [thread for thread in waiting if _same_closure(thread.state[0], closure)]
    if len(same) == 1 or len(same) > _MANY_THREADS:
        return same
    ours = _parts(shapes, argument)
    before = zip(ours, _parts(shapes, previous), strict=False)
    changed = [index for index, (now, then) in enumerate(before) if now.exact != then.exact]

    def keeps_up(thread: Thread) -> bool:
        pairs = list(zip(ours, _parts(shapes, thread.state[1]), strict=False))
        if all(a.exact == b.exact for a, b in pairs):
            return True
        # A call with work after it cannot wait for the others to catch up, so there it is enough to be close.
        slack = 0 if is_tail(thread.state[2]) and is_tail(waiting[0].state[2]) else _NEARLY_IN_STEP
        return any(_close(*pair, slack) for index, pair in enumerate(pairs) if index in changed)

    return list(filter(keeps_up, same))


def has_counted_on(shapes: Shapes, before: Value, now: Value) -> bool:
    """Whether some unknown counter has left one end of its range behind. Then the call is no repetition yet."""
    for old, new in zip(_parts(shapes, before), _parts(shapes, now), strict=False):
        if (
            isinstance(a := old.value, Unknown)
            and isinstance(b := new.value, Unknown)
            and a.is_int
            and (b.high < a.high or b.low > a.low)
        ):
            return True
    return False


def _close(a: Facts, b: Facts, slack: int) -> bool:
    if slack and all(type(x) is int or (isinstance(x, Unknown) and x.is_int) for x in (a.value, b.value)):
        return abs(bounds(a.value)[1] - bounds(b.value)[1]) <= slack
    return a.exact == b.exact


def _same_closure(a: Value, b: Value) -> bool:
    return a[0] is b[0] and all(x is y for x, y in zip(a, b, strict=True))


def _parts(shapes: Shapes, argument: Value) -> list[Facts]:
    parts, todo = [], [argument]
    while todo:
        value = todo.pop()
        shapes.spend(1)
        if type(value) is tuple and value[0] in (PAIR, BUNDLE):
            todo += value[1:]
        else:
            parts.append(shapes.facts(value))
    return parts
