"""Runs a program on a device as a job sequence: the host decides between jobs, while no qubit is live.

A rehearsal predicts the shots that later iterations will need, so that one job can take them in advance. It uses random
bits for a circuit that has not run yet, and the circuit's results afterwards.
"""

from __future__ import annotations

import math
import random
from collections import Counter, defaultdict, deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeAlias

from qlc import pipeline
from qlc.codegen.emit.listing import show_flat
from qlc.front.core.entry import Interface
from qlc.options import Request
from qlc.passes.manager import run_passes
from qlc.stage.segments import NeedsDecoder, Segment, before_the_end
from qlc.stage.stage import tabulate_for_host
from qlc_runtime.base.errors import Error
from qlc_runtime.devices.refusals import target_errors
from qlc_runtime.engines.host.machine import HostMachine
from qlc_runtime.engines.host.returned import count_value
from qlc_runtime.engines.host.states import Normalizer, bundled
from qlc_runtime.ir.circuit import Circuit
from qlc_runtime.ir.data import Value, Wire
from qlc_runtime.ir.origin import Origin
from qlc_runtime.ir.value_types import ValueType
from qlc_runtime.machine.control import STOP, Interrupt, State
from qlc_runtime.machine.program import HostProgram
from qlc_runtime.machine.services import Discarded, OutOfSteps
from qlc_runtime.results.decoder import ResultDecoder
from qlc_runtime.results.samples import Samples

Sampler: TypeAlias = Callable[[Circuit, ResultDecoder, int], Counter[Any]]
"""A function that runs a circuit for a number of shots, and counts their values."""
_Path: TypeAlias = tuple[State, int, int]
"""A state of the host machine, the number of shots in it, and the evaluation steps that it has left."""
_BITS = Interface((), ValueType("list", [ValueType("bit")]), "list bit")
_GUESSED_SHOTS, _GUESSED_ROUNDS, _GUESSED_CIRCUITS = 256, 64, 4
"""Bounds on a rehearsal: its shots, its rounds, and the new circuits that it compiles."""
_FIRST_FACTOR, _LATER_FACTOR = 4, 25
"""A job takes at most this many times the shots that its round needs, before and after its circuit has first run."""


class ShotPool:
    """The shots of one circuit. A job may take more than its round needs, and later rounds use the rest."""

    def __init__(self, circuit: Circuit, decoder: ResultDecoder) -> None:
        self.circuit, self.decoder = circuit, decoder
        self.seen: Counter[Any] = Counter()
        self.unused: deque[Any] = deque()

    def add(self, counts: Counter[Any], rng: random.Random) -> None:
        """Queue new shots behind the old. Their number depended on the old values, so mixing would add a bias."""
        self.seen += counts
        rng.shuffle(shots := list(counts.elements()))
        self.unused += shots

    def take(self, shots: int) -> Counter[Any]:
        """Remove and return the oldest shots, so that none is used twice."""
        return Counter(self.unused.popleft() for _ in range(shots))

    def guess(self, shots: int, rng: random.Random) -> Counter[Any]:
        """Make up values for a rehearsal: resample the shots so far, or decode random bits if there are none."""
        if self.seen:
            return Counter(rng.choices(list(self.seen), list(self.seen.values()), k=shots))
        counts, *_ = self.decoder.decode_bits(Counter(rng.getrandbits(self.decoder.width) for _ in range(shots)))
        return counts


_Round: TypeAlias = dict[ShotPool, list[tuple[Segment, int]]]
"""For each circuit, the paths that need it, with their shots."""


class _ClassicalMachine(HostMachine):
    def new(self, bit: Value, origin: Origin) -> Wire:
        raise Interrupt


class JobSequence:
    def __init__(self, request: Request, program: HostProgram, interface: Interface) -> None:
        self.request, self.interface = request, interface
        self.machine = _ClassicalMachine(program, request.options.max_steps, tabulate_for_host)
        self.normalizer = Normalizer()
        self.prepared: dict[int, tuple[Segment, ShotPool]] = {}
        self.pools: dict[str, ShotPool] = {}
        """The shot pool of each circuit, keyed by the listing of its flat circuit."""

    def rehearse(self) -> None:
        """Follow a few guessed outcomes, to find a circuit that does not fit the device before any job is sent."""
        self.forecast(self.start(_GUESSED_SHOTS, None), strict=True)

    def start(self, shots: int, samples: Samples | None) -> dict[int, _Path]:
        waiting: dict[int, _Path] = {}
        self.machine.restart(0, steps := self.request.options.max_steps)
        with suppress(OutOfSteps):
            closure, argument, k = self.machine.start(self.interface.inputs)
            self.run_classically([(State(closure, argument, before_the_end(k)), shots, steps)], waiting, samples)
        return waiting

    def run(self, sample: Sampler, shots: int, max_jobs: int, rng: random.Random, samples: Samples) -> None:
        """Run the shots, adding each to `samples` as it finishes. Paths that need the same circuit share a job."""
        waiting = self.start(shots, samples)
        while waiting:
            before, waiting = waiting, {}
            for pool, segments in self.round(before).items():
                needed = sum(share for _, share in segments)
                while needed > len(pool.unused) and max_jobs:  # A job may give fewer shots than it was asked for.
                    max_jobs -= 1
                    pool.add(sample(pool.circuit, pool.decoder, self.shots_to_request(pool, needed, before)), rng)
                if needed <= len(pool.unused):
                    self.resume(segments, pool.take, waiting, samples)

    def shots_to_request(self, pool: ShotPool, needed: int, waiting: dict[int, _Path]) -> int:
        """The shots for this round, and for the later ones that will probably need the same circuit."""
        later = self.forecast(waiting)[pool] - needed
        spare = math.ceil(1.2 * later + 4 * math.sqrt(later)) if later > needed / 20 else 0
        assert self.request.options.device
        most = min(self.request.options.device.most_shots, needed * (_LATER_FACTOR if pool.seen else _FIRST_FACTOR))
        return max(needed, min(needed + spare, most)) - len(pool.unused)

    def forecast(self, waiting: dict[int, _Path], *, strict: bool = False) -> dict[ShotPool, float]:
        """How many shots of each circuit these paths will need, by a rehearsal on guessed outcomes."""
        rng, known, demand = random.Random(0), len(self.pools), defaultdict[ShotPool, float](float)
        scale = _GUESSED_SHOTS / max(1, sum(shots for _, shots, _ in waiting.values()))
        waiting = {key: (state, math.ceil(shots * scale), steps) for key, (state, shots, steps) in waiting.items()}
        try:
            for _ in range(_GUESSED_ROUNDS):
                before, waiting = waiting, {}
                for pool, segments in self.round(before).items():
                    demand[pool] += sum(share for _, share in segments) / scale
                    self.resume(segments, partial(pool.guess, rng=rng), waiting, None)
                if len(self.pools) - known >= _GUESSED_CIRCUITS:
                    break
        except Error as error:
            if strict and error.code == "target":
                raise
        return demand

    def round(self, waiting: dict[int, _Path]) -> _Round:
        """Group the waiting paths by the circuit that they need, the circuit with the most shots first."""
        needs: _Round = defaultdict(list)
        for key, (state, shots, steps) in waiting.items():
            segment, pool = self.prepare(key, state, steps)
            needs[pool].append((segment, shots))
        return dict(sorted(needs.items(), key=lambda need: -sum(share for _, share in need[1])))

    def resume(
        self,
        segments: list[tuple[Segment, int]],
        draw: Callable[[int], Counter[Any]],
        waiting: dict[int, _Path],
        samples: Samples | None,
    ) -> None:
        for segment, share in segments:
            states = [(segment.state(outcome), count) for outcome, count in draw(share).items()]
            paths = [(state, count, segment.steps_left) for state, count in states if state]
            if samples:
                samples.discarded += sum(count for state, count in states if not state)
            self.run_classically(paths, waiting, samples)

    def run_classically(self, paths: list[_Path], waiting: dict[int, _Path], samples: Samples | None) -> None:
        """Run each path until it ends or allocates a qubit, merging equal states. A rehearsal has no `samples`."""
        for start, shots, budget in paths:
            self.machine.restart(0, budget)
            try:
                state, steps = self.machine.run_to_decision(start), self.machine.steps_left
            except OutOfSteps:
                continue
            except Discarded:
                if samples:
                    samples.discarded += shots
                continue
            if state.callee is STOP:
                if samples:
                    count_value(samples, state.argument, self.interface.output, shots)
                continue
            normal = self.normalizer.classical(bundled(state))
            _, earlier, least = waiting.get(normal.key, (state, 0, steps))
            waiting[normal.key] = normal.state, earlier + shots, min(steps, least)

    def prepare(self, key: int, state: State, steps: int) -> tuple[Segment, ShotPool]:
        if key not in self.prepared:
            self.machine.restart(0, steps)
            try:
                segment = Segment(self.machine, state)
            except NeedsDecoder:
                raise
            except (OutOfSteps, Error) as error:
                if isinstance(error, Error) and error.code not in ("needs-host", "target"):
                    raise
                message = "measurements decide how often this repeats while qubits are live, which hardware cannot do"
                span = error._span if isinstance(error, Error) else self.machine.main
                help = "measure all qubits before the `if` that decides, or let `--unroll N` follow it N deep"
                raise Error("target", message, span, help=help) from None
            # Until they are expanded, different oracles print alike.
            if (text := show_flat(run_passes(pipeline.level_0(segment.flat), segment.flat))) not in self.pools:
                with target_errors(self.machine.program.span):
                    _, circuit, decoder = pipeline.finish(self.request, segment.flat, _BITS)
                self.pools[text] = ShotPool(circuit, decoder)
            self.prepared[key] = segment, self.pools[text]
        return self.prepared[key]
