"""The Aer engine: which of Aer's methods suits a circuit, and about how long it takes. Only `jobs` imports Aer."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import NamedTuple

from qlc_runtime.base.listener import Listener
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.engines.protocol import UNLIMITED, Budget, Sampler
from qlc_runtime.ir.circuit import Circuit, Gate, If, Measure, Noise, Reset, While, walk
from qlc_runtime.ir.dependencies import final_measurements
from qlc_runtime.results.samples import Samples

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


class AerEngine:
    def __init__(self, circuit: Circuit, prepare: Callable[[], Sampler]) -> None:
        """`prepare` makes the circuit for Aer, which takes time, and is called only if Aer is needed."""
        self.method, self._prepare = method(circuit), prepare

    def estimate(self, shots: int) -> float:
        return _START + self.method.once + shots * self.method.per_shot

    def sample(self, shots: int, seeds: Seeds, listener: Listener, budget: Budget = UNLIMITED) -> Samples:
        """Sample on Aer, ignoring the budget: Aer cannot be interrupted, so it is the last resort."""
        return self._prepare().sample(shots, seeds, listener)


def method(circuit: Circuit) -> Method:
    ops, qubits, is_noisy = walk(circuit.ops), circuit.qubits, circuit.has(Noise)
    gates, final = [op for op in ops if type(op) is Gate], final_measurements(circuit.ops)
    decides = any(isinstance(op, If | While | Measure) and op not in final for op in ops)
    entanglement = min(_entanglement(gates, qubits), qubits // 2, _MOST_ENTANGLEMENT)
    is_thin = not circuit.has(While) and entanglement <= _LOW_ENTANGLEMENT
    if is_noisy and not decides and qubits <= _SMALL_MIXTURE:
        name, per_gate = "density_matrix", 1.5e-9 * 4**qubits
    elif qubits > SMALL_STATE and not is_thin and not is_noisy and all(gate.kind.is_clifford for gate in gates):
        name, per_gate = "stabilizer", 2e-8 * qubits
    elif qubits > (SMALL_STATE if is_thin else _LARGEST_STATE):
        name, per_gate = "matrix_product_state", 3e-6 + 2e-9 * 8**entanglement
    else:
        name, per_gate = "statevector", 1e-9 * 2**qubits
    whole = len(ops) * (per_gate + 1e-6) * (_LOOP_FACTOR if circuit.has(While) else 1)
    if name != "density_matrix" and (decides or is_noisy or circuit.has(Reset)):
        return Method(name, len(ops) * _PER_OPERATION, whole + 1e-5)
    return Method(name, len(ops) * _PER_OPERATION + whole, 1e-6 * (1 + qubits))


def _entanglement(gates: Sequence[Gate], qubits: int) -> int:
    """Bound the entanglement, in bits, across any cut of the line of wires: the log of an MPS's bond dimension."""
    changes = [0] * (qubits + 1)
    for gate in gates:
        weight = 2 if "SWAP" in gate.kind.name else 1
        changes[min(gate.wires)] += weight
        changes[max(gate.wires)] -= weight
    return max(accumulate(changes))
