"""The command, as people and scripts use it."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from qlc import pipeline
from support.cases import ROOT, counts_from_qiskit

TELEPORT = ROOT / "examples/teleport.ql"
QLC = [sys.executable, "-m", "qlc"]


def test_check(cli):
    assert cli("check", ROOT / "examples/coin.ql") == (0, "main : bit\n", "")
    assert json.loads(cli("check", TELEPORT, "--json")[1])["types"]["main"] == "bit"


def test_compile_then_decode_without_the_source(cli):
    Path("p.ql").write_text("let other = 0 let flip b n = (meas (X (new b)), n)")
    assert cli("compile", "p.ql", "--entry", "flip", "--arg", "0", "--arg", "-pi", "-o", "p.qasm") == (0, "", "")
    Path("p.ql").unlink()
    Path("counts.json").write_text(json.dumps(counts_from_qiskit(Path("p.qasm").read_text(), 9)), encoding="utf-16")
    report = json.loads(cli("decode", "p.qasm", "counts.json", "--json")[1])
    counts = {"(1, -3.141592653589793)": 9}
    assert report == {"type": "bit * real", "shots": 9, "counts": counts, "unfinished": 0, "discarded": 0}


def test_run(cli):
    assert cli("run", TELEPORT, "--shots", 10) == (0, f"bit, 10 shots\n0  10  100.0%  {'#' * 40}\n", "")
    Path("p.ql").write_text("S (H (new 0))")
    assert json.loads(cli("run", "p.ql", "--exact", "--density", "--json")[1]) == {
        "type": "qbit",
        "probabilities": {"|0>": 0.5, "|1>": 0.5},
        "unfinished": 0,
        "discarded": 0,
        "density": [[[0.5, 0], [0, -0.5]], [[0, 0.5], [0.5, 0]]],
        "engine": "host",
    }


def test_run_says_in_one_line_that_the_host_drives(cli):
    status, out, errors = cli("run", ROOT / "tests/programs/host/count_tries.ql", "--json")
    assert (status, json.loads(out)["shots"], errors.count("\n")) == (0, 1024, 1)
    assert "host" in errors


def test_trace(cli):
    steps = json.loads(cli("trace", ROOT / "examples/coin.ql", "--tree", "--json")[1])["steps"]
    assert [(step["rule"], round(step["probability"], 9), step["state"], step["term"]) for step in steps[1:]] == [
        ("new", 1, "|0>", "meas (H q0)"),
        ("H", 1, "0.7071|0> + 0.7071|1>", "meas q0"),
        ("meas", 0.5, "|0>", "0"),
        ("meas", 0.5, "|1>", "1"),
    ]
    assert cli("trace", TELEPORT, "--seed", 1) == cli("trace", TELEPORT, "--seed", 1)
    assert "4. " not in cli("trace", TELEPORT, "--depth", 3)[1]


@pytest.mark.parametrize(("stage", "mark"), [("anf", "= if"), ("cps", "where k"), ("host", ":: k")])
def test_emit(cli, stage, mark):
    status, out, _ = cli("compile", TELEPORT, "--emit", stage)
    assert (status, mark in out, "gate CX" in out) == (0, True, True)


@pytest.mark.parametrize(
    ("words", "lines"),
    [
        (["flat"], ["inputs q0", "H q0", "H q0", "RX(2.0 * theta_0) q0", "outputs q0"]),
        (["optimized"], ["inputs q0", "RX(2.0 * theta_0) q0", "outputs q0"]),
        (["optimized", "-O0"], ["inputs q0", "H q0", "H q0", "RX(2.0 * theta_0) q0", "outputs q0"]),
        (["fitted", "--measure"], ["qubits 1", "RX(2.0 * theta_0) q0", "result[0] = measure q0"]),
    ],
)
def test_emit_shows_circuits_as_the_flags_make_them(cli, words, lines):
    Path("p.ql").write_text("let main t q = RX (2 * t) (H (H q))")
    assert cli("compile", "p.ql", "--emit", *words) == (0, "\n".join([*lines, ""]), "")


def test_emit_abbreviates_formulas_that_share_their_parts(cli):
    Path("p.ql").write_text("let main = repeat 40 (fun (a, b) -> (a != (b && coin ()), (a && b) != coin ())) (1, 0)")
    status, out, _ = cli("compile", "p.ql", "--emit", "flat")
    assert (status, "where f0 stands for" in out, len(out) < 20_000) == (0, True, True)


def test_a_failure_leaves_the_output_as_it_was(cli):
    Path("bad.ql").write_text("let main = 1 div 0")
    Path("out.qasm").write_text("earlier")
    status, out, errors = cli("compile", "bad.ql", "-o", "out.qasm")
    assert (status, out, Path("out.qasm").read_text()) == (1, "", "earlier")
    assert "error[evaluation]" in errors and "bad.ql:1:12" in errors
    assert sorted(os.listdir()) == ["bad.ql", "out.qasm"]


@pytest.mark.parametrize(
    "words",
    ["compile missing.ql", "compile .", "compile p.ql -o nowhere/p.qasm", "compile p.ql -o p.ql", "run p.ql --shots 0", "decode p.ql p.ql", ""],
)  # fmt: skip
def test_wrong_usage(cli, words):
    Path("p.ql").write_text("coin ()")
    status, out, errors = cli(*words.split())
    assert (status, out, "error" in errors, Path("p.ql").read_text()) == (2, "", True, "coin ()")


def test_an_internal_fault_says_so(cli, monkeypatch):
    monkeypatch.setattr(pipeline, "flatten", None)
    monkeypatch.delenv("QLC_DEBUG")
    status, _, errors = cli("compile", TELEPORT)
    assert (status, "bug in qlc" in errors) == (70, True)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_files_as_people_save_them(cli, encoding, newline):
    Path("é è.ql").write_bytes(f"-- déjà{newline}let\tcafé\u00a0= 2{newline}".encode(encoding))
    assert cli("check", "é è.ql") == (0, "café : int\n", "")


@pytest.mark.parametrize("text", ["{'1': 3, '0': 2}", "{“1”:\u00a03,\r\n\t“0x0”: 2}"])
def test_counts_as_people_paste_them(cli, text):
    Path("p.ql").write_text("coin ()")
    Path("counts.json").write_bytes(text.encode("cp1252"))
    cli("compile", "p.ql", "-o", "p.qasm")
    assert json.loads(cli("decode", "p.qasm", "counts.json", "--json")[1])["counts"] == {"0": 2, "1": 3}


def test_a_suite_as_people_paste_it(cli):
    Path("é\u00a0.ql").write_text("coin ()")
    Path("p.ql").write_text("coin ()")
    for line in ('program = "é\u00a0.ql"', '\u00a0program\u00a0= "p.ql"'):
        Path("suite.toml").write_bytes(f"[cases.a]\r{line}".encode("cp1252"))
        assert cli("bench", "suite.toml", "--save")[0] == 0
    Path("suite.toml").write_text("[cases.a]\nprogram = “p.ql”", encoding="utf-8")
    status, _, errors = cli("bench", "suite.toml")
    assert (status, "left double quotation mark" in errors) == (2, True)


def test_the_same_input_gives_the_same_bytes():
    source = (ROOT / "examples/bell.ql").read_bytes()
    runs = [subprocess.run([*QLC, "compile", "-"], input=source, capture_output=True, check=True) for _ in range(3)]
    assert len({run.stdout for run in runs}) == 1


def test_compiling_imports_nothing_heavy(tmp_path):
    script = "import sys; from qlc.tools.cli.main import execute; execute(sys.argv[1:]); print(*sys.modules)"
    words = ["compile", ROOT / "tests/programs/dynamic/teleport.ql", "-o", tmp_path / "a.qasm"]
    modules = subprocess.run([sys.executable, "-c", script, *words], capture_output=True, text=True).stdout.split()
    assert "qlc.stage.stage" in modules
    assert not {"qiskit", "numpy", "networkx"} & set(modules)


@pytest.mark.parametrize("words", [["compile", TELEPORT], ["run", TELEPORT], ["repl"]])
def test_a_closed_pipe_ends_quietly(words):
    """The prompt must not go on to its second entry."""
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*QLC, *words], input=b"1\noops\n", stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.long
def test_ctrl_c_ends_a_run_inside_aer():
    command = [*QLC, "run", ROOT / "examples/bell.ql", "--shots", "1000000000", "--backend", "aer"]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as run:
        time.sleep(3)
        run.send_signal(signal.SIGINT)
        try:
            assert run.wait(30) == -signal.SIGINT
        finally:
            run.kill()
