"""The seeds of jobs and batches, and the shots that a job sequence keeps between its jobs."""

import random
from collections import Counter
from itertools import pairwise

import pytest
from qiskit.providers.basic_provider import BasicSimulator
from scipy.stats import kstest

import qlc
from qlc.execute.job_sequence import ShotPool
from qlc_runtime.base.seeds import Seeds
from support.devices import Misreading


def drawn(seed, bits=62):
    seeds = Seeds(seed)
    return [part.next(bits) for part in [seeds, *(seeds.split() for _ in range(100))] for _ in range(10)]


def test_seeds_are_so_far_apart_that_aers_shots_share_none():
    assert min(later - earlier for earlier, later in pairwise(sorted(drawn(1) + drawn(2)))) > 10**9


@pytest.mark.parametrize("bits", [8, 31, 62])
def test_a_seed_may_be_cut_to_any_length(bits):
    for part in (lambda seed: seed % 256, lambda seed: seed >> (bits - 8)):
        assert kstest([(part(seed) + 0.5) / 256 for seed in drawn(1, bits)], "uniform").pvalue > 1e-6


def test_any_whole_number_is_a_seed_of_its_own():
    assert len({tuple(drawn(seed)) for seed in (0, 1, 1, -1, 2**64 + 1, None, None)}) == 6


def test_each_job_has_its_own_seed():
    class Recording(BasicSimulator):
        def run(self, circuits, **options):
            seen.append(options["seed_simulator"])
            return super().run(circuits, **options)

    seen = []
    qlc.run("H (new 0)", backend=Recording(), observe=["X", "Y"], shots=5, seed=1)
    source = "let rec tries k = if meas (RX (real k) (H (new 0))) then k else tries (k + 1) let main = tries 0"
    qlc.run(source, backend=Recording(), shots=40, seed=2, max_jobs=4, max_steps=20_000)
    assert len(set(seen)) == len(seen) == 1 + 4


def test_the_circuits_of_one_job_share_no_random_numbers():
    """On Aer, shot 2,113 of a circuit would be shot 0 of the next. Each value is rare, so it would show in both."""
    source = "let main t = to_int (map (fun _ -> meas (RX t (H (new 0)))) (range 24))"
    program = qlc.compile(source, target=Misreading(), raw=True)
    first, second = program.sweep([0, 0], shots=2301, seed=1)
    assert first.shots == second.shots == 2301
    assert len(first.counts + second.counts) > 2 * 2301 - 10


def test_spare_shots_are_used_before_those_whose_number_they_decided():
    pool = ShotPool(None, None)
    pool.add(Counter(old=5), random.Random(0))
    pool.add(Counter(new=50), random.Random(0))
    assert pool.take(6) == Counter(old=5, new=1)
