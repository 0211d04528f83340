"""`.lq` and `.lrho`: each calculus's own semantics against its compiled circuit, the translations, and `equiv`."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, note, settings
from hypothesis import strategies as st
from qiskit.quantum_info import random_density_matrix

import qlc
from qlc.calculi.lq import trace as lq_trace
from qlc.calculi.lq.machine import Machine
from qlc.calculi.lq.wellformed import read as read_lq
from qlc.calculi.lrho import inverse, reading, rewriting, terms, translate
from qlc.calculi.steps import matrix_text
from qlc.front.syntax.parse import parse_file, whole
from qlc_runtime.base.errors import Source
from support.cases import ROOT, assert_near
from support.judges import by_circuit

seeded = settings(max_examples=40, derandomize=True, deadline=None, database=None)
randoms = st.randoms(use_true_random=True)
LISTS = (ROOT / "examples/lists.lq").read_text("utf-8").rpartition("def main")[0]


def lq_function(rng, size):
    """Generate a random `.lq` function from a list of three qubits to another."""

    def qubit(name):
        gate = rng.choice(["H", "H", "S", "R3", "X", "Y", "Z"])
        return rng.choice([name, f"({gate} {name})", f"((λ!g. λ!unused. g (g {name})) !{gate} !(H 0))"])

    def inner():
        return lq_function(rng, size - 1)

    a, b, c = rng.sample("abc", 3)
    gate = rng.choice(["cnot", "cZ", "cR !2", "cR !(succ 2)"])
    options = [lambda: f"(λ(a, b, c). let ({a}, {b}) = {gate} ({qubit(a)}, {qubit(b)}) in ({b}, {qubit(c)}, {a}))"]
    recursive = [
        lambda: f"(λl. {inner()} ({inner()} l))",
        lambda: f"((λ!f. λl. f (f l)) !{inner()})",
        lambda: f"(λl. reverse (map !(λq. {qubit('q')}) ({inner()} l)))",
        lambda: f"(λ(h : t). {inner()} (append t ({qubit('h')} : ())))",
    ]
    return rng.choice(options + recursive if size > 0 else options)()


def run_to_the_end(machine):
    states = [machine.start]
    while following := machine.forward(states[-1]):
        states.append(following[1])
    return states


@pytest.mark.long
@seeded
@given(randoms)
def test_van_tonders_machine_agrees_with_the_circuit_and_runs_backwards(rng):
    source = Source("p.lq", f"{LISTS} def main = {lq_function(rng, 2)} (H 0, {rng.choice('01')}, H 1)")
    note(source.text)
    machine = Machine(read_lq(source, "main", []))
    state = run_to_the_end(machine)[-1]
    assert len({history for history, _ in state}) == 1
    vector = np.zeros(8, dtype=complex)
    for (_, term), amplitude in state.items():
        vector[int("".join(filter(str.isdigit, lq_trace.show(term))), 2)] = amplitude
    assert np.allclose(qlc.run(source, density=True).density, np.outer(vector, vector.conj()))
    expected = {f"[|{a}>, |{b}>, |{c}>]": abs(vector[4 * a + 2 * b + c]) ** 2 for a, b, c in np.ndindex(2, 2, 2)}
    assert_near(by_circuit(qlc.compile(source, measure=True)), expected)
    assert qlc.compile(source).stats()["measurements"] == 0
    while next(iter(state))[0]:
        state = machine.backward(state)
    assert state == pytest.approx(machine.start)


def test_a_discarded_argument_leaves_the_register_mixed(cli):
    Path("p.lq").write_text("(λy. (λx. y) y) (H 0)", encoding="utf-8")
    assert "not-linear" in cli("trace", "p.lq")[2]
    out = cli("trace", "p.lq", "--unchecked", "--history")[1]
    assert "[[0.5, 0], [0, 0.5]] over 0, 1" in out and "(_ (H _));" in out and "((λx. _) 1); 1>" in out


@pytest.mark.parametrize(
    ("source", "code"),
    [
        ("(λy. (λ!z. 0) y) 0", "evaluation"),
        ("H (0, 1)", "evaluation"),
        ("0 1", "evaluation"),
        ("(λx. (x, x)) 0", "not-linear"),
        ("def main = main", "limit"),
        ("def main = Hadamard 0", "unbound-name"),
        ("def main = (0, 1", "syntax"),
    ],
)
def test_faults_in_lq(source, code):
    with pytest.raises(qlc.Error) as refusal:
        qlc.compile(Source("p.lq", source), max_steps=10_000)
    assert refusal.value.code == code


def test_an_untyped_result_may_mix_its_items():
    (value,) = qlc.run(Source("p.lq", "(1, (0, 1), (), succ 2, λx. x)"), shots=1).counts
    assert qlc.show(value) == "[|1>, [|0>, |1>], [], 3, <fun>]"


def lrho_term(rng, width, size, held=None):
    """Generate a random `.lrho` state of this width. `held` is a variable that it may use, with its width."""

    def inner(wanted=width, variable=held):
        return lrho_term(rng, wanted, size - 1, variable)

    def leaf():
        if held and held[1] == width:
            return held[0]
        rho = random_density_matrix(1 << width, rank=rng.randint(1, 1 << width), seed=rng.getrandbits(30)).data
        return rng.choice([f"|{''.join(rng.choices('01+-', k=width))}>", matrix_text(rho.tolist(), 15)])

    name, other = f"x{size}", rng.choice([1, 2])
    gates = ["H", "T", "RY 0.7", "SX", *["CNOT", "(H ⊗ S)", "CP (pi / 3)"] * (width - 1)]
    options = [
        lambda: f"({rng.choice(gates)} {inner()})",
        lambda: f"((λ{name} : {other}. {inner(width, (name, other))}) {inner(other)})",
        lambda: (
            f"(letcase {name} = π^{other} {inner(2)} in {{{', '.join(inner(width, (name, 2)) for _ in range(2 * other))}}})"
        ),
        lambda: f"(mix {{1/2: {inner()}, 1/3: {inner()}, 1/6: {inner()}}})",
        lambda: f"((mix {{0.3: λ{name}. H {name}, 0.7: λ{name}. {name}}}) {inner()})",
        lambda: f"({inner(1)} ⊗ {inner(1, None)})" if width == 2 else leaf(),
    ]
    return rng.choice(options)() if size else leaf()


def denotation(term, mixed):
    following = rewriting.steps(term, mixed)
    return sum(p * denotation(after, mixed) for _, p, after in following) if following else terms.density(term)


def same_term(a, b):
    if a.form in ("ket", "matrix"):
        same_root = np.allclose(terms.density(a), terms.density(b))
    else:
        same_root = (a.form, a.note) == (b.form, b.note)
    return same_root and len(a.parts) == len(b.parts) and all(map(same_term, a.parts, b.parts))


@pytest.mark.long
@settings(seeded, max_examples=25)
@given(randoms, st.integers(1, 2))
def test_the_density_calculi_agree_with_their_translations(rng, width):
    source = Source("p.lrho", lrho_term(rng, width, 2))
    note(source.text)
    typed = reading.read(source, "main", [])
    rho, plain = denotation(typed.term, mixed=True), translate.without_sums(typed.term)
    assert np.allclose(denotation(plain, mixed=False), rho)
    assert np.allclose(qlc.run(source, density=True).density, rho)
    kets = [", ".join(f"|{bit}>" for bit in f"{i:0{width}b}") for i in range(1 << width)]
    expected = {f"({ket})" if width > 1 else ket: p for ket, p in zip(kets, np.diag(rho).real, strict=True)}
    if (program := qlc.compile(source, measure=True)).stats()["qubits"] <= 6:
        assert_near(by_circuit(program), expected)
    text = translate.to_ql(typed)
    assert reading.read(Source("q.lrho", terms.show(plain)), "main", []).type == typed.type
    assert qlc.check(f"{text} let same : {translate.ql_type(typed.type)} = main")
    file = whole(Source("p.ql", text))
    assert same_term(inverse.from_ql(parse_file(file), file), plain)


@pytest.mark.parametrize(("rank", "qubits"), [(1, 2), (2, 3), (3, 4), (4, 4)])
def test_purification_takes_no_more_qubits_than_the_rank_needs(rank, qubits):
    source = Source("p.lrho", matrix_text(random_density_matrix(4, rank=rank, seed=1).data.tolist(), 15))
    assert qlc.compile(source, optimize=0).stats()["qubits"] == qubits


@pytest.mark.parametrize(
    ("source", "code"),
    [
        ("λx. H x", "type-mismatch"),
        ("CNOT |0>", "type-mismatch"),
        ("letcase x = π^1 |00> in {x, |0>}", "type-mismatch"),
        ("letcase x = π^2 |00> in {x, x}", "type-mismatch"),
        ("mix {1/2: |0>, 1/3: |1>}", "not-a-state"),
        ("[[1, 1], [0, 0]]", "not-a-state"),
        ("|0><1|", "not-a-state"),
        ("(λf. f (f |0>)) (λx. x)", "not-duplicable"),
        ("(" * 3000 + "H |0>" + ") ⊗ |0>" * 3000, "limit"),
    ],
    ids=lambda text: text[:30],
)
def test_faults_in_lrho(source, code):
    with pytest.raises(qlc.Error) as refusal:
        qlc.compile(Source("p.lrho", source))
    assert refusal.value.code == code


def test_translate_goes_down_and_back(cli):
    assert cli("check", ROOT / "examples/teleport.lrho")[1] == "pair : 2\nteleport : n -o n\nmain : 3\n"
    names = [ROOT / "examples/teleport.lrho", Path("plain.lrho"), Path("p.ql"), Path("back.lrho")]
    for before, after in zip(names, names[1:], strict=False):  # noqa: RUF007
        after.write_text(cli("translate", before)[1], encoding="utf-8")
        assert cli("equiv", names[0], after) == (0, "the same\n", "")
    assert "mix" not in names[1].read_text("utf-8")
    Path("split.ql").write_text("let main = let (a, b) = CNOT (new 0, new 0) in (b, a)")
    status, _, errors = cli("translate", "split.ql")
    assert (status, "no translation" in errors) == (1, True)


def test_trace_of_lrho(cli):
    Path("p.lrho").write_text("letcase x = meas^1 (H |0>) in {|1>, |+>}")
    tree, mixed = (json.loads(cli("trace", "p.lrho", flag, "--json")[1])["steps"] for flag in ("--tree", "--mixed"))
    ends = sorted((step["term"], round(step["probability"], 6)) for step in tree if step["end"])
    assert ends == [("|+>", 1), ("|1>", 1)]
    assert mixed[-1]["term"] == "[[0.25, 0.25], [0.25, 0.75]]"


TELEPORT = """let main q =
  let (a, b) = CNOT (H (new 0), new 0) in let (q, a) = CNOT (q, a) in
  let b = if meas a then X b else b in if meas (H q) then Z b else b"""


@pytest.mark.parametrize(
    ("a", "b", "difference"),
    [
        (TELEPORT, "fun q -> q", None),
        (TELEPORT, "λx : 1. x", None),
        ("(H (new 0), new 1)", "def main = (H 0, X 0)", None),
        ("let rec go q = if coin () then q else go (H (H q)) let main = go", "I", None),
        ("fun q -> new (meas q)", "fun q -> if coin () then Z q else q", None),
        (TELEPORT.replace("Z b", "b"), "fun q -> q", {"input": "|+>", "outcome": "<qubit>"}),
        ("fun (b, q) -> if b then S q else q", "fun (b, q) -> if b then Sdg q else q", {"input": "1, |+>"}),
        ("H (new 0)", "new (coin ())", {"outcome": "<qubit>"}),
        ("coin ()", "coin () && coin ()", {"outcome": "0", "reason": "it has probability 0.5 in the first, and 0.75 in the second"}),
        ("H", "CNOT", {}),
    ],
)  # fmt: skip
def test_equiv(cli, a, b, difference):
    other = Path("b.lrho" if "λx :" in b else "b.lq" if "def" in b else "b.ql")
    Path("a.ql").write_text(a, encoding="utf-8")
    other.write_text(b, encoding="utf-8")
    status, out, _ = cli("equiv", "a.ql", other, "--json")
    assert (status, json.loads(out)["same"]) == (int(difference is not None), difference is None)
    assert (difference or {}).items() <= json.loads(out).items()


@pytest.mark.parametrize("source", ["(1, H)", "fun (a, b, c, d, e, f) -> meas a", "fun f -> f (new 0)"])
def test_equiv_says_what_is_beyond_it(cli, source):
    Path("a.ql").write_text(source)
    status, out, errors = cli("equiv", "a.ql", "a.ql")
    assert (status, out, "error[limit]" in errors) == (1, "", True)


@pytest.mark.parametrize("term", ["fun x_ -> fun x -> x_", "fun H -> let q0 = new 0 in let q0 = H q0 in q0"])
def test_names_that_would_change_their_meaning_are_not_translated_back(cli, term):
    Path("p.ql").write_text(f"let main = {term}")
    status, _, errors = cli("translate", "p.ql", "--to", "lrho")
    assert (status, "would be taken for another" in errors) == (1, True)
