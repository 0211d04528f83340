"""Compiled files, as Qiskit sees them and as `decode` reads them."""

import json
import math
import random
from collections import Counter

import numpy as np
import pytest
from qiskit import qasm3, qpy
from qiskit.quantum_info import Operator, random_unitary

import qlc
from qlc_runtime.ir.gates import GATES, U
from qlc_runtime.ir.to_qiskit import standard_gate
from support.cases import ROOT, counts_from_qiskit, on_aer, printed

FORMATS = ROOT / "tests/formats"


@pytest.mark.parametrize("kind", [*GATES.values(), U], ids=lambda kind: kind.name)
def test_the_gate_table_agrees_with_qiskit(kind):
    angles = [0.3, 1.1, -2.0][: kind.angles]
    matrix = np.array(kind.matrix(*angles))
    assert Operator(standard_gate(kind, angles)).reverse_qargs() == Operator(matrix)
    if kind.inverse:
        assert np.allclose(np.array(GATES[kind.inverse].matrix(*[-a for a in angles])) @ matrix, np.eye(len(matrix)))


def declaration(matrix):
    rows = (", ".join(f"{z.real!r} + {z.imag!r} * i" for z in row) for row in matrix.tolist())
    return f"gate G = [{', '.join(f'[{row}]' for row in rows)}] let main = G"


@pytest.mark.parametrize(
    "matrix",
    [random_unitary(size, seed=size).data for size in (2, 4, 8)]
    + [np.array(m, dtype=complex) for m in ([[0, 1j], [-1, 0]], [[-1, 0], [0, -1]], [[1j, 0], [0, 1]])]
    + [random_unitary(4, seed=1).data.round(7), np.eye(8)[[1, 2, 3, 4, 5, 6, 7, 0]] + 0j],
)
def test_a_declared_gate_keeps_its_matrix_and_phase(matrix):
    program = qlc.compile(declaration(matrix))
    for circuit in (qasm3.loads(program.qasm()), program.to_qiskit()):
        assert np.allclose(Operator(circuit).reverse_qargs().data, matrix, atol=1e-6)


def test_angles_read_back_exactly():
    rng = random.Random(1)
    angles = [math.pi, -math.pi / 3, 5 * math.pi / 8, math.pi / 1024, 1e-300, 5e-324, 1e22, 2.0, 0.1]
    angles += [rng.uniform(-7, 7) for _ in range(10)] + [math.nextafter(math.pi / 2, 2)]
    program = qlc.compile("let main angles q = foldl (fun q a -> RZ a q) q angles", args=[angles], optimize=0)
    assert [item.params[0] for item in qasm3.loads(program.qasm()).data] == angles


def test_qubits_come_in_and_leave_in_order():
    program = qlc.compile("let main a (b, c) = let (b, d) = CNOT (b, new 0) in [d, X c, a, b]")
    unitary = Operator(qasm3.loads(program.qasm())).reverse_qargs().data
    for a, b, c in np.ndindex(2, 2, 2):
        assert unitary[int(f"{b}{1 - c}{a}{b}", 2), int(f"{a}{b}{c}0", 2)] == pytest.approx(1)


def test_the_result_register_holds_measured_copied_computed_and_constant_bits():
    program = qlc.compile("let main = let (a, b) = (meas (new 1), meas (new 0)) in ([b, a, a], (a && not b, 0), 1)")
    (key,) = counts_from_qiskit(program.qasm(), 3)
    assert [register.name for register in program.to_qiskit().cregs][-1] == "result"
    assert key.split()[0][::-1] == "011101"


def test_qpy_carries_its_decoder(tmp_path):
    qlc.compile("let rec go b = if coin () then (b, 7) else go b let main = go (meas (new 1))").save(tmp_path / "a.qpy")
    with open(tmp_path / "a.qpy", "rb") as file:
        counts = on_aer(qpy.load(file)[0], 20)
    assert qlc.decode(tmp_path / "a.qpy", counts).counts == {(1, 7): 20}


def test_values_are_python_values():
    source = "(1, [2, 3], (0.5, ()), (inl (inr 3) : (bit + int) + bit), new 1, H, (1, 0))"
    (value,) = qlc.run(source, shots=1).counts
    assert value == (1, (2, 3), (0.5, ()), qlc.Inl(qlc.Inr(3)), qlc.Ket(1), qlc.Function(), 1, 0)
    assert qlc.show(value) == "(1, [2, 3], (0.5, ()), inl (inr 3), |1>, <fun>, 1, 0)"


def test_python_values_are_arguments():
    arguments = [(-2, [0.5, np.float64(-1)], qlc.Inr(()), True, np.array([3, 4])), "2 + 3"]
    (value,) = qlc.run("let main x y = (y, x)", args=arguments, shots=1).counts
    assert qlc.show(value) == "(5, -2, [0.5, -1.0], inr (), 1, [3, 4])"


@pytest.mark.parametrize("name", ["readout-1.qasm", "readout-1.qpy"])
def test_stored_decoders_still_open(name):
    """Both files are tests/formats/readout-1.ql, compiled with `--unroll 2 --measure`. The bits are the coins, then the qubit."""
    result = qlc.decode(FORMATS / name, {"1001": 1, "0110": 2, "0000": 4})
    assert result.unfinished == 4
    assert printed(result.counts) == {
        f"(0, inr 0.25, [2], {2**70}, |1>, <fun>, ())": 1,
        f"(1, inl 1, [2, 3], {2**70}, |0>, <fun>, ())": 2,
    }


@pytest.mark.parametrize("name", ["readout-2.qasm", "readout-2.qpy"])
def test_stored_decoders_with_comparisons_still_open(name):
    """Both files are tests/formats/readout-2.ql, compiled with `--raw`. The keys stand for the sums -1.25, 1.25 and 7.0625."""
    result = qlc.decode(FORMATS / name, {"00000": 1, "00100": 2, "10000": 4})
    assert result.counts == {(1, 1, 0, 1): 1, (1, 1, 1, 0): 2, (0, 0, 0, 1): 4}
    assert qlc.decode(FORMATS / name, {"00011": 1, "01000": 2}).counts == {(1, 1, 1, 0): 1, (1, 0, 0, 1): 2}


@pytest.mark.parametrize("name", ["readout-3.qasm", "readout-3.qpy"])
def test_stored_decoders_with_declared_types_still_open(name):
    """Both files are tests/formats/readout-3.ql. The first coin, at the right of a key, chooses the tree."""
    assert printed(qlc.decode(FORMATS / name, {"01": 1, "10": 2}).counts) == {
        "{heads = 0, rest = Leaf}": 1,
        "{heads = 1, rest = Node (Leaf, 7)}": 2,
    }


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("readout-5.qasm", {"11": 1, "01": 2, "10": 4}),
        ("readout-5.qpy", {"11": 1, "01": 2, "10": 4}),
        ("readout-5.ll", [[1, 0, 0]] + [[0, 1, 0]] * 2 + [[1, 0, 1]] * 4),
    ],
)
def test_stored_decoders_that_discard_still_open(name, counts):
    """All are tests/formats/readout-5.ql. The coin at the right of a key keeps the shot; a controller says so last."""
    result = qlc.decode(FORMATS / name, counts)
    assert (result.counts, result.discarded) == ({(1, 0): 1, (0, 1): 2}, 4)


TWO_REGISTERS = "let main = let b = coin () in (not b, coin ())"


@pytest.mark.parametrize("key", ["10 1", "101", "0x5", 5, " 10  1 "])
def test_keys_in_any_of_qiskits_forms(key):
    assert qlc.compile(TWO_REGISTERS).decode({key: 3}) == Counter({(0, 1): 3})


@pytest.mark.parametrize(
    "counts",
    [
        {"1 01": 1},
        {"10": 1},
        {"0x8": 1},
        {"10 2": 1},
        {"10 1": -1},
        {"10 1": float("nan")},
        {"10 1": True},
        [1],
        {"": 1},
    ],
)
def test_counts_that_do_not_fit_are_refused(counts):
    with pytest.raises(qlc.UsageError):
        qlc.compile(TWO_REGISTERS).decode(counts)


@pytest.mark.parametrize(
    "damage",
    [
        {"format": 4},
        {"types": [["data", 0]], "declared": [["variant", ["\x1b[2J", None]]]},
        {"types": [["data", 0]], "declared": [["variant", ["Loop", 0]]]},
        {"nodes": [["__import__", "os"]]},
        {"nodes": [["not", 0]], "value": 0, "unfinished": 0},
        {"nodes": [["clbit", 99]], "value": 0, "unfinished": 0},
        {"nodes": [["false"], *[["pair", i, i] for i in range(60)]], "value": 60, "unfinished": 0},
        {"types": []},
        {"types": [["*", 0, 0]]},
    ],
)
def test_a_damaged_decoder_is_refused(damage, tmp_path):
    head, _, stored = qlc.compile(TWO_REGISTERS).qasm().partition("// qlc readout: ")
    (tmp_path / "a.qasm").write_text(f"{head}// qlc readout: {json.dumps(json.loads(stored) | damage)}")
    with pytest.raises(qlc.UsageError, match="result decoder"):
        qlc.decode(tmp_path / "a.qasm", {"10 1": 1})


def test_the_text_keeps_to_what_other_readers_take():
    source = "let main = meas (H (if coin () then ctrl (RZ 0.3) (new 1, new 0) |> fst else new 0))"
    assert "if (c[0] == true)" in qlc.compile(source, raw=True, optimize=0).qasm()
    assert "if (c[0])" in qlc.compile(source, optimize=0).qasm()
    phased = "gate G = [[i, 0], [0, -1]] let main = {}(G (H (new 0)))"
    assert ["gphase" in qlc.compile(phased.format(end)).qasm() for end in ("", "meas ")] == [True, False]


def test_a_circuit_with_a_loop_claims_no_global_phase():
    source = "gate G = [[i, 0], [0, -1]] let main q = G (repeat {} (fun q -> G (RX 0.3 q)) q)"
    short, long = (qlc.compile(source.format(count), target="openqasm3").qasm() for count in (2, 100_000))
    assert "gphase" in short and "for " not in short
    assert "gphase" not in long and "for " in long
