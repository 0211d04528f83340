"""`qlc faults`, against values from theory, Stim's search, and protocols that are broken on purpose."""

import json
import math
from pathlib import Path

import pytest
import stim

import qlc
from qlc_runtime.faults import estimate, paths
from support.cases import ROOT

HEAD = 'import "std/lists.ql" import "std/noise.ql" import "std/qec.ql"\n'
VOTE = "let main n = 2 * weight (map meas (qubits n)) > n"
WAIT = "let rec wait q = let (q, check) = CNOT (q, new 0) in if meas check then wait q else meas q\n"
STEANE = (ROOT / "examples/steane_code.ql").read_text()

VERDICTS = [
    ("meas (RY 0.2 (new 0))", {}, 0, math.sin(0.1) ** 2),
    ("meas (RY 1e-10 (new 0))", {}, 0, 2.5e-21),
    ("meas (snd (CNOT (RY 1e-10 (new 0), new 0)))", {}, 0, 2.5e-21),
    ("meas (new 0)", {}, 1, 0.002),
    ("meas (phase_flip 0.1 (new 0))", {"order": 1000}, None, 0),
    ("meas (H (phase_flip 1.0 (H (new 0))))", {}, 1, 1),
    ("meas (H (Tdg (bit_flip 0.1 (T (H (new 0))))))", {}, 1, 0.05),
    ("let (a, b, c) = CCX (new 0, new 0, new 0) in meas c", {"noise": "new=0.1"}, 1, 0.1),
    ("let () = postselect (coin ()) in flip 0.1", {}, 1, 0.05),
    ("let b = flip 0.1 in let () = postselect (not b) in b", {"order": 3}, None, 0),
    ("flip 0.1 && flip 0.2 || flip 0.3 && flip 0.4 && flip 0.5", {"order": 3}, 2, 0.02),
    (VOTE, {"args": [9], "noise": "meas=1e-40", "order": 5}, 5, 1.26e-198),
    (VOTE, {"args": [9], "noise": "meas=1e-80", "order": 5}, 5, 0),
    # Loops: a fault in any of 1 / p iterations, for a slow one and one whose exit rounding would hide.
    ("let rec f q = let q = bit_flip 0.01 q in if meas (RY 0.02 (new 0)) then meas q else f q let main = f (new 0)",
     {}, 1, 0.01 / math.sin(0.01) ** 2),
    ("let rec f q = let q = bit_flip 1e-30 q in if meas (RY 2e-10 (new 0)) then meas q else f q let main = f (new 0)",
     {}, 1, 1e-10),
    # Two faults in different iterations of N, where E[N (N - 1) / 2] is 2.
    ("let rec f seen = let b = flip 0.1 in if b && seen then 1 else if coin () then 0 else f (seen || b) let main = f 0",
     {"order": 2}, 2, 0.02),
    (WAIT + "let main = wait (bit_flip 0.01 (new 0))", {}, 1, 0.01),
    (WAIT + "let main = let b = flip 0.01 in let _ = wait (new b) in let () = postselect (not b) in 0", {}, 1, 0.01),
    (WAIT + "let rec f () = if coin () then 0 else let _ = wait (bit_flip 0.01 (H (H (new 0)))) in f () let main = f ()",
     {}, 1, 0.01),
    ("let rec f (a, b) = let (a, c) = CNOT (a, new 0) in let (b, c) = CNOT (b, c) in if meas c then f (b, a) else 0\n"
     "let main = f (bit_flip 0.3 (new 0), new 0)", {}, 1, 0.3),
    # The count has no finite circuit, but faults cannot take it far.
    ("let rec f (k : int) = if flip 0.1 then f (k + 1) else k let main = f 0 mod 7 == 2", {"order": 2, "max_steps": 200_000},
     2, 0.01),
]  # fmt: skip


@pytest.mark.parametrize(("text", "flags", "faults", "leading"), VERDICTS)
def test_the_verdict(text, flags, faults, leading):
    found = qlc.faults(HEAD + (text if "let main" in text else f"let main = {text}"), **flags)
    assert (found.faults, len(found.witness)) == (faults, faults or 0)
    assert found.leading == pytest.approx(leading, rel=1e-5, abs=0)


@pytest.mark.parametrize(
    ("text", "code", "message"),
    [
        ("(coin (), coin ())", "type-mismatch", "needs a bit that is 1 for a failure, and `main` gives bit * bit"),
        ("new 0", "type-mismatch", "gives qbit"),
        ("meas (damp 0.1 (new 1))", "target", "amplitude damping"),
        ("meas (snd (CNOT (RY 1e-15 (new 0), new 0)))", "limit", "rounding could hide"),
        ("let rec f q = if coin () then meas q && flip 0.1 && flip 0.1 else f (RY 1.0 q) in f (new 0)",
         "limit", "a loop still reaches new states"),
        ("let rec f (k : int) = if coin () then f (k + 1) else k in f 0 mod 99 == 98 && flip 0.1", "limit", "recursion"),
    ],
)  # fmt: skip
def test_what_cannot_be_decided_is_no_pass(text, code, message):
    with pytest.raises(qlc.Error) as caught:
        qlc.faults(f"{HEAD}let main = {text}", max_steps=200_000)
    assert caught.value.code == code and message in caught.value.message


def test_a_search_that_outgrows_its_memory_says_how_far_it_got(monkeypatch):
    monkeypatch.setattr(paths, "_MOST_BYTES", 100_000)
    monkeypatch.setattr(paths, "_FEW_ROWS", 16)
    with pytest.raises(qlc.Error, match="nothing fails up to order 1, but at order 2 the paths take more than"):
        qlc.faults(STEANE, args=[1], order=2)


def test_the_witness_is_in_the_users_own_text(cli):
    Path("p.ql").write_text(f"""{HEAD}let copy pair = CNOT pair
let both (a, b) = meas a && meas b
let main = ((new 0, new 0) |> repeat 1 copy |> both) && flip 0.5""")
    status, out, _ = cli("faults", "p.ql", "--noise", "two=0.15", "--order", 2, "--json")
    report = json.loads(out)
    assert (status, report["order"], report["faults"], report["leading"]) == (1, 2, 2, pytest.approx(0.02))
    gate, wrong = report["witness"]
    assert set(gate["fault"]) <= set("XY") and (gate["after"], gate["file"], gate["line"], gate["column"]) == (
        "CNOT",
        "p.ql",
        2,
        17,
    )
    assert [(call["function"], call["line"]) for call in gate["calls"]] == [("repeat", 4)]
    assert (wrong["fault"], wrong["after"], wrong["line"], wrong["calls"]) == ("flip", "flip", 4, [])
    text = cli("faults", "p.ql", "--noise", "two=0.15", "--order", 2)[1]
    assert "let copy pair = CNOT pair\n  |                 ^^^^^^^^^\n  = in `repeat 1 copy` at p.ql:4:31" in text
    assert cli("faults", "p.ql", "--noise", "two=0.15") == (0, "no failure with up to 1 fault\n", "")


BROKEN = {
    "no flag": ("let (probe, flag) = CNOT (probe, new 0) in", "let flag = new 0 in", "CNOT @ (probe, flag);", ""),
    "the flag closes too early": (
        "let (probe, qs) = foldl (touch couple) (probe, qs) [b, c] in\n  CNOT @ (probe, flag);",
        "CNOT @ (probe, flag);\n  let (probe, qs) = foldl (touch couple) (probe, qs) [b, c] in",
    ),
    "two gates are swapped": ("qs) a in", "qs) c in", "[b, c] in", "[b, a] in"),
    "the preparation is not checked": ("if flipped then prepare () else qs", "qs"),
    "the second round is skipped": ("(phases, qs) = each_check (plain CNOT) qs", "phases = map fst of_x",
                                    "(flips, qs) = each_check (plain CZ) qs", "flips = map fst of_z"),
}  # fmt: skip


def test_the_steane_memory_takes_two_faults():
    assert [qlc.faults(STEANE, args=[2], order=order).faults for order in (1, 2)] == [None, 2]


@pytest.mark.parametrize("name", BROKEN)
def test_a_protocol_that_is_broken_on_purpose_is_caught(name):
    source, changes = STEANE, BROKEN[name]
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert source.count(old) == 1
        source = source.replace(old, new)
    assert qlc.faults(source, args=[2]).faults == 1


@pytest.mark.parametrize(
    ("task", "distance"),
    [("repetition_code:memory", 2), ("repetition_code:memory", 4), ("surface_code:rotated_memory_x", 3),
     ("surface_code:unrotated_memory_z", 2), ("color_code:memory_xyz", 3)],
)  # fmt: skip
def test_the_fewest_faults_that_no_detector_sees_are_stims(task, distance, tmp_path):
    rates = {"after_clifford_depolarization": 0.01, "before_measure_flip_probability": 0.01}
    circuit = stim.Circuit.generated(task, distance=distance, rounds=2, **rates).flattened()
    circuit.to_file(tmp_path / "code.stim")
    parities, count = {"DETECTOR": [], "OBSERVABLE_INCLUDE": []}, 0
    for item in circuit:
        count += item.num_measurements
        parities.get(item.name, []).append([count + target.value for target in item.targets_copy()])
    detectors, (observable,) = parities.values()
    (tmp_path / "p.ql").write_text(f"""{HEAD}import "code.stim" as f
        let main = let (_, record) = f (qubits {circuit.num_qubits}) in let odd l = parity (map (fun i -> nth i record) l) in
          let _ = map (fun each -> postselect (not (odd each))) {detectors} in odd {observable}""")
    shortest = circuit.search_for_undetectable_logical_errors(
        dont_explore_detection_event_sets_with_size_above=6,
        dont_explore_edges_with_degree_above=6,
        dont_explore_edges_increasing_symptom_degree=False,
    )
    assert qlc.faults(tmp_path / "p.ql", order=5).faults == len(shortest)


def test_a_decoded_surface_code_of_distance_3_takes_two_faults():
    assert qlc.faults(ROOT / "examples/surface_code.ql", args=[3, 2], order=2).faults == 2


def majority(n, p):
    return sum(math.comb(n, k) * p**k * (1 - p) ** (n - k) for k in range(n // 2 + 1, n + 1))


@pytest.mark.parametrize(
    ("text", "flags", "exact"),
    [
        (VOTE, {"args": [9], "noise": "meas=1e-6"}, majority(9, 1e-6)),
        (VOTE, {"args": [5], "noise": "meas=0.4"}, majority(5, 0.4)),
        (WAIT + "let main = wait (bit_flip 0.25 (new 0))", {}, 0.25),
        ("let main = meas (phase_flip 0.1 (new 0))", {}, 0),
        ("let main = meas (bit_flip 1.0 (new 0))", {}, 1),
    ],
)
def test_an_estimate_is_exact_if_the_paths_are_few(text, flags, exact):
    found = qlc.faults(HEAD + text, estimate=True, **flags)
    assert found.low == found.estimate == found.high == pytest.approx(exact, rel=1e-9, abs=0)


def test_an_estimate_that_runs_out_of_shots_still_covers_what_it_has_not_seen():
    source = HEAD + "let main = map flip (map (fun _ -> 0.3) (range 16)) |> rev |> all id"
    found = qlc.faults(source, estimate=True, shots=6, seed=1)
    assert found.low <= 0.3**16 <= found.high


@pytest.mark.long
@pytest.mark.parametrize("rate", [1e-7, 0.1])
def test_the_intervals_cover_the_exact_value(rate, monkeypatch):
    """A vote on bits that stay apart until the end, with strata of so few rows that all are sampled."""
    monkeypatch.setattr(estimate, "_FIRST_ROWS", 8)
    source = f"{HEAD}let main = let qs = map (bit_flip {rate}) (qubits 11) in 2 * weight (map meas (rev qs)) > 11"
    found = [qlc.faults(source, estimate=True, seed=seed, shots=400) for seed in range(200)]
    assert all(each.low < each.high for each in found)
    assert sum(each.low <= majority(11, rate) <= each.high for each in found) >= 181  # 190, less three deviations.
    assert sum(each.estimate for each in found) / 200 == pytest.approx(majority(11, rate), rel=0.03)


def test_the_command_reports_an_estimate(cli):
    Path("p.ql").write_text(HEAD + VOTE)
    status, out, _ = cli("faults", "p.ql", "--arg", 3, "--noise", "meas=0.1", "--estimate", "--json")
    assert (status, json.loads(out)) == (0, pytest.approx({"estimate": 0.028, "low": 0.028, "high": 0.028}))
    assert cli("faults", "p.ql", "--arg", 3, "--order", -1)[0] == 2


@pytest.mark.parametrize("estimate", [False, True])
def test_a_rate_that_stim_would_round_out_of_the_decoders_model_is_refused(estimate):
    with pytest.raises(qlc.Error, match="would round the rate 1e-16 away"):
        qlc.faults(ROOT / "examples/surface_code.ql", args=[3, 1], noise=1e-16, estimate=estimate)


def test_the_least_rate_that_a_decoder_takes_gives_the_distance():
    assert qlc.faults(ROOT / "examples/surface_code.ql", args=[3, 1], noise=1e-13).faults is None


def test_a_pass_without_any_site_for_a_fault_says_so(caplog):
    assert qlc.faults("let main = meas (new 0)", noise="two=0.01").faults is None
    assert "no fault can happen" in caplog.text


@pytest.mark.filterwarnings("error")
def test_a_loop_that_only_a_fault_ends_is_estimated_without_a_warning():
    assert qlc.faults(HEAD + "let rec f () = if flip 0.1 then 0 else f () let main = f ()", estimate=True).low == 0
