"""Faults between the parts of qlc, to put in on purpose, each with the generated test that has to find it."""

import itertools

import qlc
from qlc.execute.plan import Plan, Planner
from qlc.passes import speculation
from qlc.stage import overflow
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.engines.protocol import Batches
from qlc_runtime.engines.stim import engine as stim_engine
from support.controllers import try_guards
from support.flags import generated_request, try_request
from support.sampling import try_many_runs

_for_probabilities, _next = Planner.for_probabilities, Seeds.next


def _keeping_the_pilot(engine, shots, seeds, listener, budget):
    return Batches(stim_engine._Sampling(engine, seeds.next(), listener, budget.seconds).of(shots))


def _by_a_stride(seeds, bits=62):
    if not hasattr(seeds, "stream"):
        seeds.stream = itertools.count(_next(seeds), 1 << 40)
    return next(seeds.stream) % (1 << bits)


def _ancillas_to_host(planner, **flags):
    is_misled = "lend" in planner._operations and not (
        flags["density"] or planner.options.target or planner.options.unroll
    )
    return [Plan("host", "")] if is_misled else _for_probabilities(planner, **flags)


def _errors_to_host(planner, **flags):
    try:
        yield from _for_probabilities(planner, **flags)
    except qlc.Error:
        if planner.altering_flag:
            raise
        yield Plan("host", "")


def _try_request(seed):
    _, flags = generated_request(seed)
    return "cluster" in flags or "engine" in flags or try_request(seed, None)


FAULTS = {
    "a pilot's shots are kept": (stim_engine.StimEngine, "batches", _keeping_the_pilot, try_many_runs, "coins show 1"),
    "all jobs get one seed": (Seeds, "next", _by_a_stride, try_many_runs, "retries never succeed"),
    "an ancilla loses `--precision`": (Planner, "for_probabilities", _ancillas_to_host, _try_request, "was ignored"),
    "an error loses `--target`": (Planner, "for_probabilities", _errors_to_host, _try_request, "was ignored"),
    "a division leaves its branch": (speculation, "_must_stay", lambda _: False, try_guards, "is at fault"),
    "a known number overflows": (overflow, "known_overflow", lambda *_: None, try_guards, "is at fault"),
}
"""For each fault: the object and attribute to patch, the faulty value, the trial of a seed, and its failure message."""
