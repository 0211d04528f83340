"""Sums, lists and closures whose alternatives share their wires: under `adjoint` and `ctrl`, and as results."""

import pytest

import qlc
from support.cases import assert_near, printed
from support.judges import assert_agree, by_circuit, by_reference

ROTATE = "let rotate s = match s with inl (a, b, c) -> inl (b, c, a) | inr (a, b) -> inr (b, a) "
CHOSEN = "let (a, b, c) = (new 1, new 0, new 0) in let s = if coin () then inl (a, b, c) else inr (a, b) in "
PROGRAMS = {
    "each side has its own permutation": (
        f"{ROTATE} let main = {CHOSEN} adjoint rotate s",
        {"inl (|0>, |1>, |0>)": 0.5, "inr (|0>, |1>)": 0.5},
    ),
    "and so under a control": (
        f"{ROTATE} let main = {CHOSEN} ctrl rotate (new 1, s)",
        {"(|1>, inl (|0>, |0>, |1>))": 0.5, "(|1>, inr (|0>, |1>))": 0.5},
    ),
    "lists of two lengths": (
        "let main = let qs = [new 1, new 0] in adjoint rev (if coin () then new 0 :: qs else qs)",
        {"[|0>, |1>, |0>]": 0.5, "[|0>, |1>]": 0.5},
    ),
    "dropped qubits do not touch the control": (
        "let main = let (x, y) = (new 0, new 1) in "
        "let (c, qs) = ctrl rev (H (new 0), if coin () then [x, y] else [x]) in (length qs, meas (H c))",
        {"(1, 0)": 0.5, "(2, 0)": 0.25, "(2, 1)": 0.25},
    ),
}


@pytest.mark.parametrize(("source", "expected"), PROGRAMS.values(), ids=PROGRAMS)
def test_each_alternative_is_put_back_in_its_own_way(source, expected):
    assert_near(printed(qlc.run(source, exact=True).probabilities), expected)
    for level in range(3):
        assert_near(by_circuit(qlc.compile(source, measure=True, optimize=level)), expected)


def test_a_shape_that_changes_on_one_alternative_is_refused():
    source = "let f s = match s with inl q -> inl q | inr q -> inl q let main = let q = new 0 in adjoint f (if coin () then inl q else inr q)"
    with pytest.raises(qlc.Error, match="not-unitary"):
        qlc.compile(source)


def test_returned_qubits_are_in_order_on_every_alternative():
    source = "let main = let (a, b, c) = (new 1, H (new 0), new 0) in (if coin () then [a] else [], if coin () then inl b else inr c)"
    program = qlc.compile(source)
    assert_agree(by_circuit(program, outputs=2), by_reference(source, measure=False))


def test_a_returned_qubit_that_no_shot_makes():
    program = qlc.compile("if meas (new 1) then inl 3 else inr (H (new 0))", optimize=2)
    assert by_circuit(program, outputs=1) == pytest.approx({"inl 3": 1})
