"""Leaves out rotations that do less than the errors that they would bring. This pass changes the unitary.

Errors of a device add up as probabilities, but small rotations add up as angles. So those on one qubit go only if their
sum does less than all their errors, and the many short steps of a Trotter evolution stay.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial, update_wrapper
from typing import TYPE_CHECKING, NamedTuple

from qlc.passes.steps import Pass, Step, to_steps, with_steps
from qlc_runtime.ir.angles import Polynomial
from qlc_runtime.ir.circuit import Gate
from qlc_runtime.ir.flat import FlatCircuit
from qlc_runtime.ir.gates import GATES

if TYPE_CHECKING:
    from qlc_runtime.devices.calibration import Costs

NEGLIGIBLE = 1e-9
"""The infidelity below which a gate counts as the identity."""
_MOST = 0.02
"""A bound on the infidelity of all that is left out on one qubit, however poor the device."""
_ROTATIONS = {GATES[name] for name in ("RX", "RY", "RZ", "P", "CP")}


class _Small(NamedTuple):
    infidelity: float
    bound: float
    position: int
    wires: tuple[int, ...]


def without_small_gates(costs: Costs | None) -> Pass:
    """Return the pass. With `costs`, a gate also goes if it does less than its own error would."""
    return update_wrapper(partial(drop_small_gates, costs=costs), drop_small_gates)


def drop_small_gates(flat: FlatCircuit, costs: Costs | None = None) -> FlatCircuit:
    """A `CP` leaves half its angle on each qubit, which costs nothing, and is nearer to it than the identity is.

    Loops stay as they are, and so do phases outside branches, which a device gets for free.
    """
    steps, candidates = to_steps(flat.ops), list[_Small]()
    for position, (condition, op) in enumerate(steps):
        if type(op) is Gate and op.kind in _ROTATIONS and not isinstance(angle := op.angles[0], Polynomial):
            is_free = op.kind.name in ("RZ", "P") and condition is True
            bound = max(NEGLIGIBLE, costs.of(op.kind.qasm, op.wires).error if costs else 0)
            if not is_free and (infidelity := _infidelity(angle, len(op.wires))) <= bound:
                candidates.append(_Small(infidelity, bound, position, op.wires))
    if not (small := set(_harmless(candidates))):
        return flat
    out: list[Step] = []
    for position, (condition, op) in enumerate(steps):
        if position not in small:
            out.append((condition, op))
        elif type(op) is Gate and op.wires[1:] and not isinstance(angle := op.angles[0], Polynomial):
            half = math.remainder(angle, math.tau) / 2
            out += [(condition, Gate(GATES["P"], (wire,), (half,), op.origin)) for wire in op.wires]
    return with_steps(flat, out).replace(dropped=flat.dropped + len(small))


def _infidelity(angle: float, qubits: int) -> float:
    """The average gate infidelity to the identity, of a rotation of one qubit or of a `CP`."""
    return (2 / 3 if qubits == 1 else 3 / 5) * math.sin(angle / 2) ** 2


def _harmless(candidates: Sequence[_Small]) -> Iterator[int]:
    """Yield the positions of the smallest gates, while on each qubit they do less than their bounds add up to."""
    roots, allowed = defaultdict[int, float](float), defaultdict[int, float](float)
    for infidelity, bound, position, wires in sorted(candidates):
        root = math.sqrt(infidelity)
        if all(roots[wire] + root <= math.sqrt(min(allowed[wire] + bound, _MOST)) for wire in wires):
            for wire in wires:
                roots[wire], allowed[wire] = roots[wire] + root, allowed[wire] + bound
            yield position
