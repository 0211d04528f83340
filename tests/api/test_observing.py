"""Expectations of Pauli sums, against Qiskit's state vectors and the theory of sampling."""

import json
import math
import shutil
from pathlib import Path

import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp, Statevector

import qlc
from support.cases import ROOT
from support.ibm_server import DEVICE

PAIR = "let main = let (a, b) = CNOT (RY 0.8 (new 0), new 0) in (RX 0.5 a, T b)"
BELL = "let main = CNOT (H (new 0), new 0)"
TERMS = [("ZI", 0.5), ("XY", -1.5), ("YY", 1), ("IX", 2), ("II", 0.25)]
SUM = "0.5 ZI - 1.5 XY + YY + 2 * IX + 0.25 II"


def by_qiskit(terms):
    circuit = QuantumCircuit(2)
    circuit.ry(0.8, 1)
    circuit.cx(1, 0)
    circuit.rx(0.5, 1)
    circuit.t(0)
    return Statevector(circuit).expectation_value(SparsePauliOp.from_list(terms)).real


def test_exact_expectations():
    reversed_ = SparsePauliOp.from_list([(label[::-1], weight) for label, weight in TERMS])
    found = qlc.run(PAIR, exact=True, observe=[SUM, reversed_, "XY"]).expectations
    assert [each.value for each in found] == pytest.approx([by_qiskit(TERMS)] * 2 + [by_qiskit([("XY", 1)])])
    assert [each.error for each in found] == [0, 0, 0]


@pytest.mark.parametrize("backend", [None, "aer"])
def test_sampled_expectations_have_their_standard_errors(backend):
    whole, single = qlc.run(PAIR, shots=4000, seed=1, backend=backend, observe=[SUM, "XY"]).expectations
    assert abs(whole.value - by_qiskit(TERMS)) < 5 * whole.error < 0.25
    assert single.error == pytest.approx(math.sqrt((1 - by_qiskit([("XY", 1)]) ** 2) / 4000), rel=0.1)


def test_terms_that_share_their_shots_are_summed_in_each():
    assert qlc.run(BELL, shots=100, observe="ZI - IZ").expectations == [("ZI - IZ", 0, 0)]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("let main = if coin () then (inl (H (new 0)), new 1) else (inr (H (new 1)), new 0)", -1),
        ("let rec go q = if coin () then go (S q) else q let main = (go (H (new 0)), new 0)", 0.4),
        ("let rec go n = if coin () then go (n + 1) else (RY (pi / 2) (new 0), n, new 1) let main = go 0", -1),
    ],
)
def test_measurements_may_choose_the_qubits(text, value):
    assert qlc.run(text, exact=True, observe="XZ").expectations[0].value == pytest.approx(value, abs=1e-6)


@pytest.mark.parametrize(
    ("observable", "words"),
    [
        ("ZZZ", "3 letters, but the program returns 2 qubits"),
        ("ZZ + X", "1 letter,"),
        ("Z Z", "no sum"),
        ("", "no sum"),
    ],
)
def test_a_wrong_observable_is_a_usage_error(cli, observable, words):
    Path("p.ql").write_text(BELL)
    status, out, errors = cli("run", "p.ql", "--observe", observable)
    assert (status, out, words in errors) == (2, "", True)


def values(out):
    return {each["observable"]: each["value"] for each in json.loads(out)["expectations"]}


def test_all_bases_go_to_a_device_in_one_job_that_can_be_fetched_later(cli, ibm):
    Path("p.ql").write_text(BELL)
    observing = ["--observe", "XX - YY", "--observe", "ZZ + ZI - IZ"]
    status, out, errors = cli("run", "p.ql", "--backend", DEVICE, "--shots", 50, "--json", *observing)
    assert (status, len(ibm.jobs), len(ibm.circuits)) == (0, 1, 3), errors
    assert values(out) == values(cli("result", "job0", "--json")[1]) == pytest.approx({"XX - YY": 2, "ZZ + ZI - IZ": 1})


def test_a_job_record_of_format_2_opens(cli, ibm, monkeypatch):
    sent = QuantumCircuit(2, 2)
    sent.x(0)
    sent.measure([0, 1], [0, 1])
    monkeypatch.setattr("qlc_runtime.devices.device.to_qiskit", lambda _: sent)
    Path("p.ql").write_text(BELL)
    cli("run", "p.ql", "--backend", DEVICE, "--no-wait", "--observe", "XX")
    shutil.copy(ROOT / "tests/formats/job-2.json", "jobs/job0.json")
    assert values(cli("result", "job0", "--json")[1]) == pytest.approx({"2 XX + 0.5 ZZ": -2.5})
