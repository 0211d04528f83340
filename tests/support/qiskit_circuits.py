"""Generates Qiskit circuits with control flow, `Var`s and `Store`s, of the kinds that Aer runs."""

import random

from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit.classical import expr, types


def dynamic_circuit(seed, *, with_a_var=True):
    """Aer fails on a `Var` beside registers, so for Aer a third register takes its place."""
    pick, a, b = random.Random(seed), ClassicalRegister(2, "a"), ClassicalRegister(2, "b")
    circuit = QuantumCircuit(QuantumRegister(3, "q"), a, b)
    bits, saved = list(circuit.clbits), expr.Var.new("saved", types.Uint(2)) if with_a_var else ClassicalRegister(2)
    (circuit.add_uninitialized_var if with_a_var else circuit.add_register)(saved)
    circuit.store(saved, expr.lift(1, types.Uint(2)))
    circuit.ry(1.2, range(3))

    def test():
        x, y = pick.sample(bits, 2)
        either = expr.logic_or(expr.equal(saved, a), expr.logic_not(x))
        return pick.choice([(x, 1), (a, pick.randrange(4)), expr.bit_xor(x, y), expr.less(a, b), either])

    def block(depth, length, in_a_loop):
        for _ in range(length):
            (q, r), bit = pick.sample(range(3), 2), pick.choice(bits)
            match pick.randrange(12 if depth else 8):
                case 0 | 1:
                    pick.choice([circuit.rx, circuit.ry, circuit.p])(pick.uniform(0, 3), q)
                case 2:
                    pick.choice([circuit.cx, circuit.cz, circuit.ecr, circuit.swap])(q, r)
                case 3 | 4:
                    circuit.measure(q, bit)
                case 5:
                    circuit.reset(q)
                case 6:
                    parity = expr.bit_xor(*pick.sample(bits, 2))
                    circuit.store(*pick.choice([(bit, parity), (saved, expr.bit_xor(a, b))]))
                case 7 if in_a_loop:
                    with circuit.if_test(test()):
                        pick.choice([circuit.break_loop, circuit.continue_loop])()
                case 8 | 9:
                    with circuit.if_test(test()) as otherwise:
                        block(depth - 1, 2, in_a_loop)
                    with otherwise:
                        block(depth - 1, 1, in_a_loop)
                case 10:
                    with circuit.switch(b) as case:
                        for labels in ([0, 3], [case.DEFAULT]):
                            with case(*labels):
                                circuit.h(q)
                                block(depth - 1, 1, False)
                case 11:
                    with circuit.for_loop(range(1, 4, 2)) as k:
                        circuit.rx(0.4 * k, q)
                        block(depth - 1, 3, True)

    block(2, 10, False)
    circuit.measure([0, 1], [0, 2])
    return circuit
