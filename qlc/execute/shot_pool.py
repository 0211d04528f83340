"""The spare shots of a job sequence. A job may take more shots than its round needs, and later rounds use the rest."""

from __future__ import annotations

import random
from collections import Counter, deque
from typing import Any

from qlc_runtime.ir.circuit import Circuit
from qlc_runtime.results.decoder import ResultDecoder


class ShotPool:
    """The values that the shots of one circuit gave."""

    def __init__(self, circuit: Circuit, decoder: ResultDecoder) -> None:
        self.circuit, self.decoder = circuit, decoder
        self.seen: Counter[Any] = Counter()
        self.unused: deque[Any] = deque()

    def add(self, counts: Counter[Any], rng: random.Random) -> None:
        """Queue new shots behind the old. Their number depended on the old values, so mixing would add a bias."""
        self.seen += counts
        rng.shuffle(shots := list(counts.elements()))
        self.unused += shots

    def take(self, shots: int) -> Counter[Any]:
        """Remove and return the oldest shots, so that none is used twice."""
        return Counter(self.unused.popleft() for _ in range(shots))

    def guess(self, shots: int, rng: random.Random) -> Counter[Any]:
        """Make up values for a rehearsal: resample the shots so far, or decode random bits if there are none."""
        if self.seen:
            return Counter(rng.choices(list(self.seen), list(self.seen.values()), k=shots))
        counts, _ = self.decoder.decode_bits(Counter(rng.getrandbits(self.decoder.width) for _ in range(shots)))
        return counts
