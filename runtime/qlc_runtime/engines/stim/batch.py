"""The state of a batch of shots: a Pauli frame and the slots of each, and the reference state that it is relative to.

A column of bits is packed, eight shots to a byte, and a shot keeps its place in all of them. The shots that share a
reference are a *group*, which is just such a column. Frames do not depend on the reference, so one pass through a run
serves every group.
"""

from __future__ import annotations

from collections import Counter

import numpy as np
import stim

from qlc_runtime.engines.program.steps import Slot
from qlc_runtime.engines.stim.frames import FrameSimulators
from qlc_runtime.engines.stim.references import References, Transition
from qlc_runtime.engines.stim.schedule import Run
from qlc_runtime.results.columns import Array
from qlc_runtime.results.packing import packed

_SPARSE = 5
"""If less than one byte in so many has a shot for a run, those bytes are gathered, and the others not simulated."""


class Batch:
    def __init__(self, frames: Array, groups: dict[stim.TableauSimulator, Array], going: Array) -> None:
        self.frames = frames
        """A row for the X part of each qubit's frame, and then one for each Z part."""
        self.groups = groups
        self.going = going
        """The shots that exist, and have not been cut off in a loop."""
        self.slots: dict[Slot, Array] = {}
        """The column of each slot: bytes for a bit, and otherwise an item for each shot."""
        self.position = 0
        self.iterations: Counter[int] = Counter()
        """The iterations so far of each loop that the batch is in, by the position of its end."""

    def do(self, run: Run, simulators: FrameSimulators, references: References) -> None:
        where = self.going if run.guard is True else self.going & self.slots[run.guard]
        self.slots.update(zip(run.slots, map(np.copy, self._propagate(run, where, simulators)), strict=True))
        if not len(run.ideal) or not where.any():
            return
        is_alone = run.guard is True and len(self.groups) == 1
        before, self.groups = self.groups, {}
        for state, shots in before.items():
            if (outside := shots & ~where & self.going).any():
                self._join(state, outside)
            if (inside := shots & where).any():
                self._follow((references.of_all_shots if is_alone else references.transition)(state, run), run, inside)

    def _propagate(self, run: Run, where: Array, simulators: FrameSimulators) -> Array:
        """Take the frames of some shots through a run. Return the flips of its results, which are 0 in the others."""
        rows = [*run.qubits, *(len(self.frames) // 2 + qubit for qubit in run.qubits)]
        if run.guard is True:
            self.frames[rows], flips = simulators.propagate(run, self.frames[rows])
            return flips
        if np.count_nonzero(where) * _SPARSE >= len(where):
            after, flips = simulators.propagate(run, before := self.frames[rows])
            self.frames[rows] ^= (before ^ after) & where
            return flips & where
        columns, flips = np.flatnonzero(where != 0), np.zeros((len(run.slots), len(where)), np.uint8)
        if len(columns):
            before, mask = np.array([self.frames[row].take(columns) for row in rows]), where[columns]
            after, found = simulators.propagate(run, before)
            for row, bits in zip(rows, before ^ ((before ^ after) & mask), strict=True):
                self.frames[row][columns] = bits
            for whole, bits in zip(flips, found & mask, strict=True):
                whole[columns] = bits
        return flips

    def _follow(self, transition: Transition, run: Run, shots: Array) -> None:
        for slot, is_one in zip(run.slots, transition.outcomes, strict=True):
            if is_one:
                self.slots[slot] ^= shots
        for row in transition.correction:
            self.frames[row] ^= shots
        self._join(transition.after, shots)

    def _join(self, state: stim.TableauSimulator, shots: Array) -> None:
        self.groups[state] = self.groups[state] | shots if state in self.groups else shots

    def flip(self, pauli: str, qubit: int, shots: Array) -> None:
        """Apply a Pauli gate in some shots."""
        if pauli in "XY":
            self.frames[qubit] ^= shots
        if pauli in "YZ":
            self.frames[len(self.frames) // 2 + qubit] ^= shots

    def halves(self) -> list[Batch]:
        middle = len(self.going) // 2
        return [self._part(0, middle), self._part(middle, len(self.going))]

    def _part(self, start: int, end: int) -> Batch:
        def cut(column: Array) -> Array:
            return (column[start:end] if column.dtype == np.uint8 else column[8 * start : 8 * end]).copy()

        groups = {state: cut(shots) for state, shots in self.groups.items() if shots[start:end].any()}
        part = Batch(self.frames[:, start:end].copy(), groups, cut(self.going))
        part.slots = {slot: cut(column) for slot, column in self.slots.items()}
        part.position, part.iterations = self.position, self.iterations.copy()
        return part


def in_state_zero(shots: int, width: int, reference: stim.TableauSimulator, random: np.random.Generator) -> Batch:
    """Start a batch. Z leaves state 0 as it is, so the Z parts are random, and that makes later results random."""
    going = packed(np.ones(shots, dtype=bool))
    frames = np.zeros((2 * width, len(going)), np.uint8)
    frames[width:] = np.frombuffer(random.bytes(width * len(going)), np.uint8).reshape(width, -1)
    return Batch(frames, {reference: going}, going)
