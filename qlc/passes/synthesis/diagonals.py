"""Synthesises diagonal gates and multiplexers as rotations on the parities of their wires, in Gray code order.

See Welch and others, "Efficient quantum circuits for diagonal unitaries without ancillas". In a table, the first wire
is the lowest bit of the index.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from qlc.passes.synthesis.rotations import Recipe, on, phase_gates
from qlc_runtime.ir.angles import Angle, magnitude
from qlc_runtime.ir.circuit import Gate
from qlc_runtime.ir.gates import GATES

_Rotate = Callable[[int, Angle], list[Gate]]
_ROUNDING = 1e-15


def spectrum(table: Sequence[Angle]) -> list[Any]:
    """Return the Walsh-Hadamard transform of a table: a coefficient for each parity, whose wires its index selects."""
    found = list(table)
    for _ in range(len(table).bit_length() - 1):
        pairs = list(zip(found[::2], found[1::2], strict=True))
        found = [*((a + b) / 2 for a, b in pairs), *((a - b) / 2 for a, b in pairs)]
    return found


def diagonal(wires: Sequence[int], phases: Sequence[float]) -> Recipe:
    terms, gates = spectrum(phases), list[Gate]()
    for place, wire in enumerate(wires):
        angles = [-2 * term for term in terms[1 << place : 2 << place]]
        gates += _gray_walk(wires[:place], wire, angles, phase_gates, "CX")
    return gates, phases[0]


def multiplexer(axis: str, controls: Sequence[int], target: int, angles: Sequence[Angle]) -> list[Gate]:
    """Return a uniformly controlled rotation of the target, by the angle that the controls select."""

    def rotate(wire: int, angle: Angle) -> list[Gate]:
        return [Gate(GATES[f"R{axis}"], (wire,), (angle,))]

    return _gray_walk(controls, target, spectrum(angles), rotate, "CZ" if axis == "X" else "CX")


def _gray_walk(controls: Sequence[int], target: int, angles: Sequence[Angle], rotate: _Rotate, flip: str) -> list[Gate]:
    gates, held = list[Gate](), 0

    def go_to(parity: int) -> list[Gate]:
        return [on(flip, wire, target) for place, wire in enumerate(controls) if (held ^ parity) >> place & 1]

    for parity in (step ^ step >> 1 for step in range(len(angles))):
        if magnitude(angles[parity]) > _ROUNDING and (rotated := rotate(target, angles[parity])):
            gates += go_to(parity) + rotated
            held = parity
    return gates + go_to(0)
