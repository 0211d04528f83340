"""Detectors, `corrected` and decoders, against values from theory."""

import json
from pathlib import Path

import numpy as np
import pytest
import sinter
from qiskit.providers.basic_provider import BasicSimulator

import qlc
from qlc_runtime.results.packing import by_shot
from support.cases import ROOT, assert_near, printed

SHOTS = 20_000
HEAD = """import "std/lists.ql" import "std/noise.ql" import "std/qec.ql"
let vote n = let a :: rest = map meas (idle (qubits n)) in
  let _ = map (fun (a, b) -> detector (a xor b)) (zip (a :: rest) rest) in a
let main =
"""
FIRST_LINE = 5
OUTVOTED = 3 * 0.2**2 * 0.8 + 0.2**3
"""The probability that two or three of three bits are wrong, if each is with 0.2."""


def ones(text, **flags):
    return qlc.run(HEAD + text, exact=True, **flags).probabilities.get(1, 0)


@pytest.mark.parametrize("engine", ["paths", "host"])
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("corrected (vote 3)", OUTVOTED),
        ("corrected (not (vote 3))", 1 - OUTVOTED),
        ("let a = vote 1 in corrected a", 0.2),
        ("let _ = vote 3 in corrected 1", 1),
        ("corrected (vote 3) xor corrected (vote 3)", 2 * OUTVOTED * (1 - OUTVOTED)),
        ("let a = meas (new 0) in let early = corrected a in let () = detector a in not (corrected a) && early", 0.2),
        ("let a = vote 3 in all id (map corrected (map (fun _ -> a) (range 70)))", OUTVOTED),
        ("let b = corrected (vote 3) in noiseless meas (H (if b then T (H (new 0)) else H (new 0)))", OUTVOTED * 0.1464466094),
    ],
)  # fmt: skip
def test_a_corrected_bit_has_the_decoders_flip(text, expected, engine):
    assert ones(text, noise="meas=0.2", engine=engine) == pytest.approx(expected, abs=1e-9)


def test_named_channels_are_the_model_and_otherwise_it_is_the_default():
    """The decoder blames the one noisy bit even for two detectors. With a uniform model it would be outvoted."""
    text = """let (a, b) = (meas (bit_flip 0.1 (new 0)), meas (bit_flip 0.4 (new 0))) in
      let () = detector (a xor b) in corrected a"""
    assert ones(text) == pytest.approx(0.1)
    steered = "let b = corrected (flip 0.2) in meas (snd (oracle (fun [x] -> b && not x) ([new 0], new 0)))"
    assert ones(steered, engine="paths") == pytest.approx(0.2)
    assert qlc.compile(HEAD + "corrected (vote 3)").decode({"001": 1, "011": 2, "110": 4}) == {0: 1, 1: 6}


@pytest.mark.parametrize("flags", [{"engine": "stim"}, {"engine": "paths"}, {"backend": "aer"}])
def test_the_detectors_are_those_of_the_kept_shots(flags):
    text = """let bits = [flip 0.3, meas (bit_flip 0.1 (new 1))] in
      let _ = map detector (append bits [1]) in let () = postselect (coin ()) in bits"""
    result = qlc.run(HEAD + text, shots=3000, memory=True, **flags)
    assert np.array_equal(result.detectors, np.column_stack([result.to_array() ^ [0, 1], [0] * len(result.detectors)]))
    assert len(result.detectors) == 3000 - result.discarded and result.counts.total() == len(result.detectors)
    assert_near(dict(enumerate(result.detectors.mean(axis=0))), {0: 0.3, 1: 0.1, 2: 0}, len(result.detectors))


def test_a_detector_after_t_gates_fires_against_its_value_without_noise():
    text = "detector (meas (H (repeat 4 T (H (new 0)))))"
    assert_near({1: qlc.run(HEAD + text, noise="meas=0.2", shots=SHOTS, memory=True).detectors.mean()}, {1: 0.2}, SHOTS)


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("if coin () then detector (meas (new 0)) else ()", {}),
        ("let rec f () = let () = detector (meas (new 0)) in if coin () then () else f () in f ()", {}),
        ("detector (meas (new 0))", {"engine": "host"}),
        ("detector (meas (T (new 0)))", {"backend": BasicSimulator()}),
        ("let rec f k = let () = detector (meas (new 0)) in if coin () then 0 * k else f (k + 1) in f 0",
         {"backend": BasicSimulator(), "max_steps": 20_000, "max_jobs": 40}),
    ],
)  # fmt: skip
def test_detectors_that_no_array_can_hold_do_not_stop_a_run(text, flags):
    result = qlc.run(HEAD + text, shots=20, memory=True, **flags)
    assert result.counts.total() == 20
    with pytest.raises(qlc.UsageError, match="no detector in a branch"):
        _ = result.detectors


def test_an_array_of_no_detectors_or_of_no_shots():
    assert qlc.run("coin ()", shots=5, memory=True).detectors.shape == (5, 0)
    assert qlc.run(HEAD + "postselect (vote 3)", memory=True).detectors.shape == (0, 2)
    with pytest.raises(qlc.UsageError, match="memory=True"):
        _ = qlc.run(HEAD + "vote 3").detectors


@pytest.mark.parametrize(("rows", "shots"), [(0, 9), (1, 1), (8, 8), (13, 70), (200, 12_345)])
def test_columns_become_packed_rows(rows, shots):
    bits = np.random.default_rng(1).random((rows, shots)) < 0.5
    assert np.array_equal(by_shot(list(bits), shots), np.packbits(bits.T, axis=1, bitorder="little"))


@pytest.mark.parametrize(
    "flags", [{}, {"optimize": 2}, {"target": "ibm"}, {"target": "fake_manila"}, {"precision": 0.1}]
)
def test_a_detector_keeps_its_gates_and_measurements(flags):
    stats = qlc.compile(HEAD + "detector (meas (snd (CNOT (new 0, new 0))))", raw=True, **flags).stats()
    assert (stats["measurements"], stats["two_qubit_gates"]) == (1, 1)


def test_a_snapshots_shots_are_decoded():
    flags = {"backend": "fake_manila", "shots": SHOTS, "seed": 1, "noise": 0.02}
    raw, voted = (qlc.run(HEAD + "corrected (vote 3)", decoder=each, **flags) for each in ("vacuous", "pymatching"))
    assert voted.counts[1] < raw.counts[1] / 3


@pytest.mark.parametrize(
    ("text", "code", "message"),
    [
        ("let () = ()\nin detector (coin ())", "evaluation", "this detector is random"),
        ("let () = detector (meas (new 0))\nin corrected (coin ())", "evaluation", "this `corrected` is random"),
        ("let q = T (H (new 0))\nin detector (meas (H q))", "evaluation", "this detector is random"),
        ("repeat 9 (fun (b, q) -> let (c, [q]) = measure_pauli [3] [H q] in\nlet () = detector (b xor c) in (c, q)) (0, new 0)",
         "evaluation", "this detector is random"),
        ("corrected (meas\n(T (new 0)))", "target", "`T`, which is no Clifford gate"),
        ("corrected (meas\n(damp 0.1 (new 0)))", "target", "amplitude damping"),
        ("corrected (meas (if coin () then\nS (new 0) else new 0))", "target", "`S` in a branch"),
        ("let (q, a, b) = (new 0, coin (), coin ()) in corrected (meas (if a && b then\nZ q else q))", "target", "no parity"),
        ("let () = if coin () then\ndetector 0 else () in corrected 0", "target", "a detector in a branch"),
        ("if coin () then\ncorrected 0 else 0", "target", "`corrected` in a branch"),
        ("let [a, b] = map meas (qubits 2)\nin corrected (a && b)", "target", "no parity"),
        ("let b = corrected (vote 3)\nin corrected b", "target", "depends on a corrected bit"),
        ("let rec f () =\nif coin () then () else f () in let () = f () in corrected 0", "target", "a loop that"),
        ("let rec f k = if flip 0.5 then k else f (k + 1) in (f 0 > 1,\ncorrected (vote 3))", "target", "Stim"),
        ("adjoint (fun q -> let () =\ndetector 0 in q) (new 0)", "not-unitary", "declares a detector"),
        ("let x = if coin () then 1.0 else 2.0\nin detector_at [x] 0", "evaluation", "coordinates"),
    ],
)  # fmt: skip
def test_what_is_in_the_way_is_an_error_at_its_line(text, code, message):
    with pytest.raises(qlc.Error) as caught:
        qlc.run(HEAD + text, max_steps=100_000)
    assert caught.value.code == code and message in caught.value.message
    assert caught.value.line == FIRST_LINE + 1 or "let rec" in text


STEERED = HEAD + "let b = corrected (vote 3) in\nmeas (if b then X (new 0) else new 0)"


def test_only_a_simulator_takes_a_corrected_bit_that_steers():
    for attempt in (
        lambda: qlc.compile(STEERED),
        lambda: qlc.compile(STEERED, target="qir"),
        lambda: qlc.run(STEERED, backend="fake_manila"),
    ):
        with pytest.raises(qlc.Error, match="only into the result") as caught:
            attempt()
        assert (caught.value.code, caught.value.line) == ("target", FIRST_LINE + 1)
    with pytest.raises(qlc.UsageError, match="cannot call a decoder"):
        qlc.run(STEERED, engine="statevector")
    assert qlc.run(STEERED, backend="aer").engine == "host"
    assert qlc.compile(STEERED, noise="idle=0.3").run(exact=True).probabilities[1] == pytest.approx(OUTVOTED)


def test_what_has_no_whole_program_refuses_to_decode(cli):
    Path("p.ql").write_text(HEAD + "corrected (vote 3)")
    for command in ["trace", "p.ql", "--depth", 9999], ["equiv", "p.ql", "p.ql"]:
        status, _, message = cli(*command)
        assert status == 1 and "`corrected`" in message


class ThroughFiles(sinter.Decoder):
    def decode_via_files(self, *, num_shots, obs_predictions_b8_out_path, **_):
        obs_predictions_b8_out_path.write_bytes(b"\1" * num_shots)


class Broken(sinter.Decoder, sinter.CompiledDecoder):
    def compile_decoder_for_dem(self, *, dem):
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        return np.zeros(1, np.uint8)


def test_the_decoder_is_the_one_that_is_named():
    program = qlc.compile(HEAD + "corrected (vote 3)", noise="meas=0.2")
    for decoder, expected in (
        (None, OUTVOTED),
        ("vacuous", 0.2),
        (ThroughFiles(), 0.8),
        ("pymatching-correlated", OUTVOTED),
    ):
        assert program.run(exact=True, decoder=decoder).probabilities[1] == pytest.approx(expected)
    with pytest.raises(qlc.BackendError, match="Broken failed: its answer has the shape"):
        program.run(decoder=Broken())
    with pytest.raises(qlc.UsageError, match=r"a decoder is one of .*pymatching"):
        program.run(decoder="best")


def test_matching_says_that_it_cannot_weigh_a_certain_error():
    with pytest.raises(qlc.BackendError, match="keep every rate below 1"):
        qlc.run(ROOT / "examples/surface_code.ql", args=[3, 1], noise="meas=1")


def test_matching_refuses_an_error_that_is_no_edge():
    text = "let a = meas (new 0) in let _ = map detector [a, a, a] in corrected a"
    with pytest.raises(qlc.UsageError, match=r"split into edges.*D0 D1 D2.*hypergraph_union_find"):
        qlc.run(HEAD + text, noise=0.1)
    assert ones(text, noise="meas=0.1", decoder="vacuous") == pytest.approx(0.1)


def test_a_missing_extra_says_how_to_install_it(cli, monkeypatch):
    Path("p.ql").write_text(HEAD + "corrected (vote 3)")
    monkeypatch.setattr("importlib.util.find_spec", lambda _: None)
    status, _, message = cli("run", "p.ql", "--noise", 0.1)
    assert status == 3 and "pip install '.[qec]'" in message
    assert cli("compile", "p.ql", "-o", "p.qasm")[0] == cli("compile", "p.ql", "-o", "p.dem")[0] == 0


def test_a_cluster_decodes_as_this_machine_does(cluster, monkeypatch):
    monkeypatch.setattr("qlc_runtime.engines.stim.engine._MOST_SHOTS", 256)
    flags = {"noise": 0.1, "shots": 1500, "seed": 1, "engine": "stim", "memory": True}
    here, there = (qlc.run(STEERED, cluster=each, **flags) for each in (None, cluster.scheduler_address))
    assert here.memory == there.memory and np.array_equal(here.detectors, there.detectors)


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("readout-6.qasm", {"001": 1, "011": 2, "110": 4, "000": 8}),
        ("readout-6.qpy", {"001": 1, "011": 2, "110": 4, "000": 8}),
        ("readout-6.ll", [[[1, 0, 0]]] + [[[1, 1, 0]]] * 2 + [[[0, 1, 1]]] * 4 + [[[0, 0, 0]]] * 8),
    ],
)
def test_stored_error_models_still_open(name, counts):
    """All are tests/formats/readout-6.ql, compiled with `--noise meas=0.1`: the majority of three bits."""
    assert printed(qlc.decode(ROOT / "tests/formats" / name, counts).counts) == {"0": 9, "1": 6}
    assert printed(qlc.decode(ROOT / "tests/formats" / name, counts, decoder="vacuous").counts) == {"0": 12, "1": 3}


@pytest.mark.parametrize(
    ("old", "new"),
    [("D1", "D7"), ("error(", "repeat 99999999999 {\\n}\\nerror("), ("error(", "eror("), ('"model",2', '"model",1'),
     ("L0", "L99999999"), ('["digit"', '["decode"'), ('["decode"', '["digit"')],
)  # fmt: skip
def test_a_damaged_error_model_is_refused(cli, old, new):
    Path("p.qasm").write_text((ROOT / "tests/formats/readout-6.qasm").read_text().replace(old, new))
    Path("counts.json").write_text(json.dumps({"011": 1}))
    assert cli("decode", "p.qasm", "counts.json")[:2] == (2, "")
