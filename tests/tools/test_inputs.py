"""No command writes over a file that it has read, by any name."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import qlc

FILES = {
    "main.ql": 'import "part.ql"\nimport "bell.qasm" as f\nlet main = map meas (f (two ()))',
    "part.ql": "let two () = qubits 2",
    "bell.qasm": 'OPENQASM 2.0;\ninclude "qelib1.inc";\ninclude "outer.inc";\nqreg q[2];\nflip q[0];\n',
    "outer.inc": 'include "inner.inc"; // include "spare.inc";\n',
    "inner.inc": "gate flip a { x a; }\n",
    "counts.json": '{"01": 3}',
    "suite.toml": 'baseline = "out.json"\n[cases.one]\nprogram = "main.ql"\n',
}


@pytest.fixture(autouse=True)
def project(cli):
    for name, text in FILES.items():
        Path(name).write_text(text)
    yield
    assert {name: Path(name).read_text() for name in FILES} == FILES


@pytest.mark.parametrize("name", ["bell.qasm", "./sub/../bell.qasm", "outer.inc", "inner.inc", "part.ql", "main.ql"])
def test_by_its_name(name, cli):
    os.mkdir("sub")
    assert cli("compile", "main.ql", "-o", name)[0] == 2


@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize(
    ("victim", "words"),
    [
        ("part.ql", "compile main.ql -o out.qasm"),
        ("main.ql", "compile main.ql -o out.qpy"),
        ("part.ql", "compile main.ql -o out.ll"),
        ("bell.qasm", "compile main.ql --emit flat -o out.txt"),
        ("bell.qasm", "draw main.ql -o out.txt"),
        ("part.ql", "run main.ql --plot out.svg"),
        ("counts.json", "decode made.qasm counts.json --plot out.svg"),
        ("suite.toml", "bench suite.toml --save"),
        ("part.ql", "bench suite.toml --save"),
    ],
)
def test_through_a_link(victim, words, link, cli):
    assert cli("compile", "main.ql", "-o", "made.qasm")[0] == 0
    link(victim, "out.json" if "bench" in words else words.split()[-1])
    status, _, errors = cli(*words.split())
    assert status == 2 and "one of the files that were read" in errors


def test_as_standard_input():
    Path("typed.txt").write_text("coin ()")
    command = [sys.executable, "-m", "qlc", "compile", "-", "-o", "typed.txt"]
    with open("typed.txt") as typed:
        done = subprocess.run(command, stdin=typed, capture_output=True)
    assert (done.returncode, Path("typed.txt").read_text()) == (2, "coin ()")


def test_from_python():
    program = qlc.compile(Path("main.ql"))
    with pytest.raises(qlc.UsageError, match="were read"):
        program.save("bell.qasm")


def test_other_files_are_still_replaced(cli):
    for name in ("out.qasm", "spare.inc"):
        Path(name).write_text("old")
        assert cli("compile", "main.ql", "-o", name)[0] == 0 and "OPENQASM" in Path(name).read_text()
