"""The `Request` that the pipeline takes: a program, the options that shape its circuit, and the options of a run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, TypeVar

from qlc_runtime.base.errors import Source, UsageError
from qlc_runtime.base.listener import Listener
from qlc_runtime.base.record import Record
from qlc_runtime.ir.capabilities import DEFAULT, Capabilities

if TYPE_CHECKING:
    from qlc.target import Target
    from qlc_runtime.devices.device import Device
    from qlc_runtime.ir.noise_model import NoiseModel

OBJECTIVES = ("gates", "depth", "qubits", "t")
AER_METHODS = ("stabilizer", "statevector", "matrix_product_state", "density_matrix")
ON_THE_HOST = ("sparse", "host")
"""The engines that run the source, and need no circuit."""
ENGINES = ("stim", "near_clifford", "paths", *ON_THE_HOST, *AER_METHODS)
SHOTS, ESTIMATE_SHOTS, MAX_JOBS = 1024, 1_000_000, 20
ERROR_RATE, BUDGET = 0.001, 0.01
MORE_STEPS_TO_ESTIMATE = 5
"""An estimate keeps no circuit, so it may take this many times the steps of a compilation."""
T = TypeVar("T")


class Options(Record):
    max_steps: int
    optimize: int = 1
    minimize: str = "gates"
    precision: float | None = None
    """If set, rotations are approximated by Clifford+T gates, with at most this total error."""
    decouple: bool = False
    unroll: int | None = None
    measure: bool = False
    standalone: bool = True
    """The circuit is compiled for others to run, and not for `qlc run`, so it may have inputs."""
    raw: bool = False
    """Leave out the `result` register (`--raw`)."""
    inputs: Sequence[int] = ()
    """The lengths of the lists among the inputs, in order. A single length applies to them all."""
    bit_inputs: bool = False
    """The entry may take bits too, and is then run for each of their values (to compare two programs)."""
    real_inputs: bool = False
    """The entry of a run may take reals, for which the run has values."""
    quick_attempt: bool = False
    """Give up early on finding a circuit, because the host can run the program instead."""
    target: Target | None = None
    basis: str | None = None
    """The Pauli matrix to measure on each returned qubit, if the program is observed."""
    keeps_qubits: bool = False
    """A run leaves the returned qubits unmeasured, on the first wires, to observe their state."""
    without_target: Capabilities = DEFAULT
    """The capabilities that apply if there is no target."""
    noise: NoiseModel | None = None
    decoder_noise: NoiseModel | None = None
    """A model that is only for the decoder, since the circuit goes to a device or a file."""
    decoder: object = None
    keeps_detectors: bool = False
    """The result decoder is to give the detectors of each shot."""
    qubits: Sequence[int] | None = None
    """The only qubits of the device that may be used."""
    listener: Listener | None = None
    """It hears of the progress of a long layout."""
    debug: bool = False
    """`trace` and `dump` stay in the program."""

    @property
    def capabilities(self) -> Capabilities:
        has = self.target.capabilities if self.target else self.without_target
        return has.replace(channels=True) if self.noise or self.is_for_simulation else has

    @property
    def wants_result_register(self) -> bool:
        return self.standalone and not self.raw and not self.capabilities.numbers

    @property
    def is_for_simulation(self) -> bool:
        """Whether qlc simulates the circuit itself. A skipped arm then saves work, so speculation is off."""
        return not self.standalone and not self.target

    @property
    def is_for_stim(self) -> bool:
        return self.target is not None and self.target.emitter == "stim"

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
    engine: str | None = None
    memory: bool = False
    twirl: int | None = None
    mitigate: bool = False

    @property
    def instances_flag(self) -> str | None:
        """The flag, if any, that spreads the shots over random instances of the circuit."""
        return "--mitigate" if self.mitigate else "--twirl" if self.twirl else None

    @property
    def on_aer(self) -> bool:
        return self.backend == "aer" or self.engine in AER_METHODS


class Request(Record):
    source: Source
    entry: str | None
    arguments: Sequence[Source]
    options: Options
    circuits: Mapping[str, Source]
    """The Qiskit circuits among the arguments, as source programs, by the names that the arguments use for them."""
    remarks: dict[object, str]
    """The warnings and notes so far, each under a key so that none is given twice."""
    other_readings: Sequence[Sequence[Source]] = ()
    """Arguments to try if those have the wrong types. They have tuples in place of lists for the rows of arrays."""


def log_remarks(request: Request, result: T) -> T:
    """Log a successful request's warnings and notes, by default to standard error, and return `result`."""
    for remark in request.remarks.values():
        _log_once(remark)
    return result


def unused(reason: str, flags: Mapping[str, object]) -> list[str]:
    """Return a note for each flag that is set but has no effect. It cannot change the answer, so it is no error."""
    return [f"`{flag}` has no effect, since {reason}" for flag, is_set in flags.items() if is_set]


def note_unused(request: Request, reason: str, flags: Mapping[str, object]) -> None:
    request.remarks.update({text: f"note: {text}" for text in unused(reason, flags)})


def check_decoding_flags(request: Request, *, has_decoder: bool) -> None:
    """Refuse a noise model that has nothing to act on, and remark on a decoder that has nothing to decode."""
    if request.options.decoder_noise and not has_decoder:
        help = "it acts in qlc's simulators and in Stim's files; elsewhere it is only for the decoder of `corrected`"
        raise UsageError(f"this circuit would not have the noise of `--noise`: {help}")
    if request.options.decoder_noise and (device := request.options.device):
        request.remarks["noise"] = (
            f"note: `--noise` is only the decoder's model, since the noise is {device.name}'s own"
        )
    note_unused(request, "the program has no `corrected`", {"--decoder": request.options.decoder and not has_decoder})


@lru_cache(maxsize=1024)
def _log_once(text: str) -> None:
    import logging

    logging.getLogger("qlc").warning(text)
