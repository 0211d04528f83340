"""Partitions a circuit into unitary blocks of bounded size, for the passes that resynthesise them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from qlc.passes.steps import Step
from qlc_runtime.ir.circuit import Assign, Gate, New, While
from qlc_runtime.ir.effects import all_wires
from qlc_runtime.ir.origin import common_origin
from qlc_runtime.ir.rewriting import attributed, rewire
from qlc_runtime.ir.stats import CX_COSTS


class UnitaryBlock:
    def __init__(self) -> None:
        self.wires: list[int] = []
        self.fresh: list[int] = []
        """The wires whose qubits are allocated just before the block, and so start in state 0."""
        self.gates: list[Gate] = []
        self.rotations = 0

    @property
    def cx(self) -> int:
        return sum(CX_COSTS.get(gate.kind.name, 0) for gate in self.gates)

    def local_gates(self) -> list[Gate]:
        """Return the block's gates, renumbered to the wires 0, 1, and so on."""
        places = {wire: place for place, wire in enumerate(self.wires)}
        return [gate.moved(places.__getitem__) for gate in self.gates]

    def replaced_by(self, gates: Sequence[Gate]) -> list[Step]:
        ops = [*map(New, self.fresh), *rewire(gates, self.wires.__getitem__)]
        return [(True, op) for op in attributed(ops, common_origin(gate.origin for gate in self.gates))]


def unitary_blocks(
    steps: Sequence[Step], fits: Callable[[Gate], bool], most_wires: int, most_rotations: int
) -> Iterator[tuple[UnitaryBlock | None, list[Step]]]:
    """Yield each block with its steps, and each other step alone with None, in an order equivalent to the given one.

    A gate joins the open blocks on its wires into one. While that would be too large, the largest of them is closed.
    """
    open_: dict[int, UnitaryBlock] = {}
    own: dict[UnitaryBlock, list[tuple[int, Step]]] = {}

    def close(block: UnitaryBlock) -> tuple[UnitaryBlock, list[Step]]:
        for wire in block.wires:
            del open_[wire]
        return block, [step for _, step in sorted(own.pop(block), key=lambda each: each[0])]

    for position, (condition, op) in enumerate(steps):
        wires = all_wires(op)
        met = list(own if type(op) in (While, Assign) else {open_[wire]: None for wire in wires if wire in open_})
        joins = condition is True and (type(op) is New or (type(op) is Gate and fits(op)))
        met.sort(key=lambda block: len(block.gates))
        while met and (
            not joins
            or type(op) is New
            or sum(len(each.wires) for each in met) + sum(wire not in open_ for wire in wires) > most_wires
            or sum(each.rotations for each in met) >= most_rotations
        ):
            yield close(met.pop())
        if not joins:
            yield None, [(condition, op)]
            continue
        block = met.pop() if met else UnitaryBlock()
        own.setdefault(block, []).append((position, (condition, op)))
        added = [*(wire for other in met for wire in other.wires), *(wire for wire in wires if wire not in open_)]
        for other in met:
            block.fresh += other.fresh
            block.gates += other.gates
            block.rotations += other.rotations
            own[block] += own.pop(other)
        block.wires += added
        open_.update(dict.fromkeys(added, block))
        if type(op) is Gate:
            block.gates.append(op)
            block.rotations += not op.kind.is_clifford
        else:
            block.fresh += wires
    yield from map(close, list(own))
