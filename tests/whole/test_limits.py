"""Nothing depends on Python's stack, and what explodes is refused."""

import io
from pathlib import Path

import pytest
from qiskit.providers.basic_provider import BasicSimulator

import qlc
from qlc.api import stages
from qlc.calculi.reference import notation
from qlc.front.core import entry
from qlc.front.infer import budget
from qlc_runtime.base import memory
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
@pytest.mark.long
def test_deep_nesting(source, value):
    assert [qlc.show(found) for found in qlc.run(source, shots=1).counts] == [value]


@pytest.mark.parametrize("stage", stages.PROGRAM_FORMS)
def test_deep_listings(stage):
    assert stages.listing(job(DEEP["conditions"][0]), stage).count("\n") > N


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


@pytest.mark.long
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


TREE = "type t = L | N of t * t\nlet rec f n = if n == 0 then L else let x = f (n - 1) in N (x, x)\n"


@pytest.mark.parametrize(
    "main", ["f 60", "if coin () then f 60 else L", "let rec go k = if coin () then f k else go (k + 1) in go 60"]
)
@pytest.mark.parametrize("words", ["run", "run --exact", "run --density", "compile", "equiv p.ql"])
def test_a_value_that_shares_its_parts_is_not_written_out(main, words, cli):
    Path("p.ql").write_text(f"{TREE}let main = {main}")
    status, _, errors = cli(*words.split(), "p.ql", "--max-steps", 200_000)
    assert status == 1 and ("written out, the value has more than" in errors or "needs-host" in errors)


def test_a_shared_value_is_not_written_out_at_the_prompt_or_in_a_trace(cli, monkeypatch):
    monkeypatch.setattr(notation, "LONGEST_TERM", 5000)
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO()))
    Path("p.ql").write_text(f"{TREE}let main = f 60")
    Path("p.lq").write_text("def d !x = !(x, x)\ndef main = " + "d (" * 60 + "!2" + ")" * 60)
    assert "main : t = <more than 1,000,000 parts>" in cli("repl", "p.ql")[1]
    assert all("too large to trace" in cli("trace", name)[2] for name in ("p.ql", "p.lq"))


def test_a_huge_or_cyclic_argument_is_refused():
    shared, cyclic = [1], []
    cyclic.append(cyclic)
    for _ in range(60):
        shared = [shared, shared]
    for argument in (shared, cyclic, range(10**30), qlc.Record(a=qlc.Inl(shared))):
        with pytest.raises(qlc.UsageError, match="at most 5,000,000 parts"):
            qlc.check("let main x = 1", args=[argument])


def test_a_huge_type_of_an_input_is_refused(monkeypatch):
    monkeypatch.setattr(entry, "_MOST_INPUT_TYPES", 1000)
    types = "".join(f"type t{n + 1} = {{a{n} : t{n}, b{n} : t{n}}}\n" for n in range(60))
    with pytest.raises(qlc.Error, match="type of this argument is too large"):
        qlc.compile(f"type t0 = qbit\n{types}let main (x : t60) = ()")


@pytest.fixture
def little_memory(monkeypatch):
    """Limit the memory to about 1,700 values of 60 bits."""
    monkeypatch.setattr(memory, "_memory", lambda: 8 << 20)


@pytest.mark.usefixtures("little_memory")
@pytest.mark.parametrize(
    ("source", "options"),
    [
        ("map meas (map H (qubits 60))", {}),
        ("map meas (map (RY 1.0) (qubits 60))", {"backend": "aer"}),
        pytest.param("if meas (RY 0.01 (new 0)) then map meas (map (RY 1.0) (qubits 60)) else []", {}, marks=pytest.mark.long),
        ("let rec go l = if coin () then l else go (map (fun _ -> coin ()) (range 5) :: l) in go (map (fun _ -> [coin ()]) (range 20))", {"max_steps": 100_000}),
    ],
    ids=["at once", "on Aer", "in a rare branch", "on the host"],
)  # fmt: skip
def test_more_different_values_than_memory_holds_are_refused(source, options):
    with pytest.raises(qlc.Error, match=r"(?s)limit.*more different values.*`--shots`"):
        qlc.run(source, shots=10**12, seed=1, **options)


@pytest.mark.usefixtures("little_memory")
def test_values_that_fit_are_counted_however_many_there_could_be():
    source = "let (a, b) = CNOT (H (new 0), new 0) in (map meas (map H (qubits 10)), meas a, meas b, map (fun q -> meas (RY 1e-6 q)) (qubits 20))"
    result = qlc.run(source, shots=10**6, seed=1)
    assert (len(result.counts), result.shots) == (2048, 10**6)


@pytest.mark.parametrize("source", ["coin ()", "let rec tries k = if coin () then k else tries (k + 1) in tries 0"])
def test_a_backend_is_not_asked_for_more_shots_than_it_can_hold(source):
    with pytest.raises(qlc.UsageError, match="at most 100,000,000 shots"):
        qlc.run(source, backend=BasicSimulator(), shots=10**12, max_steps=20_000)


def test_the_steps_may_run_out_while_an_error_is_worded():
    source = """let attempt q = let (a, b, q) = CCX (H (new 0), H (new 0), q) in (meas (H a) || meas (H b), Z q)
    let rec until step q = let (failed, q) = step q in if failed then until step q else q
    let main = meas (until attempt (H (new 0)))"""
    for steps in range(1000, 6000, 370):
        with pytest.raises(qlc.Error):
            qlc.compile(source, unroll=1000, max_steps=steps)
