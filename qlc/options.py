"""The choices that shape a circuit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from qlc_runtime.base.record import Record
from qlc_runtime.ir.capabilities import DEFAULT, Capabilities

if TYPE_CHECKING:
    from qlc.target import Target
    from qlc_runtime.devices.device import Device

OBJECTIVES = ("gates", "depth", "qubits", "t")


class Options(Record):
    max_steps: int
    measure: bool = False
    unroll: int | None = None
    standalone: bool = True
    """The circuit is for others to run, so it may have inputs."""
    raw: bool = False
    """Even then, its value gets no register."""
    inputs: Sequence[int] = ()
    """The lengths of the lists among the inputs, in order. A single one serves them all."""
    optimize: int = 1
    minimize: str = "gates"
    precision: float | None = None
    """Rotations are written with Clifford and T gates, with at most this error in all."""
    bit_inputs: bool = False
    """The entry may take bits too, for each of whose values it will be run."""
    quick_attempt: bool = False
    """The host can take over, so there is little to gain from a long search for a circuit."""
    target: Target | None = None
    decouple: bool = False
    basis: str | None = None
    """The Pauli matrix to measure on each returned qubit, if the program is observed."""
    without_target: Capabilities = DEFAULT
    """What the circuit may have if there is no target."""

    @property
    def capabilities(self) -> Capabilities:
        return self.target.capabilities if self.target else self.without_target

    @property
    def wants_result_register(self) -> bool:
        return self.standalone and not self.raw and not self.capabilities.numbers

    @property
    def is_for_simulation(self) -> bool:
        """qlc will simulate the circuit itself, and there a branch that is not taken saves work."""
        return not self.standalone and not self.target

    @property
    def device(self) -> Device | None:
        return self.target.device if self.target else None
