"""Gathers the shots of an experiment's jobs by point and basis, and measures the readout rates from its checks."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from qlc_runtime.base.errors import BackendError, Error
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.experiments.design import Design, Instance, RateCheck, Setting
from qlc_runtime.experiments.estimator import InstanceEstimator, InstanceShots, Rates
from qlc_runtime.experiments.outcomes import CUT_OFF, Outcomes, bit_reader, read, samples_of, thinned
from qlc_runtime.results.decoder import ResultDecoder
from qlc_runtime.results.samples import Samples

JobResult: TypeAlias = Sequence[Samples] | BackendError
"""The shots of each circuit of a job at each of its points, or why there are none."""
WORST_RATE = 0.45
"""A meter that errs more often tells too little for its errors to be cancelled."""


class Shots(NamedTuple):
    """The shots of one point in one basis. They have an estimator of their own if they are not independent."""

    samples: Samples
    estimator: InstanceEstimator | None = None


class Collected(NamedTuple):
    points: Sequence[Sequence[Shots]]
    """The shots of each point in each basis."""
    failure: BackendError | Error | None = None
    """What went wrong, if some shots are missing or could not be mitigated."""


class _Drawn(NamedTuple):
    instance: int
    job: int
    samples: Samples


def reader(circuit: Setting | RateCheck) -> ResultDecoder:
    """The result decoder with which a device is to draw the shots of a circuit."""
    if isinstance(circuit, RateCheck):
        return bit_reader([("c", len(circuit.meters))], range(len(circuit.meters)))
    return bit_reader(circuit.decoder.registers, circuit.decoder.places) if circuit.instances else circuit.decoder


def collect(design: Design, results: Sequence[JobResult], engine: str) -> Collected:
    """`engine` is named for a circuit that has not run anywhere."""
    seeds, problems = Seeds(design.seed), [str(each) for each in results if isinstance(each, BackendError)]
    drawn, rates = _sorted(design, results)
    if rates and design.meters and (worst := rates.values.max()) > WORST_RATE:
        (qubit, _), rates = design.meters[rates.values.max(axis=0).argmax()], None
        problems.append(f"qubit {qubit} was misread in {worst:.0%} of its checks, so nothing is mitigated")

    def shots(setting: Setting, own: Sequence[_Drawn]) -> Shots:
        if not setting.measures:
            return Shots(samples_of(Counter({0: design.shots}), setting.decoder, engine))
        if not (own and setting.instances):
            return Shots(own[0].samples if own else Samples(engine))
        instances = _unflipped(setting, own, design.shots, np.random.default_rng(seeds.next()))
        has_all_strata = _strata([each.instance for each in instances]) == _strata(setting.instances)
        if not has_all_strata:
            problems.append("where too many instances are missing, the others are not mitigated")
        return _together(setting, instances, rates if has_all_strata else None, own[0].samples.engine, seeds.next())

    points: list[list[Shots]] = [[] for _ in design.points.values]
    for number, setting in sorted(enumerate(design.settings), key=lambda each: each[1].basis):
        for point in setting.points:
            points[point].append(shots(setting, drawn[number, point]))
    return Collected(points, BackendError("\n".join(dict.fromkeys(problems))) if problems else None)


def _sorted(design: Design, results: Sequence[JobResult]) -> tuple[dict[tuple[int, int], list[_Drawn]], Rates | None]:
    """Return the shots of each setting at each point, and the rates if the design has checks for them."""
    drawn, meters = defaultdict[tuple[int, int], list[_Drawn]](list), len(design.meters or ())
    rates = Rates(*np.zeros((3, len(design.jobs), meters)))
    for number, (job, result) in enumerate(zip(design.jobs, results, strict=True)):
        if not isinstance(result, BackendError):
            rest = iter(result)
            for setting, instance, points in job.trials:
                for point in points:
                    drawn[setting, point].append(_Drawn(instance, number, next(rest)))
            for table, row in zip(rates, _rates(job.checks, list(rest), meters), strict=True):
                table[number] = row
    return drawn, None if design.meters is None else rates


def _strata(instances: Sequence[Instance]) -> set[int]:
    return {each.stratum for each in instances}


def _unflipped(
    setting: Setting, drawn: Sequence[_Drawn], shots: int, random: np.random.Generator
) -> list[InstanceShots]:
    """Undo the flips of each instance. If the shots do not divide evenly, the later instances give one back."""
    places, with_more, found = setting.decoder.places, shots % len(setting.instances), []
    for number, job, samples in drawn:
        instance = setting.instances[number]
        outcomes = sorted(thinned(read(samples, places), int(0 < with_more <= number), random).items())
        righted = {each if each == CUT_OFF else each ^ instance.flips: count for each, count in outcomes}
        found.append(InstanceShots(instance, job, Counter(righted)))
    return found


def _together(
    setting: Setting, instances: Sequence[InstanceShots], rates: Rates | None, engine: str, seed: int
) -> Shots:
    """Join the instances. Without rates, those that take a wrong branch on purpose are of no use."""
    instances = [each for each in instances if rates or not each.instance.stratum]
    outcomes: Outcomes = Counter()
    for each in instances:
        outcomes.update(each.outcomes)
    estimator = InstanceEstimator(setting, instances, rates, seed) if instances else None
    return Shots(samples_of(outcomes, setting.decoder, engine), estimator)


def _rates(checks: Sequence[RateCheck], drawn: Sequence[Samples], meters: int) -> Rates:
    """The mean of each meter's rates for a 0 and for a 1, which is its rate under twirling."""
    wrong, shots = np.zeros((2, 2, meters))
    for (own, prepared), samples in zip(checks, drawn, strict=True):
        outcomes = read(samples, range(len(own)))
        for place, meter in enumerate(own):
            bit = prepared >> place & 1
            shots[bit, meter] += outcomes.total()
            wrong[bit, meter] += sum(count for outcome, count in outcomes.items() if outcome >> place & 1 != bit)
    shares = wrong / np.maximum(shots, 1)
    errors = np.sqrt((shares * (1 - shares) / np.maximum(shots - 1, 1)).sum(axis=0)) / 2
    return Rates(shares.mean(axis=0), errors, shares[1] - shares[0])
