"""The host: runs the abstract machine, and fetches a measured bit whenever the program branches on one.

All paths advance in rounds, from one decision to the next. Those that reach the same classical state merge, in an exact
run into one mixed state. So the cost follows the number of distinct states and not the number of shots.
"""

from __future__ import annotations

import copy
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from qlc_runtime.base.errors import Error
from qlc_runtime.base.listener import Listener
from qlc_runtime.base.memory import TooLarge
from qlc_runtime.base.record import Record
from qlc_runtime.base.threads import without_collection
from qlc_runtime.engines.host.machine import HostMachine
from qlc_runtime.engines.host.qubits import DenseSimulator
from qlc_runtime.engines.host.returned import count_value, with_outcomes
from qlc_runtime.engines.host.segments import Outcome, Segment, follow, follow_while_certain, segmented
from qlc_runtime.engines.host.simulation import QuantumState, Simulator
from qlc_runtime.engines.host.states import Normal, Normalizer, Outline, bundled
from qlc_runtime.engines.host.syndromes import START
from qlc_runtime.engines.host.weighing import Share, TooManyOutcomes, Weighing
from qlc_runtime.engines.paulis import PauliStrings
from qlc_runtime.ir.circuit import Measure
from qlc_runtime.ir.data import Pair, Value, Wire, returned_wires
from qlc_runtime.ir.formula import Clbit
from qlc_runtime.ir.value_types import ValueType
from qlc_runtime.machine.control import STOP, Fork, State, stopped
from qlc_runtime.machine.services import Discarded, OutOfSteps
from qlc_runtime.results.presenting import present
from qlc_runtime.results.samples import Samples

MOST_DECISIONS = 1 << 16
"""The most decisions on one path, unless `max_steps` is raised. One costs about `_STEPS_PER_DECISION` steps."""
_STEPS_PER_DECISION = 400


def most_decisions(max_steps: int) -> int:
    return max(MOST_DECISIONS, max_steps // _STEPS_PER_DECISION)


class Step(Record):
    """What the machine has done from one decision to the next, and what is still to be simulated of that."""

    outline: Outline
    live: list[Wire]
    segments: list[Segment]
    known: dict[Clbit, bool]
    steps_left: int
    is_noiseless: bool


class Path:
    def __init__(self, state: State, history: Pair, steps_left: int, *, is_noiseless: bool = False) -> None:
        self.state, self.history, self.steps_left, self.is_noiseless = state, history, steps_left, is_noiseless
        self.shares: list[Share] = []
        self.decisions = 0
        self.step: Step | None = None
        """The next step, if that has been begun."""
        self.before: Any = None
        """What a subclass of the host has noted on the way here, for one of the paths that have merged."""

    @property
    def weight(self) -> float:
        return sum(weight for weight, _ in self.shares)


class Host:
    def __init__(
        self,
        machine: HostMachine,
        value_type: ValueType,
        weighing: Weighing,
        simulator: Simulator | None = None,
        *,
        density: bool = False,
        strings: PauliStrings | None = None,
    ) -> None:
        """An exact run may find the `density` of the returned qubits, or in place of values the means of `strings`."""
        self.strings = strings
        self.machine, self.value_type, self.weighing, self.density = machine, value_type, weighing, density
        self.max_steps = machine.step_bound
        self.simulator = simulator or DenseSimulator()
        self.normalizer = Normalizer()
        self.samples = Samples(self.simulator.name)

    def run(self, inputs: Sequence[ValueType], listener: Listener) -> Samples:
        try:
            return self.run_from(self.start(inputs), self.simulator.empty, listener)
        except OutOfSteps:
            self.samples.unfinished += self.weighing.total
            return self.samples

    def start(self, inputs: Sequence[ValueType]) -> State:
        self.machine.restart(0, self.max_steps)
        return self.machine.start(inputs)

    def run_from(self, state: State, qubits: QuantumState, listener: Listener | None = None) -> Samples:
        return self.resume(self.first_path(state, qubits), listener or Listener())

    def first_path(self, state: State, qubits: QuantumState) -> Path:
        path = Path(state, START, self.max_steps)
        path.shares.append(Share(self.weighing.total, qubits))
        return path

    @without_collection()
    def opening(self, inputs: Sequence[ValueType]) -> Path:
        """Run for as long as nothing is random. Several runs can `resume` from there. It may raise `OutOfSteps`."""
        path = self.first_path(self.start(inputs), self.simulator.empty)
        while path.decisions < most_decisions(self.max_steps):
            try:
                step = self.next_step(path)
            except Discarded:
                break
            rest, (known, share) = follow_while_certain(step.segments, Outcome({}, *path.shares), self.simulator)
            path.step, path.shares = step.replace(segments=rest, known=known), [share]
            if rest or step.outline.root.parts[0] is STOP:
                break
            (path,) = self.round([path])
        return path

    def resume(self, start: Path, listener: Listener) -> Samples:
        paths = [copy.copy(start)]
        paths[0].shares = [Share(self.weighing.total, start.shares[0].qubits)]
        if start.step:  # An outline leaves out what its own normalizer has settled.
            paths[0].step = start.step.replace(outline=Outline(start.step.outline.root, {}))
        spare = self.weighing.negligible
        for decisions in range(start.decisions, most_decisions(self.max_steps)):
            self.normalizer.clear_if_large()
            paths = self.round(paths)
            left = sum(path.weight for path in paths)
            if left <= spare:
                break
            if spare and len(paths) > 64:
                paths, spare = self.pruned(paths, spare)
            listener.progress(1 - left / self.weighing.total, f"{len(paths):,} paths, {decisions:,} decisions deep")
        self.samples.unfinished += sum(path.weight for path in paths)
        return self.samples

    def pruned(self, paths: list[Path], spare: float) -> tuple[list[Path], float]:
        """Drop the least likely paths, using up at most 1% of the probability that may still be left unfinished."""
        paths, allowance = sorted(paths, key=lambda path: -path.weight), spare / 100
        while paths[-1].weight < allowance:
            weight = paths.pop().weight
            allowance, spare = allowance - weight, spare - weight
            self.samples.unfinished += weight
        return paths, spare

    @without_collection()
    def round(self, paths: list[Path]) -> list[Path]:
        reached: dict[int, Path] = {}
        size = 0
        for path in paths:
            for step, normal, share in self.advance(path):
                if not (after := reached.get(normal.key)):
                    history = normal.value.parts[-1]
                    after = Path(normal.state, history, self.max_steps, is_noiseless=step.is_noiseless)
                    reached[normal.key], after.decisions, after.before = after, path.decisions + 1, path.before
                after.steps_left = min(after.steps_left, step.steps_left)
                after.shares.append(share)
                size += share.qubits.size
            if size > self.simulator.room:
                raise TooLarge("the states of all paths do not fit in memory")
            if len(reached) > self.weighing.most_outcomes:
                raise TooManyOutcomes(self.weighing.most_outcomes)
        for path in reached.values():
            path.shares = self.weighing.merge(path.shares)
            if path.state.callee is STOP:
                self.finish(path)
        return [path for path in reached.values() if path.state.callee is not STOP]

    def advance(self, path: Path) -> Iterator[tuple[Step, Normal, Share]]:
        """Run to the next decision, and give the state in normal form for each outcome of the measurements so far."""
        try:
            step = path.step or self.next_step(path)
        except OutOfSteps:
            self.samples.unfinished += path.weight
            return
        except Discarded:
            self.samples.discarded += path.weight
            return
        except Error as error:
            self.fail(path, error, path.weight)
            return
        numbers, fail = {wire: Wire(number) for number, wire in enumerate(step.live)}, partial(self.fail, path)
        for share in path.shares:
            for known, after in follow(step.segments, Outcome(step.known, share), self.weighing, self.simulator, fail):
                renumbered = Share(after.weight, after.qubits.renamed(step.live, range(len(step.live))))
                yield step, self.normalizer.normal(step.outline, known, numbers), renumbered

    def next_step(self, path: Path) -> Step:
        machine, (callee, argument, k), wires = self.machine, path.state, path.shares[0].qubits.wires
        machine.restart(len(wires), path.steps_left, is_noiseless=path.is_noiseless)
        machine.history = path.history
        if type(callee) is Fork:
            callee = callee.arm(callee.bit)
        state = machine.run_to_decision(State(callee, argument, k))
        if state.callee is STOP and not (self.density or self.strings):
            # Measured now, the returned qubits need no state of their own for each outcome.
            bits = {wire: Clbit() for wire in returned_wires(state.argument)}
            machine.buffer += [Measure(wire, bit) for wire, bit in bits.items()]
            state = stopped(with_outcomes(state.argument, bits))
        outline = Outline(bundled(state, machine.history), self.normalizer.settled)
        # A value that a long definition has set aside may still name a wire that was measured. It is never used again.
        measured = {op.wire for op in machine.buffer if type(op) is Measure}
        live = [wire for wire in outline.wires if wire not in measured]
        segments = list(segmented(machine.ops, wires, live, outline.bits, is_sparse=self.simulator.name == "sparse"))
        machine.buffer.clear()
        return Step(outline, live, segments, {}, machine.steps_left, not machine.noise)

    def fail(self, path: Path, error: Error, weight: float) -> None:
        """An error has occurred in so much of a path. It ends the run."""
        raise error

    def finish(self, path: Path) -> None:
        value = path.state.argument
        if self.strings:
            for weight, qubits in path.shares:
                self.samples.means += weight * qubits.means(self.strings, returned_wires(value))
                self.samples.add_values({(): weight}, 1)
        elif self.density:
            for share in path.shares:
                self._add_state(value, share)
        else:
            count_value(self.samples, value, self.value_type, path.weight)

    def _add_state(self, value: Value, share: Share) -> None:
        wires = returned_wires(value)
        if 1 << 2 * len(wires) > min(self.simulator.room // 8, 1 << 22):
            raise TooLarge(f"the density matrix of {len(wires)} qubits is too large")
        for outcome, (part, _) in self.weighing.split(share, wires, ()):
            bits = {wire: bool(outcome >> place & 1) for place, wire in enumerate(reversed(wires))}
            count_value(self.samples, with_outcomes(value, bits), self.value_type, part)
        shape = present(with_outcomes(value, dict.fromkeys(wires)), self.value_type)
        states = self.samples.states
        if shape not in states and (len(states) + 1) << 2 * len(wires) > self.simulator.room:
            raise TooLarge("the density matrices of all values do not fit in memory")
        states[shape] = states.get(shape, 0) + share.weight * share.qubits.density(wires)
