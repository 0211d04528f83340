"""What a run has found."""

from __future__ import annotations

from collections import Counter
from typing import Any

from qlc_runtime.base.errors import UsageError

IMPOSSIBLE = 1e-20
"""A smaller chance counts as none. Rounding leaves about 1e-32 where there should be nothing."""
NEGLIGIBLE = 9e-10
"""How much an exact run may leave unfinished without having reached a bound."""


class Tally:
    """Weights are numbers of shots, or probabilities."""

    def __init__(self, engine: str) -> None:
        self.engine = engine
        self.weights: Counter[Any] = Counter()
        self.unfinished: float = 0
        self.states: dict[Any, Any] = {}
        """If they were asked for, the density matrix of the qubits in each value. Its trace is its probability."""

    def add(self, weights: Counter[Any], unfinished: float) -> None:
        self.weights.update(weights)
        self.unfinished += unfinished

    @property
    def density(self) -> Any:
        if len({len(state) for state in self.states.values()}) > 1:
            raise UsageError("there is no one density matrix: the number of returned qubits depends on measurements")
        return sum(self.states.values()) if self.states else None
