"""Recognises a Clifford gate by its matrix, however it was spelled."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import stim

from qlc_runtime.engines.program.steps import Unitary

_TOLERANCE = 1e-12
"""Stim itself would round a gate that is off by far more."""

# Stim binds to NumPy when it first makes an array, and two threads that get there at once wait for each other for
# ever. Only one thread runs an import.
stim.Tableau(1).to_unitary_matrix(endian="big")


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
    single = tableau.to_unitary_matrix(endian="big")  # Its precision is too low, but all its entries have one size.
    powers_of_i = np.round(single / single.flat[np.abs(single).argmax()]).astype(complex)
    rounded = powers_of_i / np.linalg.norm(powers_of_i[0])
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
