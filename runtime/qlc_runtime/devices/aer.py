"""Samples a fitted circuit on Aer, by a method that fits it."""

from __future__ import annotations

import logging
import random
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import Any

from qiskit_aer import AerSimulator

from qlc_runtime.circuit import Circuit, Gate, If, Measure, Op, Register, Reset, While, walk
from qlc_runtime.devices.to_qiskit import to_qiskit
from qlc_runtime.errors import BackendError
from qlc_runtime.formula import Clbit, Not, literal
from qlc_runtime.gates import X
from qlc_runtime.listener import Listener

COUNTER_BITS = 16
"""A shot may take 2^16 turns, of all its loops together. Aer cannot be interrupted, so the circuit has to count."""
_SMALL_STATE = 12
_LARGEST_STATE = 28
_LOW_ENTANGLEMENT = 6


def sample(circuit: Circuit, shots: int, seeds: random.Random, listener: Listener) -> tuple[Counter[int], int]:
    """Outcomes, and how many shots were cut off in a loop. After such a shot it stops early, and runs fewer."""
    width = sum(len(register.bits) for register in circuit.registers)
    if not any(type(op) is Measure for op in walk(circuit.ops)):
        return Counter({0: shots}), 0
    loops = any(type(op) is While for op in walk(circuit.ops))
    if loops:
        circuit = _bounded(circuit)
    simulator, experiment = _simulator(circuit), to_qiskit(circuit)
    outcomes: Counter[int] = Counter()
    cut = 0
    for batch in _batches(shots) if loops else [shots]:
        for key, count in run(simulator, experiment, batch, seeds).data(0)["counts"].items():
            outcome = int(key, 16)
            if outcome >> width & 1:
                cut += count
            else:
                outcomes[outcome & ((1 << width) - 1)] += count
        if cut:
            break
        listener.progress(outcomes.total() / shots, f"{outcomes.total():,} shots")
    return outcomes, cut


def run(simulator: Any, experiment: Any, shots: int, seeds: random.Random) -> Any:
    """Aer's seed s + 1 repeats the shots of s, shifted by one, so each job draws a seed from a large range."""
    logging.getLogger("qiskit_aer").setLevel(logging.ERROR)
    try:
        result = simulator.run(experiment, shots=shots, seed_simulator=seeds.getrandbits(62)).result()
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


def _simulator(circuit: Circuit) -> Any:
    gates = [op for op in walk(circuit.ops) if type(op) is Gate]
    options = {"enable_truncation": False}
    if (
        circuit.qubits > _SMALL_STATE
        and _entanglement(gates, circuit.qubits) <= _LOW_ENTANGLEMENT
        and not any(type(op) is While for op in walk(circuit.ops))
    ):
        return AerSimulator(method="matrix_product_state", **options)
    if circuit.qubits > _SMALL_STATE and all(gate.kind.clifford for gate in gates):
        return AerSimulator(method="stabilizer", **options)
    if circuit.qubits > _LARGEST_STATE:
        return AerSimulator(method="matrix_product_state", **options)
    return AerSimulator(method="statevector", shot_branching_enable=circuit.qubits > _SMALL_STATE // 2, **options)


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
                stop = If(overflow, write(test[0], not test[1]), [])
                op = While(op.condition, [*bound(op.body), *increment, stop])
            out.append(op)
        return out

    registers = [*circuit.registers, Register("turns", [overflow, *digits])]
    return Circuit(bound(circuit.ops), scratch + 1, registers, circuit.phase)
