"""The host's two ways to branch on a measurement: by dividing shots (shot branching), or by exact probabilities."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple, Protocol

import numpy as np

from qlc_runtime.base.memory import TooLarge, most_paths
from qlc_runtime.engines.host.simulation import QuantumState, Simulator
from qlc_runtime.ir.channels import pauli_errors
from qlc_runtime.ir.circuit import Channel, Gate
from qlc_runtime.ir.gates import GATES
from qlc_runtime.results.samples import NEGLIGIBLE

MOST_OUTCOMES = 1 << 17


class Share(NamedTuple):
    weight: float
    """A number of shots or a probability."""
    qubits: QuantumState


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


def _paulis(string: str, channel: Channel) -> list[Gate]:
    return [Gate(GATES[letter], (wire,)) for letter, wire in zip(string, channel.wires, strict=False) if letter != "I"]


def _outcomes(channel: Channel) -> tuple[list[str], list[float]]:
    """Return a channel's Pauli strings, the empty one last, and their probabilities."""
    errors = dict(pauli_errors(channel))
    return [*errors, ""], [*errors.values(), max(0.0, 1 - sum(errors.values()))]


class Shots:
    """Weighs paths by shots. States stay pure: a dropped qubit is measured, and its outcome discarded."""

    negligible = 0.0

    def __init__(self, shots: int, seed: int) -> None:
        self.total: float = shots
        self.most_outcomes: float = most_paths()
        self._random = np.random.default_rng(seed)
        self.ways = 1.0
        """The product of the numbers of outcomes that were possible at each draw so far."""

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
                self.ways *= len(strings)
                counts = self._random.multinomial(shots, np.divide(probabilities, sum(probabilities))).tolist()
                *others, (string, shots) = [each for each in zip(strings, counts, strict=True) if each[1]]
                todo += [(count, position, gates + _paulis(other, op)) for other, count in others]
                gates += _paulis(string, op)
            yield Share(shots, simulator.evolve(share.qubits, fresh, gates))

    def split(self, share: Share, measured: Sequence[int], kept: Sequence[int]) -> Iterator[tuple[int, Share]]:
        probabilities, after = share.qubits.outcomes(measured, kept, may_mix=False)
        self.ways *= len(probabilities)
        counts = self._random.multinomial(int(share.weight), probabilities)
        for position in np.flatnonzero(counts).tolist():
            outcome, rest = after(position)
            yield outcome, Share(int(counts[position]), rest)

    def merge(self, shares: Sequence[Share]) -> list[Share]:
        """Merge only equal states. To mix different ones would make the shots depend on each other."""
        return _without_repeats(shares)


def _without_repeats(shares: Sequence[Share]) -> list[Share]:
    if len(shares) == 1:
        return list(shares)
    merged: dict[Hashable, Share] = {}
    for weight, qubits in shares:
        earlier, qubits = merged.get(key := qubits.fingerprint(), (0, qubits))
        merged[key] = Share(earlier + weight, qubits)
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
        shares, gates = [share], list[Gate]()
        for op in ops:
            if isinstance(op, Gate):
                gates.append(op)
                continue
            wires = chain(op.wires, *(gate.wires for gate in gates))
            used = list(dict.fromkeys(wire for wire in wires if wire not in shares[0].qubits.wires))
            shares, gates = [Share(weight, simulator.evolve(qubits, used, gates)) for weight, qubits in shares], []
            if len(pauli_errors(op)) * sum(qubits.size for _, qubits in shares) > simulator.room:
                width = len(shares[0].qubits.wires)
                raise TooLarge(f"the mixed state of {width:,} live qubits does not fit in memory")
            errors = [(_paulis(each, op), p) for each, p in zip(*_outcomes(op), strict=True) if p]
            shares = self.merge([Share(w * p, simulator.evolve(q, (), e)) for w, q in shares for e, p in errors])
        unused = [wire for wire in fresh if wire not in shares[0].qubits.wires] if len(gates) < len(ops) else fresh
        return (Share(weight, simulator.evolve(qubits, unused, gates)) for weight, qubits in shares)

    def split(self, share: Share, measured: Sequence[int], kept: Sequence[int]) -> Iterator[tuple[int, Share]]:
        probabilities, after = share.qubits.outcomes(measured, kept, may_mix=True)
        if len(probabilities) > self.most_outcomes:
            raise TooManyOutcomes(self.most_outcomes)
        for position, probability in enumerate(probabilities.tolist()):
            outcome, rest = after(position)
            yield outcome, Share(share.weight * probability, rest)

    def merge(self, shares: Sequence[Share]) -> list[Share]:
        total, first = sum(weight for weight, _ in shares), shares[0].qubits
        if len(shares) == 1 or not first.wires or not total:
            return [Share(total, first)]
        if mixed := first.mixture([(weight / total, qubits) for weight, qubits in shares]):
            return [Share(total, mixed)]
        if len(merged := _without_repeats(shares)) > self.most_outcomes:
            raise TooManyOutcomes(self.most_outcomes)
        return merged
