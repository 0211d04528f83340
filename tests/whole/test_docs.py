"""Each page of the manual is run from top to bottom, in a folder of its own.

| Block | Must |
|---|---|
| `ml` | Check, unless a later block shows its error. With `-- NAME.ql` as its first line, it is saved. |
| `qasm` | Check. It is saved under the name in its first line. |
| `python` | Run, after the page's earlier ones. |
| `stim`, `qsharp` | Be sampled by Stim, or be evaluated by Q#. |
| `sh` | Succeed, line by line. What installs or makes must name an extra or a target that exists. |
| `console` | Print what it shows. `...` stands for any text, and the figures of a sampled histogram may differ. |
| `toml`, `json`, `lua` | Be read by what is meant to read it, or name a command that qlc has. |

The snippets in the tables of docs/comparison.md run too, each in the tool that its row names.
"""

import io
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest
import stim

import qlc
from qlc.tools.bench.baseline import read_baseline
from qlc.tools.cli.commands import COMMANDS
from support.cases import ROOT
from support.ibm_server import DEVICE

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
MANUAL = "\n".join(page.read_text("utf-8") for page in PAGES)
EXTRAS = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
IDIOM_IMPORTS = """
from pathlib import Path
from qiskit import AncillaRegister, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import PhaseOracleGate, QFTGate, RYGate
from qiskit.primitives import StatevectorEstimator
from qiskit_aer.noise import NoiseModel, depolarizing_error, pauli_error
from qiskit_ibm_runtime.fake_provider import FakeManilaV2
"""


def blocks(page):
    return re.findall(r"(?ms)^```(\w*)\n(.*?)^```", page.read_text("utf-8"))


class Reader:
    def __init__(self, page, cli, monkeypatch):
        self.page, self.cli, self.monkeypatch, self.scope = page.read_text("utf-8"), cli, monkeypatch, {}

    def command(self, line, typed=""):
        self.monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(typed.encode())))
        words = [{"ibm_kingston": DEVICE, "JOB": "job0"}.get(word, word) for word in shlex.split(line, comments=True)]
        assert words[0] == "qlc"
        return self.cli(*words[1:])

    def ml(self, text):
        name = re.match(r"-- (\w+\.ql)\n", text)
        if name:
            Path(name[1]).write_text(text, encoding="utf-8")
        assert (name and f"--> {name[1]}:" in self.page) or qlc.check(text)

    def qasm(self, text):
        (path := Path(re.match(r"// (\w+\.qasm)\n", text)[1])).write_text(text, encoding="utf-8")
        assert qlc.check(path)

    def python(self, text):
        exec(text, self.scope)

    def stim(self, text):
        self.scope["stim_bell"] = stim.Circuit(text)
        self.scope["stim_bell"].compile_sampler().sample(1)

    def qsharp(self, text):
        from qdk import qsharp

        self.scope["qsharp"] = qsharp
        qsharp.eval(text)

    def idiom(self, tool, code):
        """Run the snippet of a table cell, with the names that the page says are in scope."""
        if tool == "Qiskit" or code.startswith(("qlc.", "qsharp.", "stim_bell.")):
            self.python(f"{IDIOM_IMPORTS}qc = QuantumCircuit(3, 3)\n{code}")
        elif tool == "Stim":
            stim.Circuit(code).compile_sampler().sample(1)
        elif tool == "Q#":
            self.qsharp(f"{{ use (a, b, c) = (Qubit(), Qubit(), Qubit()); {code} ResetAll([a, b, c]); }}")
        else:
            imports = 'import "std/noise.ql"\nimport "std/controls.ql"\nimport "std/qec.ql"\n'
            qlc.run(f"{imports}let main = let [a, b, c] = map H (qubits 3) in {code}", exact=True)

    def sh(self, text):
        for line in text.splitlines():
            if line.startswith("qlc"):
                status, _, errors = self.command(line)
                assert status == 0, errors
            else:
                assert line.startswith(("python3 -m venv", "pip install", "make ")), line

    def console(self, text):
        for line, shown in re.findall(r"(?ms)^\$ (.*?)\n(.*?)(?=^\$ |\Z)", text):
            typed = re.findall(r"(?m)^\d+> (.*\n)", shown)
            status, out, errors = self.command(line, "".join(typed))
            found, shown = out + errors if typed else errors + out, re.sub(r"(?m)^\d+> .*\n", "", shown)
            if " shots\n" in shown:
                found, shown = (re.sub(r"  +[\d,]+ +[\d.]+(%|e-).*", " N", each) for each in (found, shown))
            pattern = ".*".join(map(re.escape, re.split(r"\.\.\.\n?", shown)))
            assert re.fullmatch(pattern, found, re.DOTALL), found
            assert bool(status) == bool(re.search(r"error\[|can cause a failure", shown))

    def toml(self, text):
        if server := tomllib.loads(text).get("language-server"):
            assert server["qlc"]["args"][0] in COMMANDS
        else:
            Path(re.match(r"# (.*)", text)[1]).write_text(text)

    def json(self, text):
        Path("shown.json").write_text(text)
        assert read_baseline("shown.json")

    def lua(self, text):
        assert re.search(r'cmd = { "qlc", "(\w+)" }', text)[1] in COMMANDS


SLOW_PAGES = "experiments.md", "devices.md", "hardware.md", "costs.md"


@pytest.mark.parametrize(
    "page",
    [pytest.param(page, marks=[pytest.mark.long] * (page.name in SLOW_PAGES)) for page in PAGES if blocks(page)],
    ids=lambda page: page.name,
)
def test_the_examples_work(page, cli, monkeypatch, request):
    shutil.copytree(ROOT / "examples", "examples")
    if "ibm_kingston" in page.read_text("utf-8"):
        request.getfixturevalue("ibm")
    reader = Reader(page, cli, monkeypatch)
    for language, text in blocks(page):
        getattr(reader, language)(text)
    idioms = re.findall(r"(?m)^\|[^|]*\| (qlc|Qiskit|Stim|Q#) \| (`.*`) \|$", reader.page)
    assert bool(idioms) == (page.name == "comparison.md")
    for tool, cell in idioms:
        reader.idiom(tool, "\n".join(re.findall(r"`(.*?)`", cell)))


def test_the_guide_to_noise_quotes_its_example():
    (_, quoted), *_ = blocks(ROOT / "docs/noise.md")
    example = (ROOT / "examples/steane_code.ql").read_text("utf-8")
    assert [part for part in quoted.split("\n\n")[1:] if part not in example] == []


def test_the_files_that_the_architecture_names_exist():
    folders = "qlc", "runtime", "tests", "benchmarks"
    paths = [path.as_posix() for folder in folders for path in (ROOT / folder).rglob("*")]
    named = re.findall(r"`(\w+/[\w/.]+|\w+\.py)`", (ROOT / "docs/architecture.md").read_text("utf-8"))
    assert named and [name for name in named if not any(path.endswith(f"/{name}") for path in paths)] == []


def test_what_is_to_be_installed_or_made_exists():
    assert set(re.findall(r"pip install '\.\[(\w+)\]'", MANUAL)) <= set(EXTRAS)
    targets = re.findall(r"(?m)^([\w-]+):", (ROOT / "Makefile").read_text())
    assert set(re.findall(r"(?m)(?:^|`)make ([\w-]+)(?:`|$| [A-Z])", MANUAL)) <= set(targets)


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_and_flag_is_in_the_reference(command, cli):
    reference = (ROOT / "docs" / ("bench.md" if command == "bench" else "commands.md")).read_text("utf-8")
    flags = set(re.findall(r"--[a-z-]+", cli(command, "--help")[1])) - {"--help", "--output", "--stdio"}
    assert [word for word in (f"qlc {command}", *flags) if word not in reference] == []


def test_each_public_name_is_in_the_reference():
    reference, result = (ROOT / "docs/python.md").read_text("utf-8"), qlc.run("1", shots=1)
    names = [name for name in (*qlc.__all__, *dir(qlc.compile("1")), *dir(result)) if not name.startswith("_")]
    assert [name for name in names if not re.search(rf"[`.]{name}[`(]", reference)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#:]*)(?:#(.*?))?\)", page.read_text("utf-8")):
        headings = re.findall(r"(?m)^#+ (.*)", (page.parent / (path or page.name)).read_text("utf-8"))
        assert not anchor or anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
