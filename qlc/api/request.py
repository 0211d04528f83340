"""Validates the arguments of the Python API, and turns them into a `Request` for the pipeline."""

from __future__ import annotations

import numbers
import os
import sys
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice, product
from typing import TYPE_CHECKING, Any, TypeAlias

from qlc.api.arguments import readings
from qlc.front.openqasm.dialects import ENDINGS
from qlc.front.syntax import source
from qlc.frontend import is_program, read_program
from qlc.options import OBJECTIVES, Options, Request, note_unused
from qlc.target import device_target, find_target
from qlc_runtime.base.errors import Source, UsageError
from qlc_runtime.base.threads import prepare_for_qiskit

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

    from qlc_runtime.ir.noise_model import NoiseModel

Text: TypeAlias = "str | os.PathLike[str] | Source | QuantumCircuit"
"""The text of a program, the path of a file, or a circuit."""
_MOST_READINGS, _MOST_QUBITS = 16, 1_000_002


def request(text: Text, entry: str | None, args: Iterable[Any], max_steps: int, **flags: Any) -> Request:
    """A request from flags by their names, as the tools have them."""
    target, backend, noise = (flags.pop(name, None) for name in ("target", "backend", "noise"))
    return make_request(text, entry, args, Options(max_steps, **flags, noise=noise_model(noise)), target, backend)


def noise_model(noise: object) -> NoiseModel | None:
    if noise is None:
        return None
    from qlc_runtime.ir.noise_model import read_model

    return read_model(noise)


def make_request(
    text: Text, entry: str | None, args: Iterable[Any], options: Options, target: object = None, backend: object = None
) -> Request:
    prepare_for_qiskit()
    if isinstance(args, str):
        raise UsageError(f"args is a list of arguments; write args=[{args!r}]")
    at_least(1, "max_steps", options.max_steps)
    if options.unroll is not None:
        at_least(1, "unroll", options.unroll)
    at_least(0, "optimize", options.optimize, most=2)
    if options.minimize not in OBJECTIVES:
        raise UsageError(f"minimize is one of {', '.join(OBJECTIVES)}, not {options.minimize!r}")
    if options.minimize != "gates" and options.optimize != 2:
        raise UsageError(f"`--minimize {options.minimize}` takes optimisation level 2 (`-O2`)")
    circuits: dict[str, Source] = {}
    choices = [
        [source.from_text(f"<argument {n}>", text) for text in readings(arg, circuits)] for n, arg in enumerate(args, 1)
    ]
    arguments, *others = islice(product(*choices), _MOST_READINGS)
    source_ = _source(text)
    options = with_target(options.replace(qubits=_chosen(options.qubits)), target, backend)
    result = Request(source_, entry, arguments, options, circuits, {}, others)
    if options.capabilities.numbers:
        note_unused(result, "a controller gives out the value itself", {"--raw": options.raw})
    if options.is_for_stim:
        note_unused(result, "Stim gets the program's own gates", {"-O2": options.optimize == 2, "--raw": options.raw})
    return result


def with_target(options: Options, target: object, backend: object) -> Options:
    """Add the target that these two flags name, and refuse the options that do not go with it."""
    at_most_one_device(backend, target)
    if (is_device := backend not in (None, "aer")) or target is not None:
        found = find_target(backend if is_device else target, to_run=is_device)
        if options.qubits is not None and found.device and found.device.chosen != options.qubits:
            found = device_target(found.device.on_qubits(options.qubits))
        options = options.replace(target=found, measure=options.measure or found.must_measure)
    if options.noise and (options.device or options.capabilities.numbers):
        options = for_the_decoder(options)
    _check_options(options)
    return options


def for_the_decoder(options: Options) -> Options:
    """Keep the noise model out of the circuit, which is for a device or a file, and give it only to the decoder."""
    return options.replace(noise=None, decoder_noise=options.noise)


def checked_decoder(decoder: object) -> object:
    if decoder is not None:
        from qlc_runtime.results.error_decoders import check_choice

        check_choice(decoder)
    return decoder


def _chosen(qubits: object) -> Sequence[int] | None:
    if qubits is None:
        return None
    if isinstance(qubits, str | bytes) or not isinstance(qubits, Iterable):
        raise UsageError(f"qubits is a list of the numbers of a device's qubits, not {qubits!r:.80}")
    found = list(islice(qubits, _MOST_QUBITS))
    for qubit in found:
        at_least(0, "each of qubits", qubit, most=_MOST_QUBITS - 2)
    if twice := [qubit for qubit, count in Counter(found).items() if count > 1]:
        raise UsageError(f"`--qubits` names qubit {twice[0]} twice")
    if not found:
        raise UsageError("`--qubits` names no qubit")
    return tuple(sorted(map(int, found)))


def _check_options(options: Options) -> None:
    if options.is_for_stim and options.precision is not None:
        raise UsageError("Stim has no T gates; leave out `--precision`")
    if options.noise and options.precision is not None:
        raise UsageError("`--noise` goes on the program's own gates, which `--precision` would replace; leave one out")
    if options.target and options.target.emitter != "qiskit" and not options.standalone:
        raise UsageError(f"qlc does not run {options.target.name} itself; compile for it, or leave out `--target`")
    if options.qubits is not None and not options.device:
        raise UsageError("`--qubits` chooses among a device's qubits; name one with `--target` or `--backend`")
    if options.decouple and not options.device:
        raise UsageError("`--decouple` needs a device's timing; name one with `--target` or `--backend`")
    if (precision := options.precision) is not None:
        if isinstance(precision, bool) or not (isinstance(precision, numbers.Real) and 0 < float(precision) < 1):
            raise UsageError(f"precision is an error between 0 and 1, such as 1e-6, not {precision!r:.80}")
        if options.device:
            raise UsageError("a device has rotations of its own; leave out `--precision`")


def at_least(least: int, name: str, value: object, most: int = 1 << 62) -> None:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        raise UsageError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}")


def at_most_one_device(backend: object, target: object) -> None:
    if backend not in (None, "aer") and target not in (None, "ibm", backend):
        raise UsageError("a `--backend` is its own `--target`; name only one device")


def _source(text: Text) -> Source:
    if isinstance(text, Source):
        return text
    if isinstance(text, os.PathLike):
        return read_program(os.fspath(text))
    if "qiskit" in sys.modules and isinstance(text, sys.modules["qiskit"].QuantumCircuit):
        from qlc.front.foreign.reading import of_circuit

        return of_circuit(text)
    if not isinstance(text, str):
        raise UsageError(f"a program is a str, a Path or a QuantumCircuit, not a {type(text).__name__}")
    if (is_program(text) or text.lower().endswith((*ENDINGS, ".qpy"))) and os.path.isfile(text):
        raise UsageError(f"a str is the text of a program; for the file, pass Path({text!r})")
    return source.from_text("<program>", text)
