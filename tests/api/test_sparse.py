"""The engine `sparse`, and when the plan takes it."""

import numpy as np
import pytest
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Statevector

import qlc
from qlc_runtime.engines.sparse import simulator
from support.cases import ROOT, printed
from support.engines import fits

SUMS = ROOT / "benchmarks/programs/wide_sums.ql"
SPREAD = "let rec spread q n = if n == 1 then [q] else let (q, r) = CNOT (q, new 0) in q :: spread r (n - 1)\n"


def fibonacci(a, b, sums, width):
    return a if not sums else fibonacci((a + b) % 2**width, a, sums - 1, width)


@pytest.mark.parametrize(
    "flags", [{"exact": True}, {"shots": 2000, "seed": 1}, {"shots": 2000, "memory": True}], ids=str
)
def test_wide_arithmetic_has_few_amplitudes(flags):
    result, expected = (
        qlc.run(SUMS, args=[70, 110, 3], **flags),
        {str(fibonacci(a, 1, 110, 70)): 1 / 8 for a in range(8)},
    )
    assert result.engine == "sparse"
    assert (
        fits(printed(result.counts), expected)
        if result.shots
        else printed(result.probabilities) == pytest.approx(expected)
    )


@pytest.mark.parametrize("seed", range(6))
def test_any_gate_gives_qiskits_state(seed):
    circuit = random_circuit(5, 8, max_operands=4, seed=seed)
    found = qlc.run("let main f = f (qubits 5)", args=[circuit], density=True, engine="sparse").density
    vector = Statevector(circuit).reverse_qargs().data
    assert np.allclose(found, np.outer(vector, vector.conj()), atol=1e-7)


def test_a_wide_state_can_be_observed():
    source, strings = (
        SPREAD + "let main = map T (spread (H (new 0)) 90)",
        ["X" * 90, "Y" + "X" * 89, "Z" + "I" * 88 + "Z"],
    )
    found = qlc.run(source, exact=True, engine="sparse", observe=strings).expectations
    assert [each.value for each in found] == pytest.approx([np.cos(90 * np.pi / 4), np.sin(90 * np.pi / 4), 1])


def test_a_wide_program_without_a_circuit_runs():
    source = (
        SPREAD
        + "let rec tries k qs = if coin () then (k > 1, to_int (map meas qs) mod 2) else tries (k + 1) (map X qs)\n"
    )
    result = qlc.run(source + "let main = tries 0 (spread (RY 1.0 (new 0)) 200)", shots=2000, seed=1)
    one = np.sin(0.5) ** 2
    expected = {"(0, 1)": one / 2 + (1 - one) / 4, "(0, 0)": (1 - one) / 2 + one / 4}
    expected |= {"(1, 1)": one / 6 + (1 - one) / 12, "(1, 0)": (1 - one) / 6 + one / 12}
    assert result.engine == "sparse" and fits(printed(result.counts), expected)


@pytest.mark.parametrize("flags", [{}, {"exact": True}, {"engine": "sparse"}, {"optimize": 2}], ids=str)
@pytest.mark.parametrize("width", [2, 100])
@pytest.mark.parametrize(
    "call", ["dirty qs", "adjoint dirty qs", "if coin () then snd (ctrl dirty (new 1, qs)) else qs"]
)
def test_a_broken_promise_is_an_error_at_its_call(flags, width, call):
    dirty = "let dirty qs = with_scratch 1 (fun ([t], q :: rest) -> CNOT @ (q, t); ([t], q :: rest)) qs\n"
    with pytest.raises(qlc.Error, match=r"is 1 with probability 0\.(5|23)") as raised:
        qlc.run(f"{SPREAD}{dirty}let main = let qs = spread (RY 1.0 (new 0)) {width} in {call}", **flags)
    assert (raised.value.code, raised.value.line) == ("evaluation", 2) and "<program>:3:" in str(raised.value)


def test_a_state_with_many_amplitudes_goes_elsewhere_or_is_refused(monkeypatch):
    monkeypatch.setattr(simulator, "_MOST_AMPLITUDES", 1 << 10)
    source = "let main = let (a, b, c) = CCX (new 1, new 1, new 0) in (meas c, to_int (map meas (map H (map H (qubits 50)))))"
    for flags in ({}, {"exact": True}):
        result = qlc.run(source, **flags)
        assert result.engine != "sparse" and result.probabilities == {(1, 0): pytest.approx(1)}
        with pytest.raises(qlc.Error, match="2,048 amplitudes") as raised:
            qlc.run(source, engine="sparse", **flags)
        assert raised.value.code == "limit"


def test_a_pilot_does_not_make_a_failure_likelier():
    source = SPREAD + "let main = let _ = CCX (new 0, new 0, new 0) in let qs = spread (new 0) 30 in\n"
    source += 'if coin () then fail "heads" [] else length qs'
    failures = 0
    for seed in range(40):
        try:
            assert qlc.run(source, shots=1, seed=seed).engine == "sparse"
        except qlc.Error:
            failures += 1
    assert 8 <= failures <= 32
