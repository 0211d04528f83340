"""Tries one generated program in every way that qlc has, and counts what could not be tried.

This is differential testing. The flat circuit is compared with the reference semantics and the host. Each pass, level
and target is then compared with the flat circuit, so that a failure names the one that is at fault.
"""

import random
from collections import Counter
from contextlib import ExitStack, contextmanager
from unittest.mock import patch

import qlc
from qlc import pipeline
from qlc.api.request import request
from qlc.codegen import on_target
from qlc.codegen.emit.qasm import to_qasm
from qlc.codegen.layout import routing, selection
from qlc.passes import catalog, dead_code, manager, pauli_frame, peephole, qubit_reuse, rewrites, speculation
from qlc.passes.legalise import channels, conditions, stores
from qlc.passes.value_numbering import mark_uncomputed
from qlc.stage import stage
from qlc.stage.unknown import bdd, words
from qlc.target import IBM_HARDWARE, Target
from qlc_runtime.base.memory import TooLarge
from qlc_runtime.devices.refusals import DoesNotFit
from qlc_runtime.ir.capabilities import EVERYTHING, IBM, STATIC
from qlc_runtime.ir.circuit import If, While, walk
from qlc_runtime.ir.effects import used_wires
from qlc_runtime.ir.stats import stats
from qlc_runtime.ir.to_qiskit import to_qiskit
from qlc_runtime.machine import rows, translate
from support.devices import forbidden, grid
from support.generator import FEATURES, Generator
from support.judges import assert_agree, by_decoding, by_flat, by_host, by_reference
from support.simulator import TooMuchWork

LEVELS = {"-O0": {"optimize": 0}, "-O1": {}} | {
    goal: {"optimize": 2, "minimize": goal} for goal in ("gates", "depth", "qubits", "t")
}
TARGETS = {
    "everything": Target("everything", EVERYTHING),
    "no stores": Target("no stores", EVERYTHING.replace(stores=False)),
}
HARDWARE = {
    "ibm": IBM_HARDWARE,
    "ibm as text": IBM_HARDWARE.replace(capabilities=IBM.as_text),
    "no branches": IBM_HARDWARE.replace(capabilities=STATIC.replace(resets=False)),
}
SMALL_BOUNDS = [
    (conditions, "_MOST_CUBES", 2),
    (conditions, "_DEEPEST_CUBE", 3),
    (stores, "FOR_EXPRESSIONS", stores.Sizes(2, 3)),
    (pauli_frame, "_LONGEST_PARITY", 2),
    (stage, "_FEW_CASES", 2),
    (bdd, "_SMALL", 2),
    (words, "_BLOCK", 3),
    (rows, "_BITS", 1),
    (rows, "_WIDTH", 2),
    (translate, "_ENTRIES_UNTIL_HOT", 1),
]
"""Bounds so small that formulas of a few bits reach the code that is there for large ones."""
PASSES = {
    (): [
        *(manager.expand_gates, manager.expand_for_measurement, manager.expand_for_width, manager.expand_for_t),
        *(catalog.multiplex, channels.write_out_channels, channels.write_out_damping),
    ],
    (manager.expand_gates,): [
        *(peephole.cancel_gates, dead_code.eliminate_dead_code, catalog.propagate_constants, catalog.measure_early),
        *(mark_uncomputed, catalog.share_conjunctions, catalog.use_relative_phase_toffolis),
        *(rewrites.elide_swaps, rewrites.uncompute_by_measurement, manager.write_out_toffolis),
    ],
    (manager.expand_gates, manager.write_out_toffolis): [
        *(catalog.resynthesise_pairs, catalog.fuse, catalog.schedule_for_reuse, catalog.schedule_for_depth),
        *(catalog.fold_phases, catalog.with_fewer_gates, catalog.with_fewer_gates_in_place),
        *(catalog.with_fewer_gates_locally, catalog.with_less_depth, catalog.from_matrices),
        *(qubit_reuse.reuse_qubits, qubit_reuse.reuse_qubits_by_flips, qubit_reuse.reuse_qubits_by_free_flips),
        rewrites.as_controlled_phases,
        *(speculation.speculate, pauli_frame.push_paulis, pauli_frame.push_paulis_to_the_register),
    ],
    (channels.write_out_channels, manager.expand_gates, manager.write_out_toffolis): [rewrites.defer_measurements],
}
"""Every pass, grouped by the passes that have to come before it."""
CHANGES = [f"changed by {each.__name__}" for group in PASSES.values() for each in group]
MOST = {
    "unrolled for want of a loop": 0.07,
    "stager not confirmed to 99%": 0.07,
    "stager not confirmed to 50%": 0.03,
    **{f"{name} skipped": 0.03 for name in ("reference", "host", "stager", "back end")},
    **{f"{name} skipped": 0.11 for name in ("some pass", *LEVELS, *TARGETS, "ibm", "ibm as text")},
    "sparse skipped": 0.1,
    "no branches skipped": 0.2,
}
"""The largest share of a run's programs in which each of these events is tolerated."""
BATCH = 250
_STEADY = 4 * BATCH
"""Among fewer new programs, sampling noise alone may exceed a share or leave out a rare construct."""
_TOLERANCE = 1e-8
_NEGLIGIBLE = 1e-5
_LIMITS = {"negligible": _NEGLIGIBLE, "most_work": 1.2e7}
_MOST_OPERATIONS = 1000


def assert_thorough(counts, *, are_new=False):
    """Fail if a run has skipped too much, or has hardly met some construct or pass.

    Each must occur once in a batch, on average. A short run of new programs is allowed three standard deviations in its
    shares, and to lack two constructs.
    """
    total = counts["programs"]
    deviations, most_rare = (3, 2) if are_new and total < _STEADY else (0, 0)
    most = {name: share * total + deviations * (share * total) ** 0.5 for name, share in MOST.items()}
    skipped = {name: counts[name] for name in most if counts[name] > most[name]}
    assert not skipped, f"too many of {total} programs: {skipped}"
    rare = {name: counts[name] for name in (*FEATURES, *CHANGES) if counts[name] < max(1, total // BATCH)}
    assert len(rare) <= most_rare, f"in too few of {total} programs: {rare}"


@contextmanager
def _blaming(culprit):
    try:
        yield
    except Exception as error:
        raise AssertionError(f"{culprit} is at fault: {type(error).__name__}: {error}") from error


def try_seed(seed):
    """Try the program of a seed, and return the counts of its events and features."""
    generator = Generator(seed)
    with ExitStack() as patches:
        for module, name, value in SMALL_BOUNDS if seed % 2 else ():
            patches.enter_context(patch.object(module, name, value))
        return try_program(generator.program()) + Counter(generator.features)


def try_on_a_device(seed):
    """Return whether the program was small enough to be tried. The seed also picks the level, device and pulses."""
    program, rng = Generator(seed).program(), random.Random(seed)
    source, parameters = (program.closed, ()) if program.qubits else (program.source, program.parameters)
    device = grid(gate=rng.choice(["cz", "ecr"]), branches=rng.random() < 0.85, seed=seed)
    flags = {"optimize": rng.randrange(3), "decouple": rng.random() < 0.5, "raw": program.raw, "unroll": 2}
    flags["qubits"] = rng.choice([None, None, range(6, 24), [qubit for qubit in range(24) if qubit % 6]])
    few_qubits = rng.choice([0, routing.FEW_QUBITS])  # With 0, every circuit is routed as a wide one is.
    job = request(source, "main", [], 1_000_000, target=device, **flags)
    lowered, interface = pipeline.lower(job)
    flat = pipeline.flatten(job, lowered, interface)
    limits = _LIMITS | {"parameters": parameters}
    if len(walk(flat.ops)) > _MOST_OPERATIONS / 5:
        return False
    try:
        with (
            patch.multiple(on_target, _MOST_ROUTES=2, _SEARCH_STEPS=3000),
            patch.object(routing, "FEW_QUBITS", few_qubits),
            patch.object(selection, "FEW_QUBITS", few_qubits),
        ):
            optimized, circuit, decoder = pipeline.finish(job, flat, interface)
        assert not forbidden(to_qiskit(circuit), device.target), f"seed {seed}"
        assert set(used_wires(circuit.ops)) <= set(flags["qubits"] or range(24)), f"seed {seed}"
        before, after = by_flat(flat, interface.output, **limits), by_decoding(circuit, decoder, **limits)
        # Qiskit's synthesis rounds a pair of qubits to a cheaper gate that has a fidelity of 1 - 1e-9.
        assert_agree(by_flat(optimized, interface.output, **limits) if optimized.dropped else before, after, 1e-4, 0.05)
        # No error of this device is above 0.01, so a rotation that is left out is less than 0.3.
        assert_agree(before, after, 1e-4 + 0.15 * optimized.dropped, most_open=0.05)
    except (TooMuchWork, TooLarge):
        return False
    except DoesNotFit as refusal:
        assert "the circuit needs" in str(refusal), f"seed {seed}"
        return False
    return True


def try_program(program):
    trial = _Trial(program)
    try:
        trial.run()
    except AssertionError as failure:
        settings = f"parameters: {program.parameters}, measure: {program.measure}, raw: {program.raw}"
        failure.add_note(f"{program.source}-- {settings}")
        raise
    return Counter(trial.events)


class _Trial:
    def __init__(self, program):
        self.program, self.events = program, {"programs"}
        self.job = request(program.source, "main", [], 1_000_000, measure=program.measure, raw=program.raw)
        self.lowered, self.interface = pipeline.lower(self.job)
        self.limits = _LIMITS | {"parameters": program.parameters}
        self.expected, self.by_text = [], {}

    def run(self):
        with _blaming("the host or the reference"):
            self.find_expected()
        with _blaming("the stager"):
            flat, meaning = self.flat()
        if len(walk(flat.ops)) > _MOST_OPERATIONS:
            self.events.add("back end skipped")
            return
        for earlier, group in PASSES.items():
            ready = manager.run_passes(earlier, flat)
            for each in group:
                self.try_pass(each, ready, meaning)
        figures = {name: self.try_level(name, options, flat, meaning) for name, options in LEVELS.items()}
        assert_no_level_is_worse({name: stats(circuit) for name, circuit in figures.items()})
        self.try_targets(TARGETS, flat, meaning)
        if any(isinstance(op, While) for op in flat.ops):
            with _blaming("the stager"):
                flat, meaning = self.flat(for_hardware=True)
        circuits = self.try_targets(HARDWARE, flat, meaning)
        assert flat.is_part or stats(circuits["no branches"])["mid_circuit_measurements"] == 0

    def try_targets(self, targets, flat, meaning):
        return {name: self.try_level(name, {"target": target}, flat, meaning) for name, target in targets.items()}

    def attempt(self, name, judge, *arguments, **options):
        try:
            return judge(*arguments, **options)
        except (TooMuchWork, TooLarge):
            self.events.add(f"{name} skipped")
            return None

    def find_expected(self):
        source, options = self.program.closed, {"measure": self.program.measure, "negligible": _NEGLIGIBLE}
        reference = self.attempt("reference", by_reference, source, most_steps=2500, **options)
        host = self.attempt("host", by_host, source, most_outcomes=300, most_amplitudes=1 << 20, **options)
        self.expected = [meaning for meaning in (reference, host) if meaning]
        if reference and reference.unexplored < 1e-12:
            self.events.add("reference complete")
        if reference and host:
            assert_agree(reference, host, _TOLERANCE, most_open=1)
        sparse = self.attempt("sparse", by_host, source, most_outcomes=300, is_sparse=True, **options)
        for expected in self.expected if sparse else ():
            with _blaming("the engine `sparse`"):
                assert_agree(expected, sparse, _TOLERANCE, most_open=1)

    def flat(self, for_hardware=False):
        """Return the flat circuit and its meaning. Unroll for hardware, or if there is no finite circuit."""
        unroll = 2 if for_hardware else None
        try:
            flat = pipeline.flatten(self.with_options(unroll=unroll), self.lowered, self.interface)
        except qlc.Error as error:
            if unroll or error.code not in ("needs-host", "limit"):
                raise
            self.events.add("unrolled for want of a loop")
            flat = pipeline.flatten(self.with_options(unroll=(unroll := 2)), self.lowered, self.interface)
        meaning = self.attempt("stager", by_flat, flat, self.interface.output, **self.limits)
        open_ = 1 if meaning is None else self.against_expected(meaning, bool(unroll))
        shares = () if for_hardware else (0.99, 0.5)
        self.events.update(f"stager not confirmed to {share:.0%}" for share in shares if 1 - open_ < share)
        return flat, meaning

    def against_expected(self, meaning, cut):
        """Compare with the reference and the host. Return the probability that even the best comparison leaves open."""
        assert cut or not meaning.unfinished, "the circuit flags shots, though nothing was cut off"
        for expected in self.expected if meaning else ():
            assert_agree(expected, meaning, _TOLERANCE, most_open=1, cut=cut)
        return min([each.unexplored for each in self.expected], default=1) + meaning.unexplored + meaning.unfinished

    def with_options(self, **options):
        return self.job.replace(options=self.job.options.replace(**options))

    def compare(self, found, meaning):
        if found is not None and meaning is None:
            self.against_expected(found, cut=True)
        elif found is not None and (found or meaning):
            assert_agree(meaning, found, _TOLERANCE, most_open=0.05)

    def try_pass(self, each, flat, meaning):
        with _blaming(f"the pass `{each.__name__}`"):
            after = manager.run_passes([each], flat)
            if _outline(after.ops) != _outline(flat.ops):
                self.events.add(f"changed by {each.__name__}")
                self.compare(self.attempt("some pass", by_flat, after, self.interface.output, **self.limits), meaning)
        return after

    def try_level(self, name, options, flat, meaning):
        try:
            with _blaming(f"the level or the legalisation of `{name}`"):
                _, circuit, decoder = pipeline.finish(self.with_options(**options), flat, self.interface)
                ends = {"inputs": len(flat.inputs), "outputs": len(flat.outputs), "clean": self.is_part(flat)}
                if (text := to_qasm(circuit, decoder)) not in self.by_text:
                    self.by_text[text] = self.attempt(name, by_decoding, circuit, decoder, **ends, **self.limits)
                if self.by_text[text] is None:
                    self.events.add(f"{name} skipped")
                self.compare(self.by_text[text], meaning)
        except AssertionError:
            self.retrace(options, flat, meaning)
            raise
        return circuit

    def is_part(self, flat):
        return bool(self.program.qubits or (self.program.parameters and flat.outputs and not self.program.measure))

    def retrace(self, options, flat, meaning):
        """Judge each pass of each pipeline in order, since a pass may fail only on the output of others."""
        options = self.with_options(**options).options
        search = pipeline.level_2(flat, options)
        middles = [], [search.pauli_frame], *([*search.folding, each] for each in search.resyntheses)
        at_level_2 = [[*start, *middle, *search.ending] for start in search.decompositions for middle in middles]
        for passes in (pipeline.level_1(flat, options), *at_level_2):
            so_far = flat
            for each in passes:
                so_far = self.try_pass(each, so_far, meaning)


def _outline(ops):
    """Return the operations without their origins and their grouping into branches, which passes change freely."""
    steps = [(op.condition, inner) if isinstance(op, If) else (True, inner) for op in ops for inner in _block(op)]
    return [(condition, _outline(op.body) if isinstance(op, While) else _fields(op)) for condition, op in steps]


def _block(op):
    return op.then if isinstance(op, If) else [op]


def _fields(op):
    return type(op), *(getattr(op, name) for name in op.__match_args__ if name != "origin")


def assert_no_level_is_worse(figures):
    assert figures["-O1"]["measurements"] <= figures["-O0"]["measurements"]
    goals = {"two_qubit_gates": "gates", "two_qubit_depth": "depth", "depth": "depth", "qubits": "qubits"}
    for figure, goal in goals.items():
        assert figures[goal][figure] <= figures["-O1"][figure]
    assert sum(figures["t"][name] - figures["-O1"][name] for name in ("t_count", "rotations")) <= 0
