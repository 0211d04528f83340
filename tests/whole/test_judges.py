"""The generated tests can fail: they find faults that are put in on purpose, and say where they are."""

import math
from collections import Counter
from contextlib import nullcontext

import numpy as np
import pytest

from qlc import pipeline
from qlc.codegen import allocation, compiled
from qlc.options import OBJECTIVES, Options
from qlc.passes.synthesis import matrices
from qlc.stage import join, result
from qlc.stage.routes import Routes
from qlc.stage.unknown import sums
from qlc_runtime.engines.near_clifford import amplitudes
from qlc_runtime.engines.paths import engine as paths
from qlc_runtime.engines.stim import references
from qlc_runtime.engines.stim.frames import FrameSimulators
from qlc_runtime.ir import channels
from qlc_runtime.ir.circuit import Gate
from qlc_runtime.ir.effects import AXES
from qlc_runtime.ir.gates import GATES, U
from qlc_runtime.machine import services
from support import seams
from support.engines import SHOTS, fits, try_engines
from support.generator import FEATURES
from support.judges import assert_agree, by_reference
from support.models import try_protocol
from support.trials import CHANGES, PASSES, assert_thorough, try_seed


def nothing_on(wire, origin):
    return Gate(GATES["P"], (wire,), (0.0,), origin)


def allocate_as_a_whole(flat):
    return allocation.allocate(flat.replace(is_part=False))


FAULTS = {
    "a join moves nothing": ("stager", join, "Move", lambda _, targets, origin: nothing_on(targets[0], origin)),
    "a wire is used again without a reset": ("legalisation", allocation, "Reset", nothing_on),
    "all declared gates commute": ("pass `cancel_gates`", AXES, U, ("U",)),
    "alternatives are not put back": ("stager", Routes, "swaps", lambda *_: []),
    "a matrix is rounded": ("pass `expand_gates`", matrices, "_TOLERANCE", 1e-3),
    "an angle is a base and a difference": ("stager", sums, "_NEGLIGIBLE", math.inf),
    "ancillas stay dirty": ("legalisation", compiled, "allocate", allocate_as_a_whole),
    "returned qubits are out of order": ("stager", result, "line_up", lambda _, __, outputs: outputs),
}
FIRST_SEEDS = {
    "all declared gates commute": 2_000_010,
    "alternatives are not put back": 39,
    "a matrix is rounded": 2_040_000,
    "an angle is a base and a difference": 471,
    "returned qubits are out of order": 39,
}
"""Seeds from which the search is short. From any seed it takes some hundred programs at most."""


@pytest.mark.usefixtures("short_search_for_loops")
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_found_and_located(fault, monkeypatch, request):
    (culprit, place, name, faulty), first = FAULTS[fault], FIRST_SEEDS.get(fault, 0)
    (monkeypatch.setitem if isinstance(place, dict) else monkeypatch.setattr)(place, name, faulty)
    matrices._many.cache_clear()
    request.addfinalizer(matrices._many.cache_clear)
    with pytest.raises(AssertionError, match=f"{culprit}.* is at fault"):
        for seed in range(first, first + 600):
            try_seed(seed)


@pytest.mark.parametrize("engine", ["paths", "Stim"])
def test_a_biased_engine_is_found(engine, monkeypatch):
    """Sampling alone is off, and by two parts in a hundred."""
    bernoulli, with_shots = FrameSimulators.bernoulli, paths._Run.with_shots

    def skewed(run, table):
        if run.shots and not table.has_shots:
            table.weights[0] *= 1.1
        return with_shots(run, table)

    if engine == "paths":
        monkeypatch.setattr(paths._Run, "with_shots", skewed)
    else:
        monkeypatch.setattr(FrameSimulators, "bernoulli", lambda own, p, size: bernoulli(own, min(1, p + 0.02), size))
    with pytest.raises(AssertionError, match=f"{engine} is at fault"):
        for seed in range(40):
            try_engines(seed)


def with_a_wrong_pair(kind, qubits, strengths, errors=channels._errors):
    return tuple(("XI" if string == "IZ" else string, p) for string, p in errors(kind, qubits, strengths))


def without_signs(states, terms, signs, after_sum=amplitudes.after_sum):
    return after_sum(states, terms, 0 * signs)


NOISE_FAULTS = {
    "a pair of Paulis is wrong": (channels, "_errors", with_a_wrong_pair, "paths"),
    "references merge without a correction": (references, "_difference", lambda *_: [], "stim"),
    "a rotation has the wrong sign": (amplitudes, "after_sum", without_signs, "near_clifford"),
    "a frame is aligned without its amplitudes": (
        amplitudes,
        "in_other_basis",
        lambda states, *_: states,
        "near_clifford",
    ),
    "`noiseless` has noise": (services.Services, "noiseless", lambda *_: services._CALL, "paths"),
}
"""For each fault: the object and attribute to patch, the faulty value, and the engine of the first run that fails."""


@pytest.mark.long
@pytest.mark.usefixtures("short_search_for_loops")
@pytest.mark.parametrize("fault", NOISE_FAULTS)
def test_a_fault_in_noise_is_found(fault, monkeypatch):
    place, name, faulty, engine = NOISE_FAULTS[fault]
    monkeypatch.setattr(place, name, faulty)
    with pytest.raises(AssertionError, match=f"the run with .*'{engine}'.* is at fault: AssertionError"):
        for seed in range(100):
            try_protocol(seed)


def test_the_test_of_fit_has_power():
    draw, expected = np.random.default_rng(1).multinomial, dict(enumerate([0.5, 0.3, 0.199, 0.001]))

    def passes(*shares):
        return sum(fits(dict(enumerate(counts)), expected) for counts in draw(SHOTS, shares, size=50).tolist())

    assert passes(0.5, 0.3, 0.199, 0.001) == 50
    assert passes(0.53, 0.27, 0.199, 0.001) == passes(0.496, 0.3, 0.199, 0.005) == 0


def test_every_pass_is_judged_alone():
    class Anything:
        is_part, fixed_shape, inputs, ops = True, True, [0], [Gate(GATES["CCX"], (0, 1, 2))]

    recipes = [pipeline.level_0(Anything), pipeline.level_1(Anything, Options(1))]
    for search in (pipeline.level_2(Anything, Options(1, minimize=goal)) for goal in OBJECTIVES):
        recipes += [*search.decompositions, [search.pauli_frame], search.folding, search.resyntheses]
        recipes += [search.ending, search.scheduling or []]
    assert {each for recipe in recipes for each in recipe} <= {each for group in PASSES.values() for each in group}


@pytest.mark.parametrize(
    ("first", "second"), [({}, {"0": 1}), ({}, {}), ({"0": 0.5}, {"0": 1}), ({"0": 0.5, "1": 0.5}, {"0": 0.5})]
)
def test_shots_that_are_missing_do_not_agree(first, second):
    for pair in ((first, second), (second, first)):
        with pytest.raises(AssertionError):
            assert_agree(*pair)


def test_a_phase_is_a_difference():
    plus, minus = (by_reference(f"H (new {bit})", measure=False) for bit in (0, 1))
    assert plus == pytest.approx(minus)
    with pytest.raises(AssertionError, match="apart"):
        assert_agree(plus, minus)


def test_a_run_that_shows_too_little_fails():
    full = Counter({"programs": 100}) + Counter([*FEATURES, *CHANGES])
    assert_thorough(full)
    for event in ("stager skipped", "unrolled for want of a loop"):
        with pytest.raises(AssertionError, match="too many"):
            assert_thorough(full + Counter({event: 20}))
    with pytest.raises(AssertionError, match="too few"):
        assert_thorough(full - Counter(CHANGES[:1]))


@pytest.mark.parametrize(
    ("programs", "skipped", "rare", "complaint"),
    [
        (250, 23, [0, 0], None),
        (250, 45, [], "too many"),
        (250, 0, [0, 0, 0], "too few"),
        (10_000, 1100, [40], None),
        (10_000, 1101, [], "too many"),
        (10_000, 0, [39], "too few"),
    ],
)
def test_only_a_short_run_of_new_programs_is_allowed_sampling_noise(programs, skipped, rare, complaint):
    counts = dict.fromkeys(["programs", *FEATURES, *CHANGES], programs) | dict(zip(CHANGES, rare, strict=False))
    with pytest.raises(AssertionError, match=complaint) if complaint else nullcontext():
        assert_thorough(Counter(counts | {"some pass skipped": skipped}), are_new=True)


@pytest.mark.long
@pytest.mark.parametrize("fault", seams.FAULTS)
def test_a_fault_between_the_parts_is_found(fault, monkeypatch):
    place, name, faulty, trial, complaint = seams.FAULTS[fault]
    monkeypatch.setattr(place, name, faulty)
    with pytest.raises(AssertionError, match=complaint):
        for seed in range(300):
            trial(seed)
