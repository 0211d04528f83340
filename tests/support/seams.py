"""Faults between the parts of qlc, to put in on purpose, each with the generated test that has to find it."""

import itertools

import numpy as np

import qlc
from qlc.execute import simulators
from qlc.passes import speculation
from qlc.stage import overflow
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.engines.host.weighing import Probabilities
from qlc_runtime.engines.pilots import GaveUp
from qlc_runtime.engines.stim import engine as frames
from support.controllers import try_guards
from support.flags import generated_request, try_request
from support.sampling import try_many_runs

_probabilities, _next = simulators._probabilities, Seeds.next


def _keeping_the_pilot(engine, shots, seed, most_seconds):
    run = frames._Run(engine, np.random.default_rng(seed), most_seconds)
    try:
        run.follow(shots)
    except GaveUp:
        return False
    engine.sample = lambda *_: run.found
    return True


def _by_a_stride(seeds, bits=62):
    if not hasattr(seeds, "stream"):
        seeds.stream = itertools.count(_next(seeds), 1 << 40)
    return next(seeds.stream) % (1 << bits)


def _scratch_goes_to_the_host(lowered, density, listener):
    checked = None if density or lowered.options.target else simulators._with_promises_checked(lowered, listener)
    return checked or _probabilities(lowered, density, listener)


def _errors_go_to_the_host(lowered, density, listener):
    try:
        return _probabilities(lowered, density, listener)
    except qlc.Error:
        if lowered.altering_flag:
            raise
        return lowered.by_host(Probabilities(), listener, density=density)


def _try_request(seed):
    _, flags = generated_request(seed)
    return "cluster" in flags or try_request(seed, None)


FAULTS = {
    "a pilot's shots are kept": (frames.StimEngine, "is_affordable", _keeping_the_pilot, try_many_runs, "coins show 1"),
    "all jobs get one seed": (Seeds, "next", _by_a_stride, try_many_runs, "retries never succeed"),
    "scratch loses `--precision`": (
        simulators,
        "_probabilities",
        _scratch_goes_to_the_host,
        _try_request,
        "was ignored",
    ),
    "an error loses `--target`": (simulators, "_probabilities", _errors_go_to_the_host, _try_request, "was ignored"),
    "a division leaves its branch": (speculation, "_must_stay", lambda _: False, try_guards, "is at fault"),
    "a known number overflows": (overflow, "known_overflow", lambda *_: None, try_guards, "is at fault"),
}
"""Where each goes, what it is, the trial of a seed, and what that says when it fails."""
