"""Reads back each file that qlc writes for a generated program, runs it, and decodes the shots as a device's."""

import tempfile
from collections import Counter
from pathlib import Path

import qlc
from qlc.api.decoding import decoded
from qlc_runtime.base.memory import TooLarge
from support.engines import fits
from support.generator import Generator
from support.generator.counters import Counters
from support.judges import by_host, with_discarded
from support.simulator import TooMuchWork

FILES = [(None, "p.qasm"), (None, "p.qpy"), ("ibm", "p.qasm"), ("ibm", "p.qpy"), ("openqasm3", "p.qasm")]
_SHOTS = 1000


def try_round_trips(seed):
    """Return the files that were tried. One seed in three has loops that only a controller can run."""
    source, tried = (Generator if seed % 3 else Counters)(seed).program().closed, Counter()
    try:
        meaning = by_host(source, negligible=1e-8, most_outcomes=250)
    except (TooMuchWork, TooLarge):
        return tried
    for target, name in FILES if seed % 3 else FILES[-1:]:
        try:
            program = qlc.compile(source, target=target, measure=True, max_steps=1_000_000)
        except qlc.Error as error:
            assert error.code in ("needs-host", "limit", "target"), source
            continue
        size, is_cut = program.stats(), target == "ibm" and program._flat.unfinished is not False
        if meaning.unexplored > 1e-6 or size["qubits"] > 12 or size["gates"] > 1500 or is_cut:
            continue
        with tempfile.TemporaryDirectory() as folder:
            program.save(path := Path(folder, name))
            found = decoded(program._decoder, _as_from_a_device(path, program, seed))
        counts = with_discarded(found.counts, found.discarded) | {"unfinished": found.unfinished}
        assert fits(counts, meaning | {"unfinished": meaning.unfinished}), f"seed {seed}, {target}, {name}"
        tried[target, name] += 1
    return tried


def _as_from_a_device(path, program, seed):
    result = qlc.run(path, shots=_SHOTS, seed=seed)
    fields = [list(vars(value).values()) if isinstance(value, qlc.Record) else [] for value in result.counts.elements()]
    if program._emitter == "openqasm3":
        return fields if "output" in program.qasm().partition("//")[0] else [[]] * _SHOTS
    return Counter(" ".join("".join(map(str, bits)) for bits in shot)[::-1] for shot in fields)
