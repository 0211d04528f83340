"""The design of an experiment as the fields of a job record, which docs/formats.md describes."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

from qlc_runtime.experiments.design import Design, Instance, Job, Points, RateCheck, Setting, Trial
from qlc_runtime.results.decoder import ResultDecoder
from qlc_runtime.results.observables import Observation
from qlc_runtime.results.stored_types import earlier

_LARGE = 1 << 63


def stored(design: Design) -> dict[str, object]:
    """Return all but the result decoders and the observables. Sets of bits are written in hexadecimal."""
    settings = [
        {
            **{name: getattr(each, name) for name in ("basis", "points", "measures", "steering", "final")},
            "instances": [[f"{flips:x}", *others] for flips, *others in each.instances],
        }
        for each in design.settings
    ]
    jobs = [
        {"trials": trials, "checks": [[meters, f"{prepared:x}"] for meters, prepared in checks]}
        for trials, checks in design.jobs
    ]
    facts = {name: getattr(design, name) for name in ("shots", "meters", "seed")}
    return {
        "points": design.points.values,
        "sweep": design.points.is_sweep,
        **facts,
        "settings": settings,
        "jobs": jobs,
    }


def restored(fields: Mapping[str, Any], decoders: Sequence[ResultDecoder], observation: Observation | None) -> Design:
    """Read what `stored` gives. If it is damaged, this raises one of Python's own errors."""
    values = [tuple(map(_finite, point)) for point in fields["points"]]
    meters = fields["meters"] and [(earlier(qubit, _LARGE), str(kind)) for qubit, kind in fields["meters"]]
    points, count = len(values), len(meters or ())

    def setting(own: Mapping[str, Any], decoder: ResultDecoder) -> Setting:
        steering = _indices(own["steering"], count)
        final = [(earlier(place, decoder.width), earlier(meter, count)) for place, meter in own["final"]]
        instances = [_instance(each, decoder.width, len(steering)) for each in own["instances"]]
        where = earlier(own["basis"], _LARGE), _indices(own["points"], points)
        return Setting(decoder, *where, instances, steering, final, bool(own["measures"]))

    def trial(number: int, instance: int, own: Sequence[int]) -> Trial:
        instances = len(settings[earlier(number, len(settings))].instances)
        return Trial(number, earlier(instance, instances or 1), _indices(own, points))

    settings = [setting(*each) for each in zip(fields["settings"], decoders, strict=True)]
    jobs = [
        Job(
            [trial(*each) for each in job["trials"]],
            [RateCheck(_indices(own, count), earlier(int(bits, 16), 1 << len(own))) for own, bits in job["checks"]],
        )
        for job in fields["jobs"]
    ]
    shots, seed = (earlier(fields[name], _LARGE) for name in ("shots", "seed"))
    return checked(Design(settings, jobs, observation, Points(values, bool(fields["sweep"])), shots, meters, seed))


def checked(design: Design) -> Design:
    """Make sure that each point has one setting for each basis, and that each of its instances runs once."""
    bases = len(design.observation.bases) if design.observation else 1
    cells = sorted((point, each.basis) for each in design.settings for point in each.points)
    wanted = Counter(
        (number, instance, point)
        for number, each in enumerate(design.settings)
        for instance in range(each.circuits)
        for point in each.points
    )
    rows = Counter((*trial[:2], point) for job in design.jobs for trial in job.trials for point in trial.points)
    is_whole = bool(cells) and cells == list(product(range(len(design.points.values)), range(bases)))
    is_checked = not design.meters or all(
        {meter for check in job.checks for meter in check.meters} == set(range(len(design.meters)))
        for job in design.jobs
    )
    has_all_strata = all(not each.instances or min(i.stratum for i in each.instances) == 0 for each in design.settings)
    is_covered = not design.observation or design.observation.is_covered
    if not (is_whole and is_covered and rows == wanted and is_checked and has_all_strata):
        raise ValueError(design)
    return design


def _instance(fields: Sequence[Any], width: int, steering: int) -> Instance:
    flips, group, stratum, negated, chance = fields
    if not 0 < chance < math.inf or bool(stratum) != bool(negated):
        raise ValueError(fields)
    numbers = earlier(int(flips, 16), 1 << width), earlier(group, _LARGE), earlier(stratum, steering + 2)
    return Instance(*numbers, _indices(negated, steering), float(chance))


def _indices(numbers: Sequence[int], size: int) -> list[int]:
    return [earlier(each, size) for each in numbers]


def _finite(value: float) -> float:
    if not math.isfinite(value):
        raise ValueError(value)
    return float(value)
