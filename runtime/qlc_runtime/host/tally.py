"""What a run has found."""

from __future__ import annotations

from collections import Counter
from typing import Any


class Tally:
    """Weights are numbers of shots, or probabilities."""

    def __init__(self) -> None:
        self.weights: Counter[Any] = Counter()
        self.unfinished: float = 0
        self.density: Any = None
