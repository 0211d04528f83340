"""Small programs, reduced from generated ones, in which noise or post-selection once went wrong."""

import pytest

import qlc
from support.cases import assert_near


def test_a_density_matrix_on_aer_takes_a_controlled_swap():
    source = "let main = let (_, _, c) = CSWAP (new 1, new 1, new 0) in meas c"
    result = qlc.run(source, noise={"three": 0.315}, engine="density_matrix", shots=2000, seed=1)
    assert_near(result.probabilities, {0: 0.16, 1: 0.84}, 2000)  # Of the 63 errors, 32 flip a given qubit.


def test_postselect_guards_a_division_after_a_loop_that_is_cut_off():
    source = """let rec wait () = if coin () then () else wait ()
    let main = let () = wait () in let n : int = if coin () then 2 else 0 in let () = postselect (n != 0) in 7 div n"""
    result = qlc.run(source, exact=True, unroll=2, target="ibm")
    half = (1 - result.unfinished) / 2
    assert result.unfinished > 0.1 and (result.probabilities[3], result.discarded) == pytest.approx((half, half))
