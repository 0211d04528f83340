"""`adjoint`, `ctrl`, oracles, imports and parameters, against Qiskit's matrices and Python's arithmetic."""

import random
from pathlib import Path

import numpy as np
import pytest
from qiskit import qasm3
from qiskit.quantum_info import Operator, Statevector

import qlc
from qlc import frontend, pipeline
from qlc.api.request import request
from qlc.passes.expand.expand import expand
from qlc_runtime.ir.circuit import Gate
from qlc_runtime.ir.gates import GATES

DECLARED = "gate A = [[0.6, 0.8 * i], [-0.8, 0.6 * i]] gate B = [[0, 0, 0, i], [1, 0, 0, 0], [0, 0.6, 0.8, 0], [0, -0.8, 0.6, 0]] "
MATRICES = {
    **{f"({kind.name}{' 0.7' * kind.angles})": np.array(kind.matrix(*[0.7] * kind.angles)) for kind in GATES.values()},
    "A": np.array([[0.6, 0.8j], [-0.8, 0.6j]]),
    "B": np.array([[0, 0, 0, 1j], [1, 0, 0, 0], [0, 0.6, 0.8, 0], [0, -0.8, 0.6, 0]]),
    "(fun (a, b, c) -> (b, S c, a))": np.diag([1, 1, 1j, 1j] * 2) @ np.eye(8)[[0, 4, 1, 5, 2, 6, 3, 7]],
    "(fun q -> let [q] = phase_oracle (fun _ -> 1) [q] in q)": -np.eye(2),
}


def matrix_of(program, size):
    """Return the matrix on the inputs, with the ancillas in state 0 before and after. The global phase counts."""
    whole = Operator(program.to_qiskit()).reverse_qargs().data
    return whole[:: len(whole) // size, :: len(whole) // size]


@pytest.mark.parametrize("controls", [0, 1, 3])
@pytest.mark.parametrize("function", MATRICES)
def test_controls_and_adjoints_keep_the_phase(function, controls):
    for wrapper, matrix in (("", MATRICES[function]), ("adjoint", MATRICES[function].conj().T)):
        expected = np.eye(len(matrix) << controls, dtype=complex)
        expected[-len(matrix) :, -len(matrix) :] = matrix
        program = qlc.compile(f"{DECLARED} let main = {'ctrl (' * controls}{wrapper} {function}{')' * controls}")
        assert np.allclose(matrix_of(program, len(expected)), expected)


def test_ancillas_are_used_again_without_a_reset():
    mark = "phase_oracle (fun xs -> to_int xs == 5)"
    program = qlc.compile(f"let main qs = qs |> {mark} |> map H |> map H |> {mark} |> {mark}", inputs=4, optimize=0)
    assert program.stats()["qubits"] == 6
    assert np.allclose(matrix_of(program, 16), np.diag([-1 if x == 5 else 1 for x in range(16)]))


def test_only_the_middle_of_within_is_controlled():
    outer = "(fun (a, b) -> let (a, b) = CNOT (H a, T b) in (b, H a))"
    source = f"""let step = within {outer} (fun (a, b) -> (RZ 0.3 a, H b))
        let main = ctrl (repeat 2 (fun p -> CZ (step p)))"""
    controlled = qlc.compile(source, optimize=0)
    whole, plain = matrix_of(controlled, 8), matrix_of(qlc.compile(source.replace("ctrl", "")), 4)
    assert np.allclose(whole[4:, 4:], plain) and np.allclose(whole[:4, :4], np.eye(4))
    assert controlled.stats()["two_qubit_gates"] <= 2 * (2 + 2 + 1 + 7)


@pytest.mark.long
@pytest.mark.parametrize(
    "expression",
    ["x < 3000000000", "x + 123456789 > 2 ^ 32", "x * 12345 > 2 ^ 44", "x mod 1009 < 500", "x div 65536 < x mod 65536"],
)
def test_arithmetic_oracles_on_32_bits(expression):
    job = request(f"let main = oracle (fun xs -> let x = to_int xs in {expression})", "main", [], 10**7, inputs=[32])
    flat = pipeline.flatten(job, *pipeline.lower(job))
    gates = [op for op in expand(flat.ops, flat.spare_wires)[0] if isinstance(op, Gate)]
    assert len(gates) < 40 * 32**2
    for x in [0, 2**32 - 1, *(random.Random(seed).getrandbits(32) for seed in range(12))]:
        start = {wire for wire in range(32) if x >> (31 - wire) & 1}
        ones = set(start)
        for gate in gates:
            assert gate.kind.name in ("X", "CX", "CCX", "AND", "UNAND")
            ones ^= {gate.wires[-1]} if ones.issuperset(gate.wires[:-1]) else set()
        answer = eval(expression.replace("mod", "%").replace("div", "//").replace("^", "**"), {"x": x})
        assert ones == start | ({32} if answer else set())


def test_an_oracle_that_is_too_large_is_refused():
    collatz = "let rec ends n = n <= 1 || ends (if n mod 2 == 0 then n div 2 else 3 * n + 1) "
    with pytest.raises(qlc.Error, match=r"limit.*oracle"):
        qlc.compile(collatz + "let main = phase_oracle (fun xs -> ends (to_int xs))", inputs=32, max_steps=300_000)


def test_a_wide_oracle_runs_without_its_ancillas():
    source = "let (xs, y) = oracle (fun xs -> to_int xs * 37 mod 101 < 50) (map H (qubits 8), new 0) in (to_int (map meas xs), meas y)"
    counts = qlc.run(source, shots=200, seed=1).counts
    assert len(counts) > 100 and all(y == (x * 37 % 101 < 50) for x, y in counts)


@pytest.mark.parametrize("optimize", [0, 1, 2])
def test_one_compilation_serves_all_parameters(optimize):
    body = "let main [a, b] t (p, q) = ctrl (adjoint (fun q -> RY (a - 2 * b * t) (RX (t / 2 + pi) q))) (RZ a (RZ (b ^ 2) (H p)), q)"
    program = qlc.compile(body, inputs=2, optimize=optimize)
    assert program.parameters == ["theta_0", "theta_1", "theta_2"]
    for circuit in (program.to_qiskit(), qasm3.loads(program.qasm())):
        for a, b, t in ((0.3, -1.2, 2.0), (0.0, 5.0, 0.1)):
            known = qlc.compile(body, args=[[a, b], t]).to_qiskit()
            assert Operator(circuit.assign_parameters([a, b, t])) == Operator(known)


def test_a_parameter_is_switched_by_a_measurement():
    text = qlc.compile("let main t = RY (if coin () then t else 2 * t) (new 0)").qasm()
    assert "input float[64] theta_0;" in text and "if (" in text


def test_lengths_of_inputs(cli):
    circuit = qlc.compile("let main a b = (map X b, rev a)", inputs=[1, 2]).to_qiskit()
    assert Statevector.from_label("000").evolve(circuit).reverse_qargs().equiv(Statevector.from_label("110"))
    Path("p.ql").write_text("let main = qft")
    assert "qubit[3] q;" in cli("compile", "p.ql", "--inputs", 3)[1]
    assert cli("compile", "p.ql", "--inputs", 3, "--inputs", 3)[0] == 2


def test_a_file_is_imported_once_and_relative_to_its_importer(tmp_path):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib/shared.ql").write_text("let toss = coin () let main = 1 div 0")
    (tmp_path / "lib/a.ql").write_text('import "shared.ql" let a = toss')
    (tmp_path / "main.ql").write_text('import "lib/a.ql" import "./lib/shared.ql" let main = a == toss')
    assert qlc.run(tmp_path / "main.ql", exact=True).probabilities == pytest.approx({1: 1})


def test_what_a_program_does_not_use_is_not_read():
    program = frontend.typed(request('import "std/lists.ql" let main = zip [] []', "main", [], 1)).program
    assert len(program.library) == 1


BORROWING = """
let sign = with_scratch 1 (fun ([s], a, b) -> CCX @ (a, b, s); T @ s; CCX @ (a, b, s); ([s], a, b))
let dirty = with_scratch 1 (fun ([s], a) -> CNOT @ (a, s); ([s], a))
"""


@pytest.mark.parametrize("level", range(2))
def test_a_function_with_ancillas_is_a_unitary(level):
    circuit = qlc.compile(f"{BORROWING}let main = ctrl (adjoint sign)", optimize=level).to_qiskit()
    expected = np.diag([1] * 7 + [np.exp(-0.25j * np.pi)])
    np.testing.assert_allclose(Operator(circuit).data[:8, :8], expected, atol=1e-9)


def test_an_exact_run_checks_that_ancillas_come_back_clean():
    assert qlc.run(f"{BORROWING}let main = meas (dirty (new 0))", exact=True).probabilities == pytest.approx({0: 1})
    with pytest.raises(qlc.Error, match="state 0"):
        qlc.run(f"{BORROWING}let main = meas (dirty (H (new 0)))", exact=True)


def test_a_gate_may_have_parameters():
    gate = "gate G a b = [[cos a, -sin a], [sin a * exp (i * b), cos a * exp (i * b)]]\n"
    expected = np.diag([1, np.exp(0.9j)]) @ [[np.cos(0.4), -np.sin(0.4)], [np.sin(0.4), np.cos(0.4)]]
    np.testing.assert_allclose(Operator(qlc.compile(f"{gate}let main = G 0.4 0.9").to_qiskit()).data, expected)
