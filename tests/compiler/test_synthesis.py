"""Oracles, many controls, networks and T gates: their matrices against Qiskit's and NumPy's, and their sizes."""

import math
import random
from itertools import count

import numpy as np
import pytest
from qiskit.quantum_info import Operator, Statevector

import qlc
from qlc import pipeline
from qlc.api.request import request
from qlc.codegen.allocation import allocate
from qlc.passes.expand.oracles.from_bdd import BddOracle
from qlc.passes.expand.oracles.from_formula import FormulaOracle
from qlc.passes.expand.oracles.from_table import by_spectrum
from qlc.passes.expand.oracles.task import Task
from qlc.passes.synthesis.networks import resynthesised
from qlc_runtime.ir.circuit import Circuit, Gate, New, Uncomputed
from qlc_runtime.ir.flat import Expression, FlatCircuit
from qlc_runtime.ir.formula import unwrapped
from qlc_runtime.ir.gates import GATES, U
from qlc_runtime.ir.to_qiskit import to_qiskit
from support.cases import ROOT

PREDICATES = {
    "k * k * k mod 11 < 3": lambda k: k**3 % 11 < 3,
    "k * 7 mod 13 < 5": lambda k: k * 7 % 13 < 5,
    "k < 21": lambda k: k < 21,
    "weight xs == 3": lambda k: k.bit_count() == 3,
    "k div 8 * (k mod 8) > 10": lambda k: k // 8 * (k % 8) > 10,
}


def program(predicate, main):
    return f'import "std/lists.ql"\nlet holds xs = let k = to_int xs in {predicate}\nlet main = {main}'


def size(text, **options):
    return qlc.compile(text, **options).stats()


def on_bits(ops, values):
    """Simulate X gates and their controlled forms on bits, and check that each uncomputed ancilla is 0."""
    for op in ops:
        if isinstance(op, New):
            values[op.wire] = 0
        elif isinstance(op, Uncomputed):
            assert values.pop(op.wire) == 0
        else:
            values[op.wires[-1]] ^= all(values[wire] for wire in op.wires[:-1])
    return values


def task_of(predicate, width):
    job = request(program(predicate, "oracle holds"), "main", [], 10**6, inputs=[width])
    (gate,) = pipeline.flatten(job, *pipeline.lower(job)).ops
    function = gate.kind.function
    formula, is_negated = unwrapped(function.output)
    return Task(formula, dict(zip(function.inputs, count())), [], [width], count(width + 1)), is_negated


@pytest.mark.long
def test_a_network_in_pieces_is_narrower():
    network = FormulaOracle(task_of("k mod 1009 < 500", 32)[0])
    ends = range(33), range(33), Expression([], []), True, False, 0, count()
    whole, cut = (allocate(FlatCircuit(network.ops(pieces), *ends)).width for pieces in (1, 4))
    assert cut < 0.6 * whole


@pytest.mark.parametrize("predicate", PREDICATES)
def test_each_way_to_build_an_oracle(predicate):
    task, is_negated = task_of(predicate, 6)
    bdds = [BddOracle(task, list(task.wires)[::step], 10**6) for step in (1, -1)]
    ways = [FormulaOracle(task).ops(pieces) for pieces in (1, 2, 5)]
    ways += [build() for each in bdds for build in (each.as_esop, each.as_automaton)]
    spectrum = Operator(to_qiskit(Circuit(by_spectrum(task), 7, []))).reverse_qargs().data
    for k in range(64):
        digits, answer = {wire: k >> 5 - wire & 1 for wire in range(6)}, PREDICATES[predicate](k) ^ is_negated
        assert [on_bits(ops, digits | {6: 0}) for ops in ways] == [digits | {6: answer}] * len(ways)
        assert spectrum[2 * k + answer, 2 * k] == pytest.approx(1)


@pytest.mark.long
@pytest.mark.parametrize("predicate", PREDICATES)
@pytest.mark.parametrize("options", [{}, {"optimize": 2, "minimize": "qubits"}], ids=str)
def test_a_sign_on_few_bits_costs_no_more_than_a_diagonal_gate(predicate, options):
    circuit = qlc.compile(program(predicate, "phase_oracle holds"), inputs=6, **options).to_qiskit()
    assert circuit.num_nonlocal_gates() <= 62 and circuit.num_qubits <= (6 if options else 10)
    ancillas = circuit.num_qubits - 6
    state = Statevector.from_label("0" * ancillas + "+" * 6).evolve(circuit).reverse_qargs().data[:: 1 << ancillas]
    np.testing.assert_allclose(8 * state, [(-1) ** PREDICATES[predicate](k) for k in range(64)], atol=1e-9)


@pytest.mark.long
@pytest.mark.parametrize(
    ("predicate", "width", "ancillas"),
    [("k < 12345", 15, 1), ("weight xs == 7", 14, 5), ("k mod 3 == 2", 14, 4)],
)
def test_width_can_be_bought_with_gates(predicate, width, ancillas):
    text = program(predicate, "phase_oracle holds")
    narrow = size(text, inputs=width, optimize=2, minimize="qubits")["qubits"]
    assert narrow <= width + ancillas < size(text, inputs=width)["qubits"]


def test_the_queens_fit_a_machine():
    found = size(ROOT / "examples/grover.ql")
    assert found["qubits"] <= 20 and found["two_qubit_gates"] <= 3500


@pytest.mark.long
@pytest.mark.parametrize(("controls", "idle"), [(3, 0), (5, 0), (7, 0), (5, 1), (4, 2)])
def test_many_controls_need_no_ancilla(controls, idle):
    text = 'import "std/controls.ql"\nlet main (x, (idle : list qbit)) = (mcx x, idle)'
    circuit = qlc.compile(text, inputs=[controls, idle], optimize=2, minimize="qubits").to_qiskit()
    flip = np.eye(2 << controls)[[*range((2 << controls) - 2), -1, -2]]
    np.testing.assert_allclose(Operator(circuit).reverse_qargs().data, np.kron(flip, np.eye(1 << idle)), atol=1e-9)


@pytest.mark.long
def test_very_many_controls_take_one_ancilla():
    found = size('import "std/controls.ql"\nlet main = mcx', inputs=25, optimize=2, minimize="qubits")
    assert (found["qubits"], found["two_qubit_gates"] <= 6 * 25) == (27, True)


@pytest.mark.parametrize("gate", ["RX", "RY", "RZ", "P"])
def test_rotations_under_all_values_of_their_controls_are_a_multiplexer(gate):
    text = f"""let rec each k (controls, q) = match controls with
      | [] -> ([], {gate} (real (k * k) / 7) q)
      | c :: rest -> ctrl (each (2 * k + 1)) @ (c, rest, q); X @ c; ctrl (each (2 * k)) @ (c, rest, q); (X c :: rest, q)
    let main = each 0"""
    circuit = qlc.compile(text, inputs=4, optimize=2).to_qiskit()
    expected = sum(np.kron(np.diag(np.eye(16)[k]), GATES[gate].matrix(k * k / 7)) for k in range(16))
    np.testing.assert_allclose(Operator(circuit).reverse_qargs().data, expected, atol=1e-9)
    assert circuit.num_nonlocal_gates() <= (30 if gate == "P" else 16)


@pytest.mark.parametrize("seed", range(24))
def test_a_network_is_exact_with_its_phase(seed):
    rng, width = random.Random(seed), 3 + seed % 3
    kinds = [kind for kind in (*GATES.values(), U) if kind.is_clifford or rng.random() < 0.2]
    gates = [
        Gate(kind, tuple(rng.sample(range(width), kind.qubits)), tuple(rng.choices([0.3, math.pi / 2, -math.pi / 4], k=kind.angles)))
        for kind in rng.choices(kinds, k=120)
    ]  # fmt: skip
    gates += [Gate(GATES["CX"], (0, 1))] * 200  # So that any answer is better.
    fresh = rng.sample(range(width), rng.choice([0, 1, width]))
    found, phase = resynthesised(gates, width, fresh, rng.choice(["gates", "gates and swaps", "depth"]), 100)
    columns = [column for column in range(1 << width) if not any(column >> wire & 1 for wire in fresh)]
    given = Operator(to_qiskit(Circuit(gates, width, []))).data
    made = Operator(to_qiskit(Circuit(found, width, [], phase))).data
    np.testing.assert_allclose(made[:, columns], given[:, columns], atol=1e-9)


@pytest.mark.parametrize("copy", ["q :: go (H r) (n - 1)", "H r :: go q (n - 1)"])
def test_a_ghz_state_becomes_a_tree_however_it_is_written(copy):
    text = f"let rec go q n = if n == 1 then [q] else let (q, r) = CZ (q, H (new 0)) in {copy} let main = go (H (new 0)) 32"
    assert size(text, optimize=2, minimize="depth")["two_qubit_depth"] == 5


def test_gates_that_commute_are_scheduled_for_depth():
    text = 'import "std/lists.ql"\nlet main t qs = foldl (fun qs k -> apply_at_pair (k, k + 1) (CP t) qs) qs (range 19)'
    assert size(text, inputs=20, optimize=2, minimize="depth")["two_qubit_depth"] <= 6


@pytest.mark.parametrize(
    ("between", "t_gates"),
    [
        ("CNOT @ (a, b); H @ b;", 0),
        ("(if coin () then CZ else id) @ (a, b);", 0),
        ("let (a, c) = CNOT (a, new 0) in let b = if meas c then X b else b in", 0),
        ("(if coin () then X else id) @ a;", 2),
        ("H @ a;", 2),
        ("barrier @ a;", 2),
    ],
)
def test_phases_fold_through_what_commutes(between, t_gates):
    text = f"""let main (a, b) = CNOT @ (b, a); T @ a; {between}
        CNOT @ (a, b); CNOT @ (b, a); CNOT @ (a, b); T @ b; (a, b)"""
    assert size(text, optimize=2, minimize="t")["t_count"] == t_gates


def test_toffolis_on_the_same_values_share_four_t_gates():
    text = "let main (a, b, c, d) = CCX @ (a, b, c); H @ c; CNOT @ (c, d); H @ d; CCX @ (b, a, d); (a, b, c, d)"
    assert size(text, optimize=2, minimize="t")["t_count"] == 4


@pytest.mark.parametrize("precision", [0.05, 1e-4, 1e-9])
@pytest.mark.parametrize("level", range(3))
def test_precision_bounds_the_error_of_the_whole(precision, level):
    text = """let main (a, b) =
        RY 0.3 @ a; CP 1.1 @ (a, b); U 2.0 0.5 (pi / 4) @ b; RX (-7.5) @ a; RZ (pi / 4) @ a; (a, b)"""
    program, exact = qlc.compile(text, precision=precision, optimize=level), qlc.compile(text)
    clifford_and_t = {"h", "s", "sdg", "t", "tdg", "x", "y", "z", "cx", "cy", "cz", "swap"}
    assert set(program.to_qiskit().count_ops()) <= clifford_and_t
    assert np.linalg.norm(Operator(program.to_qiskit()).data - Operator(exact.to_qiskit()).data, 2) <= precision
    assert 7 < program.stats()["t_count"] < 7 * (3 * math.log2(7 / precision) + 12)


def test_precision_is_refused_where_it_has_no_meaning():
    with pytest.raises(qlc.Error, match="not known here"):
        qlc.compile("let main t = RY t (new 0)", precision=0.01)
    for options in {"precision": 0}, {"precision": math.nan}, {"precision": 0.1, "target": "fake_lagos"}:
        with pytest.raises(qlc.UsageError, match="precision"):
            qlc.compile("let main = coin ()", **options)
