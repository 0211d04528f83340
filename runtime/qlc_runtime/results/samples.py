"""What a run has found."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Any

from qlc_runtime.base.errors import UsageError
from qlc_runtime.base.memory import require_room_for

IMPOSSIBLE = 1e-20
"""A smaller chance counts as none. Rounding leaves about 1e-32 where there should be nothing."""
NEGLIGIBLE = 9e-10
"""How much an exact run may leave unfinished without having reached a bound."""


class Samples:
    """Weights are numbers of shots, or probabilities."""

    def __init__(self, engine: str) -> None:
        self.engine = engine
        self.weights: Counter[Any] = Counter()
        self.unfinished: float = 0
        self.parts = 0.0
        """The mean size of the values, by which the memory that they take is bounded."""
        self.states: dict[Any, Any] = {}
        """If they were asked for, the density matrix of the qubits in each value. Its trace is its probability."""

    def add(self, weights: Mapping[Any, float], unfinished: float, parts: float) -> None:
        """Each of these values has that many parts."""
        before = len(self.weights)
        self.weights.update(weights)
        self.unfinished += unfinished
        if len(self.weights) > before:
            self.parts += (parts - self.parts) * (1 - before / len(self.weights))
            require_room_for(len(self.weights), self.parts)

    @property
    def density(self) -> Any:
        if len({len(state) for state in self.states.values()}) > 1:
            raise UsageError("`--density` has no one matrix to give: measurements decide how many qubits are returned")
        return sum(self.states.values()) if self.states else None
