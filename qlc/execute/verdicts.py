"""Decides whether a test passes: exactly if an engine can do that soon, and otherwise from shots.

The host comes first, since only it can tell where a path fails. Nothing in an exact run is random, so each engine may
give up anywhere.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

from qlc.execute import simulators
from qlc.execute.engines import paths_engine
from qlc.execute.plan import Planner
from qlc.options import RunOptions
from qlc_runtime.base.errors import Error
from qlc_runtime.base.listener import Listener
from qlc_runtime.base.memory import TooLarge
from qlc_runtime.base.record import Record
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.engines.host.debugging import Examiner, Failure
from qlc_runtime.engines.host.qubits import DenseSimulator
from qlc_runtime.engines.host.simulation import Simulator
from qlc_runtime.engines.host.weighing import Probabilities, Shots, Weighing
from qlc_runtime.engines.protocol import Budget, GaveUp
from qlc_runtime.engines.sparse.simulator import SparseSimulator
from qlc_runtime.results.samples import NEGLIGIBLE, Samples

_MOST_OUTCOMES, _ROOM, _SECONDS = 1 << 13, 1 << 21, 3.0
"""The bounds on each attempt at an exact answer. The seconds are estimated, so a verdict is the same everywhere."""
_ROUNDING_OF_CIRCUITS = 1e-14
"""A gate from a matrix is synthesised within 1e-8, so a circuit may give an impossible value this often."""


class Verdict(Record):
    shots: int | None
    """None if it is exact."""
    failed: float | None
    """The probability or the number of shots that fail, among those that are kept. None if an error ended the run."""
    unfinished: float = 0
    failure: Failure | None = None
    keeps_any: bool = True

    @property
    def passed(self) -> bool:
        return self.keeps_any and not self.failure and not self.unfinished


def decide(planner: Planner, talking: Callable[[], Planner | None], shots: int, seeds: Seeds) -> Verdict:
    """`talking` gives the planner of the same test with its `trace` and `dump`, if it has any."""
    verdict = _exact(planner) or _sampled(planner, shots, seeds)
    if verdict.failure and (other := talking()):
        weighing = partial(Shots, shots, seeds.next()) if verdict.shots else partial(Probabilities, _MOST_OUTCOMES)
        if (host := _on_the_host(other, weighing)) and host.first:
            return verdict.replace(failure=host.first)
    return verdict


def _exact(planner: Planner) -> Verdict | None:
    if host := _on_the_host(planner, partial(Probabilities, _MOST_OUTCOMES)):
        return _of_host(host, None)
    with suppress(GaveUp, TooLarge, Error):
        if not isinstance(circuit := planner.circuit_or_reason(quick_attempt=True), str):
            found = paths_engine(planner, circuit).probabilities(Listener(), Budget(_SECONDS, _ROOM))
            return _of_values(found, planner, None)
    return None


def _sampled(planner: Planner, shots: int, seeds: Seeds) -> Verdict:
    try:
        return _of_values(simulators.sample(planner, RunOptions(shots), seeds, Listener()), planner, shots)
    except Error as error:
        if (
            error.code != "limit"
            and (host := _on_the_host(planner, partial(Shots, shots, seeds.next())))
            and host.first
        ):
            return _of_host(host, shots)
        return Verdict(shots, None, failure=Failure(error, []))


def _of_values(found: Samples, planner: Planner, shots: int | None) -> Verdict:
    zeros = found.counts()[0] if planner.interface.output.form in ("bit", "int") else 0
    failure = Failure(None, []) if zeros > _ROUNDING_OF_CIRCUITS * found.kept else None
    return _verdict(found, found.kept, zeros, failure, shots)


def _of_host(host: Examiner, shots: int | None) -> Verdict:
    return _verdict(host.samples, host.samples.kept + host.failed, host.failed, host.first, shots)


def _verdict(found: Samples, kept: float, failed: float, failure: Failure | None, shots: int | None) -> Verdict:
    unfinished = found.unfinished if found.unfinished > NEGLIGIBLE else 0
    scale = 1 if shots or not kept else 1 / kept
    return Verdict(shots, failed * scale, unfinished * scale, failure, keeps_any=kept > found.unfinished - unfinished)


def _on_the_host(planner: Planner, weighing: Callable[[], Weighing]) -> Examiner | None:
    for simulator in _simulators():
        host = Examiner(planner.machine, planner.interface.output, weighing(), simulator)
        with suppress(GaveUp, TooLarge):
            host.run(planner.interface.inputs, Listener())
            return host
    return None


def _simulators() -> Iterator[Simulator]:
    sparse, dense, left = SparseSimulator(), DenseSimulator(), _SECONDS

    def spend(seconds: float) -> None:
        nonlocal left
        if (left := left - seconds) < 0:
            raise GaveUp

    sparse.spend, sparse.room, dense.room = spend, _ROOM, _ROOM
    yield from (sparse, dense)
