"""The last check before a job is sent, against the limits in IBM's guide "Execute dynamic circuits"."""

from functools import reduce

import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit.classical import expr
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import qlc
from qlc_runtime.devices.refusals import DoesNotFit
from qlc_runtime.devices.rules import check
from support.cases import ROOT

DEVICE = FakeManilaV2().target
NARROW, WIDE = ClassicalRegister(32, "narrow"), ClassicalRegister(60, "wide")
FLIP = QuantumCircuit(1)
FLIP.x(0)


def allowed():
    circuit = QuantumCircuit(QuantumRegister(5), NARROW, WIDE)
    circuit.measure([0, 1], NARROW[:2])
    circuit.store(WIDE[0], expr.logic_or(NARROW[0], expr.logic_not(NARROW[1])))
    for condition in ((NARROW, 5), (WIDE[59], True), expr.less(NARROW, 9), expr.bit_xor(WIDE[0], NARROW[0])):
        with circuit.if_test(condition):
            circuit.cx(0, 1)
    return circuit


def in_a_branch(condition, action=lambda circuit: circuit.x(0), kind="if_test"):
    def add(circuit):
        with getattr(circuit, kind)(condition):
            action(circuit)

    return add


BIT = NARROW[0], True
FAULTS = {
    "holds `measure`": in_a_branch(BIT, lambda circuit: circuit.measure(0, 0)),
    "holds `reset`": in_a_branch(BIT, lambda circuit: circuit.reset(0)),
    "holds `store`": in_a_branch(BIT, lambda circuit: circuit.store(WIDE[1], True)),
    "holds `if_else`": in_a_branch(BIT, in_a_branch(BIT)),
    "no `while_loop`": in_a_branch(BIT, kind="while_loop"),
    "no `h`": in_a_branch(BIT, lambda circuit: circuit.h(0)),
    "no `cx`": in_a_branch(BIT, lambda circuit: circuit.cx(0, 4)),
    "more than 32 bits": in_a_branch((WIDE, 1)),
    "an operand has more": in_a_branch(expr.logic_and(NARROW[0], expr.equal(WIDE, 1))),
    "no arithmetic": in_a_branch(expr.logic_not(expr.equal(expr.add(NARROW, 1), 2))),
    "has no arith": lambda circuit: circuit.store(NARROW, expr.mul(NARROW, 2)),
    "come back as 0": lambda circuit: circuit.store(NARROW[1], NARROW[0]),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_circuit_that_breaks_a_rule_is_refused(fault):
    check([(circuit := allowed(), [0, 1])], DEVICE)
    FAULTS[fault](circuit)
    with pytest.raises(DoesNotFit, match=fault):
        check([(circuit, [0, 1])], DEVICE)


@pytest.mark.parametrize(("width", "most"), [(1, 2400), (60, 300)])
def test_broadcasts_count_by_their_width_and_only_for_new_data(width, most):
    circuit, condition = QuantumCircuit(QuantumRegister(1), WIDE), reduce(expr.bit_xor, map(expr.lift, WIDE[:width]))

    def add_round():
        circuit.measure([0] * width, WIDE[:width])
        for _ in range(2):
            circuit.if_test(condition, FLIP, [0], [])

    for _ in range(most):
        add_round()
    check([(circuit, [])], DEVICE)
    add_round()
    with pytest.raises(DoesNotFit, match=f"{most + 1:,} broadcasts"):
        check([(circuit, [])], DEVICE)


def test_too_many_broadcasts_are_refused_when_compiling():
    with pytest.raises(qlc.Error, match=r"target.*2,600 measured bits"):
        qlc.compile(ROOT / "tests/programs/dynamic/hops.ql", args=[1300], target="ibm")
