"""A flag is honoured, or refused by name. One that cannot change the answer gets a note."""

import json
import math
import re
from pathlib import Path

import pytest

import qlc
from qlc import options
from qlc.options import _log_once
from qlc_runtime.engines.host import driver
from support.ibm_server import DEVICE
from support.judges import assert_agree, by_circuit, by_reference

PLAIN = "let main = meas (RY 0.3 (new 0))"
WITH_ANCILLA = "let main = meas (RY 0.3 (with_scratch 1 (fun (s, q) -> (s, q)) (new 0)))"
RETRY = "let rec go q = if coin () then q else go (T q)\nlet main = meas (H (go (H (new 0))))"
TRIES = "let rec tries k = if coin () then k else tries (k + 1)\nlet main = tries 0"
FRAGILE = "let main = if meas (new 0) then 1 div 0 else 2"


@pytest.fixture(autouse=True)
def fresh_notes():
    options._log_once.cache_clear()


@pytest.mark.parametrize("source", [PLAIN, WITH_ANCILLA])
def test_an_exact_run_is_of_the_approximation(source):
    found = qlc.run(source, exact=True, precision=0.2).probabilities.get(1, 0)
    assert found == pytest.approx(by_circuit(qlc.compile(source, precision=0.2)).get("1", 0))
    assert found != pytest.approx(math.sin(0.15) ** 2)


def test_ancillas_are_still_checked_under_an_approximation():
    with pytest.raises(qlc.Error, match="does not come back in state 0"):
        qlc.run(WITH_ANCILLA.replace("(s, q))", "(map X s, q))"), exact=True, precision=0.2)


@pytest.mark.parametrize("mode", [{}, {"exact": True}, {"density": True}], ids=str)
@pytest.mark.parametrize(
    ("source", "flag", "value"),
    [(RETRY, "target", "ibm"), (TRIES, "precision", 0.1), (FRAGILE, "unroll", 2), (FRAGILE, "precision", 0.1)],
)
def test_the_host_does_not_stand_in_for_a_circuit_that_a_flag_asks_for(source, flag, value, mode):
    assert qlc.run(source, max_steps=20_000, **mode).unfinished < 1e-9
    with pytest.raises((qlc.Error, qlc.UsageError), match=f"`--{flag}`"):
        qlc.run(source, max_steps=20_000, **{flag: value}, **mode)


def test_a_job_sequence_does_not_stand_in_for_an_unrolled_circuit():
    with pytest.raises(qlc.Error, match="`--unroll`"):
        qlc.run(FRAGILE, backend="fake_manila", unroll=2)


def test_a_target_is_never_sent_a_job_in_place_of_aer(ibm, cli):
    Path("p.ql").write_text(PLAIN)
    status, _, errors = cli("run", "p.ql", "--target", DEVICE, "--backend", "aer")
    assert (status, "name it as the backend" in errors, ibm.jobs) == (2, True, {})


def test_aer_counts_iterations_as_far_as_the_steps_allow(monkeypatch):
    """The mean trip count is 3,283. The bounds are 8 and 1,048,576 iterations."""
    monkeypatch.setattr(driver, "MOST_DECISIONS", 8)
    source = "let rec go q = if meas (RY 0.0349 (new 0)) then q else go (Z q) in meas (go (new 1))"
    options = {"backend": "aer", "precision": 1e-5, "shots": 2, "seed": 1}
    few, many = (qlc.run(source, max_steps=steps, **options) for steps in (3000, 400 << 20))
    assert (few.unfinished, many.counts) == (2, {1: 2})


@pytest.mark.parametrize(
    ("source", "words", "flags"),
    [
        (PLAIN, "run --exact --shots 5 --seed 1 --backend aer", ["--shots", "--seed", "--backend aer"]),
        (PLAIN, "run --max-jobs 3", ["--max-jobs"]),
        (TRIES, "run --backend aer --cluster tcp://127.0.0.1:1 --max-steps 20000", ["--backend aer", "--cluster"]),
        (PLAIN, "compile --target qir --raw", ["--raw"]),
        (PLAIN, "compile --emit anf -O2 --unroll 3", ["-O", "--unroll"]),
        (PLAIN, "compile --emit flat --precision 0.1 --unroll 3", ["--precision"]),
        (PLAIN, "trace --tree --seed 1", ["--seed"]),
        (PLAIN, "run --shots 5 --seed 1 -O2", []),
    ],
)
def test_a_flag_with_nothing_to_do_gets_a_note(source, words, flags, cli, caplog):
    Path("p.ql").write_text(source)
    status, _, errors = cli(*words.split(), "p.ql")
    assert (status, re.findall(r"note: `(.*)` has no effect", errors + caplog.text)) == (0, flags)


def test_hardware_takes_no_seed(ibm, cli, caplog):
    Path("p.ql").write_text(PLAIN)
    for words in ([], ["--no-wait"]):
        caplog.clear()
        _log_once.cache_clear()
        status, _, errors = cli("run", "p.ql", "--backend", DEVICE, "--shots", 5, "--seed", 1, *words)
        assert status == 0 and "`--seed` has no effect" in errors + caplog.text


@pytest.mark.parametrize(
    ("words", "flag"),
    [("compile --target qir --backend fake_manila", "--backend"), ("translate --entry other", "--entry")],
)
def test_flags_that_would_be_lost_are_refused(words, flag, cli):
    Path("p.ql").write_text(PLAIN + "\nlet other = 1")
    status, _, errors = cli(*words.split(), "p.ql")
    assert status == 2 and flag in errors


def test_a_backend_is_a_target_for_compile(cli):
    Path("p.ql").write_text(PLAIN)
    assert "success" in json.loads(cli("stats", "p.ql", "--backend", "fake_manila", "--json")[1])


RUNNING_PARITY = """let rec go n odd qs = if n == 0 then qs else
    let odd = odd xor coin () in go (n - 1) odd (if odd then STEP qs else qs)
let main = go 14 0 (RY 0.4 (new 0), H (new 0), new 1)"""


@pytest.mark.parametrize("target", [None, "ibm", "qir", "openqasm3"])
@pytest.mark.parametrize(
    "step",
    ["(H a, b, c)", "(SX a, Y b, c)", "CCX (a, b, c)", "CSWAP (a, b, c)", "let (a, b) = CY (a, b) in (a, b, H c)"],
)
def test_no_later_stage_adds_a_rotation_to_clifford_and_t_gates(step, target):
    program = qlc.compile(RUNNING_PARITY.replace("STEP", f"(fun (a, b, c) -> {step})"), precision=1e-3, target=target)
    assert not re.search(r"\b(r[xyz]|c?p|U)(__body)?\(", program.qir() if target == "qir" else program.qasm())


def test_the_gates_that_replace_a_later_rotation_do_what_it_did(monkeypatch):
    monkeypatch.setattr("qlc.passes.legalise.conditions._MOST_CUBES", 2)
    source = """let rec go n odd q = if n == 0 then q else let odd = odd xor coin () in go (n - 1) odd (T (if odd then H q else q))
    let main = go 6 0 (new 0)"""
    assert "ry(" in qlc.compile(source, measure=True).qasm()
    assert_agree(by_circuit(qlc.compile(source, measure=True, precision=1e-3)), by_reference(source, most_steps=30_000))
