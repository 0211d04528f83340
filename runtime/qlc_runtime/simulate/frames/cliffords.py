"""Recognises a Clifford gate by its matrix, however it was spelled."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import stim

from qlc_runtime.simulate.script.steps import Unitary

_TOLERANCE = 3e-7
"""Stim's matrices have single precision. Stim itself would round a gate that is off by far more."""


class Clifford(NamedTuple):
    text: str
    """Stim's instructions, with `{0}`, `{1}`, ... for the qubits."""
    pauli: str
    """The letter of a Pauli gate on one qubit, or nothing."""


@lru_cache(maxsize=4096)
def clifford(matrix: Unitary) -> Clifford | None:
    given = np.array(matrix, dtype=complex)
    try:
        tableau = stim.Tableau.from_unitary_matrix(given, endian="big")
    except ValueError:
        return None
    rounded = tableau.to_unitary_matrix(endian="big").astype(complex)
    overlap = np.vdot(rounded, given)
    if not abs(overlap) or np.abs(rounded * (overlap / abs(overlap)) - given).max() > _TOLERANCE:
        return None
    if name := _names().get(str(tableau)):
        return Clifford(" ".join([name, *(f"{{{place}}}" for place in range(len(tableau)))]), name * (name in "IXYZ"))
    lines = (
        " ".join([each.name, *(f"{{{target.value}}}" for target in each.targets_copy())])
        for each in tableau.to_circuit()
    )
    return Clifford("\n".join(lines), "")


@lru_cache(maxsize=1)
def _names() -> dict[str, str]:
    fixed = (gate for gate in stim.gate_data().values() if gate.is_unitary and not gate.takes_pauli_targets)
    return {str(gate.tableau): gate.name for gate in fixed if "ERROR" not in gate.name}
