"""Merges threads that are about to make the same call, so that the call is staged once.

This is what keeps `if coin () then x :: f t else f t` linear. What each thread still has to do afterwards becomes a
closure, and the merged call returns to a choice among those.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

from qlc.stage.join import Returned, join
from qlc.stage.path_conditions import Thread, max_counts
from qlc.stage.shapes import Choice, Facts, Shapes
from qlc.stage.symbolic import SymbolicMachine
from qlc.stage.unknown.numbers import Unknown, bounds
from qlc_runtime.ir.data import Pair, Value
from qlc_runtime.ir.origin import common_origin
from qlc_runtime.machine.control import Bundle, Callee, Closure, Code, Frame, Jump, State, last_frame, returning

_MANY_THREADS = 32
"""With more threads than this at one function, all are merged, even if their counters differ."""
_NEARLY_IN_STEP = 3
"""Calls that are not tail calls merge if their counters are at most this far apart."""


def _then(closure: Closure, value: Value, k: Frame) -> Jump:
    first, second = closure.fields
    return first, value, Frame(second, k, k.origin)


_THEN = Code("then", _then)
_NOTHING = returning("nothing", lambda value: value)


def merge_calls(machine: SymbolicMachine, threads: Sequence[Thread]) -> Thread:
    first, *others = threads
    if not others:
        return first
    arrivals = [Returned(thread.path, Pair(thread.state.argument, _as_closure(thread.state.k))) for thread in threads]
    path, merged = join(machine, arrivals)
    argument, rest = merged.parts
    if type(rest) is Choice:
        earlier = [value.second.birth.iterations for _, value in arrivals if type(value.second) is Choice]
        iterations = reduce(max_counts, [*(thread.path.iterations for thread in threads), *earlier])
        rest = Choice(rest.birth.replace(iterations=iterations), rest.options)
    origin = common_origin(thread.origin for thread in threads) or machine.entry
    k = last_frame(origin) if rest is _NOTHING else Frame(rest, last_frame(origin), origin)
    return Thread(path, State(first.state.callee, argument, k))


def _as_closure(k: Frame) -> Callee:
    callees = [frame.callee for frame in k.frames() if not frame.is_last]
    closure = callees.pop() if callees else _NOTHING
    for callee in reversed(callees):
        closure = Closure(_THEN, (callee, closure))
    return closure


def in_step(shapes: Shapes, waiting: Sequence[Thread], previous: Value) -> list[Thread]:
    """Return the first of these recursive calls, and the others that are as far along as it is.

    They are if some argument has changed since the `previous` call, and in the same way: that is the counter, and the
    rest accumulate. To merge other calls would make the counter unknown, so that is left until there are too many.
    """
    first = waiting[0]
    same = [thread for thread in waiting if _same_closure(thread.state.callee, first.state.callee)]
    if len(same) == 1 or len(same) > _MANY_THREADS:
        return same
    ours = _parts(shapes, first.state.argument)
    before = zip(ours, _parts(shapes, previous), strict=False)
    changed = [index for index, (now, then) in enumerate(before) if now.exact != then.exact]

    def keeps_up(thread: Thread) -> bool:
        pairs = list(zip(ours, _parts(shapes, thread.state.argument), strict=False))
        if all(a.exact == b.exact for a, b in pairs):
            return True
        # A call with work after it cannot wait for the others to catch up, so there it is enough to be close.
        slack = 0 if thread.is_in_tail_position and first.is_in_tail_position else _NEARLY_IN_STEP
        return any(_close(*pair, slack) for index, pair in enumerate(pairs) if index in changed)

    return list(filter(keeps_up, same))


def counter_has_advanced(shapes: Shapes, before: Value, now: Value) -> bool:
    """Whether the interval of some unknown integer has shrunk at one end. Then the call is not a repetition yet."""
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
        return abs(max(bounds(a.value)) - max(bounds(b.value))) <= slack
    return a.exact == b.exact


def _same_closure(a: Callee, b: Callee) -> bool:
    return a.code is b.code and all(x is y for x, y in zip(a.parts, b.parts, strict=True))


def _parts(shapes: Shapes, argument: Value) -> list[Facts]:
    parts, todo = [], [argument]
    while todo:
        value = todo.pop()
        shapes.spend(1)
        if type(value) in (Pair, Bundle):
            todo += value.parts
        else:
            parts.append(shapes.facts(value))
    return parts
