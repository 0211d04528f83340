"""Runs a program on a device as a series of jobs, with the host deciding in between, while no qubit is live."""

from __future__ import annotations

import random
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple, TypeAlias

from qlc import pipeline
from qlc.back.emit.qasm import to_qasm
from qlc.front.core.entry import Interface
from qlc.pipeline import Request
from qlc.stage.segments import AT_THE_END, Segment
from qlc.stage.stage import tabulate_for_host
from qlc_runtime.base.errors import Error, Span
from qlc_runtime.ir.circuit import Circuit
from qlc_runtime.ir.data import Value, Wire
from qlc_runtime.ir.layout import Layout
from qlc_runtime.machine.control import STOP, Interrupt, State
from qlc_runtime.machine.machine import OutOfSteps
from qlc_runtime.machine.program import HostProgram
from qlc_runtime.readout.readout import Readout
from qlc_runtime.readout.results import present
from qlc_runtime.simulate.host.machine import HostMachine
from qlc_runtime.simulate.host.states import Normalizer, bundled

Sampler: TypeAlias = Callable[[Circuit, Readout, int], Counter[Any]]
"""Gives the values of a circuit's shots."""
_Path: TypeAlias = tuple[State, int, int]
"""A state, its shots, and the steps that it has left."""
_BITS = Interface((), Layout("list", [Layout("bit")]), "list bit")


class _Job(NamedTuple):
    circuit: Circuit
    readout: Readout
    sharers: list[tuple[Segment, int]]
    """The paths that need it, with their shots."""

    @property
    def shots(self) -> int:
        return sum(shots for _, shots in self.sharers)


class _ClassicalMachine(HostMachine):
    def new(self, bit: Value, span: Span) -> Wire:
        raise Interrupt


class Series:
    def __init__(self, job: Request, program: HostProgram, face: Interface) -> None:
        self.job, self.face = job, face
        self.machine = _ClassicalMachine(program, job.options.max_steps, tabulate_for_host)
        self.normalizer = Normalizer()
        self.prepared: dict[int, tuple[Segment, Circuit, Readout]] = {}

    def rehearse(self) -> None:
        """Follow a few made-up outcomes, to find what does not fit before anything is sent."""
        guesses = random.Random(0)

        def made_up(_: Circuit, readout: Readout, shots: int) -> Counter[Any]:
            counts, _unfinished = readout.tally(Counter(guesses.getrandbits(readout.width) for _ in range(shots)))
            return counts

        try:
            self.run(made_up, 8, 4, guesses, Counter())
        except Error as error:
            if error.code == "target":
                raise

    def run(self, sample: Sampler, shots: int, max_jobs: int, dealer: random.Random, counts: Counter[Any]) -> None:
        """Paths that need the same circuit share a job. A shot enters `counts` as soon as it has finished."""
        closure, argument, _ = self.machine.start(self.face.inputs)
        waiting: dict[int, _Path] = {}
        self.classically([(State(closure, argument, AT_THE_END), shots, self.job.options.max_steps)], waiting, counts)
        while waiting and max_jobs:
            jobs, waiting = self.jobs(waiting)[:max_jobs], {}
            max_jobs -= len(jobs)
            for job in jobs:
                outcomes = list(sample(job.circuit, job.readout, job.shots).elements())
                dealer.shuffle(outcomes)
                deck = reversed(outcomes)
                for segment, share in job.sharers:
                    dealt = Counter(islice(deck, share))
                    paths = [(segment.state(outcome), count, segment.steps_left) for outcome, count in dealt.items()]
                    self.classically(paths, waiting, counts)

    def jobs(self, waiting: dict[int, _Path]) -> list[_Job]:
        """The one with the most shots comes first."""
        jobs: dict[str, _Job] = {}
        for key, (state, shots, steps) in waiting.items():
            segment, circuit, readout = self.prepare(key, state, steps)
            jobs.setdefault(to_qasm(circuit, readout), _Job(circuit, readout, [])).sharers.append((segment, shots))
        return sorted(jobs.values(), key=lambda job: -job.shots)

    def classically(self, paths: list[_Path], waiting: dict[int, _Path], counts: Counter[Any]) -> None:
        """Run each path until it ends or makes a qubit. Those that do so in the same state merge."""
        for state, shots, steps in self.advanced(paths):
            if state.callee is STOP:
                counts[present(state.argument, self.face.output)] += shots
                continue
            normal = self.normalizer.classical(bundled(state))
            _, earlier, least = waiting.get(normal.key, (state, 0, steps))
            waiting[normal.key] = normal.state, earlier + shots, min(steps, least)

    def advanced(self, paths: list[_Path]) -> Iterator[_Path]:
        for state, shots, steps in paths:
            self.machine.restart(0, steps)
            with suppress(OutOfSteps):
                yield self.machine.run_to_decision(state), shots, self.machine.steps_left

    def prepare(self, key: int, state: State, steps: int) -> tuple[Segment, Circuit, Readout]:
        if key not in self.prepared:
            self.machine.restart(0, steps)
            try:
                segment = Segment(self.machine, state)
            except (OutOfSteps, Error) as error:
                if isinstance(error, Error) and error.code not in ("needs-host", "target"):
                    raise
                message = "measurements decide how often this repeats while qubits are live, which hardware cannot do"
                span = error._span if isinstance(error, Error) else self.machine.main
                raise Error("target", message, span, help="`--unroll N` follows it N deep in one circuit") from None
            with pipeline.fitting(self.machine.program):
                _, circuit, readout = pipeline.finish(self.job, segment.staged, _BITS)
            self.prepared[key] = segment, circuit, readout
        return self.prepared[key]
