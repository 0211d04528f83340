"""The search of `-O2`: runs passes in a few combinations, each of which gives a candidate circuit."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from itertools import count

from qlc.passes.manager import attempted, run_passes
from qlc.passes.steps import Pass
from qlc_runtime.base.record import Record
from qlc_runtime.ir.circuit import Gate, walk
from qlc_runtime.ir.effects import conditions_of, wires_of, written_bits
from qlc_runtime.ir.flat import FlatCircuit

_MOST_FOR_EVERY_SEARCH = 1000
"""Among candidates with more two-qubit gates than this, only the smallest is resynthesised."""


class Search(Record):
    """The passes of the search, in the order of its steps."""

    goal: str
    openings: Sequence[list[Pass]]
    """The ways to the gates of the table. All but the first trade gates for something else."""
    pauli_frame: Pass
    """Each candidate is tried with and without this."""
    folding: list[Pass]
    resyntheses: Sequence[Pass]
    """Each gives a further candidate from a folded one."""
    ending: list[Pass]
    scheduling: Sequence[Pass] | None
    """Each candidate is tried with and without these."""

    def candidates(self, flat: FlatCircuit, default: FlatCircuit) -> tuple[list[FlatCircuit], list[FlatCircuit]]:
        """The candidates that keep the circuit's structure, with the `default` of `-O1` first, and the resynthesised."""
        opened = _distinct(run_passes(passes, flat) for passes in self.openings)
        ready = [each for circuit in opened for each in (circuit, *attempted(self.pauli_frame, circuit))]
        folded = _distinct(run_passes(self.folding, each) for each in ready)
        new = [new for each in self._worth_it(folded) for way in self.resyntheses for new in attempted(way, each)]
        kept, rebuilt = ([run_passes(self.ending, each) for each in group] for group in (ready, [*folded, *new]))
        return self._scheduled([default, *kept]), self._scheduled(_distinct(rebuilt))

    def _scheduled(self, circuits: list[FlatCircuit]) -> list[FlatCircuit]:
        return [*circuits, *(run_passes(self.scheduling, each) for each in circuits)] if self.scheduling else circuits

    def _worth_it(self, circuits: list[FlatCircuit]) -> list[FlatCircuit]:
        """The circuits to resynthesise. No large one is, if two-qubit gates only break a tie for this goal."""
        sizes = {each: sum(type(op) is Gate and len(op.wires) > 1 for op in each.ops) for each in circuits}
        small = [each for each in circuits if sizes[each] <= _MOST_FOR_EVERY_SEARCH]
        return small if small or self.goal not in ("gates", "depth") else [min(circuits, key=sizes.__getitem__)]


def _distinct(circuits: Iterable[FlatCircuit]) -> list[FlatCircuit]:
    return list({_outline(each): each for each in circuits}.values())


def _outline(flat: FlatCircuit) -> Hashable:
    """Of two candidates for a circuit that have the same one, it is enough to keep either."""
    numbers: dict[int, int] = defaultdict(count().__next__)
    ends = tuple(map(numbers.__getitem__, (*flat.inputs, *flat.outputs)))
    steps = [
        (op.kind, op.angles, *map(numbers.__getitem__, op.wires))
        if type(op) is Gate
        else (type(op), *map(numbers.__getitem__, wires_of(op)), *conditions_of(op), *written_bits([op]))
        for op in walk(flat.ops)
    ]
    return ends, tuple(steps), tuple(flat.value.bits)
