"""The host's two ways to branch on a measurement: by dividing shots (shot branching), or by exact probabilities."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple, Protocol

import numpy as np

from qlc_runtime.base.memory import TooLarge, most_paths
from qlc_runtime.engines.host.qubits import NONE, Qubits, Simulator, fewest_columns
from qlc_runtime.ir.channels import pauli_errors
from qlc_runtime.ir.circuit import Channel, Gate
from qlc_runtime.ir.gates import GATES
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

    def evolve(
        self, share: Share, fresh: Sequence[int], ops: Sequence[Gate | Channel], simulator: Simulator
    ) -> Iterator[Share]:
        """Add qubits in state 0 on the fresh wires, and apply the gates and channels."""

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


def _paulis(string: str, channel: Channel) -> list[Gate]:
    return [Gate(GATES[letter], (wire,)) for letter, wire in zip(string, channel.wires, strict=False) if letter != "I"]


def _outcomes(channel: Channel) -> tuple[list[str], list[float]]:
    """Return a channel's Pauli strings, the empty one last, and their probabilities."""
    errors = dict(pauli_errors(channel))
    return [*errors, ""], [*errors.values(), max(0.0, 1 - sum(errors.values()))]


def _others(qubits: Qubits, *groups: Sequence[int]) -> list[int]:
    return [wire for wire in qubits.wires if not any(wire in group for group in groups)]


class Shots:
    """Weighs paths by shots. States stay pure: a dropped qubit is measured, and its outcome discarded."""

    negligible = 0.0

    def __init__(self, shots: int, seed: int) -> None:
        self.total: float = shots
        self.most_outcomes: float = most_paths()
        self._random = np.random.default_rng(seed)

    def evolve(
        self, share: Share, fresh: Sequence[int], ops: Sequence[Gate | Channel], simulator: Simulator
    ) -> Iterator[Share]:
        """Divide the shots by the errors that they get, and simulate each such trajectory once."""
        todo: list[tuple[int, int, list[Gate]]] = [(int(share.weight), 0, [])]
        while todo:
            shots, start, gates = todo.pop()
            for position, op in enumerate(ops[start:], start + 1):
                if isinstance(op, Gate):
                    gates.append(op)
                    continue
                strings, probabilities = _outcomes(op)
                counts = self._random.multinomial(shots, np.divide(probabilities, sum(probabilities))).tolist()
                *others, (string, shots) = [each for each in zip(strings, counts, strict=True) if each[1]]
                todo += [(count, position, gates + _paulis(other, op)) for other, count in others]
                gates += _paulis(string, op)
            yield Share(shots, simulator.evolve(share.qubits, fresh, gates))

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

    def evolve(
        self, share: Share, fresh: Sequence[int], ops: Sequence[Gate | Channel], simulator: Simulator
    ) -> Iterator[Share]:
        """Mix the state at each channel. A qubit joins it only once it is used, since that is the costly part."""
        qubits, gates = share.qubits, list[Gate]()
        for op in ops:
            if isinstance(op, Gate):
                gates.append(op)
                continue
            wires = chain(op.wires, *(gate.wires for gate in gates))
            used = dict.fromkeys(wire for wire in wires if wire not in qubits.wires)
            qubits, gates = simulator.evolve(qubits, list(used), gates), []
            mixture = zip(*_outcomes(op), strict=True)
            if len(pauli_errors(op)) * qubits.columns.size > simulator.room:
                raise TooLarge(f"the mixed state of {len(qubits.wires):,} live qubits does not fit in memory")
            (mixed,) = self.merge([Share(p, simulator.evolve(qubits, (), _paulis(each, op))) for each, p in mixture])
            qubits = mixed.qubits
        yield Share(share.weight, simulator.evolve(qubits, [wire for wire in fresh if wire not in qubits.wires], gates))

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
