"""Samples a fitted circuit on Aer, by a method that fits it."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import Any

from qiskit_aer import AerSimulator

from qlc_runtime.base.errors import BackendError
from qlc_runtime.base.listener import Listener
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.ir.circuit import Assign, Circuit, Gate, If, Measure, Noise, Op, Register, Reset, While, walk
from qlc_runtime.ir.formula import Clbit, Not, literal
from qlc_runtime.ir.gates import X
from qlc_runtime.ir.to_qiskit import to_qiskit

COUNTER_BITS = 16
"""A shot may take 2^16 turns, of all its loops together. Aer cannot be interrupted, so the circuit has to count."""
_SMALL_STATE = 12
_LARGEST_STATE = 28
_LOW_ENTANGLEMENT = 6


class Experiment:
    """A circuit that is ready for Aer. It holds only Qiskit's objects, so it can be sent to another process."""

    def __init__(self, circuit: Circuit) -> None:
        self.width = sum(len(register.bits) for register in circuit.registers)
        self.measures = circuit.has(Measure)
        self.loops = circuit.has(While)
        circuit = _bounded(circuit) if self.loops else circuit
        self.options = {} if circuit.has(Noise) else _method(circuit, self.loops)
        self.circuit = to_qiskit(circuit)

    def sample(
        self, shots: int, seeds: Seeds, listener: Listener, simulator: Any = None, *, to_the_end: bool = False
    ) -> tuple[Counter[int], int]:
        """Outcomes, and how many shots were cut off in a loop. After such a shot it may stop early, and run fewer."""
        if not self.measures:
            return Counter({0: shots}), 0
        simulator = simulator or AerSimulator(**self.options)
        outcomes: Counter[int] = Counter()
        cut = 0
        for batch in _batches(shots) if self.loops else [shots]:
            for key, count in run(simulator, self.circuit, batch, seeds.next()).data(0)["counts"].items():
                outcome = int(key, 16)
                if outcome >> self.width & 1:
                    cut += count
                else:
                    outcomes[outcome & ((1 << self.width) - 1)] += count
            if cut and not to_the_end:
                break
            listener.progress(outcomes.total() / shots, f"{outcomes.total():,} shots")
        return outcomes, cut


def run(simulator: Any, circuit: Any, shots: int, seed: int) -> Any:
    logging.getLogger("qiskit_aer").setLevel(logging.ERROR)
    try:
        result = simulator.run(circuit, shots=shots, seed_simulator=seed, enable_truncation=False).result()
    except Exception as error:
        raise BackendError(f"Aer failed: {error}") from None
    if not result.success:
        raise BackendError(f"Aer failed: {result.status}")
    return result


def _batches(shots: int) -> Iterator[int]:
    size = 2
    while shots:
        size = min(shots, 4 * size)
        shots -= size
        yield size


def _method(circuit: Circuit, loops: bool) -> dict[str, Any]:
    gates = [op for op in walk(circuit.ops) if type(op) is Gate]
    if circuit.qubits > _SMALL_STATE:
        if not loops and _entanglement(gates, circuit.qubits) <= _LOW_ENTANGLEMENT:
            return {"method": "matrix_product_state"}
        if all(gate.kind.clifford for gate in gates):
            return {"method": "stabilizer"}
        if circuit.qubits > _LARGEST_STATE:
            return {"method": "matrix_product_state"}
    may_branch = not circuit.has(Assign)  # With shot branching, a store crashes Aer.
    return {"method": "statevector", "shot_branching_enable": may_branch and circuit.qubits > _SMALL_STATE // 2}


def _entanglement(gates: Sequence[Gate], qubits: int) -> int:
    """A bound on the entangled bits across any cut of the line of wires."""
    changes = [0] * (qubits + 1)
    for gate in gates:
        weight = 2 if "SWAP" in gate.kind.name else 1
        changes[min(gate.wires)] += weight
        changes[max(gate.wires)] -= weight
    return max(accumulate(changes))


def _bounded(circuit: Circuit) -> Circuit:
    """The circuit with a counter of turns, whose overflow ends every loop. The overflow is its first new bit."""
    scratch, overflow, digits = circuit.qubits, Clbit(), [Clbit() for _ in range(COUNTER_BITS)]

    def write(bit: Clbit, value: bool) -> list[Op]:
        return [Reset(scratch), *[Gate(X, (scratch,))] * value, Measure(scratch, bit)]

    increment = write(overflow, True)
    for digit in reversed(digits):
        increment = [If(Not(digit), write(digit, True), [*write(digit, False), *increment])]

    def bound(ops: Sequence[Op]) -> list[Op]:
        out: list[Op] = []
        for op in ops:
            if isinstance(op, While) and (test := literal(op.condition)):
                stop = If(overflow, write(test.bit, not test.value), [])
                op = While(op.condition, [*bound(op.body), *increment, stop])
            out.append(op)
        return out

    registers = [*circuit.registers, Register("turns", [overflow, *digits])]
    return Circuit(bound(circuit.ops), scratch + 1, registers, circuit.phase)
