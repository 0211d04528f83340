"""The dependency graph (DAG) of operations, and its topological orders, for every pass and engine that reorders.

`schedule` is list scheduling. `on_demand` is a depth-first order, which keeps few values live, as in Sethi and Ullman,
"The generation of optimal code for arithmetic expressions".
"""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from itertools import repeat

from qlc_runtime.ir.circuit import Gate, Measure, Op, walk
from qlc_runtime.ir.effects import AXES, all_wires, effects
from qlc_runtime.ir.formula import Clbit, bits_of


class DependencyGraph:
    """A directed acyclic graph on the positions of a list. The order of the list is one of its topological orders."""

    def __init__(self, needs: Sequence[Sequence[int]]) -> None:
        self.needs = needs
        """For each position, the earlier ones that it has to follow directly."""
        self.followers: list[list[int]] = [[] for _ in needs]
        for position, earlier in enumerate(needs):
            for each in earlier:
                self.followers[each].append(position)

    def schedule(self, key: Callable[[int], tuple[float, ...]]) -> Iterator[int]:
        """Yield the ready position with the least key, until none is left. A key may grow between two yields."""
        missing = list(map(len, self.needs))
        ready = sorted((key(position), position) for position, count in enumerate(missing) if not count)
        while ready:
            known, position = heapq.heappop(ready)
            if (actual := key(position)) > known:
                heapq.heappush(ready, (actual, position))
                continue
            yield position
            for later in self.followers[position]:
                missing[later] -= 1
                if not missing[later]:
                    heapq.heappush(ready, (key(later), later))

    def on_demand(self, roots: Iterable[int], eager: Container[int] = ()) -> Iterator[int]:
        """Yield each root right after what it needs, in the order of `needs`. An `eager` position comes once it can."""
        missing, done = list(map(len, self.needs)), set[int]()
        for root in roots:
            todo = [(root, iter(self.needs[root]))]
            while todo:
                position, needs = todo[-1]
                if (earlier := next((each for each in needs if each not in done), None)) is not None:
                    todo.append((earlier, iter(self.needs[earlier])))
                    continue
                todo.pop()
                if position not in done:
                    done.add(position)
                    yield position
                    for later in self.followers[position]:
                        missing[later] -= 1
                        if not missing[later] and later in eager:
                            todo.append((later, iter(())))


def earliest_first(
    ops: Sequence[Op],
    graph: DependencyGraph,
    durations: Sequence[float],
    latency: Callable[[Op], float] = lambda _: 0,
    urgency: Callable[[int], float] = lambda _: 0,
) -> Iterator[Op]:
    """ASAP list scheduling: yield next the operation that can start first, and among those the most urgent.

    An operation holds its wires for its duration, and waits for its `latency` after the bits that it reads are known.
    """
    wires, ready, free = [set(all_wires(op)) for op in ops], [0.0] * len(ops), defaultdict[int, float](float)

    def start(position: int) -> float:
        return max([ready[position], *map(free.__getitem__, wires[position])])

    for position in graph.schedule(lambda position: (start(position), -urgency(position))):
        yield ops[position]
        end = start(position) + durations[position]
        free.update(dict.fromkeys(wires[position], end))
        for later in graph.followers[position]:
            wait = latency(ops[later]) if wires[position].isdisjoint(wires[later]) else 0
            ready[later] = max(ready[later], end + wait)


def predecessors(ops: Sequence[Op], most_commuting: int = 1) -> list[list[int]]:
    """For each operation, the positions of those that it has to follow directly.

    On each wire, up to `most_commuting` operations in a row that commute there are left in no order. So are the readers
    of a bit.
    """
    return predecessors_by_uses(map(uses_of, ops), most_commuting)


def predecessors_by_uses(uses: Iterable[Mapping[int | Clbit, str]], most_commuting: int) -> list[list[int]]:
    axes: dict[int | Clbit, str] = {}
    earlier: dict[int | Clbit, list[int]] = defaultdict(list)
    latest: dict[int | Clbit, list[int]] = defaultdict(list)
    found = []
    for position, own in enumerate(uses):
        needs: list[int] = []
        for place, axis in own.items():
            is_full = isinstance(place, int) and len(latest[place]) >= most_commuting
            if not axis or axis != axes.get(place) or is_full:
                axes[place], earlier[place], latest[place] = axis, latest[place], []
            latest[place].append(position)
            needs += earlier[place]
        found.append(list(dict.fromkeys(needs)))
    return found


def uses_of(op: Op) -> dict[int | Clbit, str]:
    """Return the axis of an operation on each wire and bit that it uses. "" commutes with nothing."""
    if type(op) is Gate:
        return dict(zip(op.wires, AXES[op.kind], strict=True))
    uses: dict[int | Clbit, str] = {}
    written: dict[Clbit, str] = {}
    for inner in map(effects, walk([op])):
        if inner.reads:
            uses.update(dict.fromkeys(bits_of(*inner.reads), "read"))
        for wire, axis in zip(inner.wires, inner.axes or repeat(""), strict=False):
            uses[wire] = axis if uses.get(wire, axis) == axis else ""
        written.update(dict.fromkeys(inner.writes, ""))
    return uses | written


def final_measurements(ops: Sequence[Op]) -> set[Measure]:
    """Return the measurements outside branches after which nothing uses the wire or the bit."""
    last = {place: op for op in ops for place in uses_of(op)}
    return {op for op in ops if type(op) is Measure and last[op.wire] is last[op.bit] is op}
