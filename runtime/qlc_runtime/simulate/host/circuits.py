"""Exact probabilities for a fitted circuit without loops.

The host follows each outcome of a measurement by itself. Here the last measurements are read off one state vector, all
outcomes at once, which is what a wide static program needs. It is also how `--unroll` gets exact results.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import count, groupby
from typing import Any

import numpy as np

from qlc_runtime.ir.circuit import Assign, Circuit, If, Measure, Op, Reset, conditions_of, rewire, walk, wires_of
from qlc_runtime.ir.formula import Clbit, bits_of, holds
from qlc_runtime.readout.readout import CONTAINERS, LITERALS, Readout, compute
from qlc_runtime.simulate.host.qubits import NONE, Array, Simulator
from qlc_runtime.simulate.host.segments import Outcome, check_width, evolve, follow, plan
from qlc_runtime.simulate.host.tally import Tally
from qlc_runtime.simulate.host.weighing import MOST_OUTCOMES, Probabilities, Share, TooManyOutcomes, chances


def exact(circuit: Circuit, readout: Readout) -> Tally:
    bits = [bit for register in circuit.registers for bit in register.bits]
    read = {bits[place]: place for place in readout.places}
    cut = max((index + 1 for index, op in enumerate(circuit.ops) if conditions_of(op)), default=0)
    runner, tally = _Runner(circuit.qubits), Tally()
    tail, _ = runner.without_resets(circuit.ops[cut:])
    written = {op.bit for op in tail if isinstance(op, Measure)}
    for known, share in runner.block(circuit.ops[:cut], [Outcome({}, Share(1.0, NONE))], set(read) - written):
        *leading, last = segments = list(plan(tail, share.qubits.wires, (), read))
        check_width(segments, len(share.qubits.wires), runner.simulator)
        for more, (weight, qubits) in follow(leading, share, runner.weighing, runner.simulator):
            state = evolve(last, {}, qubits, runner.simulator)
            others = [wire for wire in state.wires if wire not in last.measured]
            probabilities = weight * chances(state.arranged(list(last.measured), others))
            base = sum(1 << read[bit] for bit, value in (known | more).items() if value and bit in read)
            places = [read[bit] for bit in reversed(last.measured.values())]
            weights, unfinished = readout.tally(_distinct(readout, base, places, probabilities))
            tally.weights.update(weights)
            tally.unfinished += unfinished
    return tally


class _Runner:
    """A wire that is not in the state is in state 0: a fitted circuit resets a measured wire before it relies on it."""

    def __init__(self, qubits: int) -> None:
        self.simulator, self.weighing = Simulator(), Probabilities()
        self.spare_wires = count(qubits)

    def block(self, ops: Sequence[Op], outcomes: list[Outcome], needed: set[Clbit]) -> list[Outcome]:
        """`needed` are the bits that are read afterwards."""
        stretches = [list(group) for _, group in groupby(ops, lambda op: op if conditions_of(op) else None)]
        later = [needed]
        for stretch in stretches[:0:-1]:
            later.append(later[-1].union(bits_of(*[each for op in walk(stretch) for each in conditions_of(op)])))
        for stretch, needed in zip(stretches, reversed(later), strict=False):
            if isinstance(op := stretch[0], If):
                arms: dict[bool, list[Outcome]] = {True: [], False: []}
                for outcome in outcomes:
                    arms[holds(op.condition, outcome.bits)].append(outcome)
                outcomes = self.block(op.then, arms[True], needed) + self.block(op.otherwise, arms[False], needed)
            elif isinstance(op, Assign):
                (bit,), (value,) = op.bits, op.values
                outcomes = [Outcome(bits | {bit: holds(value, bits)}, share) for bits, share in outcomes]
            else:
                outcomes = [after for before in outcomes for after in self.straight(stretch, before, needed)]
            outcomes = self.merged(outcomes, needed)
        return outcomes

    def without_resets(self, ops: Sequence[Op]) -> tuple[list[Op], dict[int, int]]:
        """After a reset or a measurement, a wire goes on under a new number. Also gives the last number of each."""
        out: list[Op] = []
        numbers: dict[int, int] = {}
        for op in ops:
            if not isinstance(op, Reset):
                out += rewire([op], lambda wire: numbers.get(wire, wire))
            if isinstance(op, Reset | Measure):
                numbers[op.wire] = next(self.spare_wires)
        return out, numbers

    def straight(self, stretch: Sequence[Op], before: Outcome, needed: set[Clbit]) -> list[Outcome]:
        ops, numbers = self.without_resets(stretch)
        known, share = before
        touched = {*share.qubits.wires, *(wire for op in ops for wire in wires_of(op))}
        named = {*share.qubits.wires, *(wire for op in stretch for wire in wires_of(op))}
        wires = sorted(wire for wire in named if numbers.get(wire, wire) in touched)
        kept = [numbers.get(wire, wire) for wire in wires]
        found = follow(list(plan(ops, share.qubits.wires, kept, needed)), share, self.weighing, self.simulator)
        return [Outcome(known | bits, Share(weight, qubits.renamed(kept, wires))) for bits, (weight, qubits) in found]

    def merged(self, outcomes: list[Outcome], needed: set[Clbit]) -> list[Outcome]:
        groups: dict[tuple[frozenset[Clbit], tuple[int, ...]], list[Share]] = {}
        for bits, share in outcomes:
            ones = frozenset(bit for bit, value in bits.items() if value and bit in needed)
            groups.setdefault((ones, share.qubits.wires), []).append(share)
        if len(groups) > MOST_OUTCOMES:
            raise TooManyOutcomes(MOST_OUTCOMES)
        return [
            Outcome(dict.fromkeys(ones, True), self.weighing.merge(shares)[0]) for (ones, _), shares in groups.items()
        ]


def _distinct(readout: Readout, base: int, places: Sequence[int], probabilities: Array) -> Mapping[int, Any]:
    """One outcome for each value, with the probability of all that give it. Bit i of an index goes to `places[i]`."""
    indices = np.flatnonzero(probabilities)
    weights = probabilities[indices]
    if len(indices) > 256:
        _, first, groups = np.unique(
            _value_codes(readout, base, places, indices), return_index=True, return_inverse=True
        )
        indices, weights = indices[first], np.bincount(groups, weights)
    spread = (sum(1 << place for i, place in enumerate(places) if index >> i & 1) for index in indices.tolist())
    return {base | bits: weight for bits, weight in zip(spread, weights.tolist(), strict=True)}


def _value_codes(readout: Readout, base: int, places: Sequence[int], indices: Array) -> Array:
    """A code for each index, the same where the value is. A node is computed once for each set of operands."""
    tables: list[list[Any]] = []
    codes: list[Any] = []
    ends = ["list", readout.value, readout.unfinished]
    for kind, *fields in (*readout.nodes, ends):
        table: list[Any]
        code: Any = np.zeros(1, dtype=np.uint8)
        if kind == "clbit" and fields[0] in places:
            table, code = [False, True], (indices >> places.index(fields[0]) & 1).astype(np.uint8)
        elif kind == "clbit" or kind in LITERALS:
            table = [bool(base >> fields[0] & 1) if kind == "clbit" else LITERALS[kind](*fields)]
        else:
            rows = np.zeros(1, dtype=np.int64)
            for field in fields:
                rows, code = _renumbered(code.astype(np.int64) * len(tables[field]) + codes[field])
            table = list(range(len(rows)))
            if kind not in CONTAINERS:
                operands = [
                    [tables[f][c] for c in np.broadcast_to(codes[f], code.shape)[rows].tolist()] for f in fields
                ]
                results = [compute(kind, list(row)) for row in zip(*operands, strict=True)]
                numbers = {result: number for number, result in enumerate(dict.fromkeys(results))}
                table, code = list(numbers), np.array([numbers[result] for result in results])[code]
        tables.append(table)
        codes.append(code.astype(np.min_scalar_type(len(table))))
    return np.broadcast_to(codes[-1], indices.shape)


def _renumbered(codes: Array) -> tuple[Array, Array]:
    """One position for each distinct code, and the codes numbered from 0."""
    size = int(codes.max()) + 1
    if size > 4 * len(codes):
        _, rows, dense = np.unique(codes, return_index=True, return_inverse=True)
        return rows, dense
    rows = np.full(size, -1)
    rows[codes] = np.arange(len(codes))
    return rows[rows >= 0], (np.cumsum(rows >= 0) - 1)[codes]
