"""Drawings of circuits, histograms, and notebooks."""

import base64
import importlib.util
import io
import json
import os
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import nbformat
import pytest
from IPython.core.formatters import DisplayFormatter
from matplotlib.image import imread
from nbclient import NotebookClient

import qlc
from qlc.codegen.emit.qasm import to_qasm
from support.cases import ROOT, cases

TELEPORT = ROOT / "examples/teleport.ql"
SIGNATURES = {"png": b"\x89PNG", "pdf": b"%PDF", "svg": b"<?xml"}


def wires(source, **options):
    """Return the label of each wire, and the first gate on it."""
    return re.findall(r"(?m)^ *q\[\d+\](?: \((.*?)\))?:[^\w\n]*(\w*)", qlc.compile(source, **options).draw())


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("let main (first, second) = (H second, T first)", [("first", "T"), ("second", "H")]),
        ("let main (a, b, c) = CCX (a, b, c)", [("a", ""), ("b", ""), ("c", "X")]),
        ("let main = let up = X (new 0) in let plus = H (new 0) in (plus, up)", [("plus", "H"), ("up", "X")]),
        ("let main = let qs = qubits 2 in map H qs", [("qs[0]", "H"), ("qs[1]", "H")]),
        ("let main = let [a, b] = qubits 2 in (S a, T b)", [("a", "S"), ("b", "T")]),
        ("let main = let p = (H (new 0), [X (new 0)]) in p", [("p[0]", "H"), ("p[1][0]", "X")]),
        ("let step ψ' = T (H ψ') let main = step (new 0)", [("ψ'", "H")]),
        ("let main = let a = H (new 0) in let x = meas a in let b = SX (new 0) in (x, meas b)", [("a, b", "H")]),
        ("let main = map meas (map H (qubits 1))", [("", "H")]),  # The prelude's names are not the user's.
    ],
)
def test_wires_have_the_names_of_their_qubits(source, expected):
    assert wires(source) == expected


@cases(lambda case: case.path.parent.name in ("dynamic", "unitary") and "error" not in case.head)
def test_the_circuit_that_is_drawn_is_the_one_that_is_compiled(case):
    program = qlc.compile(case.path, args=case.args, optimize=2 if "loop" in case.path.name else 1)
    assert to_qasm(program._with_names(), program._decoder) == program.qasm()


def test_branches_and_loops_are_shown(cli):
    status, out, _ = cli("draw", ROOT / "examples/repeat_until_success.ql")
    assert (status, "While" in out, "If" in out) == (0, True, True)
    assert json.loads(cli("draw", ROOT / "examples/repeat_until_success.ql", "--json")[1]) == {"text": out}
    assert "Else" in qlc.compile("let main q = if coin () then H q else T q").draw()


def test_a_drawing_folds_and_may_be_empty_or_on_a_device():
    assert max(map(len, qlc.compile(TELEPORT).draw(60).split("\n"))) <= 60
    assert "empty" in qlc.compile("2 + 3").draw()
    assert len(wires("coin ()", target="fake_manila")) == 1


@pytest.mark.parametrize("ending", SIGNATURES)
def test_pictures_are_saved(cli, ending):
    assert cli("draw", TELEPORT, "-o", f"a b.{ending}") == (0, "", "")
    status, out, _ = cli("run", TELEPORT, "--plot", f"é.{ending.upper()}", "--json")
    assert (status, json.loads(out)["counts"]) == (0, {"0": 1024})
    assert all(Path(name).read_bytes().startswith(SIGNATURES[ending]) for name in os.listdir())
    assert len(os.listdir()) == 2


def test_a_histogram_has_a_bar_for_each_value_and_for_what_is_unfinished():
    source = "let rec tries k = if coin () then k else tries (k + 1) let main = tries 9"
    (axes,) = qlc.run(source, exact=True, unroll=2).plot().axes
    assert [label.get_text() for label in axes.get_yticklabels()] == ["9", "10", "unfinished"]
    assert [bar.get_width() for bar in axes.patches] == pytest.approx([0.5, 0.25, 0.25])


def test_rare_values_share_a_bar():
    (axes,) = qlc.run("to_int (map meas (map H (qubits 7)))", exact=True).plot().axes
    assert axes.get_yticklabels()[-1].get_text() == "(65 others)"
    assert sum(bar.get_width() for bar in axes.patches) == pytest.approx(1)


def test_text_stays_text(cli):
    """No name can hold markup, but the type in a compiled file can."""
    markup = "$\\oops$ --><script>1</script>"
    Path("p.qasm").write_text(qlc.compile("coin ()").qasm().replace('"type":"bit"', f'"type":{json.dumps(markup)}'))
    Path("counts.json").write_text('{"1": 3}')
    assert cli("decode", "p.qasm", "counts.json", "--plot", "p.svg")[0] == 0
    assert not [node for node in ElementTree.parse("p.svg").iter() if "script" in node.tag]
    figure = qlc.compile("let main (a_b_c', _量) = CZ (a_b_c', _量)").plot("wires.svg")
    labels = [text.get_text() for text in figure.axes[0].texts if not text.get_parse_math()]
    assert labels == ["q[0] (a_b_c')", "q[1] (_量)"]


@pytest.mark.parametrize("flags", [["draw", "-o", "p.gif"], ["run", "--plot", "p"], ["draw", "-o", "nowhere/p.svg"]])
def test_a_wrong_name_for_a_picture(cli, flags):
    status, out, errors = cli(flags[0], TELEPORT, *flags[1:])
    assert (status, out, flags[2] in errors, os.listdir()) == (2, "", True, [])


def test_shots_are_not_lost_with_their_picture(cli):
    status, out, errors = cli("run", TELEPORT, "--plot", "nowhere/p.svg", "--json")
    assert (status, json.loads(out)["shots"], "cannot write" in errors) == (2, 1024, True)


def test_a_large_circuit_is_refused_or_summed_up():
    program = qlc.compile("qft (map H (qubits 40))")
    with pytest.raises(qlc.Error, match="too large to draw"):
        program.plot()
    assert DisplayFormatter().format(program)[0] == {"text/plain": repr(program)}


@pytest.mark.parametrize(
    ("module", "extra", "words"),
    [
        ("matplotlib", "plot", ["run", TELEPORT, "--plot", "p.png"]),
        ("pylatexenc", "plot", ["draw", TELEPORT, "-o", "p.png"]),
        ("pygls", "lsp", ["lsp"]),
    ],
)
def test_a_missing_extra_is_named(cli, monkeypatch, module, extra, words):
    find = importlib.util.find_spec
    monkeypatch.setattr(importlib.util, "find_spec", lambda name, *more: None if name == module else find(name, *more))
    status, out, errors = cli(*words)
    assert (status, out, f"pip install '.[{extra}]'" in errors) == (3, "", True)


def test_a_terminal_that_is_not_utf_8(monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    command = [sys.executable, "-m", "qlc", "draw", "-"]
    done = subprocess.run(command, input="let main é = H é".encode(), capture_output=True)
    assert (done.returncode, done.stdout.split(b"\n")[1]) == (0, b"q[0] (\\xe9): | H |")


@pytest.fixture(scope="module")
def notebook(tmp_path_factory):
    """The tour as it is shipped, and after it some cells with mistakes."""
    found, folder = nbformat.read(ROOT / "examples/tour.ipynb", 4), tmp_path_factory.mktemp("notebook")
    for text in ("%%qlc\nlet main = <b>", "%%qlc --shots many\n1", "%%qlc lsp\n1", "%%qlc --json --shots 2\n1"):
        found.cells.append(nbformat.v4.new_code_cell(text, metadata={"tags": ["raises-exception"]}))
    environment = os.environ | {"IPYTHONDIR": str(folder), "JUPYTER_RUNTIME_DIR": str(folder)}
    NotebookClient(found, timeout=120, resources={"metadata": {"path": folder}}).execute(env=environment)
    return [cell.outputs for cell in found.cells if cell.cell_type == "code" and cell.outputs]


def test_the_notebook(notebook):
    ghz, values, loop, hops, types, layer, state, wrong, flag, command, as_json = (outputs[-1] for outputs in notebook)
    for output in (ghz, loop, hops, layer):
        assert set(output.data) == {"image/png", "text/plain"}
        assert imread(io.BytesIO(base64.b64decode(output.data["image/png"]))).std() > 0.05
    assert values.data["text/plain"] == "[[0, 0, 0], [1, 1, 1]]"
    assert "While" in loop.data["text/plain"]
    assert "0  0.750000" in hops.data["text/plain"]
    assert types.text.endswith("look : real -o bit\n")
    assert state.data["text/plain"] == "[0.5, 0.0, 0.0, 0.5]"
    assert (wrong.traceback[0][:13], wrong.traceback[1]) == ("error[syntax]", " --> <cell>:1:12")
    assert ("--help" in flag.text, "not lsp" in command.text) == (True, True)
    assert json.loads(as_json.text)["counts"] == {"1": 2}
