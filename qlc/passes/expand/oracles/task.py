"""The specification of an oracle, which each way of building one takes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from qlc_runtime.base.record import Record
from qlc_runtime.ir.circuit import Gate
from qlc_runtime.ir.formula import Formula, Term
from qlc_runtime.ir.gates import GATES, X, controlled_kind


class Task(Record):
    """Where the formula holds and all controls are 1, flip the target, or the sign if there is none."""

    formula: Formula
    wires: Mapping[Term, int]
    """The wire of each variable of the formula."""
    controls: Sequence[int]
    target: Sequence[int]
    spare: Iterator[int]

    def flip(self, *ones: int) -> list[Gate]:
        """Return the gates that flip the target, or the sign, where the controls and these wires are all 1."""
        touched, kind = (*self.controls, *ones, *self.target), X if self.target else GATES["Z"]
        if touched:
            return [Gate(controlled_kind(kind, len(touched) - 1), touched)]
        return [Gate(GATES[name], (wire,)) for wire in list(self.wires.values())[:1] for name in "XZXZ"]
