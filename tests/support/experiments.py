"""Generated programs as experiments: twirled, swept, observed in their final state, and mitigated."""

import random
from collections import Counter
from functools import reduce
from unittest.mock import patch

import numpy as np
import pytest

import qlc
from qlc import pipeline
from qlc.codegen import on_target
from qlc.codegen.layout.transpiler import native_gates
from qlc.codegen.twirling import Spelling, Twirler
from qlc_runtime.base.memory import TooLarge
from qlc_runtime.devices.refusals import DoesNotFit
from qlc_runtime.ir.capabilities import DEFAULT, EVERYTHING
from qlc_runtime.ir.circuit import Assign, walk
from qlc_runtime.ir.stats import stats
from qlc_runtime.ir.to_qiskit import to_qiskit
from support.devices import forbidden, grid
from support.generator import Generator
from support.generator.protocols import Protocols
from support.judges import DISCARDED, assert_agree, by_decoding, by_host, by_reference, job, with_discarded
from support.simulator import TooMuchWork

_PAULIS = {"I": np.eye(2), "X": np.array([[0, 1], [1, 0]]), "Y": np.array([[0, -1j], [1j, 0]]), "Z": np.diag([1, -1])}
_STEPS = 60_000


def counted(trial, seeds):
    """Run a trial for each seed, and add up what they count."""
    counts = Counter()
    for seed in seeds:
        try:
            counts.update(trial(seed))
        except (TooMuchWork, TooLarge):
            counts["too large"] += 1
        except Exception as failure:
            failure.add_note(f"To try it again: make fuzz PROGRAMS=1 SEED={seed}")
            raise
    return counts


def try_twirling(seed):
    """Each instance means what its circuit does, and has no more of what is costly."""
    rng = random.Random(seed)
    source = Generator(seed).program().closed if seed % 3 else Protocols(seed).protocol().source
    device = grid(gate=rng.choice(["cz", "ecr", "rzz"]), branches=True, seed=seed) if seed % 2 else None
    flags = {"target": device, "unroll": 2, "decouple": rng.random() < 0.3} if device else {}
    request = job(
        source, max_steps=_STEPS, optimize=rng.randrange(2), without_target=rng.choice([DEFAULT, EVERYTHING]), **flags
    )
    try:
        flat = pipeline.flatten(request, *(lowered := pipeline.lower(request)))
        if len(walk(flat.ops)) > 200:
            raise TooMuchWork
        with patch.object(on_target, "_MOST_ROUTES", 2):
            _, circuit, decoder = pipeline.finish(request, flat, lowered[1])
    except (qlc.Error, DoesNotFit):
        return ["no circuit"]
    limits = {"negligible": 1e-6, "most_work": 4e6}
    expected, bits = by_decoding(circuit, decoder, **limits), [bit for each in circuit.registers for bit in each.bits]
    spelling = Spelling(*(native_gates(each, device.target) for each in Spelling())) if device else Spelling()
    twirler, draws = Twirler(circuit, spelling), np.random.default_rng(seed)
    for _ in range(2):
        instance, flips = twirler.instance([rng.random() < 0.5 for _ in twirler.readings], (), draws)
        costs = "two_qubit_gates", "measurements", "feed_forward_rounds"
        assert [stats(instance)[name] for name in costs] == [stats(circuit)[name] for name in costs]
        assert not (device and forbidden(to_qiskit(instance), device.target))
        undone = [Assign((bit,), (bit ^ True,)) for place, bit in enumerate(bits) if flips >> place & 1]
        found = by_decoding(instance.replace(ops=instance.ops + undone), decoder, **limits)
        if expected or found:
            assert_agree(expected, found, 1e-8, most_open=1)
    met = {"twirled": True, "twirled on a device": device, "twirled with a store": twirler.stored}
    return [name for name, holds in met.items() if holds]


def try_values(seed):
    """A program that is compiled with its parameters open has, at their values, the reference's state."""
    generated, rng = Generator(seed).program(), random.Random(seed)
    names = tuple(f"t{number}" for number in range(len(generated.parameters)))
    start, _, last = generated._replace(parameters=names).closed.rpartition("let main =")
    source = f"{start}let main {' '.join(f'({name} : real)' for name in names)} ={last}"
    state = by_reference(generated.closed, most_steps=6000, measure=False, negligible=1e-9)
    if state.unexplored > 1e-7:
        raise TooMuchWork
    flags = {
        "optimize": rng.randrange(3),
        "max_steps": _STEPS,
        "engine": rng.choice([None, "sparse", "host", None]),
        "exact": True,
    }
    states = [matrix for value, matrix in state.states.items() if value != DISCARDED]
    width = len(states[0]).bit_length() - 1 if len(set(map(len, states))) == 1 else 0
    strings = ["".join(rng.choices("IXYZ", k=width)) for _ in range(3 * bool(width))]
    found = qlc.run(source, observe=strings, _sweep=[generated.parameters] if names else None, **flags)
    result = found[0] if names else found
    for string, expectation in zip(strings, result.expectations, strict=True):
        wanted = np.trace(reduce(np.kron, map(_PAULIS.get, string)) @ sum(states)) / np.trace(sum(states))
        assert expectation.value == pytest.approx(wanted.real, abs=1e-5), source
    measured = by_reference(generated.closed, most_steps=6000, negligible=1e-9)
    assert_agree(dict(measured), with_discarded(result.probabilities, result.discarded), 1e-5)
    return ["bound"] * bool(names) + [f"observed on {result.engine}"] * bool(width)


def mitigated_deviations(seed):
    """Return how many standard errors a mitigated mean is from that of the same protocol with perfect readout."""
    source, rng = Protocols(seed).protocol().source, random.Random(seed)
    truth = by_host(source, noise="0.02,meas=0", negligible=1e-9, most_outcomes=300)
    scores = {value: rng.uniform(-1, 1) for value in sorted(truth) if value != DISCARDED}
    if (kept := sum(map(truth.get, scores))) < 0.3:
        return []
    try:
        result = qlc.run(source, noise="0.02,meas=0.06", mitigate=True, twirl=64, shots=20_000, seed=seed)
    except qlc.Error as error:
        assert error.code in ("target", "needs-host") and "`--mitigate`" in str(error), error
        return []
    value, error = result.mean(lambda each: scores.get(qlc.show(each), 1))
    return [(value - sum(score * truth[each] for each, score in scores.items()) / kept) / (error + 1e-9)]
