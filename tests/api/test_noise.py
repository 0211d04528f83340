"""Channels, noise models and post-selection, against values from theory."""

import json
import math

import numpy as np
import pytest
from qiskit.providers.basic_provider import BasicSimulator
from qiskit_aer import AerSimulator
from qiskit_aer import noise as aer_noise

import qlc
from support.cases import assert_near, counts_from_qiskit, printed

IMPORTS = 'import "std/noise.ql"\nimport "std/qec.ql"\nimport "std/controls.ql"\nimport "std/lists.ql"\n'
SHOTS = 20_000
ON_BELL = "let (a, b) = CNOT (H (new 0), new 0) in let (a, b) = CNOT ({}) in (meas (H a), meas b)"
"""Reads which Pauli error a Bell pair got: its Z part, and then its X part."""


def program(text):
    return IMPORTS + (text if "let main" in text else f"let main = {text}")


def shares(result):
    total = result.shots or 1
    lost = {"discarded": result.discarded / total, "unfinished": result.unfinished / total}
    return printed(result.probabilities) | {name: share for name, share in lost.items() if share > 1e-8}


def bit(probability):
    return {"1": probability, "0": 1 - probability}


def odd(*flips):
    """The probability that an odd number of independent flips happen."""
    return (1 - math.prod(1 - 2 * each for each in flips)) / 2


CHANNELS = {
    ON_BELL.format("a, pauli_channel 0.1 0.2 0.3 b"): {"(0, 0)": 0.4, "(0, 1)": 0.1, "(1, 1)": 0.2, "(1, 0)": 0.3},
    ON_BELL.format("a, pauli_channel 0.5 0.0 0.5 b"): {"(0, 1)": 0.5, "(1, 0)": 0.5},
    ON_BELL.format("a, depolarize 1.0 b"): {"(0, 1)": 1 / 3, "(1, 0)": 1 / 3, "(1, 1)": 1 / 3},
    ON_BELL.format("depolarize2 1.0 (a, b)"): {"(0, 0)": 0.2, "(0, 1)": 4 / 15, "(1, 0)": 4 / 15, "(1, 1)": 4 / 15},
    "meas (bit_flip 1.0 (phase_flip 1.0 (new 0)))": bit(1),
    "meas (damp 0.3 (new 1))": bit(0.7),
    "flip (if coin () then 0.2 else 0.0)": bit(0.1),
    "(flip 0.0, flip 1.0)": {"(0, 1)": 1},
    "let b = coin () in (b, meas (if b then bit_flip 0.4 (new 0) else new 0))": {
        "(0, 0)": 0.5,
        "(1, 0)": 0.3,
        "(1, 1)": 0.2,
    },
    "let (y, qs) = measure_pauli [2, 0] [S (H (new 1)), new 1] in (y, fst (measure_pauli [2, 3] qs))": {"(1, 0)": 1},
    "let b = coin () in let () = postselect b in 6 div to_int [b]": {"6": 0.5, "discarded": 0.5},
    "let b = coin () in let () = postselect b in let [x] = if b then [1] else [] in x": {"1": 0.5, "discarded": 0.5},
    "let () = postselect 0 in coin ()": {"discarded": 1},
    "let rec f n = let () = postselect (n < 2) in if coin () then n else f (n + 1) let main = f 0": {
        "0": 0.5,
        "1": 0.25,
        "discarded": 0.25,
    },
    "let rec f () = let () = postselect (flip 0.75) in if coin () then 1 else f () let main = f ()": {
        "1": 0.6,
        "discarded": 0.4,
    },
}


@pytest.mark.parametrize("text", CHANNELS)
def test_channels_and_postselection_mean_the_same_everywhere(text):
    source, expected = program(text), CHANNELS[text]
    for engine in "paths", "host":
        assert_near(shares(qlc.run(source, exact=True, engine=engine)), expected)
        assert_near(shares(qlc.run(source, shots=SHOTS, engine=engine)), expected, SHOTS)
    if "damp" not in text:
        assert_near(shares(qlc.run(source, shots=SHOTS, engine="stim")), expected, SHOTS)
    compiled = qlc.compile(source)
    counts = compiled.decode(counts_from_qiskit(compiled.qasm(), 500))
    without_value = expected.get("discarded", 0) + expected.get("unfinished", 0)
    values = {value: p for value, p in expected.items() if value not in ("discarded", "unfinished")}
    assert_near(printed(counts, 500) | {"none": counts[None] / 500}, values | {"none": without_value}, 500)


def test_discarded_shots_are_not_unfinished_ones():
    source = "let rec f () = f () let main : bit = let () = postselect (coin ()) in if coin () then 1 else f ()"
    found = shares(qlc.run(source, exact=True, max_steps=20_000))
    assert_near(found, {"1": 0.25, "unfinished": 0.25, "discarded": 0.5})


def test_postselect_guards_a_division_after_a_loop_that_is_cut_off():
    source = """let rec wait () = if coin () then () else wait ()
    let main = let () = wait () in let n : int = if coin () then 2 else 0 in let () = postselect (n != 0) in 7 div n"""
    result = qlc.run(source, exact=True, unroll=2, target="ibm")
    half = (1 - result.unfinished) / 2
    assert result.unfinished > 0.1 and (result.probabilities[3], result.discarded) == pytest.approx((half, half))


MODELS = [
    ("meas (new 1)", "X=0.3", bit(1)),
    ("meas (X (new 0))", "X=0.3", bit(0.8)),
    ("meas (I (new 0))", "I=0.3", bit(0.2)),
    ("meas (adjoint T (new 0))", "T=0.3", bit(0.2)),
    ("meas (Tdg (T (new 0)))", "T=0.3,Tdg=0", bit(0.2)),
    ("meas (snd (CX (new 0, new 0)))", {"CNOT": 0.3}, bit(0.16)),
    ("meas (reset (new 1))", "new=0.1", bit(0.1)),
    ("meas (new (meas (new 0)))", "new=0.1,meas=0.2", bit(odd(0.1, 0.2, 0.1, 0.2))),
    ("meas (RZ (real (to_int [coin (), coin ()])) (new 0))", "RZ=0.3", bit(0.2)),
    ("let k = real (to_int [coin ()]) in meas (adjoint (U 0.0 k 0.0) (new 0))", "U=0.3", bit(0.2)),
    ("let (a, b) = (new 0, new 0) in meas (fst (if coin () then (a, b) else (b, a)))", "two=0.5", bit(0)),
    ("meas (adjoint (fun q -> idle (noiseless S q)) (new 0))", "one=0.5,idle=0.3", bit(0.2)),
    ("let b = coin () in meas (snd (ctrl (fun q -> if b then X q else q) (new 0, new 0)))", "two=0.3", bit(0.08)),
    ("meas (adjoint (with_scratch 1 (fun ([s], q) -> CX @ (s, q); ([s], q))) (new 0))", "new=0.1", bit(odd(0.1, 0.1))),
    ("let rec f () = if meas (new 0) then 1 else noiseless f' () and f' () = meas (new 0) let main = f ()", 0.1, bit(0.18)),
    ("let rec f () = if meas (H (new 0)) then meas (new 0) else f () let main = (noiseless f (), f ())", "meas=0.1", {
        "(0, 0)": 0.9, "(0, 1)": 0.1,
    }),
]  # fmt: skip


@pytest.mark.parametrize(("text", "noise", "expected"), MODELS)
def test_a_model_puts_its_noise_where_the_manual_says(text, noise, expected):
    for flags in {"optimize": 0}, {"optimize": 2}, {"engine": "host"}:
        assert_near(shares(qlc.run(program(text), noise=noise, exact=True, **flags)), expected)
    assert_near(shares(qlc.run(program(text), noise=noise, shots=SHOTS)), expected, SHOTS)


@pytest.mark.parametrize("engine", ["stim", "paths", "host", "statevector", "matrix_product_state", "density_matrix"])
def test_each_engine_follows_a_noisy_retry(engine):
    """A check passes with 0.9 * 0.86 if the qubit is good, and with 0.1 * 0.14 if it is not."""
    source = "let rec fresh () = let (q, c) = CNOT (new 0, new 0) in if meas c then fresh () else q let main = fresh ()"
    result = qlc.run(source, noise="new=0.1,meas=0.05", shots=2000, engine=engine)
    assert result.engine == engine
    assert_near(shares(result), {"|0>": 0.774 / 0.788, "|1>": 0.014 / 0.788}, 2000)


def test_each_iteration_draws_the_errors_of_a_users_own_model_anew():
    """An iteration flips the qubit with probability 1/2. With one draw for all iterations, 1/3 would be flipped."""
    model = aer_noise.NoiseModel()
    model.add_all_qubit_quantum_error(aer_noise.pauli_error([("X", 0.5), ("I", 0.5)]), ["t"])
    source = "let rec go q = let q = barrier (T q) in if coin () then meas q else go q let main = go (new 0)"
    simulator = AerSimulator(noise_model=model)
    assert_near(shares(qlc.run(source, backend=simulator, shots=1000, optimize=0)), bit(0.5), 1000)
    assert simulator.options.noise_model is model


def test_a_density_matrix_on_aer_takes_a_controlled_swap():
    source = "let main = let (_, _, c) = CSWAP (new 1, new 1, new 0) in meas c"
    result = qlc.run(source, noise={"three": 0.315}, engine="density_matrix", shots=2000)
    assert_near(shares(result), bit(0.84), 2000)  # Of the 63 errors, 32 flip a given qubit.


@pytest.mark.parametrize("engine", ["paths", "host"])
@pytest.mark.parametrize("order", ["a, b, c", "b, a, c", "c, b, a"])
def test_the_noise_of_an_oracle_is_the_same_on_any_wires(order, engine):
    """The parity is a CX from `a` and then one from `b`, which copies a Z on the target back to `b`."""
    text = f"let [{order}] = map H (qubits 3) in let (l, _) = oracle parity ([a, b], c) in map meas (map H l)"
    found, once = qlc.run(program(text), noise="two=0.3", exact=True, engine=engine), 0.3 * 8 / 15
    means = [found.mean(lambda bits, place=place: bits[place]).value for place in (0, 1)]
    assert means == pytest.approx([once, 2 * once * (1 - once)])


def test_a_rare_error_is_not_rounded_away():
    result = qlc.run("let main = meas (new 0) && meas (new 0)", noise="new=1e-15", exact=True)
    assert result.probabilities[1] == pytest.approx(1e-30, rel=1e-9, abs=0)
    assert "1.0e-30" in str(result)


def test_a_channel_is_one_operation_and_nothing_at_probability_zero(cli):
    with open("p.ql", "w") as file:
        file.write(program("let main p = meas (depolarize p (new 0))"))
    assert (
        "new q0\ndepolarize(0.1) q0\nb0 = measure q0\n" in cli("compile", "p.ql", "--arg", "0.1", "--emit", "flat")[1]
    )
    assert "new q0\nb0 = measure q0\n" in cli("compile", "p.ql", "--arg", "0.0", "--emit", "flat")[1]


def test_observables_are_over_the_kept_shots_and_the_density_is_not():
    source = "let main = let (a, b) = CNOT (H (new 0), new 0) in let () = postselect (meas a) in b"
    result = qlc.run(source, observe="Z", density=True)
    assert result.expectations[0].value == pytest.approx(-1)
    assert np.allclose(result.density, [[0, 0], [0, 0.5]])
    with pytest.raises(qlc.UsageError, match="discarded every shot"):
        qlc.run("let () = postselect (meas (new 0)) in new 0", observe="Z")


@pytest.mark.parametrize("backend", ["aer", "fake_manila", BasicSimulator(), AerSimulator()])
def test_a_backend_discards_shots_too(backend):
    result = qlc.run("let main = let () = postselect (coin ()) in 7", backend=backend, shots=400)
    assert (result.shots, set(result.counts)) == (400, {7}) and 130 < result.discarded < 270


def test_a_job_sequence_discards_shots_while_qubits_are_live_and_between_jobs():
    source = """let rec f k = let q = H (new 0) in let () = postselect (coin ()) in
      if meas (RX (real k) q) then k else let () = postselect (k != 1) in f (k + 1) let main = f 0"""
    result = qlc.run(source + " + (let rec g n = if coin () then 0 * n else g (n + 1) in g 0)", backend=BasicSimulator(),
                     shots=800, max_steps=20_000, max_jobs=60)  # fmt: skip
    assert_near(shares(result), {"0": 1 / 4, "1": 1 / 16, "discarded": 11 / 16}, 800)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("", "'' has no rate"),
        ("0.1,", "'' has no rate"),
        ("two=often", "'two=often' has no rate"),
        (
            "0.1,gate=0.1",
            "'gate=0.1' names no kind or gate; the kinds are new, one, two, three, meas, idle, and the gates",
        ),
        ("cx=0.1", "names no kind or gate"),
        ("meas=1.5", "'meas=1.5' is no probability"),
        ("-0.1", "is no probability"),
        ("nan", "is no probability"),
        ("CX=0.1,CNOT=0.2", "'CNOT=0.2' gives CX a second rate"),
        ("0.1,0.2", "gives all kinds a second rate"),
        ({"new": "0.1"}, "has no rate"),
        ({3: 0.1}, "names no kind or gate"),
        (True, "has no rate"),
        ([0.1], "has no rate"),
        (10**400, "is no probability"),
    ],
    ids=lambda each: str(each)[:20],
)
def test_a_bad_model_is_refused(model, message):
    with pytest.raises(qlc.UsageError) as caught:
        qlc.run("coin ()", noise=model)
    assert message in str(caught.value)


@pytest.mark.parametrize(
    "words",
    [
        "compile p.ql",
        "compile p.ql --emit flat",
        "stats p.ql",
        "draw p.ql",
        "run p.ql --backend fake_manila",
        "compile p.ql --target qir",
        "run p.ql --precision 0.01",
    ],
)
def test_noise_is_refused_where_it_would_have_no_effect(cli, words):
    with open("p.ql", "w") as file:
        file.write("let main = coin ()")
    status, out, message = cli(*words.split(), "--noise", "0.1")
    assert (status, out) == (2, "") and "--noise" in message


@pytest.mark.parametrize(
    ("text", "code", "message"),
    [
        ("meas (pauli_channel 0.5 0.5 0.5 (new 0))", "evaluation", "add up to 1.5"),
        ("depolarize2 (-0.1) (new 0, new 0)", "evaluation", "between 0 and 1"),
        ("measure_pauli [1] (qubits 2)", "evaluation", "has length 1, and there are 2 qubits"),
        ("measure_pauli [4] (qubits 1)", "evaluation", "and no 4"),
        ("adjoint (bit_flip 0.1) (new 0)", "not-unitary", "has a noise channel"),
        ("adjoint (fun q -> let () = postselect 0 in q) (new 0)", "not-unitary", "discards shots"),
        ("let q = new 0 in let f = noiseless (fun () -> q) in (f (), f ())", "not-duplicable", "`f`"),
        ("let q = noiseless new 0 in (q, q)", "not-duplicable", "`q`"),
        ("let q = idle (new 0) in (q, q)", "not-duplicable", "`q`"),
    ],
)
def test_a_misuse_is_an_error_at_the_users_line(text, code, message):
    with pytest.raises(qlc.Error) as caught:
        qlc.run(program(text))
    assert (caught.value.code, caught.value.line) == (code, 5) and message in str(caught.value)


def test_the_report_has_the_discarded_shots(cli):
    with open("p.ql", "w") as file:
        file.write("let main = let () = postselect (meas (new 1)) in meas (new 0)")
    report = json.loads(cli("run", "p.ql", "--exact", "--noise", "new=0.2", "--json")[1])
    assert (report["probabilities"], report["discarded"]) == ({"0": 0.64, "1": 0.16}, pytest.approx(0.2))
    lines = cli("run", "p.ql", "--exact", "--noise", "new=0.2")[1].splitlines()
    assert [line.split()[:4] for line in lines[1:]] == [
        ["0", "0.640000", "64.0%", "80.0%"],
        ["1", "0.160000", "16.0%", "20.0%"],
        ["discarded", "0.200000", "20.0%", "########"],
    ]
