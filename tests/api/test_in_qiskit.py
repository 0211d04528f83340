"""Qiskit's circuits as programs, `qlc.optimize` and `qlc.Sampler`, against Qiskit's own classes."""

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qpy
from qiskit.circuit import Clbit, Parameter, library
from qiskit.circuit.classical import expr, types
from qiskit.quantum_info import Operator, Statevector

import qlc
from support.cases import printed


def test_the_fields_are_the_registers_whatever_their_names(tmp_path):
    names = "measure", "a `b` %41;\n", "q"
    circuit = QuantumCircuit(QuantumRegister(1, "r"), *(ClassicalRegister(1, name) for name in names), [Clbit()])
    circuit.x(0)
    circuit.measure([0, 0], [1, 3])
    with (tmp_path / "a.qpy").open("wb") as file:
        qpy.dump(circuit, file)
    for source in (circuit, tmp_path / "a.qpy"):
        (value,) = qlc.run(source, shots=1).counts
        assert vars(value) == {"measure": (0,), ascii(names[1]): (1,), "q": (0,), "bits": (1,)}


def test_each_operation_on_a_uint_wraps():
    n, c = expr.Var.new("n", types.Uint(3)), ClassicalRegister(3, "c")
    circuit = QuantumCircuit(QuantumRegister(1), c, inputs=[n])
    circuit.store(c, expr.div(expr.add(n, expr.lift(5, types.Uint(3))), expr.lift(2, types.Uint(3))))
    circuit.store(expr.index(c, 2), expr.index(expr.shift_left(expr.bit_not(n), 2), 2))
    assert printed(qlc.run(circuit, args=[6], shots=1).counts) == {"{c = [1, 0, 1]}": 1}


@pytest.mark.parametrize("amplitudes", [[-1, 0], [0, 1j], [-0.6, 0, 0, 0.8j]])
@pytest.mark.parametrize("by_qiskit", ["", "controlled", "annotated"])
def test_a_prepared_state_keeps_its_phase_under_a_control(amplitudes, by_qiskit):
    gate = library.StatePreparation(amplitudes)
    source = "let main f qs = f qs" if by_qiskit else "let main f (c :: qs) = cons (ctrl f (c, qs))"
    given = gate.control(1, annotated=by_qiskit == "annotated") if by_qiskit else gate
    found = Operator(qlc.compile(source, args=[given], inputs=gate.num_qubits + 1).to_qiskit()).data
    np.testing.assert_allclose(found[1 : 2 * len(amplitudes) : 2, 1], amplitudes, atol=1e-7)


@pytest.mark.parametrize("level", [1, 2])
def test_an_open_circuit_keeps_its_unitary_its_registers_and_its_parameters(level):
    a, b, unused = Parameter("theta_0"), Parameter("b"), Parameter("c")
    circuit = QuantumCircuit(QuantumRegister(2, "x"), QuantumRegister(2, "y"), ClassicalRegister(1), global_phase=b / 3)
    circuit.rx(a.sin() * b, 0)
    circuit.rz(unused, 1)
    circuit.rz(-unused, 1)
    circuit.mcx([0, 1, 2], 3)
    circuit.crz(2 * a - b, 3, 1)
    better = qlc.optimize(circuit, optimize=level)
    assert (better.qregs, better.cregs, list(better.parameters)) == (circuit.qregs, circuit.cregs, [b, unused, a])
    assert Operator(better.assign_parameters([0.3, 0.5, 1.1])) == Operator(circuit.assign_parameters([0.3, 0.5, 1.1]))


def test_a_circuit_for_a_device_keeps_a_bit_that_nothing_writes():
    circuit = QuantumCircuit(3, 3)
    circuit.x(0)
    circuit.cx(0, 2)
    circuit.measure([2, 1], [0, 2])
    better = qlc.optimize(circuit, target="fake_manila")
    assert better.num_qubits == 5
    assert qlc.Sampler().run([better], shots=9).result()[0].data.c.get_counts() == {"001": 9}


def test_a_loop_is_not_cut_short_in_silence():
    circuit = QuantumCircuit(1, 1)
    with circuit.while_loop((0, False)):
        circuit.h(0)
        circuit.measure(0, 0)
    with pytest.raises(qlc.UsageError, match="cut short"):
        qlc.optimize(circuit, target="ibm", unroll=3)


def test_an_appended_gate_may_have_any_function_of_its_parameters():
    x, y = Parameter("x"), Parameter("y")
    circuit = QuantumCircuit(1)
    circuit.append(library.RXGate(x / y), [0])
    circuit.append(library.RZGate(x.sin()), [0])
    bound = [Operator(each.assign_parameters({x: 2.3, y: 0.4})) for each in (circuit, qlc.optimize(circuit))]
    assert bound[0] == bound[1]


def test_the_sampler_broadcasts_and_repeats_for_a_seed():
    circuit = QuantumCircuit(1)
    circuit.ry(Parameter("t"), 0)
    angles = np.array([[0.0, 1.0], [2.0, np.pi]])
    expected = [Statevector(circuit.assign_parameters([t])).probabilities()[1] for t in angles.flat]
    pub = circuit.measure_all(inplace=False), angles[..., None]
    first, second = (qlc.Sampler(seed=3).run([pub], shots=4000).result()[0].data.meas for _ in range(2))
    assert first == second
    assert first.array.mean(axis=(2, 3)).ravel() == pytest.approx(expected, abs=0.04)


def test_the_sampler_sweeps_an_angle_that_is_no_polynomial_and_a_circuit_without_any():
    circuit = QuantumCircuit(1, 1)
    circuit.ry(2 * Parameter("t").arcsin(), 0)
    circuit.measure(0, 0)
    pubs = [(circuit, [[0.0], [1.0], [0.0]]), (circuit.assign_parameters([1.0]), np.zeros((2, 0)))]
    swept, fixed = (each.data.c.array.sum(axis=(1, 2)).tolist() for each in qlc.Sampler().run(pubs, shots=9).result())
    assert (swept, fixed) == ([0, 9, 0], [9, 9])


def test_the_sampler_takes_a_noise_model():
    circuit = QuantumCircuit(1, 1)
    circuit.measure(0, 0)
    assert qlc.Sampler(np.random.default_rng(), noise="meas=1").run([circuit]).result()[0].data.c.get_counts() == {
        "1": 1024
    }


def test_a_gate_that_needs_its_parameter_for_its_definition_is_refused():
    circuit = QuantumCircuit(1)
    circuit.append(library.HamiltonianGate(np.diag([1, -1]), Parameter("t")), [0])
    with pytest.raises(qlc.UsageError, match="until its parameters are assigned"):
        qlc.optimize(circuit)
