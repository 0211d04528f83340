"""The design of an experiment: which circuits go in which job, and all that it takes to make sense of their shots.

It holds no circuit. A job record stores it, so its classes are plain tuples.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from qlc_runtime.results.decoder import ResultDecoder
from qlc_runtime.results.observables import Observation

Point: TypeAlias = tuple[float, ...]
"""A value for each parameter."""
Meter: TypeAlias = tuple[int, str]
"""A qubit with one way of measuring it. Each has an error rate of its own."""


class Points(NamedTuple):
    """The points of a run. A program without parameters has one, which is empty."""

    values: Sequence[Point] = ((),)
    is_sweep: bool = False
    """Whether the result is a list, with an item for each."""


NO_POINTS = Points()


class Instance(NamedTuple):
    """One of the random forms of a twirled circuit."""

    flips: int = 0
    """The classical bits to invert in each of its outcomes."""
    group: int = 0
    """Instances of one group are drawn together. Groups are independent."""
    stratum: int = 0
    """The set of `negated` from which it was drawn. Stratum 0 negates nothing."""
    negated: Sequence[int] = ()
    """The steering measurements whose bits it takes for their opposites, on purpose."""
    chance: float = 1.0
    """The probability of that choice within its stratum."""


class Setting(NamedTuple):
    """One compiled circuit: the program in one basis, for all points or for one."""

    decoder: ResultDecoder
    basis: int
    points: Sequence[int]
    instances: Sequence[Instance] = ()
    """They are there only if the circuit is twirled."""
    steering: Sequence[int] = ()
    """For mitigation, the meter of each measurement that a condition reads."""
    final: Sequence[tuple[int, int]] = ()
    """The classical bit and the meter of each measurement that only the result decoder reads."""
    measures: bool = True
    """A circuit that measures nothing has one outcome, and is not sent."""

    @property
    def meters(self) -> list[int]:
        """The meter of each measurement that is mitigated."""
        return [*self.steering, *(meter for _, meter in self.final)]

    @property
    def circuits(self) -> int:
        """The number of circuits that are sent for it."""
        return (len(self.instances) or 1) if self.measures else 0


class Trial(NamedTuple):
    """A circuit of a job that is a setting, or an instance of it, at some of its points."""

    setting: int
    instance: int
    points: Sequence[int]


class RateCheck(NamedTuple):
    """A circuit of a job that prepares known bits and measures them, with meter i into classical bit i."""

    meters: Sequence[int]
    prepared: int


class Job(NamedTuple):
    """The circuits of a job, in order: first its trials, then its checks."""

    trials: Sequence[Trial]
    checks: Sequence[RateCheck] = ()


class Design(NamedTuple):
    settings: Sequence[Setting]
    jobs: Sequence[Job]
    observation: Observation | None = None
    points: Points = NO_POINTS
    shots: int = 0
    """The shots of a setting at one point."""
    meters: Sequence[Meter] | None = None
    """They are there only if readout errors are to be cancelled."""
    seed: int = 0
    """The seed for what is drawn once the shots are in, so that each fetch of them gives the same result."""


def plain(decoders: Sequence[ResultDecoder], observation: Observation | None = None) -> Design:
    """Return the design of one job that has a circuit for each basis."""
    settings = [Setting(decoder, basis, [0]) for basis, decoder in enumerate(decoders)]
    return Design(settings, [Job([Trial(number, 0, [0]) for number in range(len(settings))])], observation)
