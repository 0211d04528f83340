"""The host: runs the abstract machine, and fetches a measured bit whenever the program branches on one.

All paths advance in rounds, from one decision to the next. Those that reach the same classical state merge, in an exact
run into one mixed state. So the cost follows the number of distinct states and not the number of shots.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from qlc_runtime.base.listener import Listener
from qlc_runtime.base.memory import TooLarge
from qlc_runtime.engines.host.machine import HostMachine
from qlc_runtime.engines.host.qubits import NONE, Qubits, Simulator
from qlc_runtime.engines.host.returned import count_value, with_outcomes
from qlc_runtime.engines.host.segments import follow, segmented
from qlc_runtime.engines.host.states import Normal, Normalizer, Outline, bundled
from qlc_runtime.engines.host.syndromes import START
from qlc_runtime.engines.host.weighing import Share, TooManyOutcomes, Weighing
from qlc_runtime.engines.paulis import Part, PauliStrings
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


class _Path:
    def __init__(self, state: State, history: Pair, steps_left: int, *, is_noiseless: bool = False) -> None:
        self.state, self.history, self.steps_left, self.is_noiseless = state, history, steps_left, is_noiseless
        self.shares: list[Share] = []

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
        self.max_steps = machine.steps_left
        self.simulator = simulator or Simulator()
        self.normalizer = Normalizer()
        self.samples = Samples("host")

    def run(self, inputs: Sequence[ValueType], listener: Listener) -> Samples:
        try:
            start = self.machine.start(inputs)
        except OutOfSteps:
            self.samples.unfinished += self.weighing.total
            return self.samples
        return self.run_from(start, NONE, listener)

    def run_from(self, state: State, qubits: Qubits, listener: Listener | None = None) -> Samples:
        listener = listener or Listener()
        paths = [_Path(state, START, self.max_steps)]
        paths[0].shares.append(Share(self.weighing.total, qubits))
        spare = self.weighing.negligible
        for decisions in range(most_decisions(self.max_steps)):
            paths = self.round(paths)
            left = sum(path.weight for path in paths)
            if left <= spare:
                break
            if spare and len(paths) > 64:
                paths, spare = self.pruned(paths, spare)
            listener.progress(1 - left / self.weighing.total, f"{len(paths):,} paths, {decisions:,} decisions deep")
        self.samples.unfinished += sum(path.weight for path in paths)
        return self.samples

    def pruned(self, paths: list[_Path], spare: float) -> tuple[list[_Path], float]:
        """Drop the least likely paths, using up at most 1% of the probability that may still be left unfinished."""
        paths, allowance = sorted(paths, key=lambda path: -path.weight), spare / 100
        while paths[-1].weight < allowance:
            weight = paths.pop().weight
            allowance, spare = allowance - weight, spare - weight
            self.samples.unfinished += weight
        return paths, spare

    def round(self, paths: list[_Path]) -> list[_Path]:
        self.normalizer.clear_if_large()
        reached: dict[int, _Path] = {}
        size = 0
        for path in paths:
            for normal, share in self.advance(path):
                if normal.key not in reached:
                    is_noiseless, history = not self.machine.noise, normal.value.parts[-1]
                    reached[normal.key] = _Path(normal.state, history, self.max_steps, is_noiseless=is_noiseless)
                after = reached[normal.key]
                after.steps_left = min(after.steps_left, self.machine.steps_left)
                after.shares.append(share)
                size += share.qubits.columns.size
            if size > self.simulator.room:
                raise TooLarge("the states of all paths do not fit in memory")
            if len(reached) > self.weighing.most_outcomes:
                raise TooManyOutcomes(self.weighing.most_outcomes)
        for path in reached.values():
            path.shares = self.weighing.merge(path.shares)
            if path.state.callee is STOP:
                self.finish(path.state.argument, path.shares)
        return [path for path in reached.values() if path.state.callee is not STOP]

    def advance(self, path: _Path) -> Iterator[tuple[Normal, Share]]:
        """Run to the next decision, and give the state in normal form for each outcome of the measurements so far."""
        machine, (callee, argument, k), wires = self.machine, path.state, path.shares[0].qubits.wires
        machine.restart(len(wires), path.steps_left, is_noiseless=path.is_noiseless)
        machine.history = path.history
        if type(callee) is Fork:
            callee = callee.arm(callee.bit)
        try:
            state = machine.run_to_decision(State(callee, argument, k))
        except OutOfSteps:
            self.samples.unfinished += path.weight
            return
        except Discarded:
            self.samples.discarded += path.weight
            return
        if state.callee is STOP and not (self.density or self.strings):
            # Measured now, the returned qubits need no state of their own for each outcome.
            bits = {wire: Clbit() for wire in returned_wires(state.argument)}
            machine.buffer += [Measure(wire, bit) for wire, bit in bits.items()]
            state = stopped(with_outcomes(state.argument, bits))
        outline = Outline(bundled(state, machine.history), self.normalizer.settled)
        # A value that a long definition has set aside may still name a wire that was measured. It is never used again.
        measured = {op.wire for op in machine.buffer if type(op) is Measure}
        live = [wire for wire in outline.wires if wire not in measured]
        numbers = {wire: Wire(number) for number, wire in enumerate(live)}
        segments = list(segmented(machine.ops, wires, live, outline.bits))
        for share in path.shares:
            for known, (weight, qubits) in follow(segments, share, self.weighing, self.simulator):
                renumbered = qubits.renamed(live, range(len(live)))
                yield self.normalizer.normal(outline, known, numbers), Share(weight, renumbered)

    def finish(self, value: Value, shares: list[Share]) -> None:
        if self.strings:
            places = {wire: place for place, wire in enumerate(map(int, returned_wires(value)))}
            for weight, qubits in shares:
                rank = qubits.columns.shape[1]
                whole = Part([places.get(wire, -1) for wire in qubits.wires], qubits.columns, np.arange(rank))
                self.samples.means += self.strings.means([whole], np.full(rank, weight))
                self.samples.add_values({(): weight}, 1)
            return
        if not self.density:
            count_value(self.samples, value, self.value_type, sum(weight for weight, _ in shares))
            return
        wires = returned_wires(value)
        ((weight, qubits),) = shares
        if 1 << 2 * len(wires) > min(self.simulator.room // 8, 1 << 22):
            raise TooLarge(f"the density matrix of {len(wires)} qubits is too large")
        others = [wire for wire in qubits.wires if wire not in wires]
        columns = qubits.arranged(wires, others).reshape(1 << len(wires), -1)
        for outcome, (part, _) in self.weighing.split(shares[0], wires, ()):
            bits = {wire: bool(outcome >> place & 1) for place, wire in enumerate(reversed(wires))}
            count_value(self.samples, with_outcomes(value, bits), self.value_type, part)
        shape = present(with_outcomes(value, dict.fromkeys(wires)), self.value_type)
        states = self.samples.states
        if shape not in states and (len(states) + 1) * len(columns) ** 2 > self.simulator.room:
            raise TooLarge("the density matrices of all values do not fit in memory")
        states[shape] = states.get(shape, 0) + weight * columns @ columns.conj().T
