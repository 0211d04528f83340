"""Judges the sampler as a whole: many runs of few shots and different seeds have to add up to the distribution.

One long run cannot show a fault that lies in the choice of an engine, or in the seeds of a run's jobs.
"""

import random
from collections import Counter
from functools import cache
from unittest.mock import patch

from qiskit.providers.basic_provider import BasicSimulator
from scipy.stats import binomtest

import qlc
from qlc.api import running
from qlc.execute.plan import NeedsSequence, Planner
from qlc_runtime.engines import choice
from qlc_runtime.engines.stim import engine as stim_engine
from support.generator.runs import Costs
from support.judges import job

_RUNS, _SEQUENCE_RUNS, _JOBS, _FALSE_ALARM = 200, 24, 5, 1e-6
_STEPS = 20_000


def try_many_runs(seed):
    """Try the program of a seed, and count the engines that drew the shots."""
    generator = Costs(seed)
    source, probability = generator.retries() if seed % 4 == 3 else generator.unequal()
    try:
        return (_in_sequence if seed % 4 == 3 else _on_engines)(source, probability, random.Random(seed))
    except Exception as failure:
        failure.add_note(f"{source}To try it again: make fuzz PROGRAMS=1 SEED={4 * seed}")
        raise


def _assert_likely(count, trials, probability, what):
    p_value = binomtest(count, trials, probability).pvalue
    assert p_value > _FALSE_ALARM, f"the sampler is at fault: {count} of {trials} {what}"


def _on_engines(source, probability, rng):
    """The budgets are cut until they lie between the costs of small programs. All runs share one compilation.

    Stim's budget is for further reference states, so its pilot needs two shots, and the run nine.
    """
    shots, first_seed, found, used = rng.choice([1, 2, 9, 9]), rng.getrandbits(32), Counter(), set()
    planner = Planner(job(source, max_steps=_STEPS))
    planner.circuit_or_reason = cache(planner.circuit_or_reason)
    with (
        patch.object(choice, "_TRIAL", 10 ** rng.uniform(-4, -2.3)),
        patch.object(stim_engine, "_SECONDS_PER_GROUP", 10 ** rng.uniform(-4, -2)),
        patch.object(running, "Planner", lambda _: planner),
    ):
        for seed in range(first_seed, first_seed + _RUNS):
            result = qlc.run(source, shots=shots, seed=seed, max_steps=_STEPS)
            found.update(coin for coin, _ in result.counts.elements())
            used.add(result.engine)
    _assert_likely(found[1], shots * _RUNS, probability, "coins show 1")
    return Counter([*used, "two engines for one program"] if len(used) > 1 else used)


def _in_sequence(source, probability, rng):
    """A shot is unfinished if all its tries fail. That is rare, unless the jobs fail alike."""
    first_seed, backend, found = rng.getrandbits(32), BasicSimulator(), Counter()
    with patch.object(Planner, "on_device", side_effect=NeedsSequence(None)):  # Or each run would seek a circuit.
        for seed in range(first_seed, first_seed + _SEQUENCE_RUNS):
            result = qlc.run(source, backend=backend, shots=1, seed=seed, max_jobs=_JOBS, max_steps=_STEPS, optimize=0)
            found.update(result.counts or ["unfinished"])
    _assert_likely(found[0], _SEQUENCE_RUNS, probability, "first tries succeed")
    all_fail = (1 - probability) ** (_JOBS - 1)
    _assert_likely(found["unfinished"], _SEQUENCE_RUNS - found[0], all_fail, "retries never succeed")
    return Counter(["job sequence"])
