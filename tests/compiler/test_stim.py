"""Stim's files, written and read, against Stim itself."""

from pathlib import Path

import numpy as np
import pytest
import stim

import qlc
from support.by_stim import mechanisms
from support.cases import ROOT
from support.engines import fits

SURFACE = ROOT / "examples/surface_code.ql"
RATES = {
    "after_clifford_depolarization": 0.001,
    "before_round_data_depolarization": 0.002,
    "before_measure_flip_probability": 0.003,
    "after_reset_flip_probability": 0.004,
}
NOISE = "0.001,idle=0.002,meas=0.003,new=0.004"
HEAD = 'import "std/lists.ql" import "std/noise.ql" import "std/qec.ql"\nlet main =\n'


@pytest.mark.parametrize(("distance", "rounds"), [(3, 1), (3, 6), (5, 3)])
def test_the_surface_code_has_the_error_model_of_stims(distance, rounds, tmp_path):
    theirs = stim.Circuit.generated("surface_code:rotated_memory_z", distance=distance, rounds=rounds, **RATES)
    places = theirs.get_detector_coordinates()
    names = {f"D{old}": f"D{new}" for new, old in enumerate(sorted(places, key=lambda each: places[each][::-1]))}
    wanted = mechanisms(theirs.detector_error_model())
    wanted = {frozenset(names.get(each, each) for each in flipped): p for flipped, p in wanted.items()}
    qlc.compile(SURFACE, args=[distance, rounds], noise=NOISE).save(tmp_path / "a.dem")
    assert mechanisms(stim.DetectorErrorModel.from_file(tmp_path / "a.dem")) == pytest.approx(wanted, rel=1e-9)


def test_many_rounds_take_no_more_lines_or_steps_than_few():
    few, many = (
        qlc.compile(SURFACE, args=[3, rounds], noise=NOISE, target="stim", max_steps=100_000).to_stim()
        for rounds in (10, 10**12)
    )
    assert str(few).replace("REPEAT 8", f"REPEAT {10**12 - 2}") == str(many) and many.num_detectors == 8 * 10**12


def test_rounds_are_copied_for_a_run_too():
    result = qlc.run(SURFACE, args=[3, 300], shots=3, memory=True, max_steps=300_000)
    assert result.detectors.shape == (3, 8 * 300) and not result.detectors.any()


def test_a_bit_from_before_the_loop_has_it_written_out():
    text = "let b = meas (new 1) in repeat 5 (fun () -> detector (b xor meas (new 0))) ()"
    assert str(qlc.compile(HEAD + text).to_stim()).count("DETECTOR") == 5


def test_a_general_iteration_that_cannot_be_staged_gives_way_to_the_real_ones():
    """The two bits are always equal, which a general iteration does not know."""
    text = """repeat 4 (fun (a, b) -> let () = assert (a == b) in let c = meas (new 0) in
      let () = detector (a xor c) in (c, c)) (0, 0)"""
    assert qlc.compile(HEAD + text).to_stim().num_detectors == 4


def test_the_qubits_of_a_gadget_come_and_go_in_order():
    circuit = qlc.compile("let main (a, b) = let (a, b) = barrier (CNOT (SX a, RZ (pi / 2) b)) in (b, a)").to_stim()
    assert circuit == stim.Circuit("SQRT_X 0\nS 1\nCX 0 1\nTICK\nSWAP 1 0")


def test_rates_keep_all_their_digits(tmp_path):
    qlc.compile(HEAD + "pauli_channel 0.123456789012 0.0 0.25 (new 0)").save(tmp_path / "a.stim")
    assert (tmp_path / "a.stim").read_text() == "PAULI_CHANNEL_1(0.123456789012,0,0.25) 0\n"


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("-o a.stim --target qir", 2, "no form for Stim"),
        ("-o a.dem --target ibm", 2, "no form for Stim"),
        ("-o a.qasm --target stim", 2, "no form as OpenQASM"),
        ("-o a.qpy --target stim", 2, "no form as a Qiskit circuit"),
        ("-o a.ll --target stim", 2, "only the target `qir`"),
        ("-o a.stim --emit flat", 2, "a listing"),
        ("-o a.stim --precision 0.1", 2, "no T gates"),
        ("-o a.stim --entry t", 1, "`T`, which is no Clifford gate"),
        ("-o a.dem --noise one=0.9", 1, "no error model"),
    ],
)
def test_a_file_has_the_format_of_its_ending_or_is_refused(cli, words, status, message):
    Path("p.ql").write_text(HEAD + "detector (meas (H (H (new 0))))\nlet t q = T q")
    found, _, errors = cli("compile", "p.ql", *words.split())
    assert found == status and message in errors and not list(Path().glob("a.*"))


def test_the_command_line_writes_both_files(cli, caplog):
    Path("p.ql").write_text(HEAD + "let () = postselect (coin ()) in corrected (meas (new 0))")
    status, text, note = cli("compile", "p.ql", "--target", "stim", "--noise", "meas=0.25")
    assert status == 0 and stim.Circuit(text).num_observables == 1 and "keeps every shot" in note + caplog.text
    assert cli("compile", "p.ql", "-o", "A.DEM", "--noise", "meas=0.25")[0] == 0
    assert Path("A.DEM").read_text() == "error(0.25) L0\n"
    assert [cli(command, "p.ql", "--target", "stim")[0] for command in ("run", "stats", "draw")] == [2, 2, 2]


def imported(folder, circuit, main="f (qubits WIDTH)"):
    (folder / "c.stim").write_text(str(circuit))
    width = stim.Circuit(str(circuit)).num_qubits if isinstance(circuit, stim.Circuit) else 1
    (folder / "p.ql").write_text(f'import "c.stim" as f\nlet main = {main.replace("WIDTH", str(width))}')
    return folder / "p.ql"


@pytest.mark.parametrize(
    "task",
    [
        "repetition_code:memory",
        *(f"surface_code:{layout}_memory_{basis}" for layout in ("rotated", "unrotated") for basis in "xz"),
        "color_code:memory_xyz",
    ],
)
def test_a_generated_circuit_comes_back_with_its_model(task, tmp_path):
    theirs = stim.Circuit.generated(task, distance=3, rounds=5, **RATES)
    ours = qlc.compile(imported(tmp_path, theirs), target="stim").to_stim()
    without_observable = stim.Circuit("\n".join(line for line in str(theirs).splitlines() if "OBSERVABLE" not in line))
    found, wanted = (mechanisms(each.detector_error_model()) for each in (ours, without_observable))
    assert found == pytest.approx(wanted, rel=1e-9) and ours.num_measurements == theirs.num_measurements
    assert ours.get_detector_coordinates() == theirs.get_detector_coordinates()


def uses_of(gate):
    """Return instructions that try a gate on the qubits 0 and 1."""
    numbers = {"PAULI_CHANNEL_1": [0.1, 0.2, 0.3], "HERALDED_PAULI_CHANNEL_1": [0.05, 0.1, 0.2, 0.3]}
    numbers["PAULI_CHANNEL_2"] = [count / 150 for count in range(1, 16)]
    name = gate.name
    if gate.is_noisy_gate or name == "MPAD":
        name += f"({', '.join(map(str, numbers.get(name, [0.2])))})"
    if "CORRELATED" in name or gate.name == "E":
        return [f"E(0.3) Z0\n{name} X0 Y1\nTICK\nELSE_CORRELATED_ERROR(0.5) X1"]
    if gate.takes_pauli_targets:
        return [f"{name} X0*!Y1 Z1", f"{name} X0*Z1*X0 Y0*Y0"]
    inverts = gate.produces_measurements and "HERALDED" not in name and gate.name != "MPAD"
    uses = [f"{name} {'!' * inverts}1 0"]
    if gate.takes_measurement_record_targets:
        uses.append(f"MY 0\n{name} {'rec[-1] 1' if name[0] == 'C' else '1 rec[-1]'}")
    return uses


ANNOTATIONS = "DETECTOR", "OBSERVABLE_INCLUDE", "QUBIT_COORDS", "SHIFT_COORDS", "TICK", "REPEAT"


@pytest.mark.parametrize("name", sorted(set(stim.gate_data()) - set(ANNOTATIONS)))
def test_each_gate_keeps_its_meaning(name, tmp_path):
    """It acts on halves of Bell pairs. Stim's own inverse undoes a unitary, and then any difference shows."""
    gate = stim.gate_data(name)
    for use in uses_of(gate):
        middle = stim.Circuit(use)
        undoing = middle.to_tableau().inverse().to_circuit() if gate.is_unitary and "rec" not in use else stim.Circuit()
        for ending in "CX 2 0 3 1\nH 2 3\nM 0 1 2 3", "MPP X0 Y1 X2 Y3", "MPP Y0 Z1 Y2 Z3", "MPP Z0 X1 Z2 X3":
            whole = stim.Circuit("H 2 3\nCX 2 0 3 1") + middle + undoing + stim.Circuit(ending)
            exact = qlc.run(imported(tmp_path, whole, "snd (f (qubits 4))"), exact=True).probabilities
            rows, counts = np.unique(whole.compile_sampler(seed=1).sample(4000), axis=0, return_counts=True)
            assert fits({tuple(map(int, row)): count for row, count in zip(rows, counts, strict=True)}, exact), use
            if gate.is_unitary or not (gate.is_reset or gate.produces_measurements):
                break


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("CX sweep[0] 0", "`CX` has a `sweep` bit"),
        ("M 0\nCX 0 rec[-1]", "would change a bit"),
        ("M 0\nREPEAT 2 {\nDETECTOR rec[-2]\nM 0\n}", "before its first measurement"),
        ("H 0\nELSE_CORRELATED_ERROR(0.1) X0", "`ELSE_CORRELATED_ERROR` does not follow"),
        ("MPP X0*Z0", "has no meaning"),
        ("M[a 0", "tag"),
        ("T 0", "Gate not found"),
        ("X_ERROR(2) 0", "probability"),
        ("H 16000000", "more than 100,000 qubits"),
    ],
)
def test_what_cannot_be_imported_is_refused_by_name(text, message, tmp_path):
    with pytest.raises(qlc.Error) as caught:
        qlc.run(imported(tmp_path, text))
    assert (caught.value.code, caught.value.line) == ("import", 1) and message in caught.value.message


def test_an_imported_circuit_is_a_function_like_any_other(tmp_path):
    circuit = stim.Circuit("QUBIT_COORDS(1, 2) 0\nC_XYZ[a tag] 0\nTICK\nREPEAT 3 {\nISWAP 0 1\n}")
    assert qlc.run(imported(tmp_path, circuit, "map meas (adjoint f (f [new 1, new 0]))")).counts == {(1, 0): 1024}
    with pytest.raises(qlc.Error, match="takes a list of 2 qubits, and this one has 1"):
        qlc.run(imported(tmp_path, circuit, "f [new 0]"))
    with pytest.raises(qlc.Error, match="this detector is random") as caught:
        qlc.run(imported(tmp_path, "MX 0\nDETECTOR rec[-1]"))
    assert caught.value.line == 2
