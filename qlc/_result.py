"""What a run gives."""

from __future__ import annotations

from collections import Counter
from typing import Any


class Result:
    """The values of a run, as Python values, and how often each came."""

    def __init__(
        self, type: str, weights: Counter[Any], unfinished: float, *, exact: bool = False, density: Any = None
    ) -> None:
        self.type = type
        self.unfinished = unfinished
        """The shots, or in an exact run the probability, that ran into a bound. It belongs to no value."""
        self.shots: int | None = None if exact else int(weights.total() + unfinished)
        self.density = density
        """If it was asked for, the state of the returned qubits as a NumPy matrix, the first most significant."""
        self._weights = weights

    @property
    def counts(self) -> Counter[Any]:
        if self.shots is None:
            raise AttributeError("an exact run has `probabilities`, and no counts")
        return self._weights

    @property
    def probabilities(self) -> dict[Any, float]:
        """For a sampled run, these are the frequencies."""
        return {value: weight / (self.shots or 1) for value, weight in self._weights.items()}

    def __repr__(self) -> str:
        return f"<qlc.Result {dict(self._weights)!r}, unfinished={self.unfinished}>"
