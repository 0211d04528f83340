"""Runs on the host, and exact runs."""

from types import SimpleNamespace

import numpy as np
import pytest
from qiskit_aer import AerSimulator

import qlc
from qlc_runtime.engines.host import driver, qubits
from support.cases import ROOT, assert_near, printed

HOST = ROOT / "tests/programs/host"
GHZ = "let rec spread q n = if n == 1 then [q] else let (q, r) = CNOT (q, new 0) in q :: spread r (n - 1)\n"
TRIES = "let rec tries k = if coin () then k else tries (k + 1)\n"


@pytest.fixture
def widths(monkeypatch):
    """The widths of the states that the host applies gates to."""
    seen, run = [], qubits.DenseSimulator._run
    monkeypatch.setattr(
        qubits.DenseSimulator,
        "_run",
        lambda s, start, steps: seen.append(len(start).bit_length() - 1) or run(s, start, steps),
    )
    return seen


@pytest.mark.parametrize("last", ["I", "T"])
def test_a_wide_ghz_state_runs(last):
    counts = qlc.run(GHZ + f"let main = map meas (map {last} (spread (H (new 0)) 500))", shots=40, seed=1).counts
    assert set(counts) == {(0,) * 500, (1,) * 500}


def test_a_wide_entangled_clifford_circuit_runs():
    layer = "let rec layer l = match l with a :: b :: t -> let (a, b) = CZ (a, b) in a :: layer (b :: t) | l -> l\n"
    source = layer + "let main = qubits 60 |> map H |> repeat 20 (fun l -> rev (layer l)) |> map H |> map meas"
    assert qlc.run(source, shots=5).counts == {(0,) * 60: 5}


def test_a_failed_job_is_no_result(monkeypatch):
    failed = SimpleNamespace(result=lambda: SimpleNamespace(success=False, status="out of memory"))
    monkeypatch.setattr(AerSimulator, "run", lambda *_, **__: failed)
    with pytest.raises(qlc.BackendError, match="out of memory"):
        qlc.run("coin ()", backend="aer")


@pytest.mark.parametrize(("backend", "gate"), [("aer", "I"), (None, "I"), (None, "T")])
def test_a_loop_that_never_ends_is_unfinished(backend, gate, monkeypatch):
    monkeypatch.setattr(driver, "MOST_DECISIONS", 50)
    source = f"""let rec go b = if meas (new b) then go b else 2
        let main = go (meas (fst (CNOT (H (new 0), {gate} (H (new 0))))))"""
    result = qlc.run(source, shots=1000, seed=1, max_steps=20_000, backend=backend, optimize=0)
    assert result.shots == 1000
    assert_near(printed(result.counts, 1000), {"2": 0.5}, 1000)
    assert qlc.run(source, exact=True, max_steps=20_000).unfinished == pytest.approx(0.5)


@pytest.mark.parametrize("body", ["f (n + 1)", "if coin () then f n else f n"])
def test_a_program_that_never_ends_is_all_unfinished(body, monkeypatch):
    monkeypatch.setattr(driver, "MOST_DECISIONS", 50)
    result = qlc.run(f"let rec f (n : int) : bit = {body} let main = f 0", shots=10, max_steps=5000)
    assert (result.counts, result.unfinished) == ({}, 10)


@pytest.mark.parametrize("path", [HOST / "count_tries.ql", ROOT / "examples/bell.ql"])
def test_a_seed_repeats_a_run(path):
    first, again, other = (qlc.run(path, seed=seed).counts for seed in (1, 1, 2))
    assert first == again != other


def test_shots_on_the_same_path_are_simulated_together(widths):
    assert qlc.run(HOST / "random_hadamards.ql", shots=100_000, seed=1).shots == 100_000
    assert len(widths) < 100


def test_the_width_is_that_of_the_live_qubits(widths):
    drop = "let drop q = let (q, _) = CNOT (q, new 0) in q\n"
    result = qlc.run(TRIES + drop + "let main = (tries 0 > 0, meas (H (repeat 200 drop (H (new 0)))))", seed=1)
    assert_near(printed(result.counts, 1024), {f"({a}, {b})": 0.25 for a in (0, 1) for b in (0, 1)}, 1024)
    assert max(widths) <= 11


def test_classical_work_on_many_bits_costs_one_circuit(widths):
    collatz = "let rec steps n = if n <= 1 then 0 else 1 + steps (if n mod 2 == 0 then n div 2 else 3 * n + 1)\n"
    result = qlc.run(collatz + "let main = steps (to_int (map meas (map H (qubits 20))))", shots=50, seed=1)
    assert (result.counts.total(), widths) == (50, [20])


def test_paths_that_meet_are_merged(widths):
    result = qlc.run(ROOT / "tests/programs/dynamic/hops.ql", args=[60], density=True)
    assert result.probabilities == pytest.approx({0: 1})
    assert 0 < len(widths) < 60 * 6


def test_large_states_go_to_aer_and_agree(monkeypatch):
    source = """let main = let (xs, y) = oracle (fun xs -> to_int xs > 4) (map H (qubits 3), new 0) in
        let (y, xs) = ctrl (phase_oracle (fun xs -> to_int xs == 6)) (RY 0.4 y, xs) in
        let (y, xs) = ctrl qft (y, xs) in (H y, xs)"""
    on_arrays = qlc.run(source, density=True).density
    monkeypatch.setattr(qubits, "_LARGEST_ARRAY", 0)
    assert np.allclose(qlc.run(source, density=True).density, on_arrays)


@pytest.mark.parametrize(
    ("source", "density"),
    [
        ("fst (CNOT (RY (pi / 3) (new 0), new 0))", [[0.75, 0], [0, 0.25]]),
        ("if coin () then new 0 else S (H (new 0))", [[0.75, -0.25j], [0.25j, 0.25]]),
        ("let q = new 0 in (new 1, 5, [new 0], fun () -> q)", np.diag([0, 0, 1, 0])),
        ("let rec f q = if coin () then H (f q) else q in f (new 0)", [[5 / 6, 1 / 6], [1 / 6, 1 / 6]]),
    ],
)
def test_density(source, density):
    assert np.allclose(qlc.run(source, density=True).density, density)


def test_what_will_not_fit_is_refused_before_it_is_tried(widths):
    with pytest.raises(qlc.Error, match=r"(?s)limit.*50 live qubits.*sample"):
        qlc.run(GHZ + "let main = spread (H (new 0)) 50", density=True)
    assert not widths


def test_mixed_states_count_against_memory(monkeypatch):
    monkeypatch.setattr(qubits, "most_amplitudes", lambda: 40)
    half = "let half () = fst (CNOT (H (new 0), new 0)) let wait x = if coin () then x else x\n"
    with pytest.raises(qlc.Error, match="not fit in memory"):
        qlc.run(half + "let main = repeat 3 (fun l -> wait (half () :: l)) []", density=True)
