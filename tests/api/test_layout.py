"""Layout, routing and scheduling on a device, and the cost model that guides them."""

import math

import pytest
from qiskit import qasm3
from qiskit.transpiler import InstructionProperties, QubitProperties
from qiskit_aer import AerSimulator

import qlc
from qlc.codegen.layout.estimate import estimate
from support import devices
from support.cases import ROOT, assert_near, on_aer, printed
from support.devices import GATE_ERROR, LATENCY, PAIR, PULSE, READOUT, READOUT_ERROR, T1, T2, grid, line
from support.judges import by_circuit
from support.wide import as_snapshot

GHZ = """let rec spread q n = if n == 1 then [q] else let (q, r) = CNOT (q, new 0) in q :: spread r (n - 1)
    let main n = map meas (spread (H (new 0)) n)"""
WAITING = "let main = let q = {first} (new 0) in meas ({last} (if coin () then P 1e-4 q else q))"
"""One qubit waits for the measurement of another. The conditional gate changes next to nothing, but cannot be left out."""
PARITIES = """let rec checks q rest = match rest with
      | [] -> [meas (H q)]
      | next :: rest ->
          let (q, check) = CNOT (q, new 0) in
          let (next, check) = CNOT (next, check) in
          meas check :: meas (H q) :: checks next rest
    let main n = checks (H (new 0)) (map H (qubits n))"""


def wires_of(circuit, name):
    return [on for item, on in devices.instructions(circuit) if item.name == name]


def assert_fits(source, device, **options):
    assert not devices.forbidden(qlc.compile(source, target=device, **options).to_qiskit(), device.target)


@pytest.mark.parametrize(
    ("first", "last", "rate"),
    [("SX", "SX", 1 / (4 * T1) + 1 / (2 * T2)), ("X", "SX", 1 / (2 * T1))],
    ids=["a state", "a value"],
)
def test_the_estimate_has_the_wait_for_feed_forward(first, last, rate):
    program = qlc.compile(WAITING.format(first=first, last=last), target=line(2), optimize=0)
    errors = (1 - GATE_ERROR) ** 3 * (1 - READOUT_ERROR) ** 2
    assert program.stats()["duration"] == pytest.approx(2 * PULSE + 2 * READOUT + LATENCY)
    ops = [op for op in program._circuit.ops if type(op).__name__ != "Delay"]
    early = estimate(ops, program._request.options.device.calibration)["success"]
    assert early == pytest.approx(errors * math.exp(-rate * (READOUT + LATENCY)))


def test_a_qubit_starts_as_late_as_it_can():
    device = line(2)
    program = qlc.compile(WAITING.format(first="SX", last="SX"), target=device, optimize=0)
    for circuit in (program.to_qiskit(), qasm3.loads(program.qasm())):
        schedule = list(devices.timed(circuit, device.target))
        (branch,) = [(on, start) for item, on, start, _ in schedule if item.name == "if_else"]
        end = next(end for item, on, _, end in schedule if (item.name, on) == ("sx", branch[0]))
        assert end == pytest.approx(branch[1]) == pytest.approx(PULSE + READOUT + LATENCY)
    assert program.stats()["success"] == pytest.approx((1 - GATE_ERROR) ** 3 * (1 - READOUT_ERROR) ** 2)


def test_each_readout_and_reset_counts():
    device = line(2)
    device.target["x"][0,].error = 1.0
    figures = qlc.compile("map (fun _ -> meas (new 1)) (range 3)", target=device, optimize=0).stats()
    assert figures["success"] == pytest.approx((1 - GATE_ERROR) ** 3 * (1 - READOUT_ERROR) ** 5)


@pytest.mark.parametrize("level", [0, 1, 2])
def test_the_qubit_that_is_measured_often_gets_the_best_readout(level):
    device = line(6)
    for qubit, error in enumerate([0.2, 0.011, 0.011, 0.002, 0.018, 0.3]):
        device.target.update_instruction_properties("measure", (qubit,), InstructionProperties(READOUT, error))
    source = 'import "std/estimation.ql" let main = fst (measure_phase 4 (fun k -> RX (real k)) (new 0))'
    circuit = qlc.compile(source, target=device, optimize=level).to_qiskit()
    assert wires_of(circuit, "measure").count((3,)) >= 3


def test_the_qubit_that_waits_gets_the_best_memory():
    device = line(5)
    device.target.qubit_properties = [QubitProperties(T1, T2 / 20 if qubit != 3 else T2) for qubit in range(5)]
    circuit = qlc.compile(WAITING.format(first="SX", last="SX"), target=device).to_qiskit()
    assert wires_of(circuit, "if_else") == [(3,)]


def test_independent_measurements_happen_together():
    figures = qlc.compile(PARITIES, args=[8], target=as_snapshot(line(20)), raw=True).stats()
    assert (figures["resets"], figures["two_qubit_depth"]) == (0, 2)
    assert figures["duration"] <= READOUT + 2 * PAIR + 4 * PULSE


def test_wires_are_shared_where_the_device_is_small():
    hops = ROOT / "tests/programs/dynamic/hops.ql"
    laid_out = qlc.compile(hops, args=[6], target=line(3), raw=True)
    assert laid_out.stats()["resets"] == 0 and laid_out.stats()["branches"] <= 2
    assert by_circuit(laid_out) == pytest.approx(by_circuit(qlc.compile(hops, args=[6], measure=True)))


def test_level_1_adds_no_branch_for_a_reset():
    step = "fun (bits, q) -> let (q, r) = CNOT (H q, RY 0.3 (new 0)) in (meas r :: bits, q)"
    source = f"fst (repeat 3 ({step}) ([], new 0))"
    first, second = (qlc.compile(source, target=line(2), optimize=level, raw=True).stats() for level in (1, 2))
    assert first["branches"] == 0 and second["success"] > first["success"]


@pytest.mark.parametrize("gate", ["cz", "ecr"])
@pytest.mark.parametrize(("source", "size"), [(GHZ, 23), ("let main n = map meas (qft (map (RY 0.3) (qubits n)))", 7)])
def test_nothing_dead_is_used(gate, source, size):
    device = grid(gate, True, 1)
    for wires in [(0, 1), (1, 2), (7, 13), (22, 23)]:
        device.target[gate][wires].error = 1.0
    assert_fits(source, device, args=[size])


def test_dead_qubits_leave_less_room():
    with pytest.raises(qlc.Error, match=r"needs 24 qubits.* has 24, of which 23 work"):
        qlc.compile(GHZ, args=[24], target=grid("cz", True, 1))


def test_a_dead_coupler_cuts_a_line():
    device = line(5)
    device.target["cz"][2, 3].error = 1.0
    assert_fits("let bell () = let (a, b) = CNOT (H (new 0), new 0) in [a, b] in append (bell ()) (bell ())", device)
    assert_fits("let (a, b, c) = CCX (H (new 0), H (new 0), new 0) in (a, b, c, CNOT (H (new 0), new 0))", device)
    with pytest.raises(qlc.Error, match="join at most 3"):
        qlc.compile(GHZ, args=[4], target=device)
    for figures in device.target["cz"].values():
        figures.error = 1.0
    with pytest.raises(qlc.Error, match="join at most 1"):
        qlc.compile(GHZ, args=[2], target=device)


def test_level_0_keeps_the_gates():
    five = qlc.compile("repeat 5 CNOT (H (new 0), new 0)", target=line(3), optimize=0)
    echo = qlc.compile("repeat 2 (fun q -> Y (X q)) (new 0)", target=line(3), optimize=0)
    assert (five.to_qiskit().count_ops()["cz"], echo.to_qiskit().count_ops()["x"]) == (5, 4)


@pytest.mark.parametrize("level", [0, 1, 2])
def test_parameters_are_bound_after_the_layout(level):
    source = """let main s (unused : real) t =
        let (a, b) = CP (s * t + 0.2) (H (new 0), new 1) in
        let (b, c) = CNOT (b, RY t (new 0)) in
        let (c, a) = CZ (c, a) in
        meas c xor meas (H a)"""
    program = qlc.compile(source, target=line(3), optimize=level)
    for circuit in (program.to_qiskit(), qasm3.loads(program.qasm())):
        assert [each.name for each in circuit.parameters] in (program.parameters, ["theta_0", "theta_2"])
        for s, t in [(0.3, 1.1), (2.0, -1.2)]:
            bound = circuit.assign_parameters({"theta_0": s, "theta_1": 0, "theta_2": t}, strict=False)
            one = math.sin((s * t + 0.2) / 2) ** 2
            assert_near(printed(program.decode(on_aer(bound, 2000)), 2000), {"0": 1 - one, "1": one}, 2000)


def test_the_same_input_gives_the_same_bytes():
    source = "map meas (qft (map (RY 0.3) (qubits 4)))"
    assert len({qlc.compile(source, target=grid("cz", True, 3)).qasm() for _ in range(2)}) == 1


def test_a_known_value_still_gives_a_circuit_that_can_run():
    program = qlc.compile("(meas (new 1), 7)", target=line(2), optimize=2, raw=True)
    assert program.decode(AerSimulator().run(program.to_qiskit(), shots=5).result().get_counts()) == {(1, 7): 5}


@pytest.mark.parametrize("rate", [2e5, 5e5])
def test_dynamical_decoupling_undoes_a_fixed_detuning(rate):
    """The kept qubit waits through the measurement of a copy of another, and through the feed-forward."""
    source = """let main =
        let (q, r) = CZ (H (new 0), new 1) in
        let (r, s) = CNOT (r, new 0) in
        let (q, r) = CZ (q, if meas s then r else RY 0.4 r) in
        meas (H q)"""
    device, ones = line(3), {}
    for decouple in (False, True):
        program = qlc.compile(source, target=device, optimize=0, decouple=decouple)
        counts = on_aer(devices.detuned(qasm3.loads(program.qasm()), device.target, rate), 2000)
        ones[decouple] = program.decode(counts)[1] / 2000, program.stats()["duration"]
    (drifted, plain_duration), (echoed, duration) = ones.values()
    assert drifted > 0.8 * math.sin(rate * (READOUT + LATENCY) / 2) ** 2
    assert echoed < 0.002 and duration == pytest.approx(plain_duration)


def test_dynamical_decoupling_needs_a_device(cli):
    for flags in ([], ["--target", "ibm"]):
        status, _, errors = cli("compile", ROOT / "examples/teleport.ql", "--decouple", *flags)
        assert (status, "name one with `--target`" in errors) == (2, True)
    with pytest.raises(qlc.Error, match="no timed delays"):
        qlc.compile("coin ()", target=AerSimulator(), decouple=True)


@pytest.mark.parametrize(
    ("first", "last", "one"),
    [("H", "H", lambda wait: (1 - math.exp(-wait / T2)) / 2), ("X", "I", lambda wait: math.exp(-wait / T1))],
)
def test_a_snapshot_decays_while_a_qubit_waits(first, last, one):
    device = line(2, measure=(0, 100e-6), sx=(0, 0), x=(0, 0), cz=(1e-9, 0))
    source = f"let (q, r) = CP 1e-4 ({first} (new 0), H (new 0)) in meas ({last} (if meas r then P 1e-4 q else q))"
    counts = qlc.run(source, backend=as_snapshot(device), optimize=0, shots=4000, seed=1).counts
    assert_near(printed(counts, 4000), {"1": one(100e-6 + LATENCY), "0": 1 - one(100e-6 + LATENCY)}, 4000)


def test_a_snapshot_feeds_a_wrong_reading_forward():
    device = line(2, measure=(0.2, 0), sx=(0, 0), x=(0, 0))
    source = "let b = meas (new 0) in (b, meas (if b then X (new 0) else new 0))"
    counts = qlc.run(source, backend=as_snapshot(device), optimize=0, shots=4000, seed=1).counts
    assert_near(printed(counts, 4000), {"(0, 0)": 0.64, "(0, 1)": 0.16, "(1, 1)": 0.16, "(1, 0)": 0.04}, 4000)


def test_stores_survive_decay_on_aer():
    source = """let (q, _) = CZ (H (new 0), new 0) in
        let n = foldl (fun n _ -> if coin () then n + 1 else n) 0 (range 9) in meas (H (if n > 6 then Z q else q))"""
    device = line(3, measure=(1e-9, PULSE), reset=(1e-9, 0))
    device.target.qubit_properties = [QubitProperties(T1, 1.9 * T1)] * 3
    device = as_snapshot(device)
    assert qlc.compile(source, target=device, raw=True, optimize=0).stats()["stores"]
    counts = qlc.run(source, backend=device, optimize=0, shots=1000, seed=1).counts
    assert_near(printed(counts, 1000), {"1": 46 / 512, "0": 466 / 512}, 1000)


def test_a_snapshot_holds_only_the_qubits_in_use():
    device = line(41, measure=(0, READOUT), sx=(0, 0), x=(0, 0), cz=(1e-9, 0))
    source = """let hop q = let (q, r) = CNOT (q, new 0) in if meas (H q) then Z r else r
        let main = new 0 |> RY 1.1 |> repeat 40 hop |> meas"""
    assert qlc.compile(source, target=as_snapshot(device), raw=True).stats()["qubits"] == 41
    counts = qlc.run(source, backend=as_snapshot(device), shots=300, seed=1).counts
    assert_near(printed(counts, 300), {"1": math.sin(0.55) ** 2, "0": math.cos(0.55) ** 2}, 300)
