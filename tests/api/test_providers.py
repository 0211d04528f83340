"""Devices that are not as tidy as the newest of IBM's: in their calibration, their couplers or their counts."""

import math

import pytest
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit import Gate, Parameter, SessionEquivalenceLibrary
from qiskit.circuit.library import SXGate
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Clifford, Operator
from qiskit.transpiler import InstructionProperties, Target
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import fake_provider

import qlc
from qlc_runtime.base.listener import Listener
from support.devices import PAIR, READOUT, forbidden, instructions, line
from support.judges import assert_agree, by_circuit, by_reference

BELL = "let (a, b) = CNOT (H (new 0), new 0) in (meas a, meas b)"
FOURIER = "let a :: qs = map (RY 1.0) (qubits 5) in map meas (if meas a then qft qs else qs)"


@pytest.mark.parametrize(
    "missing",
    [None, InstructionProperties(None, None), InstructionProperties(PAIR, math.nan)],
    ids=["no entry", "no figures", "NaN"],
)
@pytest.mark.parametrize(("name", "places"), [("cz", [(0, 1), (1, 0)]), ("measure", [(0,)]), ("sx", [(0,)])])
def test_a_part_without_a_figure_counts_as_the_worst(name, places, missing):
    """Qubit 0 lacks the figure, and the far end of the line is poor. So the best pair is between them."""
    device = line(5)
    for wires in device.target[name]:
        if 4 in wires:
            device.target.update_instruction_properties(name, wires, InstructionProperties(READOUT, 0.3))
    for wires in places:
        device.target.update_instruction_properties(name, wires, missing)
    program = qlc.compile(BELL, target=device)
    assert {wire for _, on in instructions(program.to_qiskit()) for wire in on} <= {1, 2, 3}


def test_the_estimate_has_the_worst_figure_too():
    device = line(2, sx=(0, 0), x=(0, 0), cz=(0, 0), measure=(0.25, 0))
    device.target.update_instruction_properties("measure", (0,), None)
    assert qlc.compile(BELL, target=device).stats()["success"] == pytest.approx(0.75**2)


@pytest.mark.parametrize("level", [0, 1, pytest.param(2, marks=pytest.mark.long)])
def test_couplers_of_two_kinds_that_go_one_way(level):
    device = fake_provider.FakeCairoV2()
    program = qlc.compile(FOURIER, target=device, optimize=level)
    assert not forbidden(program.to_qiskit(), device.target)
    assert_agree(by_circuit(program), by_reference(FOURIER), 1e-4)


SNAPSHOTS = {kind.backend_name: kind for kind in vars(fake_provider).values() if getattr(kind, "backend_name", None)}


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:Properties of fake_nighthawk")
@pytest.mark.parametrize("name", sorted(SNAPSHOTS))
def test_every_snapshot(name):
    """Armonk has one qubit, and every coupler of Kyoto has an error of 1."""
    source = "let a :: qs = map (RY 1.0) (qubits 3) in map meas (if meas a then qft qs else qs)"
    source, device = "meas (RY 1.0 (new 0))" if name in ("fake_armonk", "fake_kyoto") else source, SNAPSHOTS[name]()
    program = qlc.compile(source, target=device)
    assert not forbidden(program.to_qiskit(), device.target)
    assert_agree(by_circuit(program), by_reference(source), 1e-4)
    assert qlc.run(source, backend=device, shots=5, optimize=0).counts.total() == 5


class Inexact(BasicSimulator):
    """A backend whose k-th job gives `surpluses[k]` shots more than it was asked for."""

    def __init__(self, *surpluses):
        super().__init__()
        self.surpluses = list(surpluses)

    def run(self, circuits, shots, **options):
        return super().run(circuits, shots=shots + (self.surpluses.pop(0) if self.surpluses else 0), **options)


@pytest.mark.parametrize("surplus", [-2, 1])
def test_counts_need_not_add_up_to_the_shots(surplus, monkeypatch):
    notes = []
    monkeypatch.setattr(Listener, "note", lambda _, text: notes.append(text))
    result = qlc.run("meas (new 1)", backend=Inexact(surplus), shots=10, optimize=0)
    assert (result.counts, result.shots, result.unfinished) == ({1: 10 + surplus}, 10 + surplus, 0)
    assert f"add up to {10 + surplus} shots" in notes[0]


def test_each_basis_is_weighed_by_its_own_shots():
    result = qlc.run("H (new 0)", backend=Inexact(0, -3), shots=10, observe="X")
    assert (result.expectations[0].value, result.expectations[0].error) == (1, 0)


def test_a_job_sequence_asks_again_for_the_shots_that_it_lacks():
    source = "let rec tries k = if meas (RZ (real k) (new 1)) then k else tries (k + 1) let main = tries 0"
    result = qlc.run(source, backend=Inexact(-8), shots=10, max_steps=20_000, optimize=0)
    assert (result.counts, result.unfinished) == ({0: 10}, 0)


PARITY = "let main t = let (a, b) = CNOT (H (new 0), new 0) in (meas (H (RZ t a)), meas (H b))"


class Flip(Gate):
    """A provider's own pulse, which only an equivalence tells Qiskit how to use."""

    def __init__(self, phase):
        super().__init__("half_flip", 1, [phase])

    def _define(self):
        self.definition = QuantumCircuit(1)
        self.definition.r(math.pi / 2, self.params[0], 0)


def with_own_pulse():
    angle, device = Parameter("a"), GenericBackendV2(3, ["rz", "cz", "sx"], seed=1)
    made = QuantumCircuit(1, global_phase=math.pi / 4)
    made.append(Flip(0), [0])
    if not any("half_flip" in each.count_ops() for each in SessionEquivalenceLibrary.get_entry(SXGate())):
        SessionEquivalenceLibrary.add_equivalence(SXGate(), made)
    target = Target(num_qubits=3)
    for name in ("rz", "cz", "measure"):
        target.add_instruction(device.target.operation_from_name(name), dict(device.target[name]))
    target.add_instruction(Flip(angle), dict(device.target["sx"]))
    device._target = target
    return device


@pytest.mark.parametrize(
    "gates", [["r", "rzz"], ["rx", "ry", "rxx"], ["u", "iswap"], ["rz", "sx", "ecr"], "own"], ids=str
)
def test_the_text_defines_a_devices_own_gates(gates):
    device = with_own_pulse() if gates == "own" else GenericBackendV2(3, gates, seed=1)
    program = qlc.compile(PARITY, args=[1.0], target=device)
    assert not forbidden(program.to_qiskit(), device.target)
    theirs = qasm3.loads(program.qasm()).remove_final_measurements(inplace=False)
    assert Operator(theirs).equiv(Operator(program.to_qiskit().remove_final_measurements(inplace=False)))
    odd = sum(
        p
        for bits, p in qlc.run(program.qasm(), exact=True).probabilities.items()
        if "1" in str(bits) and "0" in str(bits)
    )
    assert odd == pytest.approx(math.sin(0.5) ** 2)


def test_a_backends_own_stages_are_run():
    class Scheduling(GenericBackendV2):
        def get_scheduling_stage_plugin(self):
            return "alap"

    source = "let (a, b) = CNOT (H (new 0), new 0) in barrier (barrier (SX a), b)"
    plain, own = (qlc.compile(source, target=kind(4, seed=1)) for kind in (GenericBackendV2, Scheduling))
    assert "delay" not in plain.to_qiskit().count_ops() and "delay" in own.to_qiskit().count_ops()
    assert (own.layout, own.stats()["duration"]) == (plain.layout, pytest.approx(plain.stats()["duration"], rel=0.05))


def test_only_ibm_limits_broadcasts(monkeypatch):
    monkeypatch.setattr("qlc_runtime.devices.refusals.MOST_BROADCASTS", 5)
    source = "new 0 |> repeat 6 (fun q -> if coin () then H q else q) |> meas"
    assert qlc.run(source, backend=GenericBackendV2(2, control_flow=True, seed=1), shots=5).shots == 5
    for ibm in (fake_provider.FakeLagosV2(), AerSimulator.from_backend(fake_provider.FakeLagosV2())):
        with pytest.raises(qlc.Error, match="broadcasts"):
            qlc.compile(source, target=ibm)


def test_a_symmetric_gate_on_couplers_that_go_one_way():
    device = GenericBackendV2(
        5, ["iswap", "rz", "sx"], coupling_map=[[n, n + 1] for n in range(4)], control_flow=True, seed=1
    )
    program = qlc.compile(FOURIER, target=device)
    assert not forbidden(program.to_qiskit(), device.target)
    assert_agree(by_circuit(program), by_reference(FOURIER), 1e-4)


def test_clifford_gates_stay_so_where_a_device_has_only_r():
    circuit = qlc.compile("barrier (S (barrier (new 0)))", target=GenericBackendV2(2, ["cz", "r"], seed=1)).to_qiskit()
    assert all(Clifford.from_operator(Operator(item.operation)) for item in circuit.data if item.name == "r")
