"""What every engine offers, and the rule that it keeps: no choice may depend on an outcome that is kept.

An engine that gave up on costly shots, for the next one to draw them again, would favour the cheap outcomes. So a
choice rests on the circuit, on probabilities, or on a *pilot*: a small run whose shots are thrown away. An engine that
has drawn a shot to keep goes on to the end, or fails. A new engine is a folder, and an attempt in `choice`.

Once it has decided to go on, an engine divides the shots into *batches*, each with a seed of its own. So the counts are
the same whether the batches run here or on a cluster.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable
from typing import Any, Protocol

from qlc_runtime.base.listener import Listener, PartOfRun
from qlc_runtime.base.memory import most_values, require_room_for
from qlc_runtime.base.record import Record
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.results.decoder import ResultDecoder
from qlc_runtime.results.samples import Samples

_SHARE = 8
"""The ratio of a run's shots to its pilot's. More shots share more work, so it bounds the ratio of their costs too."""
_USUAL_PARTS = 100
"""A guess at the size of a value, where no result decoder tells it."""


class Budget(Record):
    """The work beyond which an engine gives up. Seconds are estimated and never timed, so a seed repeats a run."""

    seconds: float = math.inf
    amplitudes: float = math.inf


UNLIMITED = Budget()


class GaveUp(Exception):
    """An engine would go beyond its budget. It has drawn no shot that is kept, so another may start."""


class Batches(Record):
    """The shots of a run: those that are drawn already, and the batches that are still to draw."""

    drawn: Samples
    count: int = 0
    draw: Callable[[int, Listener], Samples] | None = None
    """Draws the batch of a number. It can be sent to another process."""

    def run(self, listener: Listener, numbers: range | None = None) -> Samples:
        """Draw the batches here, or only some of them, and add them to `drawn`."""
        for number in range(self.count) if numbers is None else numbers:
            assert self.draw
            self.drawn.add(self.draw(number, PartOfRun(listener, number, self.count)))
            listener.progress((number + 1) / self.count, f"{self.drawn.total:,.0f} shots")
        return self.drawn


class Sampler(Protocol):
    """Whatever draws shots: an engine, the choice among engines, or the host."""

    def batches(self, shots: int, seeds: Seeds, listener: Listener) -> Batches: ...

    def sample(self, shots: int, seeds: Seeds, listener: Listener) -> Samples:
        return self.batches(shots, seeds, listener).run(listener)


class Engine(Sampler, Protocol):
    """A simulator that is ready to run one circuit."""

    def estimate(self, shots: int) -> float:
        """About how many seconds the shots take if all goes well."""

    def batches(self, shots: int, seeds: Seeds, listener: Listener, budget: Budget = UNLIMITED) -> Batches: ...


def pilot_shots(shots: int) -> int:
    return -(-shots // _SHARE)


def refuse_if_hopeless(sampler: Sampler, shots: int, seeds: Seeds, decoder: ResultDecoder | None = None) -> None:
    """Find out by a pilot that the different values would not fit in memory, and not after hours of sampling."""
    possible = min(shots, 1 << len(decoder.places)) if decoder else shots
    if possible > (most := most_values(decoder.parts if decoder else _USUAL_PARTS)):
        # Among n shots, about n^2 / 2k pairs agree if there are k values. So this expects 16 pairs at the bound.
        pilot = sampler.sample(min(1 + math.isqrt(32 * most), pilot_shots(shots)), seeds, Listener())
        require_room_for(_values_to_expect(pilot.counts(), shots), pilot.parts)


def _values_to_expect(pilot: Counter[Any], shots: int) -> float:
    """Estimate a lower bound on the number of distinct values in `shots` shots, from the counts of a pilot.

    The number of unseen values is the Chao1 lower bound, with three standard deviations added to the values that came
    twice. They are taken to be equally likely.
    """
    frequencies = Counter(pilot.values())
    once, twice = frequencies[1], frequencies[2]
    if once < 2:
        return len(pilot)
    unseen = once * (once - 1) / 2 / (twice + 3 * math.sqrt(twice) + 7)
    probability = once / (pilot.total() * unseen + once)
    return len(pilot) - unseen * math.expm1(-probability * (shots - pilot.total()))
