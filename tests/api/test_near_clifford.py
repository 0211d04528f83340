"""The engine `near_clifford` on circuits too wide for a state vector, and its place among the engines."""

import math
import random
from collections import Counter

import numpy as np
import pytest
import symft
from scipy.stats import chi2_contingency

import qlc
from qlc_runtime.engines.near_clifford import engine
from support.cases import ROOT, assert_near, printed

HEAD = 'import "std/lists.ql" import "std/noise.ql"\n'
GHZ = "let ghz n = foldl (fun qs i -> apply_at_pair (i, i + 1) CNOT qs) (H (new 0) :: qubits (n - 1)) (range (n - 1))\n"


def wide_circuit(rng, width):
    """Return a circuit as source and for SymFT: Clifford gates, a few T gates, and the first gates undone."""
    gates = [(rng.choice(["H", "S", "CX", "CX", "CZ"]), *rng.sample(range(width), 2)) for _ in range(5 * width)]
    steps, lines = [], []

    def add(name, *qubits):
        qubits = qubits[: 1 + name.startswith("C")]
        steps.append(f"{name} @ ({', '.join(f'q{each}' for each in qubits)});")
        targets = " ".join(map(str, qubits))
        lines.extend([f"{name.replace('dg', '_DAG')} {targets}", f"DEPOLARIZE{len(qubits)}(0.0005) {targets}"])

    for gate in gates:
        add(*gate)
    for name in rng.choices(["T", "Tdg"], k=7):
        add(name, rng.randrange(width))
    for name, *qubits in reversed(gates):
        add(name.replace("S", "Sdg"), *qubits)
    names = ", ".join(f"q{each}" for each in range(width))
    source = f"let main = let [{names}] = qubits {width} in {' '.join(steps)} map meas [{names}]"
    return source, "\n".join([*lines, f"M {' '.join(map(str, range(width)))}"])


@pytest.mark.parametrize(
    ("seed", "width"), [(0, 30), *(pytest.param(n, 10 * n + 25, marks=pytest.mark.long) for n in range(1, 6))]
)
def test_a_wide_circuit_agrees_with_symft(seed, width):
    source, text = wide_circuit(rng := random.Random(seed), width)
    result = qlc.run(source, noise="one=0.0005,two=0.0005", shots=40_000, seed=1, memory=True)
    ours, theirs = result.to_array(), symft.Circuit(text).sample(40_000, seed=1).astype(np.uint8)
    assert result.engine == "near_clifford" and 0.05 < ours.mean() < 0.45
    for some in (rng.sample(range(width), 6) for _ in range(10)):
        table = np.array([np.bincount(each[:, some] @ (1 << np.arange(6)), minlength=64) for each in (ours, theirs)])
        assert chi2_contingency(table[:, table.sum(axis=0) > 20]).pvalue > 1e-6


def test_rotations_in_a_loop_on_a_hundred_qubits():
    """Each iteration turns the phase of a cat state by 0.3, and the loop ends with probability 1/2."""
    source = f"""{HEAD}{GHZ}let rec turn qs = let qs = apply_at 70 (RZ 0.3) qs in if coin () then qs else turn qs
        let main = parity (map meas (map H (turn (ghz 100))))"""
    result = qlc.run(source, shots=20_000, seed=1, engine="near_clifford")
    assert_near(printed(result.probabilities), {"1": sum(math.sin(0.15 * n) ** 2 / 2**n for n in range(1, 60))}, 20_000)


def test_the_logical_t_example_runs_there():
    result = qlc.run(ROOT / "examples/logical_t.ql", noise=0.001, shots=5000, seed=1)
    assert result.engine == "near_clifford" and 0 < result.counts[1] < 150


def test_a_shot_that_is_cut_off_before_its_postselect_is_unfinished(monkeypatch):
    monkeypatch.setattr("qlc.execute.plan.most_decisions", lambda _: 20)
    source = """let rec wait q = let (q, c) = CNOT (q, new 0) in if meas c then wait q else q
        let main = let b = coin () in let q = wait (new b) in let () = postselect (not b) in meas q"""
    result = qlc.run(source, engine="near_clifford")
    assert result.discarded == 0 and 400 < result.unfinished < 624


@pytest.mark.parametrize("in_a_branch", [False, True])
def test_too_many_active_qubits_are_refused_before_any_shot(in_a_branch, monkeypatch):
    monkeypatch.setattr(engine._Sampling, "of", None)
    for module in "engine", "walk":
        monkeypatch.setattr(f"qlc_runtime.engines.near_clifford.{module}.most_amplitudes", lambda: 1 << 10)
    wide = "map meas (map H (map (RX 0.4) (foldl (fun qs i -> apply_at_pair (i, i + 1) CZ qs) (map T (map H (qubits 14))) (range 13))))"
    source = f"{HEAD}let main = if flip 1e-9 then {wide} else []" if in_a_branch else f"{HEAD}let main = {wide}"
    with pytest.raises(qlc.Error, match="active qubits") as caught:
        qlc.run(source, engine="near_clifford")
    assert caught.value.code == "limit"


def test_a_cluster_gives_the_counts_of_this_machine(cluster, monkeypatch):
    monkeypatch.setattr(engine, "_MOST_SHOTS", 512)
    flags = {"noise": 0.002, "shots": 1000, "seed": 1, "engine": "near_clifford"}
    here, there = (
        qlc.run(ROOT / "examples/logical_t.ql", cluster=each, **flags) for each in (None, cluster.scheduler_address)
    )
    assert here.counts == there.counts != Counter({0: 1000})
