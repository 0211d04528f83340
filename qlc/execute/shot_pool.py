"""The shots of a series of jobs. A job may take more than its round needs, and later rounds use up the rest."""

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

    def add(self, counts: Counter[Any], dealer: random.Random) -> None:
        """They wait behind the older shots. The values of those have decided their number, so to mix is a bias."""
        self.seen += counts
        dealer.shuffle(shots := list(counts.elements()))
        self.unused += shots

    def take(self, shots: int) -> Counter[Any]:
        """No shot is used twice."""
        return Counter(self.unused.popleft() for _ in range(shots))

    def guess(self, shots: int, guesses: random.Random) -> Counter[Any]:
        """What so many shots might give: as those before them did, or random bits if there were none."""
        if self.seen:
            return Counter(guesses.choices(list(self.seen), list(self.seen.values()), k=shots))
        counts, _ = self.decoder.decode_bits(Counter(guesses.getrandbits(self.decoder.width) for _ in range(shots)))
        return counts
