"""The meaning of OpenQASM, with values from its specification and matrices from Qiskit, and its errors."""

import cmath
import json
import math
from pathlib import Path

import numpy as np
import pytest
from qiskit import qasm3
from qiskit.circuit import library
from qiskit.quantum_info import Operator, Pauli
from scipy.linalg import block_diag, expm, fractional_matrix_power

import qlc
from support.cases import assert_near, printed

HEAD = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'
A, B, C, D = ANGLES = 0.7, -1.9, 2.3, 0.4
STANDARD = library.get_standard_gate_name_mapping()


def matrix_of(statements, width, version=3):
    Path("g.qasm").write_text(f"OPENQASM {version}.0;\nqreg q[{width}];\n{statements}")
    Path("p.ql").write_text('import "g.qasm" as f let main qs = f qs')
    found = Operator(qlc.compile(Path("p.ql"), inputs=width).to_qiskit()).data
    return found[: 1 << width, : 1 << width]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def qiskits(name):
    return Operator(STANDARD[name].base_class(*ANGLES[: len(STANDARD[name].params)])).data


def rotation(angle, letters):
    return expm(-0.5j * angle * Pauli(letters).to_matrix())


def equator(angle):
    return math.cos(angle) * Pauli("X").to_matrix() + math.sin(angle) * Pauli("Y").to_matrix()


AS_IN_QISKIT = [
    "u",
    "u1",
    "u2",
    "u3",
    "id",
    "ch",
    "crx",
    "cry",
    "crz",
    "cu1",
    "cu3",
    "cu",
    "sxdg",
    "r",
    "cs",
    "csdg",
    "csx",
    "rxx",
    "ryy",
    "rzz",
    "rzx",
    "iswap",
    "ecr",
    "ccz",
    "rccx",
]
OTHER_NAMES = {"rc3x": "rcccx", "c3sqrtx": "c3sx", "v": "sx", "vi": "sxdg", "cv": "csx", "prx": "r", "U1q": "r"}
MATRICES = {
    **{name: (len(STANDARD[name].params), qiskits(name)) for name in AS_IN_QISKIT},
    **{name: (len(STANDARD[theirs].params), qiskits(theirs)) for name, theirs in OTHER_NAMES.items()},
    "c3x": (0, Operator(library.C3XGate()).data),
    "cphaseshift00": (1, np.diag([cmath.exp(1j * A), 1, 1, 1])),
    "cphaseshift01": (1, np.diag([1, 1, cmath.exp(1j * A), 1])),
    "cphaseshift10": (1, np.diag([1, cmath.exp(1j * A), 1, 1])),
    "xy": (1, rotation(-A / 2, "XX") @ rotation(-A / 2, "YY")),
    "pswap": (1, np.diag([1, cmath.exp(1j * A), cmath.exp(1j * A), 1]) @ qiskits("swap")),
    "gpi": (1, equator(A)),
    "gpi2": (1, expm(-0.25j * math.pi * equator(A))),
    "ms": (3, expm(-0.5j * C * np.kron(equator(B), equator(A)))),
    "ZZ": (0, rotation(math.pi / 2, "ZZ")),
    "Rxxyyzz": (3, rotation(A, "XX") @ rotation(B, "YY") @ rotation(C, "ZZ")),
}


@pytest.mark.parametrize("name", MATRICES)
def test_a_gate_that_needs_no_definition(name):
    angles, expected = MATRICES[name]
    width = len(expected).bit_length() - 1
    use = f"{name}({', '.join(map(str, ANGLES[:angles]))}) {', '.join(f'q[{n}]' for n in range(width))};"
    np.testing.assert_allclose(matrix_of(use, width, version=2), expected, atol=1e-9)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"U({A}, {B}, {C}) q;", cmath.exp(0.5j * A) * qiskits("u")),
        (f"u3({A}, {B}, {C}) q;", cmath.exp(-0.5j * (B + C)) * qiskits("u")),
        ("pow(0.5) @ x q;", qiskits("sx")),
        ("inv @ pow(0.5) @ s q;", qiskits("tdg")),
        ("pow(0.5) @ inv @ z q;", qiskits("s")),
        ("pow(0.5) @ p(3 * pi / 2) q;", qiskits("tdg")),
        ("pow(0.5) @ rx(2 * pi) q;", 1j * np.eye(2)),
        ("for float k in {0.25, 0.5} { pow(k) @ ry(7.0) q; }", fractional_matrix_power(rotation(7, "Y"), 0.75)),
        ("for int k in {-2, 3} { pow(k) @ sx q; }", qiskits("sx")),
        ("gate g(k) a { pow(k) @ x a; } g(0.5) q; g(2) q;", qiskits("sx")),
        ("for int k in [1:2] { pow(0.5 ** k) @ h q; }", fractional_matrix_power(qiskits("h"), 0.75)),
        ("negctrl @ gphase(0.3) q;", np.diag([cmath.exp(0.3j), 1])),
        ("gate g(t) a { for int k in [1:2] { gphase(k * t); } } inv @ g(0.1) q;", cmath.exp(-0.3j) * np.eye(2)),
        (
            f"gate g(t) a, b {{ ry(t) b; ctrl @ h b, a; gphase(0.2); }} pow(0.3) @ g({A}) q[1], q[0];",
            fractional_matrix_power(cmath.exp(0.2j) * qiskits("ch") @ np.kron(np.eye(2), qiskits("ry")), 0.3),
        ),
    ],
)
def test_phases_and_powers_in_version_3(text, expected):
    np.testing.assert_allclose(matrix_of(text, len(expected).bit_length() - 1), expected, atol=1e-7)


def principal(matrix, exponent):
    """SciPy's power, of a matrix that is turned a little so that -1 falls on the upper side of the cut."""
    return fractional_matrix_power(matrix * cmath.exp(-1e-10j), exponent)


ROOTS = {
    "pow(0.3) @ rx(t) q[0];": lambda t: np.kron(np.eye(2), principal(rotation(t, "X"), 0.3)),
    "inv @ pow(1.5) @ pow(0.8) @ rz(t) q[1];": lambda t: np.kron(
        principal(principal(rotation(t, "Z"), 0.8), 1.5).conj().T, np.eye(2)
    ),
    "pow(0.5) @ ctrl @ inv @ ry(t) q[1], q[0];": lambda t: principal(block_diag(np.eye(2), rotation(-t, "Y")), 0.5),
    "pow(0.5) @ ctrl @ p(t) q[1], q[0];": lambda t: principal(np.diag([1, 1, 1, cmath.exp(1j * t)]), 0.5),
    "pow(0.5) @ negctrl(2) @ gphase(t) q[1], q[0];": lambda t: principal(np.diag([cmath.exp(1j * t), 1, 1, 1]), 0.5),
}
POWERS = {
    "pow(t) @ cz q[0], q[1];": lambda t: np.diag([1, 1, 1, cmath.exp(1j * math.pi * t)]),
    "pow(t) @ inv @ ctrl @ s q[0], q[1];": lambda t: np.diag([1, 1, 1, cmath.exp(-0.5j * math.pi * t)]),
    "pow(t) @ ctrl @ y q[1], q[0];": lambda t: principal(block_diag(np.eye(2), qiskits("y")), t),
    "gate g a, b { h a; cx a, b; t b; } inv @ pow(t) @ g q[1], q[0];": lambda t: principal(
        np.kron(np.eye(2), qiskits("t")) @ block_diag(np.eye(2), qiskits("x")) @ np.kron(qiskits("h"), np.eye(2)), -t
    ),
    "pow(t) @ id q;": lambda t: np.eye(4),
    "pow(t) @ rx(2 * pi) q[0];": lambda t: cmath.exp(1j * math.pi * t) * np.eye(4),
}


@pytest.mark.parametrize("text", [*ROOTS, *POWERS])
def test_a_root_keeps_a_parameter_open_and_warns_if_that_needs_a_range(text, caplog):
    Path("g.qasm").write_text(f"{HEAD}input float t; qubit[2] q;\n{text}")
    Path("p.ql").write_text('import "g.qasm" as f let main t qs = f t qs')
    circuit = qasm3.loads(qlc.compile(Path("p.ql"), inputs=2).qasm())
    for t in (-3.0, 0.4, 2.9):
        assert Operator(circuit.assign_parameters([t] * circuit.num_parameters)).equiv((ROOTS | POWERS)[text](t))
    assert ("warning[open-root]" in caplog.text and "g.qasm:4:" in caplog.text) == (text in ROOTS)


@pytest.mark.parametrize("text", ROOTS)
def test_a_sweep_takes_the_principal_root_at_any_angle(text):
    before = np.kron(*[qiskits("ry")] * 2)
    source = f"{HEAD}input float t; qubit[2] q; ry({A}) q; {text} sx q;"
    points = [0.4, math.pi, -math.pi, 5.0, math.tau, -math.tau, 9.0, -20.0]
    for t, result in zip(points, qlc.compile(source).sweep(points, exact=True), strict=True):
        state = np.kron(*[qiskits("sx")] * 2) @ ROOTS[text](t) @ before[:, 0]
        assert_near(
            printed(result.probabilities), {f"[|{n & 1}>, |{n >> 1}>]": abs(a) ** 2 for n, a in enumerate(state)}
        )


def test_the_full_language_is_written_with_the_phase_of_its_u():
    text = qlc.compile(f"let main q = U {A} ({B}) {C} q", target="openqasm3").qasm()
    np.testing.assert_allclose(matrix_of(text.partition("qubit[1] q;")[2], 1), qiskits("u"), atol=1e-9)


@pytest.mark.parametrize(
    ("type_", "statements", "expected"),
    [
        ("int", "r = -7 / 2 * 10 + 7 % -2;", -29),
        ("int", "r = (-6 & 11) + (5 | -8) + ~2;", 4),
        (
            "int",
            "r = 0; for int k in [-3:3] { r = 3 * r + (k & 2) + (k ^ 1) + (1 << k + 3); }",
            sum(3 ** (3 - k) * ((k & 2) + (k ^ 1) + (1 << k + 3)) for k in range(-3, 4)),
        ),
        ("uint", "r = 0; r -= 1;", 2**64 - 1),
        ("int", 'bit[4] b = "1110"; r = int[4](b) * 100 + int(b) + int[2](b);', -188),
        ("bool", 'bit[3] b = "111"; r = int[3](b) == -1 && b != -1 && b == 7 && b != 15;', 1),
        ("uint[4]", 'r = 9; r[1] = 1; r[2:3] = "01";', 7),
        ("int", "uint[4] u = 15; r = 100 * int(u) + int[4](u);", 1499),
        ("int[4]", "r = 1; r[-1] = 1;", -7),
        ("bit[4]", 'r = "0001"; for int k in [1:2] { r = rotl(r, k); r[k] = 1; }', (0, 0, 1, 1)),
        ("bit[4]", 'r = "0011"; r[0:3] = r[3:-1:0]; let a = r[0] ++ r[2]; a = "01";', (1, 0, 0, 1)),
        ("angle[3]", "r = -pi / 2; r <<= 1; r[0] = 1;", 1.25 * math.pi),
        ("uint", "angle[4] a = pi; angle[4] b = pi / 4; r = a / b;", 4),
        ("float", "r = -7.5 % 2 + 2 ** -1 + 4.0 ** 0.5 + ceiling(-0.5);", 1),
        ("float", "complex z = sqrt(-4.0 + 0im) * exp(1im * pi) / (1 + 1im); r = 10 * real(z) + imag(z ** 2);", -8),
        ("duration", "r = 2 * (1ms + 500us) / 3;", 0.001),
        ("float", "duration d; while (d < 30dt) { r += 10dt / 4dt; d -= -10dt; }", 7.5),
        ("bit", "r = 10dt != 5dt && 2ns + 1dt - 1dt > 1ns;", 1),
        ("bit", 'bit[3] c = "101"; r = (c & 7) << 1 == 2 && ~(c ^ 2) == 0 && (c | 2)[1] && (c[0] & 1) << 1 == 2;', 1),
        ("angle[4]", "r = pi; angle[4] b = pi / 4; r /= b;", math.pi / 2),
        ("int", "array[int, 2,] a = {1, 2,}; qubit[2] q; gate g(t,) b, c, { } g(1,) q[0,], q[1],; r = a[1,];", 2),
        ("bit[2]", "qubit[2] q; duration d = 1us; x[40ns] q[0]; rx(pi)[d] q[1]; inv @ id[d] q; r = measure q;", (1, 1)),
        (
            "int",
            "def f(mutable array[int, 1] a, readonly array[int, 1] b) { a[0] += b[0]; } "
            "array[int, 3, 1] m = {{1}, {2}, {4}}; for int i in [1:2] { f(m[i], m[i - 1]); } r = m[2, 0];",
            7,
        ),
        (
            "int",
            "array[int, 2, 2] a = {{1, 2}, {3, 4}}; for int k in [0:1] { a[k, k] *= 5; } r = a[0][0] + a[-1, 1];",
            25,
        ),
        (
            "int",
            "def f(mutable array[int, #dim = 1] a) { a[-1] = sizeof(a); } array[int, 4] a; f(a[0:2]); r = a[2];",
            3,
        ),
        ("int", "def f(int n) -> int { if (n < 2) return 1; return n * f(n - 1); } r = f(5);", 120),
        ("int", "def f() -> int { end; return 2; } r = 1; r = f(); r = 3;", 1),
        ("int", "r = 1; end; bit late; r = 2;", 1),
        ("int", "r = 1; if (true) { int r = 5; r += 1; } int s = -2; for int k in [4:s:0] { r += k; }", 7),
        (
            "bit[4]",
            "qubit[4] q; for int i in [1:1] { let pair = q[2 * i : 2 * i + 1]; x pair; } r = measure q;",
            (0, 0, 1, 1),
        ),
        (
            "bit",
            "def f(qubit a) -> bit { x a; return 1; } qubit q; bit no = measure q; if (no && f(q)) { } r = measure q;",
            0,
        ),
        ("int", "r = 0; " + "if (r == 1) r = 2; else " * 400 + "r = " + " + ".join(["1"] * 3000) + ";", 3000),
    ],
    ids=lambda each: str(each)[:40],
)
def test_classical_values(type_, statements, expected):
    (value,) = qlc.run(f"{HEAD}output {type_} r;\n{statements}", shots=1).counts
    assert value.r == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    "loop", ["while (true) { h q; b = measure q; if (b) break; }", "while (!b) { h q; b = measure q; }"]
)
def test_a_loop_that_a_measurement_ends_is_one_loop_of_the_circuit(loop):
    text = f"{HEAD}qubit q; bit b; {loop}"
    size = qlc.compile(text, raw=True).stats()
    assert (size["loops"], size["branches"]) == (1, 0)
    assert printed(qlc.run(text, shots=50).counts) == {"{b = 1}": 50}


def test_an_index_that_some_outcomes_would_break_is_an_error_at_its_place():
    with pytest.raises(qlc.Error, match="no index <measured> in") as raised:
        qlc.compile(HEAD + "qubit[2] q; qubit[3] w; h q; bit[2] m = measure q;\nx w[uint[2](m)];")
    assert (raised.value.line, raised.value.column) == (4, 3)


def test_noise_acts_once_on_a_measurement_that_keeps_its_qubit():
    found = qlc.run(HEAD + "qubit q; measure q; bit b = measure q;", noise="new=0.1", exact=True)
    assert_near(printed(found.probabilities), {"{b = 0}": 0.9, "{b = 1}": 0.1})


def test_inputs_are_checked_or_become_parameters():
    text = HEAD + "input bit[2] b; input uint[2] n; input angle t; qubit q; if (b[1]) rx(n * t) q; bit m = measure q;"
    assert "rx(3.0 * theta_0)" in qlc.compile(text, args=[[0, 1], 7]).qasm()
    with pytest.raises(qlc.Error, match="needs 2 items, and has 1"):
        qlc.compile(text, args=[[0], 7])
    with pytest.raises(qlc.Error, match="`main` still takes an argument of type `int`"):
        qlc.compile(text, args=[[0, 1]])


def test_dt_is_the_devices():
    text = HEAD + "qubit q; x q; delay[1600dt] q; bit b = measure q;"
    assert "delay[1600dt]" in qlc.compile(text, target="fake_manila").qasm()
    assert "delay[0ms]" in qlc.compile(text).qasm()
    mixed = HEAD + "qubit q; x q; if (4000dt < 1us && 5000dt > 1us) delay[1000dt + 600dt] q; bit b = measure q;"
    assert "delay[1600dt]" in qlc.compile(mixed, target="fake_manila").qasm()  # Its `dt` is 2/9 ns.


COPYING = "def f(mutable array[int, 1] a, readonly array[int, 1] b) { a = b; } array[int, 2, 1] m;"
DOUBLING = "gate g0 a { t a; h a; }" + "".join(f"gate g{n + 1} a {{ g{n} a; g{n} a; }}" for n in range(60))


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        ("h q[0]\nh q[1];", "syntax", "expected `;`"),
        ("h q; }", "syntax", "did not expect `}`"),
        ("x $9999999;", "limit", "at most"),
        ("qubit r[2];", "syntax", "follows the type"),
        ("def f(mutable array[int, 1] a) { } array[float, 1] b; f(b);", "type-mismatch", "cannot stand for"),
        (f"{COPYING} f(m[1], m[-1]);", "type-mismatch", "overlaps another"),
        (f"{COPYING} for int i in [0:1] {{ f(m[i], m[1]); }}", "evaluation", "overlaps another"),
        ("if (100dt < 1us) x q;", "evaluation", "only a device knows"),
        ("output duration d; d = 1dt;", "evaluation", "only a device knows"),
        ("x[1] q;", "type-mismatch", "cannot become `duration`"),
        ("x[1ns, 1ns] q;", "syntax", "one duration"),
        ("def f(qubit a) { } f q[0];", "type-mismatch", "is a subroutine"),
        ("int input;", "syntax", "`input` is a keyword"),
        ("/* h q;", "syntax", "never closed"),
        ("bit q;", "syntax", "declared twice"),
        ("break;", "syntax", "only in a loop"),
        ("if (true) { qubit r; }", "syntax", "only at the top"),
        ("switch (1) { case 1 { } case 2, 1 { } }", "syntax", "same label"),
        ("cnott q[0], q[1];", "unbound-name", "did you mean `cnot`"),
        ("def f() { x q; }", "unbound-name", "pass it as an argument"),
        ("rx q[0];", "type-mismatch", "takes 1 parameter"),
        ("qubit[3] r; cx q, r;", "type-mismatch", "2 and 3 qubits"),
        ("bit[3] c = measure q;", "type-mismatch", "cannot become `bit\\[3\\]`"),
        ("if (q[0]) x q[1];", "type-mismatch", "measure it first"),
        ("for int i in [0:1] { x q[0:i]; }", "type-mismatch", "not a constant"),
        ("const int n = 1; n = 2;", "type-mismatch", "cannot be assigned"),
        ("cx q[0], q[-2];", "not-duplicable", "`q\\[0\\]` is given twice"),
        ("gate g a { reset a; }", "not-unitary", "only gates"),
        ("x q[2];", "evaluation", "no index 2"),
        ("for int i in [0:2] { x q[i]; }", "evaluation", "no index 2"),
        ("for int i in [0:1] { cx q[i], q[1]; }", "evaluation", "given twice"),
        ("def f() -> int { } f();", "evaluation", "without a `return`"),
        ("extern f(int) -> int; int n = f(1);", "import", "`f` is `extern`"),
        ("cal { anything $ }", "import", "`cal` is about pulses"),
        ("duration d = durationof({ x q; });", "import", "`durationof`"),
        ("#pragma braket noise bit_flip(0.1) q[0]", "import", "changes what the circuit does"),
        ('include "p.qasm";', "import", "includes itself"),
        ('include "absent.inc";', "import", "no file"),
        ("qubit[1000000000] r;", "limit", "at most"),
        ("array[int, 100000, 100000] a;", "limit", "too large"),
        ("int n = " + "-(" * 2000 + "1" + ")" * 2000 + ";", "limit", "nested too deeply"),
    ],
    ids=lambda each: each[:30],
)
def test_an_error_has_the_line_of_the_file(line, code, words):
    Path("p.qasm").write_text(f"{HEAD}qubit[2] q;\n{line}")
    with pytest.raises(qlc.Error, match=words) as raised:
        qlc.run(Path("p.qasm"), shots=1)
    assert (raised.value.code, raised.value.file, raised.value.line) == (code, "p.qasm", 4)


@pytest.mark.parametrize("line", [f"{DOUBLING} g60 q;", "for int k in [0:10 ** 15] { t q; }"], ids=["gates", "loop"])
def test_what_could_never_be_unfolded_is_refused_without_trying(line):
    with pytest.raises(qlc.Error) as raised:
        qlc.run(f"{HEAD}qubit q; {line}", max_steps=10**12)
    assert raised.value.code == "limit"


@pytest.mark.parametrize("head", ['OPENQASM 2.0;\ninclude "qelib1.inc";\n', 'include "qelib1.inc";\n', ""])
def test_a_file_as_people_save_it(head, cli):
    text = f"\ufeff{head}qreg\tend[1];\ncreg c[1];\nrx(2 ^ 1 / 4 * 2 * pi) end;\nmeasure end -> c; // done"
    Path("p.qasm").write_bytes(text.replace("\n", "\r\n").encode())
    status, out, _ = cli("run", "p.qasm", "--shots", 3, "--json")
    assert (status, json.loads(out)["counts"]) == (0, {"{c = [1]}": 3})


def test_the_commands_take_a_file(cli):
    Path("a.qasm").write_text(HEAD + "qubit[2] q; h q[0]; cx q[0], q[1]; bit[2] c = measure q;")
    Path("b.qasm").write_text(HEAD + "qubit q; bit[2] c; h q; c[0] = measure q; c[1] = c[0];")
    Path("c.qasm").write_text(HEAD + "qubit[2] q; h q; bit[2] c = measure q;")
    assert [cli("equiv", "a.qasm", other)[0] for other in ("b.qasm", "c.qasm")] == [0, 1]
    assert json.loads(cli("stats", "a.qasm", "--json")[1])["qubits"] == 2
    assert "q[0]" in cli("draw", "a.qasm")[1]
    assert [
        cli(*words)[0] for words in (["fmt", "a.qasm"], ["translate", "a.qasm"], ["compile", "a.qasm", "-o", "a.qasm"])
    ] == [2] * 3


def test_the_search_for_faults_takes_a_file_with_one_bit():
    found = qlc.faults(
        HEAD + "output bool wrong; qubit[3] q; bit[3] c = measure q; wrong = popcount(c) > 1;",
        noise="meas=0.1",
        order=2,
    )
    assert (found.faults, found.leading, found.witness[0].line) == (2, pytest.approx(3 * 0.1**2), 3)
