"""The examples whose known answers take more than an `expect` line, which test_programs.py checks."""

import ast
import math
import runpy
import subprocess
import sys

import numpy as np
import pytest
from qiskit.quantum_info import Statevector
from scipy.stats import binom

import qlc
from support.cases import ROOT, assert_near, printed

EXAMPLES = ROOT / "examples"
pytestmark = pytest.mark.long


def exactly(name, *args, entry="main"):
    return qlc.run(EXAMPLES / name, entry=entry, args=args, exact=True).probabilities


@pytest.mark.parametrize(("n", "factors"), [(15, (3, 5)), (21, (3, 7))])
def test_shor_factors(n, factors):
    assert qlc.run(EXAMPLES / "shor.ql", args=[n], shots=4, seed=1).counts == {factors: 4}


@pytest.mark.long
@pytest.mark.parametrize(("a", "n", "order", "size"), [(7, 15, 4, 64), (2, 21, 6, 128)])
def test_shor_samples_the_phases_of_the_order(a, n, order, size):
    """The factors alone would prove little: the base 3 gives them away."""
    combs = np.arange(size) % order == np.arange(order)[:, None]
    probabilities = (abs(np.fft.fft(combs) / size) ** 2).sum(axis=0)
    found = printed(exactly("shor.ql", a, n, entry="phase_sampler"))
    assert_near(found, {f"({k}, {size})": p for k, p in enumerate(probabilities)})


def test_shor_finds_the_period():
    assert exactly("shor.ql", 2, 15, entry="period") == pytest.approx({4: 1})


def test_shor_reads_a_denominator_from_a_phase():
    text = (EXAMPLES / "shor.ql").read_text(encoding="utf-8")
    text += "let test = map (fun k -> denominator 21 (continued_fraction (k, 128))) [0, 21, 43, 64, 85, 107]"
    assert printed(qlc.run(text, entry="test", exact=True).probabilities) == {"[1, 6, 3, 2, 3, 6]": 1}


@pytest.mark.parametrize("secret", ["[1]", "[0, 1]", "[1, 1]", "[1, 1, 0]"])
def test_simon(secret):
    assert printed(qlc.run(EXAMPLES / "simon.ql", args=[secret], shots=32, seed=1).counts) == {secret: 32}


def test_one_layer_of_qaoa_cuts_as_theory_says():
    gamma, beta = 0.6, 0.3
    mean = sum(size * p for (size, _), p in exactly("qaoa.ql", f"[({gamma}, {beta})]").items())
    assert mean == pytest.approx(6 * (1 / 2 + math.sin(4 * beta) * math.sin(2 * gamma) / 4))


def test_the_qaoa_script_comes_near_the_best_cut_of_two_layers(capsys):
    script = runpy.run_path(str(EXAMPLES / "qaoa.py"))
    assert "which cuts 6 edges" in capsys.readouterr().out
    circuit = script["program"].to_qiskit().assign_parameters(script["best"].x).remove_final_measurements(inplace=False)
    state = Statevector(circuit)
    mean = sum(state.probabilities([i, (i + 1) % 6])[1:3].sum() for i in range(6))
    assert 4.8 < mean <= 5 + 1e-9


@pytest.mark.parametrize("rounds", [0, 1, 5])
def test_repetition_code(rounds):
    failure = 3 * 0.1**2 - 2 * 0.1**3
    flipped = (1 - (1 - 2 * failure) ** rounds) / 2
    assert_near(printed(exactly("repetition_code.ql", rounds)), {"0": 1 - flipped, "1": flipped})


@pytest.mark.parametrize("n", [1, 2, 4, 8])
def test_magic_state(n):
    one = math.sin(n * math.pi / 8) ** 2
    assert_near(printed(exactly("magic_state.ql", n)), {"0": 1 - one, "1": one})


def test_the_memory_script_finds_the_probability_that_most_qubits_flip(tmp_path):
    rates, picture = (0.1, 0.4), tmp_path / "memory.png"
    curves = runpy.run_path(str(EXAMPLES / "memory.py"))["main"]((3, 7), rates, 20_000, picture)
    for distance, curve in curves.items():
        assert curve == pytest.approx(binom.sf(distance // 2, distance, rates), abs=0.015)
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_the_steane_script_finds_that_it_takes_two_faults(tmp_path):
    picture = tmp_path / "steane.png"
    slope = runpy.run_path(str(EXAMPLES / "steane_code.py"))["main"]((5e-5, 5e-4), 2, 20_000_000, picture)
    assert slope == pytest.approx(2, abs=0.15)
    assert picture.read_bytes().startswith(b"\x89PNG")


@pytest.mark.long
def test_the_surface_script_finds_a_threshold(tmp_path):
    script, picture = EXAMPLES / "surface_code.py", tmp_path / "surface.png"
    call = f"import surface_code; print(surface_code.main((3, 5), (0.002, 0.02), 300, {str(picture)!r}))"
    done = subprocess.run([sys.executable, "-c", call], cwd=script.parent, capture_output=True, text=True, check=True)
    rates = ast.literal_eval(done.stdout.splitlines()[-1])
    assert rates[5, 0.002] < rates[3, 0.002] and rates[5, 0.02] > rates[3, 0.02]
    assert picture.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("way", ["unitary", "dynamic"])
def test_a_long_cnot_is_a_cnot(way):
    text = (EXAMPLES / "long_cnot.ql").read_text(encoding="utf-8") + "let test cnot = "
    text += "let ((a, x), (b, y)) = (CNOT (H (new 0), new 0), CNOT (H (new 0), new 0)) in (cnot (a, b), x, y)"
    found = qlc.run(text, entry="test", args=[f"{way} 6"], density=True).density
    state = np.eye(4)[[0, 1, 3, 2]].flatten() / 2
    np.testing.assert_allclose(found, np.outer(state, state), atol=1e-9)


def test_the_long_cnot_script_shows_the_noise_of_a_snapshot(tmp_path):
    picture = tmp_path / "cnot.png"
    curves = runpy.run_path(str(EXAMPLES / "long_cnot.py"))["main"]([2], "fake_sherbrooke", 1000, picture)
    assert [0.5 < point.value < 1 - 2 * point.error for (point,) in curves.values()] == [True, True]
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_every_example_is_on_the_reference_page():
    page = (ROOT / "docs/library.md").read_text(encoding="utf-8")
    assert not [path.name for path in EXAMPLES.glob("*.ql") if f"`{path.name}`" not in page]
