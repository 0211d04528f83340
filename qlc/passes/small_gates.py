"""Leaves out rotations that do less than the errors that they would bring. This pass changes the unitary.

Errors of a device add up as probabilities, but small rotations add up as angles. So those on the same qubits go only if
their sum does less than all their errors, and the many short steps of a Trotter evolution stay.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import partial, update_wrapper
from typing import TYPE_CHECKING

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
"""A bound on the infidelity of all that is left out on the same qubits, however poor the device."""
_ROTATIONS = {GATES[name] for name in ("RX", "RY", "RZ", "P", "CP")}


def without_small_gates(costs: Costs | None) -> Pass:
    """Return the pass. With `costs`, a gate also goes if it does less than its own error would."""
    return update_wrapper(partial(drop_small_gates, costs=costs), drop_small_gates)


def drop_small_gates(flat: FlatCircuit, costs: Costs | None = None) -> FlatCircuit:
    """A `CP` leaves half its angle on each qubit, which costs nothing, and is nearer to it than the identity is.

    Loops stay as they are, and so do phases outside branches, which a device gets for free.
    """
    steps, groups = to_steps(flat.ops), defaultdict[frozenset[int], list[tuple[float, float, int]]](list)
    for position, (condition, op) in enumerate(steps):
        if type(op) is Gate and op.kind in _ROTATIONS and not isinstance(angle := op.angles[0], Polynomial):
            size, is_free = abs(math.remainder(angle, math.tau)), op.kind.name in ("RZ", "P") and condition is True
            bound = max(NEGLIGIBLE, costs.of(op.kind.qasm, op.wires).error if costs else 0)
            if not is_free and _infidelity(size, len(op.wires)) <= bound:
                groups[frozenset(op.wires)].append((size, bound, position))
    if not (small := {position for wires, group in groups.items() for position in _harmless(group, len(wires))}):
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
    return (2 / 3 if qubits == 1 else 3 / 5) * math.sin(min(angle, math.pi) / 2) ** 2


def _harmless(group: list[tuple[float, float, int]], qubits: int) -> Iterator[int]:
    """Yield the positions of the smallest gates, while all together do less than their bounds add up to."""
    angle = allowed = 0.0
    for size, bound, position in sorted(group):
        angle, allowed = angle + size, allowed + bound
        if _infidelity(angle, qubits) > min(allowed, _MOST):
            return
        yield position
