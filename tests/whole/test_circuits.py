"""Generated OpenQASM programs and Qiskit circuits, against their own meanings, Q# and Aer."""

import os
import random
import re
from collections import Counter

import pytest
from qiskit_aer import AerSimulator

import qlc
from support.cases import assert_near
from support.openqasm_programs import program
from support.qiskit_circuits import dynamic_circuit

SHOTS, FIRST = 3000, int(os.environ.get("QLC_SEED", 0))
MANY = int(os.environ.get("QLC_PROGRAMS", 48))


def seeds(short, many=MANY):
    return [pytest.param(FIRST + n, marks=[pytest.mark.long] * (n >= short)) for n in range(many)]


def shares(result):
    return {(tuple(value.c), value.n, value.u): p for value, p in result.probabilities.items()}


def ranked(probabilities):
    return dict(enumerate(sorted(probabilities.values(), reverse=True)))


@pytest.mark.parametrize("seed", seeds(2))
def test_a_program_has_its_meaning_on_the_host_and_as_a_circuit(seed, tmp_path):
    text, expected = program(seed)
    assert_near(shares(qlc.run(text, exact=True)), expected)
    flags = [{"optimize": 0}, {}, {"optimize": 2}, {"target": "ibm"}][seed % 4]
    assert_near(shares(qlc.run(text, shots=SHOTS, seed=seed, **flags)), expected, SHOTS)
    qlc.compile(text, target="openqasm3").save(tmp_path / "again.qasm")
    assert_near(ranked(qlc.run(tmp_path / "again.qasm", exact=True).probabilities), ranked(expected))


@pytest.mark.parametrize("seed", seeds(1, MANY // 4))
def test_qsharp_gives_a_program_the_same_meaning(seed):
    os.environ["QDK_PYTHON_TELEMETRY"] = "none"
    from qdk import openqasm

    text, expected = program(seed, for_qsharp=True)
    shots = openqasm.run(text, 500, seed=seed)
    counts = Counter((tuple(int(str(bit) == "One") for bit in c), n, u) for c, n, u in shots)
    assert_near({value: count / 500 for value, count in counts.items()}, expected, 500)
    assert_near(shares(qlc.run(text, exact=True)), expected)


def on_aer(circuit):
    """Return the frequency of each value of the registers `a` and `b`, which come first."""
    simulator = AerSimulator(enable_truncation=False, method="statevector")
    found = Counter()
    for key, count in simulator.run(circuit, shots=SHOTS, seed_simulator=1).result().get_counts().items():
        found[tuple(map(int, key.replace(" ", "")[::-1][:4]))] += count / SHOTS
    return found


@pytest.mark.parametrize("seed", seeds(2, MANY // 2))
def test_a_qiskit_circuit_runs_as_on_aer_and_so_does_its_optimised_form(seed):
    circuit = dynamic_circuit(seed)
    exact = {(*value.a, *value.b): p for value, p in qlc.run(circuit, exact=True).probabilities.items()}
    assert_near(on_aer(dynamic_circuit(seed, with_a_var=False)), exact, SHOTS)
    assert_near(on_aer(qlc.optimize(circuit, optimize=1 + seed % 2)), exact, SHOTS)
    data = qlc.Sampler(seed=seed).run([circuit], shots=SHOTS).result()[0].join_data()
    assert_near({tuple(map(int, key[::-1])): n / SHOTS for key, n in data.get_counts().items()}, exact, SHOTS)


STRAYS = [
    *[
        ";",
        ",",
        "(",
        ")",
        "[",
        "]",
        "{",
        "}",
        "@",
        "-",
        "**",
        "++",
        ":",
        "=",
        "+=",
        "->",
        '"',
        "/*",
        "$0",
        "$99999999999",
        "0",
        "-1",
        "2.5",
        "1e999",
        "1im",
        "3ns",
        "9dt",
        "1_",
        "\x00",
        "é",
    ],
    *[
        "q",
        "c",
        "n",
        "u",
        "pi",
        "true",
        "measure",
        "reset",
        "barrier",
        "delay[1ns]",
        "ctrl",
        "inv",
        "pow(0.5)",
        "gphase(1)",
        "end",
        "return",
        "break",
        "const",
    ],
    *[
        "qubit",
        "bit[2]",
        "int",
        "angle[3]",
        "complex",
        "float",
        "array[int,2]",
        "duration",
        "let",
        "def",
        "gate",
        "input",
        "output",
        "sizeof(c)",
        "{0,1}",
    ],
    '"01"',
]


@pytest.mark.parametrize("seed", seeds(1, MANY // 4))
def test_a_damaged_file_gives_an_error_with_a_place_or_a_circuit(seed):
    pick, tokens = random.Random(seed), re.findall(r'"[^"]*"|[\w.]+|\S', program(seed)[0].partition("\n")[2])
    tokens = re.findall(r"\S+", re.sub(r"([-+*=<>!&|]) (?=[=>&|])", r"\1", " ".join(tokens)))
    errors = []
    for _ in range(60):
        at, damaged = pick.randrange(len(tokens)), list(tokens)
        damaged[at : at + pick.choice([0, 1, 1, 1, 1, 2, 1000])] = pick.choice([[], *[[pick.choice(STRAYS)]] * 4])
        try:
            qlc.check("OPENQASM 3;\n" + " ".join(damaged))
        except qlc.Error as error:
            errors.append(error)
    assert len(errors) > 30
    assert all(error.file == "<program>" and error.line == 2 and str(error) for error in errors)
