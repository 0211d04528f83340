"""Matrices that are nearly special, and angles that are huge, keep their meaning."""

import math
import re

import numpy as np
import pytest
from qiskit.quantum_info import Operator, random_hermitian
from qiskit_aer import AerSimulator
from scipy.linalg import expm

import qlc
from support.cases import assert_near, printed
from support.judges import by_circuit


def near(kind, qubits, distance):
    size, generator = 1 << qubits, np.random.default_rng(qubits)
    special = {
        "identity": np.eye(size),
        "permutation": np.eye(size)[generator.permutation(size)],
        "diagonal": np.diag(np.exp(1j * generator.uniform(0, 6, size))),
    }[kind]
    return special @ expm(1j * distance * random_hermitian(size, seed=qubits).data)


def assert_compiles_to(matrix, level):
    rows = ", ".join("[" + ", ".join(f"{z.real!r} + {z.imag!r} * i" for z in row) + "]" for row in matrix.tolist())
    circuit = qlc.compile(f"gate G = [{rows}] let main = G", optimize=level).to_qiskit()
    assert np.linalg.norm(Operator(circuit).reverse_qargs().data - matrix, 2) < 1e-8


@pytest.mark.long
@pytest.mark.parametrize("kind", ["identity", "permutation", "diagonal"])
@pytest.mark.parametrize("qubits", [1, 2, 3, 4])
def test_a_matrix_near_a_special_one_is_not_rounded_to_it(kind, qubits):
    for level, distance in zip([0, 1, 2] * 2, [1e-4, 1e-5, 1e-6, 1e-7, 1e-9, 0], strict=True):
        assert_compiles_to(near(kind, qubits, distance), level)


@pytest.mark.long
@pytest.mark.parametrize(("kind", "qubits"), [("permutation", 5), ("identity", 6)])
def test_the_largest_matrices(kind, qubits):
    assert_compiles_to(near(kind, qubits, 1e-6), 1)


@pytest.mark.parametrize(
    "angle",
    [
        "if a then pi else 1e17",
        "if a then 1e300 else 0.3",
        "(if a then 1e17 else 0.5) + (if b then 1.0 else 2.0)",
        "((if a then 1.0 else 2.5) + 1e17) - 1e17",
        "1e15 * (if a then 0.7 else 1e-15) * (if b then 3.0 else 1.0)",
    ],
)
def test_a_switched_angle_is_the_one_that_the_program_computes(angle):
    source = f"let main = let (a, b) = (coin (), coin ()) in (a, b, meas (RY ({angle}) (new 0)))"
    in_python, expected = re.sub(r"if (\w) then (\S+) else ([\w.-]+)", r"\2 if \1 else \3", angle), {}
    for a, b in [(0, 0), (0, 1), (1, 0), (1, 1)]:
        value = eval(in_python, {"a": a, "b": b, "pi": math.pi})
        expected |= {f"({a}, {b}, 1)": math.sin(value / 2) ** 2 / 4, f"({a}, {b}, 0)": math.cos(value / 2) ** 2 / 4}
    for level in range(3):
        assert_near(by_circuit(qlc.compile(source, optimize=level)), expected)


@pytest.mark.parametrize("backend", [None, AerSimulator(), "fake_manila"], ids=str)
def test_simulators_are_not_misled_by_a_huge_angle(backend):
    """Aer and the transpiler take a huge angle for a multiple of pi/2."""
    counts = qlc.run("meas (H (RZ 1e17 (H (new 0))))", backend=backend, shots=4000, seed=1).counts
    assert printed(counts, 4000).get("1", 0) == pytest.approx(math.sin(5e16) ** 2, abs=0.06)
