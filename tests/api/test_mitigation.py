"""Twirling and the cancellation of readout errors, on backends whose errors are known."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel

import qlc
from qlc_runtime.experiments.subsets import draw
from support.devices import Misreading
from support.engines import fits

TELEPORTED = """let main = let (a, b) = CNOT (H (new 0), new 0) in let (q, a) = CNOT (RY 1.1 (new 0), a) in
  b |> (if meas a then X else I) |> (if meas (H q) then Z else I) |> RY (-0.6)"""
COPIED = """let copy b = barrier (new 0) |> (if b then X else I) |> barrier |> meas
let main = let a = meas (RY 1.0 (new 0)) in (a, copy (copy a))"""
RETRIES = "let rec go q = if coin () then q else go (X q) let main = meas (go (new 0))"


def test_twirling_makes_a_coherent_error_a_pauli_channel():
    """Six excess phases add up. Twirled, each only shrinks X by cos^2 of half its angle."""
    source = "let main = (H (new 0), new 1) |> barrier |> repeat 6 (fun pair -> barrier (CZ pair))"
    (found,) = qlc.run(source, backend=Misreading(excess=0.3), observe="XI", twirl=60, shots=6000, seed=1).expectations
    assert abs(found.value - math.cos(0.15) ** 12) < 4 * found.error
    assert math.sqrt((1 - found.value**2) / 6000) * 1.5 < found.error < 0.04, "the instances differ more than the shots"


def test_twirling_adds_no_pulse_between_gates_that_have_some():
    source = "let main = repeat 3 (fun (a, b) -> CZ (RY 0.3 a, RX 0.7 b)) (new 0, new 0) |> fun (a, b) -> (H a, H b)"
    program = qlc.compile(source, target=(device := Misreading()), optimize=0)
    program.run(twirl=8, shots=8)
    pulses = [each.count_ops()["sx"] + each.count_ops().get("x", 0) for each in (program.to_qiskit(), *device.jobs[0])]
    assert len(set(pulses)) == 1


@pytest.mark.parametrize("gates", [("cz", "rz", "sx", "x"), ("rzz", "r"), ("cx", "u")], ids=str)
def test_twirled_shots_have_the_distribution_on_any_gates(gates):
    program = qlc.compile(TELEPORTED + " |> meas", target=Misreading(gates=gates))
    result = program.run(shots=1001, twirl=6, seed=1, memory=True)
    assert result.shots == len(result.memory) == 1001
    assert fits(result.counts, {0: math.cos(0.25) ** 2, 1: math.sin(0.25) ** 2})


@pytest.mark.long
def test_a_loop_is_twirled_and_not_mitigated():
    model = NoiseModel()
    model.add_all_qubit_readout_error([[1, 0], [0.2, 0.8]])
    result = qlc.run(RETRIES, backend=AerSimulator(noise_model=model), twirl=16, shots=3200, seed=1)
    assert result.mean().value == pytest.approx(0.1 + 0.8 / 3, abs=4 * result.mean().error)
    with pytest.raises(qlc.Error, match="--unroll"):
        qlc.run(RETRIES, backend=AerSimulator(noise_model=model), mitigate=True)
    with pytest.raises(qlc.Error, match="`--twirl` asks for a circuit"):
        qlc.run(RETRIES, backend=Misreading(), twirl=2)


@pytest.mark.parametrize("how", [{"backend": Misreading(0.02, 0.14)}, {"noise": "meas=0.08"}], ids=["backend", "model"])
def test_errors_that_steer_a_branch_are_cancelled(how):
    result = qlc.run(COPIED, mitigate=True, twirl=48, shots=50_000, seed=1, **how)
    assert (result.shots, sum(result.probabilities.values())) == (50_000, pytest.approx(1))
    assert result.overhead == pytest.approx(0.84**-6, rel=0.1)
    for value, wanted in {(0, 0): math.cos(0.5) ** 2, (0, 1): 0, (1, 0): 0, (1, 1): math.sin(0.5) ** 2}.items():
        low, high = result.interval(value)
        assert abs(result.probabilities[value] - wanted) < high - low < 0.04


@pytest.mark.long
@pytest.mark.parametrize(("twirl", "shots"), [(32, 3000), (12, 3000)])
def test_mitigated_means_have_no_bias_and_their_error_bars_cover_the_truth(twirl, shots):
    program, runs = qlc.compile(COPIED, target=Misreading(0.02, 0.14), raw=True), 120
    results = (program.run(mitigate=True, twirl=twirl, shots=shots, seed=seed) for seed in range(runs))
    values, errors = np.array([result.mean(lambda pair: pair[1]) for result in results]).T
    misses = values - math.sin(0.5) ** 2
    assert abs(misses.mean()) < 3.5 * values.std() / math.sqrt(runs)
    assert 0.55 < np.mean(abs(misses) < errors) < 0.85 and np.mean(abs(misses) < 2 * errors) > 0.87


@pytest.mark.parametrize("twirl", [4, 8, 16])
def test_few_instances_that_miss_the_branch_that_matters_have_a_wide_error_bar(twirl):
    """Only the last of five bits can change the value."""
    source = """let step q = barrier q |> (if meas (barrier (new 0)) then Z else I)
        let main = repeat 4 step (new 0) |> (if meas (barrier (new 0)) then X else I) |> barrier |> meas"""
    program = qlc.compile(source, noise="meas=0.05")
    means = [program.run(mitigate=True, twirl=twirl, shots=40_000, seed=seed).mean() for seed in range(5)]
    assert all(abs(value) < 3.5 * error for value, error in means)


@pytest.mark.parametrize("twirl", [1, 2, 3])
def test_few_instances_do_not_hide_uneven_errors(twirl):
    program = qlc.compile("meas (barrier (new 0))", target=Misreading(0.02, 0.15))
    means = [program.run(mitigate=True, twirl=twirl, shots=4000, seed=seed).mean() for seed in range(4)]
    assert all(abs(value) < 3.5 * error for value, error in means)


def test_the_table_of_a_sweep_mitigates_the_discarded_shots():
    program = qlc.compile("let main t = let () = postselect (meas (RY t (new 0))) in 1", noise="meas=0.1")
    *_, discarded, _, error = str(program.sweep([math.pi], mitigate=True, twirl=2, shots=20_000, seed=1)).split()
    assert abs(float(discarded)) < 4 * float(error) < 0.02


def test_the_error_of_the_rates_is_in_the_error_bar():
    """One qubit is measured 12 times, so the error of its rate counts 12 times, and outweighs that of the shots."""
    source = "let main = foldl (fun p _ -> p xor meas (new 0)) 0 (range 12)"
    result = qlc.run(source, noise="meas=0.02", mitigate=True, shots=40_000, seed=1)
    by_rate, by_shots = 12 * math.sqrt(0.02 * 0.98 / 40_000) / 0.96, math.sqrt((0.96**-24 - 1) / 40_000) / 2
    assert result.mean().error == pytest.approx(math.hypot(by_rate, by_shots), rel=0.15)


def test_a_function_of_few_bits_pays_little_for_many():
    result = qlc.run("map meas (map X (qubits 60))", noise="meas=0.02", mitigate=True, twirl=8, shots=4000, seed=1)
    value, error = result.mean(lambda bits: bits[7])
    assert abs(value - 1) < 4 * error < 0.04 and result.overhead > 100


def test_postselection_is_mitigated_too():
    source = "let main = let (a, b) = CNOT (RY 1.0 (new 0), new 0) in let () = postselect (meas a) in meas b"
    value, error = qlc.run(source, noise="meas=0.1", mitigate=True, shots=40_000, seed=1).mean()
    assert abs(value - 1) < 4 * error < 0.1


def test_the_command_says_the_cost_and_warns_if_it_is_too_high(cli):
    Path("p.ql").write_text(COPIED)
    status, out, errors = cli("run", "p.ql", "--noise", "meas=0.05", "--mitigate", "--twirl", 8, "--plot", "p.svg")
    assert (status, "1,024 more shots" in errors, "1.88 times" in errors, "warning" in errors) == (0, True, True, False)
    assert "sampling overhead of" in out and out.count("±") == 4
    status, out, errors = cli("run", "p.ql", "--noise", "meas=0.3", "--mitigate", "--twirl", 8, "--json")
    assert {"counts", "probabilities", "overhead"} <= set(json.loads(out)) and "too few for mitigation" in errors


def test_hopeless_mitigation_is_refused():
    with pytest.raises(qlc.UsageError, match="no number of shots"):
        qlc.run("map meas (qubits 100)", noise="meas=0.3", mitigate=True)


def test_a_qubit_that_tells_nothing_is_not_mitigated():
    with pytest.raises(qlc.BackendError, match="nothing is mitigated") as raised:
        qlc.run("meas (new 1)", backend=Misreading(0.5, 0.5), optimize=0, mitigate=True, twirl=2, shots=4000, seed=1)
    assert (raised.value.partial.shots, raised.value.partial.overhead) == (4000, 1)


def test_each_job_measures_the_rates_and_the_others_survive_a_failure():
    device = Misreading(0.1, 0.1, most_circuits=16, failing=[1])
    with pytest.raises(qlc.BackendError, match="warm") as raised:
        qlc.run("meas (barrier (new 1))", backend=device, mitigate=True, twirl=24, shots=12_000, seed=1)
    value, error = raised.value.partial.mean()
    assert (len(device.jobs), raised.value.partial.shots) == (3, 8000) and abs(value - 1) < 4 * error < 0.05


@pytest.mark.parametrize(
    ("how", "words"),
    [
        ({"twirl": 0}, "twirl must be"),
        ({"twirl": 2.5}, "twirl must be"),
        ({"twirl": 11, "shots": 10}, "a shot for each"),
        ({"twirl": 3, "mitigate": True}, "at least 4"),
        ({"twirl": 100}, "takes 25 jobs"),
    ],
)
def test_what_cannot_be_done_sends_nothing(how, words):
    with pytest.raises(qlc.UsageError, match=words):
        qlc.run(COPIED, backend=(device := Misreading(most_circuits=4)), **how)
    assert not device.jobs


def test_subsets_are_drawn_by_their_conditional_probabilities():
    rates, found = [0.1, 0.5, 0.3], draw([0.1, 0.5, 0.3], 2, np.array([100_000]), np.random.default_rng(1))
    wanted = {(0, 1): 0.035, (0, 2): 0.015, (1, 2): 0.135, (0, 1, 2): math.prod(rates)}
    assert fits({subset: count for _, subset, count in found}, {subset: p / 0.2 for subset, p in wanted.items()})
