"""Inverts and controls gates, and permutes wires."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from qlc_runtime.ir.angles import Angle
from qlc_runtime.ir.circuit import Gate
from qlc_runtime.ir.gates import CX, GATES, SWAP, controlled_kind, inverse_kind
from qlc_runtime.ir.origin import Origin


def inverse(gate: Gate) -> Gate:
    """Invert a gate: its angles are negated, and the last two of `U` also change places."""
    angles = [-angle for angle in gate.angles]
    return Gate(inverse_kind(gate.kind), gate.wires, (*angles[:1], *angles[:0:-1]), gate.origin)


def controlled(control: int, gate: Gate) -> Gate:
    return under([control], gate)


def under(controls: Sequence[int], gate: Gate) -> Gate:
    return Gate(controlled_kind(gate.kind, len(controls)), (*controls, *gate.wires), gate.angles, gate.origin)


def cp_as_cx(wires: tuple[int, ...], angle: Angle) -> list[Gate]:
    """A controlled phase as two `CX` and three `P`, with the same global phase."""
    flip, halves = Gate(CX, wires), [Gate(GATES["P"], (wire,), (angle / 2,)) for wire in wires]
    return [*halves, flip, Gate(GATES["P"], wires[1:], (-angle / 2,)), flip]


def swaps(sources: Iterable[int], targets: Iterable[int], origin: Origin | None = None) -> Iterator[Gate]:
    """Yield the SWAP gates that move the qubit on each source wire to its target wire."""
    where = {source: source for source in sources}
    holder = dict(where)
    for qubit, target in zip(list(where), targets, strict=True):
        wire = where[qubit]
        if wire != target:
            yield Gate(SWAP, (wire, target), (), origin)
            displaced = holder.pop(target, None)
            del holder[wire]
            if displaced is not None:
                where[displaced], holder[wire] = wire, displaced
