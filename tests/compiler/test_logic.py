"""Classical logic runs on the controller where there is one, and costs as little as it can where there is none."""

import json
import math
from itertools import product
from pathlib import Path

import openqasm3
import pytest
from qiskit import qasm3, qpy
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator

import qlc
from qlc import pipeline
from qlc.api import stages
from qlc.api.request import request
from qlc.codegen.emit.qasm import to_qasm
from qlc.passes.legalise.conditions import lower_conditions
from qlc.stage import stage
from qlc.target import Target
from qlc_runtime.ir.capabilities import DEFAULT, IBM, STATIC
from qlc_runtime.ir.circuit import Assign, If, Measure, New, walk
from qlc_runtime.ir.effects import conditions_of
from qlc_runtime.ir.formula import Clbit, Comparison, Quantity, bottom_up
from support.cases import assert_near, counts_from_qiskit, on_aer, printed
from support.generator import Generator
from support.judges import assert_agree, by_circuit, by_host

COINS = "map (fun _ -> coin ()) (range n)"
COUNT = f"foldl (fun s b -> if b then s + 1 else s) 0 ({COINS})"
PARITY = f"foldl (fun a b -> a xor b) 0 ({COINS})"
LOOK = "let rec look i t = match t with [] -> 0 | x :: t -> if i == 0 then x else look (i - 1) t "
MAJORITY = f"let main n = meas (if 2 * {COUNT} > n then RY 2.0 (new 0) else new 0)"
COMPARISON = f"let main n = meas (new (to_int ({COINS}) < 2 ^ n div 3))"
LOOKUP = f"{LOOK}let main n = meas (new (look (to_int ({COINS})) (map (fun k -> k * k * k mod 7 > 2) (range (2 ^ n)))))"
RUNNING = f"let main n = foldl (fun (p, qs) b -> (p xor b, meas (T (if p xor b then X (new 0) else new 0)) :: qs)) (0, []) ({COINS})"
WALK = "let walk n = foldl (fun x k -> if coin () then x + sqrt (real (k + 2)) else x - 1.0) 0.0 (range n) "
TARGETS = {"default": DEFAULT, "ibm": IBM, "ibm as text": IBM.as_text, "static": STATIC}


def figures(source, n, target="default", **options):
    return qlc.compile(source, args=[n], target=Target(target, TARGETS[target]), **options).stats()


def test_on_ibm_a_compound_condition_is_one_test_and_no_measurement():
    found = figures(MAJORITY, 21, "ibm")
    assert [found[name] for name in ("measurements", "branches", "feed_forward_rounds")] == [22, 1, 1]
    assert found["stores"] > 0


def test_one_decoder_serves_the_text_and_the_qiskit_circuit(tmp_path):
    program, one = qlc.compile(MAJORITY, args=[9], target="ibm"), math.sin(1) ** 2 / 2
    program.save(tmp_path / "a.qpy")
    (stored,) = qpy.load((tmp_path / "a.qpy").open("rb"))
    assert stored.count_ops()["measure"] == 10 < qasm3.loads(program.qasm()).count_ops()["measure"]
    for counts in (on_aer(stored, 1000), counts_from_qiskit(program.qasm(), 1000)):
        as_numbers = {int(key.replace(" ", ""), 2): shots for key, shots in counts.items()}
        from_file = qlc.decode(tmp_path / "a.qpy", counts).counts
        for decoded in (program.decode(counts), program.decode(as_numbers), from_file):
            assert_near(printed(decoded, 1000), {"1": one, "0": 1 - one}, 1000)


@pytest.mark.parametrize("target", ["ibm", "fake_lagos"])
def test_the_text_says_when_it_costs_more(cli, target):
    Path("p.ql").write_text(MAJORITY)
    _, text, note = cli("compile", "p.ql", "--arg", 3, "--target", target)
    assert "measurements instead of 4" in note and note.removeprefix("note: ").strip() in text
    assert cli("compile", "p.ql", "--arg", 3, "--target", target, "-o", "a.qpy") == (0, "", "")
    assert cli("compile", "p.ql", "--arg", 1, "--target", target, "-o", "a.qasm") == (0, "", "")


def test_the_printer_and_the_drawings_take_expressions_and_stores():
    program = qlc.compile(MAJORITY, args=[9], target="ibm")
    kinds = [type(each).__name__ for each in openqasm3.parse(to_qasm(program._circuit, program._decoder)).statements]
    assert kinds.count("ClassicalAssignment") == program.stats()["stores"] > 0
    assert "If" in program.draw() and program.plot().axes


@pytest.mark.parametrize(
    "how", [{"target": "ibm"}, {"backend": AerSimulator()}, {"backend": AerSimulator(shot_branching_enable=True)}]
)
def test_aer_runs_the_general_form(how):
    source = f"let rec go n q = if 2 * {COUNT} > n then q else go n (X q) let main n = meas (go n (new 0))"
    unroll = {"unroll": 12} if "target" in how else {}
    found = qlc.run(source, args=[9], shots=300, seed=1, **how, **unroll)
    assert_near(printed(found.counts, found.counts.total()), {"0": 2 / 3, "1": 1 / 3}, 300)


@pytest.mark.long
def test_generated_decoders_survive_qiskit_and_aer():
    device, tried = GenericBackendV2(12, control_flow=True, noise_info=False, seed=1), 0
    for seed in range(60):
        generator = Generator(seed)
        source = generator.program().closed
        if generator.decodes and not generator.recursions:
            tried += 1
            for target in ("ibm", device):
                program = qlc.compile(source, measure=True, target=target, unroll=2)
                assert_agree(by_host(source), by_circuit(program), 1e-6, most_open=0.7, cut=True)
            program = qlc.compile(source, measure=True, target="ibm", unroll=2)
            assert_near(printed(program.decode(on_aer(program.to_qiskit(), 200)), 200), by_circuit(program), 200)
    assert tried >= 3


def test_exact_runs_take_stores():
    found = qlc.run(MAJORITY, args=[9], target="ibm", unroll=1, exact=True)
    assert found.probabilities[1] == pytest.approx(math.sin(1) ** 2 / 2)


@pytest.mark.parametrize("target", ["default", "ibm as text"])
@pytest.mark.parametrize("gate", ["X a, b", "H a, b", "CNOT (a, b)", "Z (X a), Y b", "RY pi a, H b"])
def test_a_long_parity_switches_a_self_inverse_gate_with_no_measurement(gate, target):
    twice = f"let f (a, b) = if p then ({gate}) else (a, b) in f (CZ (f (RY 0.4 (new 0), RX 1.0 (new 0))))"
    source = f"let main n = let p = {PARITY} in {twice}"
    assert figures(source, 100, target)["measurements"] == 100


@pytest.mark.parametrize(
    "plus", ["if a then not b else b", "if b then not a else a", "a && not b || b && not a", "a != b"]
)
def test_a_parity_is_seen_however_it_is_spelled(plus):
    source = f"let main n = if coin () && foldl (fun a b -> {plus}) 0 ({COINS}) then H (new 0) else new 0"
    assert figures(source, 40)["measurements"] == 41


@pytest.mark.parametrize("target", TARGETS)
def test_running_parities_are_linear_and_take_no_measurement(target):
    small, large = (figures(RUNNING, n, target, raw=True, optimize=0) for n in (50, 200))
    assert large["measurements"] == 400
    assert large["gates"] < 4.5 * small["gates"]


@pytest.mark.parametrize(("source", "sizes"), [(MAJORITY, (18, 72)), (COMPARISON, (12, 48)), (LOOKUP, (7, 9))])
@pytest.mark.parametrize("target", ["default", "ibm"])
def test_counting_comparing_and_looking_up_are_nearly_linear(source, sizes, target):
    def size(n):
        ops = list(walk(qlc.compile(source, args=[n], target=Target(target, TARGETS[target]))._circuit.ops))
        return len(ops) + sum(len(list(bottom_up(conditions_of(op)))) for op in ops)

    assert size(sizes[1]) < 6 * size(sizes[0])


def test_a_comparison_reaches_the_last_pass_with_its_numbers():
    job = request(MAJORITY, "main", [9], 100_000, optimize=2)
    optimized, _, _ = pipeline.build(job, *pipeline.lower(job))
    terms = bottom_up(each for op in optimized.ops for each in conditions_of(op))
    (comparison,) = [term for term in terms if isinstance(term, Comparison)]
    assert (comparison.kind, comparison.left, type(comparison.right)) == ("<", 9, Quantity)
    assert "9 < " in stages.listing(job, "optimized")


def test_an_assignment_sees_what_its_own_branch_has_measured():
    flag, target, bits = Clbit(), Clbit(), [Clbit() for _ in range(9)]
    large = (bits[0] ^ bits[1] ^ bits[2]) & (bits[3] ^ bits[4] ^ bits[5]) & (bits[6] ^ bits[7] ^ bits[8])
    branch = If(flag, [*(Measure(0, bit) for bit in bits), Assign((target,), (large,))], [])
    written = set()
    for op in walk(lower_conditions([New(0), Measure(0, flag), branch], unnested=False)):
        assert written.issuperset(term for term in bottom_up(conditions_of(op)) if isinstance(term, Clbit))
        written.update([op.bit] if isinstance(op, Measure) else [])


@pytest.mark.parametrize("level", [0, 1, 2])
@pytest.mark.parametrize("target", ["default", "ibm"])
def test_arms_make_their_qubits_on_one_wire(level, target):
    source = "let main n = if coin () then H (new 0) else if coin () then RY 0.3 (new 1) else T (H (new 1))"
    found = figures(source, 0, target, optimize=level)
    assert (found["two_qubit_gates"], found["measurements"]) == (0, 2)


@pytest.mark.parametrize("last", ["meas q", "q"])
@pytest.mark.parametrize("target", ["default", "ibm"])
def test_an_early_exit_costs_nothing(last, target):
    iteration = "let (q, a) = CNOT (RY 0.4 q, new 0) in if meas a then inr n else go (n - 1) q"
    source = f"let rec go n q = if n == 0 then inl ({last}) else {iteration} let main n = go n (new 0)"
    found = figures(source, 20, target, measure=True)
    assert (found["measurements"], found["branches"]) == (21, 0)


@pytest.mark.parametrize("how", [{"optimize": 2}, {"optimize": 2, "target": "ibm"}, {"target": "fake_lagos"}])
def test_corrections_end_in_the_decoder_or_in_one_late_test(how):
    hop = "let (q, b) = CNOT (q, new 0) in let b = if meas (H q) then Z b else b in S (H b)"
    source = f"let main n = meas (repeat n (fun q -> {hop}) (RY 0.7 (new 0)))"
    raw, with_register = (qlc.compile(source, args=[7], raw=raw, **how) for raw in (True, False))
    assert (raw.stats()["branches"], raw.stats()["measurements"] <= 8) == (0, True)
    assert with_register.stats()["feed_forward_rounds"] <= 1
    for program in (raw, with_register):
        assert_agree(by_circuit(program), by_host(source, [7]), 1e-7)


def test_a_returned_qubit_gets_one_test_for_each_axis():
    source = "let main n q = repeat n (fun q -> let (q, b) = CNOT (q, new 0) in H (if meas (H q) then Z b else b)) q"
    found = qlc.compile(source, args=[12], optimize=2, target="ibm").stats()
    assert (found["branches"], found["feed_forward_rounds"]) == (2, 1)


def test_raw_has_no_result_register(cli):
    Path("p.ql").write_text("let main = (coin () && coin (), (1 : bit))")
    kept, raw = (cli("compile", "p.ql", *flags)[1] for flags in ([], ["--raw"]))
    assert ("bit[2] result;" in kept, kept.count("measure")) == (True, 4)
    assert ("result" in raw, raw.count("measure")) == (False, 2)
    program = qlc.compile(Path("p.ql"), raw=True)
    assert_near(printed(program.decode(counts_from_qiskit(raw, 400)), 400), {"(1, 1)": 0.25, "(0, 1)": 0.75}, 400)


def walked(steps):
    position = 0.0
    for k, forwards in enumerate(steps):
        position = position + math.sqrt(k + 2) if forwards else position - 1.0
    return position


@pytest.mark.parametrize("steps", [12, 14, 60])
def test_the_decoder_compares_measured_reals(steps):
    source = f"{WALK}let main n = let x = walk n in (x > 9.5, if x <= 3.0 then 1 else 2)"
    program = qlc.compile(source, args=[steps], raw=True)
    assert (program.stats()["branches"], json.loads(program._decoder.to_json())["format"]) == (0, 2)
    for some in product((0, 1), repeat=6):
        bits = [*some, *some[::-1], *[0, 0, 1] * 16][:steps]
        expected = int(walked(bits) > 9.5), 1 if walked(bits) <= 3 else 2
        assert program.decode({"".join(map(str, bits[::-1])): 1}) == {expected: 1}


def test_only_the_result_register_or_a_gate_needs_the_cases_of_a_real():
    source = f"{WALK}let main n = walk n > 9.5"
    assert "bit[1] result;" in qlc.compile(source, args=[6]).qasm()
    assert qlc.compile(f"{WALK}let main n = (walk n > 9.5, n)", args=[16]).stats()["branches"] == 0
    with pytest.raises(qlc.Error, match=r"(?s)needs-host.*--raw"):
        qlc.compile(source, args=[16])
    switched = f"{WALK}let main n = meas (new (walk n > 4.5))"
    share = sum(walked(bits) > 4.5 for bits in product((0, 1), repeat=6)) / 64
    assert by_circuit(qlc.compile(switched, args=[6], raw=True))["1"] == pytest.approx(share)
    with pytest.raises(qlc.Error, match="more than 4,096 values"):
        qlc.compile(switched, args=[16], raw=True)


def test_facts_that_were_forgotten_are_sought_again_before_a_refusal(monkeypatch):
    monkeypatch.setattr(stage, "EXACT_WORK", 10)
    look = "let rec look i t = let x :: t = t in if i == 0 then x else look (i - 1) t "
    source = f"{look}let main n = look ({COUNT}) (range (n + 1))"
    assert by_circuit(qlc.compile(source, args=[10]))["3"] == pytest.approx(120 / 1024)
    monkeypatch.setattr(stage, "_MOST_EXACT_WORK", 20)
    with pytest.raises(qlc.Error, match="cannot rule out"):
        qlc.compile(source, args=[10])


def test_a_path_that_comparisons_of_reals_rule_out_may_fail():
    source = f"{WALK}let main n = let x = walk n in if x < 1.0 then 1 div (if x < 2.0 then 1 else 0) else 5"
    assert set(by_circuit(qlc.compile(source, args=[7], raw=True))) == {"1", "5"}
