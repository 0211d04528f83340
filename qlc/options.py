"""What a request may say: its program, the options that shape the circuit, and those of a run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, TypeVar

from qlc_runtime.base.errors import Source
from qlc_runtime.base.record import Record
from qlc_runtime.ir.capabilities import DEFAULT, Capabilities

if TYPE_CHECKING:
    from qlc.target import Target
    from qlc_runtime.devices.device import Device

OBJECTIVES = ("gates", "depth", "qubits", "t")
SHOTS, MAX_JOBS = 1024, 20
T = TypeVar("T")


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


class RunOptions(Record):
    """The flags of a run, beyond those that shape its circuit. A device is in the `target` of the `Options`."""

    shots: int = SHOTS
    seed: int | None = None
    backend: object = None
    cluster: str | None = None
    max_jobs: int = MAX_JOBS
    exact: bool = False
    density: bool = False

    @property
    def on_aer(self) -> bool:
        return self.backend == "aer"


class Request(Record):
    source: Source
    entry: str | None
    arguments: Sequence[Source]
    options: Options
    circuits: Mapping[str, Source]
    """The programs of the Qiskit circuits among the arguments, by the names that they have there."""
    remarks: dict[object, str]
    """The warnings and notes so far, each under a key so that none is given twice."""


def warned(request: Request, result: T) -> T:
    """Log the remarks of a request that has succeeded. Unless logging is set up, they go to standard error."""
    for remark in request.remarks.values():
        _log_once(remark)
    return result


def unused(reason: str, flags: Mapping[str, object]) -> list[str]:
    """A note for each of the flags that is set. They cannot change the answer here, so they are no error."""
    return [f"`{flag}` has no effect, since {reason}" for flag, is_set in flags.items() if is_set]


def note_unused(request: Request, reason: str, flags: Mapping[str, object]) -> None:
    request.remarks.update({text: f"note: {text}" for text in unused(reason, flags)})


@lru_cache(maxsize=1024)
def _log_once(text: str) -> None:
    import logging

    logging.getLogger("qlc").warning(text)
