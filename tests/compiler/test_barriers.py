"""No gate cancels across a barrier or a delay, at any level, on any target, or in the transpiler."""

import json
import logging
from pathlib import Path

import pytest
from qiskit import qasm3, qpy, transpile
from qiskit_aer import AerSimulator

import qlc
from support.devices import instructions, line

LEVELS = [{"optimize": 0}, {}, *({"optimize": 2, "minimize": goal} for goal in ("gates", "depth", "qubits"))]
ECHO = "let main = new 0 |> X |> {0} |> X |> {0} |> X |> meas"
MEMORY = """
let round (bits, a, b) =
  FENCE @ (a, b);
  let (a, s) = CNOT (a, new 0) in
  CNOT @ (b, s);
  (meas s :: bits, a, b)
let main = let (bits, a, b) = repeat 3 round ([], CNOT (H (new 0), new 0)) in
  (bits, map meas (FENCE [a, b]))
"""


def names(circuit):
    return [item.name for item, _ in instructions(circuit)]


@pytest.mark.parametrize("level", LEVELS, ids=str)
@pytest.mark.parametrize("target", [None, "ibm", line(4)], ids=["default", "ibm", "device"])
def test_nothing_cancels_across_a_barrier_or_a_delay(level, target):
    for fence in "barrier", "delay 1e-6":
        found = names(qlc.compile(ECHO.format(fence), target=target, **level).to_qiskit())
        assert found[:6] == ["x", fence.split()[0], "x", fence.split()[0], "x", "measure"]
    found = names(qlc.compile(MEMORY.replace("FENCE", "barrier"), target=target, **level).to_qiskit())
    assert found.count("cx") + found.count("cz") >= 7
    assert found.count("barrier") == 4


def test_each_form_of_output_keeps_the_length_of_a_delay(tmp_path):
    program = qlc.compile(ECHO.format("delay 2.5e-7"))
    program.save(tmp_path / "echo.qpy")
    with open(tmp_path / "echo.qpy", "rb") as file:
        (stored,) = qpy.load(file)
    device = line(2)
    for circuit in program.to_qiskit(), qasm3.loads(program.qasm()), stored:
        scheduled = transpile(circuit, device, scheduling_method="asap")
        assert [item.params[0] for item in scheduled.data if item.name == "delay"][:2] == [250, 250]


def test_a_delay_fits_the_grid_of_a_device():
    device = line(2)
    device.target.pulse_alignment = device.target.acquire_alignment = 16
    circuit = qlc.compile(ECHO.format("delay 1e-7"), target=device).to_qiskit()
    assert [(item.params[0], item.operation.unit) for item in circuit.data if item.name == "delay"] == [(96, "dt")] * 2


def test_a_qubit_decays_during_a_delay_on_a_snapshot():
    def survivors(seconds):
        text = f"let main = new 1 |> delay {seconds} |> meas"
        return qlc.run(text, backend="fake_lagos", shots=1000, seed=1).counts[1]

    assert survivors(1e-8) > 600 > 400 > survivors(1e-2)


@pytest.mark.parametrize("options", [{"exact": True}, {}, {"backend": "aer"}, {"density": True}], ids=str)
def test_barriers_and_delays_change_no_result(options):
    assert qlc.run(ECHO.format("barrier |> delay 1e-6"), **options).probabilities == pytest.approx({1: 1})


def test_aer_runs_the_text():
    circuit = qasm3.loads(qlc.compile(ECHO.format("barrier |> delay 1e-6")).qasm())
    assert AerSimulator().run(circuit, shots=5).result().get_counts() == {"1": 5}


def test_one_note_says_when_a_circuit_for_hardware_has_lost_measurements(cli, caplog):
    for fence, flags, notes in ("id", ["--target", "ibm"], 1), ("barrier", ["--target", "ibm"], 0), ("id", [], 0):
        Path("p.ql").write_text(MEMORY.replace("FENCE", fence))
        caplog.clear()
        with caplog.at_level(logging.WARNING, "qlc"):
            status, out, errors = cli("stats", "p.ql", "-O2", "--json", *flags)
        assert (status, (caplog.text or errors).count("`barrier`")) == (0, notes)
        assert fence == "id" or json.loads(out)["measurements"] == 5


def test_a_negative_delay_is_refused():
    with pytest.raises(qlc.Error, match="evaluation"):
        qlc.compile(ECHO.format("delay (-1e-6)"))
