"""Nothing depends on Python's stack, and what explodes is refused."""

import pytest

import qlc
from qlc import pipeline
from qlc.front.infer import budget
from support.judges import job

N = 1500
DEEP = {
    "lets": ("let q = new 1 in " + "let q = Z q in " * N + "meas q", "1"),
    "lets that all stay live": (
        "let f x = x + 1 in "
        + "".join(f"let x{i} = f {i} in " for i in range(N))
        + "+".join(f"x{i}" for i in range(N)),
        str(N * (N + 1) // 2),
    ),
    "qubits that wait through a long definition": (
        "let f q = X q in let a = new 1 in let q = new 0 in " + "let q = f q in " * 201 + "(meas a, meas q)",
        "(1, 1)",
    ),
    "lets on the right": ("let x = " * N + "2" + " in x" * N, "2"),
    "functions": ("let f q = X q " + "let f q = f q " * N + "let main = meas (f (new 0))", "1"),
    "a list": ("length [" + ", ".join(["not 1"] * N) + "]", str(N)),
    "a tuple": ("(" + ", ".join(["1"] * N) + ")", "(" + ", ".join(["1"] * N) + ")"),
    "brackets": ("[" * N + "1" + "]" * N, "[" * N + "1" + "]" * N),
    "injections": ("inl (" * N + "inl 2" + ")" * N, "inl (" * N + "inl 2" + ")" * N),
    "a pattern": ("let " + "[" * N + "x" + "]" * N + " = " + "[" * N + "2" + "]" * N + " in x", "2"),
    "a pipeline": ("new 0" + " |> X" * (N + 1) + " |> meas", "1"),
    "conditions": ("".join(f"if {N - 1} == {i} then {i} else " for i in range(N)) + "0", str(N - 1)),
    "recursion": ("let rec sum n = if n == 0 then 0 else n + sum (n - 1) in sum 20000", "200010000"),
    "a large number": ("10 ^ 5000", "1" + "0" * 5000),
}


@pytest.mark.parametrize(("source", "value"), DEEP.values(), ids=DEEP)
def test_deep(source, value):
    assert [qlc.show(found) for found in qlc.run(source, shots=1).counts] == [value]


@pytest.mark.parametrize("stage", pipeline.PROGRAM_FORMS)
def test_deep_listings(stage):
    assert pipeline.listing(job(DEEP["conditions"][0]), stage).count("\n") > N


DOUBLINGS = "let f x = (x, x) " + "let f x = f (f x) " * 30
EXPLOSIONS = [
    "let rec f n = f (n + 1) in f 0 + 1",
    "let rec f n = 1 + f n in f 0",
    "let rec f q = f (if coin () then X q else q) in meas (f (new 0))",
    "let rec f () = if coin () then f () else f () in f () + 1",
    "let rec f n = f (n * n) in f 2 + 1",
    "9 ^ 9 ^ 9 ^ 9",
    "9.0 ^ 99999",
    "1e999",
    "length (range 1000000000000)",
    "meas (repeat (10 ^ 12) H (new 0))",
    "let t f x = f (f x) in meas (t t t t t t H (new 0))",
    DOUBLINGS + "let main = 0",
    "let x = 1 " + "let x = (x, x) " * 60 + "let main = x",
]


@pytest.mark.parametrize("source", EXPLOSIONS, ids=range(len(EXPLOSIONS)))
def test_explosions(source, monkeypatch):
    monkeypatch.setattr(budget, "_ALLOWANCE", 50_000)
    with pytest.raises(qlc.Error) as refusal:
        qlc.compile(source, max_steps=100_000)
    assert (refusal.value.code, refusal.value.file) == ("limit", "<program>")


def test_the_default_limits_admit_a_fourier_transform_on_1000_qubits(monkeypatch):
    monkeypatch.delenv("QLC_DEBUG")  # The checker would take longer than the compiler.
    assert qlc.compile("qft (qubits 1000)").qasm().count("cp(") == 1000 * 999 // 2


@pytest.mark.parametrize(
    "step",
    [
        "apply_at 1990 H",
        "apply_at 1990 (fun q -> H (reset q))",
        "apply_at_pair (1999, 7) CNOT",
        "apply_on [1500, 3, 900] ghz_state",
        "pauli_rotation string 0.1",
    ],
)
def test_the_steps_of_a_gate_by_position_do_not_follow_the_length(step):
    text = 'import "std/lists.ql" import "std/pauli.ql" import "std/states.ql"\n'
    text += "let string = map (fun k -> if k == 5 || k == 1900 then 1 else 0) (range 2000)\n"
    text += f"let main = foldl (fun qs _ -> {step} qs) (qubits 2000) (range 300)"
    assert qlc.compile(text, optimize=0, max_steps=200_000).stats()["gates"] >= 300
