"""Seeds for Aer's jobs. Aer gives shot i the seed s + i, so the seeds of two jobs have to be far apart."""

from __future__ import annotations

import random

_STRIDE = 1 << 40
_JOBS_IN_A_SPLIT = 64


class Seeds:
    def __init__(self, seed: int | None) -> None:
        self._next = random.Random(None if seed is None else f"qlc {seed}").getrandbits(61)

    def next(self) -> int:
        self._next += _STRIDE
        return self._next

    def split(self) -> Seeds:
        """Seeds for a batch that runs elsewhere. These will not repeat them."""
        part = Seeds(0)
        part._next = self._next
        self._next += _JOBS_IN_A_SPLIT * _STRIDE
        return part
