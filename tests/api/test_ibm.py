"""Jobs go through IBM's real client to a stand-in server."""

import importlib.util
import json
import math
import shutil
from pathlib import Path

import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.transpiler import InstructionProperties
from qiskit_ibm_runtime import RuntimeJobV2
from qiskit_ibm_runtime.circuit import MidCircuitMeasure, MidCircuitReset

import qlc
from qlc.codegen.layout.timing import with_fast_instructions
from qlc.tools.cli.notebook import cell
from qlc_runtime.devices.calibration import Calibration
from qlc_runtime.ir.capabilities import DEFAULT
from qlc_runtime.ir.circuit import Measure, Reset
from qlc_runtime.ir.formula import Clbit
from support.cases import ROOT, assert_near
from support.devices import line
from support.ibm_server import DEVICE, MOCK, TOKEN

pytestmark = pytest.mark.long  # The client takes a second for each job. In `make test`, the manual sends some.

BRANCHES = """let rec tries k = if k == 3 then k else if coin () then k else tries (k + 1)
    let main = (tries 0, meas (new 1))"""
ANSWER = {"(0, 1)": 0.5, "(1, 1)": 0.25, "(2, 1)": 0.125, "(3, 1)": 0.125}
RETRIES = """let hop q = let (q, b) = CNOT (q, new 0) in if meas (H q) then Z b else b
    let rec tries k = if meas (hop (H (new 0))) then k else tries (k + 1) let main = tries 0"""
CHANGING = "let rec tries k = if meas (RX (real k) (H (new 0))) then k else tries (k + 1) let main = tries 0"
RUN = ["run", "p.ql", "--backend", DEVICE, "--shots", 400, "--json"]


@pytest.fixture
def server(ibm):
    Path("p.ql").write_text(BRANCHES)
    return ibm


def assert_answer(out, expected=ANSWER):
    report = json.loads(out)
    assert report["shots"] == 400
    assert_near({value: count / 400 for value, count in report["counts"].items()}, expected, 400)


def test_a_job_runs(cli, server):
    status, out, errors = cli(*RUN)
    assert (status, "job job0 is sent" in errors, len(server.jobs)) == (0, True, 1), errors
    assert_answer(out)


def test_expressions_and_stores_reach_the_service(cli, server):
    source = """let main = let n = foldl (fun s _ -> if coin () then s + 1 else s) 0 (range 9) in
        (n > 6, meas (if n > 6 || n == 0 then H (new 0) else new 0))"""
    Path("p.ql").write_text(source)
    status, out, errors = cli(*RUN)
    assert status == 0, errors
    assert_answer(out, {"(1, 1)": 23 / 512, "(1, 0)": 23 / 512, "(0, 1)": 0.5 / 512, "(0, 0)": 465.5 / 512})
    sent = server.circuits[0].count_ops()
    assert (sent["measure"], sent["if_else"], "store" in sent) == (10, 1, True)


def test_a_job_has_fast_measurements_and_stretches_where_a_file_has_none(cli, server):
    server.snapshot = "boston"
    Path("p.ql").write_text(
        """let round (bits, q) =
          let (q, r) = CNOT (q, RY 0.5 (new 0)) in
          let (b, (q, s)) = (meas r, CZ (q, new 0)) in
          let (q, s) = CZ (q, if b then H s else s) in
          (b :: bits, fst (CZ (q, if meas s then X (new 0) else new 0)))
        let main = let (_, q) = repeat 2 round ([], RY 1.1 (new 0)) in meas q"""
    )
    status, out, errors = cli(*RUN, "--decouple", "-O0")
    assert status == 0, errors
    assert_answer(out, {"1": math.sin(0.55) ** 2, "0": math.cos(0.55) ** 2})
    (sent,) = server.circuits
    assert (sent.data[-1].name, "measure_2" in sent.count_ops(), sent.num_stretches > 0) == ("measure", True, True)
    kept = qlc.compile(Path("p.ql"), target=DEVICE, decouple=True, optimize=0).to_qiskit()
    assert (kept.num_stretches, [name for name in kept.count_ops() if name.endswith("_2")]) == (0, [])


@pytest.mark.parametrize(("error", "chosen"), [(0.009, "_2"), (0.3, "")])
def test_the_calibration_decides_on_fast_instructions(error, chosen):
    target, bit = line(2).target, Clbit()
    target.add_instruction(MidCircuitMeasure(), {(0,): InstructionProperties(1e-6, error)})
    target.add_instruction(MidCircuitReset(), {(0,): InstructionProperties(1e-6)})
    ops = with_fast_instructions([Measure(0, bit), Reset(0), Measure(0, Clbit())], Calibration(target))
    assert [op.instruction for op in ops] == [f"measure{chosen}", f"reset{chosen}", "measure"]


def test_a_real_device_uses_fresh_qubits_in_place_of_resets(server):
    server.snapshot = "boston"
    figures = qlc.compile("map (fun _ -> coin ()) (range 20)", target=DEVICE).stats()
    assert figures["resets"] == 0


@pytest.mark.long
def test_rounds_with_different_oracles_share_no_shots(server):
    source = """let ask k = let (_, y) = oracle (fun xs -> to_int xs == k) ([new 0, new 0], new 0) in meas y
        let rec search k = if ask (2 - k) then k else search (k + 1)
        let rec tries k = if coin () then (if coin () then search 0 else 10 + search 2) else tries (k + 1)
        let main = tries 0"""
    assert qlc.run(source, backend=DEVICE, shots=40).counts.keys() == {2, 12}


def test_a_dry_run_shows_no_random_bits(cli, server):
    status, out, errors = cli(*RUN, "--dry-run")
    assert (status, json.loads(out)) == (0, {"job": "job0", "accepted": True}), errors
    assert server.jobs["job0"][0]["backend"] == MOCK
    assert "no record" in cli("result", "job0")[2]
    server.fails_from = 0
    status, out, errors = cli(*RUN, "--dry-run")
    assert (status, out, "job1 failed: the fridge is warm" in errors) == (3, "", True)
    assert cli("run", "p.ql", "--dry-run")[0] == 2


def test_a_dry_run_from_a_notebook_uses_no_qubit(cli, server):
    cell(f"run --backend {DEVICE} --dry-run", BRANCHES)
    assert [job["backend"] for job, *_ in server.jobs.values()] == [MOCK]


def test_requests_that_cannot_be_met_send_nothing(cli, server):
    assert cli(*RUN, "--no-wait", "--target", "fake_kingston")[0] == 2
    with pytest.raises(qlc.UsageError, match="each of 2 bases"):
        qlc.run("(mu go u. if coin () then new 0 else go u) ()", backend=DEVICE, observe="X", max_jobs=1)
    assert not server.jobs


def test_a_job_is_fetched_later_without_its_source(cli, server):
    assert json.loads(cli(*RUN, "--no-wait")[1]) == {"job": "job0"}
    Path("p.ql").write_text("let main = 7")
    assert_answer(cli("result", "job0", "--json")[1])


def test_a_stored_job_record_still_opens(cli, server, monkeypatch):
    """The recorded job had its three coins in the bits 0, 1 and 3, and a 1 in bit 4."""
    sent = QuantumCircuit(QuantumRegister(7), ClassicalRegister(5, "c"))
    sent.sx([0, 1, 3])
    sent.x(4)
    sent.measure(range(5), range(5))
    monkeypatch.setattr("qlc_runtime.devices.device.to_qiskit", lambda _: sent)
    cli(*RUN, "--no-wait")
    shutil.copy(ROOT / "tests/formats/job-1.json", "jobs/job0.json")
    assert_answer(cli("result", "job0", "--json")[1])


def test_a_job_is_decoded_with_the_error_model_in_its_record(cli, server):
    """The stand-in has no noise, so the wrong bit is the program's own. The other two outvote it."""
    Path("p.ql").write_text("""import "std/noise.ql" import "std/qec.ql"
        let main = let [a, b, c] = map meas [bit_flip 0.3 (new 1), new 1, new 1] in
          let _ = map detector [a xor b, b xor c] in let () = postselect (coin ()) in corrected a""")
    assert cli(*RUN, "--no-wait", "--noise", "0.01")[0] == 0
    Path("p.ql").unlink()
    report = json.loads(cli("result", "job0", "--json")[1])
    assert list(report["counts"]) == ["1"] and 130 < report["discarded"] < 270
    assert set(json.loads(cli("result", "job0", "--json", "--decoder", "vacuous")[1])["counts"]) == {"0", "1"}


def test_a_model_that_the_decoder_cannot_take_costs_no_job(cli, server):
    Path("p.ql").write_text("""import "std/qec.ql"
        let main = let a = meas (new 0) in let _ = map detector [a, a, a] in corrected a""")
    assert (cli(*RUN)[0], server.jobs) == (2, {})


def test_ctrl_c_loses_no_job(cli, server, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(RuntimeJobV2, "result", interrupt)
        status, _, errors = cli(*RUN)
    assert (status, "qlc result job0" in errors) == (130, True)
    assert_answer(cli("result", "job0", "--json")[1])


@pytest.mark.parametrize(("refuses", "loses_replies"), [("GET .*/jobs/", False), (None, True)])
def test_a_lost_connection_loses_no_job(cli, server, refuses, loses_replies):
    server.refuses, server.loses_replies = refuses, loses_replies
    status, _, errors = cli(*RUN)
    assert (status, "qlc result" in errors, TOKEN in errors) == (3, True, False)
    server.refuses = None
    assert_answer(cli("result", "job0", "--json")[1])


@pytest.mark.parametrize(
    ("ending", "words"),
    [
        ({"status": "Failed", "reason": "the fridge is warm"}, "job0 failed: the fridge is warm"),
        ({"status": "Cancelled"}, "job0 was cancelled"),
        ({"status": "Cancelled", "reason": "too long", "reason_code": 1305}, "job0 ran out of time"),
    ],
)
def test_jobs_that_end_badly(cli, server, ending, words):
    server.ending = ending
    status, out, errors = cli(*RUN)
    assert (status, out, words in errors) == (3, "", True), errors


def test_what_is_missing_is_named(cli, server, monkeypatch):
    def fails(*words):
        status, _, errors = cli(*words)
        assert status == 3 and TOKEN not in errors
        return errors

    assert f"it has {DEVICE}" in fails("run", "p.ql", "--backend", "ibm_nowhere")
    assert "not found" in fails("result", "job9")
    server.refuses = "identity"
    assert "did not accept the account" in fails(*RUN)
    monkeypatch.delenv("QISKIT_IBM_TOKEN")
    assert "no IBM account" in fails(*RUN)
    monkeypatch.setattr(importlib.util, "find_spec", lambda _: None)
    assert "pip install '.[ibm]'" in fails(*RUN)
    assert not server.jobs


@pytest.mark.parametrize(
    "source",
    [
        "let rec go q = if coin () then q else go (X q) let main = meas (go (new 0))",
        "let rec go q = if coin () then q else go (X q) let main = if coin () then meas (go (new 0)) else 0",
        "let main = map meas (map H (qubits 8))",
    ],
)
def test_nothing_is_sent_that_cannot_fit(cli, server, source):
    Path("p.ql").write_text(source)
    status, _, errors = cli(*RUN)
    assert (status, "error[target]" in errors, "p.ql:1:" in errors, "help:" in errors) == (1, True, True, True)
    assert not server.jobs


def test_retries_take_their_shots_once(cli, server):
    Path("p.ql").write_text(RETRIES)
    status, out, errors = cli(*RUN)
    assert (status, "at most 20 jobs" in errors, len(server.jobs)) == (0, True, 1), errors
    assert_answer(out, {str(k): 0.5 ** (k + 1) for k in range(40)})
    assert json.loads(out)["unfinished"] == 0 and 800 < server.shots[0] < 1200


@pytest.mark.long
def test_the_second_job_knows_how_rare_success_is(server):
    source = "let rec tries k = if meas (RY 0.6 (new 0)) then k else tries (k + 1) let main = tries 0"
    result = qlc.run(source, backend=DEVICE, shots=400)
    success, mean = math.sin(0.3) ** 2, sum(k * count for k, count in result.counts.items()) / 400
    assert (result.unfinished, len(server.jobs)) == (0, 2)
    assert mean == pytest.approx(1 / success - 1, abs=5 * math.sqrt(1 - success) / success / 20)


@pytest.mark.long
def test_rounds_with_new_circuits_are_a_job_sequence(cli, server):
    Path("p.ql").write_text(CHANGING)
    status, out, errors = cli(*RUN, "--max-jobs", 3)
    assert (status, "at most 3 jobs" in errors, len(server.jobs), server.shots[0]) == (0, True, 3, 400), errors
    assert_answer(out, {"0": 0.5, "1": 0.25, "2": 0.125})
    assert json.loads(out)["unfinished"] == pytest.approx(50, abs=35)


@pytest.mark.long
def test_a_job_sequence_keeps_its_finished_shots_if_a_job_fails(cli, server):
    Path("p.ql").write_text(CHANGING)
    server.fails_from = 2
    status, out, errors = cli(*RUN)
    assert (status, "job2 failed: the fridge is warm" in errors) == (3, True)
    assert_answer(out, {"0": 0.5, "1": 0.25})
    assert json.loads(out)["unfinished"] == 400 - sum(json.loads(out)["counts"].values())
    assert cli(*RUN)[:2] == (3, "")


@pytest.mark.long
def test_a_failure_keeps_the_other_jobs_of_its_round(server):
    server.fails_from = 2
    source = """let rec likely k = if meas (RY 2.5 (new 0)) then k else likely (k + 1)
        let rec fair k = if coin () then k else fair (k + 1)
        let main = if meas (RY 2.2 (new 0)) then likely 0 else fair 100"""
    with pytest.raises(qlc.BackendError, match="job2 failed") as raised:
        qlc.run(source, backend=DEVICE, shots=400)
    assert (raised.value.partial.shots, raised.value.partial.counts[0] > 200) == (400, True)


def test_a_queued_job_is_waited_for(cli, server):
    cli(*RUN, "--no-wait")
    assert "waits" not in cli("result", "job0")[2]
    server.next_states = [{"status": "Queued"}] * 4
    status, out, errors = cli("result", "job0", "--json")
    assert (status, "job0 is queued, so this waits" in errors) == (0, True)
    assert_answer(out)


@pytest.mark.parametrize("empty", [None, {"data": []}])
def test_an_empty_result_is_named(cli, server, empty):
    cli(*RUN, "--no-wait")
    job, result, state = server.jobs["job0"]
    server.jobs["job0"] = job, empty and result | empty, state
    status, out, errors = cli("result", "job0")
    assert (status, out, "gave no shots" in errors) == (3, "", True), errors


@pytest.mark.parametrize("flags", [[], ["--no-wait"]])
def test_too_many_shots_are_not_sent(cli, server, flags):
    status, _, errors = cli(*RUN, "--shots", 10_000_001, *flags)
    assert (status, "at most 10,000,000 shots" in errors, server.jobs) == (2, True, {})


def test_the_server_refuses_a_circuit_that_breaks_the_rules(server, monkeypatch):
    monkeypatch.setattr("qlc_runtime.devices.device.Device.capabilities", DEFAULT)
    monkeypatch.setattr("qlc_runtime.devices.device.check", lambda *_, **__: None)
    with pytest.raises(qlc.BackendError, match="in a branch"):
        qlc.run(BRANCHES, backend=DEVICE, optimize=0)


@pytest.mark.parametrize("words", [[], ["--no-wait"], ["--dry-run"]], ids=str)
def test_the_limit_on_broadcasts_is_for_all_circuits_of_a_job(server, cli, monkeypatch, words):
    monkeypatch.setattr("qlc_runtime.devices.refusals.MOST_BROADCASTS", 10)
    Path("p.ql").write_text("repeat 4 (fun q -> if coin () then SX q else q) (new 0)")
    status, _, errors = cli(*RUN, "--observe", "X + Y", *words)
    assert (status, server.jobs) == (1, {}) and "3 circuits of this job send 12 measured bits" in errors
    assert cli(*RUN, "--observe", "X", *words)[0] == 0
