"""Sweeps, twirling and mitigation through IBM's real client, on a stand-in server."""

import json
import math
import shutil
from pathlib import Path

import pytest
from qiskit import qpy
from qiskit_aer.noise import NoiseModel
from qiskit_ibm_runtime import RuntimeJobV2, Sampler

import qlc
from qlc_runtime.devices.ibm import IBMDevice
from support.cases import ROOT
from support.ibm_server import DEVICE

pytestmark = pytest.mark.long

COPIED = "let main t = if meas (RY t (new 0)) then RX (t + 1) (new 0) else new 0"
RUN = ["run", "p.ql", "--backend", DEVICE, "--json"]
SAMPLE = [*RUN, "--sweep", "0,pi", "--observe", "Y", "--mitigate", "--twirl", 4, "--shots", 2000, "--seed", 1]


@pytest.fixture
def server(ibm):
    Path("p.ql").write_text(COPIED)
    return ibm


def misreading(up, down):
    model = NoiseModel()
    model.add_all_qubit_readout_error([[1 - up, up], [down, 1 - down]])
    return model


def assert_y(out):
    for point in json.loads(out)["points"]:
        (t,), (found,) = point["values"], point["expectations"]
        assert abs(found["value"] + math.sin(t / 2) ** 2 * math.sin(t + 1)) < 4 * found["error"] < 0.35


def test_a_mitigated_sweep_is_one_job_and_is_fetched_with_the_same_result(cli, server):
    server.noise = misreading(0.1, 0.1)
    status, out, errors = cli(*SAMPLE, "--twirl", 16, "--shots", 8000)
    assert (status, len(server.jobs), len(server.circuits)) == (0, 1, 16 * 2 + 16), errors
    assert_y(out)
    Path("p.ql").unlink()
    assert cli("result", "job0", "--json")[1] == out


def test_the_record_is_there_before_anything_is_waited_for(server, monkeypatch, caplog):
    def die(_):
        raise KeyboardInterrupt

    program = qlc.compile("let main t = meas (RX t (new 0))", target=DEVICE)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(RuntimeJobV2, "result", die)
        program.sweep([0, math.pi], shots=10, twirl=3)
    assert "`qlc result job0`" in caplog.text
    assert [(each.values, each.counts) for each in qlc.result("job0")] == [((0,), {0: 10}), ((math.pi,), {1: 10})]
    assert program.run(math.pi, shots=10).counts == qlc.result("job1").counts == {1: 10}


def test_each_circuit_counts_once_towards_the_broadcasts(cli, server, monkeypatch):
    monkeypatch.setattr("qlc_runtime.devices.refusals.MOST_BROADCASTS", 3)
    status, out, errors = cli(*RUN, "--sweep", "0:1:5", "--twirl", 6, "--shots", 60)
    assert (status, server.executions) == (0, [150, 150]), errors
    assert [point["shots"] for point in json.loads(out)["points"]] == [60] * 5


def test_a_failed_job_loses_no_other_and_any_id_fetches_all(cli, server, monkeypatch):
    monkeypatch.setattr(IBMDevice, "most_shots", 100)
    server.fails_from = server.fails_until = 1
    status, out, errors = cli(*RUN, "--sweep", "0:1:5", "--shots", 50)
    assert (status, "job1 failed: the fridge is warm" in errors) == (3, True)
    assert [point["shots"] for point in json.loads(out)["points"]] == [50, 50, 0, 0, 50]
    assert [cli("result", job, "--json")[:2] for job in ("job0", "job1", "job2")] == [(3, out)] * 3


def test_a_job_that_is_not_taken_loses_no_earlier_one(cli, server, monkeypatch):
    monkeypatch.setattr(IBMDevice, "most_shots", 50)
    server.most_jobs = 1
    status, _, errors = cli(*RUN, "--sweep", "0,1", "--shots", 50, "--no-wait")
    assert (status, "`qlc result job0`" in errors) == (3, True)
    status, out, errors = cli("result", "job0", "--json")
    assert (status, [point["shots"] for point in json.loads(out)["points"]]) == (3, [50, 0])
    assert "job 2 of 2 is not known" in errors


def test_a_lost_reply_loses_no_job(cli, server, monkeypatch):
    monkeypatch.setattr(IBMDevice, "most_shots", 50)
    server.loses_replies = True
    assert cli(*RUN, "--sweep", "0,1", "--shots", 50)[:2] == (3, "")
    assert [point["shots"] for point in json.loads(cli("result", "job0", "--json")[1])["points"]] == [50, 0]


@pytest.mark.parametrize("flags", [["--shots", 10_000_001], ["--shots", 6_000_000, "--max-jobs", 1]], ids=str)
def test_a_sweep_beyond_the_limits_is_not_sent(cli, server, flags):
    status, _, errors = cli(*RUN, "--sweep", "0,1", *flags)
    assert (status, "nothing was sent" in errors, server.jobs) == (2, True, {})


def test_fast_measurements_have_rates_of_their_own(cli, server):
    server.snapshot = "boston"
    Path("p.ql").write_text(
        """let round q = let (q, r) = CNOT (q, RY 0.5 (new 0)) in if meas r then H q else q
        let main = meas (repeat 2 round (RY 1.1 (new 0)))"""
    )
    status, _, errors = cli(*RUN, "-O0", "--mitigate", "--twirl", 4, "--shots", 40, "--decouple")
    kinds = [{name for name in each.count_ops() if name.startswith("measure")} for each in server.circuits]
    assert (status, kinds[0]) == (0, {"measure", "measure_2"}), errors
    assert sorted(map(list, kinds[4:])) == [["measure"]] * 4 + [["measure_2"]] * 4


def test_a_job_record_of_format_3_opens(cli, server):
    """Its circuits are stored beside it, as they were sent."""
    with (ROOT / "tests/formats/job-3.qpy").open("rb") as file:
        sent = qpy.load(file)
    server.noise = misreading(0.1, 0.1)
    service = qlc.compile("coin ()", target=DEVICE)._request.options.device.backend
    pubs = [(each, [[0], [math.pi]]) if each.parameters else each for each in sent]
    Sampler(mode=service).run(pubs, shots=500)
    Path("jobs").mkdir()
    shutil.copy(ROOT / "tests/formats/job-3.json", "jobs/job0.json")
    assert_y(cli("result", "job0", "--json")[1])


def test_a_damaged_record_is_named(cli, server):
    cli(*SAMPLE, "--shots", 8, "--no-wait")
    whole = json.loads(Path("jobs/job0.json").read_text())
    for name in whole.keys() - {"format", "backend", "sweep", "observables", "ids"}:
        for wrong in ([], [[7]]):
            Path("jobs/job0.json").write_text(json.dumps(whole | {name: wrong}))
            status, _, errors = cli("result", "job0")
            assert (status, "damaged" in errors) == (2, True), (name, wrong, errors)
