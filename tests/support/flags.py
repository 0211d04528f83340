"""Runs a generated program under generated flags. Each run gives the reference's answer, or refuses a flag by name.

Which runs are refused is worked out here, from the manual and from whether the flags leave the program a circuit.
"""

import math
import random
import re
from collections import Counter
from contextlib import suppress
from unittest.mock import patch

from qiskit.providers.basic_provider import BasicSimulator
from qiskit_aer import AerSimulator

import qlc
from qlc import pipeline
from qlc.options import ON_THE_HOST
from qlc_runtime.base.memory import TooLarge
from qlc_runtime.engines.sparse import engine as sparse_engine
from qlc_runtime.engines.stim import engine as stim_engine
from qlc_runtime.ir.circuit import Gate, While, walk
from support.engines import fits
from support.generator import Generator
from support.generator.runs import Routes
from support.judges import DISCARDED, assert_agree, by_decoding, by_host, by_reference, job, with_discarded
from support.simulator import TooMuchWork

OUTCOMES = (
    *("sampled", "exact", "with a cluster", "on Aer", "on a backend", "by the host", "approximated", "unrolled"),
    *("contradiction refused", "refused for want of a circuit", "with noise", "with memory"),
    *("on a named engine", "engine refused", "twirled"),
)
_SHOTS, _STEPS = 400, 60_000
_AER_METHODS = "statevector", "stabilizer", "matrix_product_state", "density_matrix"
_ROTATION = r"\b(r[xyz]|c?p|U)(__body)?\("


def generated_request(seed):
    """Return a program, and the flags that are not left at their defaults."""
    rng = random.Random(f"request {seed}")
    source = Routes(seed).program() if seed % 4 else Generator(seed).program(1).closed
    choices = {
        "optimize": [0, None, None, 2],
        "minimize": [None] * 5 + ["depth", "qubits", "t"],
        "target": [None, None, "ibm"],
        "precision": [None, None, 0.3, 0.02],
        "unroll": [None, None, None, 2, 3],
        "exact": [None, True],
        "density": [None] * 11 + [True],
        "backend": [None] * 6 + ["aer", "aer", AerSimulator, BasicSimulator],
        "seed": [seed, -seed, 2**70 + seed],
        "cluster": [None] * 7 + [True],
    }
    flags = {name: value for name, values in choices.items() if (value := rng.choice(values)) is not None}
    if flags.get("optimize") != 2 and rng.random() < 0.9:
        flags.pop("minimize", None)
    # A wrong bit would let shots reach the division by zero that some programs have.
    models = ["one=0.05,two=0.2", {"T": 0.3, "CNOT": 0.1}, *[0.05] * 2 * ("1 / 0" not in source)]
    engines = ["stim", "paths", "paths", "host", "sparse", *_AER_METHODS]
    for name, share, values in (("noise", 0.25, models), ("engine", 0.4, engines), ("memory", 0.2, [True])):
        more = flags | {name: rng.choice(values)}
        if rng.random() < (share if _contradictions(more) == _contradictions(flags) else share / 10):
            flags = more
    if rng.random() < 0.3 and "noise" not in flags:  # Without readout errors, neither changes the distribution.
        flags |= rng.choice([{"twirl": 3}, {"twirl": 17}, {"twirl": 5, "mitigate": True}])
    return source, flags


def _contradictions(flags):
    """Return the flags that conflict with others. The refusal has to name one of them."""
    is_exact, device = "exact" in flags or "density" in flags, flags.get("backend") not in (None, "aer")
    engine = flags.get("engine")
    unfit = [
        "backend" in flags and (device or engine not in _AER_METHODS),
        "density" in flags and engine not in ON_THE_HOST,
        is_exact and engine not in ("paths", *ON_THE_HOST),
        engine in ON_THE_HOST and {"precision", "unroll", "target"} & set(flags),
    ]
    rules = {
        "--noise": "noise" in flags and (device or "precision" in flags),
        f"engine `{engine}`": engine and any(unfit),
        "`memory`": "memory" in flags and is_exact,
        "--minimize": "minimize" in flags and flags.get("optimize") != 2,
        "--precision": "precision" in flags and (device or "density" in flags),
        "--unroll": "unroll" in flags and "density" in flags,
        "--exact": is_exact and device,
        "--cluster": "cluster" in flags and (is_exact or device),
    }
    return [flag for flag, holds in rules.items() if holds]


def _is_beyond(engine, circuit):
    """Whether an engine may refuse a circuit, for its gates or its width."""
    if engine in ("stim", "stabilizer"):
        return any(type(op) is Gate and not op.kind.is_clifford for op in walk(circuit.ops))
    return circuit.qubits > {"statevector": 24, "density_matrix": 12}.get(engine, math.inf)


def try_request(seed, cluster):
    """Try the request of a seed, and return the counts of its outcomes."""
    source, flags = generated_request(seed)
    try:
        return _Trial(source, flags, cluster).run()
    except (TooMuchWork, TooLarge):
        return Counter(["too large"])
    except Exception as failure:
        failure.add_note(f"{source}-- {flags}\nTo try it again: make fuzz PROGRAMS=1 SEED={seed // 4}")
        raise


class _Trial:
    def __init__(self, source, flags, cluster):
        self.source, self.flags = source, flags
        self.options = flags | {"max_steps": _STEPS} | ({"cluster": cluster} if "cluster" in flags else {})
        self.has_device = callable(flags.get("backend"))
        if self.has_device:
            self.options["backend"] = flags["backend"]()

    def result(self, **changes):
        with (
            patch.object(stim_engine, "_MOST_SHOTS", 1),  # So there are several batches for a cluster.
            patch.object(sparse_engine, "_EASY_WIDTH", 1 if self.flags["seed"] % 2 else 20),  # So the plan takes it.
        ):
            return qlc.run(self.source, shots=_SHOTS, **self.options | changes)

    def shaping(self, *others):
        """Return the options that shape the circuit."""
        names = "optimize", "minimize", "precision", "unroll", *others
        return {name: self.options[name] for name in names if name in self.options}

    def run(self):
        if contradicting := _contradictions(self.flags):
            self.assert_refused(qlc.UsageError, contradicting)
            return Counter(["contradiction refused"])
        if "noise" in self.flags:  # The reference knows no model. `support.models` judges the host.
            bounds = {"negligible": 1e-7, "most_outcomes": 300, "most_amplitudes": 1 << 18}
            expected = by_host(self.source, noise=self.flags["noise"], **bounds)
        else:
            expected = by_reference(self.source, most_steps=6000, negligible=1e-7)
        if expected.unexplored > 1e-4:
            raise TooMuchWork
        if "density" in self.flags and len({value.count("|") for value in expected if value != DISCARDED}) > 1:
            self.assert_refused((qlc.UsageError, qlc.Error), ["--density", "--target"])
            return Counter(["contradiction refused"])
        asking = [f"--{name}" for name in ("precision", "unroll", "target") if name in self.flags]
        engine = self.flags.get("engine")
        asking += [f"engine `{engine}`"] if engine not in (None, *ON_THE_HOST) else []
        circuit = self.circuit() if asking else None
        if asking and not circuit and (not self.has_device or "unroll" in self.flags):
            self.assert_refused((qlc.Error, qlc.UsageError) if engine else qlc.Error, asking)
            return Counter(["refused for want of a circuit"])
        if circuit and {"precision", "unroll"} & set(self.flags):
            expected = self.circuit_meaning(*circuit, expected)
        try:
            result = self.result()
        except qlc.UsageError as error:
            assert engine and _is_beyond(engine, circuit[0]) and f"engine `{engine}`" in str(error), error
            return Counter(["engine refused"])
        except qlc.Error as error:
            if engine == "sparse" and {"exact", "noise"} <= set(self.flags) and "followed at once" in error.message:
                raise TooMuchWork from None  # It keeps the errors apart that a dense state would mix.
            if "mitigate" in self.flags and self.has_device and "`--mitigate` has to know" in str(error):
                assert self.circuit()[0].has(While)
                return Counter(["loop not mitigated"])
            # A job sequence needs all qubits measured where the program decides, and knows no path to be impossible.
            assert self.has_device and not self.circuit() and error.code in ("target", "evaluation"), error
            return Counter(["no job sequence"])
        self.assert_right(result, expected)
        return Counter(self.outcomes(result))

    def assert_refused(self, kind, flags):
        try:
            result = self.result()
        except kind as refusal:
            assert any(flag in str(refusal) for flag in flags), f"the refusal names none of {flags}: {refusal}"
        else:
            raise AssertionError(f"one of {flags} was ignored: {result!r}")

    def circuit(self):
        """Return the circuit that the flags ask for and its decoder, or None if there is none."""
        request = job(self.source, max_steps=_STEPS, **self.shaping("target", "backend", "noise"))
        with suppress(qlc.Error):
            _, circuit, decoder = pipeline.build(request, *pipeline.lower(request))
            return circuit, decoder
        return None

    def circuit_meaning(self, circuit, decoder, reference):
        """Return the circuit's meaning, which differs from the reference only as the flags allow.

        In a loop, each iteration adds its error.
        """
        if circuit.qubits > 14 and not circuit.is_laid_out:
            raise TooMuchWork
        found = by_decoding(circuit, decoder, negligible=1e-9, most_work=1e7)
        if not (circuit.has(While) and "precision" in self.flags) and found:
            tolerance = self.flags.get("precision", 1e-4 if self.has_device else 1e-7)
            assert_agree(reference, found, tolerance, most_open=1, cut="unroll" in self.flags)
        if "precision" in self.flags:
            self.assert_no_rotation()
        return found

    def assert_no_rotation(self):
        for target in (self.flags.get("target"), "qir"):
            with suppress(qlc.Error):
                program = qlc.compile(self.source, measure=True, target=target, max_steps=_STEPS, **self.shaping())
                assert not re.search(_ROTATION, program.qir() if target == "qir" else program.qasm())

    def assert_right(self, result, expected):
        found, slack = with_discarded(result.probabilities, result.discarded), expected.unexplored + 1e-8
        assert result.engine == self.flags.get("engine", result.engine), "`--engine` was ignored"
        if result.shots is None:
            errors = [abs(found.get(value, 0) - expected.get(value, 0)) for value in {*found, *expected}]
            complaint = f"a flag was ignored, or the answer is wrong: {found} against {expected}"
            assert all(error <= slack for error in errors), complaint
            assert abs(result.unfinished - expected.unfinished) <= slack
            return
        if "mitigate" in self.flags and self.has_device:  # Some instances take wrong branches, and get no weight.
            shares = with_discarded(result.probabilities, 0)
            errors = [
                abs(shares.get(value, 0) - expected.get(value, 0)) for value in {*shares, *expected} - {DISCARDED}
            ]
            assert result.shots == _SHOTS and max(errors, default=0) < 0.25, f"{shares} against {expected}"
            return
        counts = Counter({"unfinished": result.unfinished})
        for value, count in with_discarded(result.counts, result.discarded).items():
            counts[value if value in expected else "unexplored"] += count
        unfinished = expected.unfinished + (1e-6 if self.has_device else 0)
        shares = expected | {"unfinished": unfinished, "unexplored": expected.unexplored}
        assert result.shots == _SHOTS and fits(counts, shares), f"the shots are wrong: {counts} against {shares}"
        if self.flags["seed"] % 3 == 0:
            assert self.result().counts == result.counts, "`--seed` was ignored"
        if "cluster" in self.flags:
            alone = self.result(cluster=None)
            assert (alone.counts, alone.discarded) == (result.counts, result.discarded), "the cluster has other counts"
        if "memory" in self.flags:
            without_value = Counter({None: result.unfinished + result.discarded})
            assert Counter(result.memory) == result.counts + without_value, "`memory` has other shots than the counts"
        if self.flags.get("backend") == "aer":
            assert result.engine in _AER_METHODS or not self.circuit(), "`--backend aer` was ignored"

    def outcomes(self, result):
        met = {
            "sampled": result.shots is not None,
            "exact": result.shots is None,
            "with a cluster": "cluster" in self.flags,
            "with noise": "noise" in self.flags,
            "with memory": "memory" in self.flags,
            "twirled": "twirl" in self.flags and self.has_device,
            "on a named engine": "engine" in self.flags,
            "on Aer": result.engine in _AER_METHODS,
            "on a backend": self.has_device,
            "by the host": result.engine == "host",
            "approximated": "precision" in self.flags,
            "unrolled": result.unfinished > 0.001,
        }
        return [name for name, holds in met.items() if holds]


def try_few_steps(seed):
    """The steps may run out anywhere. That is an error with a place, or unfinished shots, and never a crash."""
    source, flags = generated_request(seed)
    rng, outcomes = random.Random(seed), Counter()
    for command in (qlc.run, qlc.compile):
        options = {"max_steps": round(10 ** rng.uniform(0, 4)), "unroll": rng.choice([None, 2, 1000])}
        if command is qlc.run:
            options |= {"exact": "exact" in flags, "shots": 5, "noise": flags.get("noise")}
        else:
            options |= {"target": rng.choice([None, "ibm", "qir"])}
        try:
            command(source, **options)
            outcomes["answered"] += 1
        except qlc.Error as error:
            assert error.file == "<program>", error
            outcomes["refused"] += 1
    return outcomes
