"""`X` under many controls with few other qubits. Qiskit has the constructions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache
from typing import Any

from qlc.back.synthesis.diagonals import diagonal
from qlc.back.synthesis.rotations import Recipe, on
from qlc_runtime.ir.circuit import Gate
from qlc_runtime.ir.gates import BY_QASM

_WIDEST_DIAGONAL, _MOST_WITHOUT_HELP = 6, 16


@cache
def with_one_clean(controls: int) -> Recipe:
    """On the controls, the target, and a wire in state 0. It is that of Khattar and Gidney."""
    from qiskit.synthesis import synth_mcx_1_clean_kg24

    return _recipe(synth_mcx_1_clean_kg24(controls))


@cache
def with_borrowed(controls: int, borrowed: int) -> Recipe | None:
    """On the controls, the target, and at most so many wires in any state. None if it would be very large."""
    if borrowed or controls > _WIDEST_DIAGONAL:
        from qiskit import synthesis

        if borrowed >= controls - 2:
            return _recipe(synthesis.synth_mcx_n_dirty_i15(controls))
        if borrowed:
            return _recipe(synthesis.synth_mcx_1_dirty_kg24(controls))
        return _recipe(synthesis.synth_mcx_noaux_hp24(controls)) if controls <= _MOST_WITHOUT_HELP else None
    gates, phase = diagonal(range(controls + 1), [*[0.0] * ((2 << controls) - 1), math.pi])
    return [on("H", controls), *gates, on("H", controls)], phase


def _recipe(circuit: Any, wires: Sequence[int] = ()) -> Recipe:
    gates, phase = list[Gate](), float(circuit.global_phase)
    places = dict(zip(circuit.qubits, wires or range(circuit.num_qubits), strict=True))
    for item in circuit.data:
        its_wires = tuple(map(places.__getitem__, item.qubits))
        if item.name in BY_QASM:
            gates.append(Gate(BY_QASM[item.name], its_wires, tuple(map(float, item.params))))
        else:
            inner, more = _recipe(item.operation.definition, its_wires)
            gates, phase = gates + inner, phase + more
    return gates, phase
