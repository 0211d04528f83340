"""How small a difference `qlc equiv` detects, and how it matches records."""

import json
import math
import re
from pathlib import Path

import pytest


@pytest.fixture
def equiv(cli):
    def compare(first, second):
        Path("a.ql").write_text(first)
        Path("b.ql").write_text(second)
        status, out, _ = cli("equiv", "a.ql", "b.ql", "--json")
        report = json.loads(out)
        assert status == (not report.pop("same"))
        return report

    return compare


@pytest.mark.parametrize("others", [0, 2, pytest.param(4, marks=pytest.mark.long)])
@pytest.mark.parametrize(("angle", "differs"), [(3e-7, True), (1e-7, False)])
def test_further_qubits_do_not_hide_a_difference(angle, differs, others, equiv):
    """A rotation by t moves |+> a trace distance of sin (t / 2)."""
    source = f"let main (a, {', '.join('bcde'[:others]) or '()'}) = (FIRST, [{', '.join(f'H {q}' for q in 'bcde'[:others])}])"
    report = equiv(source.replace("FIRST", "H a"), source.replace("FIRST", f"RZ {angle} (H a)"))
    assert bool(report) == differs
    if differs:
        distance = float(re.search(r"distance of (.*)", report["reason"])[1])
        assert distance == pytest.approx(math.sin(angle / 2), rel=1e-4)


def test_many_outcomes_do_not_hide_a_difference(equiv):
    """Each of the 512 outcomes differs by 2e-9, and all together by 5e-7."""
    source = "let main = (meas (RY (pi / 2) (new 0)), map meas (map H (qubits 8)))"
    reason = equiv(source, source.replace("pi / 2", "pi / 2 + 1e-6"))["reason"]
    first, second = map(float, re.findall(r"0\.\d+", reason))
    assert first - second == pytest.approx(5e-7 / 256, rel=1e-3)


def test_a_difference_on_one_input_of_many_is_found(equiv):
    same = "let main (a, b, c, d) = (a, b, c, d)"
    leaky = "let main (a, b, c, d) = let (a, b, c, d, e) = ctrl (ctrl (ctrl (ctrl (RY 0.002)))) (a, b, c, d, new 0) in (a, b, c, if meas e then X d else d)"
    assert equiv(same, leaky)


AB, BA = "type r = {a : qbit, b : qbit}\n", "type r = {b : qbit, a : qbit}\n"
NESTED = "type s = {x : bit, r : r, y : bit}\n", "type s = {y : bit, r : r, x : bit}\n"


@pytest.mark.parametrize(
    "body",
    [
        "let main {a} = meas a",
        "let main {a, b} = let (a, b) = CNOT (T a, b) in {a = a, b = b}",
        "let main = [inl {a = new 0, b = H (new 1)}, inr {b = T (H (new 0)), a = new 1}]",
        "let main q {x, r = {a, b}, y} = {x = y, y = x && not y, r = {a = if x then H b else q, b = a}}",
    ],
)
def test_the_order_of_fields_makes_no_difference(body, equiv):
    assert not equiv(AB + NESTED[0] + body, BA + NESTED[1] + body)


@pytest.mark.parametrize(
    ("first", "second", "report"),
    [
        (AB + "let main {a} = meas a", BA + "let main {b} = meas b", {"input": "|0>, |1>", "outcome": "0"}),
        (AB + "let main = {a = new 0, b = new 1}", BA + "let main = {b = new 0, a = new 1}", {"outcome": "{a = <qubit>, b = <qubit>}"}),
        (AB + "let main {a} = a", AB.replace("a :", "c :") + "let main {c} = c", {"reason": "the first takes (a : qbit) * (b : qbit), and the second (c : qbit) * (b : qbit)"}),
    ],
)  # fmt: skip
def test_the_names_of_fields_make_a_difference(first, second, report, equiv):
    assert equiv(first, second).items() >= report.items()


def test_a_record_matches_a_tuple_by_position(equiv):
    assert not equiv(BA + "let main {a} = a", "let main ((_ : qbit), (a : qbit)) = a")
