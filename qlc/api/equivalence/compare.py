"""Compares two programs by their Choi matrices, and finds an input and an outcome on which they differ.

A Choi matrix fixes the whole channel, so a difference shows on some input made of |0>, |1>, |+> and |+i>.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from qlc.api.equivalence.fields import matching
from qlc.api.equivalence.meaning import Meaning
from qlc.frontend import calculus
from qlc.options import Request
from qlc_runtime.results.columns import Array

_TOLERANCE = 1e-7
_PROBES = {"|0>": [1, 0], "|1>": [0, 1], "|+>": [0.5**0.5, 0.5**0.5], "|+i>": [0.5**0.5, 0.5**0.5 * 1j]}


def difference(a: Request, b: Request) -> dict[str, str] | None:
    """Return None for equivalent programs, or else a counterexample: `input` (if any), `outcome` and `reason`."""
    ignore_brackets = len({calculus(each.source).replace("qasm", "ql") for each in (a, b)}) > 1
    first, second = Meaning(a, ignore_brackets), Meaning(b, ignore_brackets)
    if (order := matching(first.inputs, second.inputs)) is None:
        takes = [" * ".join(map(str, meaning.inputs)) or "nothing" for meaning in (first, second)]
        return {"reason": f"the first takes {takes[0]}, and the second {takes[1]}"}
    for bits in product((False, True), repeat=first.forms.count("bit")):
        ours, theirs = first.choi(bits, range(len(order))), second.choi(bits, order)
        gaps = {outcome: ours.get(outcome, 0) - theirs.get(outcome, 0) for outcome in sorted({*ours, *theirs})}
        if (outcome := _differing(gaps, first.forms.count("qbit"))) is not None:
            pair = [matrices.get(outcome, np.zeros_like(gaps[outcome])) for matrices in (ours, theirs)]
            return _counterexample(first.forms, bits, (second.texts | first.texts)[outcome], pair)
    return None


def _differing(gaps: dict[str, Any], qubits: int) -> str | None:
    """If the total distance exceeds the tolerance, return the first outcome that exceeds its share of it."""
    if not gaps:
        return None  # Both programs discard every shot.
    share = _TOLERANCE / len(gaps)
    bounds = {outcome: _distance_bound(gap, qubits, share / 100) for outcome, gap in gaps.items()}
    if _max_eigenvalue(sum(bounds.values())) <= _TOLERANCE:
        return None
    return next(outcome for outcome, bound in bounds.items() if _max_eigenvalue(bound) > share)


def _distance_bound(gap: Array, qubits: int, negligible: float) -> Array:
    """Return Tr_out |gap| / 2, where `gap` is a difference of Choi matrices.

    Its largest eigenvalue is an upper bound on the diamond distance: the trace distance on the worst input. Unlike the
    entries of the matrices, it does not shrink when both programs act alike on further qubits.
    """
    size = 1 << qubits
    if np.linalg.norm(gap) * len(gap) ** 0.5 < negligible:  # A looser bound that is far cheaper.
        return np.zeros((size, size))
    values, vectors = np.linalg.eigh(gap)
    roots = (vectors * np.sqrt(np.abs(values) / 2)).reshape(-1, size, len(values))
    bound: Array = np.einsum("aik,ajk->ij", roots, roots.conj(), optimize=True)
    return bound


def _max_eigenvalue(bound: Any) -> float:
    return float(np.linalg.eigvalsh(bound)[-1])


def _outputs(choi: Array, qubits: int) -> Array:
    """Return the output state for each product of probe states, in the order of `itertools.product`."""
    probes = np.array([np.outer(probe, np.conj(probe)) for probe in _PROBES.values()])
    width, states = len(choi) >> qubits, choi
    for done in range(qubits):
        rest = 1 << (qubits - done - 1)
        states = np.einsum("naibcjd,pij->npabcd", states.reshape(-1, width, 2, rest, width, 2, rest), probes)
    return states.reshape(-1, width, width)


def _counterexample(forms: Sequence[str], bits: Sequence[bool], outcome: str, pair: list[Array]) -> dict[str, str]:
    ours, theirs = (_outputs(choi, forms.count("qbit")) for choi in pair)
    gaps = np.abs(ours - theirs).max(axis=(1, 2))
    best = int(np.argmax(gaps >= (1 - 1e-6) * gaps.max()))  # The first of the largest, up to rounding.
    first, second = (np.trace(states[best]).real for states in (ours, theirs))
    distance = np.abs(np.linalg.eigvalsh(ours[best] - theirs[best])).sum() / 2
    if abs(first - second) > min(_TOLERANCE, distance):
        digits = 6 if abs(first - second) > 1e-5 * first else 12
        reason = f"it has probability {first:.{digits}g} in the first, and {second:.{digits}g} in the second"
    else:
        reason = f"its qubits are in different states, at a trace distance of {distance / first:.6g}"
    probes = list(product(_PROBES, repeat=forms.count("qbit")))[best]
    values = {"bit": (str(int(bit)) for bit in bits), "qbit": iter(probes)}
    given = ", ".join(next(values[form]) for form in forms)
    return {**({"input": given} if forms else {}), "outcome": outcome, "reason": reason}
