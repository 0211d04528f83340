"""The verifier of flat and target circuits, with each of its rules broken on purpose."""

from itertools import count

import pytest

import qlc
from qlc import pipeline
from qlc.passes import manager
from qlc.passes.early_measurement import measure_early
from qlc.passes.steps import to_steps
from qlc_runtime.ir.capabilities import DEFAULT, IBM, STATIC
from qlc_runtime.ir.circuit import Assign, Circuit, Gate, If, Measure, Move, New, Register, Reset, While, walk
from qlc_runtime.ir.flat import Expression, FlatCircuit
from qlc_runtime.ir.formula import Clbit
from qlc_runtime.ir.gates import AND, CX, GATES, X
from qlc_runtime.ir.verifier import LEGAL, Malformed, verified, verified_for_target

A, B = Clbit(), Clbit()
FLIP = Gate(X, (0,))
AGAIN = [New(2), Measure(2, A)]


def flat_of(*ops, value=()):
    """Return a flat circuit in which wire 0 holds a qubit, and A is written before `ops`."""
    start = [New(1), Measure(1, A)]
    return FlatCircuit([*start, *ops], [0], [0], Expression([], list(value)), True, False, 0, count(9))


def target_circuit_of(*ops):
    return Circuit([Measure(1, A), *ops], 3, [Register("c", [A])])


@pytest.mark.parametrize(
    ("flat", "fault"),
    [
        (flat_of(Reset(0)), "may not have this"),
        (flat_of(If(A, [If(A, [FLIP], [])], [])), "may not have this in a branch"),
        (flat_of(If(A, [While(A, AGAIN)], [])), "may not have this in a branch"),
        (flat_of(If(A, [FLIP], [FLIP])), "has an `else`"),
        (flat_of(If(A, [], [])), "is empty"),
        (flat_of(Gate(X, (5,))), "holds no qubit"),
        (flat_of(Move((0,), (5,)), FLIP), "holds no qubit"),
        (flat_of(Gate(CX, (0, 0))), "twice at once"),
        (flat_of(Gate(CX, (0,))), "another size"),
        (flat_of(Move((0, 1), (5, 5))), "its own target"),
        (flat_of(If(A & B, [FLIP], [])), "read before it is written"),
        (flat_of(Assign((B,), (B,))), "read before it is written"),
        (flat_of(value=[B]), "read before it is written"),
        (flat_of(Assign((B, B), (A, A))), "one value"),
        (flat_of(While(A, [FLIP, *AGAIN])), "holds no qubit"),
        (flat_of(While(A, [FLIP], (0,))), "never writes the bit"),
        (flat_of(While(A & A, AGAIN)), "more than one bit"),
    ],
)
def test_a_flat_circuit_that_breaks_a_rule(flat, fault):
    with pytest.raises(Malformed, match=f"^someone broke the flat circuit: .*{fault}"):
        verified(flat, "someone")


def test_an_iteration_may_read_what_the_one_before_wrote_and_leave_a_qubit_behind():
    flat = flat_of(While(A, [If(B, [FLIP], []), *AGAIN, Assign((B,), (A,)), New(3)], (0,)), Gate(CX, (0, 3)), value=[B])
    assert verified(flat, "someone") is flat


def test_after_legalising_a_bit_may_be_written_never_but_not_late():
    assert verified(flat_of(If(B, [FLIP], [])), "someone", LEGAL)
    with pytest.raises(Malformed, match="read before"):
        verified(flat_of(If(B, [FLIP], []), Measure(0, B)), "someone", LEGAL)


def test_legalised_circuits_nest_but_store_one_bit_at_a_time_outside_branches():
    assert verified(flat_of(If(A, [If(A, [FLIP], [])], [FLIP])), "someone", LEGAL)
    for op in (If(A, [Assign((B,), (A,))], []), Assign((A, B), (A, A))):
        with pytest.raises(Malformed):
            verified(flat_of(op), "someone", LEGAL)


@pytest.mark.parametrize(
    ("capabilities", "op", "fault"),
    [
        (DEFAULT, New(0), "may not have this"),
        (DEFAULT, Gate(X, (3,)), "holds no qubit"),
        (DEFAULT, Gate(AND, (0, 1, 2)), "no such gate"),
        (DEFAULT, Measure(0, B), "in no register"),
        (DEFAULT, If(A & A, [FLIP], []), "more than one bit"),
        (DEFAULT, Assign((A,), (True,)), "may not have this"),
        (IBM, If(A, [If(A, [FLIP], [])], []), "in a branch"),
        (IBM, While(A, [Measure(0, A)]), "may not have this"),
        (IBM, If(A, [Measure(0, A)], []), "in a branch"),
        (STATIC, If(A, [FLIP], []), "may not have this"),
    ],
)
def test_a_target_circuit_that_breaks_a_rule(capabilities, op, fault):
    with pytest.raises(Malformed, match=fault):
        verified_for_target(target_circuit_of(op), "someone", capabilities)


@pytest.mark.parametrize("level", [1, 2])
def test_the_pass_that_broke_a_circuit_is_named(level, monkeypatch):
    def forgetful(flat):
        return flat.replace(ops=[op for op in flat.ops if type(op) is not New])

    monkeypatch.setattr(pipeline, "CLEAN_UPS", (*manager.CLEAN_UPS, forgetful))
    with pytest.raises(Malformed, match="the pass `forgetful` broke"):
        qlc.compile("meas (H (new 0))", optimize=level)


def test_a_wire_is_made_even_if_the_branch_that_makes_it_folds_away():
    flat = flat_of(If(A, [New(2), Gate(GATES["H"], (2,))], []), Measure(2, B), value=[A & B])
    assert manager.run_passes([measure_early], flat).value.bits == [False]


@pytest.mark.parametrize("in_loop", [False, True])
def test_a_bit_is_not_read_once_the_branch_that_measures_it_folds_away(in_loop):
    again, masked = Clbit(), Clbit()
    steps = [If(A, [New(2), Gate(GATES["H"], (2,)), Measure(2, B)], []), Assign((masked,), (B ^ B,))]
    loop = [Assign((again,), (True,)), While(again, [*steps, New(3), Measure(3, again)])]
    ops = manager.run_passes([measure_early], flat_of(*(loop if in_loop else steps), value=[masked])).ops
    assert [op.values for op in walk(ops) if type(op) is Assign and masked in op.bits] == [(False,)]


def test_steps_do_not_lose_an_else():
    with pytest.raises(ValueError, match="else"):
        to_steps([If(A, [FLIP], [FLIP])])


@pytest.mark.parametrize("step", [1, -1])
def test_the_arms_of_a_branch_have_no_order(step):
    reads, writes = If(B, [FLIP], []), Measure(0, B)
    verified(flat_of(If(A, *[[reads], [writes]][::step])), "the test", LEGAL)
    with pytest.raises(Malformed, match="read before it is written"):
        verified(flat_of(If(A, *[[FLIP], [reads, writes]][::step])), "the test", LEGAL)
