"""Runs a program on a device as a series of jobs, with the host deciding in between, while no qubit is live."""

from __future__ import annotations

import math
import random
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any, TypeAlias

from qlc import pipeline
from qlc.codegen.emit.listing import show_flat
from qlc.execute.shot_pool import ShotPool
from qlc.front.core.entry import Interface
from qlc.options import Request
from qlc.passes.manager import run_passes
from qlc.stage.segments import Segment, before_the_end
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
from qlc_runtime.machine.services import OutOfSteps
from qlc_runtime.results.decoder import ResultDecoder
from qlc_runtime.results.samples import Samples

Sampler: TypeAlias = Callable[[Circuit, ResultDecoder, int], Counter[Any]]
"""Gives the values of a circuit's shots."""
_Path: TypeAlias = tuple[State, int, int]
"""A state, its shots, and the steps that it has left."""
_BITS = Interface((), ValueType("list", [ValueType("bit")]), "list bit")
_Round: TypeAlias = dict[ShotPool, list[tuple[Segment, int]]]
"""For each circuit, the paths that need it, with their shots."""
_GUESSED_SHOTS, _GUESSED_ROUNDS, _GUESSED_CIRCUITS = 256, 64, 4
_MOST_AT_FIRST, _MOST_LATER = 4, 25
"""A job takes at most so many times the shots of its round, before and after its circuit has run."""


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
        """By the text of their flat circuits."""

    def rehearse(self) -> None:
        """Follow a few made-up outcomes, to find what does not fit before anything is sent."""
        self.forecast(self.start(_GUESSED_SHOTS, None), strict=True)

    def start(self, shots: int, counts: Samples | None) -> dict[int, _Path]:
        waiting: dict[int, _Path] = {}
        self.machine.restart(0, steps := self.request.options.max_steps)
        with suppress(OutOfSteps):
            closure, argument, k = self.machine.start(self.interface.inputs)
            self.classically([(State(closure, argument, before_the_end(k)), shots, steps)], waiting, counts)
        return waiting

    def run(self, sample: Sampler, shots: int, max_jobs: int, dealer: random.Random, counts: Samples) -> None:
        """Paths that need the same circuit share a job. A shot enters `counts` as soon as it has finished."""
        waiting = self.start(shots, counts)
        while waiting:
            before, waiting = waiting, {}
            for pool, sharers in self.round(before).items():
                needed = sum(share for _, share in sharers)
                while needed > len(pool.unused) and max_jobs:  # A job may give fewer shots than it was asked for.
                    max_jobs -= 1
                    pool.add(sample(pool.circuit, pool.decoder, self.shots_to_request(pool, needed, before)), dealer)
                if needed <= len(pool.unused):
                    self.deal(sharers, pool.take, waiting, counts)

    def shots_to_request(self, pool: ShotPool, needed: int, waiting: dict[int, _Path]) -> int:
        """The shots for this round, and for the later ones that will probably need the same circuit."""
        later = self.forecast(waiting)[pool] - needed
        spare = math.ceil(1.2 * later + 4 * math.sqrt(later)) if later > needed / 20 else 0
        assert self.request.options.device
        most = min(self.request.options.device.most_shots, needed * (_MOST_LATER if pool.seen else _MOST_AT_FIRST))
        return max(needed, min(needed + spare, most)) - len(pool.unused)

    def forecast(self, waiting: dict[int, _Path], *, strict: bool = False) -> dict[ShotPool, float]:
        """How many shots of each circuit these paths will need, by a rehearsal on guessed outcomes."""
        guesses, known, demand = random.Random(0), len(self.pools), defaultdict[ShotPool, float](float)
        scale = _GUESSED_SHOTS / max(1, sum(shots for _, shots, _ in waiting.values()))
        waiting = {key: (state, math.ceil(shots * scale), steps) for key, (state, shots, steps) in waiting.items()}
        try:
            for _ in range(_GUESSED_ROUNDS):
                before, waiting = waiting, {}
                for pool, sharers in self.round(before).items():
                    demand[pool] += sum(share for _, share in sharers) / scale
                    self.deal(sharers, partial(pool.guess, guesses=guesses), waiting, None)
                if len(self.pools) - known >= _GUESSED_CIRCUITS:
                    break
        except Error as error:
            if strict and error.code == "target":
                raise
        return demand

    def round(self, waiting: dict[int, _Path]) -> _Round:
        """The circuit with the most shots comes first."""
        needs: _Round = defaultdict(list)
        for key, (state, shots, steps) in waiting.items():
            segment, pool = self.prepare(key, state, steps)
            needs[pool].append((segment, shots))
        return dict(sorted(needs.items(), key=lambda need: -sum(share for _, share in need[1])))

    def deal(
        self,
        sharers: list[tuple[Segment, int]],
        draw: Callable[[int], Counter[Any]],
        waiting: dict[int, _Path],
        counts: Samples | None,
    ) -> None:
        for segment, share in sharers:
            paths = [(segment.state(outcome), count, segment.steps_left) for outcome, count in draw(share).items()]
            self.classically(paths, waiting, counts)

    def classically(self, paths: list[_Path], waiting: dict[int, _Path], counts: Samples | None) -> None:
        """Run each path until it ends or makes a qubit. Those that do so in the same state merge.

        A rehearsal has no `counts`.
        """
        for state, shots, steps in self.advanced(paths):
            if state.callee is STOP:
                if counts:
                    count_value(counts, state.argument, self.interface.output, shots)
                continue
            normal = self.normalizer.classical(bundled(state))
            _, earlier, least = waiting.get(normal.key, (state, 0, steps))
            waiting[normal.key] = normal.state, earlier + shots, min(steps, least)

    def advanced(self, paths: list[_Path]) -> Iterator[_Path]:
        for state, shots, steps in paths:
            self.machine.restart(0, steps)
            with suppress(OutOfSteps):
                yield self.machine.run_to_decision(state), shots, self.machine.steps_left

    def prepare(self, key: int, state: State, steps: int) -> tuple[Segment, ShotPool]:
        if key not in self.prepared:
            self.machine.restart(0, steps)
            try:
                segment = Segment(self.machine, state)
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
