"""Which engine samples a circuit, and what each can hold."""

import json
import math
import subprocess
import sys

import numpy as np
import pytest
from qiskit.transpiler import QubitProperties

import qlc
from qlc.target import device_target
from qlc.tools.cli import progress
from qlc_runtime.base.listener import Listener
from qlc_runtime.devices import snapshot
from qlc_runtime.devices.snapshot import Snapshot
from qlc_runtime.results.columns import computed
from support.cases import ROOT, printed
from support.devices import line
from support.engines import fits

HOPS = ROOT / "tests/programs/dynamic/hops.ql"
PRELUDE = """import "std/states.ql"
    import "std/lists.ql"
    import "std/arithmetic.ql"
    let parity bits = foldl (fun a b -> a xor b) 0 bits
    let count bits = foldl (fun n b -> if b then n + 1 else n) 0 bits
    let rec pairs qs = match qs with a :: b :: rest -> let (a, b) = CZ (a, b) in a :: b :: pairs rest | qs -> qs
    let bricks rotate qs = let q :: rest = pairs (map rotate qs) in q :: pairs rest
    let main = """
NOISY_ROUNDS = "qubits 40 |> repeat 5 (map (fun q -> if meas (RY 0.3 (new 0)) then X q else q)) |> map meas |> parity"


def run(source, **options):
    return qlc.run(PRELUDE + source, **{"seed": 1} | options)


def odd(probability, times):
    """Return the distribution of the parity of independent bits, each of which is 1 with this probability."""
    one = (1 - (1 - 2 * probability) ** times) / 2
    return {"0": 1 - one, "1": one}


@pytest.mark.parametrize(
    ("source", "engine", "expected"),
    [
        (NOISY_ROUNDS, "stim", odd(math.sin(0.15) ** 2, 200)),
        ("qubits 60 |> repeat 9 (bricks (fun q -> T (T (RX (pi / 2) q)))) |> map meas |> foldl (fun a b -> a xor b) (coin ())", "stim", odd(0.5, 1)),
        ("let rec wait q = if meas (RY 2.0 (new 0)) then wait (S q) else q in let q :: qs = ghz_state (qubits 30) in parity (map meas (map H (wait q :: qs)))", "stim", odd((1 - ((1 - math.sin(1) ** 2) / (1 - 1j * math.sin(1) ** 2)).real) / 2, 1)),
        ("let number k = map new (from_int 20 k) in let (_, _, s) = ripple_add (new 0, number 54321, number 12345) in to_int (map meas s)", "sparse", {"66666": 1}),
        ("parity (map meas (map H (map (RZ 0.01) (ghz_state (qubits 100)))))", "paths", odd(math.sin(0.5) ** 2, 1)),
        ("meas (H (repeat 300 (fun q -> fst (CP 0.1 (q, H (new 0))) |> RZ (-0.05)) (H (new 0))))", "paths", odd(math.sin(0.025) ** 2, 300)),
    ],
    ids=["noise", "quarter turns", "a loop", "known numbers", "a thin state", "a mixed state"],
)  # fmt: skip
def test_wide_programs_find_an_engine(source, engine, expected):
    result = run(source, shots=20_000, optimize=0)
    assert result.engine == engine and fits(printed(result.counts), expected)


def test_a_gate_that_is_nearly_clifford_is_not_rounded():
    result = run("let (a, b) = CNOT (RX 4e-5 (new 0), new 0) in meas b", shots=10**13)
    assert result.counts[1] == pytest.approx(4000, rel=0.1)


@pytest.mark.parametrize(("angle", "engine"), [("pi / 2", "stim"), ("pi / 2 + 1e-9", "paths")])
def test_a_quarter_turn_is_exact(angle, engine):
    assert run(f"let (a, b) = CNOT (RX ({angle}) (new 0), new 0) in (meas a, meas b)").engine == engine


def test_ancillas_do_not_stop_a_run_at_level_2():
    source = "phase_oracle (fun xs -> to_int xs * 11 > 70000) (map H (qubits 14)) |> map H |> map meas"
    assert run(source, optimize=2).engine == "host"


def test_an_engine_that_outgrows_its_budget_falls_back_to_the_next():
    """All the gates commute, and undo each other, but each qubit waits for the last."""
    source = """let rec link f q qs = match qs with [] -> [q] | r :: rest -> let (q, r) = f (q, r) in q :: link f r rest in
        let along f qs = let q :: rest = qs in link f q rest in
        map H (qubits 40) |> along (CP 0.3) |> rev |> along (CP (-0.3)) |> map H |> map meas |> count"""
    result = run(source, shots=50, optimize=0)
    assert (result.engine, result.counts) == ("matrix_product_state", {0: 50})


def test_shots_cost_nothing_once_the_weights_are_known():
    result = qlc.run(HOPS, args=[100], shots=10**15)
    assert (result.engine, result.counts) == ("paths", {0: 10**15})


def test_the_json_names_the_engine(cli):
    def engine(*flags):
        return json.loads(cli("run", HOPS, "--arg", 2, "--json", *flags)[1])["engine"]

    assert [engine(), engine("--exact"), engine("--backend", "aer")] == ["paths", "paths", "statevector"]


@pytest.mark.parametrize("gate", ["S", "T"])
def test_an_unrolled_circuit_is_what_runs(gate):
    source = f"let rec go q = if coin () then q else go ({gate} q) in meas (H (go (H (new 0))))"
    result = run(source, unroll=2, shots=4000)
    assert result.unfinished == pytest.approx(1000, abs=150)


@pytest.mark.parametrize(
    "source", [NOISY_ROUNDS + " |> fun b -> (b, coin (), coin ())", "map meas (bricks (RY 1.0) (qubits 6))"]
)
def test_a_seed_repeats_each_engine(source):
    first, again, other = (run(source, seed=seed).counts for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("parity (map meas (map (RY 0.2) (qubits 60)))", odd(math.sin(0.1) ** 2, 60)),
        ("parity (rev (map meas (map (RY 0.2) (qubits 60))))", odd(math.sin(0.1) ** 2, 60)),
        ("foldr (fun a b -> a xor b) (map meas (map (RY 0.2) (qubits 60))) 0", odd(math.sin(0.1) ** 2, 60)),
        ("count (map meas (map H (qubits 40)))", {str(k): math.comb(40, k) / 2**40 for k in range(41)}),
        ("to_int (map meas (ghz_state (qubits 70)))", {"0": 0.5, str(2**70 - 1): 0.5}),
        ("let rec link q qs = match qs with [] -> [q] | r :: rest -> let (q, r) = CNOT (q, r) in q :: link r rest in parity (map meas (map H (link (RY 0.6 (new 0)) (qubits 50))))", odd((1 - math.sin(0.6)) / 2, 1)),
    ],
)  # fmt: skip
def test_exact_runs_forget_bits_and_keep_qubits_apart(source, expected):
    assert printed(run(source, exact=True).probabilities) == pytest.approx(expected)


def test_small_runs_do_not_import_qiskit():
    loop = "let rec f q = if coin () then H (f q) else q in f (new 0)"
    runs = f"qlc.run(Path({str(HOPS)!r}), args=[2]); qlc.run({loop!r})"
    check = f"import qlc, sys; from pathlib import Path; {runs}; sys.exit('qiskit' in sys.modules)"
    subprocess.run([sys.executable, "-c", check], check=True)


@pytest.mark.parametrize(
    ("kind", "rows", "expected"),
    [
        ("*", [(2**40, 2**40), (-3, 2**62)], [2**80, -3 * 2**62]),
        ("+", [(2**62, 2**62), (1, 2)], [2**63, 3]),
        ("div", [(-7, 2), (1, 0)], [-4, None]),
        ("mod", [(-7, 2), (7, -2)], [1, -1]),
        ("<", [(2**62, 2**62 + 1), (2, 1)], [True, False]),
    ],
)
def test_numbers_on_arrays_are_the_languages(kind, rows, expected):
    assert computed(kind, list(np.array(rows).T), len(rows)).tolist() == expected


def test_a_long_run_shows_the_time_left(monkeypatch, capsys):
    times = iter([0, 30, 30, 30])
    monkeypatch.setattr(progress, "time", type("Clock", (), {"monotonic": lambda: next(times)}))
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    progress.Progress().progress(0.25, "5 shots")
    assert "25.0% done, about 0:01:30 left: 5 shots" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("source", "options"), [(NOISY_ROUNDS, {"shots": 600_000}), ("coin ()", {"backend": "aer", "shots": 1000})]
)
def test_progress_is_reported_as_shots_finish(source, options, monkeypatch):
    monkeypatch.setattr("qlc_runtime.engines.aer.jobs._SECONDS_PER_BATCH", 0)

    class Watcher(Listener):
        def progress(self, done, detail):
            seen.append(done)

    seen = []
    run(source + " |> fun b -> (b, map meas (qubits 2))", _listener=Watcher(), **options)
    assert seen[-1] == 1 and len(seen) > 1


def test_stim_takes_a_wide_noisy_clifford_circuit(monkeypatch):
    """The same circuit on Aer is the judge. Relaxation is left out, since Stim only approximates it."""
    device = line(5, cz=(0.05, 1e-6), measure=(0.03, 2e-6))
    device.target.qubit_properties = [QubitProperties(1.0, 2e-5)] * 5
    backend = device_target(Snapshot(device))
    source = "let q :: qs = ghz_state (qubits 4) in parity (map meas (map H (map (if meas (H q) then Z else I) qs)))"
    by_aer = run(source, backend=backend, shots=6000, optimize=0)
    monkeypatch.setattr(snapshot, "SMALL_STATE", 0)
    by_stim = run(source, backend=backend, shots=400_000, optimize=0)
    assert (by_aer.engine, by_stim.engine) == ("statevector", "stim")
    assert 0.1 < by_aer.probabilities[1] < 0.4 and fits(by_aer.counts, by_stim.probabilities)


@pytest.mark.long
def test_a_rare_branch_that_is_too_wide_is_found_before_any_shot_is_kept():
    """The first coins are sampled, and hardly any shot takes the branch."""
    source = """let bits = map (fun _ -> meas (RY 1.0 (new 0))) (range 22) in
        let rec link q qs = match qs with [] -> [q] | r :: rest -> let (q, r) = CP 0.3 (q, r) in q :: link r rest in
        let along qs = let q :: rest = qs in link q rest in
        let qs = map (fun b -> H (new b)) (append bits (map (fun _ -> 0) (range 18))) in
        let qs = if meas (RY 0.01 (new 0)) && parity bits then along (rev (along qs)) else qs in
        (bits, parity (map meas (map H qs)))"""
    assert run(source, shots=2, optimize=0).engine == "matrix_product_state"


def test_a_state_too_wide_for_the_host_gets_the_longer_search_for_a_circuit():
    source = """let rec go n qs = if n == 0 || meas (RY 0.001 (new 0)) then qs else go (n - 1) (map S qs) in
        parity (map meas (go 60 (ghz_state (qubits 40))))"""
    assert run(source, shots=20, max_steps=1_000_000).counts == {0: 20}
