"""What each pass removes. That the meaning stays is tested on generated programs, and on random circuits here."""

import random
import re

import pytest
from qiskit.quantum_info import Operator

import qlc
from support.cases import assert_near, cases
from support.judges import assert_agree, by_circuit, by_reference

OBJECTIVES = ["gates", "depth", "qubits"]


def statements(source, **options):
    lines = qlc.compile(source, **options).qasm().splitlines()
    return " ".join(line.strip() for line in lines if line and not re.match("OPENQASM|include|qubit|bit|//", line))


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("fun q -> H (X (X (H q)))", ""),
        ("fun q -> T (T (S q))", "z q[0];"),
        ("fun (a, b) -> let (a, b) = CNOT (T a, X b) in CNOT (Tdg a, X b)", ""),
        ("fun (a, b) -> let (b, a) = CP 0.5 (b, a) in CP 0.25 (a, b)", "cp(0.75) q[1], q[0];"),
        ("fun q -> RZ pi (RZ pi q)", "rz(2 * pi) q[0];"),
        ("fun q -> P 1e-300 q", "p(1e-300) q[0];"),
        ("fun q -> X (Z (X q))", "x q[0]; z q[0]; x q[0];"),
        ("fun q -> let _ = meas (H (new 0)) in q", ""),
        ("fun q -> meas (T (H q))", "h q[0]; result[0] = measure q[0];"),
        ("fun q -> if coin () then H q else H q", "h q[0];"),
    ],
)
def test_clean_ups(source, expected):
    assert statements(source) == expected


@pytest.mark.parametrize("level", [1, 2])
@pytest.mark.parametrize("arms", ["F q else F (G q)", "F (G q) else G (F q)", "G (F (G q)) else F (F (G q))"])
def test_declared_gates_do_not_commute(arms, level):
    gates = "gate F = [[0, 1], [1, 0]] gate G = [[0.6, 0.8], [0.8, -0.6]]"
    source = f"{gates} let main = let q = RY 0.4 (new 0) in meas (if coin () then {arms})"
    assert_agree(by_circuit(qlc.compile(source, optimize=level)), by_reference(source))


def test_level_1_measures_no_more_conditions_than_level_0():
    source = """
        let rec f (u, v) n a b =
          if n <= 0 then RX 0.9 b
          else if coin () then
            if u then
              if coin () then (if meas a then f (u, v) (n - 2) b (H (new 0)) else f (u, v) (n - 1) b (new u))
              else if v then (let _ = f (u, v) (n - 1) b a in new 1)
              else f (u, v) (n - 1) a b
            else f (u, v) (n - 1) a (RX 0.4 b)
          else RY 0.4 (f (u, v) (n - 1) b a)
        let main q = f (coin (), coin ()) 2 q (H (new 0))"""
    written, default = (qlc.compile(source, optimize=level).stats()["measurements"] for level in (0, 1))
    assert default <= written


def test_level_0_keeps_the_gates_as_written():
    assert statements("fun q -> H (H q)", optimize=0) == "h q[0]; h q[0];"


@pytest.mark.parametrize(
    ("source", "most"),
    [
        ("fun q -> snd (CNOT (H (H (new 1)), q))", 0),
        ("fun (a, b) -> CCX (a, b, H (new 1))", 1),
        ("fun (a, b) -> CCX (a, b, new 0)", 3),
        ("fun (a, b) -> let (a, b) = CNOT (a, b) in (meas a, meas b)", 0),
        ("fun p -> repeat 9 (fun (a, b) -> CNOT (RY 0.3 b, T a)) p", 3 + 3),
    ],
)
def test_two_qubit_gates_at_level_2(source, most):
    assert qlc.compile(source, optimize=2).stats()["two_qubit_gates"] <= most


@cases(lambda case: case.path.parent.name == "optimize")
def test_bounds_and_answers(case):
    for flags, bounds in case.bounds:
        argument, *_, objective = flags.split()
        found = qlc.compile(case.path, args=[argument], optimize=2, minimize=objective).stats()
        name, most = bounds.split(" <= ")
        assert found[{"cx": "two_qubit_gates", "cx_depth": "two_qubit_depth"}.get(name, name)] <= int(most)
        program = qlc.compile(case.path, args=case.args, measure=True, optimize=2, minimize=objective)
        if program.stats()["qubits"] <= 8:
            assert_near(by_circuit(program), case.expect)


def random_circuit(rng):
    """Return a body of mostly classical gates, many of them repeated, so that the passes have something to find."""
    widths = dict.fromkeys(["X", "Z", "H", "T", "S", "RX 0.4"], 1)
    widths |= dict.fromkeys(["CNOT", "CZ", "CY", "CP 0.3", "SWAP"], 2) | {"CCX": 3}
    weights = dict.fromkeys(widths, 1) | {"X": 2, "H": 2, "CNOT": 5, "CCX": 5}
    lines = []
    for name in rng.choices(list(weights), list(weights.values()), k=14):
        wires = ", ".join(rng.sample("abcd", widths[name]))
        lines.append(rng.choice(lines) if lines and rng.random() < 0.4 else f"let ({wires}) = {name} ({wires}) in ")
    return "".join(lines)


@pytest.mark.parametrize("seed", range(25))
def test_random_circuits_keep_their_meaning(seed):
    rng = random.Random(seed)
    body, objective = random_circuit(rng), OBJECTIVES[seed % 3]
    unitary = f"fun (a, b, c, d) -> {body} (a, b, c, d)"
    written = Operator(qlc.compile(unitary, optimize=0).to_qiskit())
    assert Operator(qlc.compile(unitary).to_qiskit()) == written
    assert Operator(qlc.compile(unitary, optimize=2, minimize=objective).to_qiskit()) == written
    starts = ", ".join(rng.choices(["new 0", "new 1", "H (new 1)", "RY 1.0 (new 0)"], k=4))
    ends = ", ".join(rng.choice(["meas {}", "meas (H {})", "()"]).format(wire) for wire in "abcd")
    closed = f"let (a, b, c, d) = ({starts}) in {body} ({ends})"
    optimized = qlc.compile(closed, optimize=2, minimize=objective)
    assert_near(by_circuit(optimized), by_circuit(qlc.compile(closed, optimize=0)))


@pytest.mark.parametrize("seed", range(3))
def test_a_long_clifford_circuit_shrinks_and_keeps_its_phase(seed):
    rng, body = random.Random(seed), ""
    for _ in range(40):
        a, b = rng.sample("abcd", 2)
        body += f"let ({a}, {b}) = CNOT ({rng.choice('HSY')} {a}, {rng.choice(['SX', 'H'])} {b}) in "
    written, improved = (qlc.compile(f"fun (a, b, c, d) -> {body} (a, b, c, d)", optimize=level) for level in (0, 2))
    assert Operator(improved.to_qiskit()) == Operator(written.to_qiskit())
    assert improved.stats()["two_qubit_gates"] < 30


def test_stats(cli):
    source = "let (a, b, c) = CCX (H (new 0), RY 0.3 (new 0), T (new 0)) in (meas (if meas a then X b else b), c)"
    size = {"qubits": 3, "depth": 15, "two_qubit_depth": 6}
    gates = {"gates": 5, "two_qubit_gates": 6, "toffolis": 1, "t_count": 8, "rotations": 1}
    measurements = {"measurements": 2, "mid_circuit_measurements": 1, "resets": 0}
    control = {"feed_forward_rounds": 1, "branches": 1, "loops": 0, "stores": 0}
    assert qlc.compile(source, optimize=0).stats() == size | gates | measurements | control
    with open("p.ql", "w") as file:
        file.write("map meas (qft (map (RY 0.3) (qubits 3)))")
    assert re.search(r"(?s)two-qubit gates +0 +6\n.*feed-forward rounds +2 +0\n", cli("stats", "p.ql", "-O2")[1])
