"""What every engine offers. A new engine is a folder with such a class, and an attempt in `choice`."""

from __future__ import annotations

import math
from typing import Protocol

from qlc_runtime.base.listener import Listener
from qlc_runtime.base.record import Record
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.results.samples import Samples


class Budget(Record):
    """The work beyond which an engine gives up. Seconds are estimated and never timed, so a seed repeats a run."""

    seconds: float = math.inf
    amplitudes: float = math.inf


UNLIMITED = Budget()


class GaveUp(Exception):
    """An engine would go beyond its budget. It has drawn no shot that is kept, so another may start (see `pilots`)."""


class Sampler(Protocol):
    """Whatever draws shots: an engine, the choice among engines, or the host."""

    def sample(self, shots: int, seeds: Seeds, listener: Listener) -> Samples: ...


class Engine(Protocol):
    """A simulator that is ready to run one circuit."""

    def estimate(self, shots: int) -> float:
        """About how many seconds the shots take if all goes well."""

    def sample(self, shots: int, seeds: Seeds, listener: Listener, budget: Budget = UNLIMITED) -> Samples: ...
