"""Properties of random well-typed programs. QLC_PROGRAMS=N QLC_SEED=S tries N of them from that seed on.

Otherwise the seeds are fixed. The first few are tried with the other tests, and all of them in the `long` ones.
"""

import os
import random
import re
from collections import Counter

import pytest

import qlc
from qlc import frontend
from qlc.calculi.reference.calculus import DISCARDED
from qlc.calculi.reference.embed import start
from qlc.calculi.reference.notation import show
from qlc.calculi.reference.reduction import steps
from qlc.options import ENGINES
from support import counting, decoding, experiments, faults, flags, models, wide
from support.controllers import try_controllers, try_guards
from support.engines import try_engines
from support.generator import Generator, Program, codes, counters, guards, protocols
from support.generator.clones import Cloner
from support.judges import assert_agree, by_reference, job
from support.round_trips import FILES, try_round_trips
from support.sampling import try_many_runs
from support.trials import BATCH, assert_thorough, try_on_a_device, try_program, try_seed

FIRST, COUNT = int(os.environ.get("QLC_SEED", "0")), int(os.environ.get("QLC_PROGRAMS", "80"))
SEEDS = range(FIRST, FIRST + COUNT)
_FEW, _THOROUGH = 6, 80
_WITH_RARE_CONSTRUCTS = 95, 109, 127, 128, 215, 232
BATCHES = [SEEDS[start : start + BATCH] for start in range(0, COUNT, BATCH)]
if "QLC_PROGRAMS" not in os.environ:
    BATCHES = [SEEDS[:_FEW], pytest.param(SEEDS, marks=pytest.mark.long)]
in_batches = pytest.mark.parametrize("seeds", BATCHES, ids=lambda seeds: f"{seeds.start}-{seeds[-1]}")
INTERNALS = """let rec _fail l = _fail l
let take_back (_ : int) ((_ : list qbit), x) = x
let _pick (_ : list int) (_ : int) l = inr l
let _pick_two (_ : int * int) l = inr l
let _put gaps _ = gaps
let _put_two gaps _ = gaps
let _flip (_ : real) = coin ()
let _bit_flip (_ : real) q = X q
let _phase_flip = _bit_flip
let _depolarize = _bit_flip
let _damp = _bit_flip
let _depolarize2 (_ : real) pair = CZ pair
let _pauli_channel (_ : real) (_ : real) = _bit_flip
let _idle x = x
let _noiseless f x = f x
let _discard () = ()
let _and = CCX
"""
"""Names for what a reduction may show and a program cannot write."""
pytestmark = pytest.mark.usefixtures("short_search_for_loops")


@in_batches
def test_every_stage_keeps_the_meaning(seeds, record_property):
    counts, failures = Counter(), []
    is_fixed = len(seeds) >= _THOROUGH and "QLC_PROGRAMS" not in os.environ  # `conftest.py` judges new programs.
    for seed in (*seeds, *_WITH_RARE_CONSTRUCTS * is_fixed):
        try:
            counts += try_seed(seed)
        except Exception as failure:
            failure.add_note(f"To try it again: make fuzz PROGRAMS=1 SEED={seed}")
            failures.append(failure)
    record_property("counts", dict(counts))
    if failures:
        raise ExceptionGroup(f"{len(failures)} of {len(seeds)} programs fail", failures)
    if is_fixed:
        assert_thorough(counts)


@in_batches
def test_a_device_keeps_the_meaning(seeds):
    assert sum(map(try_on_a_device, seeds[::3])) >= len(seeds[::3]) // 2


@in_batches
def test_a_wide_circuit_keeps_its_meaning_when_it_is_routed(seeds):
    for seed in seeds[::6]:
        wide.try_clifford(seed)
        wide.try_permutation(seed)


@in_batches
def test_each_engine_gives_the_distribution(seeds):
    tried = sum(map(try_engines, seeds), Counter())
    assert min(tried["paths"], tried["stim"], tried["near_clifford"]) >= len(seeds) // 2
    assert len(seeds) < _THOROUGH or (tried["aer"] and tried["stim with a loop"])


@in_batches
def test_controllers_give_the_distribution(seeds, record_property):
    counts = sum(map(try_controllers, seeds[::2]), Counter())
    reported = "tried", "no circuit", "for", "while"
    record_property("counts", {f"on controllers: {name}": counts[name] for name in reported})
    if len(seeds) >= _THOROUGH:
        assert counts["tried"] > 0.35 * len(seeds) and counts["no circuit"] < 0.05 * len(seeds)
        assert not [name for name in (*counters.FEATURES, "for", "while") if not counts[name]]


@in_batches
def test_each_file_is_read_back_with_its_meaning(seeds):
    tried = sum(map(try_round_trips, seeds[1 :: 2 if len(seeds) > _FEW else _FEW]), Counter())
    assert len(seeds) < _THOROUGH or min(tried[each] for each in FILES) >= 10


@in_batches
def test_what_can_fail_runs_only_where_the_source_runs_it(seeds):
    counts = sum(map(try_guards, seeds), Counter())
    assert len(seeds) < _THOROUGH or not [name for name in guards.FEATURES if not counts[name]]


@in_batches
def test_each_flag_is_honoured_or_refused(seeds, cluster, record_property):
    """Requests are quick, so there are four for each seed."""
    numbers = range(4 * seeds.start, 4 * seeds.stop)
    counts = sum((flags.try_request(number, cluster.scheduler_address) for number in numbers), Counter())
    record_property("counts", {f"requests: {name}": count for name, count in counts.items()})
    if len(seeds) >= _THOROUGH:
        assert counts["too large"] < 0.1 * len(numbers) and not [name for name in flags.OUTCOMES if not counts[name]]


@in_batches
def test_a_noise_model_does_what_its_table_says(seeds, record_property):
    """Each protocol is run in about ten ways, so there is one for three seeds."""
    counts = sum(map(models.try_protocol, range(seeds.start // 3, -(-seeds.stop // 3))), Counter())
    record_property("counts", {f"protocols: {name}": count for name, count in counts.items()})
    if len(seeds) >= _THOROUGH:
        assert counts["too large"] <= len(seeds) // 30 and sum(name in counts for name in ENGINES) >= len(ENGINES) - 1


def test_protocols_have_every_construct():
    features = Counter()
    for generator in map(protocols.Protocols, range(300)):
        generator.protocol()
        features.update(generator.features)
    assert not [name for name in protocols.FEATURES if features[name] < 3]


@in_batches
def test_a_decomposed_call_has_the_noise_of_its_gates(seeds):
    counts = sum(map(models.try_decomposed_call, seeds), Counter())
    assert len(seeds) < _THOROUGH or (counts["too large"] < 0.1 * len(seeds) and all(map(counts.get, models.CALLS)))


@in_batches
def test_the_host_and_the_circuit_have_the_same_noise(seeds, record_property):
    counts = sum(map(models.try_host_against_circuit, seeds), Counter())
    record_property("counts", {f"under a model: {name}": count for name, count in counts.items()})
    if len(seeds) >= _THOROUGH:
        assert counts["agreed"] > 0.6 * len(seeds) and counts["left to the host"] < 0.15 * len(seeds)


@in_batches
def test_a_code_is_decoded_as_stim_would_have_it(seeds, record_property):
    """Each code is tried in about eight ways, so there is one for two seeds."""
    counts = sum(map(decoding.try_code, range(seeds.start // 2, -(-seeds.stop // 2))), Counter())
    record_property("counts", {f"codes: {name}": count for name, count in counts.items()})
    wanted = *codes.FEATURES, *decoding.ENDINGS, "REPEAT", "random detector", "stim", "paths", "host", "file for qir"
    assert len(seeds) < _THOROUGH or not [name for name in wanted if not counts[name]]


@in_batches
def test_the_search_for_faults_finds_what_trying_them_all_does(seeds, record_property):
    counts = sum(map(faults.try_search, range(seeds.start // 2, -(-seeds.stop // 2))), Counter())
    record_property("counts", {f"faults: {name}": count for name, count in counts.items()})
    wanted = "0 faults", "1 faults", "2 faults", "None faults", "retry loop", "branch", "postselect", "superposition"
    assert len(seeds) < _THOROUGH or not [name for name in wanted if not counts[name]]


@in_batches
def test_each_twirled_instance_keeps_the_meaning(seeds, record_property):
    counts = experiments.counted(experiments.try_twirling, seeds)
    record_property("counts", dict(counts))
    assert counts["twirled"] >= len(seeds) // 2
    assert len(seeds) < _THOROUGH or min(counts["twirled on a device"], counts["twirled with a store"]) >= 5


@in_batches
def test_values_and_observables_give_the_references_state(seeds, record_property):
    counts = experiments.counted(experiments.try_values, seeds)
    record_property("counts", dict(counts))
    assert counts["too large"] <= 1 + len(seeds) // 3
    assert len(seeds) < _THOROUGH or all(
        counts[name] for name in ("bound", "observed on paths", "observed on host", "observed on sparse")
    )


@in_batches
def test_mitigation_gives_the_mean_without_readout_errors(seeds):
    found = experiments.counted(experiments.mitigated_deviations, seeds[::2])
    deviations = [abs(each) for each in found.elements() if each != "too large"]
    assert max(deviations, default=0) < 6 and len(deviations) >= len(seeds) // 8
    assert len(seeds) < _THOROUGH or 0.3 < sum(each * each for each in deviations) / len(deviations) < 2.5


@in_batches
def test_an_estimate_is_a_plain_count(seeds):
    forms, programs = (sum(map(each, seeds), Counter()) for each in (counting.try_tree, counting.try_program))
    assert programs["skipped"] <= 1 + len(seeds) // 8
    assert len(seeds) < _THOROUGH or (programs["equal"] and all(map(forms.get, counting.FORMS)))


@in_batches
def test_the_steps_may_run_out_anywhere(seeds):
    outcomes = sum(map(flags.try_few_steps, seeds), Counter())
    assert len(seeds) < _THOROUGH or (outcomes["refused"] and outcomes["answered"])


@pytest.mark.long
@in_batches
def test_many_short_runs_give_the_distribution(seeds):
    """These are slow, so there is one for four seeds."""
    used = sum(map(try_many_runs, range(seeds.start // 4, -(-seeds.stop // 4))), Counter())
    assert len(seeds) < _THOROUGH or all(used[name] for name in ("two engines for one program", "host", "job sequence"))


def test_each_step_keeps_the_type_and_none_gets_stuck(monkeypatch):
    monkeypatch.setattr("qlc.calculi.reference.notation.LONGEST_TERM", 30_000)
    for seed in SEEDS[::20]:
        generator, choose = Generator(seed), random.Random(seed).choice
        checked, interface = frontend.check(job(generator.program(2).closed))
        closure = start(checked)
        for _ in range(60):
            if closure.term.is_value or len(closure.array) > 512:
                break
            following = steps(closure)
            assert sum(step.probability for step in following) == pytest.approx(1)
            closure = choose(following).closure
            if closure.term is DISCARDED:
                break
            qubits = "".join(f"let q{place} = new 0\n" for place in range(len(next(iter(closure.array)))))
            try:
                term = f"{INTERNALS}{qubits}let main : {interface.type} = {show(closure.term, in_full=True)}"
            except OverflowError:  # Each use of a library function is written out.
                break
            # A reduct has lost its signatures, and has a record's qubits wherever one of its fields is read.
            if generator.features.isdisjoint(["classical field", "recursion at other types"]):
                assert "main" in qlc.check(generator.with_gates(re.sub(r'\bfail\b(?! ")', "_fail", term))), seed


def test_a_qubit_that_is_used_twice_is_refused():
    for seed in SEEDS:
        with_qubit, with_bit = Cloner(seed).twins()
        assert "main" in qlc.check(with_bit)
        with pytest.raises(qlc.Error, match="not-duplicable"):
            pytest.fail(f"{with_qubit} has the types {qlc.check(with_qubit)}")


# Table 1.6 of Selinger and Valiron's chapter. V, W and F are values, and `x=V` lets M use x.
EQUATIONS = {
    "beta": ("x=V y=W M", "let y = {W} in let x = {V} in {M}", "let y = {W} in {M[V/x]}"),
    "beta pair": ("x=V y=W M", "let (x, y) = ({V}, {W}) in {M}", "{M[V/x][W/y]}"),
    "beta unit": ("M", "let () = () in {M}", "{M}"),
    "eta": ("F", "fun x -> {F} x", "{F}"),
    "beta 2": ("M", "let x = {M} in x", "{M}"),
    "eta pair": ("PAIR", "let (x, y) = {PAIR} in (x, y)", "{PAIR}"),
    "eta unit": ("UNIT", "let () = {UNIT} in ()", "{UNIT}"),
    "let app": ("G N", "let x = {G} in let y = {N} in x y", "{G} {N}"),
    "let lambda": ("x=V y=_ M", "let x = {V} in fun y -> {M}", "fun y -> let x = {V} in {M}"),
    "let pair": ("N M", "let x = {N} in let y = {M} in (x, y)", "({N}, {M})"),
    "let 1": ("x=N y=O M", "let y = (let x = {N} in {O}) in {M}", "let x = {N} in let y = {O} in {M}"),
    "let 2": ("x=V y=W M", "let x = {V} in let y = {W} in {M}", "let y = {W} in let x = {V} in {M}"),
}


def sides_of(name, generator):
    holes, *sides = EQUATIONS[name]
    opening, a, b, c = generator.opening(1), generator.type(1), generator.type(1), generator.type(1)
    types = {"V": a, "N": a, "W": b, "O": b, "_": b, "M": c, "F": ("once", a, c), "G": ("once", a, c)}
    types |= {"PAIR": ("*", a, b), "UNIT": "unit"}
    terms, bound = {}, {}
    for variable, _, hole in (word.rpartition("=") for word in holes.split()):
        generator.scope |= bound if hole in "MO" else {}
        terms[hole] = generator.value(types[hole]) if hole in "VWF" else generator.term(types[hole], 2 * (hole != "_"))
        generator.scope = {known: type_ for known, type_ in generator.scope.items() if known not in "xy"}
        bound = {} if hole == "O" else bound
        bound |= {variable: types[hole]} if variable else {}
    if "M" in terms and "V" in terms:
        terms["M[V/x]"] = generator.substituted(terms["M"], "x", terms["V"])
        terms["M[V/x][W/y]"] = generator.substituted(terms["M[V/x]"], "y", terms.get("W", "y"))
    result = {"eta": types["F"], "eta pair": types["PAIR"], "eta unit": "unit", "let lambda": ("once", b, c)}
    seen = generator.observe("it", (result | {"let pair": ("*", a, c)}).get(name, c))
    ending = generator.ending()
    opening += "".join(f"let {spare} = RY 1.9 (new 0) in " for spare in generator.spares)
    for side in sides:
        for hole, text in terms.items():
            side = side.replace(f"{{{hole}}}", text)
        yield generator.with_gates(f"let main = {opening} let it = ({side}) in ({seen}, {ending})\n")


@pytest.mark.long
@pytest.mark.parametrize("name", EQUATIONS)
def test_both_sides_of_an_equation_agree(name):
    compared = 0
    for seed in SEEDS[::100]:
        sides = list(sides_of(name, Generator(f"{name} {seed}")))
        meanings = [by_reference(side, measure=False, negligible=1e-5) for side in sides]
        if max(meaning.unexplored for meaning in meanings) < 0.1:
            assert_agree(*meanings, most_open=0.1)
            compared += 1
        for side in sides:
            try_program(Program(side))
    assert compared >= len(SEEDS[::100]) // 2
