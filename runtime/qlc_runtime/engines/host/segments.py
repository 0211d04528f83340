"""Simulates the host's buffered operations, and branches on their measurements.

The operations are cut into *segments*, whose measurements are deferred to their end, so that a large state costs one
job on Aer. A segment ends early only where a gate needs a measured bit, or where a wide state would get wider while it
holds dead qubits.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from itertools import chain, repeat
from operator import attrgetter
from typing import NamedTuple, cast

from qlc_runtime.base.errors import Error
from qlc_runtime.base.memory import TooLarge
from qlc_runtime.base.record import Record
from qlc_runtime.engines.host.simulation import Simulator
from qlc_runtime.engines.host.weighing import Share, TooManyOutcomes, Weighing
from qlc_runtime.ir.circuit import Channel, Gate, If, Measure, New, Op, Uncomputed
from qlc_runtime.ir.effects import all_wires, effects
from qlc_runtime.ir.formula import Clbit, Substitution, bottom_up
from qlc_runtime.ir.gates import AND, GATES, UNAND

_NARROW, _NARROW_WITH_NOISE = 10, 4
"""Below this many qubits, no segment ends early just to drop dead ones. A mixed state costs far more for each."""
_PERMUTATIONS = {GATES[name] for name in ("X", "CX", "CCX", "SWAP", "CSWAP")} | {AND, UNAND}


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
    ops: Sequence[Op], live: Sequence[int], wires: Collection[int], bits: Collection[Clbit], *, is_sparse: bool = False
) -> Iterator[Segment]:
    """Cut operations that start on the `live` wires, keep `wires` and measure `bits`. Other wires start in state 0.

    In a sparse state an ancilla that is back in state 0 costs little, so those are dropped only once they are many.
    """
    steps: list[Op | list[Gate]] = list(_with_runs(ops) if is_sparse else ops)
    clean = {op.wire for op in steps if type(op) is Uncomputed} if is_sparse else set()
    steps = [op for op in steps if isinstance(op, Gate | list) or not _is_idle(op)]
    on = [op.wires if type(op) is Gate else _wires(op) for op in steps]
    last_use = {wire: index for index, touched in enumerate(on) for wire in touched} | dict.fromkeys(wires, len(steps))
    dying: dict[int, list[int]] = {}
    for wire, index in last_use.items():
        dying.setdefault(index, []).append(wire)
    needed = {*bits, *bottom_up(op.condition for op in steps if type(op) is If)}
    present, segment = set(live), Segment([], [], {}, [])
    order, finished = list(live), present - last_use.keys()
    is_costly = bool(finished)
    narrow = _NARROW_WITH_NOISE if Channel in map(type, steps) else _NARROW
    for index, (op, touched) in enumerate(zip(steps, on, strict=True)):
        grows = not present.issuperset(touched)
        reads = type(op) is If and not set(segment.measured.values()).isdisjoint(bottom_up([op.condition]))
        if reads or (grows and len(present) >= narrow and (is_costly or 2 * len(finished) > len(present))):
            order = [wire for wire in order if wire not in finished]
            yield segment.replace(kept=list(order))
            segment, present, finished, is_costly = Segment([], [], {}, []), present - finished, set(), False
        if grows:
            fresh = [wire for wire in dict.fromkeys(touched) if wire not in present]
            present.update(fresh)
            order += fresh
            segment.fresh.extend(fresh)
        if type(op) is Gate or isinstance(op, If | Channel):
            segment.gates.append(op)
        elif isinstance(op, list):
            segment.gates.extend(op)
        elif not isinstance(op, Measure):
            raise TypeError(f"the host cannot run {op}")
        elif op.bit in needed:
            segment.measured[op.wire] = op.bit
        if index in dying:
            finished.update(dying[index])
            is_costly |= not clean.issuperset(dying[index])
    segment.fresh.extend(wire for wire in wires if wire not in present)
    yield segment.replace(kept=list(wires))


def _with_runs(ops: Sequence[Op]) -> Iterator[Op | list[Gate]]:
    """Gather the gates that only permute basis states. They add no amplitude, so no segment need end among them."""
    permutes = bytes(map(_PERMUTATIONS.__contains__, map(getattr, ops, repeat("kind"), repeat(None))))
    for run in re.finditer(b"\1+|\0", permutes):
        yield cast(list[Gate], ops[run.start() : run.end()]) if permutes[run.start()] else ops[run.start()]


def _is_idle(op: Op) -> bool:
    return isinstance(op, New | Uncomputed) or effects(op).is_fence


def _wires(step: Op | list[Gate]) -> Collection[int]:
    return set(chain.from_iterable(map(attrgetter("wires"), step))) if isinstance(step, list) else all_wires(step)


def _check_width(segments: Sequence[Segment], live: int, simulator: Simulator) -> None:
    """Raise `TooLarge` before any work is done if the widest segment would not fit in memory."""
    for segment in segments:
        simulator.require_room(live + len(segment.fresh))
        live = len(segment.kept)


def _known_gates(segment: Segment, bits: Mapping[Clbit, bool]) -> list[Gate | Channel]:
    if If not in map(type, segment.gates):
        return cast(list[Gate | Channel], segment.gates)
    gates: list[Gate | Channel] = []
    for op in segment.gates:
        if not isinstance(op, If):
            gates.append(op)
        elif Substitution(bits)(op.condition):
            gates += [gate for gate in op.then if isinstance(gate, Gate)]
    return gates


def _with_outcome(bits: dict[Clbit, bool], segment: Segment, outcome: int) -> dict[Clbit, bool]:
    return bits | {bit: bool(outcome >> place & 1) for place, bit in enumerate(reversed(segment.measured.values()))}


def follow(
    segments: Sequence[Segment],
    start: Outcome,
    weighing: Weighing,
    simulator: Simulator,
    fail: Callable[[Error, float], None],
) -> list[Outcome]:
    """Return the outcomes at the end. `fail` gets the error and the weight of each that breaks a promise."""

    def evolved(segment: Segment, bits: dict[Clbit, bool], share: Share) -> Iterator[Share]:
        weight = share.weight
        try:
            for after in weighing.evolve(share, segment.fresh, _known_gates(segment, bits), simulator):
                weight -= after.weight
                yield after
        except Error as error:
            fail(error, weight)

    _check_width(segments, len(start.share.qubits.wires), simulator)
    outcomes = [start]
    for segment in segments:
        found: dict[tuple[bool, ...], tuple[dict[Clbit, bool], list[Share]]] = {}
        size = 0
        for bits, before in ((old, each) for old, share in outcomes for each in evolved(segment, old, share)):
            for outcome, after in weighing.split(before, list(segment.measured), segment.kept):
                known = _with_outcome(bits, segment, outcome)
                _, shares = found.setdefault(tuple(known.values()), (known, []))
                shares.append(after)
                size += after.qubits.size
                if len(found) > weighing.most_outcomes:
                    raise TooManyOutcomes(weighing.most_outcomes)
                if size > simulator.room:
                    raise TooLarge("the states for all outcomes of the measurements do not fit in memory")
        outcomes = [Outcome(bits, merged) for bits, shares in found.values() for merged in weighing.merge(shares)]
    return outcomes


def follow_while_certain(
    segments: Sequence[Segment], start: Outcome, simulator: Simulator
) -> tuple[list[Segment], Outcome]:
    """Simulate up to the first thing that is random. Return what is left to do, and the outcome so far."""
    bits, (weight, qubits) = start
    _check_width(segments, len(qubits.wires), simulator)
    for position, segment in enumerate(segments):
        gates = _known_gates(segment, bits)
        if Channel in map(type, gates):
            return list(segments[position:]), Outcome(bits, Share(weight, qubits))
        qubits = simulator.evolve(qubits, segment.fresh, cast(list[Gate], gates))
        probabilities, after = qubits.outcomes(list(segment.measured), segment.kept, may_mix=False)
        if len(probabilities) > 1:
            rest = [segment.replace(fresh=[], gates=[]), *segments[position + 1 :]]
            return rest, Outcome(bits, Share(weight, qubits))
        outcome, qubits = after(0)
        bits = _with_outcome(bits, segment, outcome)
    return [], Outcome(bits, Share(weight, qubits))
