"""Runs the files for controllers on other people's simulators: Q#'s for OpenQASM, and qir-runner for QIR."""

import re
import tempfile
from collections import Counter
from pathlib import Path

import qir_qis
import qirrunner
from qdk import openqasm

import qlc
from qlc.api.decoding import decoded
from qlc_runtime.base.memory import TooLarge
from qlc_runtime.results.decoder import from_json
from support.engines import fits
from support.generator import Generator
from support.generator.counters import Counters
from support.generator.guards import Guards
from support.judges import by_host, with_discarded
from support.simulator import TooMuchWork

TARGETS = "openqasm3", "qir"
_LEVELS = [{"optimize": 0}, {}, {}, *({"optimize": 2, "minimize": goal} for goal in ("gates", "depth", "qubits"))]


def runner_output(path, shots, seed=1):
    handler = qirrunner.OutputHandler()
    qirrunner.run(str(path), shots=shots, rng_seed=seed, output_fn=handler.handle)
    return handler.get_output()


def elsewhere(source, target, shots, **options):
    """Return a peer's counts."""
    program = qlc.compile(source, target=target, measure=True, **options)
    return program.decode(output_of(program, target, shots))


def output_of(program, target, shots):
    """Return what a peer gives out. Quantinuum's compiler has to accept the QIR too, unless it has a barrier."""
    if target == "openqasm3":
        semantics = openqasm.OutputSemantics.OpenQasm
        found = openqasm.run(program.qasm(), shots, output_semantics=semantics, seed=1)
        return found if "output" in program.qasm().partition("//")[0] else [[]] * shots
    with tempfile.TemporaryDirectory() as folder:
        program.save(path := Path(folder, "p.bc"))
        if "barrier" not in program.qir():
            qir_qis.validate_qir(path.read_bytes())
        return runner_output(path, shots)


def try_controllers(seed):
    """Try a seed's program, and count its features. Two seeds in three have loops that only a controller can run."""
    generator = (Counters if seed % 3 else Generator)(seed)
    source = re.sub(r"delay \de-\d", "barrier", generator.program().closed)  # Neither simulator has delays.
    options = _LEVELS[seed // 3 % len(_LEVELS)] | {"max_steps": 1_000_000}
    try:
        meaning = by_host(source, negligible=1e-8, most_outcomes=250)
        size = qlc.compile(source, target="qir", **options).stats()
    except (TooMuchWork, TooLarge):
        return Counter(["too large"])
    except qlc.Error as error:
        assert error.code in ("needs-host", "limit"), source
        return Counter(["no circuit"])
    if meaning.unexplored > 1e-6 or size["qubits"] > 14 or size["gates"] > 3000:
        return Counter(["too large"])
    _assert_both_give(meaning, source, options)
    text = qlc.compile(source, target="openqasm3", **options).qasm()
    return Counter(["tried", *generator.features, *set(re.findall(r"\b(for|while) ", text))])


def try_guards(seed):
    """A shot is unfinished exactly if it runs an operation that has no value in 64 bits, on a measured number."""
    generator = Guards(seed)
    source, twin = generator.programs()
    meaning = {re.sub(r"^inl ", "", value).replace("inr ()", "unfinished"): p for value, p in by_host(twin).items()}
    _assert_both_give(meaning, source, _LEVELS[seed % len(_LEVELS)] | {"max_steps": 1_000_000})
    return Counter(generator.features)


def _assert_both_give(meaning, source, options):
    for target, shots in zip(TARGETS, (300, 1500), strict=True):
        program = qlc.compile(source, target=target, measure=True, **options)
        stored = from_json(program._decoder.to_json())
        found = decoded(stored, output_of(program, target, shots))
        counts = with_discarded(found.counts, found.discarded) | {"unfinished": found.unfinished}
        assert fits(counts, meaning), f"{target} is at fault with {options}: {counts} against {meaning}\n{source}"
