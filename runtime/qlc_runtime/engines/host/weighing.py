"""The host's two ways to branch on a measurement: by dividing shots (shot branching), or by exact probabilities."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from qlc_runtime.base.memory import TooLarge, most_paths
from qlc_runtime.engines.host.qubits import NONE, Qubits, fewest_columns
from qlc_runtime.results.columns import Array
from qlc_runtime.results.samples import IMPOSSIBLE, NEGLIGIBLE

MOST_OUTCOMES = 1 << 17


class Share(NamedTuple):
    weight: float
    """A number of shots or a probability."""
    qubits: Qubits


class TooManyOutcomes(TooLarge):
    def __init__(self, most: float) -> None:
        super().__init__(f"more than {most:,} outcomes of measurements would have to be followed at once")


class Weighing(Protocol):
    total: float
    most_outcomes: float
    negligible: float
    """The weight that may be left unfinished without a bound being reached."""

    def split(self, share: Share, measured: Sequence[int], kept: Sequence[int]) -> Iterator[tuple[int, Share]]:
        """Yield each outcome, first measured wire most significant. Wires neither measured nor kept are dropped."""

    def merge(self, shares: Sequence[Share]) -> list[Share]:
        """Combine shares, which are all on the same wires, into an equivalent list that may be shorter."""


def born_probabilities(amplitudes: Array) -> Array:
    """The probability of each index of the first axis."""
    flat = amplitudes.reshape(len(amplitudes), -1)
    found: Array = (flat.real**2 + flat.imag**2).sum(axis=1)
    found[found < IMPOSSIBLE] = 0
    found /= found.sum()
    return found


def _others(qubits: Qubits, *groups: Sequence[int]) -> list[int]:
    return [wire for wire in qubits.wires if not any(wire in group for group in groups)]


class Shots:
    """Weighs paths by shots. States stay pure: a dropped qubit is measured, and its outcome discarded."""

    negligible = 0.0

    def __init__(self, shots: int, seed: int) -> None:
        self.total: float = shots
        self.most_outcomes: float = most_paths()
        self._random = np.random.default_rng(seed)

    def split(self, share: Share, measured: Sequence[int], kept: Sequence[int]) -> Iterator[tuple[int, Share]]:
        shots, qubits = share
        dropped = _others(qubits, measured, kept)
        amplitudes = qubits.arranged([*measured, *dropped], kept)
        probabilities = born_probabilities(amplitudes)
        possible = np.flatnonzero(probabilities)
        counts = self._random.multinomial(int(shots), probabilities[possible])
        for outcome, count in zip(possible[counts > 0].tolist(), counts[counts > 0].tolist(), strict=True):
            rest = Qubits(tuple(kept), amplitudes[outcome] / np.linalg.norm(amplitudes[outcome])) if kept else NONE
            yield outcome >> len(dropped), Share(count, rest)

    def merge(self, shares: Sequence[Share]) -> list[Share]:
        """Merge only equal states. To mix different ones would make the shots depend on each other."""
        if len(shares) == 1:
            return list(shares)
        merged: dict[bytes, Share] = {}
        for shots, qubits in shares:
            vector = qubits.columns.ravel()
            pivot = vector[np.argmax(np.abs(vector).round(9))]
            key = ((vector * (abs(pivot) / pivot)).round(12) + 0).tobytes()
            earlier, qubits = merged.get(key, (0, qubits))
            merged[key] = Share(earlier + shots, qubits)
        return list(merged.values())


class Probabilities:
    total = 1.0
    negligible = NEGLIGIBLE

    def __init__(self, most_outcomes: float = MOST_OUTCOMES) -> None:
        self.most_outcomes = most_outcomes

    def split(self, share: Share, measured: Sequence[int], kept: Sequence[int]) -> Iterator[tuple[int, Share]]:
        weight, qubits = share
        amplitudes = qubits.arranged(measured, kept, _others(qubits, measured, kept))
        probabilities = born_probabilities(amplitudes)
        possible = np.flatnonzero(probabilities)
        if len(possible) > self.most_outcomes:
            raise TooManyOutcomes(self.most_outcomes)
        for outcome in possible.tolist():
            rest = NONE
            if kept:
                columns = amplitudes[outcome].reshape(1 << len(kept), -1)
                rest = Qubits(tuple(kept), fewest_columns(columns / np.linalg.norm(columns)))
            yield outcome, Share(weight * float(probabilities[outcome]), rest)

    def merge(self, shares: Sequence[Share]) -> list[Share]:
        total, wires = sum(weight for weight, _ in shares), shares[0].qubits.wires
        if len(shares) == 1 or not wires or not total:
            return [Share(total, shares[0].qubits)]
        columns = np.hstack([qubits.columns * np.sqrt(weight / total) for weight, qubits in shares])
        return [Share(total, Qubits(wires, fewest_columns(columns)))]
