"""The search of `-O2`: runs passes in a few combinations, each of which gives a candidate circuit."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from itertools import count

from qlc.passes.manager import run_passes, try_pass
from qlc.passes.steps import Pass
from qlc_runtime.base.record import Record
from qlc_runtime.ir.circuit import Gate, walk
from qlc_runtime.ir.effects import conditions_of, wires_of, written_bits
from qlc_runtime.ir.flat import FlatCircuit

_MOST_GATES_TO_RESYNTHESISE = 1000
"""Among candidates with more two-qubit gates than this, only the smallest is resynthesised."""
_MOST_FOR_ROUTING = 300
"""For a device, none with more is. Resynthesis ignores the couplers, and at that size its swaps undo its gains."""


class Search(Record):
    """The lists of passes that the search combines, in the order in which it runs them."""

    goal: str
    decompositions: Sequence[list[Pass]]
    """The alternative ways to decompose into standard gates. All but the first trade gates for another resource."""
    pauli_frame: Pass
    """Pauli frame tracking. Each candidate is tried with and without it."""
    folding: list[Pass]
    resyntheses: Sequence[Pass]
    """The passes that each make a further candidate from a phase-folded one."""
    ending: list[Pass]
    scheduling: Sequence[Pass] | None
    """The passes that reorder operations. Each candidate is tried with and without them."""
    is_routed: bool = False

    def candidates(self, flat: FlatCircuit, default: FlatCircuit) -> tuple[list[FlatCircuit], list[FlatCircuit]]:
        """Return the candidates that keep the circuit's structure (the `default` of `-O1` first), and the others."""
        opened = _distinct(run_passes(passes, flat) for passes in self.decompositions)
        ready = [each for circuit in opened for each in (circuit, *try_pass(self.pauli_frame, circuit))]
        folded = _distinct(run_passes(self.folding, each) for each in ready)
        new = [new for each in self._to_resynthesise(folded) for way in self.resyntheses for new in try_pass(way, each)]
        kept, rebuilt = ([run_passes(self.ending, each) for each in group] for group in (ready, [*folded, *new]))
        return self._scheduled([default, *kept]), self._scheduled(_distinct(rebuilt))

    def _scheduled(self, circuits: list[FlatCircuit]) -> list[FlatCircuit]:
        return [*circuits, *(run_passes(self.scheduling, each) for each in circuits)] if self.scheduling else circuits

    def _to_resynthesise(self, circuits: list[FlatCircuit]) -> list[FlatCircuit]:
        """Choose the circuits to resynthesise. No large one is chosen if two-qubit gates only break ties."""
        sizes = {each: sum(type(op) is Gate and len(op.wires) > 1 for op in each.ops) for each in circuits}
        if self.is_routed:
            return [each for each in circuits if sizes[each] <= _MOST_FOR_ROUTING]
        small = [each for each in circuits if sizes[each] <= _MOST_GATES_TO_RESYNTHESISE]
        return small if small or self.goal not in ("gates", "depth") else [min(circuits, key=sizes.__getitem__)]


def _distinct(circuits: Iterable[FlatCircuit]) -> list[FlatCircuit]:
    return list({_fingerprint(each): each for each in circuits}.values())


def _fingerprint(flat: FlatCircuit) -> Hashable:
    """Return a key that ignores wire numbers. Of two candidates with the same key, it is enough to keep either."""
    numbers: dict[int, int] = defaultdict(count().__next__)
    ends = tuple(map(numbers.__getitem__, (*flat.inputs, *flat.outputs)))
    steps = [
        (op.kind, op.angles, *map(numbers.__getitem__, op.wires))
        if type(op) is Gate
        else (type(op), *map(numbers.__getitem__, wires_of(op)), *conditions_of(op), *written_bits([op]))
        for op in walk(flat.ops)
    ]
    return ends, tuple(steps), tuple(flat.value.bits)
