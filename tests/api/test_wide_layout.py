"""Layout at real size, the choice of qubits, and the rotations that a device's circuit leaves out."""

import json
import math
from itertools import combinations, pairwise
from pathlib import Path

import pytest
from qiskit import QuantumCircuit
from qiskit.transpiler import InstructionProperties, QubitProperties

import qlc
from qlc.options import _log_once
from qlc_runtime.base.listener import Listener
from support import devices
from support.devices import PAIR, READOUT, T1, T2, line
from support.judges import assert_agree, by_circuit, by_reference
from support.wide import as_snapshot, heavy_hexagons, on_stim

GRAPH = """import "std/lists.ql"
let main n t edges = foldl (fun qs e -> apply_at_pair e (RZZ t) qs) (barrier (map H (qubits n))) edges |> barrier"""
GHZ = 'import "std/states.ql" let main n = map meas (ghz_state (qubits n))'


@pytest.fixture
def notes(caplog):
    _log_once.cache_clear()
    return caplog


def chain(size):
    return list(pairwise(range(size)))


def test_a_chain_gets_no_swap_and_its_gates_in_two_layers():
    figures = qlc.compile(GRAPH, args=[30, 0.4, chain(30)], target=as_snapshot(heavy_hexagons())).stats()
    assert (figures["two_qubit_gates"], figures["two_qubit_depth"]) == (2 * 29, 2 * 2)


def test_a_chain_takes_the_best_place():
    device = line(40)
    for pair in ((11, 12), (12, 11), (33, 34), (34, 33)):
        device.target.update_instruction_properties("cz", pair, InstructionProperties(PAIR, 0.05))
    assert qlc.compile(GHZ, args=[22], target=as_snapshot(device)).layout == list(range(12, 34))


def test_qubits_that_never_meet_get_the_memory_that_each_needs():
    """The one that waits longest gets the longest T2, and so on."""
    device = line(20, reset=(0.5, READOUT))
    device.target.qubit_properties = [QubitProperties(T1, T2 / (1 + (7 * qubit) % 20)) for qubit in range(20)]
    source = "map (fun n -> meas (H (delay (real (n + 1) * 1e-6) (H (new 0))))) (range 18)"
    circuit = qlc.compile(source, target=as_snapshot(device), raw=True).to_qiskit()
    waits = {on[0]: item.params[0] for item, on in devices.instructions(circuit) if item.name == "delay"}
    assert [(7 * qubit) % 20 for qubit in sorted(waits, key=waits.get, reverse=True)] == list(range(18))


def test_wires_that_all_meet_pass_each_other_on_a_line():
    """A swap network has three gates for each pair, in as many layers as there are wires, or twice that in a cascade."""
    edges = list(combinations(range(20), 2))
    figures = qlc.compile(GRAPH, args=[20, 0.4, edges], target=as_snapshot(line(20))).stats()
    assert figures["two_qubit_gates"] <= 3 * len(edges) and figures["two_qubit_depth"] <= 3 * 2 * 20


def test_routing_keeps_off_a_poor_coupler_and_tells_its_progress():
    class Recording(Listener):
        def progress(self, done, detail):
            shares.append(done)

    device, shares = devices.GenericBackendV2(25, coupling_map=devices.CouplingMap.from_grid(5, 5), seed=1), []
    for pair in ((12, 13), (13, 12)):
        device.target["cx"][pair].error = 0.4
    edges = [(n, (n + step) % 20) for n in range(20) for step in (1, 7)]
    circuit = qlc.compile(GRAPH, args=[20, 0.4, edges], target=device, _listener=Recording()).to_qiskit()
    assert sum(set(on) == {12, 13} for _, on in devices.instructions(circuit)) <= 2
    assert 0 < shares[0] < shares[-1] == 1


def test_a_note_blames_the_dead_parts_for_swaps(notes):
    device = devices.GenericBackendV2(12, coupling_map=devices.CouplingMap.from_ring(12), seed=1)
    ring = [*chain(12), (11, 0)]
    qlc.compile(GRAPH, args=[12, 0.4, ring], target=device)
    qlc.compile(GRAPH, args=[12, 0.4, [*ring, (0, 6)]], target=device)
    assert not notes.text
    device.target["cx"][3, 4].error = 1.0
    qlc.compile(GRAPH, args=[12, 0.4, ring], target=device)
    assert "but for its dead coupler 3-4" in notes.text


@pytest.mark.parametrize(
    ("level", "angle", "times", "is_kept"),
    [
        (0, 1e-5, 1, True),
        (1, 1e-5, 1, False),
        (1, 0.02, 1, True),
        (2, 0.02, 1, False),
        (2, 0.2, 1, True),
        (2, 0.02, 100, True),
    ],
)
def test_a_rotation_goes_only_if_it_does_less_than_its_bound(level, angle, times, is_kept, notes):
    """A CP has an infidelity of 3 t^2 / 20, and an error of 0.004 here. Many small ones add up to a large one."""
    source = f"(H (new 0), H (new 0)) |> repeat {times} (fun pair -> CP {angle} (barrier pair)) |> barrier"
    figures = qlc.compile(source, target=line(2), optimize=level).stats()
    if times == 1:
        assert (bool(figures["two_qubit_gates"]), "leaves out 1 small rotation" in notes.text) == (is_kept, not is_kept)
    else:
        assert figures["two_qubit_gates"] >= 2 * 0.8 * times


def test_small_rotations_that_share_a_qubit_add_up():
    """Each of these does less than its error, and together they turn the centre by a radian."""
    figures = qlc.compile(GRAPH, args=[25, 0.04, [(0, n) for n in range(1, 25)]], target=line(25), optimize=2).stats()
    assert figures["two_qubit_gates"] >= 2 * 20


def test_an_ancilla_needs_no_reset_if_only_its_next_outcome_would_change():
    source = """let round (bits, (a, b)) =
          let (a, c) = CNOT (a, new 0) in let (b, c) = CNOT (b, c) in let (a, b, c) = barrier (a, b, c) in
          (meas c :: bits, (RX 0.5 a, b))
        let main = fst (repeat 3 round ([], (RY 1.0 (new 0), H (new 0))))"""
    program = qlc.compile(source, target=line(3), raw=True)
    assert (program.stats()["resets"], program.stats()["branches"]) == (0, 0)
    assert_agree(by_circuit(program), by_reference(source), 1e-4)


def test_a_flip_in_place_of_a_reset_joins_the_branch_on_its_bit():
    source = """let round q = let (q, c) = CNOT (q, new 0) in let (q, c) = barrier (q, H (RZ 0.4 c)) in
          RX 0.3 (if meas c then T q else q)
        let main = meas (repeat 3 round (H (new 0)))"""
    program = qlc.compile(source, target=line(2), raw=True)
    assert (program.stats()["resets"], program.stats()["branches"]) == (0, 3)
    assert_agree(by_circuit(program), by_reference(source), 1e-4)


def test_gates_under_one_bit_share_a_branch():
    source = """let (m, n) = (coin (), coin ()) in let [a, b, c] = barrier (map H (qubits 3)) in
        let a = if m then T a else a in let b = if n then T b else b in (m, barrier (a, b, if m then c else T c))"""
    program = qlc.compile(source, target=line(5, reset=(0.5, READOUT)), raw=True)
    assert program.to_qiskit().count_ops()["if_else"] == 2


def test_a_narrow_clifford_circuit_stays_one():
    source = """import "std/lists.ql"
        let main edges = foldl (fun qs e -> apply_at (fst e) H (apply_at_pair e CNOT qs)) (barrier (qubits 5)) edges"""
    for level in (1, 2):
        program = qlc.compile(source, args=[list(combinations(range(5), 2))], target=line(6), optimize=level)
        assert program.decode(on_stim(program.to_qiskit(), 0)).total() == 1


def test_only_the_chosen_qubits_are_used(cli):
    program = qlc.compile(GHZ, args=[3], target=line(8), qubits=[6, 4, 5, 1])
    assert program.layout == program.to_qiskit().layout.final_index_layout() == program.stats()["layout"] == [4, 5, 6]
    assert qlc.compile(GHZ, args=[3]).layout is None
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.measure_all()
    assert qlc.optimize(circuit, target=line(8), qubits=[2, 3]).layout.final_index_layout() == [2, 3]
    Path("p.ql").write_text(GHZ)
    words = ["p.ql", "--arg", 2, "--backend", "fake_manila", "--qubits", "3-4"]
    assert json.loads(cli("stats", *words, "--json")[1])["layout"] == [3, 4]
    assert cli("stats", *words)[1].splitlines()[-2].split() == ["layout", "3,4"]


def test_a_run_keeps_to_the_chosen_qubits():
    device = devices.Misreading()
    qlc.run("H (new 0)", backend=device, qubits=[2], observe="X", mitigate=True, twirl=2, shots=20)
    qlc.compile("H (new 0)", target=device, qubits=[2]).run(observe="Y", shots=5)
    assert {on for job in device.jobs for each in job for _, on in devices.instructions(each)} == {(2,)}


@pytest.mark.parametrize(
    ("qubits", "words"),
    [
        ([1, 2, 9, 12], "has no qubits 9, 12"),
        ([1, 2], "needs 3 qubits, but `--qubits` gives only qubits 1, 2"),
        ([5, 6, 7], "qubit 7 does not work"),
        ([0, 1, 3, 5], r"groups \[0, 1\], \[3\] and \[5\]"),
    ],
)
def test_qubits_that_will_not_do_are_named(qubits, words):
    device = line(8)
    device.target["sx"][7,].error = 1.0
    with pytest.raises(qlc.Error, match=words) as raised:
        qlc.compile("barrier (CCX (barrier (new 0, new 0, new 0)))", target=device, qubits=qubits)
    assert raised.value.code == "target"


@pytest.mark.parametrize("qubits", [[], [1, 1], [-1], [1.5], "12", 3])
def test_a_bad_list_of_qubits(qubits):
    with pytest.raises(qlc.UsageError, match="qubits"):
        qlc.compile("coin ()", target=line(2), qubits=qubits)


def test_qubits_need_a_device():
    with pytest.raises(qlc.UsageError, match="name one with `--target`"):
        qlc.run("coin ()", qubits=[0])


def test_a_joint_delay_starts_on_all_its_qubits_at_once():
    source = "let (a, b) = delay 1e-5 (delay 4e-6 (X (new 0)), new 0) in (meas a, meas (delay 4e-6 (X b)))"
    assert qlc.compile(source, target=line(2)).stats()["duration"] == pytest.approx(18e-6 + 2 * devices.PULSE + READOUT)


def test_level_0_keeps_the_identity():
    for level, count in ((0, 5), (1, 0)):
        program = qlc.compile("meas (repeat 5 I (new 0))", target=heavy_hexagons(), optimize=level)
        assert program.qasm().count("id q") == count
    assert qlc.run("meas (I (new 1))", backend="fake_manila", optimize=0, twirl=2).mean().value > math.sqrt(0.5)
