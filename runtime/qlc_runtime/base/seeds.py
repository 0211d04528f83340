"""Derives all the random seeds of a run from the one that the user gives.

They are the children of NumPy's `SeedSequence`, which hashes its entropy together with the child's place in the tree.
So the seeds of jobs, batches and workers are independent in all their bits, and any of those bits may be cut off.
"""

from __future__ import annotations

import numpy as np


class Seeds:
    def __init__(self, seed: int | np.random.SeedSequence | None) -> None:
        if not isinstance(seed, np.random.SeedSequence):
            seed = np.random.SeedSequence(None if seed is None else list(f"{seed}".encode()))  # It may be negative.
        self._sequence = seed

    def next(self, bits: int = 62) -> int:
        """Return a seed for one generator. Aer adds the shot number to it, and the sum has to fit a signed 64 bits."""
        (child,) = self._sequence.spawn(1)
        return int(child.generate_state(1, np.uint64)[0]) >> (64 - bits)

    def split(self) -> Seeds:
        """Return an independent source of seeds."""
        return Seeds(*self._sequence.spawn(1))

    def numbered(self, number: int) -> int:
        """Return the seed for one of many batches, whichever of the others have asked for theirs."""
        own = self._sequence
        return Seeds(np.random.SeedSequence(own.entropy, spawn_key=(*own.spawn_key, number))).next()
