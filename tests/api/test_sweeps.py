"""One program at many points, against theory."""

import json
import math
import pickle
from pathlib import Path

import networkx
import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2

import qlc
from qlc.codegen.layout import routing
from support.devices import Misreading

TURNS = "let main s t = (meas (RY s (new 0)), meas (RY t (new 0)))"
STEERED = "let main t = if meas (RY t (new 0)) then RX (2 * t) (new 0) else new 0"
LINKS = 'import "std/lists.ql"\nlet link qs (i, j) = apply_at_pair (i, j) CNOT qs\n'


def one(t):
    return math.sin(t / 2) ** 2


@pytest.mark.parametrize(
    "how", [{}, {"backend": "aer"}, {"engine": "host"}, {"backend": AerSimulator(), "twirl": 4}], ids=str
)
def test_each_point_has_its_own_distribution(how):
    points = [0.0, 1.0, 2.5]
    results = qlc.compile(STEERED).sweep(points, shots=2000, seed=1, observe="Z", **how)
    assert [result.values for result in results] == [(t,) for t in points]
    for t, (found,) in zip(points, (result.expectations for result in results), strict=True):
        assert abs(found.value - (1 - 2 * one(t) * one(2 * t))) <= 4.5 * found.error


def test_a_sweep_is_laid_out_once_and_is_one_job(monkeypatch):
    program = qlc.compile(TURNS, target=(device := Misreading()))
    monkeypatch.setattr(routing, "lay_out", None)
    results = program.sweep([[0, math.pi], {"theta_0": math.pi, "theta_1": 0}], shots=5)
    assert ([result.counts for result in results], len(device.jobs)) == ([{(0, 1): 5}, {(1, 0): 5}], 1)


def test_a_failed_job_loses_no_other():
    device = Misreading(most_circuits=2, failing=[1])
    with pytest.raises(qlc.BackendError, match="the fridge is warm") as raised:
        qlc.compile("let main t = meas (RX t (new 0))", target=device).sweep([0, math.pi] * 3, shots=5)
    partial = raised.value.partial
    assert [result.counts for result in partial] == [{0: 5}, {1: 5}, {}, {}, {0: 5}, {1: 5}]
    assert str(partial).splitlines()[4].split() == ["0", "-", "-"]


@pytest.mark.parametrize(
    ("points", "words"),
    [
        ([], "has none"),
        ([1.0], "has 1"),
        ([[1, 2], [1, 2, 3]], "has 3"),
        ([[1, math.nan]], "finite"),
        ([[1, 10**400]], "finite"),
        ([[1, 1j]], "finite"),
        ([[1, "2"]], "finite"),
        ([{"theta_0": 1, "t": 2}], "this names theta_0, t"),
        ([[1e200, 1e200]], "too large"),
        (0.5, "a list or an array"),
    ],
)
def test_bad_points_are_refused_before_anything_is_sent(points, words):
    program = qlc.compile("let main s t = meas (RY (s * t) (new 0))", target=(device := Misreading()))
    with pytest.raises(qlc.UsageError, match=words):
        program.sweep(points)
    assert not device.jobs


def test_values_have_to_match_the_parameters():
    with pytest.raises(qlc.UsageError, match="has parameters"):
        qlc.compile(TURNS).run()
    with pytest.raises(qlc.UsageError, match="goes to `compile`"):
        qlc.compile(TURNS).run([1, 2], qubits=[0, 1])
    with pytest.raises(qlc.UsageError, match="no parameter to sweep"):
        qlc.compile("coin ()").sweep([1])


def test_an_observed_result_finds_its_probabilities_on_demand():
    result = qlc.compile(STEERED).run(1.0, exact=True, observe="Y")
    assert result.expectations[0].value == pytest.approx(-one(1) * math.sin(2))
    assert pickle.loads(pickle.dumps(result)).probabilities[qlc.Ket(1)] == pytest.approx(one(1) * one(2))


def test_a_product_state_is_observed_however_wide():
    result = qlc.run("let main t = map (RY t) (qubits 200)", args=[1.5], exact=True, observe="X" * 200)
    assert result.expectations[0].value == pytest.approx(math.sin(1.5) ** 200)


def test_a_point_that_keeps_no_shot_spoils_no_other(caplog):
    program = qlc.compile("let main t = let () = postselect (meas (RY t (new 0))) in new 1")
    for exact in (False, True):
        assert [len(each.expectations) for each in program.sweep([0, 3], observe="Z", exact=exact)] == [0, 1]
    assert "discarded every shot" in caplog.text


def test_the_flag_takes_all_combinations(cli):
    Path("p.ql").write_text(TURNS)
    status, out, errors = cli("run", "p.ql", "--exact", "--sweep", "-pi:0:3", "--sweep", "0.5, 2*pi/3", "--json")
    points = json.loads(out)["points"]
    wanted = [[s, t] for s in (-math.pi, -math.pi / 2, 0) for t in (0.5, 2 * math.pi / 3)]
    assert (status, [each["values"] for each in points]) == (0, wanted), errors
    assert [each["probabilities"].get("(1, 1)", 0) for each in points] == pytest.approx(
        [one(s) * one(t) for s, t in wanted]
    )


@pytest.mark.parametrize("flags", [["--exact"], ["--backend", "fake_manila", "--shots", 200]], ids=str)
def test_a_value_that_is_more_than_an_angle_is_swept_too(cli, flags):
    Path("p.ql").write_text("let main t = meas (delay (t * 1e-9) (new (t > 1.5)))")
    status, out, errors = cli("run", "p.ql", "--sweep", "1,2", "--plot", "p.svg", *flags)
    ones = [float(line.replace(" ± ", "±").split()[-1].split("±")[0]) for line in out.splitlines()[2:]]
    assert (status, ones) == (0, pytest.approx([0, 1], abs=0.15)), errors
    assert "theta_0" in Path("p.svg").read_text()


@pytest.mark.parametrize("values", ["", "1:2", "0:1:1", "0:1:0", "nan", "1e999", "1,,2", "1/0", "0:1:2.5", "1"])
def test_bad_ranges(cli, values):
    Path("p.ql").write_text(TURNS)
    assert cli("run", "p.ql", "--sweep", values)[:2] == (2, "")


def test_a_plot_has_a_line_for_each_setting_of_the_earlier_parameters():
    program = qlc.compile("let main s t = RY (s + t) (new 0)")
    (axes,) = program.sweep([(s, t) for s in (0, 1) for t in (2, 1, 3)], exact=True, observe="Z").plot().axes
    assert [list(line.get_ydata()) for line in axes.lines] == [
        pytest.approx(np.cos(s + np.arange(1, 4))) for s in (0, 1)
    ]


def test_means():
    source = "let main = let () = postselect (coin ()) in to_int [coin (), meas (RY 1.0 (new 0))]"
    assert qlc.run(source, exact=True).mean() == pytest.approx((1 + one(1), 0))
    result = qlc.run(source, shots=500, seed=1)
    squares = np.square([*result.counts.elements()])
    assert result.mean(lambda n: n * n) == pytest.approx(
        (squares.mean(), squares.std(ddof=1) / math.sqrt(len(squares)))
    )
    with pytest.raises(qlc.UsageError, match="real numbers"):
        result.mean(str)
    with pytest.raises(qlc.UsageError, match="needs a function"):
        qlc.run("(0, 1)").mean()


def test_what_a_sampler_gives_is_decoded():
    program = qlc.compile("let main t = let a = meas (RX t (new 0)) in (not a, meas (new a))")
    sampler = SamplerV2(options={"backend_options": {"enable_truncation": False}})
    job = sampler.run([(program.to_qiskit(), [math.pi]), (program.to_qiskit(), [[0], [math.pi]])], shots=7).result()
    single, swept = job
    assert program.decode(single) == program.decode(single.data) == program.decode(single.join_data()) == {(0, 1): 7}
    assert program.decode(swept.join_data()[0]) == {(1, 0): 7}
    for given, words in ((swept, "2 points"), (job, "3 points"), (single.data.result, "bits of this circuit")):
        with pytest.raises(qlc.UsageError, match=words):
            program.decode(given)


def test_quasi_probabilities_keep_their_signs():
    program = qlc.compile(
        "let main = let [a, b] = map meas (map H (qubits 2)) in let () = postselect (a || b) in a xor b"
    )
    found = program.decode({"00": 0.25, "01": 0.5, 2: 0.375, "0x3": -0.125})
    assert found == {None: 0.25, 1: 0.875, 0: -0.125}


def test_a_hamiltonian_is_an_argument():
    source = 'import "std/pauli.ql"\nlet main h = qubits 2 |> trotter_step h 1 |> map meas'
    assert qlc.run(source, args=[SparsePauliOp("IY", 0.5)], exact=True).probabilities[1, 0] == pytest.approx(one(1))


@pytest.mark.parametrize(
    "edges",
    [networkx.path_graph(3).edges, {(1, 2), (0, 1)}, ((n, n + 1) for n in range(2)), np.array([[0.0, 1], [1, 2]])],
    ids=lambda edges: type(edges).__name__,
)
def test_edges_are_an_argument(edges):
    source = LINKS + "let main edges = foldl link (new 1 :: qubits 3) edges |> map meas"
    assert qlc.run(source, args=[edges], shots=5).counts == {(1, 1, 1, 0): 5}


def test_each_array_is_read_as_the_program_takes_it():
    source = "let main rows weighted = (map length rows, map (fun (i, w) -> real i * w) weighted)"
    result = qlc.run(source, args=[np.ones((1, 2)), np.array([[2, 0.25], [3, 1.0]])], shots=1)
    assert result.counts == {((2,), (0.5, 3.0)): 1}
