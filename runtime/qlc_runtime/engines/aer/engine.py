"""The Aer engine: which of Aer's methods suits a circuit, and about how long it takes. Only `jobs` imports Aer."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import NamedTuple

from qlc_runtime.base.listener import Listener
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.engines.protocol import UNLIMITED, Batches, Budget, Engine, Sampler
from qlc_runtime.ir.circuit import Channel, Circuit, Gate, If, Reset, While, measurements, walk
from qlc_runtime.ir.dependencies import final_measurements

_SMALL_MIXTURE, SMALL_STATE, _LARGEST_STATE = 10, 12, 28
"""In qubits: the widest density matrix, a state vector that is always quick, and the widest state vector."""
_LOW_ENTANGLEMENT, _MOST_ENTANGLEMENT = 6, 12
_LOOP_FACTOR = 10
"""A guess at the factor by which loops multiply the work."""
_START, _PER_OPERATION = 1.0, 40e-6
"""The seconds that it takes to import Aer, and to hand it each operation."""


class Method(NamedTuple):
    name: str
    once: float
    """The seconds that each call takes, whatever the number of shots."""
    per_shot: float


class AerEngine(Engine):
    def __init__(self, circuit: Circuit, prepare: Callable[[], Sampler]) -> None:
        """`prepare` makes the circuit for Aer, which takes time, and is called only if Aer is needed."""
        self.method, self._prepare = method(circuit), prepare

    def estimate(self, shots: int) -> float:
        return _START + self.method.once + shots * self.method.per_shot

    def batches(self, shots: int, seeds: Seeds, listener: Listener, budget: Budget = UNLIMITED) -> Batches:
        """Ignore the budget: Aer cannot be interrupted, so it is the last resort."""
        return self._prepare().batches(shots, seeds, listener)


def method(circuit: Circuit, name: str | None = None) -> Method:
    """Return the method of that name with its cost, or else the one that suits the circuit."""
    ops, qubits, is_noisy = walk(circuit.ops), circuit.qubits, circuit.has(Channel)
    gates = [op for op in ops if type(op) is Gate]
    decides = circuit.has(If) or circuit.has(While) or len(final_measurements(ops)) < measurements(ops)
    entanglement = min(_entanglement(gates, qubits), qubits // 2, _MOST_ENTANGLEMENT)
    is_thin = not circuit.has(While) and entanglement <= _LOW_ENTANGLEMENT
    if name is None and is_noisy and not decides and qubits <= _SMALL_MIXTURE:
        name = "density_matrix"
    elif name is None and qubits > SMALL_STATE and not is_thin and not beyond_stabilizer(circuit):
        name = "stabilizer"
    elif name is None:
        name = "matrix_product_state" if qubits > (SMALL_STATE if is_thin else _LARGEST_STATE) else "statevector"
    per_gate = {
        "density_matrix": 1.5e-9 * 4 ** min(qubits, _LARGEST_STATE),
        "stabilizer": 2e-8 * qubits,
        "matrix_product_state": 3e-6 + 2e-9 * 8**entanglement,
        "statevector": 1e-9 * 2 ** min(qubits, 2 * _LARGEST_STATE),
    }[name]
    whole = len(ops) * (per_gate + 1e-6) * (_LOOP_FACTOR if circuit.has(While) else 1)
    if decides or (name != "density_matrix" and (is_noisy or circuit.has(Reset))):
        return Method(name, len(ops) * _PER_OPERATION, whole + 1e-5)
    return Method(name, len(ops) * _PER_OPERATION + whole, 1e-6 * (1 + qubits))


def beyond_stabilizer(circuit: Circuit) -> Gate | Channel | None:
    """Return an operation that the stabilizer method cannot run. A channel in a loop has to be Kraus operators."""
    ops = walk(circuit.ops)
    gates = (op for op in ops if type(op) is Gate and not op.kind.is_clifford)
    relaxations = (op for op in ops if type(op) is Channel and op.kind == "relaxation")
    in_loops = (op for loop in ops if type(loop) is While for op in walk(loop.body) if type(op) is Channel)
    return next(gates, None) or next(relaxations, None) or next(in_loops, None)


def _entanglement(gates: Sequence[Gate], qubits: int) -> int:
    """Bound the entanglement, in bits, across any cut of the line of wires: the log of an MPS's bond dimension."""
    changes = [0] * (qubits + 1)
    for gate in gates:
        weight = 2 if "SWAP" in gate.kind.name else 1
        changes[min(gate.wires)] += weight
        changes[max(gate.wires)] -= weight
    return max(accumulate(changes))
