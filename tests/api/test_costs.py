"""`qlc estimate`, and costs by function."""

import json
from pathlib import Path

import pytest

import qlc
from support.counting import FIGURES, estimate

TRILLION = 10**12


def figures(source, **flags):
    found = estimate(source, **flags)
    return {name: found[name] for name in ("qubits", *FIGURES) if found[name]}, found["notes"]


@pytest.mark.parametrize(
    ("main", "expected"),
    [
        ("repeat n (repeat n T) (new 0)", {"qubits": 1, "t_gates": TRILLION**2}),
        ("repeat n (fun q -> T (reset q)) (new 0)", {"qubits": 1, "t_gates": TRILLION}),
        ("repeat n (fun q -> if coin () then T q else T (T q)) (new 0)", {"qubits": 2, "t_gates": 2 * TRILLION, "measurements": TRILLION}),
        ("let rec f k q = if k == n then q else if coin () then q else f (k + 1) (T q) in f 0 (new 0)", {"qubits": 2, "t_gates": TRILLION, "measurements": TRILLION}),
        ("let rec f k = if k == 0 then () else let q = new 0 in let () = f (k - 1) in let _ = meas q in () in f n", {"qubits": TRILLION, "measurements": TRILLION}),
        ("ctrl (repeat (n + 1) (fun (a, b, c) -> (b, c, a))) (new 0, new 0, new 0, new 0)", {"qubits": 4, "toffolis": 2}),
        ("ctrl (repeat (n + 2) (fun (a, b, c) -> (b, c, a))) (new 0, new 0, new 0, new 0)", {"qubits": 4}),
        ("ctrl (adjoint (repeat n (within CCX (fun (a, b, c) -> (a, b, S c))))) (new 0, new 0, new 0, new 0)", {"qubits": 4, "toffolis": 2 * TRILLION, "t_gates": 3 * TRILLION}),
        ("repeat (if coin () then 3 else n) T (new 0)", {"qubits": 1, "t_gates": TRILLION, "measurements": 1}),
        ("repeat (to_int [coin (), coin ()]) T (new 0)", {"qubits": 1, "t_gates": 3, "measurements": 2}),
        ("(if coin () then T else RZ (if coin () then 0.1 else pi)) (new 0)", {"qubits": 2, "t_gates": 1, "rotations": 1, "measurements": 2}),
        ("map T (if coin () then qubits 2 else qubits 5)", {"qubits": 5, "t_gates": 5, "measurements": 1}),
        ("to_int (map meas (qubits 300)) > 5", {"qubits": 300, "measurements": 300}),
        ("let q = new 0 in let () = assert (meas (T q)) in postselect (coin ())", {"qubits": 1, "t_gates": 1, "measurements": 2}),
        ("oracle (fun [a, b] -> a && b) (qubits 2, new 0)", {"qubits": 3, "toffolis": 1}),
    ],
)  # fmt: skip
def test_counts(main, expected):
    assert figures(f"let n = {TRILLION}\nlet main = {main}") == (expected, [])


@pytest.mark.parametrize("eighths", [16, 10_001, 800_002])
def test_stats_counts_a_large_multiple_of_an_eighth_turn_as_the_estimate_does(eighths):
    source = f"let main q = RZ ({eighths} * pi / 4) q"
    built, estimated = qlc.compile(source, optimize=0).stats(), estimate(source)
    assert (built["t_count"], built["rotations"]) == (estimated["t_gates"], estimated["rotations"]) == (eighths % 2, 0)


@pytest.mark.parametrize(
    ("loop", "t_gates"),
    [
        ("f k q = if coin () then q else f k (T q)", 1),
        ("f k q = if coin () then q else T (f (k + 1) q)", 1),
        ("f k q = if coin () then T (T q) else g k (T q) and g k q = f k q", 2),
        ("f k q = if coin () then q else f k (f k (T q))", 1),
    ],
)
def test_a_measured_loop_counts_once_and_says_so(loop, t_gates):
    found, (note,) = figures(f"let rec {loop}\nlet main = T (f (0 : int) (new 0))")
    assert found["t_gates"] == t_gates + 1 and note.startswith("`f` at <program>:1:") and "one iteration" in note


def test_one_iteration_includes_the_loops_in_it_and_the_work_after_it():
    assert estimate("let main = repeat (to_int (map meas (qubits 20))) (repeat 1000 T) (new 0)")["t_gates"] == 1000
    retrying = "let rec f n q = if n == 0 then q else if meas (T (new 0)) then f (n - 1) q else f n q\n"
    assert estimate(retrying + "let main = f 500 (new 0)")["t_gates"] == 500


@pytest.mark.parametrize(
    "loop",
    [
        "f k = if coin () then k else f (k + 1)",
        "f k = if coin () then k else 1 + f k",
        "f k = if k == 3000 then 1 else if coin () then 0 else f (k + 1)",
        "g l = if coin () then (match l with [] -> 0 | _ -> 1) else g (() :: l) and f k = k + g []",
    ],
)
def test_what_follows_a_loop_may_go_every_way(loop):
    found = estimate(f"let rec {loop}\nlet main = if f 0 == 0 then new 0 else repeat 1000 T (new 0)")
    assert found["t_gates"] == 1000 and found["notes"]


def test_a_large_multiple_of_an_eighth_turn_is_no_rotation():
    source = "let rec f i q = if i == 4000 then q else f (i + 1) (RZ (real i * pi / 4.0) q)\nlet main = f 0 (new 0)"
    assert figures(source) == ({"qubits": 1, "t_gates": 2000}, [])


def test_a_count_that_any_measured_number_decides_has_a_note():
    _, (note,) = figures("let main = repeat (to_int (map meas (qubits 20))) T (new 0)")
    assert note.startswith("`repeat` at <program>:1:12")


@pytest.mark.parametrize(
    ("source", "code", "words"),
    [
        ("let rec f k q = if k == 0 then q else\n f (k - 1) (RZ (real k) q)\nlet main = f (10 ^ 12) (new 0)", "limit", "(?s)<program>:2:.*costs_alike"),
        ("let rec f q = f (T q)\nlet main = f (new 0)", "limit", "never ends"),
        ("let main = postselect 0", "limit", "discards"),
        ("let main = with_scratch (to_int [coin ()]) id ()", "limit", "how many ancillas"),
        ("let main = let b = coin () in phase_oracle (fun [x] -> x && b) (qubits 1)", "limit", "outside the oracle"),
        ('let f k = fail "no {}" [k]\nlet main = 1 + f 2', "evaluation", "(?s)no 2.*in `f 2`"),
        ("let main = adjoint reset (new 0)", "not-unitary", "makes a qubit"),
    ],
)  # fmt: skip
def test_what_cannot_be_counted_is_an_error(source, code, words):
    with pytest.raises(qlc.Error, match=words) as raised:
        estimate(source, max_steps=300_000)
    assert raised.value.code == code


def test_costs_alike_goes_by_place_key_and_qubits():
    head = "let work k = map (repeat k T)\nlet alike key k qs = costs_alike key (work k) qs\nlet main = "
    cases = {
        "alike 2 5 (alike 2 3 (qubits 1))": 6,
        "alike 3 5 (alike 2 3 (qubits 1))": 8,
        "costs_alike 2 (work 5) (alike 2 3 (qubits 1))": 8,
        "(alike 2 3 (qubits 1), alike 2 3 (qubits 2))": 9,
    }
    assert {main: estimate(head + main)["t_gates"] for main in cases} == cases
    assert qlc.compile(head + "alike 2 5 (alike 2 3 (qubits 1))", optimize=0).stats()["t_count"] == 8


def test_costs_alike_passes_on_no_result_of_another_call():
    head = "let next k = costs_alike () (fun () -> k + 1) ()\nlet odd k = costs_alike () (fun () -> k mod 2 == 1) ()\n"
    assert estimate(head + "let main = let _ = next 0 in if next 5 > 3 then T (new 0) else new 0")["t_gates"] == 1
    found = estimate(head + "let main = let _ = odd 2 in if odd 3 then T (new 0) else new 0")
    assert found["t_gates"] == 1 and "no effect" in found["notes"][0]


PARTS = """
let magic qs = map T qs
let other qs = map T qs
let rec twice n qs = if n == 0 then magic qs else twice (n - 1) (twice (n - 1) qs)
let main = let qs = other (twice 2 (qubits 3)) in map meas qs
"""


@pytest.mark.parametrize(("command", "figure"), [(["stats", "-O0"], "t_count"), (["estimate"], "t_gates")])
def test_by_function(cli, command, figure):
    Path("p.ql").write_text(PARTS)
    rows = json.loads(cli(*command, "p.ql", "--by-function", "--json")[1])["functions"]
    found = {name: (row["calls"], row[figure], row["own"][figure]) for name, row in rows.items()}
    assert found == {"main": (1, 15, 0), "twice": (7, 12, 0), "magic": (4, 12, 12), "other": (1, 3, 3)}
    assert rows["main"]["own"]["measurements"] == 3
    assert ["twice", "7", "12", "(0)"] in [
        line.split()[:2] + line.split()[-4:-2] for line in cli(*command, "p.ql", "--by-function")[1].splitlines()
    ]


@pytest.mark.parametrize("flags", ["-O1", "-O2", "--target qir", "--target fake_manila"])
def test_the_shares_of_a_circuit_add_up(cli, flags):
    Path("a.ql").write_text("let step (a, b) = CNOT (RY 0.3 a, b)")
    Path("p.ql").write_text(
        'import "a.ql" as a\nlet step x = a.step (SWAP x)\nlet main = let (a, b) = repeat 9 step (new 0, new 0) in meas a xor meas b'
    )
    found = json.loads(cli("stats", "p.ql", "--by-function", "--json", *flags.split())[1])
    assert set(found["functions"]) == {"main", "step (a.ql)", "step (p.ql)"}
    for figure in found["functions"]["main"]["own"]:
        assert sum(row["own"][figure] for row in found["functions"].values()) == found[figure]


def test_an_argument_counts_for_the_function_that_calls_it(cli):
    Path("p.ql").write_text("let use f = f (new 0)\nlet main f = use f")
    rows = json.loads(cli("stats", "p.ql", "--arg", "fun q -> T (H q)", "--by-function", "--json")[1])["functions"]
    assert {name: row["own"]["t_count"] for name, row in rows.items()} == {"main": 0, "use": 1}


def test_physical_figures_are_those_of_the_estimator(cli):
    from qdk import qre
    from qdk.estimator import LogicalCounts
    from qdk.qre.application import QSharpApplication
    from qdk.qre.models import GateBased, RoundBasedFactory, SurfaceCode

    Path("p.ql").write_text(
        "let (a, b, c) = repeat 20 CCX (repeat 100 T (new 0), RZ 0.1 (new 0), new 0)\nlet main = map meas [a, b, c]"
    )
    found = json.loads(cli("estimate", "p.ql", "--physical", "--error-rate", 1e-4, "--budget", 0.001, "--json")[1])
    counts = LogicalCounts(
        {"numQubits": 3, "tCount": 100, "cczCount": 20, "rotationCount": 1, "rotationDepth": 1, "measurementCount": 3}
    )
    machine, codes = (
        GateBased(error_rate=1e-4, gate_time=50, measurement_time=100),
        SurfaceCode.q() * RoundBasedFactory.q(use_cache=False),
    )
    best = min(qre.estimate(QSharpApplication(counts), machine, codes, max_error=0.001), key=lambda each: each.qubits)
    assert (found["physical"]["qubits"], found["physical"]["seconds"]) == (best.qubits, best.runtime / 1e9)
    assert [
        cli("estimate", "p.ql", "--physical", *flags)[0] for flags in (["--budget", 2], ["--error-rate", "nan"])
    ] == [2, 2]
    status, out, errors = cli("estimate", "p.ql", "--physical", "--budget", 1e-300)
    assert status == 3 and "Toffolis" in out and "raise `--budget`" in errors
