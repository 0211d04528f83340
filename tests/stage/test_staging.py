"""Control flow that depends on measurements becomes a circuit of the right meaning and of linear size."""

import math
import re
from itertools import product

import pytest

import qlc
from qlc.stage.unknown import bdd, words
from qlc_runtime.ir.circuit import walk
from qlc_runtime.ir.formula import Clbit, Substitution
from support.cases import assert_near, cases
from support.judges import assert_agree, by_circuit, by_host

LINEAR = {
    "both arms recurse": "let rec go n q = if n == 0 then q else if coin () then go (n - 1) (RY 0.4 q) else go (n - 1) q "
    "let main n = meas (go n (new 0))",
    "both arms recurse, with work left": "let rec go n q = if n == 0 then q else "
    "if coin () then RY 0.4 (go (n - 1) q) else H (go (n - 1) q) let main n = meas (go n (new 0))",
    "the arms pass their qubits differently": "let rec go n a b = if n == 0 then (meas a, meas b) else "
    "if coin () then (let (x, y) = go (n - 1) (RY 0.3 b) a in (y, x)) else go (n - 1) a (H b) "
    "let main n = go n (new 0) (new 1)",
    "a closure is wrapped or not": "let main n = let q = new 0 in "
    "meas (repeat n (fun f -> if coin () then (fun () -> RY 0.4 (f ())) else f) (fun () -> q) ())",
    "closures change places": "let step (f, g, q) = let (f, g) = if coin () then (g, f) else (f, g) in (f, g, f q) "
    "let main n = let (_, _, q) = repeat n step (H, T, new 0) in meas q",
    "a bounded retry": "let rec go n q = if n == 0 || coin () then q else go (n - 1) (RY 0.4 q) "
    "let main n = meas (go n (new 0))",
    "a sign is tracked": "let main n = meas (RY (repeat n (fun t -> if coin () then -t else t) 0.4) (H (new 0)))",
    "a count modulo 3": "let main n = meas (RY (real (repeat n (fun k -> if coin () then (k + 1) mod 3 else k) 0)) (new 0))",
    "a running parity": "let step (p, q) = let p = p xor coin () in (p, if p then RY 0.4 q else q) "
    "let main n = meas (snd (repeat n step (0, new 0)))",
    "an angle counts heads": "let main n = meas (RY (0.3 * real (repeat n (fun k -> if coin () then k + 1 else k) 0)) (new 0))",
    "a qubit on either side of a sum": "let step s = match s with "
    "| inl q -> if coin () then inr (H q) else inl q | inr q -> if coin () then inl (RY 0.4 q) else inr q "
    "let main n = match repeat n step (inl (new 0)) with inl q -> inl (meas q) | inr q -> inr (meas q)",
}


def size(program):
    return len(walk(program._circuit.ops))


@pytest.mark.parametrize("source", LINEAR.values(), ids=LINEAR)
@pytest.mark.long
def test_branches_in_a_row_cost_linear_size(source):
    assert_agree(by_circuit(qlc.compile(source, args=[4])), by_host(source, [4]))
    small, large = (qlc.compile(source, args=[n]) for n in (50, 200))
    assert size(large) < 4.5 * size(small)
    assert large._circuit.qubits <= 3
    assert "while" not in large.qasm()
    assert max(len(line) - len(line.lstrip()) for line in large.qasm().splitlines()) <= 2 * 8


@cases(lambda case: any("-O" not in flags for flags, _ in case.bounds))
def test_stated_bounds(case):
    for argument, bounds in case.bounds:
        program = qlc.compile(case.path, args=[argument])
        found = {"ops": size(program), "qubits": program._circuit.qubits}
        assert all(found[name] <= int(most) for name, most in re.findall(r"(\w+) <= (\d+)", bounds))


LOOPS = {
    "mutual": (
        "let rec even () = if coin () then 0 else odd () and odd () = if coin () then 1 else even () let main = even ()",
        {"0": 2 / 3, "1": 1 / 3},
    ),
    "gambler's ruin": (
        "let rec walk k = if k == 0 || k == 5 then k else walk (if coin () then k + 1 else k - 1) let main = walk 2",
        {"0": 3 / 5, "5": 2 / 5},
    ),
    "through a combinator": (
        "let choose a b = if coin () then a () else b () "
        "let rec go b = choose (fun () -> b) (fun () -> go (not b)) let main = go 1",
        {"1": 2 / 3, "0": 1 / 3},
    ),
    "a combinator inside itself": (
        "let rec until good f = let x = f () in if good x then x else until good f "
        "let main = until (fun (a, b) -> a || b) (fun () -> (until id coin && coin (), coin ()))",
        {"(1, 1)": 1 / 3, "(1, 0)": 1 / 3, "(0, 1)": 1 / 3},
    ),
    "in one arm": (
        "let rec go q = if coin () then q else go (X q) let main = meas (if coin () then go (new 0) else new 1)",
        {"0": 1 / 3, "1": 2 / 3},
    ),
    "a chosen closure is carried": (
        "let rec go f = if coin () then f else go (if coin () then X else I) let main = meas (go X (new 0))",
        {"1": 3 / 4, "0": 1 / 4},
    ),
    "registers change places": (
        "let rec go a b = if coin () then (a, b) else go b a let main = go (meas (new 1)) (meas (new 0))",
        {"(1, 0)": 2 / 3, "(0, 1)": 1 / 3},
    ),
    "its result is taken apart and put back": (
        "let rec go (a, b) = if coin () then (a, b) else let (x, y) = go (X a, b) in (x, y) let main = go (new 0, 1)",
        {"(|0>, 1)": 2 / 3, "(|1>, 1)": 1 / 3},
    ),
    "a counter in a register": (
        "let rec go k = if coin () then k < 2 else go ((k + 1) mod 20) let main = go 0",
        {"1": 0.75 / (1 - 0.5**20), "0": 1 - 0.75 / (1 - 0.5**20)},
    ),
    "a counter beside chosen closures": (
        "let rec go k f g q = if coin () then f q else go ((k + 1) mod 100) g f q "
        "let pick t = if meas (RY t (new 0)) then X else I let main = meas (go 0 (pick 1.0) (pick 2.0) (new 0))",
        {"1": (2 * math.sin(0.5) ** 2 + math.sin(1) ** 2) / 3, "0": (2 * math.cos(0.5) ** 2 + math.cos(1) ** 2) / 3},
    ),
    "a known countdown in each iteration": (
        "let rec go n q = if n > 0 then go (n - 1) (X q) else if coin () then q else go 101 q "
        "let main = meas (go 0 (new 0))",
        {"0": 2 / 3, "1": 1 / 3},
    ),
}


@pytest.mark.parametrize(("source", "expected"), LOOPS.values(), ids=LOOPS)
def test_loops(source, expected):
    program = qlc.compile(source, measure=True)
    assert "while" in program.qasm()
    assert_near(by_circuit(program), expected)


@pytest.mark.parametrize(
    ("source", "argument", "most"),
    [
        ("let main n = let rec go k = if coin () then k else go (to_int (map meas (map H (qubits n)))) in go 0", 16, 400),
        ("let main m = let rec go k = if coin () then k == 0 else go ((k + 1) mod m) in go 0", 1000, 1500),
        ("let rec retry f q = let q = f q in if coin () then q else retry f q let main n = repeat n retry H (new 0)", 16, 200),
        ("let rec go n = if n <= 0 then new 0 else if coin () then H (go (n - 1)) else T (go (n - 2)) let main = go", 20, 6000),
    ],
)  # fmt: skip
def test_sizes_that_must_not_explode(source, argument, most):
    assert size(qlc.compile(source, args=[argument])) <= most


def test_a_measured_count_that_runs_down_needs_no_loop():
    program = qlc.compile("meas (repeat (to_int [coin (), coin ()]) (RY 0.5) (new 0))")
    assert "while" not in program.qasm()
    assert by_circuit(program)["1"] == pytest.approx(sum(math.sin(k / 4) ** 2 for k in range(4)) / 4)


def test_a_counter_that_the_arms_lower_differently_starts_no_loop():
    again = "if coin () then go (n - 1) q else if coin () then go (n - 2) (H q) else T (go (n - 1) q)"
    source = f"let rec go n q = if n <= 0 then q else {again} let main = meas (go 6 (H (new 0)))"
    program = qlc.compile(source, max_steps=60_000)
    assert "while" not in program.qasm()


def test_a_path_that_never_ends_is_flagged():
    source = "let rec spin () = if coin () then spin () else spin () let main = if coin () then 1 else spin ()"
    assert by_circuit(qlc.compile(source)) == pytest.approx({"1": 0.5})
    assert qlc.run(source, shots=400, seed=1).unfinished == pytest.approx(200, abs=50)


def test_an_impossible_path_is_not_staged():
    source = "let main = let b = coin () in if b then (if not b then 1 div 0 else 2) else 3"
    assert by_circuit(qlc.compile(source)) == pytest.approx({"2": 0.5, "3": 0.5})


def test_a_fault_on_some_outcomes_stops_a_run_only_if_they_occur():
    source = "let main b = 6 div (if meas (new b) then 0 else 2)"
    with pytest.raises(qlc.Error, match="division by zero, on some outcomes"):
        qlc.compile(source, args=[0])
    assert qlc.run(source, args=[0], shots=5).counts == {3: 5}
    with pytest.raises(qlc.Error, match="division by zero"):
        qlc.run(source, args=[1])


def test_chosen_reals_are_decoded_exactly():
    source = "let main = let x = (if coin () then 0.1 else 1e17) + 0.2 in (x, x == 0.1 + 0.2)"
    assert by_circuit(qlc.compile(source)) == pytest.approx({"(0.30000000000000004, 1)": 0.5, "(1e+17, 0)": 0.5})


@pytest.mark.long
@pytest.mark.parametrize(
    "expression", ["a * b mod 7 == 3", "(a - 20) div (b - 40) < 0", "a ^ 3 > 100 * b", "-a mod (b + 1) >= 2"]
)
def test_wide_numbers_decide_gates(expression):
    source = f"let read n = to_int (map meas (map new (from_int 5 n))) let main a b = let (a, b) = (read a, read b) in meas (new ({expression}))"
    for a, b in [(0, 0), (31, 31), (5, 2), (17, 9), (22, 3)]:
        expected = eval(expression.replace("mod", "%").replace("div", "//").replace("^", "**"), {"a": a, "b": b})
        assert by_circuit(qlc.compile(source, args=[a, b])) == pytest.approx({str(int(expected)): 1})


@pytest.mark.parametrize("allowance", [30_000, 2])
def test_arithmetic_on_words_is_that_of_python(allowance, monkeypatch):
    """With a small allowance, BDDs get cut points all the time, and the formulas must still be right."""
    monkeypatch.setattr(bdd, "_GENEROUS", allowance)
    clbits = [Clbit() for _ in range(7)]
    variables = list(map(bdd.Bdd(lambda _: None).variable, clbits))
    a, b = variables[:4], variables[4:]
    results = [words.add(a, b), words.subtract(a, b), words.multiply(a, b), *words.divide(a, b)]
    results += [[words.less(a, b), False], [words.equal(a, b), False]]
    for bits in product([False, True], repeat=7):
        known = dict(zip(clbits, bits, strict=True))

        def number(word, known=known):
            digits = [Substitution(known)(bdd.formula(bit)) for bit in word]
            return sum(digit << place for place, digit in enumerate(digits)) - (digits[-1] << len(digits))

        x, y = number(a), number(b)
        if y:
            assert list(map(number, results)) == [x + y, x - y, x * y, x // y, x % y, x < y, x == y]


@pytest.mark.parametrize("depth", [1, 3, 6])
def test_unrolling_flags_what_goes_deeper(depth):
    source = "let rec tries k = if coin () then k else tries (k + 1) let main = tries 0"
    expected = {str(k): 0.5 ** (k + 1) for k in range(depth)}
    assert by_circuit(qlc.compile(source, unroll=depth)) == pytest.approx(expected)
    assert qlc.run(source, unroll=depth, exact=True).unfinished == pytest.approx(0.5**depth)


@pytest.mark.parametrize(
    "recursion",
    [
        "let rec go f q = if coin () then f q else go f (f q)",
        "let rec go f q = if coin () then f q else on f (f q) and on f q = if coin () then f q else go f (f q)",
    ],
)
def test_unrolling_counts_the_iterations_around_a_chosen_closure(recursion):
    program = qlc.compile(f"{recursion} let main = meas (go (if coin () then X else H) (new 0))", unroll=2)
    assert 0 < by_circuit(program).unfinished <= 1 / 4 + 1e-9


@cases(lambda case: case.path.parent.name == "host" or "loops" in case.head)
def test_unrolling_gives_any_program_a_circuit(case):
    program = qlc.compile(case.path, args=case.args, unroll=2, measure=True, max_steps=50_000, optimize=0)
    found = by_circuit(program)
    assert "while" not in program.qasm()
    assert sum(found.values()) > 0.15
    assert all(found.get(value, 0) <= p + 1e-9 for value, p in case.expect.items())


def test_unrolled_retries_share_their_wires():
    source = "let rec go () = let (a, b) = CNOT (RY 2.0 (new 0), new 0) in if meas a then T (H b) else go ()"
    source += " let main = meas (H (go ()))"
    program = qlc.compile(source, unroll=8)
    assert (program.stats()["qubits"], program.stats()["two_qubit_gates"]) == (2, 8)
    assert_agree(by_host(source), by_circuit(program), cut=True)


def test_the_size_of_a_real_takes_no_more_cases_than_the_real():
    source = "abs (foldl (fun x k -> if coin () then x + 0.79 ^ k else x - 0.79 ^ k) 0.0 (range 9)) < 0.2"
    sums = [sum(sign * 0.79**k for k, sign in enumerate(signs)) for signs in product((1, -1), repeat=9)]
    qlc.compile(source)
    assert qlc.run(source, exact=True).probabilities[1] == pytest.approx(sum(abs(x) < 0.2 for x in sums) / 512)
