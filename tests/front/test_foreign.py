"""Imported OpenQASM files and Qiskit circuits, against Qiskit's own reading of them."""

from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.circuit import Gate, Parameter, library
from qiskit.circuit.classical import expr, types
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator, random_unitary
from qiskit_aer import AerSimulator
from scipy.linalg import block_diag

import qlc
from support.cases import assert_near, printed

QASM2, QASM3 = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n', 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'


@pytest.fixture
def importing(tmp_path):
    def write(data, main):
        (tmp_path / "their.qasm").write_bytes(data if isinstance(data, bytes) else data.encode())
        (tmp_path / "p.ql").write_text(f'import "their.qasm" as theirs\nlet main = {main}')
        return Path(tmp_path / "p.ql")

    return write


def assert_same(program, expected):
    np.testing.assert_allclose(Operator(program.to_qiskit()).data, expected, atol=1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_a_circuit_is_an_argument_with_its_phase(seed):
    circuit = random_circuit(3, 6, seed=seed)
    circuit.append(library.UnitaryGate(random_unitary(4, seed)), [2, 0])
    circuit.append(library.RYGate(0.3).control(1, ctrl_state=0, annotated=False), [1, 0])
    circuit.global_phase = 0.4 * seed
    assert_same(qlc.compile("let main f qs = f qs", args=[circuit], inputs=3), Operator(circuit).data)


def test_a_gate_works_under_adjoint_and_ctrl():
    gate = library.RZXGate(0.9)
    found = qlc.compile("let main f x = ctrl (adjoint f) x", args=[gate], inputs=2).to_qiskit()
    inverse = Operator(gate).reverse_qargs().adjoint().data
    np.testing.assert_allclose(Operator(found).reverse_qargs().data, block_diag(np.eye(4), inverse), atol=1e-9)


def test_parameters_come_first_in_qiskits_order():
    a, b = Parameter("a"), Parameter("b")
    circuit = QuantumCircuit(2, global_phase=a / 2)
    circuit.rx(b - 2 * a, 0)
    circuit.crz(a.sin(), 0, 1)
    program = qlc.compile("let main f qs = f 0.3 1.1 qs", args=[circuit], inputs=2)
    assert_same(program, Operator(circuit.assign_parameters([0.3, 1.1])).data)


@pytest.mark.parametrize("dump", [qasm2.dumps, qasm3.dumps])
def test_a_file_that_qiskit_wrote(importing, dump):
    circuit = random_circuit(3, 5, seed=7)
    found = qlc.compile(importing(dump(circuit), "theirs"), inputs=3).to_qiskit()
    assert Operator(found).equiv(Operator(circuit))


@pytest.mark.parametrize(("encoding", "ending"), [("utf-8-sig", "\r\n"), ("utf-16", "\r"), ("cp1252", "\n")])
@pytest.mark.parametrize("head", [QASM2, QASM3])
def test_encodings_and_line_endings(importing, head, encoding, ending):
    text = f"// Schrödinger\n{head}qreg q[2]; // two\nx\tq[1];\n".replace("\n", ending)
    assert printed(qlc.run(importing(text.encode(encoding), "theirs (qubits 2)"), shots=1).counts) == {"[|0>, |1>]": 1}


def test_inputs_and_the_parameters_of_gates_keep_the_order_of_the_file(importing):
    text = "input float t; input float a; gate g(z, b) r { rx(z) r; rz(b) r; } qubit q; g(t, a) q; t q; gphase(0.3);"
    circuit = QuantumCircuit(1, global_phase=0.3)
    circuit.rx(0.4, 0)
    circuit.rz(1.3, 0)
    circuit.t(0)
    assert_same(qlc.compile(importing(QASM3 + text, "theirs 0.4 1.3"), inputs=1), Operator(circuit).data)


@pytest.mark.parametrize(
    "text",
    [
        QASM2 + "qreg q[2]; creg c[2]; h q; measure q -> c; if (c == 1) x q[1]; reset q[0]; measure q -> c;",
        QASM3 + "qubit[2] q; bit[2] c; ry(1) q[0]; c[0] = measure q[0]; if (c[0]) { h q[1]; } else { x q[1]; }"
        "c[1] = measure q[1];",
        QASM3 + "qubit[2] q; bit[2] c; while (!c[0]) { ry(1) q[1]; h q[0]; c[0] = measure q[0]; }"
        "for int i in [1:2] { rx(i * 0.2) q[1]; } c[1] = measure q[1];",
    ],
)
def test_measurements_resets_and_branches(importing, text):
    circuit = (qasm2 if text.startswith(QASM2) else qasm3).loads(text)
    counts = AerSimulator().run(circuit, shots=2000, seed_simulator=1).result().get_counts()
    exact = qlc.run(importing(text, "snd (theirs (qubits 2))"), exact=True).probabilities
    assert_near({f"[{key[1]}, {key[0]}]": count / 2000 for key, count in counts.items()}, printed(exact), 2000)


@pytest.mark.parametrize(
    ("text", "code", "words", "place"),
    [
        (QASM2 + "qreg q[3];", "evaluation", "their.qasm takes a list of 3 qubits, and this one has 2", ("p.ql", 2)),
        (QASM2 + "qreg q[2]; opaque magic a; magic q[0];", "import", "`magic` has no definition", ("their.qasm", 3)),
        (QASM2 + "qreg q[2];\nh r[0];", "unbound-name", "`r` is not declared", ("their.qasm", 4)),
        (QASM3 + "qubit[2] q;\nh q[0;", "syntax", "did not expect `;`", ("their.qasm", 4)),
        ("", "import", "is empty", ("their.qasm", 1)),
    ],
)
def test_an_error_names_the_file_and_the_cause(importing, text, code, words, place):
    with pytest.raises(qlc.Error, match=words) as raised:
        qlc.compile(importing(text, "theirs (qubits 2)"))
    assert (raised.value.code, Path(raised.value.file).name, raised.value.line) == (code, *place)


def test_outputs_take_the_place_of_the_bits(importing):
    text = QASM3 + "input int n; output int ones; qubit[2] q; bit[2] c; x q; c = measure q; ones = n + popcount(c);"
    assert qlc.run(importing(text, "(snd (theirs 5 (qubits 2))).ones"), shots=1).counts == {7: 1}


def test_a_program_that_imports_a_file_can_be_traced(importing, cli):
    text = QASM3 + "qubit[2] q; bit[2] c; for int i in [0:1] { x q[i]; delay[9dt] q; } c = measure q;"
    status, out, _ = cli("trace", importing(text, "snd (theirs (qubits 2))"), "--depth", 5000)
    assert (status, out.rstrip().endswith("[1, 1]]")) == (0, True)


def test_the_name_of_a_circuit_stays_text():
    circuit = QuantumCircuit(1, name='" [] let main = {} \\\n')
    with pytest.raises(qlc.Error, match="takes a list of 1 qubit, and this one has 2"):
        qlc.compile("let main f = f (qubits 2)", args=[circuit])
    with pytest.raises(qlc.UsageError, match="no definition"):
        qlc.compile("let main f = f (qubits 1)", args=[Gate("unknown", 1, [])])


def test_a_negative_power_of_a_negative_parameter():
    circuit, known = QuantumCircuit(1), QuantumCircuit(1)
    circuit.rx(Parameter("t") ** -1, 0)
    known.rx(-2, 0)
    assert_same(qlc.compile("let main f = f (-0.5)", args=[circuit], inputs=1), Operator(known).data)


def test_a_comparison_of_floats():
    circuit = QuantumCircuit(1, 2)
    with circuit.if_test(expr.less(expr.cast(circuit.cregs[0], types.Float()), 2.0)):
        circuit.x(0)
    assert printed(qlc.run("let main f = fst (f (qubits 1))", args=[circuit], shots=1).counts) == {"[|1>]": 1}
