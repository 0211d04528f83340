"""Packs the trials of an experiment into as few jobs as a device's limits allow."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import groupby
from operator import itemgetter

import numpy as np

from qlc_runtime.base.errors import UsageError
from qlc_runtime.experiments.design import Job, Meter, RateCheck, Setting, Trial


def pack(
    settings: Sequence[Setting],
    loads: Sequence[Fraction],
    room: float,
    meters: Sequence[Meter],
    random: np.random.Generator,
) -> list[Job]:
    """Return the jobs. Each has `room` for that many circuits, where one counts again at each point.

    `loads` has the share of a job's broadcasts that a circuit of each setting takes, however many points it has. Where
    those allow it, points stay whole, so that a failed job spoils few.
    """
    rows = [
        (number, instance, point)
        for number, setting in enumerate(settings)
        for instance in range(setting.circuits)
        for point in setting.points
    ]
    if sum(loads[number] for number, _ in {row[:2] for row in rows}) <= 1:
        rows.sort(key=itemgetter(2))
    kinds = [[n for n, meter in enumerate(meters) if meter[1] == kind] for kind in dict.fromkeys(k for _, k in meters)]
    pairs = math.ceil(max(len(each.instances) for each in settings) / 2)
    if kinds and len(rows) + 2 * pairs * len(kinds) > room:
        pairs = max(1, min(pairs, int(room) // 4 // len(kinds)))
    if (room := room - 2 * pairs * len(kinds)) < 1:
        raise UsageError("one job on this device is too small for an instance and the checks of its readout rates")
    return [
        Job(_trials(job), _checks(kinds, min(pairs, math.ceil(len(job) / 2)), random))
        for job in _filled(rows, loads, room)
    ]


def _filled(
    rows: Sequence[tuple[int, int, int]], loads: Sequence[Fraction], room: float
) -> list[list[tuple[int, int, int]]]:
    jobs: list[list[tuple[int, int, int]]] = []
    circuits, load = set[tuple[int, int]](), Fraction()
    for row in rows:
        if not jobs or len(jobs[-1]) + 1 > room or (row[:2] not in circuits and load + loads[row[0]] > 1):
            jobs.append([])
            circuits, load = set(), Fraction()
        load += 0 if row[:2] in circuits else loads[row[0]]
        circuits.add(row[:2])
        jobs[-1].append(row)
    return jobs


def _trials(rows: Sequence[tuple[int, int, int]]) -> list[Trial]:
    circuits = groupby(sorted(rows), itemgetter(0, 1))
    return [Trial(setting, instance, [point for _, _, point in own]) for (setting, instance), own in circuits]


def _checks(kinds: Sequence[Sequence[int]], pairs: int, random: np.random.Generator) -> list[RateCheck]:
    """Prepare random bits and their opposites. So each meter reads 0 and 1 equally often, among random neighbours."""
    found = []
    for meters in kinds:
        ones = (1 << len(meters)) - 1
        for _ in range(pairs):
            prepared = int.from_bytes(random.bytes(len(meters) // 8 + 1)) & ones
            found += [RateCheck(meters, prepared), RateCheck(meters, prepared ^ ones)]
    return found
