"""Open circuits, as users compose and bind them in Qiskit."""

import math

import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator
from qiskit_aer.primitives import SamplerV2

import qlc
from support.cases import on_aer

LEVELS = [{"optimize": 0}, {}, *({"optimize": 2, "minimize": goal} for goal in ("gates", "depth", "qubits"))]
INVOLUTIONS = {
    "an oracle": "let main qs = phase_oracle (fun xs -> to_int xs == 11) qs",
    "many controls": "let main [a, b, c, d] = let (a, b, c, d) = ctrl CCX (a, b, c, d) in [a, b, c, d]",
    "a dropped qubit": "let main qs = let _ = X (new 0) in let b = meas (new 1) in if b then map Z qs else qs",
    "a teleportation": "let main (q :: qs) = let (a, b) = CNOT (H (new 0), new 0) in let (q, a) = CNOT (q, a) in "
    "let b = if meas a then X b else b in (if meas (H q) then Z b else b) :: qs",
}


@pytest.mark.parametrize("level", LEVELS, ids=str)
@pytest.mark.parametrize("source", INVOLUTIONS.values(), ids=INVOLUTIONS)
def test_a_part_can_be_used_again_on_the_same_ancillas(source, level):
    part = qlc.compile(source, inputs=4, **level).to_qiskit()
    wires, bits = range(part.num_qubits), range(part.num_clbits, part.num_clbits + part.num_qubits)
    whole = QuantumCircuit(len(wires), bits.stop)
    whole.ry(1.0, range(4))
    for _ in range(2):
        whole.compose(part, wires, range(part.num_clbits), inplace=True)
    whole.ry(-1.0, range(4))
    whole.measure(wires, bits)
    counts = on_aer(whole, 200)
    assert {key[: len(wires)] for key in counts} == {"0" * len(wires)}


def test_a_unitary_part_uncomputes_its_ancillas_without_a_reset():
    part = qlc.compile(INVOLUTIONS["an oracle"], inputs=4).to_qiskit()
    assert part.num_qubits > 4 and Operator(part).is_unitary()


@pytest.mark.parametrize("gate", ["CP t", "ctrl (P t)", "adjoint (CP (-t))"])
def test_aer_binds_the_parameter_of_a_controlled_phase(gate):
    program = qlc.compile(f"let main t = let (a, _) = {gate} (H (new 0), new 1) in meas (H a)")
    (result,) = SamplerV2(seed=1).run([(program.to_qiskit(), [2.0])], shots=4000).result()
    assert program.decode(result.join_data().get_counts())[1] / 4000 == pytest.approx(math.sin(1) ** 2, abs=0.04)
