"""Multi-controlled `X` with one clean ancilla, dirty ancillas or none, mostly by Qiskit's constructions."""

from __future__ import annotations

import math
from functools import cache

from qlc.passes.synthesis.diagonals import diagonal
from qlc.passes.synthesis.rotations import Recipe, on, recipe_of

_WIDEST_DIAGONAL, _MOST_WITHOUT_ANCILLAS = 6, 16


@cache
def with_one_clean(controls: int) -> Recipe:
    """Return Khattar and Gidney's construction, on the controls, the target and one clean ancilla."""
    from qiskit.synthesis import synth_mcx_1_clean_kg24

    return recipe_of(synth_mcx_1_clean_kg24(controls))


@cache
def with_borrowed(controls: int, borrowed: int) -> Recipe | None:
    """Return gates on the controls, the target and at most `borrowed` dirty ancillas, or None if they are too many."""
    if borrowed or controls > _WIDEST_DIAGONAL:
        from qiskit import synthesis

        if borrowed >= controls - 2:
            return recipe_of(synthesis.synth_mcx_n_dirty_i15(controls))
        if borrowed:
            return recipe_of(synthesis.synth_mcx_1_dirty_kg24(controls))
        return recipe_of(synthesis.synth_mcx_noaux_hp24(controls)) if controls <= _MOST_WITHOUT_ANCILLAS else None
    gates, phase = diagonal(range(controls + 1), [*[0.0] * ((2 << controls) - 1), math.pi])
    return [on("H", controls), *gates, on("H", controls)], phase
