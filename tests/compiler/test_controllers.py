"""The targets `openqasm3` and `qir`, on outside simulators and against Python's arithmetic."""

import itertools
import json
import math
import operator
import re
from pathlib import Path

import pytest
from qdk import openqasm

import qlc
from support.cases import ROOT, assert_near, cases, printed
from support.controllers import TARGETS, elsewhere, runner_output

on_both = pytest.mark.parametrize("target", TARGETS)
TRIES = "let rec tries k = if coin () then k else tries (k + 1)\n"
GROWING = "let rec go l = if coin () then l else go (1 :: l) let main = go []"
HOPS = """
let hop q =
  let (a, b) = CNOT (H (new 0), new 0) in
  CNOT @ (q, a);
  let b = if meas a then X b else b in
  if meas (H q) then Z b else b
let main n = new 0 |> RY 1.1 |> repeat n hop |> H |> meas
"""
LEAST, MOST = -(2**63), 2**63 - 1


@on_both
@cases(lambda case: case.expect and case.path.parent.name in ("dynamic", "static") and "error" not in case.head)
def test_programs(case, target):
    assert_near(printed(elsewhere(case.path, target, 300, args=case.args), 300), case.expect, 300)


@on_both
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (TRIES + "let main = tries 2", {str(2 + k): 0.5 ** (k + 1) for k in range(6)}),
        (TRIES + "let main = repeat (tries 0) X (new 0) |> meas", {"0": 2 / 3, "1": 1 / 3}),
        (TRIES + "let main = sin (real (tries 0))", {"0.0": 0.5, repr(math.sin(1)): 0.25}),
        (TRIES + "let main = (2 ^ 70, [tries 0 < 1], ())", {f"({2**70}, [{b}], ())": 0.5 for b in (0, 1)}),
        ("let rec go t q = if coin () then meas (RY (-t) (RY t q)) else go (t / 2) q let main = go 1 (new 1)", {"1": 1}),
        ("let rec go k = if k == 0 || k == 20 then k else go (if coin () then k + 1 else k - 1) let main = go 5", {"0": 0.75, "20": 0.25}),
        ("let main = if coin () then inl [new 1] else inr (if coin () then [] else [2.5])", {"inl [|1>]": 0.5, "inr []": 0.25, "inr [2.5]": 0.25}),
        ("let main = let (n, q) = repeat 70 (fun (n, q) -> (2 * n mod 11, X q)) (1, new 0) in (range n, q)", {"([0], |0>)": 1}),
    ],
)  # fmt: skip
def test_loops_carry_numbers(target, text, expected):
    assert_near(printed(elsewhere(text, target, 600), 600), expected, 600)


def test_qir_avoids_the_runners_fault_with_rotations_by_pi():
    found = elsewhere("let main = new 0 |> RY 0.6 |> RX pi |> RY 0.4 |> meas", "qir", 600)
    assert_near(printed(found, 600), {"0": math.sin(0.1) ** 2}, 600)


INTS = [LEAST, -(2**32), -7, -1, 0, 2, 2**31, MOST]
REALS = [-1.5e308, -7.5, -1e-300, 0.0, 0.5, 3.0, 2.0**63, 1e200]
OPERATIONS = {
    "a + b": (operator.add, INTS, INTS),
    "a - b": (operator.sub, INTS, INTS),
    "a * b": (operator.mul, INTS, INTS),
    "a div b": (operator.floordiv, INTS, INTS),
    "a mod b": (operator.mod, INTS, INTS),
    "(-a, -3 * b, b div (-2), b mod 5)": (lambda a, b: (-a, -3 * b, b // -2, b % 5), INTS, INTS),
    "a ^ b": (lambda a, b: a**b if b >= 0 else math.inf, INTS, [-1, 0, 1, 2, 3, 62, 63, 64]),
    "(a * b, a / b)": (lambda a, b: (a * b, a / b), REALS, REALS),
    "floor (a + b)": (lambda a, b: math.floor(a + b), REALS, REALS),
    "(a ^ b : real)": (operator.pow, [-2.0, 0.0, 0.5, 1.0] * 2, [-2000, -3, 0, 1, 2, 5, 1023, 1024]),
}


def result_of(function, a, b):
    try:
        value = function(a, b)
    except ArithmeticError:
        return None
    parts = value if isinstance(value, tuple) else [value]
    fits = all(LEAST <= x <= MOST if isinstance(x, int) else math.isfinite(x) for x in parts)
    return (a, b, *parts) if fits else None


@on_both
@pytest.mark.parametrize("expression", OPERATIONS)
def test_arithmetic_is_right_or_the_shot_is_unfinished(target, expression):
    function, firsts, seconds = OPERATIONS[expression]
    text = 'import "std/lists.ql"\n'
    for name, values in ("a", firsts), ("b", seconds):
        text += f"let rec carried x = if meas (new 1) then x else carried (x + {type(values[0])(1)})\n"
        text += f"let {name} = carried (nth (to_int [coin (), coin (), coin ()]) {values})\n"
    expected = {result_of(function, a, b) for a, b in itertools.product(firsts, seconds)}
    assert set(elsewhere(f"{text}let main = (a, b, {expression})", target, 1000)) == expected


@on_both
def test_a_fault_ends_a_loop_that_would_go_on(target):
    assert elsewhere("let rec go k = if meas (new 0) then k else go (2 * k) let main = go 1", target, 3) == {None: 3}


def test_a_million_teleportations_are_a_small_file():
    assert len(qlc.compile(HOPS, args=[10**6], target="openqasm3").qasm()) < 3000
    assert len(qlc.compile(HOPS, args=[10**6], target="qir").qir()) < 8000


@on_both
def test_a_long_recursion_on_a_real_becomes_a_loop(target):
    text = "let rec go t q = if t >= 625.5 then q else go (t + 0.5) (X q) let main = meas (go 0 (new 0))"
    assert qlc.compile(text, target=target).stats()["loops"] == 1
    assert elsewhere(text, target, 2) == {1: 2}


@on_both
def test_a_counted_loop_runs_all_its_iterations(target):
    assert_near(printed(elsewhere(HOPS, target, 400, args=[11]), 400), {"1": (1 - math.sin(1.1)) / 2}, 400)


@pytest.mark.parametrize(
    "text",
    [
        HOPS,
        "let main n = repeat n (fun (a, b, c) -> CNOT @ (a, b); (T b, c, H a)) (new 0, new 0, new 0)",
        "let rec a n q = if n == 0 then q else b (n - 1) (H q) and b n q = a n (T q) let main n = a n (new 0)",
        "let main n = repeat n (fun q -> repeat 7 (RX 0.3) (T (H q))) (new 0)",
        "let rec go k (n, q) = if k == 0 then q else go (k - 1) (n + 3, RZ (real n / 7) (H q)) let main n = go n (1, new 0)",
    ],
)
def test_stats_count_a_counted_loop_as_often_as_it_runs(text):
    looped, unrolled = (qlc.compile(text, args=[301], optimize=0, target=each).stats() for each in ("openqasm3", None))
    names = "two_qubit_gates", "two_qubit_depth", "t_count", "rotations", "measurements", "feed_forward_rounds"
    assert looped["loops"] and [looped[name] for name in names] == [unrolled[name] for name in names]
    assert looped["depth"] == pytest.approx(unrolled["depth"], abs=3)


def test_openqasm_initialises_every_variable_and_uses_no_qubit_for_logic():
    text = qlc.compile(TRIES + "let main = (tries 0, coin () xor coin ())", target="openqasm3").qasm()
    assert all("=" in line for line in re.findall(r"(?m)^(?:bit|bool|int|float)\b.*", text))
    assert "qubit[1] q;" in text and text.index("reset q;") < text.index("h q[0];")


def test_openqasm_takes_inputs():
    text = qlc.compile(TRIES + "let main t q = RY (t * real (tries 0)) q", target="openqasm3").qasm()
    assert "input float[64] theta_0;" in text and "reset q[1];" in text and "reset q;" not in text
    bound = text.replace("input float[64] theta_0;", f"float[64] theta_0 = {math.pi};")
    bound += "output bit m; m = measure q[0];"
    shots = openqasm.run(bound, 600, output_semantics=openqasm.OutputSemantics.OpenQasm, seed=1)
    assert sum(str(shot[-1]) == "One" for shot in shots) == pytest.approx(200, abs=55)


@pytest.mark.parametrize(
    ("text", "profile", "flags"),
    [
        ("let main = let (a, b) = CNOT (H (new 0), new 0) in (meas a, meas (T b))", "base", []),
        ("let main = meas (if coin () then H (new 0) else new 0)", "adaptive", []),
        ("let rec go q = if coin () then meas q else go (H q) let main = go (new 0)", "adaptive", ["backwards_branching"]),
        (TRIES + "let main = tries 0", "adaptive", ["int_computations", "backwards_branching"]),
        ("let main = if coin () then 0.5 else 1.5", "adaptive", ["float_computations"]),
    ],
)  # fmt: skip
def test_qir_declares_only_what_it_uses(text, profile, flags):
    module = qlc.compile(text, target="qir").qir()
    assert f'"qir_profiles"="{profile}_profile"' in module
    assert re.findall(r'!"(\w+_computations|backwards_branching)"', module) == flags


@pytest.mark.parametrize("ending", ["ll", "bc"])
def test_the_command_decodes_a_runners_output_in_either_schema(cli, ending):
    source = f"type t = Née of int * bit | No\n{TRIES}let main = Née (tries 2 * 0 - 4, meas (new 1))"
    Path("p.ql").write_text(source, "utf-8")
    assert cli("compile", "p.ql", "-o", f"p.{ending}")[0] == 0
    output = runner_output(f"p.{ending}", 5)
    ordered = re.sub(r"(?m)^(OUTPUT\t\w+\t\S+).*", r"\1", output)
    shuffled = re.sub(r"(?m)(^OUTPUT.*\n)+", lambda found: "".join(found[0].splitlines(True)[::-1]), output)
    if ending == "ll":
        Path("p.ll").write_text(Path("p.ll").read_text(), newline="\r")
    for text, unfinished in (output, 0), (ordered, 0), (shuffled, 0), (output + "START\nEND\t1\n", 1):
        Path("out.txt").write_text(text, newline="\r\n")
        report = json.loads(cli("decode", f"p.{ending}", "out.txt", "--json")[1])
        assert (report["counts"], report["unfinished"]) == ({"Née (-4, 1)": 5}, unfinished)
    for damaged in output[:-8], output.replace("INT", "DOUBLE"), output + "oops", '{"0": 5}':
        Path("out.txt").write_text(damaged)
        assert cli("decode", f"p.{ending}", "out.txt")[:2] == (2, "")


@pytest.mark.parametrize("name", ["readout-4.qasm", "readout-4.ll", "readout-4.bc"])
def test_a_result_decoder_of_format_4_opens(name):
    shots = [[[1, 0], 3, False], ["01", 3, False], [True, "Zero", -2, 0], [[0, 0], 0, True]]
    shots.append([["tuple0", 2], ["v2", 7], ["v0", 0], ["v1", 1], ["v3", 0]])
    result = qlc.decode(ROOT / "tests/formats" / name, shots)
    assert (result.counts, result.unfinished) == ({((1, 0), 3): 2, ((1, 0), -2): 1, ((0, 1), 7): 1}, 1)


@pytest.mark.parametrize(
    ("text", "target", "code", "words"),
    [
        (TRIES + "let main = tries 0", None, "needs-host", "`--target openqasm3` or `--target qir` would do"),
        (TRIES + "let main = meas (RY (sin (real (tries 0))) (new 0))", "qir", "needs-host", "has no `sin`"),
        (GROWING, "qir", "needs-host", "keeps growing"),
        ("let main t = meas (RY t (new 0))", "qir", "target", "takes no inputs"),
        ("let main = meas (delay 1e-6 (new 0))", "qir", "target", "no instruction for a delay"),
    ],
)
def test_refusals(text, target, code, words):
    with pytest.raises(qlc.Error, match=words) as raised:
        qlc.compile(text, target=target, max_steps=100_000)
    assert raised.value.code == code


def test_no_controller_is_offered_for_what_it_cannot_do():
    with pytest.raises(qlc.Error) as raised:
        qlc.compile(GROWING, max_steps=100_000)
    assert "qir" not in str(raised.value)


@pytest.mark.parametrize(
    "words",
    ["run --target qir", "draw --target qir", "compile --target qir -o p.qasm", "compile --target ibm -o p.ll", "compile --target openqasm3 -o p.qpy"],
)  # fmt: skip
def test_a_form_that_the_target_lacks_is_a_usage_error(cli, words):
    Path("p.ql").write_text("let main = coin ()")
    command, *flags = words.split()
    assert cli(command, "p.ql", *flags)[:2] == (2, "")
    assert [path.name for path in Path().iterdir()] == ["p.ql"]


@on_both
def test_known_numbers_may_be_of_any_size_beside_loops_that_stay(target):
    """3^(2^k) mod 7 is odd only for k = 0."""
    source = f"""{TRIES}let rec go (k : int) q = if k == 8 then q else go (k + 1) (RY (pi * real (3 ^ (2 ^ k) mod 7)) q)
    let main = (tries 0 > 0, meas (go 0 (repeat 1000 X (new 0))))"""
    assert_near(printed(elsewhere(source, target, 200), 200), {"(0, 1)": 0.5, "(1, 1)": 0.5}, 200)
    assert re.findall(r"\b(for|while) ", qlc.compile(source, target="openqasm3").qasm()) == ["while", "for"]


def test_a_loop_that_overflows_in_every_shot_and_cannot_be_written_out_is_refused():
    source = "let rec go (k : int) q = if k == 10 ^ 9 then q else go (k + 1) (RY (real (k ^ 3 mod 7)) q) in meas (go 0 (new 0))"
    with pytest.raises(qlc.Error, match="more than 64 bits") as refusal:
        qlc.compile(source, target="qir", max_steps=50_000)
    assert source[refusal.value.column - 1 :].startswith("k ^ 3")


def test_results_are_written_and_read_as_the_profiles_say():
    base, adaptive = (qlc.compile(text, target="qir").qir() for text in ("coin ()", "if coin () then coin () else 1"))
    assert "base_profile" in base and "declare void @__quantum__qis__mz__body(ptr, ptr writeonly)" in base
    assert "call void @__quantum__qis__mz__body(ptr null, ptr writeonly null)" in base
    assert "declare i1 @__quantum__rt__read_result(ptr readonly)" in adaptive


@pytest.mark.parametrize(
    ("schema", "labels", "value"),
    [
        ("labeled", ["v1", "v0"], (1, 0)),
        ("labeled", ['"v1"', '"v0"'], (1, 0)),
        ('"labeled"', ['"v0"', "v1"], (0, 1)),
        ("ordered", ["", ""], (0, 1)),
        ("ordered", ['"a b"', '""'], (0, 1)),
        ("labeled", ["v1", "v1"], None),
        ("labeled", ["r1", "r0"], None),
    ],
)
def test_labels_decide_the_order(schema, labels, value):
    program = qlc.compile("(coin (), coin ())", target="qir")
    records = "".join(f"OUTPUT\tRESULT\t{bit}\t{label}\n" for bit, label in enumerate(labels))
    text = f"HEADER\tschema_id\t{schema}\nHEADER\tschema_version\t2.1\nSTART\n{records}END\t0\n"
    if value:
        assert program.decode(text) == {value: 1}
    else:
        with pytest.raises(qlc.UsageError, match="labels"):
            program.decode(text)
