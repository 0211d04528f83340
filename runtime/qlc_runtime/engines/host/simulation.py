"""What the host needs of a quantum state and of its simulator. `qubits` has dense ones, and `sparse` sparse ones."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple, Protocol, Self

from qlc_runtime.base.errors import Error
from qlc_runtime.engines.paulis import PauliStrings
from qlc_runtime.ir.circuit import Gate
from qlc_runtime.ir.gates import AssertZero
from qlc_runtime.ir.origin import with_calls
from qlc_runtime.results.columns import Array

TOLERATED = 1e-9
"""The probability up to which an ancilla counts as being in state 0."""


class Outcomes(NamedTuple):
    """The possible outcomes of measuring some wires."""

    probabilities: Array
    after: Callable[[int], tuple[int, QuantumState]]
    """For a position in `probabilities`, the bits with the first wire most significant, and the state that is left."""


class QuantumState(Protocol):
    @property
    def wires(self) -> tuple[int, ...]: ...

    @property
    def size(self) -> int:
        """The memory that it takes, in amplitudes."""

    def renamed(self, old: Sequence[int], new: Sequence[int]) -> Self: ...

    def outcomes(self, measured: Sequence[int], kept: Sequence[int], *, may_mix: bool) -> Outcomes:
        """Wires that are neither measured nor kept are dropped. Unless the state `may_mix`, they are measured too."""

    def fingerprint(self) -> Hashable:
        """A key that pure states share only if they are equal up to a phase."""

    def mixture(self, weighted: Sequence[tuple[float, Self]]) -> Self | None:
        """One state for a mixture of states like this one, if there is such a thing. The weights add up to 1."""

    def density(self, wires: Sequence[int]) -> Array:
        """The density matrix of some wires."""

    def means(self, strings: PauliStrings, wires: Sequence[int]) -> Array:
        """The expectation values of Pauli strings on some wires."""

    def amplitudes(self, wires: Sequence[int]) -> dict[int, complex] | None:
        """The amplitudes of some wires that are not 0, unless those wires are in a mixed state."""


class Simulator(Protocol):
    name: str
    room: int
    """The bound on the `size` of all states together."""
    empty: QuantumState

    def require_room(self, width: int) -> None:
        """Raise `TooLarge` if no state of so many qubits would fit."""

    def evolve(self, qubits: Any, fresh: Sequence[int], gates: Sequence[Gate]) -> QuantumState:
        """Add qubits in state 0 on the fresh wires of one of this simulator's states, and apply the gates."""


class BrokenPromise(Error):
    """`with_scratch` did not get an ancilla back in state 0."""


def broken(promise: AssertZero, probability: float) -> Error:
    message = f"an ancilla does not come back in state 0: it is 1 with probability {probability:.3g}"
    help = "undo what was computed on it, as `within` does, or make it with `new` and drop it"
    error = BrokenPromise("evaluation", message, promise.origin.place, "this allocates it", help=help)
    return with_calls(error, promise.origin)
