"""Simulates the host's buffered operations, and branches on their measurements.

The operations are cut into *segments*, whose measurements are deferred to their end, so that a large state costs one
job on Aer. A segment ends early only where a gate needs a measured bit, or where a wide state would get wider while it
holds dead qubits.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from qlc_runtime.base.memory import TooLarge
from qlc_runtime.base.record import Record
from qlc_runtime.engines.host.qubits import Simulator
from qlc_runtime.engines.host.weighing import Share, TooManyOutcomes, Weighing
from qlc_runtime.ir.circuit import Channel, Gate, If, Measure, New, Op, Uncomputed
from qlc_runtime.ir.effects import all_wires, effects
from qlc_runtime.ir.formula import Clbit, Substitution, bottom_up

_NARROW, _NARROW_WITH_NOISE = 10, 4
"""Below this many qubits, no segment ends early just to drop dead ones. A mixed state costs far more for each."""


class Segment(Record):
    fresh: list[int]
    gates: list[Gate | If | Channel]
    measured: dict[int, Clbit]
    """The measurements whose bits are needed. The other measured qubits are simply dropped."""
    kept: list[int]


class Outcome(NamedTuple):
    bits: dict[Clbit, bool]
    share: Share


def segmented(
    ops: Sequence[Op], live: Sequence[int], wires: Collection[int], bits: Collection[Clbit]
) -> Iterator[Segment]:
    """Cut operations that start on the `live` wires, keep `wires` and measure `bits`. Other wires start in state 0."""
    ops = [op for op in ops if type(op) is Gate or not (isinstance(op, New | Uncomputed) or effects(op).is_fence)]
    last_use = {wire: index for index, op in enumerate(ops) for wire in all_wires(op)}
    last_use |= dict.fromkeys(wires, len(ops))
    needed = {*bits, *bottom_up(op.condition for op in ops if isinstance(op, If))}
    present, segment = dict.fromkeys(live), Segment([], [], {}, [])
    finished = {wire for wire in live if wire not in last_use}
    narrow = _NARROW_WITH_NOISE if Channel in map(type, ops) else _NARROW
    for index, op in enumerate(ops):
        touched = all_wires(op)
        fresh = [wire for wire in touched if wire not in present]
        reads = isinstance(op, If) and not set(segment.measured.values()).isdisjoint(bottom_up([op.condition]))
        if reads or (fresh and finished and len(present) >= narrow):
            present = {wire: None for wire in present if wire not in finished}
            yield Segment(segment.fresh, segment.gates, segment.measured, list(present))
            segment, finished = Segment([], [], {}, []), set()
        present |= dict.fromkeys(fresh)
        segment.fresh.extend(fresh)
        if isinstance(op, Gate | If | Channel):
            segment.gates.append(op)
        elif not isinstance(op, Measure):
            raise TypeError(f"the host cannot run {op}")
        elif op.bit in needed:
            segment.measured[op.wire] = op.bit
        finished.update(wire for wire in touched if last_use[wire] == index)
    segment.fresh.extend(wire for wire in wires if wire not in present)
    yield Segment(segment.fresh, segment.gates, segment.measured, list(wires))


def check_width(segments: Sequence[Segment], live: int, simulator: Simulator) -> None:
    """Raise `TooLarge` before any work is done if the widest segment would not fit in memory."""
    for segment in segments:
        if 1 << live + len(segment.fresh) > simulator.room:
            raise TooLarge(f"the state of {live + len(segment.fresh):,} live qubits does not fit in memory")
        live = len(segment.kept)


def _known_gates(segment: Segment, bits: Mapping[Clbit, bool]) -> list[Gate | Channel]:
    gates: list[Gate | Channel] = []
    for op in segment.gates:
        if not isinstance(op, If):
            gates.append(op)
        elif Substitution(bits)(op.condition):
            gates += [gate for gate in op.then if isinstance(gate, Gate)]
    return gates


def follow(segments: Sequence[Segment], share: Share, weighing: Weighing, simulator: Simulator) -> list[Outcome]:
    check_width(segments, len(share.qubits.wires), simulator)
    outcomes = [Outcome({}, share)]
    for segment in segments:
        found: dict[tuple[bool, ...], tuple[dict[Clbit, bool], list[Share]]] = {}
        order, size = list(segment.measured.values())[::-1], 0
        evolved = (
            (bits, after)
            for bits, start in outcomes
            for after in weighing.evolve(start, segment.fresh, _known_gates(segment, bits), simulator)
        )
        for bits, before in evolved:
            for outcome, after in weighing.split(before, list(segment.measured), segment.kept):
                known = bits | {bit: bool(outcome >> place & 1) for place, bit in enumerate(order)}
                _, shares = found.setdefault(tuple(known.values()), (known, []))
                shares.append(after)
                size += after.qubits.columns.size
                if len(found) > weighing.most_outcomes:
                    raise TooManyOutcomes(weighing.most_outcomes)
                if size > simulator.room:
                    raise TooLarge("the states for all outcomes of the measurements do not fit in memory")
        outcomes = [Outcome(bits, merged) for bits, shares in found.values() for merged in weighing.merge(shares)]
    return outcomes
