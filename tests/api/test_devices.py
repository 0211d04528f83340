"""Hardware's rules, snapshots of devices, other backends and clusters."""

import json
import time
from pathlib import Path

import pytest
from qiskit import qasm3
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, pauli_error
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import qlc
from qlc_runtime.base.listener import Listener
from qlc_runtime.devices.cluster import spread
from qlc_runtime.devices.device import Simulator
from support.cases import ROOT, assert_near, cases, printed
from support.judges import assert_agree, by_circuit

TELEPORT = ROOT / "examples/teleport.ql"
HOPS = ROOT / "tests/programs/dynamic/hops.ql"


@cases(lambda case: case.path.parent.name == "dynamic" and case.path.stem != "nested_loops")
def test_the_form_for_ibm_keeps_the_meaning(case):
    unroll = 2 if "loops" in case.head else None
    program = qlc.compile(case.path, args=case.args, measure=True, target="ibm", unroll=unroll)
    for item in qasm3.loads(program.qasm()).data:
        inside = [inner.name for block in getattr(item.operation, "blocks", ()) for inner in block.data]
        assert item.name != "while_loop" and not {"if_else", "measure", "reset"} & set(inside)
    if "loops" in case.head:
        assert_agree(by_circuit(program), case.expect, 1e-6, most_open=0.7, cut=True)
    else:
        assert_near(by_circuit(program), case.expect)


def test_a_snapshot_runs_with_its_noise():
    counts = qlc.run(TELEPORT, backend="fake_kingston", shots=1000, seed=1).counts
    assert 850 < counts[0] < 1000


def test_a_device_without_branches_defers_its_measurements():
    program = qlc.compile(TELEPORT, target="fake_lima")
    assert "if" not in program.qasm().partition("// qlc")[0]
    assert by_circuit(program)["0"] == pytest.approx(1)


def test_a_laid_out_circuit_loads_in_qiskit():
    program = qlc.compile(TELEPORT, target="fake_brisbane")
    assert qasm3.loads(program.qasm()).count_ops() == program.to_qiskit().count_ops()


def test_estimates_come_from_the_calibration(cli):
    device = FakeManilaV2()
    program = qlc.compile("meas (new 1)", target=device)
    (wire,) = {program.to_qiskit().find_bit(item.qubits[0]).index for item in program.to_qiskit().data}
    flip, measurement = device.target["x"][wire,], device.target["measure"][wire,]
    assert program.stats()["duration"] == pytest.approx(flip.duration + measurement.duration)
    assert program.stats()["success"] == pytest.approx((1 - flip.error) * (1 - measurement.error))
    assert "leave out crosstalk" in cli("stats", TELEPORT, "--target", "fake_manila")[1]


@pytest.mark.parametrize(("seconds", "feeds_forward"), [(1e-7, True), (1e-3, False)])
def test_the_device_decides_whether_feed_forward_is_better(seconds, feeds_forward):
    device = GenericBackendV2(4, control_flow=True, seed=1)
    for properties in device.target["measure"].values():
        properties.duration = seconds
    source = "map meas (qft (map (RY 0.3) (qubits 4)))"
    assert bool(qlc.compile(source, optimize=2, target=device).stats()["feed_forward_rounds"]) == feeds_forward


def test_any_backend_object_works():
    noise = NoiseModel()
    noise.add_all_qubit_readout_error(ReadoutError([[0.75, 0.25], [0, 1]]))
    noisy = qlc.run("meas (new 0)", backend=AerSimulator(noise_model=noise), seed=1)
    assert_near(printed(noisy.counts, 1024), {"1": 0.25, "0": 0.75}, 1024)
    assert qlc.run(TELEPORT, backend=BasicSimulator(), shots=20).counts == {0: 20}
    loop = qlc.run(ROOT / "examples/repeat_until_success.ql", backend=AerSimulator(), seed=1)
    assert_near(printed(loop.counts, 1024), {"0": 0.2, "1": 0.8}, 1024)


@pytest.mark.parametrize("method", ["matrix_product_state", "automatic", "stabilizer"])
def test_ones_own_simulator_has_no_width(method):
    source = "let rec spread q n = if n == 1 then [q] else let (q, r) = CNOT (q, new 0) in q :: spread r (n - 1) let main = spread (H (new 0)) 80"
    counts = qlc.run(source, backend=AerSimulator(method=method), shots=40, seed=1).counts
    assert set(counts) == {(qlc.Ket(bit),) * 80 for bit in (0, 1)}


@pytest.mark.parametrize("method", ["statevector", "density_matrix", "matrix_product_state"])
def test_ones_own_simulator_keeps_its_noise_in_branches_and_loops(method):
    noise = NoiseModel(basis_gates=["rz", "sx", "x", "cx"])
    noise.add_all_qubit_quantum_error(pauli_error([("X", 0.25), ("I", 0.75)]), "x")
    source = "let rec go q = if coin () then q else go (Z q) let main = let b = coin () in (b, meas (go (if b then X (new 0) else new 0)))"
    backend = AerSimulator(method=method, noise_model=noise)
    counts = qlc.run(source, backend=backend, shots=1000, seed=1).counts
    assert_near(printed(counts, 1000), {"(0, 0)": 0.5, "(1, 1)": 0.375, "(1, 0)": 0.125}, 1000)
    assert qlc.compile(source, target=backend).stats()["loops"] == 1


def test_simons_retries_are_a_job_sequence(monkeypatch):
    notes = []
    monkeypatch.setattr(Simulator, "has_hardware_rules", True)
    monkeypatch.setattr(Listener, "note", lambda _, text: notes.append(text))
    result = qlc.run(ROOT / "examples/simon.ql", args=[[1, 0, 1]], backend=AerSimulator(), shots=20, seed=1)
    assert (result.counts, "sequence" in notes[0]) == ({(1, 0, 1): 20}, True)


def test_counts_do_not_depend_on_the_workers_even_if_one_is_lost(cluster):
    class Saboteur(Listener):
        def progress(self, done, detail):
            if len(cluster.workers) == 2:
                worker = cluster.workers.pop(1)
                del cluster.worker_spec[1]
                cluster.sync(worker.close, executor_wait=False)

    def run(**options):
        return qlc.run("(coin (), coin ())", shots=1500, seed=1, cluster=cluster.scheduler_address, **options).counts

    with_two, with_a_loss, with_one = run(), run(_listener=Saboteur()), run()
    assert (len(cluster.workers), with_two.total()) == (1, 1500)
    assert with_two == with_a_loss == with_one
    assert_near(printed(with_two, 1500), {f"({a}, {b})": 0.25 for a in (0, 1) for b in (0, 1)}, 1500)


def test_each_engine_runs_on_a_cluster(cluster):
    def run(gate, **options):
        source = f"let (a, b) = CNOT ({gate} (new 0), new 0) in meas a xor meas b"
        result = qlc.run(source, shots=200, cluster=cluster.scheduler_address, **options)
        assert result.counts == {0: 200}
        return result.engine

    assert [run("H"), run("RY 1.0"), run("H", backend="aer")] == ["stim", "paths", "statevector"]


def test_a_failed_batch_ends_the_run_at_once(cluster, tmp_path):
    def task(number):
        (tmp_path / str(number)).touch()
        time.sleep(0.05)
        if len(list(tmp_path.iterdir())) >= 4:
            raise ValueError("the disk is full")

    with pytest.raises(qlc.BackendError, match="the disk is full"):
        spread(cluster.scheduler_address, task, range(200), Listener())
    while any(each.state in ("queued", "waiting") for each in list(cluster.scheduler.tasks.values())):
        time.sleep(0.02)
    assert len(list(tmp_path.iterdir())) < 150


def test_bench_on_a_cluster(cli, cluster):
    Path("suite.toml").write_text("".join(f"[cases.h{n}]\nprogram = '{HOPS}'\nargs = [{n}]\n" for n in (1, 2, 3)))
    assert cli("bench", "suite.toml", "--save")[0] == 0
    status, out, _ = cli("bench", "suite.toml", "--cluster", cluster.scheduler_address, "--json")
    assert (status, json.dumps(json.loads(out)).count('"same"')) == (0, 3)
