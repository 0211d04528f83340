"""Translates Clifford gates and Pauli channels into Stim's instructions."""

from __future__ import annotations

import math
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import stim

from qlc_runtime.ir.channels import PauliErrors
from qlc_runtime.ir.clifford import Unitary, pauli_letter, tableau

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
    if not (images := tableau(matrix)):
        return None
    places = range(len(images) // 2)
    strings = [stim.PauliString("+-"[each.is_negative] + "".join(map(each.letter, places))) for each in images]
    found = stim.Tableau.from_conjugated_generators(xs=strings[::2], zs=strings[1::2])
    if name := _names().get(str(found)):
        return Clifford(" ".join([name, *(f"{{{place}}}" for place in places)]), pauli_letter(images))
    lines = ([each.name, *(f"{{{target.value}}}" for target in each.targets_copy())] for each in found.to_circuit())
    return Clifford("\n".join(map(" ".join, lines)), "")


def known_clifford(matrix: Unitary) -> Clifford:
    found = clifford(matrix)
    assert found
    return found


@lru_cache(maxsize=1024)
def noise_text(errors: PauliErrors) -> str:
    """Return the instructions of a channel, with `{0}`, `{1}`, ... for the qubits."""
    strings, probabilities = zip(*errors, strict=True)
    width, total = len(strings[0]), min(1.0, math.fsum(probabilities))
    places = " ".join(f"{{{place}}}" for place in range(width))
    if width <= 2 and len(errors) == 4**width - 1 and len(set(probabilities)) == 1:
        return f"DEPOLARIZE{width}({total:.15g}) {places}"
    if width == 1 == len(errors):
        return f"{strings[0]}_ERROR({total!r}) {{0}}"
    if width <= 2:
        _, *every = map("".join, product("IXYZ", repeat=width))
        listed = ",".join(repr(dict(errors).get(string, 0)) for string in every)
        return f"PAULI_CHANNEL_{width}({listed}) {places}"
    lines, left = list[str](), 1.0
    for string, probability in errors:
        targets = " ".join(f"{letter}{{{place}}}" for place, letter in enumerate(string) if letter != "I")
        given_no_other = probability / left if probability < left else 1.0
        lines.append(f"{'ELSE_' if lines else ''}CORRELATED_ERROR({given_no_other!r}) {targets}")
        left -= probability
    return "\n".join(lines)


@lru_cache(maxsize=1)
def _names() -> dict[str, str]:
    fixed = (gate for gate in stim.gate_data().values() if gate.is_unitary and not gate.takes_pauli_targets)
    return {str(gate.tableau): gate.name for gate in fixed if "ERROR" not in gate.name}
