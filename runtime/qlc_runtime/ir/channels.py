"""What each kind of `Channel` does: its Pauli errors, or for amplitude damping a circuit that does the same."""

from __future__ import annotations

import math
from functools import lru_cache
from itertools import product
from typing import TypeAlias

from qlc_runtime.ir.circuit import Channel, Gate, New, Op
from qlc_runtime.ir.gates import CX, GATES, controlled_kind

PauliErrors: TypeAlias = tuple[tuple[str, float], ...]
"""Pauli strings, with a letter for each wire, and their probabilities. With what is left of 1, nothing happens."""


def pauli_errors(channel: Channel) -> PauliErrors:
    """Return the errors of any channel but `damp`. Those of `relaxation` are its Pauli twirl, an approximation."""
    return _errors(channel.kind, len(channel.wires), channel.strengths)


@lru_cache(maxsize=1024)
def _errors(kind: str, qubits: int, strengths: tuple[float, ...]) -> PauliErrors:
    _, *strings = map("".join, product("IXYZ", repeat=qubits))
    match kind, strengths:
        case (("flip" | "bit_flip"), (p,)):
            probabilities = [p, 0, 0]
        case "phase_flip", (p,):
            probabilities = [0, 0, p]
        case "pauli_channel", _:
            probabilities = list(strengths)
        case "depolarize", (p,):
            probabilities = [p / len(strings)] * len(strings)
        case "relaxation", _:
            relaxed, dephased = (-math.expm1(-strength) for strength in strengths)
            probabilities = [relaxed / 4, relaxed / 4, dephased / 2 - relaxed / 4]
        case _:
            raise ValueError(f"`{kind}` is no Pauli channel")
    return tuple((string, p) for string, p in zip(strings, probabilities, strict=True) if p > 0)


def coin_angle(probability: float) -> float:
    """The angle of the `RY` that takes 0 to a state which is measured as 1 with this probability."""
    return 2 * math.asin(math.sqrt(probability))


def dilation(damping: Channel, outside: int) -> list[Op]:
    """Return amplitude damping as gates: with its probability, a 1 is lost to a new qubit, which is then dropped."""
    (wire,), (probability,), origin = damping.wires, damping.strengths, damping.origin
    leak = Gate(controlled_kind(GATES["RY"]), (wire, outside), (coin_angle(probability),), origin)
    return [New(outside, origin), leak, Gate(CX, (outside, wire), (), origin)]
