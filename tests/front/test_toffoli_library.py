"""Arithmetic and selection with Toffoli gates, against whole numbers and textbook bounds."""

import itertools
import random

import numpy as np
import pytest
from qiskit.quantum_info import Statevector

import qlc

HEAD = "".join(f'import "std/{name}.ql"\n' for name in ("arithmetic", "controls", "lists", "lookup")) + (
    "let number w k = map new (from_int w k)\nlet value qs = to_int (map meas qs)\n"
    "let on_two n f qs = let (a, b) = f (split n qs) in append a b\n"
    "let compare (a, rest) = let t :: b = rev rest in let (a, b, t) = less_than (a, rev b, t) in (a, append b [t])\n"
)
TABLE = [5, 0, 7, 2, 6]
# A function on two registers, their widths, the inputs that it takes, and what becomes of the second.
CASES = {
    **{f"add {m} to {n}": ("add", m, n, None, lambda a, b, n=n: (a + b) % 2**n) for m, n in [(0, 2), (1, 1), (3, 3), (1, 4), (4, 2), (2, 0)]},
    **{f"compare {m} with {n}": ("compare", m, n + 1, None, lambda a, b: b ^ (a < b // 2)) for m, n in [(0, 0), (1, 1), (3, 3), (1, 3), (3, 1)]},
    **{f"add_mod {m}": (f"add_mod {m}", n, n, (m, m), lambda a, b, m=m: (a + b) % m) for m, n in [(1, 1), (2, 1), (3, 2), (5, 3), (8, 3)]},
    "lookup": (f"lookup {TABLE}", 3, 3, (5, 8), lambda a, b: b ^ TABLE[a]),
    "lookup, wide address": ("lookup [2, 1, 3]", 4, 2, (3, 4), lambda a, b: b ^ [2, 1, 3][a]),
    "lookup of one": ("lookup [2]", 0, 2, None, lambda a, b: b ^ 2),
    "select": ("select (map add_constant [1, 3, 0, 2])", 2, 2, None, lambda a, b: (b + [1, 3, 0, 2][a]) % 4),
    **{f"controlled by {m}": ("controlled (add_constant 3)", m, 2, None, lambda a, b, m=m: (b + 3 * (a == 2**m - 1)) % 4) for m in range(6)},
}  # fmt: skip


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize(
    "how", ["ctrl", *(pytest.param(how, marks=pytest.mark.long) for how in ("plain", "adjoint", "compiled"))]
)
def test_all_inputs_at_once_with_their_phases(name, how):
    """The input is a random superposition of all that the function takes, and for `ctrl` of the control too."""
    function, m, n, bounds, result = CASES[name]
    inputs = list(itertools.product(range(2), *map(range, bounds or (2**m, 2**n))))
    rng, before, after = np.random.default_rng(m + n), *np.zeros((2, 2, 2**m, 2**n), complex)
    for c, a, b in inputs:
        before[c, a, b] = after[c, a, b if how == "ctrl" and not c else result(a, b)] = complex(*rng.normal(size=2))
    before, after = (
        each.ravel() / np.linalg.norm(each) for each in ((after, before) if how == "adjoint" else (before, after))
    )
    f = f"(on_two {m} ({function}))"
    call = {"adjoint": f"(c, adjoint {f} qs)", "ctrl": f"ctrl {f} (c, qs)"}.get(how, f"(c, {f} qs)")
    source = f"{HEAD}let main (c :: qs) = cons ({call})"
    circuit = qlc.compile(source, inputs=1 + m + n, optimize=int(how == "compiled")).to_qiskit()
    spare = np.eye(2 ** (circuit.num_qubits - 1 - m - n), 1).ravel()
    found = Statevector(np.kron(before, spare)).evolve(circuit.reverse_bits())
    assert np.allclose(found.data, np.kron(after, spare), atol=1e-7)


def test_256_bits_on_a_sparse_state():
    rng, m = random.Random(1), 2**256 - 189
    a, b, table = rng.randrange(m) & ~1, rng.randrange(m), [rng.getrandbits(256) for _ in range(4)]
    source = f"""{HEAD}let main =
      let (a, b) = add_mod {m} (apply_at 255 H (number 256 {a}), number 256 {b}) in
      let (a, b, t) = less_than (a, b, new 0) in
      let (a, b) = adjoint add (a, b) in
      let (address, b) = lookup {table} (drop 254 a, b) in
      (value address, meas t, value b)"""
    sums = {x: (x + b) % m for x in (a, a + 1)}
    expected = {
        (x % 4, x < total, (total - x) % 2**256 ^ table[x % 4]): pytest.approx(0.5) for x, total in sums.items()
    }
    result = qlc.run(source, exact=True)
    assert result.engine == "sparse" and result.probabilities == expected


@pytest.mark.parametrize("n", [1, 3, *(pytest.param(n, marks=pytest.mark.long) for n in (2, 5, 13))])
def test_toffoli_bounds(n):
    address = (n - 1).bit_length()
    bounds = {
        "add": ([n, n], n),
        "less_than": ([n, n], n),
        f"add_mod {2**n - (n > 1)}": ([n, n], 5 * n),
        f"lookup (map (fun i -> (i * i + 3) mod 16) (range {n}))": ([address + 2, 4], n),
        f"select (map (fun i -> map (nth (i mod 3) [X, Y, Z])) (range {n}))": ([address, 3], n),
        "controlled (fun [a, b] -> CNOT @ (a, b); [Y a, Z b])": ([n, 2], n),
    }
    for function, (inputs, toffolis) in bounds.items():
        found = qlc.compile(f"{HEAD}let main x = {function} x", inputs=inputs, optimize=2, minimize="t").stats()
        assert found["t_count"] <= 4 * toffolis and not found["rotations"], function


@pytest.mark.parametrize(
    "flags", [{"optimize": 2, "minimize": "t", "engine": "paths"}, {"noise": 0.0, "engine": "host"}], ids=str
)
def test_a_sum_survives_uncomputation_by_measurement(flags):
    source = f"{HEAD}let main = let x = add (map H (qubits 3), map H (qubits 3)) in value (map H (fst x))"
    assert qlc.run(source, exact=True, **flags).probabilities == {0: pytest.approx(1)}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("add_mod 9 (qubits 3, qubits 3)", "the modulus 9 does not fit in 3 qubits"),
        ("lookup [1, 4] (qubits 1, qubits 2)", "the entry 4 does not fit in 2 qubits"),
        ("select [id, id, id] (qubits 1, qubits 2)", "1 qubits cannot address 3 items"),
    ],
)
def test_what_does_not_fit_is_an_error(call, message):
    with pytest.raises(qlc.Error, match=message):
        qlc.compile(f"{HEAD}let main = {call}")
