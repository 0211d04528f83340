"""The semantics of the channels of `std/noise.ql`: a step for each Kraus operator, as `meas` has one for each bit."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import product

from qlc_runtime.ir.gates import GATES, Matrix

_PAULIS: list[Matrix] = [[[1, 0], [0, 1]], *(GATES[name].matrix() for name in "XYZ")]


def kraus_operators(name: str, strengths: Sequence[float]) -> list[Matrix]:
    p = strengths[0]
    if name == "_damp":
        return [[[1, 0], [0, math.sqrt(1 - p)]], [[0, math.sqrt(p)], [0, 0]]]
    if name.endswith("2"):
        pairs = [[[x * y for x in r for y in s] for r in a for s in b] for a, b in product(_PAULIS, repeat=2)]
        return _mixture(pairs, [p / 15] * 15 if name == "_depolarize2" else strengths)
    errors = {"_bit_flip": [p, 0, 0], "_phase_flip": [0, 0, p], "_depolarize": [p / 3] * 3}
    return _mixture(_PAULIS, errors.get(name, strengths))


def _mixture(unitaries: Sequence[Matrix], errors: Sequence[float]) -> list[Matrix]:
    """Weigh each unitary by the root of its probability. The first, the identity, has what the others leave."""
    roots = map(math.sqrt, [max(0.0, 1 - math.fsum(errors)), *errors])
    return [[[root * x for x in row] for row in each] for each, root in zip(unitaries, roots, strict=True)]
