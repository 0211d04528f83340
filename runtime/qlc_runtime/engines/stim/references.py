"""Reference states: the stabilizer states, without noise, from which shots differ only by their Pauli frames.

Two states with the same stabilizers up to signs differ by a Pauli string, which frames can take over. So only the first
of them is kept, and what a run does to it is worked out once.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import stim

from qlc_runtime.base.record import Record
from qlc_runtime.engines.stim.schedule import Run

_MOST_REMEMBERED = 1 << 27
"""The bytes of states after which they are all forgotten."""


class Transition(Record):
    outcomes: Sequence[bool]
    """The results that the reference has in the run."""
    after: stim.TableauSimulator
    correction: Sequence[int] = ()
    """The rows of the frames to flip, for them to be relative to `after`."""


class References:
    def __init__(self, width: int, random: np.random.Generator) -> None:
        self._width, self._random = width, random
        self.bytes_each = 1024 + 2 * width * width
        """About how much memory a state takes, with its key."""
        self._by_stabilizers: dict[str, stim.TableauSimulator] = {}
        self._known: set[stim.TableauSimulator] = set()
        self._transitions: dict[tuple[stim.TableauSimulator, Run], Transition] = {}
        self.worked_out = 0
        """The number of transitions that were not remembered."""

    def first(self) -> stim.TableauSimulator:
        state = stim.TableauSimulator(seed=self._seed())
        state.set_num_qubits(self._width)
        return state

    def of_all_shots(self, state: stim.TableauSimulator, run: Run) -> Transition:
        """Follow a run that leaves no other reference to merge with, and will not be met again."""
        after = stim.TableauSimulator(seed=self._seed())
        after.set_inverse_tableau(state.current_inverse_tableau())  # A copy would have all earlier results too.
        after.do_circuit(run.ideal)
        return Transition(after.current_measurement_record(), after)

    def transition(self, state: stim.TableauSimulator, run: Run) -> Transition:
        """Follow a run, to a state that is known already if there is one like it."""
        if (state, run) not in self._transitions:
            if len(self._transitions) * self.bytes_each > _MOST_REMEMBERED:
                self._by_stabilizers, self._known, self._transitions = {}, set(), {}
            if state not in self._known:
                self._by_stabilizers[_key(state)] = state
            found = self.of_all_shots(state, run)
            if (like := self._by_stabilizers.setdefault(_key(found.after), found.after)) is not found.after:
                found = Transition(found.outcomes, like, _difference(found.after, like))
            self._known.update([state, like])
            self._transitions[state, run], self.worked_out = found, self.worked_out + 1
        return self._transitions[state, run]

    def _seed(self) -> int:
        return int(self._random.integers(1 << 63))


def _key(state: stim.TableauSimulator) -> str:
    """The state's canonical stabilizers, without their signs."""
    return "".join([str(each)[1:] for each in state.canonical_stabilizers()])


def _difference(state: stim.TableauSimulator, like: stim.TableauSimulator) -> list[int]:
    """Return the Pauli string that takes `like` to `state`, as rows of the frames.

    Undoing the preparation of `like` takes `state` to a basis state. The string is the prepared X on each 1 of that.
    """
    undoing, qubits = like.current_inverse_tableau(), range(like.num_qubits)
    undone = state.copy(seed=0)
    undone.do_tableau(undoing, list(qubits))
    ones = stim.PauliString([int(undone.peek_z(qubit) < 0) for qubit in qubits])
    rows: list[int] = np.flatnonzero(np.concatenate(undoing.inverse()(ones).to_numpy())).tolist()
    return rows
