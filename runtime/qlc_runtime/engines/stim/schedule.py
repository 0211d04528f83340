"""Gathers the quantum steps of a sim program into *runs*, each of which Stim gets as one circuit.

The steps of a run have one guard, which is known before it starts. A step joins the last run with its guard, unless
something that it has to follow comes later. A guarded Pauli gate that can join none stays a step, since it changes only
Pauli frames. The classical steps keep their order, and wait until the runs before them are over.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TypeAlias

import stim

from qlc_runtime.base.record import Record
from qlc_runtime.engines.program import steps as sim
from qlc_runtime.engines.program.steps import Guard, Slot, Step
from qlc_runtime.engines.stim.cliffords import known_clifford, noise_text
from qlc_runtime.engines.stim.lines import Lines

_MOST_MEASUREMENTS = 1024
"""A run has no more measurements than this, since all their columns are held at once."""


class Run(Record):
    guard: Guard
    qubits: list[int]
    """The qubits that the run acts on."""
    slots: list[Slot]
    """The slot of each measurement, in order."""
    ideal: stim.Circuit
    """The run without its channels, for the reference states."""
    noisy: stim.Circuit
    """The run for the frames, with qubits numbered by their place in `qubits`."""


Item: TypeAlias = Run | sim.Apply | sim.Bernoulli | sim.Compute | sim.Free | sim.LoopEnd


def scheduled(steps: Sequence[Step], width: int) -> list[Item]:
    """Schedule steps that have their `Free`s, and flatten their loops. Wires become the `width` qubits."""
    items: list[Item] = []
    _Scheduler(items, width, True, resets_dropped=any(map(can_split, sim.walk(steps)))).add_all(steps)
    return items


def can_split(step: Step) -> bool:
    """Whether a step may give some shots another reference state than the rest."""
    return isinstance(step, sim.Apply | sim.Measure | sim.Reset) and step.guard is not True and not _is_pauli(step)


def _is_pauli(step: Step) -> bool:
    return type(step) is sim.Apply and bool(known_clifford(step.matrix).pauli)


class _Stage(Record):
    guard: Guard
    quantum: list[Step]
    slots: list[Slot]
    after: list[Item]


class _Scheduler:
    """Schedules the whole program, or the body of a loop that runs in the shots where `guard` is 1."""

    def __init__(self, out: list[Item], width: int, guard: Guard, *, resets_dropped: bool) -> None:
        self.out, self.width, self.guard = out, width, guard
        self.resets_dropped = resets_dropped
        """Whether to reset a qubit that is dropped, so that states which differ only there can merge."""
        self.start_afresh()

    def start_afresh(self) -> None:
        self.stages = [_Stage(True, [], [], [])]
        self.latest: dict[Guard, int] = {True: 0}
        """The last stage with each guard."""
        self.earliest: dict[int | Slot, int] = {}
        """The first stage whose run may use each qubit and slot."""
        self.measured: set[int] = set()
        """The qubits whose last step has left them in state 0 or 1."""

    def add_all(self, steps: Sequence[Step]) -> None:
        for step in steps:
            self.add(step)
        self.flush()

    def flush(self) -> None:
        for stage in self.stages:
            self.out += [_run(stage, self.width), *stage.after] if stage.quantum else stage.after
        self.start_afresh()

    def add(self, step: Step) -> None:
        match step:
            case sim.Loop(going, body):
                self.flush()
                start = len(self.out)
                _Scheduler(self.out, self.width, going, resets_dropped=self.resets_dropped).add_all(body)
                self.out.append(sim.LoopEnd(going, start))
            case sim.Free(places):
                for wire in places:
                    if isinstance(wire, int) and self.resets_dropped and wire % self.width not in self.measured:
                        self.add(sim.Reset(wire, self.guard))
                if slots := [place for place in places if type(place) is Slot]:
                    self.stages[-1].after.append(sim.Free(slots))
            case sim.Bernoulli(slot=slot) | sim.Compute(slot=slot):
                self.stages[-1].after.append(step)
                self.earliest[slot] = len(self.stages)
            case sim.Apply() | sim.Noise() | sim.Measure() | sim.Reset():
                self.add_quantum(step)

    def add_quantum(self, step: sim.Apply | sim.Noise | sim.Measure | sim.Reset) -> None:
        qubits = [wire % self.width for wire in sim.wires_of(step)]
        for_qubits = max([self.earliest.get(qubit, 0) for qubit in qubits])
        for_guard = 0 if step.guard is True else self.earliest.get(step.guard, 0)
        position = self.latest.get(step.guard, -1)
        if position < max(for_qubits, for_guard) or len(self.stages[position].slots) == _MOST_MEASUREMENTS:
            if type(step) is sim.Apply and step.guard is not True and _is_pauli(step):
                position = min(max(for_qubits, for_guard - 1), len(self.stages) - 1)
                self.stages[position].after.append(step.replace(wires=tuple(qubits)))
                self.earliest[qubits[0]] = position + 1
                return
            position = self.latest[step.guard] = len(self.stages)
            self.stages.append(_Stage(step.guard, [], [], []))
        self.stages[position].quantum.append(step)
        self.earliest.update(dict.fromkeys(qubits, position))
        if type(step) is sim.Measure:
            self.stages[position].slots.append(step.slot)
            self.earliest[step.slot] = position + 1
        (self.measured.update if isinstance(step, sim.Measure | sim.Reset) else self.measured.difference_update)(qubits)


def _run(stage: _Stage, width: int) -> Run:
    qubits = sorted({wire % width for step in stage.quantum for wire in sim.wires_of(step)})
    places = {qubit: place for place, qubit in enumerate(qubits)}
    ideal, noisy = Lines(), Lines()
    for step, text in zip(stage.quantum, _texts(stage.quantum), strict=True):
        own = [wire % width for wire in sim.wires_of(step)]
        noisy.add(text, list(map(places.__getitem__, own)))
        if type(step) is not sim.Noise:
            ideal.add(text, own)
    return Run(stage.guard, qubits, stage.slots, *(stim.Circuit("\n".join(each.texts())) for each in (ideal, noisy)))


def _texts(steps: Sequence[Step]) -> Iterator[str]:
    for step in steps:
        if type(step) is sim.Apply:
            yield known_clifford(step.matrix).text
        elif type(step) is sim.Noise:
            yield noise_text(step.errors)
        else:
            yield "M {0}" if type(step) is sim.Measure else "R {0}"
