"""The library against Qiskit's circuits, or against theory where Qiskit has none, and against its reference page."""

import itertools
import math
import re
from collections import Counter

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import library
from qiskit.quantum_info import Choi, Operator, SparsePauliOp, Statevector
from qiskit.synthesis import LieTrotter, SuzukiTrotter, adder_qft_d00, adder_ripple_c04
from qiskit_aer import noise
from scipy.linalg import block_diag, expm

import qlc
from qlc.front.library import index
from support.cases import ROOT, assert_near, printed

IMPORTS = "".join(f'import "{module}"\n' for module in index.modules())
NAMES = [(module, name) for module in [index.PRELUDE, *index.modules()] for name in index.offered(module)]


def program(expression):
    return f"{IMPORTS}let main = {expression}"


def compiled(function, inputs):
    return qlc.compile(program(function), inputs=inputs).to_qiskit()


def matrix(circuit, width, columns=None):
    """Return the matrix on the first `width` wires, the first most significant, with ancillas in 0 before and after."""
    circuit = circuit.reverse_bits()
    stride = 1 << circuit.num_qubits - width
    if circuit.num_qubits <= 8 and columns is None:
        return Operator(circuit).data[::stride, ::stride]
    starts = (Statevector.from_int(column * stride, 1 << circuit.num_qubits) for column in columns or range(1 << width))
    return np.transpose([start.evolve(circuit).data[::stride] for start in starts])


def from_qiskit(operation, wires):
    """Return the matrix of a Qiskit operation whose qubit i is on our wire `wires[i]`."""
    circuit = QuantumCircuit(len(wires))
    circuit.append(operation, list(wires))
    return Operator(circuit).reverse_qargs().data


def register(start, width):
    """Return the wires of a register in Qiskit's order, the least significant first."""
    return list(range(start, start + width))[::-1]


def permutation(images):
    return np.eye(len(images))[:, images]


def assert_same(found, expected):
    np.testing.assert_allclose(found, expected, atol=1e-9)


def assert_acts_as(function, inputs, expected):
    """Check a function's matrix, with its global phase, both alone and under `ctrl`."""
    width = len(expected).bit_length() - 1
    assert_same(matrix(compiled(function, inputs), width), expected)
    assert_same(matrix(compiled(f"ctrl ({function})", inputs), width + 1), block_diag(np.eye(1 << width), expected))


def distribution(expression):
    return printed(qlc.run(program(expression), exact=True).probabilities)


def test_names_are_unique():
    folder = ROOT / "qlc/front/library"
    texts = [path.read_text(encoding="utf-8") for path in folder.glob("**/*.ql")]
    names = Counter(name for text in texts for name in re.findall(r"^let (?:rec )?+([^\W_]\w*)", text, re.MULTILINE))
    assert names == Counter({name for _, name in NAMES})


def test_the_reference_page_lists_every_definition_with_its_type():
    types = qlc.check(IMPORTS + "".join(f"let the_{name} = {name}\n" for _, name in NAMES))
    documented = []
    for section in (ROOT / "docs/library.md").read_text(encoding="utf-8").split("\n## "):
        if heading := re.match(r".*`(\S+\.ql)`", section):
            rows = re.findall(r"^\| `(\w+)[^`]*` \| `([^`]+)` \|", section, re.MULTILINE)
            documented += [(heading[1], name, type_) for name, type_ in rows]
    assert sorted(documented) == sorted((module, name, types[f"the_{name}"]) for module, name in NAMES)


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("(zip [2, 3, 4] [5, 6], zip [2] [5, 6])", "([(2, 5), (3, 6)], [(2, 5)])"),
        ("unzip [(2, 5), (3, 6)]", "([2, 3], [5, 6])"),
        ("foldr (fun x y -> x - y) [9, 5, 3] 2", "5"),
        ("map (fun n -> split n [2, 3]) [-1, 0, 1, 3]", "[([], [2, 3]), ([], [2, 3]), ([2], [3]), ([2, 3], [])]"),
        ("(take 2 [new 1, new 0, new 0], drop 2 [new 0, new 0, new 1])", "([|1>, |0>], [|1>])"),
        ("filter (fun n -> n mod 3 == 2) (range 9)", "[2, 5, 8]"),
        ("map (fun l -> (all id l, any id l)) [[], [0], [0, 1], [1, 1]]", "[(1, 0), (0, 0), (0, 1), (1, 1)]"),
        ("with_length [new 1, new 0]", "(2, [|1>, |0>])"),
        ("apply_at 1 X (qubits 3)", "[|0>, |1>, |0>]"),
        ("(nth 1 [5, 6], concat [[2], [], [3, 4]], mapi (fun i x -> i * x) [5, 6, 7])", "(6, [2, 3, 4], [0, 6, 14])"),
        ("map (fun l -> (weight l, parity l)) [[], [1, 0, 1], [1, 1, 1]]", "[(0, 0), (2, 0), (3, 1)]"),
        ("apply_on [3, 0] (fun [a, b] -> [a + 10, b + 20]) [1, 2, 3, 4]", "[21, 2, 3, 14]"),
        (
            "let l = [1, 2, 3] in let m = apply_at 1 (fun x -> x + 5) l in (l, apply_at 2 (fun x -> -x) m, nth 1 l, nth 1 m)",
            "([1, 2, 3], [1, 7, -3], 2, 7)",
        ),
        ("apply_at_pair (2, 0) (fun (a, b) -> (b, a)) [new 1, new 0, new 0]", "[|0>, |0>, |1>]"),
        ("(abs (-3), min 2 5, max 2.5 1, floor (10 * log (exp (tan (atan 0.55)))))", "(3, 2, 2.5, 5)"),
        ("(atan2 0 (-1) == pi, reset (H (new 1)), assert (2 < 3))", "(1, |0>, ())"),
        ("let x = if coin () then 0.0 else -0.0 in (atan2 x (-1) == pi, atan2 (-0.0) (-1) == pi)", "(1, 1)"),
        ("[gcd 12 18, gcd 0 5, gcd (-4) 0, gcd 4 (-6)]", "[6, 5, 4, 2]"),
        ("map best_rounds [1, 1 / 4, 1 / 8, 1 / 1024]", "[0, 1, 2, 25]"),
    ],
)
def test_values(expression, value):
    assert distribution(expression) == pytest.approx({value: 1})


@pytest.mark.parametrize("options", [{}, {"density": True}, {"unroll": 30}], ids=str)
def test_what_is_picked_by_position_may_meet_measurements(options):
    """The item is replaced, in a loop, while the others wait; then a measurement chooses the position."""
    renew = "let rec renew q = let (q, r) = CNOT (q, new 0) in if meas (H q) then renew (Z r) else r in"
    text = f"{renew} [new 0, new 1, new 0] |> apply_at 1 renew |> apply_at (if coin () then 2 else 0) X |> map meas"
    found = qlc.run(program(text), exact=True, **options).probabilities
    assert found == pytest.approx({(1, 1, 0): 0.5, (0, 1, 1): 0.5}, abs=1e-6)


def test_changes_by_position_are_those_of_a_python_list():
    items = list(range(1100))
    for k in range(300):
        items[k * k % 1100] += k
    changed = "foldl (fun l k -> apply_at (k * k mod 1100) (fun x -> x + k) l) (range 1100) (range 300)"
    uses = "(l, nth 1089 l, nth 1088 (drop 1 l), l == map id l, if coin () then l else apply_at 0 id l)"
    found = qlc.run(program(f"let l = {changed} in {uses}"), exact=True).probabilities
    assert found == pytest.approx({(tuple(items), items[1089], items[1089], 1, tuple(items)): 1})


def test_power_mod():
    triples = [(7, 0, 15), (5, 0, 1), (2, 10**20, 1009), (-3, 5, 7), (7, -1, 15), (23, -3, 21), (-2, -1, 9)]
    found = distribution(f"map (fun (a, k, n) -> power_mod a k n) {triples}")
    assert list(found) == [str([pow(*triple) for triple in triples])]


@pytest.mark.parametrize(
    ("expression", "words"),
    [
        ("apply_at 2 X (qubits 2)", "no position 2 in a list of length 2"),
        ("apply_at (-1) X (qubits 2)", "no position -1"),
        ("nth 3 [5]", "no position 3 in a list of length 1"),
        ("apply_at_pair (1, 1) CNOT (qubits 3)", "position 1 is given twice"),
        ("apply_at_pair (0, 3) CNOT (qubits 3)", "no position 3 in a list of length 3"),
        ("apply_on [2, 2] id (qubits 3)", "position 2 is given twice"),
        ("apply_on [2, 0] (take 1) (qubits 3)", "given 2 items, and returns 1"),
        ("power_mod 6 (-1) 15", "6 has no inverse modulo 15"),
        ("multiply_mod 6 15 (qubits 4, qubits 5)", "6 has no inverse modulo 15"),
        ("multiply_mod 2 15 (qubits 3, qubits 4)", "15 does not fit in 3 qubits"),
        ("multiply_mod 2 15 (qubits 4, qubits 4)", "needs 5 ancillas"),
        ("pauli_rotation [1, 4] 0.3 (qubits 2)", "and no 4"),
        ("pauli_rotation [1] 0.3 (qubits 2)", "length 1, and there are 2 qubits"),
        ("pauli_rotation [0] 0.3 (qubits 2)", "length 1, and there are 2 qubits"),
        ("pauli_rotation [1, 0, 0] 0.3 (qubits 2)", "length 3, and there are 2 qubits"),
        ("prepare_state [1, 0, 1] (qubits 2)", "4 amplitudes, and 3 are given"),
        ("prepare_state [0, 0] (qubits 1)", "all 0"),
        ("bit_flip 1.5 (new 0)", "this is 1.5"),
        ("mcz []", "at least one qubit"),
        ("assert 0", "does not hold"),
    ],
)
def test_bad_arguments_are_refused_at_the_call(expression, words):
    with pytest.raises(qlc.Error, match=words) as refusal:
        qlc.compile(program(expression))
    assert (refusal.value.code, refusal.value.line) == ("evaluation", IMPORTS.count("\n") + 1)


@pytest.mark.parametrize(
    ("function", "gate"),
    [
        *[(f"{name} 0.7", getattr(library, f"{name}Gate")(0.7)) for name in ("RXX", "RYY", "RZZ")],
        ("U 0.7 (-1.2) 2.9", library.UGate(0.7, -1.2, 2.9)),
    ],
)
def test_rotations_are_qiskits(function, gate):
    assert_acts_as(function, (), Operator(gate).data)


@pytest.mark.parametrize("n", range(1, 5))
def test_prepare_state(n):
    amplitudes = np.random.default_rng(n).normal(size=2**n) * (np.arange(2**n) % 5 != 3)
    circuit = compiled(f"prepare_state {amplitudes.tolist()}", n)
    assert_same(matrix(circuit, n)[:, 0], amplitudes / np.linalg.norm(amplitudes))
    assert circuit.num_nonlocal_gates() <= 2**n - 2


@pytest.mark.parametrize(
    ("channel", "error"),
    [
        ("bit_flip", noise.pauli_error([("X", 0.3), ("I", 0.7)])),
        ("phase_flip", noise.pauli_error([("Z", 0.3), ("I", 0.7)])),
        ("depolarize", noise.depolarizing_error(0.4, 1)),
        ("damp", noise.amplitude_damping_error(0.3)),
    ],
)
def test_noise_is_aers(channel, error):
    text = program(f"let (a, b) = CNOT (H (new 0), new 0) in (a, {channel} 0.3 b)")
    assert_same(qlc.run(text, density=True).density, Choi(error.to_quantumchannel()).data / 2)


def test_pauli_noise_in_a_clifford_program_stays_on_stim():
    noisy = "qubits 60 |> ghz_state |> map (fun q -> depolarize 0.01 (bit_flip 0.005 q)) |> map (fun q -> meas (H q))"
    result = qlc.run(program(f"parity ({noisy})"), shots=20_000, seed=1)
    odd = (1 - (1 - 4 * 0.01 / 3) ** 60) / 2
    assert (result.engine, result.probabilities[1]) == ("stim", pytest.approx(odd, abs=0.02))


@pytest.mark.parametrize(("i", "j"), list(itertools.permutations(range(3), 2)))
def test_apply_at_pair(i, j):
    circuit = QuantumCircuit(3)
    circuit.cx(i, j)
    assert_same(matrix(compiled(f"apply_at_pair ({i}, {j}) CNOT", 3), 3), from_qiskit(circuit, range(3)))


@pytest.mark.parametrize("n", range(1, 5))
def test_qft(n):
    assert_acts_as("qft", n, from_qiskit(library.QFTGate(n), register(0, n)))


@pytest.mark.parametrize("n", range(5))
@pytest.mark.parametrize(
    ("function", "gate"),
    [("mcx", library.XGate()), ("controlled H", library.HGate()), ("controlled (RZ 0.7)", library.RZGate(0.7))],
)
def test_many_controls(function, gate, n):
    expected = from_qiskit(gate.control(n, annotated=False) if n else gate, range(n + 1))
    assert_same(matrix(compiled(function, n), n + 1), expected)


@pytest.mark.parametrize("n", range(1, 5))
def test_mcz(n):
    assert_acts_as("mcz", n, np.diag([1] * (2**n - 1) + [-1]))


@pytest.mark.parametrize("n", range(1, 6))
def test_states(n):
    for function, support in ("ghz_state", [0, 2**n - 1]), ("w_state", [2**i for i in range(n)]):
        expected = np.zeros(2**n)
        expected[support] = len(support) ** -0.5
        assert_same(matrix(compiled(function, n), n)[:, 0], expected)


@pytest.mark.parametrize("n", range(1, 4))
def test_a_round_of_amplification_is_qiskits_grover_operator(n):
    prepare, mark = QuantumCircuit(n), QuantumCircuit(n)
    prepare.ry(0.8, range(n))
    prepare.s(range(n))
    mark.z(0)
    expected = from_qiskit(library.grover_operator(mark, prepare), range(n))
    assert_acts_as("fun qs -> reflect (map (fun q -> S (RY 0.8 q))) (apply_at 0 Z qs)", n, expected)


@pytest.mark.parametrize("rounds", range(3))
def test_amplify(rounds):
    found = distribution(f"qubits 5 |> amplify {rounds} w_state (apply_at 4 Z) |> map meas |> to_int")
    assert found["1"] == pytest.approx(math.sin((2 * rounds + 1) * math.asin(5**-0.5)) ** 2)


def test_phase_estimation_is_qiskits():
    unitary = QuantumCircuit(1)
    unitary.rx(1.3, 0)
    circuit = library.phase_estimation(3, unitary)
    # Qiskit's circuit takes the counter with its least significant qubit first, and leaves it reversed.
    expected = from_qiskit(circuit, [*register(0, 3), 3])
    function = "fun pair -> let (counter, x) = phase_estimation (fun k -> repeat k (RX 1.3)) pair in (rev counter, x)"
    assert_same(matrix(compiled(function, 3), 4), expected)


@pytest.mark.parametrize("phase", [5 / 16, 0.3])
@pytest.mark.parametrize(
    "estimate", ["fst (measure_phase 4 power (new 1))", "map meas (fst (phase_estimation power (qubits 4, new 1)))"]
)
def test_estimates_of_a_phase(estimate, phase):
    amplitudes = np.fft.fft(np.exp(2j * np.pi * phase * np.arange(16))) / 16
    found = distribution(f"let power k = P (2 * pi * {phase} * real k) in to_int ({estimate})")
    assert_near(found, {str(k): abs(amplitude) ** 2 for k, amplitude in enumerate(amplitudes)})


@pytest.mark.parametrize("n", [1, 2])
def test_ripple_add_is_qiskits_full_adder(n):
    wires = [0, *register(1, n), *register(n + 1, n + 1)]
    assert_acts_as("ripple_add", [n, n + 1], from_qiskit(adder_ripple_c04(n, "full"), wires))


@pytest.mark.parametrize(("n", "kind"), [(1, "fixed"), (3, "fixed"), (2, "half")])
def test_fourier_add_is_qiskits(n, kind):
    m = n + (kind == "half")
    assert_acts_as("fourier_add", [n, m], from_qiskit(adder_qft_d00(n, kind), [*register(0, n), *register(n, m)]))


@pytest.mark.parametrize(("n", "m"), [(3, 3), (1, 4), (3, 2), (0, 2), (2, 0)])
def test_adders_on_any_widths(n, m):
    sums = [(c << n | a) << m | (a + b + c) % 2**m for c in range(2) for a in range(2**n) for b in range(2**m)]
    assert_same(matrix(compiled("ripple_add", [n, m]), 1 + n + m), permutation(sums))
    assert_same(matrix(compiled("fourier_add", [n, m]), n + m), permutation(sums[: 1 << n + m]))


@pytest.mark.parametrize("k", [0, 3, -5, 10**30 + 6])
def test_add_constant(k):
    assert_acts_as(f"add_constant ({k})", 3, permutation([(b + k) % 8 for b in range(8)]))


@pytest.mark.parametrize(("a", "n", "width"), [(2, 3, 2), (3, 4, 2), (3, 7, 3), (-2, 5, 3), (6, 5, 3), (7, 15, 4)])
def test_multiply_mod(a, n, width):
    circuit = compiled(f"multiply_mod ({a}) {n}", [width, width + 1])
    found = matrix(circuit, 2 * width + 1, [x << width + 1 for x in range(n)])
    assert_same(found, np.eye(2 << 2 * width)[:, [a * x % n << width + 1 for x in range(n)]])


def test_controlled_multiply_mod():
    pairs = list(itertools.product(range(2), range(5)))
    found = matrix(compiled("ctrl (multiply_mod 3 5)", [3, 4]), 8, [c << 7 | x << 4 for c, x in pairs])
    assert_same(found, np.eye(256)[:, [c << 7 | 3**c * x % 5 << 4 for c, x in pairs]])


def string(label):
    return ["IXYZ".index(letter) for letter in label]


@pytest.mark.parametrize("label", ["I", "X", "Y", "Z", "III", "IYI", "ZZ", "XYZ", "YIIX"])
def test_pauli_rotation(label):
    expected = expm(-0.35j * SparsePauliOp(label).to_matrix())
    assert_acts_as(f"pauli_rotation {string(label)} 0.7", len(label), expected)


@pytest.mark.parametrize(("step", "formula"), [("trotter_step", LieTrotter()), ("strang_step", SuzukiTrotter(2))])
def test_product_formulas_are_qiskits(step, formula):
    terms = [("XXI", 0.5), ("IYZ", -1.2), ("ZIY", 0.8), ("IXI", 0.3)]
    evolution = library.PauliEvolutionGate(SparsePauliOp.from_list(terms), 0.4)
    expected = Operator(formula.synthesize(evolution)).data
    function = f"{step} {[(weight, string(label)) for label, weight in terms]}"
    assert_acts_as(f"{function} 0.4", 3, expected)
    assert_same(matrix(compiled(function, 3).assign_parameters([0.4]), 3), expected)


@pytest.mark.parametrize("width", [70, 1100])
def test_a_constant_may_be_too_large_for_a_real(width):
    """The qubit of weight 2^j gets the phase k / 2^(j + 1), in units of 2 pi. Here k is 0101..., so that is a third or two."""
    source = f'import "std/arithmetic.ql" let main qs = phase_add (2 ^ {width} div 3) qs'
    angles = [gate.params[0] for gate in qlc.compile(source, inputs=width, optimize=0).to_qiskit().data]
    assert angles[-2:] == pytest.approx([4 * math.pi / 3, 2 * math.pi / 3], rel=1e-12) and len(angles) == width


def test_a_refusal_names_a_huge_number_by_its_size():
    with pytest.raises(qlc.Error, match="a number of 20,001 bits"):
        qlc.run('import "std/lists.ql" let main = nth (2 ^ 20000) [1]')
