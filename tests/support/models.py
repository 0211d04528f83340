"""Runs generated programs under generated noise models, in every way that qlc has.

A protocol is judged by `support.density`. So is a call that `-O0` decomposes, as the gates that it is decomposed into.
The main generator's programs have no such judge, so there the host and the circuit have to agree.
"""

import itertools
import random
import re
from collections import Counter
from contextlib import contextmanager

import numpy as np

import qlc
from qlc import pipeline
from qlc.api.request import request as request_for
from qlc.options import AER_METHODS, OBJECTIVES
from qlc.passes.manager import run_passes
from qlc_runtime.base.memory import TooLarge
from qlc_runtime.ir.circuit import Gate, New, walk
from support.density import Interpreter
from support.engines import SHOTS, bounds_for, fits
from support.generator import Generator, trees
from support.generator.protocols import Protocols, as_option, random_model
from support.generator.scope import listed
from support.judges import assert_agree, by_decoding, by_flat, by_host, with_discarded
from support.simulator import TooMuchWork

CALLS = "ctrl", "oracle", "declared gate"
_HOST_SHOTS, _AER_SHOTS = 300, 200
_TOLERANCE = 1e-8
_ROTATION = re.compile(r"\b(R[XYZ]|C?P|U) \(")


@contextmanager
def _reporting(source, model, seed):
    try:
        yield
    except Exception as failure:
        failure.add_note(f"{source}-- noise={as_option(model)!r}\nTo try it again: make fuzz PROGRAMS=1 SEED={seed}")
        raise


class _Judge:
    """Holds runs of a program against what the interpreter finds for its statements."""

    def __init__(self, source, model, statements, bits, qubits):
        self.source, self.noise = source, as_option(model)
        interpreter = Interpreter(model, trees.BITS if bits else ())
        matrices = interpreter.run(statements).matrices(qubits)
        self.density, probabilities = matrices.sum(axis=0), Counter()
        for values, matrix in zip(interpreter.values, matrices, strict=True):
            shown = [values[trees.BITS.index(bit)] for bit in bits]
            for kets, p in zip(itertools.product((0, 1), repeat=len(qubits)), matrix.diagonal().real, strict=True):
                value = (*shown, *map(qlc.Ket, kets))
                probabilities[value if value[1:] else value[0]] += max(p, 0)
        self.expected = with_discarded(probabilities, interpreter.discarded)
        assert abs(sum(self.expected.values()) - 1) < 1e-9

    def check(self, **flags):
        try:
            result = qlc.run(self.source, noise=self.noise, **flags)
            if result.shots is None:
                assert_agree(self.expected, with_discarded(result.probabilities, result.discarded), _TOLERANCE)
                assert result.density is None or np.allclose(result.density, self.density, rtol=0, atol=_TOLERANCE)
            else:
                counts = with_discarded(result.counts, result.discarded)
                assert counts and sum(counts.values()) == flags["shots"], "shots are missing"
                assert fits(counts, self.expected), f"{counts} against {self.expected}"
        except Exception as error:
            raise AssertionError(f"the run with {flags} is at fault: {type(error).__name__}: {error}") from error
        assert result.engine == flags.get("engine", result.engine)
        return result.engine


def _level(rng):
    return rng.choice([{"optimize": 0}, {}, {"optimize": 2, "minimize": rng.choice(OBJECTIVES)}])


def _runs(protocol, rng, seed):
    """Yield the flags of each run of a protocol. Aer is slow, so it gets one method."""
    exact, sampled = {"exact": True, "engine": "paths"}, {"shots": SHOTS, "seed": seed}
    yield from (exact | {"optimize": level} for level in (0, 1))
    yield exact | {"optimize": 2, "minimize": rng.choice(OBJECTIVES)}
    has_loop = "let rec" in protocol.source
    if not has_loop:  # IBM's devices have none.
        yield exact | {"target": "ibm"} | _level(rng)
    yield {"exact": True, "engine": "host"} | rng.choice([{}, {"density": True}, {"density": True}])
    yield from (sampled | {"engine": engine, "shots": _HOST_SHOTS} for engine in ("host", "sparse"))
    yield sampled | rng.choice([{}, {"engine": "paths"}]) | _level(rng)
    yield sampled | {"engine": "near_clifford"} | _level(rng)
    if protocol.is_clifford:
        yield from (sampled | {"engine": "stim", "optimize": level} for level in (0, 1))
    has_stabilizers = protocol.is_clifford and not (has_loop or _ROTATION.search(protocol.source))
    method = rng.choice(
        [*(each for each in AER_METHODS if each != "stabilizer"), *["stabilizer"] * 3 * has_stabilizers]
    )
    yield sampled | {"engine": method, "shots": _AER_SHOTS, "optimize": rng.randrange(2)}


def try_protocol(seed):
    """Try the protocol of a seed, and count its features and the engines."""
    generator = Protocols(seed)
    protocol, model = generator.protocol(), random_model(generator.random)
    bits = [name for name in protocol.returned if name in trees.BITS]
    with _reporting(protocol.source, model, seed), bounds_for(seed):
        try:
            judge = _Judge(protocol.source, model, protocol.statements, bits, protocol.returned[len(bits) :])
        except TooMuchWork:
            return Counter(["too large"])
        engines = {judge.check(**flags) for flags in _runs(protocol, generator.random, seed)}
    return Counter([*generator.features, *engines])


def _call(seed):
    """Return a program with one call that `-O0` decomposes, and which kind of call that is."""
    generator = Generator(seed)
    generator.experiments = False
    names = "abcd"[: generator.pick(2, 2, 3, 3, 4)]
    every, declared = f"({listed(names)})", [*generator.declared.get(len(names), [])]
    kind = generator.pick("ctrl", "ctrl", "oracle", *["declared gate"] * 2 * bool(declared))
    if kind == "oracle":
        step = generator.oracle(names)
    else:
        function = f"(ctrl {generator.unitary(len(names) - 1, 2)})" if kind == "ctrl" else generator.pick(*declared)
        step = f"{generator.pick('', '', 'adjoint ')}{function} @ {every}; "
    start = "".join(f"let {name} = RY {0.7 + place / 2} (new 0) in " for place, name in enumerate(names))
    ending = listed(f"RX {0.4 + place / 2} {name}" for place, name in enumerate(names))
    return generator.with_gates(f"let main = {start}\n{step}\n({ending})\n"), kind


def _gates_of_level_0(source):
    """Return the circuit without noise as statements, and its returned qubits."""
    request = request_for(source, "main", [], 1_000_000, optimize=0)
    flat = pipeline.flatten(request, *pipeline.lower(request))
    flat, backwards = run_passes(pipeline.level_0(flat), flat), []
    live = set(flat.outputs)
    for op in reversed([op for op in flat.ops if type(op) in (Gate, New)]):
        wires = op.wires if type(op) is Gate else [op.wire]
        backwards += [trees.Drop(wire) for wire in wires if wire not in live]
        if type(op) is Gate:
            backwards.append(trees.Apply(op.kind.name, wires, [trees.Angle(angle) for angle in op.angles]))
            live.update(wires)
        else:
            backwards.append(trees.Make(op.wire, "0"))
            live.discard(op.wire)
    return backwards[::-1], flat.outputs


def try_decomposed_call(seed):
    """Try the call of a seed, and count its kind."""
    (source, kind), rng = _call(seed), random.Random(f"call {seed}")
    model = {name: rate / 4 for name, rate in random_model(rng).items() if name != "I"}  # No circuit has an `I`.
    with _reporting(source, model, seed):
        statements, qubits = _gates_of_level_0(source)
        try:
            judge = _Judge(source, model, statements, (), qubits)
        except TooMuchWork:
            return Counter(["too large"])
        judge.check(density=True)
        judge.check(exact=True, engine="paths", **_level(rng))
    return Counter([kind])


def try_host_against_circuit(seed):
    """Try the main generator's program under a model, and count how that went."""
    program, rng = Generator(seed).program(2), random.Random(f"model {seed}")
    model, limits = random_model(rng), {"negligible": 1e-5, "most_work": 6e6}
    flags = {"measure": program.measure, "noise": as_option(model), **_level(rng)}
    request = request_for(program.closed, "main", [], 1_000_000, **flags)
    with _reporting(program.closed, model, seed):
        lowered, interface = pipeline.lower(request)
        try:
            flat = pipeline.flatten(request, lowered, interface)
        except qlc.Error as error:
            assert error.code in ("needs-host", "limit"), error
            return Counter(["left to the host" if "under a noise model" in error.message else "no circuit"])
        try:
            if len(walk(flat.ops)) > 600:
                raise TooMuchWork
            staged = by_flat(flat, interface.output, **limits)
            _, circuit, decoder = pipeline.finish(request, flat, interface)
            assert_agree(staged, by_decoding(circuit, decoder, outputs=len(flat.outputs), **limits), _TOLERANCE, 0.05)
            bounds = {"negligible": 1e-5, "most_outcomes": 300, "most_amplitudes": 1 << 18}
            host = by_host(program.closed, measure=program.measure, noise=as_option(model), **bounds)
        except (TooMuchWork, TooLarge):
            return Counter(["too large"])
        assert_agree(host, staged, _TOLERANCE, most_open=1)
    return Counter(["agreed" if host.unexplored < 0.01 else "too large"])
