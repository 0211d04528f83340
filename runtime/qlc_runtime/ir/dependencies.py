"""Which operations may change places."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import repeat

from qlc_runtime.ir.circuit import Measure, Op, walk
from qlc_runtime.ir.effects import effects
from qlc_runtime.ir.formula import Clbit, bits_of


def predecessors(ops: Sequence[Op], most_commuting: int = 1) -> list[list[int]]:
    """For each operation, the positions of those that it has to follow directly.

    On each wire, up to `most_commuting` operations in a row that commute there are left in no order. So are the readers
    of a bit.
    """
    axes: dict[int | Clbit, str] = {}
    earlier: dict[int | Clbit, list[int]] = defaultdict(list)
    latest: dict[int | Clbit, list[int]] = defaultdict(list)
    found = []
    for position, op in enumerate(ops):
        needs: list[int] = []
        for place, axis in _uses(op).items():
            is_full = isinstance(place, int) and len(latest[place]) >= most_commuting
            if not axis or axis != axes.get(place) or is_full:
                axes[place], earlier[place], latest[place] = axis, latest[place], []
            latest[place].append(position)
            needs += earlier[place]
        found.append(list(dict.fromkeys(needs)))
    return found


def _uses(op: Op) -> dict[int | Clbit, str]:
    """Its role on each of its wires and bits."""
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
    """Those outside branches after which nothing uses the wire or the bit."""
    last = {place: op for op in ops for place in _uses(op)}
    return {op for op in ops if type(op) is Measure and last[op.wire] is last[op.bit] is op}
