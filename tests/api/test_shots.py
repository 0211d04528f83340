"""Single shots, intervals, `Program.run` and `engine=`."""

from collections import Counter

import numpy as np
import pytest
from qiskit.providers.basic_provider import BasicSimulator
from scipy.stats import binomtest

import qlc
from qlc import pipeline
from qlc_runtime.engines.paths import engine as paths
from qlc_runtime.engines.stim import engine as stim
from qlc_runtime.results.samples import Samples

PICKY = """type pair = {left : bit, right : list qbit}
let main = let () = postselect (coin ()) in let b = coin () in (b, (), {left = not b, right = [new 1, new b]})"""
RETRY = "let rec f () = if meas (new 0) then f () else new 0 let main = f ()"
TRIES = "let rec tries k = if coin () then k else tries (k + 1) let main = tries 0"


@pytest.mark.parametrize(
    "flags", [{"engine": "stim"}, {"engine": "host"}, {"backend": "aer"}, {"backend": BasicSimulator()}]
)
def test_the_array_has_the_bits_of_the_memory(flags):
    result = qlc.run(PICKY, shots=600, memory=True, seed=1, **flags)
    assert Counter(result.memory) == {**result.counts, None: result.discarded}
    assert result.to_array().tolist() == [[b, 1 - b, 1, b] for b, _, _ in filter(None, result.memory)]
    changes = sum((a is None) != (b is None) for a, b in zip(result.memory, result.memory[1:], strict=False))
    assert binomtest(changes, 599).pvalue > 1e-6
    assert result.memory == qlc.run(PICKY, shots=600, memory=True, seed=1, **flags).memory


def test_keeping_the_shots_does_not_change_the_counts():
    assert qlc.run(PICKY, seed=3, memory=True).counts == qlc.run(PICKY, seed=3).counts


@pytest.mark.parametrize(
    "source", ["to_int [coin ()]", "if coin () then [coin ()] else []", "inl (coin ()) :: [inr (1 : int)]"]
)
def test_an_array_needs_bits_in_one_shape(source):
    result = qlc.run(source, memory=True)
    assert len(result.memory) == 1024
    with pytest.raises(qlc.UsageError, match="only bits, in the same shape"):
        result.to_array()


def test_shots_have_to_be_asked_for():
    with pytest.raises(qlc.UsageError, match="memory=True"):
        qlc.run("coin ()").to_array()
    assert not hasattr(qlc.run("coin ()"), "memory")
    for flags in {"exact": True}, {"shots": 10**9}:
        with pytest.raises(qlc.UsageError, match="memory"):
            qlc.run("coin ()", memory=True, **flags)


@pytest.mark.parametrize(("count", "kept"), [(0, 10), (3, 1000), (50, 100), (7, 7)])
def test_the_interval_is_wilsons(count, kept):
    result = qlc.Result("list bit", Counter({(1, 0): count, (0, 0): kept - count}), 0, discarded=500)
    assert result.interval([1, 0]) == pytest.approx(tuple(binomtest(count, kept).proportion_ci(method="wilson")))


@pytest.mark.parametrize(
    ("count", "shots", "text"),
    [(750, 10**6, "7.5e-4 ± 0.5e-4"), (10**4, 10**9, "1.00e-5 ± 0.02e-5"), (1, 10**7, "1.0e-7 ± 2.7e-7")],
)
def test_a_rare_value_is_shown_as_a_power_of_ten(count, shots, text):
    shown = str(qlc.Result("bit", Counter({0: shots - count, 1: count}), 0))
    assert shown.endswith(text) and "100.0%" not in shown


def test_an_interval_takes_a_value_and_not_its_text():
    with pytest.raises(qlc.UsageError, match="is text"):
        qlc.run("coin ()").interval("1")


def test_counts_take_memory_by_their_values_and_not_by_their_batches():
    decoder, samples = qlc.compile("coin ()")._decoder, Samples("")
    for _ in range(200):
        samples.add_outcomes(decoder, {0: 2, 1: 3})
    assert len(samples._chunks) < 20 and samples.counts() == {0: 400, 1: 600}


def test_a_program_is_staged_once_for_all_its_runs(monkeypatch):
    program = qlc.compile("let main = meas (H (new 0)) && meas (new 1)", noise="new=0.1")
    monkeypatch.setattr(pipeline, "flatten", None)
    assert program.run(exact=True).probabilities[1] == pytest.approx(0.45)
    program.run(shots=10)
    monkeypatch.setattr(pipeline, "finish", None)
    assert program.run(shots=10).shots == 10


def test_a_program_runs_as_its_source_would(tmp_path):
    (tmp_path / "state.ql").write_text("let state () = RY 1.0 (new 0)")
    (path := tmp_path / "main.ql").write_text('import "state.ql" let main = state ()')
    program, on_device = qlc.compile(path), qlc.compile(path, target="fake_manila")
    for each in tmp_path.iterdir():
        each.unlink()
    exact = program.run(observe="X", density=True)
    assert (exact.expectations[0].value, exact.density[1, 1]) == pytest.approx((np.sin(1), np.sin(0.5) ** 2))
    assert on_device.run(shots=10).engine == qlc.run("coin ()", backend="fake_manila", shots=10).engine
    assert program.run(shots=10, backend=BasicSimulator()).engine == "basic_simulator"


def test_a_program_says_what_it_cannot_do(tmp_path):
    with pytest.raises(qlc.UsageError, match="takes qubits"):
        qlc.compile("let main q = H q").run()
    with pytest.raises(qlc.UsageError, match="does not run qir"):
        qlc.compile("coin ()", target="qir").run()
    noisy = qlc.compile("coin ()", noise=0.1)
    for output in noisy.qasm, noisy.to_qiskit, lambda: noisy.save(tmp_path / "a.qpy"):
        with pytest.raises(qlc.UsageError, match="would not have the noise"):
            output()
    assert noisy.stats()["depth"] == 2 and "depolarize(0.1)" in noisy.draw().lower()


@pytest.mark.parametrize(
    ("source", "flags", "reason"),
    [
        ("coin ()", {"engine": "fast"}, "the engines are stim, near_clifford, paths, sparse, host, stabilizer"),
        (
            "let (a, b) = CX (H (new 0), new 0) in\n(H (T a), b)",
            {"engine": "stim"},
            "the gate at <program>:2:5 is none",
        ),
        ("H (T (H (new 0)))", {"engine": "stabilizer"}, "`T` at <program>:1:4 is none"),
        (RETRY, {"engine": "stabilizer", "noise": 0.1}, "the noise at <program>:1:25 is in a loop"),
        (TRIES, {"engine": "paths", "max_steps": 20_000}, "it needs a circuit, and at <program>:1:"),
        ("coin ()", {"engine": "stim", "exact": True}, "`--exact` takes `paths`, `sparse` or `host`"),
        ("new 0", {"engine": "paths", "density": True}, "only `host`"),
        ("coin ()", {"engine": "host", "unroll": 2}, "`--unroll` asks for a circuit"),
        ("coin ()", {"engine": "stim", "backend": "aer"}, "leave out `--backend` or `--engine`"),
        ("map H (qubits 70)", {"engine": "statevector"}, "70 qubits would not fit"),
    ],
)
def test_an_engine_says_why_it_cannot_run_a_program(source, flags, reason):
    with pytest.raises(qlc.UsageError) as caught:
        qlc.run(source, **flags)
    assert reason in str(caught.value)


@pytest.mark.parametrize("engine", ["stim", "paths", "statevector"])
def test_a_cluster_gives_the_counts_of_this_machine(cluster, monkeypatch, engine):
    monkeypatch.setattr(stim, "_MOST_SHOTS", 256)
    monkeypatch.setattr(paths, "_COMFORTABLE", 256)
    source = "let main = let qs = map H (qubits 6) in let () = postselect (coin ()) in map meas qs"
    flags = {"noise": 0.1, "shots": 1500, "seed": 1, "engine": engine, "memory": True}
    here, there = qlc.run(source, **flags), qlc.run(source, cluster=cluster.scheduler_address, **flags)
    assert (here.memory, here.discarded, here.engine) == (there.memory, there.discarded, there.engine)
    assert len(here.counts) == 64 and here.shots == 1500
