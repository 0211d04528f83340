"""`qlc test` and `qlc run --debug`."""

import json
import math
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

from qlc.execute import verdicts
from support.cases import ROOT

TESTING = 'import "std/testing.ql"\n'


def verdict(cli, text, *flags):
    Path("t.ql").write_text(text, encoding="utf-8")
    status, out, _ = cli("test", "--json", "--max-steps", 100_000, *flags)
    (test,) = json.loads(out)["tests"]
    assert status == (not test["passed"]) == bool(test["message"])
    return test


@pytest.mark.parametrize("folder", ["examples/concatenated", "tests/programs/library"])
def test_our_own_projects_pass(cli, folder):
    status, out, errors = cli("test", ROOT / folder, "--json")
    assert (status, errors) == (0, "") and all(each["exact"] for each in json.loads(out)["tests"])


@pytest.mark.parametrize(
    ("body", "probability"),
    [
        ("()", 0),
        ("(2 : int)", 0),
        ("(0 : bit, new 0)", 0),
        ("let rec f () = coin () || f () in f ()", 0),
        ("let b = coin () in let () = postselect b in b", 0),
        ("same_unitary 2 (map (RZ 0.3)) (map (P 0.3))", 0),
        ("is_zero (map H (map H (qubits 80)))", 0),
        ("(0 : int)", 1),
        ("not (meas (RY 2e-6 (new 0)))", 1e-12),
        ("let (a, b) = (coin (), coin ()) in let () = postselect (a || b) in a", 1 / 3),
        ('if coin () then fail "a" [] else coin ()', 0.75),
        ("same_unitary 1 (map T) id", math.sin(math.pi / 8) ** 2),
        ("same_unitary 2 rev id", 0.75),
        ("is_zero [new 1, H (new 0)]", 1),
        ("let q = with_scratch 1 (fun ([t], q) -> CNOT @ (q, t); ([t], q)) (new (coin ())) in 1", 0.5),
        ("let rec f x = f x in coin () || f ()", 0.5),
    ],
)
def test_a_test_fails_with_its_probability(cli, body, probability):
    test = verdict(cli, f"{TESTING}let test_it () = {body}")
    found = re.match(r"fails with probability (\S+)\n", test["message"])
    assert test["exact"] and float(found[1] if found else 0) == pytest.approx(probability, rel=1e-5, abs=0)


def test_a_value_that_cannot_be_0_is_pointed_out(cli, caplog):
    assert "has not run" in verdict(cli, "let test_it () x = assert 0")["message"]
    assert verdict(cli, "let test_it () = [1, 0]")["passed"] and "warning[test-value]" in caplog.text


def test_a_test_that_keeps_no_shot_fails(cli):
    assert "discards every shot" in verdict(cli, "let test_it () = postselect 0")["message"]


@pytest.mark.parametrize(
    ("ending", "message"), [("if b then 2 else 3", ""), ("b", r"fails in \d+ of 200 shots"), ("assert b", "assertion")]
)
def test_what_is_too_large_to_be_exact_is_sampled(cli, monkeypatch, ending, message):
    monkeypatch.setattr(verdicts, "_ROOM", 2)
    text = f"let test_it () = let (b, c) = CZ (RY 1.0 (new 0), H (new 0)) in let b = meas b xor meas (H c) xor coin () in {ending}"
    test = verdict(cli, text, "--shots", 200, "--seed", 1)
    assert not test["exact"] and test["passed"] == (not message) and re.search(message, test["message"])


def test_what_is_run(cli):
    Path("deep").mkdir()
    Path("deep/a.ql").write_text("let main = 1 div 0\nlet test_data = [1]\nlet test_of n = n + 1\nlet test_a () = 1")
    Path("broken.ql").write_text("let test_b () = oops")
    Path("c.ql").write_text('import "deep/a.ql"\nlet test_c () = test_a ()\nlet test_c () = 0\nlet other () = 0')
    status, out, _ = cli("test", "--json")
    found = [(each["file"], each["name"], each["passed"]) for each in json.loads(out)["tests"]]
    expected = [("c.ql", "test_c", True), ("c.ql", "test_c", False), ("deep/a.ql", "test_a", True)]
    assert (status, found) == (1, [("broken.ql", "broken.ql", False), *expected]) and "`oops` is not defined" in out
    assert cli("test", "deep", "deep/a.ql")[:2] == (0, "ok      deep/a.ql: test_a (exact)\n1 passed, 0 failed\n")
    assert cli("test", "c.ql", "-k", "_a")[0] == 1
    assert [
        cli("test", *words)[0] for words in (["nowhere"], ["deep", "--junit", "c.ql"], ["deep", "--junit", "deep"])
    ] == [2] * 3


def test_only_a_failing_path_speaks_and_its_text_stays_text(cli):
    text = "<b a='1'>&amp; ]]> \x01 é"
    Path("a&b.ql").write_text(
        f'let rec f k = let () = trace "try {{}}" [k] in if coin () then (k < 2 || fail "{text}" []) else f (k + 1)\n'
        'let test_fails () = f 0\nlet test_passes () = trace "quiet" []',
        encoding="utf-8",
    )
    status, out, errors = cli("test", "--junit", "out.xml")
    assert (status, errors) == (1, "try 0\ntry 1\ntry 2\n") and "in `f 0` at a&b.ql:2:" in out
    root = ElementTree.parse("out.xml").getroot()
    (failure,) = root.iter("failure")
    assert text.replace("\x01", "\\x01") in failure.text and (root.get("tests"), root.get("failures")) == ("2", "1")
    assert {each.tag for each in root.iter()} == {"testsuites", "testsuite", "testcase", "failure", "system-err"}


def debugged(cli, text, *flags):
    Path("p.ql").write_text(text)
    return cli("run", "p.ql", "--debug", "--json", *flags)


@pytest.mark.parametrize("engine", ["host", "sparse"])
def test_a_dump_shows_the_state(cli, engine):
    text = "let (a, b) = CNOT (S (RY 1.0 (new 0)), new 1)\nlet main = let (b, _a) = dump (b, dump a) in adjoint dump b"
    _, _, said = debugged(cli, text, "--engine", engine)
    numbers = [complex(each.replace("i", "j")) for each in re.findall(r"\S+[+-]\S+i", said)]
    c, s = math.cos(0.5), math.sin(0.5)
    assert numbers == pytest.approx([c * c, 0, 0, s * s, s, -1j * c], abs=1e-6)
    assert re.findall(r"\|(\d+)>", said) == ["01", "10"] and "no state is known under `adjoint`" in said


def test_a_trace_shows_the_shot_that_is_returned(cli):
    text = 'let main = let bits = map (fun _ -> coin ()) (range 20) in let () = trace "{}" [bits] in bits'
    _, out, said = debugged(cli, text)
    assert json.loads(out)["counts"] == {said.strip(): 1}


def test_what_was_said_comes_before_an_error(cli):
    status, _, said = debugged(cli, 'let main = let () = trace "so far" [] in 1 div 0')
    assert status == 1 and said.startswith("so far\nerror[evaluation]")


@pytest.mark.parametrize("flags", ["--exact", "--backend aer", "--engine stim", "--unroll 2", "--twirl 2"])
def test_what_a_debugger_cannot_honour_is_refused(cli, flags):
    status, _, said = debugged(cli, "coin ()", *flags.split())
    assert status == 2 and flags.split()[0] in said
