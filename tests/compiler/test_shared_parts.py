"""The Clifford table against Stim's, and the scheduler against networkx."""

import math
import random

import networkx
import numpy as np
import pytest
import stim

from qlc_runtime.ir.clifford import pauli_letter, tableau
from qlc_runtime.ir.dependencies import DependencyGraph
from qlc_runtime.ir.gates import GATES, tableau_of

STIMS = [gate for gate in stim.gate_data().values() if gate.is_unitary and not gate.takes_pauli_targets]


@pytest.mark.parametrize("theirs", [*(gate.tableau for gate in STIMS), stim.Tableau.random(3)], ids=lambda _: "")
def test_the_tableau_of_a_matrix_is_stims(theirs):
    rough, width = theirs.to_unitary_matrix(endian="big"), len(theirs)
    powers_of_i = np.round(rough / rough.flat[np.abs(rough).argmax()]).astype(complex)
    images = tableau(tuple(map(tuple, (powers_of_i / np.linalg.norm(powers_of_i[0]) * np.exp(0.3j)).tolist())))
    found = [stim.PauliString("+-"[each.is_negative] + "".join(map(each.letter, range(width)))) for each in images]
    assert found == [image(qubit) for qubit in range(width) for image in (theirs.x_output, theirs.z_output)]
    assert pauli_letter(images) == "".join(name for name in "IXYZ" if theirs == stim.Tableau.from_named_gate(name))


def test_which_gates_are_clifford_gates():
    cliffords = {"X", "Y", "Z", "H", "S", "Sdg", "SX", "SWAP", "CX", "CY", "CZ"}
    assert {name for name, kind in GATES.items() if kind.is_clifford} == cliffords
    angles = [math.pi / 2, math.pi, math.pi / 4, math.pi + 1e-9]
    assert [bool(tableau_of(GATES["RY"], (angle,))) for angle in angles] == [True, True, False, False]
    assert [bool(tableau_of(GATES["CP"], (angle,))) for angle in angles] == [False, True, False, False]


@pytest.mark.parametrize("seed", range(10))
def test_the_orders_of_a_dependency_graph(seed):
    rng = random.Random(seed)
    needs = [rng.sample(range(position), min(position, rng.randrange(3))) for position in range(30)]
    keys, theirs = [(rng.random(),) for _ in needs], networkx.DiGraph(dict(enumerate(needs)))
    expected = networkx.lexicographical_topological_sort(theirs.reverse(), keys.__getitem__)
    assert list(DependencyGraph(needs).schedule(keys.__getitem__)) == list(expected)
    assert list(DependencyGraph(needs).on_demand([29])) == list(networkx.dfs_postorder_nodes(theirs, 29))
