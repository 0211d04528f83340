"""Applies gates to a sparse state. Permutations change only columns, and phases only the vector.

Only a gate that mixes basis states has to find the partners of each, which takes a sort.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from qlc_runtime.base.memory import TooLarge, most_amplitudes
from qlc_runtime.engines.host.simulation import TOLERATED, Simulator, broken
from qlc_runtime.engines.sparse.states import NOTHING, SparseQubits, grouped, packed, unpacked, varying
from qlc_runtime.ir.circuit import Gate
from qlc_runtime.ir.formula import Term, evaluate
from qlc_runtime.ir.gates import AND, CX, GATES, SWAP, UNAND, AssertZero, GateKind, X
from qlc_runtime.results.columns import Array

_MOST_AMPLITUDES = 1 << 22
_ROUNDING = 1e-14
"""An amplitude this small is what rounding has left of two that cancel."""
_TOFFOLIS = {GATES["CCX"], AND, UNAND}
_PHASE, _MIXING, _PER_BIT, _PER_SORTED = 4e-6, 80e-6, 4e-9, 150e-9
"""Estimates, in seconds: of a gate with phases, of one that mixes, and for each bit and each basis state of that."""


class SparseSimulator(Simulator):
    name, empty = "sparse", NOTHING

    def __init__(self) -> None:
        self.room = most_amplitudes()
        self.spend: Callable[[float], None] = lambda _: None
        """It hears of the estimated seconds of each costly gate in advance, and may raise to stop the run."""

    def require_room(self, width: int) -> None:
        pass

    def evolve(self, qubits: SparseQubits, fresh: Sequence[int], gates: Sequence[Gate]) -> SparseQubits:
        if not fresh and not gates:
            return qubits
        state = _State(qubits.columns | dict.fromkeys(fresh, 0), qubits.vector, self)
        columns = state.columns
        for gate in gates:
            kind = gate.kind
            if kind is CX:
                control, target = gate.wires
                columns[target] ^= columns[control]
            elif kind in _TOFFOLIS:
                control, other, target = gate.wires
                columns[target] ^= columns[control] & columns[other]
            else:
                state.apply(gate)
        return SparseQubits(columns, state.vector)


@lru_cache(maxsize=4096)
def _matrix(kind: GateKind, angles: tuple[float, ...]) -> tuple[Array, list[tuple[int, complex]] | None]:
    """Return a gate's matrix, and if it mixes no basis states, where it takes each and with which phase."""
    matrix = np.array(kind.matrix(*angles), dtype=complex)
    matrix[abs(matrix) < _ROUNDING] = 0
    images = np.argmax(abs(matrix), axis=0).tolist()
    moves = [(image, complex(matrix[image, source])) for source, image in enumerate(images)]
    return matrix, moves if np.count_nonzero(matrix) == len(matrix) else None


class _State:
    """A state that gates change in place. Its vector is replaced, and never written to."""

    def __init__(self, columns: dict[int, int], vector: Array, simulator: SparseSimulator) -> None:
        self.columns, self.vector, self.simulator = columns, vector, simulator

    def apply(self, gate: Gate) -> None:
        columns, kind, where = self.columns, gate.kind.base or gate.kind, -1
        for control in gate.wires[: gate.kind.controls]:
            where &= columns[control]
        wires = gate.wires[gate.kind.controls :]
        if kind is X:
            columns[wires[0]] ^= where
        elif kind is SWAP:
            a, b = wires
            differing = (columns[a] ^ columns[b]) & where
            columns[a], columns[b] = columns[a] ^ differing, columns[b] ^ differing
        elif isinstance(kind, AssertZero):
            self.check(kind, where & columns[wires[0]])
        elif function := kind.function:
            inputs: dict[Term, int] = {bit: columns[wire] for bit, wire in zip(function.inputs, wires, strict=False)}
            where &= -function.output if isinstance(function.output, bool) else evaluate(function.output, inputs, -1)
            if len(wires) > len(function.inputs):
                columns[wires[-1]] ^= where
            else:
                self.multiply(where, -1)
        elif self.among_states(where):
            matrix, moves = _matrix(kind, gate.angles)
            self.permute(wires, moves, where) if moves else self.mix(wires, matrix, where)

    def among_states(self, column: int) -> int:
        return column and column & (1 << len(self.vector)) - 1

    def check(self, promise: AssertZero, ones: int) -> None:
        if self.among_states(ones):
            wrong = unpacked([ones], len(self.vector))[0].astype(bool)
            if (lost := np.linalg.norm(self.vector[wrong]) ** 2) > TOLERATED:
                raise broken(promise, float(lost))
            moving = varying(self.columns, len(self.vector))
            self.replace(moving, self.table(moving)[:, ~wrong], self.vector[~wrong])

    def multiply(self, where: int, phase: complex) -> None:
        if phase != 1 and self.among_states(where):
            self.simulator.spend(_PHASE + _PER_BIT * len(self.vector))
            factors = phase if where == -1 else np.where(unpacked([where], len(self.vector))[0], phase, 1)
            self.vector = self.vector * factors

    def permute(self, wires: Sequence[int], moves: Sequence[tuple[int, complex]], where: int) -> None:
        before = [self.columns[wire] for wire in reversed(wires)]
        for source, (image, phase) in enumerate(moves):
            if image != source or phase != 1:
                chosen = where
                for place, column in enumerate(before):
                    chosen &= column if source >> place & 1 else ~column
                self.multiply(chosen, phase)
                for place, wire in enumerate(reversed(wires)):
                    self.columns[wire] ^= chosen if (source ^ image) >> place & 1 else 0

    def table(self, wires: Sequence[int]) -> Array:
        return unpacked([self.columns[wire] for wire in wires], len(self.vector))

    def replace(self, wires: Sequence[int], table: Array, vector: Array) -> None:
        self.columns.update(zip(wires, packed(table), strict=True))
        self.vector = vector

    def mix(self, wires: Sequence[int], matrix: Array, where: int) -> None:
        """Group the basis states that agree on all other wires, and multiply each group by the matrix."""
        count, size = len(self.vector), len(matrix)
        others = [wire for wire in varying(self.columns, count) if wire not in wires]
        self.simulator.spend(_MIXING + count * (_PER_SORTED + _PER_BIT * size * len(others)))
        table, own = self.table(others), self.table(wires)
        first, numbers = grouped(table)
        blocks = np.zeros((len(first), size), complex)
        blocks[numbers, (1 << np.arange(len(wires))[::-1]) @ own] = self.vector
        if where == -1:
            blocks = blocks @ matrix.T
        else:
            chosen = unpacked([where], count)[0, first].astype(bool)
            blocks[chosen] = blocks[chosen] @ matrix.T
        groups, values = np.nonzero(abs(blocks) > _ROUNDING)
        if len(groups) > _MOST_AMPLITUDES or len(groups) * (16 + len(others)) > 16 * self.simulator.room:
            raise TooLarge(f"a sparse state of {len(groups):,} amplitudes is too large")
        own = (values >> np.arange(len(wires))[::-1, None] & 1).astype(np.uint8)
        self.replace([*others, *wires], np.vstack([table[:, first[groups]], own]), blocks[groups, values])
