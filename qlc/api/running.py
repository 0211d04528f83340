"""Runs a request at each of its points, in each basis of its observables, and makes `Result`s of the shots."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from qlc.api import observing
from qlc.api.request import at_least
from qlc.api.result import ObservedResult, Result, ResultWithShots
from qlc.api.sweeps import Sweep, many_points
from qlc.execute import simulators
from qlc.execute.plan import Planner, check_flags, is_mitigated_here
from qlc.options import Request, RunOptions
from qlc_runtime.base.errors import UsageError, need_extra
from qlc_runtime.base.listener import Listener, PartOfRun, WithoutRepeats
from qlc_runtime.base.memory import TooLarge, memory_errors
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.engines.paulis import PauliStrings
from qlc_runtime.experiments.collecting import Collected, Shots, collect
from qlc_runtime.experiments.design import NO_POINTS, Point, Points
from qlc_runtime.results.decoder import refusing_other_counts
from qlc_runtime.results.observables import Observation
from qlc_runtime.results.samples import Samples
from qlc_runtime.results.shots import SingleShots


class Run:
    """One run of a request. A `Program` passes `planner_for`, so that its runs share what has been compiled."""

    def __init__(
        self,
        request: Request,
        options: RunOptions,
        observe: object,
        listener: Listener,
        planner_for: Callable[[Request], Planner] = Planner,
    ) -> None:
        at_least(1, "shots", options.shots)
        if options.twirl is not None:
            at_least(1, "twirl", options.twirl)
        if options.mitigate not in (True, False):
            raise UsageError(f"mitigate is True or False, not {options.mitigate!r:.80}")
        if request.options.device:
            at_least(1, "max_jobs", options.max_jobs)
        self.options = options.replace(shots=int(options.shots), twirl=options.twirl and int(options.twirl))
        self.seeds, self.observed, self.listener = (
            Seeds(options.seed),
            observing.read(observe),
            WithoutRepeats(listener),
        )
        check_flags(request, self.options)
        if is_mitigated_here(request.options, options):  # The noise is that of -O0 at every level.
            request = request.replace(options=request.options.replace(optimize=0, minimize="gates"))
        if self.observed and options.exact:
            in_z = observing.in_basis(request, self.observed.first_basis)
            requests = [in_z, in_z.replace(options=in_z.options.replace(measure=False, keeps_qubits=True))]
        else:
            requests = observing.in_each_basis(request, self.observed)
        self.planners = list(map(planner_for, requests))

    def swept(self, points: object) -> Points:
        return NO_POINTS if points is None else many_points(points, self.planners[0].interface.reals)

    def results(self, points: Points) -> Any:
        """Return the `Result`, or for a sweep the `Sweep`."""
        with observing.checking_widths(self.observed):
            if self.options.exact:
                strings = PauliStrings(self.observed.strings) if self.observed else None
                results = [self._exact(*each, strings) for each in self._with_listeners(points)]
                _check_expectations(results, points, self.observed, self.listener)
                return _shaped(results, points)
            return _results(self._collected(points), points, self.observed, self._result, self.listener)

    def submit(self, points: Points, *, dry_run: bool) -> str:
        from qlc.execute.devices import DeviceRun

        with observing.checking_widths(self.observed):
            return DeviceRun(self.planners, self.observed, points, self.options).submit(self.listener, dry_run=dry_run)

    def _with_listeners(self, points: Points) -> Iterator[tuple[Point, Listener]]:
        return ((point, PartOfRun(self.listener, n, len(points.values))) for n, point in enumerate(points.values))

    def _collected(self, points: Points) -> Collected:
        planners, options = self.planners, self.options
        if planners[0].options.device:
            from qlc.execute.devices import DeviceRun

            return DeviceRun(planners, self.observed, points, options).sample(self.seeds, self.listener)
        if is_mitigated_here(planners[0].options, options):
            return simulators.mitigated(planners, points, options, self.seeds, self.listener)

        def in_each_basis(point: Point, listener: Listener) -> list[Shots]:
            return [
                Shots(simulators.sample(planner.at(point), options, self.seeds, PartOfRun(listener, n, len(planners))))
                for n, planner in enumerate(planners)
            ]

        return Collected([in_each_basis(*each) for each in self._with_listeners(points)])

    def _result(self, found: Samples) -> Result:
        interface, span = self.planners[0].interface, self.planners[0].program.span
        if self.options.memory:
            return ResultWithShots(interface.type, found, SingleShots(found, interface.output, self.seeds.next()), span)
        with memory_errors(span, ""):
            return _counted(interface.type, found, exact=self.options.exact)

    def _exact(self, point: Point, listener: Listener, strings: PauliStrings | None) -> Result:
        """An observed run has one final state, in which it finds all its expectations."""
        run = partial(simulators.probabilities, engine=self.options.engine)

        def probabilities(listener: Listener) -> Result:
            return self._result(run(self.planners[0].at(point), listener, density=self.options.density))

        if not (self.observed and strings):
            return probabilities(listener)
        found = run(self.planners[1].at(point), listener, density=False, strings=strings)
        if self.options.density:
            result = probabilities(listener)
        else:
            result = ObservedResult(self.planners[0].interface.type, found, partial(probabilities, Listener()))
        if (kept := found.kept) > 0:
            result.expectations = self.observed.exact(
                np.resize(found.means / kept, len(self.observed.strings)).tolist()
            )
        return result


def fetched(job_id: str, decoder: object, listener: Listener) -> Any:
    need_extra("qiskit_ibm_runtime", "ibm", "fetching a job")
    from qlc_runtime.devices.ibm import fetch

    try:
        record, jobs = fetch(job_id, decoder, listener)
        design, result = record.design, partial(_counted, record.design.settings[0].decoder.type)
        with refusing_other_counts():
            return _results(collect(design, jobs, record.backend), design.points, design.observation, result, listener)
    except TooLarge as refusal:
        raise UsageError(str(refusal)) from None


def _counted(type_: str, found: Samples, *, exact: bool = False) -> Result:
    number = float if exact else int
    facts = {"density": found.density, "engine": found.engine, "discarded": number(found.discarded)}
    return Result(type_, found.counts(), number(found.unfinished), exact=exact, **facts)


def _results(
    found: Collected,
    points: Points,
    observed: Observation | None,
    result: Callable[[Samples], Result],
    listener: Listener,
) -> Any:
    """Give each point the result of its first basis, with the expectations from all. Raise a failure, with those."""

    def of_point(bases: Sequence[Shots]) -> Result:
        results = [result(samples) for samples, _ in bases]
        for each, (_, estimator) in zip(results, bases, strict=True):
            each._instances = estimator
        if observed and all(each._estimator.kept > 0 for each in results):
            results[0].expectations = observed.sampled([each._estimator for each in results])
        return results[0]

    results = list(map(of_point, found.points))
    estimators = [estimator for bases in found.points for _, estimator in bases if estimator and estimator.is_mitigated]
    if useless := [each.overhead for each in estimators if each.is_useless]:
        listener.alert(
            f"at a sampling overhead of {max(useless):.3g}, these shots and instances are too few for mitigation: "
            "the error of a mean may be as large as its range; raise `--shots` and `--twirl`, or measure less"
        )
    if found.failure:
        found.failure.partial = _shaped(results, points) if any(each.counts for each in results) else None
        raise found.failure
    _check_expectations(results, points, observed, listener)
    return _shaped(results, points)


def _check_expectations(results: Sequence[Result], points: Points, observed: object, listener: Listener) -> None:
    """A sweep goes on past a point that has kept no shots, since the others have been paid for."""
    if observed and not all(each.expectations for each in results):
        if not points.is_sweep:
            raise UsageError("`postselect` has discarded every shot, so the observables have no expectation value")
        listener.alert("at some points `postselect` has discarded every shot, so those have no expectation values")


def _shaped(results: Sequence[Result], points: Points) -> Any:
    for result, point in zip(results, points.values, strict=True):
        result.values = point
    return Sweep(results) if points.is_sweep else results[0]
