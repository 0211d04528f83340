"""`qlc bench`, as a user's CI runs it."""

import json
import os
import shutil
from pathlib import Path

import pytest

from support.cases import ROOT

CHAIN = """
let rec spread q n = if n == 1 then [q] else let (q, r) = CNOT (q, new 0) in q :: spread r (n - 1)
let main n = spread (H (new 0)) n
"""
SAMPLE = ROOT / "tests/formats/baseline-1.json"
CASE = '[cases.chain]\nprogram = "chain.ql"\n'


@pytest.fixture
def bench(cli):
    """A function that runs a suite from outside its folder."""
    Path("ci").mkdir()
    Path("ci/chain.ql").write_text(CHAIN)

    def run(suite, *flags, encoding="utf-8"):
        Path("ci/suite.toml").write_text(suite, encoding=encoding)
        return cli("bench", "ci/suite.toml", *flags)

    return run


def chain(size):
    return f"{CASE}args = [{size}]\n"


def statuses(outcome):
    report = json.loads(outcome[1])
    assert report["passed"] == (outcome[0] == 0) == (outcome[2] == "")
    return outcome[0], [case["status"] for case in report["cases"].values()]


def test_save_then_compare(bench):
    assert statuses(bench(chain(3), "--save", "--json")) == (0, ["saved"])
    assert Path("ci/baseline.json").read_text() == SAMPLE.with_name("baseline-3.json").read_text()
    assert statuses(bench(chain(3), "--json")) == (0, ["same"])
    assert statuses(bench(chain(2), "--json")) == (0, ["better"])
    status, out, errors = bench(chain(4))
    assert (status, "4 (+1) !" in out, "Failed: 1 worse." in out) == (1, True, True)
    assert "case 'chain': two_qubit_depth rose from 2 to 3" in errors


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
def test_format_1_opens_however_it_was_saved(bench, encoding):
    Path("ci/old.json").write_text(SAMPLE.read_text(), encoding=encoding, newline="\r\n")
    assert statuses(bench('baseline = "old.json"\n' + chain(3), "--json", encoding=encoding)) == (0, ["same"])


@pytest.mark.parametrize("figure", ["qubits", "gates", "two_qubit_gates", "depth", "two_qubit_depth"])
def test_each_figure_is_watched_and_no_tolerance_covers_growth_from_nothing(bench, figure):
    stored = json.loads(SAMPLE.read_text())
    stored["cases"]["chain"][figure] = 0
    Path("ci/baseline.json").write_text(json.dumps(stored))
    status, out, _ = bench(chain(3), "--json", "--tolerance", 1000)
    assert (status, json.loads(out)["cases"]["chain"]["worse"]) == (1, [figure])


def test_the_flag_overrides_the_case_which_overrides_the_suite(bench):
    bench(chain(101), "--save")
    grown = chain(116)  # The two-qubit gates grow by exactly 15%.
    assert statuses(bench("tolerance = 15\n" + grown, "--json")) == (0, ["tolerated"])
    assert bench("tolerance = 14.9\n" + grown)[0] == 1
    assert bench("tolerance = 15\n" + grown + "tolerance = 0")[0] == 1
    assert bench(grown + "tolerance = 0", "--tolerance", "15%")[0] == 0
    assert bench(grown + "tolerance = 15", "--tolerance", 0)[0] == 1


def test_a_case_is_measured_as_by_qlc_stats(bench, cli):
    Path("ci/p.ql").write_text("let f (a, b) qs = qft (RX a (new b) :: qs)")
    suite = 'cases.p = { program = "p.ql", entry = "f", args = ["(pi / 3, 1)"], inputs = 3, measure = true, optimize = 2, minimize = "depth", unroll = 2, max_steps = 9999 }'
    flags = ["--entry", "f", "--arg", "(pi / 3, 1)", "--inputs", 3, "--measure", "-O2", "--minimize", "depth"]
    found = json.loads(bench(suite, "--save", "--json")[1])["cases"]["p"]["stats"]
    assert found.items() <= json.loads(cli("stats", "ci/p.ql", *flags, "--json")[1]).items()


def test_what_cannot_be_compared_fails(bench):
    status, _, errors = bench(chain(3))
    assert (status, "no baseline" in errors, "--save" in errors) == (2, True, True)
    shutil.copy(SAMPLE, "ci/baseline.json")
    assert statuses(bench(chain(3).replace("cases.chain", "cases.other"), "--json")) == (1, ["new", "removed"])
    outcome = bench(chain('"1 div 0"'), "--json")
    assert (statuses(outcome), "error[evaluation]" in outcome[2]) == ((1, ["error"]), True)


def test_save_writes_nothing_unless_every_case_compiles(bench):
    Path("ci/baseline.json").write_text("earlier")
    suite = chain(3) + '[cases.bad]\nprogram = "chain.ql"\nentry = "absent"'
    assert statuses(bench(suite, "--save", "--json")) == (1, ["unsaved", "error"])
    assert Path("ci/baseline.json").read_text() == "earlier"
    assert sorted(os.listdir("ci")) == ["baseline.json", "chain.ql", "suite.toml"]


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("<b>*a*</b> @you", "`<b>*a*</b> @you`"),
        ("a|b\\|c", r"`a\|b\\\|c`"),
        ("`a`` [b](c)", "``` `a`` [b](c) ```"),
        ("a\n# b\x1b", r"`a\n# b\x1b`"),
    ],
)
def test_a_name_stays_text_in_markdown(bench, name, cell):
    out = bench(chain(3).replace("cases.chain", f"cases.{json.dumps(name)}"), "--save", "--markdown")[1]
    assert out.splitlines()[2:] == [
        f"| {cell} | 3 | 3 | 2 | 3 | 2 | 0 | 0 | 0 | 0 | 0 | saved |",
        "",
        "Passed: 1 saved.",
    ]


@pytest.mark.parametrize(
    ("suite", "message"),
    [
        ("", "has no cases"),
        ("[cases", "is not TOML"),
        (CASE + CASE, "is not TOML"),
        ("tolerence = 1\n" + CASE, "unknown key 'tolerence'"),
        ('baseline = "chain.ql"\n' + CASE, "`baseline` must be"),
        ('[[cases]]\nprogram = "chain.ql"', "[cases.NAME]"),
        ('cases.a = "chain.ql"', "a case is a table"),
        ("[cases.a]", "`program` is missing"),
        ('cases.a.program = "absent.ql"', "case 'a': cannot read"),
        ('cases.a.program = "a\\u0000"', "`program` must be"),
        (CASE + "arg = [3]", "unknown key 'arg'"),
        (CASE + "args = 3", "`args` must be"),
        (CASE + "args = [2020-01-01]", "`args` must be"),
        (CASE + "args = [nan]", "cannot be an argument"),
        (CASE + 'measure = "no"', "`measure` must be"),
        (CASE + "optimize = 3", "optimize must be"),
        (CASE + 'minimize = "depth"', "level 2"),
        *[(CASE + f"tolerance = {value}", "`tolerance` must be") for value in ("-1", "nan", "inf", "true", '"5%"')],
    ],
)
def test_a_bad_suite(bench, suite, message):
    status, out, errors = bench(suite, "--save")
    assert (status, out, message in errors, "suite.toml" in errors) == (2, "", True, True), errors


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("{", "<<<<<<<", "Expecting value"),
        ('"format": 1', '"format": 4', "format 4"),
        ('"format": 1', '"format": true', "no format version"),
        ('"format": 1', '"format": 1, "format": 1', "repeated"),
        ('"cases"', '"case"', "`cases`"),
        ('"depth"', '"deep"', "must hold"),
        ('"depth": 3', '"depth": NaN', "whole numbers"),
        ('"depth": 3', '"depth": "3"', "whole numbers"),
    ],
)
def test_a_bad_baseline(bench, old, new, message):
    Path("ci/baseline.json").write_text(SAMPLE.read_text().replace(old, new))
    status, out, errors = bench(chain(3))
    assert (status, out, message in errors, "baseline.json" in errors) == (2, "", True, True), errors


@pytest.mark.parametrize("flags", ["--json --markdown", "--save --tolerance 1", "--tolerance nan", "--tolerance=-1"])
def test_bad_flags(bench, flags):
    shutil.copy(SAMPLE, "ci/baseline.json")
    assert bench(chain(3), *flags.split())[:2] == (2, "")


@pytest.mark.parametrize(
    ("text", "figure"),
    [("T (H (new 0))", "t_count"), ("let q = H (new 0) in if coin () then S q else q", "feed_forward_rounds")],
)
def test_t_gates_and_rounds_are_watched(bench, text, figure):
    Path("ci/chain.ql").write_text("let main = (H (new 0), coin ())")
    bench(CASE, "--save")
    Path("ci/chain.ql").write_text(f"let main = ({text})")
    assert f"{figure} rose from 0 to 1" in bench(CASE)[2]


def test_duration_and_success_are_watched_on_a_device(bench):
    small, large = (f'{chain(size)}target = "fake_lagos"\n' for size in (2, 4))
    bench(small, "--save")
    assert statuses(bench(small, "--json")) == (0, ["same"])
    status, out, errors = bench(large)
    assert (status, "success" in out, "duration rose" in errors, "success fell" in errors) == (1, True, True, True)
    bench(large, "--save")
    assert statuses(bench(small, "--json")) == (0, ["better"])


@pytest.mark.parametrize("version", [1, 2, 3])
def test_every_format_opens(bench, version):
    Path("ci/baseline.json").write_text(SAMPLE.with_name(f"baseline-{version}.json").read_text())
    assert statuses(bench(chain(3), "--json")) == (0, ["same"])
    status, _, errors = bench(chain(5))
    assert status == 1 and ("gates rose from 3 to 5, by 2 in `spread`" in errors) == (version == 3)


@pytest.mark.parametrize("functions", ["[]", '{"f": 1}', '{"f": {"gates": "1"}}', "null"])
def test_damaged_shares_are_refused(bench, functions):
    stored = json.loads(SAMPLE.with_name("baseline-3.json").read_text())
    stored["cases"]["chain"]["functions"] = json.loads(functions)
    Path("ci/baseline.json").write_text(json.dumps(stored))
    status, _, errors = bench(chain(3))
    assert status == 2 and "`functions`" in errors
