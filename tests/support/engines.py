"""Compares each engine with the exact distribution of a generated program's circuit."""

import math
import random
from collections import Counter
from contextlib import ExitStack, contextmanager, suppress
from unittest.mock import patch

from scipy.stats import binomtest, chi2

import qlc
from qlc import pipeline
from qlc_runtime.base.listener import Listener
from qlc_runtime.base.seeds import Seeds
from qlc_runtime.engines.aer.jobs import AerSampler
from qlc_runtime.engines.near_clifford import engine as near_clifford
from qlc_runtime.engines.near_clifford import table
from qlc_runtime.engines.near_clifford.engine import NearCliffordEngine
from qlc_runtime.engines.paths import engine as paths
from qlc_runtime.engines.program.liveness import without_dead_steps
from qlc_runtime.engines.program.writing import sim_program
from qlc_runtime.engines.stim import engine as stim_engine
from qlc_runtime.engines.stim import frames, references, schedule
from qlc_runtime.engines.stim.engine import StimEngine, first_obstacle
from qlc_runtime.faults import paths as fault_paths
from qlc_runtime.ir.capabilities import DEFAULT, EVERYTHING, IBM
from qlc_runtime.ir.circuit import Gate, While, walk
from qlc_runtime.ir.gates import GATES
from qlc_runtime.ir.rewriting import replace_gates
from support.generator import Generator
from support.judges import assert_agree, by_decoding, job, with_discarded
from support.simulator import TooMuchWork

SHOTS = 20_000
_ITERATIONS, _FALSE_ALARM = 500, 1e-7
_MOST_ACTIVE = 8
_SMALL_BOUNDS = [
    (near_clifford, "_MOST_SHOTS", 4096),
    (table, "_FEW_STATES", 2),
    (fault_paths, "_FEW_ROWS", 4),
    (paths, "_COMFORTABLE", 1600),
    (stim_engine, "_MOST_SHOTS", 8192),
    (stim_engine, "_MOST_BITS", 1 << 17),
    (stim_engine, "_FEW_GROUPS", 1),
    (frames, "_MOST_SHOTS", 1024),
    (frames, "_LONGEST_RECORD", 4),
    (schedule, "_MOST_MEASUREMENTS", 2),
    (references, "_MOST_REMEMBERED", 4000),
]


@contextmanager
def bounds_for(seed):
    """For odd seeds, tables, batches and records are tiny, so they are split, moved and forgotten."""
    with ExitStack() as patches:
        for module, name, value in _SMALL_BOUNDS if seed % 2 else ():
            patches.enter_context(patch.object(module, name, value))
        yield


def fits(counts, expected):
    """Whether the counts pass Pearson's chi-squared test, with rare values pooled. A correct engine fails once in ten million."""
    counts = {value: round(count) for value, count in counts.items()}
    shots = sum(counts.values())
    if any(count and expected.get(value, 0) < 1e-12 for value, count in counts.items()):
        return False
    common = {value: p * shots for value, p in expected.items() if p * shots >= 50}
    rare, rare_share = shots - sum(counts.get(value, 0) for value in common), max(0, 1 - sum(common.values()) / shots)
    distance = sum((counts.get(value, 0) - mean) ** 2 / mean for value, mean in common.items())
    return min(chi2.sf(distance, max(1, len(common))), binomtest(rare, shots, rare_share).pvalue) > _FALSE_ALARM


def assert_fits(found, meaning, engine):
    counts = with_discarded(found.counts(), found.discarded) | {"unfinished": found.unfinished}
    expected = meaning | {"unfinished": meaning.unfinished}
    assert fits(counts, expected), f"{engine} is at fault: {counts} against {meaning}"


def try_engines(seed):
    """Count the engines that were tried."""
    rng, tried = random.Random(seed), Counter()
    has = rng.choice([DEFAULT, EVERYTHING, EVERYTHING, IBM])
    circuit, decoder = _circuit(seed, has, rng.choice([0, 1, 1, 2]))
    if circuit.qubits > 16 or len(walk(circuit.ops)) > 600:
        return tried
    with bounds_for(seed):
        with suppress(TooMuchWork):
            meaning = _meaning(circuit, decoder)
            engine = paths.PathsEngine(_sim_program(circuit, decoder), _ITERATIONS)
            exact = engine.probabilities(Listener())
            assert_agree(with_discarded(exact.counts(), exact.discarded), dict(meaning), 1e-8)
            assert abs(exact.unfinished - meaning.unfinished) < 1e-8, "paths is at fault"
            assert_fits(engine.sample(SHOTS, Seeds(seed), Listener()), meaning, "paths")
            tried["paths"] += 1
            near = NearCliffordEngine(_sim_program(circuit, decoder), _ITERATIONS)
            if max(near.widths) <= _MOST_ACTIVE:
                assert_fits(near.sample(SHOTS // 4, Seeds(seed), Listener()), meaning, "near_clifford")
                tried["near_clifford"] += 1
            if has is DEFAULT and circuit.qubits < 10:
                assert_fits(
                    AerSampler(circuit, decoder, _ITERATIONS).sample(1000, Seeds(seed), Listener()), meaning, "Aer"
                )
                tried["aer"] += 1
        with suppress(TooMuchWork):
            versions = [circuit.replace(ops=replace_gates(circuit.ops, _as_clifford(kept))) for kept in (["RY"], [])]
            circuit = next(each for each in versions if not first_obstacle(_sim_program(each, decoder)))
            meaning = _meaning(circuit, decoder)
            engine = StimEngine(_sim_program(circuit, decoder), _ITERATIONS)
            assert_fits(engine.sample(SHOTS, Seeds(seed), Listener()), meaning, "Stim")
            tried.update(["stim", "stim with a loop"] if circuit.has(While) else ["stim"])
    return tried


def _sim_program(circuit, decoder):
    return without_dead_steps(sim_program(circuit, decoder))


def _circuit(seed, has, level):
    request = job(Generator(seed).program().closed, optimize=level, without_target=has)
    lowered = pipeline.lower(request)
    try:
        _, circuit, decoder = pipeline.build(request, *lowered)
    except qlc.Error:
        _, circuit, decoder = pipeline.build(request.replace(options=request.options.replace(unroll=2)), *lowered)
    return circuit, decoder


def _meaning(circuit, decoder):
    meaning = by_decoding(circuit, decoder, negligible=1e-11, most_work=4e6)
    if meaning.unexplored > 1e-9:
        raise TooMuchWork
    return meaning


def _as_clifford(kept):
    """Return a rewriting to Clifford gates: another program, but as good a test. Angles become ±π/2, or ±π for CP."""

    def replacement(gate):
        name = gate.kind.name
        if gate.kind.is_clifford or name in kept:
            return [gate]
        if gate.angles:
            size = math.pi if name == "CP" else math.pi / 2
            return [gate.replace(angles=tuple(math.copysign(size, angle) for angle in gate.angles))]
        return [Gate(GATES[{"CCX": "CX", "CSWAP": "SWAP"}.get(name, "S")], gate.wires[-2:])]

    return replacement
