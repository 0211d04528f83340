"""`X` under many controls with few other qubits. Qiskit has the constructions."""

from __future__ import annotations

import math
from functools import cache

from qlc.passes.synthesis.diagonals import diagonal
from qlc.passes.synthesis.rotations import Recipe, on, recipe_of

_WIDEST_DIAGONAL, _MOST_WITHOUT_HELP = 6, 16


@cache
def with_one_clean(controls: int) -> Recipe:
    """On the controls, the target, and a wire in state 0. It is that of Khattar and Gidney."""
    from qiskit.synthesis import synth_mcx_1_clean_kg24

    return recipe_of(synth_mcx_1_clean_kg24(controls))


@cache
def with_borrowed(controls: int, borrowed: int) -> Recipe | None:
    """On the controls, the target, and at most so many wires in any state. None if it would be very large."""
    if borrowed or controls > _WIDEST_DIAGONAL:
        from qiskit import synthesis

        if borrowed >= controls - 2:
            return recipe_of(synthesis.synth_mcx_n_dirty_i15(controls))
        if borrowed:
            return recipe_of(synthesis.synth_mcx_1_dirty_kg24(controls))
        return recipe_of(synthesis.synth_mcx_noaux_hp24(controls)) if controls <= _MOST_WITHOUT_HELP else None
    gates, phase = diagonal(range(controls + 1), [*[0.0] * ((2 << controls) - 1), math.pi])
    return [on("H", controls), *gates, on("H", controls)], phase
