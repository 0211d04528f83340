"""Small programs, reduced from generated ones, in which noise or post-selection once went wrong."""

import pytest

import qlc
from support.cases import assert_near


def test_a_density_matrix_on_aer_takes_a_controlled_swap():
    source = "let main = let (_, _, c) = CSWAP (new 1, new 1, new 0) in meas c"
    result = qlc.run(source, noise={"three": 0.315}, engine="density_matrix", shots=2000, seed=1)
    assert_near(result.probabilities, {0: 0.16, 1: 0.84}, 2000)  # Of the 63 errors, 32 flip a given qubit.
