"""Asks Stim about the start of a program: what each detector is without noise, and what errors would fire it."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby

import stim

from qlc.codegen.emit.stim import BeyondStim, StimWriter, allocated, error_model
from qlc.front.core.entry import Interface
from qlc.options import Options
from qlc.passes.expand.expand import Decomposer
from qlc.stage.stage import stage_start
from qlc_runtime.base.errors import Error, Span
from qlc_runtime.engines.host.syndromes import Decoding
from qlc_runtime.ir.circuit import Channel, Correction, Detector, Op, While, walk
from qlc_runtime.ir.error_model import ErrorModel
from qlc_runtime.ir.flat import FlatCircuit
from qlc_runtime.ir.noise_model import DEFAULT_RATE, read_model
from qlc_runtime.ir.origin import Origin
from qlc_runtime.machine.noise import Noise
from qlc_runtime.machine.program import HostProgram

SHOTS_WITHOUT_NOISE = 256
"""In a Clifford circuit a random parity is a fair coin, so it is all but certain to show in this many."""


def analyse(flat: FlatCircuit, program: HostProgram, interface: Interface, options: Options) -> Decoding:
    """Analyse the stager's circuit for a program, up to its last `corrected`, and then as far as Stim can hold it."""
    if flat.inputs and not _end(flat.ops, Correction):
        return Decoding([], [])
    writer = _written(flat, program.span)
    expected = expected_values(writer, program.span)
    has_noise = options.noise or Channel in map(type, walk(flat.ops[: _end(flat.ops, Correction)]))
    if writer.observables and (options.decoder_noise or not has_noise):
        noisy = program.replace(noise=Noise(options.decoder_noise or read_model(DEFAULT_RATE), Decomposer()))
        wanted, writer = writer.observables, _written(stage_start(noisy, interface.inputs, options), program.span)
        if len(writer.observables) < len(wanted):
            message = "the steps ran out before the decoder's model was complete"
            raise Error(
                "limit", message, _place(wanted[-1].correction.origin, program.span), help="raise `--max-steps`"
            )
    return Decoding(expected, _models(writer, program.span, options.decoder))


def analyse_for_host(program: HostProgram, interface: Interface, options: Options) -> Decoding:
    return analyse(stage_start(program, interface.inputs, options), program, interface, options)


def _end(ops: Sequence[Op], *kinds: type[Op]) -> int:
    """Return the position after the last operation that is, or holds, one of this kind."""
    having = (place for place in range(len(ops), 0, -1) for op in walk([ops[place - 1]]) if type(op) in kinds)
    return next(having, 0)


def _written(flat: FlatCircuit, entry: Span) -> StimWriter:
    writer, ops = (
        StimWriter(),
        allocated(flat.replace(ops=flat.ops[: _end(flat.ops, Detector, Correction)], outputs=())),
    )
    needed = _end(ops, Correction)
    if needed and flat.inputs:
        message = "a decoder needs the whole experiment, and this circuit takes qubits"
        raise Error("target", message, _place(ops[needed - 1].origin, entry), help="give it its qubits with `--arg`")
    for place, op in enumerate(ops):
        try:
            if place >= needed and type(op) is While:
                break
            writer.add(op)
        except BeyondStim as obstacle:
            if place >= needed:
                break
            obstacle.help += "; anything may come after the last `corrected`"
            raise obstacle.error(entry, ", and a decoder's model comes from Stim") from None
    return writer


def expected_values(writer: StimWriter, entry: Span) -> list[bool]:
    """Return the value of each detector without noise, or raise the error for a parity that has none."""
    circuit = check_parities(writer, entry)
    signs, _ = circuit.reference_detector_and_observable_signs()
    return [bool(sign) != is_negated for sign, is_negated in zip(signs, writer.negations, strict=True)]


def check_parities(writer: StimWriter, entry: Span) -> stim.Circuit:
    """Refuse a detector or a correction that is random without noise. Return the circuit without noise."""
    circuit = stim.Circuit(writer.text()).without_noise()
    try:
        circuit.detector_error_model()  # Unlike sampling, this takes no longer for many iterations.
    except ValueError:
        fired, flipped = circuit.compile_detector_sampler(seed=0).sample(SHOTS_WITHOUT_NOISE, separate_observables=True)
        if fired.any():
            raise random_parity("this detector", writer.origin_of(fired.any(axis=0).argmax()), entry) from None
        origin = writer.observables[flipped.any(axis=0).argmax()].correction.origin
        raise random_parity("the argument of this `corrected`", origin, entry) from None
    return circuit


def random_parity(what: str, origin: Origin | None, entry: Span) -> Error:
    help = "take a parity that the state fixes, such as a check `xor` its last outcome; a first outcome may be random"
    return Error("evaluation", f"{what} is random even without noise", _place(origin, entry), help=help)


def _models(writer: StimWriter, entry: Span, decoder: object) -> list[ErrorModel]:
    """Return a model for each run of corrections that have the same detectors before them."""
    lines, models = writer.lines.texts(), []
    for detectors, run in groupby(writer.observables, lambda each: each.detectors):
        places = [each.line for each in run]
        for number, place in enumerate(places):
            lines[place] = f"OBSERVABLE_INCLUDE({number}){lines[place].partition(')')[2]}"
        text = error_model("\n".join(lines[: places[-1] + 1]), entry)
        models.append(ErrorModel(text, detectors, len(places), decoder))
        for place in places:
            lines[place] = ""
    return models


def _place(origin: Origin | None, entry: Span) -> Span:
    return origin.place if origin else entry
